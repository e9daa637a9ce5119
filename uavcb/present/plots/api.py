"""``uavcb.plot``: each kind of plot, from results."""

import warnings
from pathlib import Path

from matplotlib.figure import Figure

from uavcb.errors import InputError, Notify, one_of
from uavcb.model.links.arrays import find_link
from uavcb.present.api import AnyPath, Results, sources
from uavcb.present.plots import plans, studies
from uavcb.present.plots.style import image_format, paper_style, save
from uavcb.results.parquet import read_result
from uavcb.results.result import Result
from uavcb.runs.groups import load_cases

OF_MANY_RUNS = ("front", "convergence", "hypervolume", "sweep")
OF_ONE_PLAN = ("beam", "map", "formations")


def plan_title(result: Result, row: int) -> str:
    return f"{result.scenario.name}, {result.scenario.solver.label} plan {row}"


def of_runs(
    results: Results, kind: str, x: str | None, figure: str | None, notify: Notify
) -> Figure:
    cases = load_cases(sources(results), notify)
    if kind == "sweep":
        return studies.sweep_plot(cases, x, figure)
    if kind == "hypervolume":
        return studies.hypervolume_plot(cases, notify)
    return studies.front_plot(cases) if kind == "front" else studies.convergence_plot(cases)


def of_plan(result: Result, row: int, kind: str, link: str | None) -> Figure:
    scenario, plan, title = result.scenario, result.plan(row), plan_title(result, row)
    if kind == "beam":
        return plans.beam_plot(
            result.model, plan, find_link(scenario, plan, link, f"--link {link}"), title
        )
    return (plans.map_plot if kind == "map" else plans.formations_plot)(scenario, plan, title)


def plot(
    results: Results,
    kind: str,
    out: AnyPath | None = None,
    *,
    plan: int | None = None,
    link: str | None = None,
    x: str | None = None,
    figure: str | None = None,
) -> Figure:
    """What ``uavcb plot`` draws, as a Matplotlib figure. It is saved if ``out`` is given."""
    one_of(kind, (*OF_MANY_RUNS, *OF_ONE_PLAN), "kind")
    if out is not None:
        image_format(Path(out))
    with paper_style():
        if kind in OF_MANY_RUNS:
            page = of_runs(results, kind, x, figure, warnings.warn)
        elif len(each := sources(results)) != 1:
            raise InputError(f"{kind} draws one run; name one result")
        else:
            result = each[0] if isinstance(each[0], Result) else read_result(each[0])
            page = of_plan(result, result.row(plan), kind, link)
        if out is not None:
            save(page, Path(out))
    return page
