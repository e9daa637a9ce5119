"""``uavcb plot``."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from uavcb.cli.options import PlanRow, Select, picked_plan
from uavcb.cli.output import note, warn
from uavcb.cli.stress import Errors
from uavcb.errors import InputError, Mistake, suggestion
from uavcb.names import from_system

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from uavcb.results.result import Result

Kind = Literal["front", "convergence", "sweep", "beam", "map", "formations", "stress"]
_OF_MANY_RUNS = ("front", "convergence", "sweep")


def plot(
    *paths: Path,
    kind: Kind,
    out: Path,
    plan: PlanRow = None,
    select: Select = None,
    link: str | None = None,
    x: str | None = None,
    figure: str | None = None,
    errors: Errors | None = None,
) -> None:
    """Draw a plot.

    Parameters
    ----------
    paths
        Result files and folders; by default, results.
    kind
        front, convergence and sweep draw many runs; the others, one plan of one run.
    out
        A .png, .svg or .pdf file.
    link
        For beam: a cluster's or station's name. By default the first station visited.
    x
        For sweep: the swept key, if there are several.
    figure
        For sweep: the figure to draw, such as worst_leakage_db. By default the objectives.
    """
    from uavcb.present.plots.style import image_format, paper_style, save

    image_format(out)
    link, x = link and from_system(link), x and from_system(x)
    paths, many = paths or (Path("results"),), kind in _OF_MANY_RUNS
    flags = {
        "--plan": (plan, not many),
        "--select": (select, not many),
        "--link": (link, kind == "beam"),
        "a flag of `uavcb stress`": (errors, kind == "stress"),
        "--x": (x, kind == "sweep"),
        "--figure": (figure, kind == "sweep"),
    }
    if idle := [flag for flag, (value, used) in flags.items() if value is not None and not used]:
        raise InputError(Mistake(", ".join(idle), f"does nothing with --kind {kind}; leave it out"))
    if not many and len(paths) > 1:
        raise InputError(f"--kind {kind} draws one run; name one result")
    with paper_style():
        if many:
            save(_of_runs(kind, paths, x, figure), out)
        else:
            save(_of_plan(kind, *picked_plan(paths[0], plan, select), link, errors), out)
    note(f"Wrote {out}")


def _of_runs(kind: Kind, paths: tuple[Path, ...], x: str | None, figure: str | None) -> "Figure":
    from uavcb.model.metrics import METRICS
    from uavcb.present.plots import studies
    from uavcb.runs.groups import load_cases

    if figure is not None and figure not in METRICS:
        raise InputError(
            Mistake(f"--figure {figure}", f"is no figure; {suggestion(figure, METRICS)}")
        )
    cases = load_cases(paths, warn)
    if kind == "sweep":
        return studies.sweep_plot(cases, x, figure)
    return studies.front_plot(cases) if kind == "front" else studies.convergence_plot(cases)


def _of_plan(
    kind: Kind, result: "Result", row: int, link: str | None, errors: Errors | None
) -> "Figure":
    from uavcb.model.links.arrays import find_link
    from uavcb.present.plots import plans
    from uavcb.present.plots.stress import stress_plot

    scenario, plan = result.scenario, result.plan(row)
    title = f"{scenario.name}, {scenario.solver.label} plan {row}"
    if kind == "stress":
        return stress_plot((errors or Errors()).apply(result, row), title)
    if kind != "beam":
        return (plans.map_plot if kind == "map" else plans.formations_plot)(scenario, plan, title)
    index = find_link(scenario, plan, link, f"--link {link}")
    return plans.beam_plot(result.model, plan, index, title)
