"""``uavcb compare``."""

import sys
from pathlib import Path
from typing import Literal

from uavcb.cli.output import say, say_json, say_table, warn
from uavcb.errors import InputError, Mistake


def compare(
    *paths: Path,
    format: Literal["table", "csv", "markdown", "latex", "json"] = "table",
    baseline: str | None = None,
    correction: Literal["holm", "bonferroni", "bh", "none"] = "holm",
    per_run: bool = False,
    reference: str | None = None,
) -> None:
    """Set algorithms side by side over seeds, or policies over episodes.

    Parameters
    ----------
    paths
        Files and folders of results or episodes; by default, results.
    format
        csv and json hold every figure unrounded, with p-values and effect sizes.
    baseline
        Test every other row against this label or algorithm.
    correction
        For making many tests at once; bh is Benjamini and Hochberg's.
    per_run
        Give the runs behind the medians.
    reference
        The hypervolume's point, such as time_s=400,energy_j=9e5; or pooled, to scale by the fronts.
    """
    from uavcb.present.comparing import Compared
    from uavcb.runs.compare import POOLED
    from uavcb.scenario.overrides import parse_settings

    try:
        point = (
            reference if reference in (None, POOLED) else parse_settings(str(reference).split(","))
        )
    except InputError:
        raise InputError(
            Mistake("--reference", "must be like time_s=400,energy_j=9e5, or pooled")
        ) from None
    found = Compared.of(paths or [Path("results")], baseline, correction, point, warn)
    if format == "json":
        say_json(found.rows(per_run=per_run))
    elif format != "table":
        sys.stdout.write(found.text(format, per_run=per_run))
    else:
        for part in found.for_terminal(per_run=per_run):
            say(part) if isinstance(part, str) else say_table(part)
