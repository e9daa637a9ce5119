"""``uavcb compare``."""

import sys
from pathlib import Path
from typing import Literal

from uavcb.cli.output import say, say_json, say_table, warn
from uavcb.names import from_system


def compare(
    *paths: Path,
    format: Literal["table", "csv", "markdown", "latex", "json"] = "table",
    baseline: str | None = None,
    per_run: bool = False,
) -> None:
    """Set algorithms side by side, over seeds.

    Parameters
    ----------
    paths
        Result files and folders; by default, results.
    format
        csv and json hold every figure unrounded, with the p-values.
    baseline
        Test every other row against this label or algorithm.
    per_run
        Give the runs behind the medians.
    """
    from uavcb.present import markup
    from uavcb.present.compare_tables import comparison_table, key_notes, scale_note
    from uavcb.results.spreadsheet import csv_text
    from uavcb.runs.compare import compare_cases
    from uavcb.runs.groups import load_cases

    baseline = baseline and from_system(baseline)
    comparisons = compare_cases(load_cases(paths or [Path("results")], warn), baseline)
    for comparison in comparisons:
        case = comparison.case
        if baseline and not comparison.tests:
            names = [repr(case.name_of(group)) for group in comparison.named(baseline)]
            several = f", which names several rows; give one: {', '.join(names)}" * (len(names) > 1)
            warn(f"{case.title}: has nothing to test against {baseline}{several}")
    if format in ("csv", "json"):
        rows = [row for c in comparisons for row in (c.run_rows() if per_run else c.summary_rows())]
        if format == "json":
            say_json(rows)
        else:
            sys.stdout.write(csv_text(rows))
        return
    notes = key_notes(comparisons, baseline, per_run=per_run)
    if format == "table":
        for comparison in comparisons:
            say(comparison.case.title)
            say_table(comparison_table([comparison], per_run=per_run, titled=True))
            say(scale_note(comparison), "")
        say(*notes)
        return
    table, notes = (
        comparison_table(comparisons, per_run=per_run),
        [*notes, *map(scale_note, comparisons)],
    )
    if format == "markdown":
        print(
            markup.markdown(table), *(f"\nNote: {markup.markdown_text(n)}" for n in notes), sep="\n"
        )
    else:
        print(markup.latex(table), *(f"% {markup.latex_text(note)}" for note in notes), sep="\n")
