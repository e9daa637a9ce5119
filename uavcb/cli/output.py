"""Printing: data to stdout, everything else to stderr, and users' text always as text."""

import json
import sys
from typing import TYPE_CHECKING

from uavcb.errors import Mistake, printable

if TYPE_CHECKING:
    from uavcb.analysis.report import Report
    from uavcb.present.tables import Table

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


def say(*lines: str) -> None:
    """Data."""
    print("\n".join(map(printable, lines)), flush=True)


def note(line: str) -> None:
    """Progress."""
    print(printable(line), file=sys.stderr, flush=True)


def warn(line: str) -> None:
    note(f"warning: {line}")


def complain(*mistakes: Mistake | str) -> None:
    for mistake in mistakes:
        first, *details = mistake.lines if isinstance(mistake, Mistake) else (mistake,)
        for line in (f"error: {first}", *details):
            note(line)


def say_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def say_table(table: "Table") -> None:
    """A table at its natural width: a narrow terminal wraps it, but never loses a digit."""
    from rich.console import Console

    Console(soft_wrap=True).print(table.text())


def say_report(title: str, report: "Report", objectives: tuple[str, ...]) -> None:
    """One plan's figures, timeline and link budget."""
    from uavcb.present.quantities import detail_lines, plan_summary
    from uavcb.present.tables import link_tables, timeline_table

    say(f"{title}: {plan_summary(report.figures, objectives, report.private)}")
    say(*(f"  {line}" for line in detail_lines(report.figures, objectives)))
    say(*(f"  infeasible: {violation}" for violation in report.violations), "")
    say_table(timeline_table(report))
    for table in link_tables(report):
        say("")
        say_table(table)
