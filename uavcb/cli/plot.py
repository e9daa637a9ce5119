"""``uavcb plot``."""

import re
from pathlib import Path
from typing import Annotated, Literal

from uavcb.cli.options import WHOLE, Code, PlanRow, Select, Settings, load_code, picked_plan
from uavcb.cli.output import note, warn
from uavcb.cli.stress import ErrorLevels
from uavcb.errors import InputError, Mistake

Kind = Literal[
    "front",
    "convergence",
    "hypervolume",
    "sweep",
    "beam",
    "map",
    "formations",
    "exposure",
    "profile",
    "sites",
    "stress",
    "sensitivity",
    "returns",
    "episode",
]


def _size_in(text: str) -> tuple[float, float]:
    found = re.fullmatch(r"(\d*\.?\d+) ?[x×,] ?(\d*\.?\d+) ?(in|cm|mm)?", text.strip().lower())
    if not found:
        raise InputError(Mistake(f"--size {text}", "must be like 3.5x2.5, in inches, or 9x6cm"))
    an_inch = {"cm": 2.54, "mm": 25.4}.get(found[3], 1)
    return float(found[1]) / an_inch, float(found[2]) / an_inch


def plot(
    *paths: Path,
    kind: Kind,
    out: Path,
    plan: PlanRow = None,
    select: Select = None,
    link: str | None = None,
    x: str | None = None,
    figure: str | None = None,
    seed: Annotated[int | None, WHOLE] = None,
    title: str | None = None,
    size: str | None = None,
    settings: Settings = None,
    errors: ErrorLevels | None = None,
    path_loss: str | None = None,
) -> None:
    """Draw a plot.

    Parameters
    ----------
    paths
        Result files and folders; by default, results. For map, a scenario file will do.
    kind
        front, convergence, hypervolume and sweep draw many runs; the others, one plan of one run.
        returns, episode and front draw rollouts.
    out
        A .png, .svg or .pdf file.
    link
        A cluster or station. By default, for beam the first one visited; for the others, all.
    x
        For sweep: the swept key, if there are several.
    figure
        For sweep: the figure to draw, such as worst_leakage_db. By default the objectives.
    seed
        For episode: which; by default the first.
    title
        In place of the plot's own. An empty one leaves it with none.
    size
        WIDTHxHEIGHT in inches, such as 3.5x2.5; or with cm or mm after it.
    path_loss
        MODULE:NAME of the path loss that the result was made with, if it is your own.
    """
    from uavcb.loading.scenarios import ScenarioFile
    from uavcb.present.plots.api import (
        OF_A_LINK,
        OF_MANY_RUNS,
        is_scenario,
        of_plan,
        of_runs,
        of_scenario,
        plan_title,
    )
    from uavcb.present.plots.stress import stress_plot
    from uavcb.present.plots.style import for_print, image_format, paper_style, save
    from uavcb.scenario.overrides import parse_settings

    image_format(out)
    size_in = None if size is None else _size_in(size)
    paths, many = paths or (Path("results"),), kind in OF_MANY_RUNS
    unsolved = is_scenario(paths[0])
    flags = {
        "--plan": (plan, not (many or unsolved)),
        "--select": (select, not (many or unsolved)),
        "--set": (settings, unsolved),
        "--link": (link, kind in OF_A_LINK),
        "a flag of `uavcb stress`": (errors, kind == "stress"),
        "--seed": (seed, kind == "episode"),
        "--x": (x, kind == "sweep"),
        "--figure": (figure, kind == "sweep"),
    }
    if idle := [flag for flag, (value, used) in flags.items() if value is not None and not used]:
        raise InputError(Mistake(", ".join(idle), f"does nothing with --kind {kind}; leave it out"))
    if not many and len(paths) > 1:
        raise InputError(f"--kind {kind} draws one run; name one result")
    with paper_style():
        if unsolved:
            page = of_scenario(
                ScenarioFile.read(paths[0]).resolve(parse_settings(settings), warn), kind
            )
        elif many:
            page = of_runs(paths, kind, x, figure, seed, warn)
        else:
            load_code(Code(path_loss=path_loss))
            result, row = picked_plan(paths[0], plan, select)
            if kind == "stress":
                page = stress_plot(
                    (errors or ErrorLevels()).apply(result.model, result.plan(row)),
                    plan_title(result, row),
                )
            else:
                page = of_plan(result, row, kind, link)
        for_print(page, title, size_in)
        save(page, out, warn)
    note(f"Wrote {out}")
