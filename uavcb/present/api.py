"""The public functions that turn results into tables, files and pictures."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, get_args, overload

from uavcb.analysis.sensitivity.effects import input_effects, ranked
from uavcb.columns import Columns
from uavcb.errors import Notify, one_of
from uavcb.present import markup
from uavcb.present.compare_latex import comparison_latex
from uavcb.present.compare_tables import comparison_table, key_notes, scale_note
from uavcb.results.parquet import read_result
from uavcb.results.result import Result
from uavcb.results.spreadsheet import csv_text
from uavcb.runs.compare import Comparison, Row, compare_cases
from uavcb.runs.groups import load_cases
from uavcb.runs.significance import Correction

AnyPath = str | os.PathLike[str]
Results = Result | AnyPath | Iterable[Result | AnyPath]
TextFormat = Literal["csv", "markdown", "latex"]


def sources(results: Results) -> list[Result | Path]:
    each = [results] if isinstance(results, Result | str | os.PathLike) else results
    return [own if isinstance(own, Result) else Path(own) for own in each]


def compared(
    results: Results, baseline: str | None, correction: Correction, notify: Notify
) -> list[Comparison]:
    one_of(correction, get_args(Correction), "correction")
    comparisons = compare_cases(load_cases(sources(results), notify), baseline, correction)
    for comparison in comparisons:
        case = comparison.case
        if baseline and not comparison.tests:
            names = [repr(case.name_of(group)) for group in comparison.named(baseline)]
            several = (
                f", which names several rows; give one: {', '.join(names)}"
                if len(names) > 1
                else ""
            )
            notify(f"{case.title}: has nothing to test against {baseline}{several}")
    return comparisons


def rows_of(comparisons: list[Comparison], *, per_run: bool) -> list[Row]:
    return [row for c in comparisons for row in (c.run_rows() if per_run else c.summary_rows())]


def comparison_text(
    comparisons: list[Comparison], baseline: str | None, format: TextFormat, *, per_run: bool
) -> str:
    if format == "csv":
        return csv_text(rows_of(comparisons, per_run=per_run))
    spread = "interquartile range" if format == "latex" else "quartiles"
    notes = [
        *key_notes(comparisons, baseline, per_run=per_run, spread=spread),
        *map(scale_note, comparisons),
    ]
    table = comparison_table(comparisons, per_run=per_run)
    if format == "markdown":
        lines = [markup.markdown(table), *(f"\nNote: {markup.markdown_text(n)}" for n in notes)]
    else:
        body = markup.latex(table) if per_run else comparison_latex(comparisons)
        lines = [body, *(f"% {markup.latex_text(note)}" for note in notes)]
    return "\n".join([*lines, ""])


@overload
def compare(
    results: Results,
    *,
    baseline: str | None = ...,
    correction: Correction = ...,
    per_run: bool = ...,
    format: None = ...,
) -> Columns: ...
@overload
def compare(
    results: Results,
    *,
    baseline: str | None = ...,
    correction: Correction = ...,
    per_run: bool = ...,
    format: TextFormat,
) -> str: ...
def compare(
    results: Results,
    *,
    baseline: str | None = None,
    correction: Correction = "holm",
    per_run: bool = False,
    format: TextFormat | None = None,
) -> Columns | str:
    """What ``uavcb compare`` gives for results, files or folders: as columns, or as text."""
    one_of(format or "csv", get_args(TextFormat), "format")
    comparisons = compared(results, baseline, correction, warnings.warn)
    if format:
        return comparison_text(comparisons, baseline, format, per_run=per_run)
    return Columns.of(rows_of(comparisons, per_run=per_run))


def sensitivity(result: Result | AnyPath, *, plan: int | None = None) -> Columns:
    """What ``uavcb sensitivity`` gives: a row for each uncertain input, the weightiest first."""
    own = result if isinstance(result, Result) else read_result(result)
    return Columns.of(each.to_json() for each in ranked(input_effects(own.model, own.plan(plan))))


def export(
    result: Result | AnyPath,
    out: AnyPath,
    format: str = "toml",
    *,
    plan: int | None = None,
    autopilot: str | None = None,
    link: str | None = None,
) -> list[Path]:
    """Write one plan as ``uavcb export`` does, and return the files. Its cautions are warnings.

    Raises:
        RunError: for a mission whose replay breaks a rule of the scenario; or, if ``plan`` is None,
            whose plan is not private as asked, or misses a limit of ``[selection]``.
    """
    from uavcb.present.exporting import exported
    from uavcb.results.exports.writing import write_export

    own = result if isinstance(result, Result) else read_result(result)
    strategy = own.scenario.selection.strategy if plan is None else None
    made = exported(own, own.row(plan), format, autopilot, link, picked_by=strategy)
    paths = write_export(made, Path(out))
    for line in made.warnings:
        warnings.warn(line, stacklevel=2)
    return paths
