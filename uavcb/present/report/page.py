"""From results to the page."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from uavcb.errors import InputError, Mistake, Notify
from uavcb.present.api import Results, only_results
from uavcb.present.plots.style import paper_style
from uavcb.present.report.chapter import chapter
from uavcb.present.report.lineup import Lineup, lineups
from uavcb.results.folder import check_writable
from uavcb.results.outputs import check_replaceable, write_output
from uavcb.results.parquet import read_result
from uavcb.results.result import Result
from uavcb.runs.api import AnyPath


def report_html(studied: Sequence[Lineup], row: int | None, notify: Notify) -> str:
    """A page that needs no other file, and runs no script."""
    templates = Environment(
        loader=PackageLoader("uavcb.present.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    told: dict[str, None] = {}
    with paper_style():
        page = templates.get_template("page.html").render(
            chapters=[chapter(lineup, row) for lineup in studied], notify=told.setdefault
        )
    for line in told:
        notify(line)
    return page


def write_report(
    results: Sequence[Result | Path],
    out: Path,
    row: int | None,
    notify: Notify,
    starting: Callable[[], object] = lambda: None,
) -> None:
    """``starting`` is called once all that can be refused quickly has been."""
    studied = lineups(results, notify)
    check_replaceable(out, "html")
    check_writable(out.parent)
    starting()
    write_output(out, report_html(studied, row, notify).encode(errors="replace"), "html")


def check_name(out: Path) -> None:
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(Mistake(f"--out {out}", "must end in .html; a browser prints it as PDF"))


def report(results: Results, out: AnyPath = "report.html", *, plan: int | None = None) -> Path:
    """Write the HTML file of ``uavcb report`` for results, files or folders, and return its path.

    ``plan`` picks a row of one result, in place of its chosen one.
    """
    check_name(path := Path(out))
    each = only_results(results)
    if plan is not None:
        if len(each) != 1:
            raise InputError("plan picks from one run; name one result")
        plan = (each[0] if isinstance(each[0], Result) else read_result(each[0])).row(plan)
    write_report(each, path, plan, warnings.warn)
    return path
