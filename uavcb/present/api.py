"""The public functions that turn results into tables, files and pictures."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import get_args, overload

from uavcb.analysis.sensitivity.effects import input_effects, ranked
from uavcb.columns import Columns
from uavcb.errors import InputError, one_of
from uavcb.present.comparing import Compared, TextFormat
from uavcb.results.episodes import Rollout
from uavcb.results.parquet import read_result
from uavcb.results.result import Result
from uavcb.runs.api import AnyPath
from uavcb.runs.compare import Reference
from uavcb.runs.compare_policies import Source
from uavcb.runs.significance import Correction

Results = Result | Rollout | AnyPath | Iterable[Result | Rollout | AnyPath]


def sources(results: Results) -> list[Source]:
    each = [results] if isinstance(results, Result | Rollout | str | os.PathLike) else results
    return [own if isinstance(own, Result | Rollout) else Path(own) for own in each]


def only_results(results: Results) -> list[Result | Path]:
    """For what has no use for episodes."""
    each = sources(results)
    if any(isinstance(own, Rollout) for own in each):
        raise InputError("a rollout has no front; give a result of uavcb.solve")
    return [own for own in each if not isinstance(own, Rollout)]


@overload
def compare(
    results: Results,
    *,
    baseline: str | None = ...,
    correction: Correction = ...,
    per_run: bool = ...,
    reference: Reference = ...,
    format: None = ...,
) -> Columns: ...
@overload
def compare(
    results: Results,
    *,
    baseline: str | None = ...,
    correction: Correction = ...,
    per_run: bool = ...,
    reference: Reference = ...,
    format: TextFormat,
) -> str: ...
def compare(
    results: Results,
    *,
    baseline: str | None = None,
    correction: Correction = "holm",
    per_run: bool = False,
    reference: Reference = None,
    format: TextFormat | None = None,
) -> Columns | str:
    """What ``uavcb compare`` gives for results, rollouts, files or folders: as columns or text."""
    one_of(format or "csv", get_args(TextFormat), "format")
    found = Compared.of(sources(results), baseline, correction, reference, warnings.warn)
    return (
        found.text(format, per_run=per_run) if format else Columns.of(found.rows(per_run=per_run))
    )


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
