"""``uavcb.plot``: each kind of plot, from results."""

import os
import warnings
from pathlib import Path

from matplotlib.figure import Figure

from uavcb.analysis.radio.exposure import emissions
from uavcb.analysis.sensitivity.effects import input_effects, ranked
from uavcb.errors import InputError, Notify, one_of
from uavcb.loading.scenarios import load_scenario
from uavcb.model.links.arrays import find_link, served_links
from uavcb.present.api import Results, only_results, sources
from uavcb.present.plots import episodes, maps, studies
from uavcb.present.plots.beam import beam_plot
from uavcb.present.plots.exposure import exposure_plot
from uavcb.present.plots.fonts import fit_fonts
from uavcb.present.plots.sensitivity import sensitivity_plot
from uavcb.present.plots.style import for_print, image_format, paper_style, save
from uavcb.present.plots.terrain import profile_plot, sites_plot
from uavcb.results.parquet import read_result
from uavcb.results.result import Result
from uavcb.runs.api import AnyPath
from uavcb.runs.compare_policies import PolicyComparison, load_rollouts, split_sources
from uavcb.runs.groups import load_cases
from uavcb.scenario.schema import Scenario

OF_EPISODES = ("returns", "episode")
OF_MANY_RUNS = ("front", "convergence", "hypervolume", "sweep", *OF_EPISODES)
OF_ONE_PLAN = ("beam", "map", "formations", "exposure", "profile", "sites", "sensitivity")
OF_A_LINK = ("beam", "exposure", "profile", "sites")


def plan_title(result: Result, row: int) -> str:
    return f"{result.scenario.name}, {result.scenario.solver.label} plan {row}"


def of_runs(
    results: Results, kind: str, x: str | None, figure: str | None, seed: int | None, notify: Notify
) -> Figure:
    solved, played = split_sources(sources(results))
    if kind in OF_EPISODES or (played and not solved):
        tasks = [*map(PolicyComparison, load_rollouts(played, notify))]
        if not tasks:
            raise InputError(
                f"{kind} draws episodes, and these have none; make some with `uavcb rollout`"
            )
        if kind == "episode":
            return episodes.episode_plot(tasks, seed)
        if kind not in ("returns", "front"):
            raise InputError(
                f"{kind} draws results; of episodes there are returns, episode and front"
            )
        return (episodes.returns_plot if kind == "returns" else episodes.trade_off_plot)(tasks)
    cases = load_cases(solved, notify)
    if kind == "sweep":
        return studies.sweep_plot(cases, x, figure)
    if kind == "hypervolume":
        return studies.hypervolume_plot(cases, notify)
    return studies.front_plot(cases) if kind == "front" else studies.convergence_plot(cases)


def is_scenario(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def of_scenario(scenario: Scenario, kind: str) -> Figure:
    if kind != "map":
        raise InputError(f"{kind} draws a result, and of a scenario there is only a map; solve it")
    return maps.scenario_plot(scenario)


def of_plan(result: Result, row: int, kind: str, link: str | None) -> Figure:
    scenario, plan, title = result.scenario, result.plan(row), plan_title(result, row)
    if kind == "sensitivity":
        return sensitivity_plot(ranked(input_effects(result.model, plan)), title)
    if kind in OF_A_LINK:
        model, index = result.model, find_link(scenario, plan, link, f"--link {link}")
        if kind == "beam":
            return beam_plot(model, plan, index, title)
        if kind == "profile":
            return profile_plot(
                model, plan, served_links(scenario, plan) if link is None else [index], title
            )
        if kind == "sites":
            return sites_plot(model, plan, None if link is None else index, title)
        shown = [own for own in emissions(model, plan) if link is None or own.link == index]
        return exposure_plot(model, plan, shown, title)
    return (maps.map_plot if kind == "map" else maps.formations_plot)(scenario, plan, title)


def plot(
    results: Results | Scenario,
    kind: str,
    out: AnyPath | None = None,
    *,
    plan: int | None = None,
    link: str | None = None,
    x: str | None = None,
    figure: str | None = None,
    seed: int | None = None,
    title: str | None = None,
    size: tuple[float, float] | None = None,
) -> Figure:
    """What ``uavcb plot`` draws, as a Matplotlib figure. It is saved if ``out`` is given.

    ``size`` is its width and height in inches. An empty ``title`` leaves it with none.
    """
    one_of(kind, (*OF_MANY_RUNS, *OF_ONE_PLAN), "kind")
    if out is not None:
        image_format(Path(out))
    with paper_style():
        if isinstance(results, Scenario):
            page = of_scenario(results, kind)
        elif isinstance(results, str | os.PathLike) and is_scenario(Path(results)):
            page = of_scenario(load_scenario(results), kind)
        elif kind in OF_MANY_RUNS:
            page = of_runs(results, kind, x, figure, seed, warnings.warn)
        elif len(each := only_results(results)) != 1:
            raise InputError(f"{kind} draws one run; name one result")
        else:
            result = each[0] if isinstance(each[0], Result) else read_result(each[0])
            page = of_plan(result, result.row(plan), kind, link)
        for_print(page, title, size)
        fit_fonts(page)
        if out is not None:
            save(page, Path(out))
    return page
