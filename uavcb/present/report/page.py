"""From results to the page."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from uavcb.errors import Notify
from uavcb.present.plots.style import paper_style
from uavcb.present.report.chapter import chapter
from uavcb.present.report.lineup import Lineup
from uavcb.runs.groups import load_cases


def lineups(paths: Sequence[Path], notify: Notify) -> list[Lineup]:
    """One for each scenario's name."""
    by_name = defaultdict(list)
    for case in load_cases(paths, notify):
        by_name[case.header.scenario].append(case)
    found = list(map(Lineup, by_name.values()))
    for name, lineup in zip(by_name, found, strict=True):
        if lineup.outdated:
            notify(f"{name}: {lineup.outdated}")
    return found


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
