"""``uavcb verify``."""

import contextlib
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from uavcb.cli.output import BAD_INPUT, FAILED, note, say
from uavcb.cli.studies import Study
from uavcb.errors import InputError, Mistake

if TYPE_CHECKING:
    from uavcb.runs.jobs import Finished
    from uavcb.runs.verify import Verdict


def verify(
    *scenarios: Path,
    golden: Path,
    update: bool = False,
    rtol: float = 1e-9,
    margin: float = 0.05,
    study: Study | None = None,
) -> int:
    """Check that scenarios still give their golden results. The exit status is 1 if not.

    Parameters
    ----------
    scenarios
        Scenario files.
    golden
        The folder of golden results, to keep under version control.
    update
        Store new golden results instead of checking.
    rtol
        The relative tolerance on figures. Leakage may differ by 1000 times this, in dB.
    margin
        The share by which the hypervolume may fall, for algorithms other than EMSSA.
    """
    from uavcb.cli.progress import BatchProgress
    from uavcb.labels import run_title
    from uavcb.results.folder import check_writable
    from uavcb.runs.jobs import Working
    from uavcb.runs.verify import golden_path

    for flag, value in (("--rtol", rtol), ("--margin", margin)):
        if not 0 <= value < 1:
            raise InputError(Mistake(flag, f"must be at least 0 and below 1, not {value:g}"))
    study = study or Study()
    executor = study.executor()
    setups, any_bad = study.plan(scenarios)
    paths = {
        setup.run(seed): golden_path(golden, setup.name, setup.label, seed, setup.overrides)
        for setup in setups
        for seed in setup.seeds
    }
    for path, count in Counter(paths.values()).most_common(1):
        if count > 1:
            raise InputError(
                Mistake.of(path, f"{count} runs would share it; give each its own name or label")
            )
    if update and paths:
        check_writable(golden)
    jobs = (setup.job(seed) for setup in setups for seed in setup.seeds)
    with BatchProgress(len(paths)) as progress, contextlib.closing(executor(jobs)) as events:
        for event in events:
            if isinstance(event, Working):
                progress.update(event.runs)
                continue
            job, solver = event.job, event.job.scenario.solver
            verdict = _verdict(event, paths[job.run], update, rtol, margin)
            title = run_title(job.scenario.name, solver.label, solver.seed, job.overrides)
            if verdict.differences:
                progress.failed += 1
                say(f"{title}: DIFFERS", *(f"  {line}" for line in verdict.differences))
            else:
                progress.done += 1
                say(f"{title}: {verdict.checked}")
    good, bad = ("stored", "failed") if update else ("hold", "do not")
    note(f"{progress.done:,} {good}, {progress.failed:,} {bad}")
    if progress.failed and not update:
        note("If the change is meant, run this again with --update.")
    return BAD_INPUT if any_bad else FAILED if progress.failed else 0


def _verdict(event: "Finished", path: Path, update: bool, rtol: float, margin: float) -> "Verdict":
    from uavcb.results.folder import write_whole
    from uavcb.results.parquet import from_bytes, read_result
    from uavcb.runs.jobs import Failed
    from uavcb.runs.verify import Verdict, compare_with_golden

    if isinstance(event.outcome, Failed):
        return Verdict([f"the run failed: {event.outcome.reason}"])
    if update:
        write_whole(path, event.outcome.contents)
        return Verdict([], f"stored in {path}")
    if not path.exists():
        return Verdict([f"there is no golden result at {path}"])
    try:
        return compare_with_golden(
            read_result(path), from_bytes(event.outcome.contents), rtol, margin
        )
    except InputError as error:
        return Verdict(list(error.mistakes))
