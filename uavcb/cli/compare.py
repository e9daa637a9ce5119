"""``uavcb compare``."""

import sys
from pathlib import Path
from typing import Literal

from uavcb.cli.output import say, say_json, say_table, warn


def compare(
    *paths: Path,
    format: Literal["table", "csv", "markdown", "latex", "json"] = "table",
    baseline: str | None = None,
    correction: Literal["holm", "bonferroni", "bh", "none"] = "holm",
    per_run: bool = False,
) -> None:
    """Set algorithms side by side, over seeds.

    Parameters
    ----------
    paths
        Result files and folders; by default, results.
    format
        csv and json hold every figure unrounded, with p-values and effect sizes.
    baseline
        Test every other row against this label or algorithm.
    correction
        For making many tests at once; bh is Benjamini and Hochberg's.
    per_run
        Give the runs behind the medians.
    """
    from uavcb.present.api import compared, comparison_text, rows_of
    from uavcb.present.compare_tables import comparison_table, key_notes, scale_note

    comparisons = compared(paths or [Path("results")], baseline, correction, warn)
    if format == "json":
        say_json(rows_of(comparisons, per_run=per_run))
    elif format != "table":
        sys.stdout.write(comparison_text(comparisons, baseline, format, per_run=per_run))
    else:
        for comparison in comparisons:
            say(comparison.case.title)
            say_table(comparison_table([comparison], per_run=per_run, titled=True))
            say(scale_note(comparison), "")
        say(*key_notes(comparisons, baseline, per_run=per_run))
