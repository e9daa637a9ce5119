"""A batch of runs: skip what is done, run the rest, and save each result as it arrives."""

import contextlib
from collections.abc import Callable, Generator, Iterator
from pathlib import Path

import attrs

from uavcb.errors import InputError
from uavcb.results.folder import check_writable, result_path, sweep_temporaries, write_whole
from uavcb.results.parquet import read_header
from uavcb.results.result import Header
from uavcb.runs.jobs import Failed, Finished, Job, Working
from uavcb.runs.planning import Setup

Executor = Callable[[Iterator[Job]], Generator[Finished | Working, None, None]]


@attrs.frozen
class Saved:
    """A run has its file: ``fresh`` from this batch, or found there."""

    header: Header
    path: Path
    fresh: bool


@attrs.frozen
class Lost:
    """A run failed."""

    job: Job
    reason: str


def saved_header(path: Path, run: str) -> Header | None:
    """The header of the run's file, if that is there and undamaged."""
    with contextlib.suppress(InputError):
        if (header := read_header(path, verify=True)).run == run:
            return header
    return None


def run_batch(
    setups: list[Setup], out: Path, executor: Executor, *, force: bool = False
) -> Generator[Saved | Lost | Working, None, None]:
    """Yield what happens to each run. Only this function writes; closing it stops the workers.

    Raises:
        RunError: as soon as a result cannot be saved, since the rest would be lost too.
    """
    missing = []
    for setup in setups:
        for seed in setup.seeds:
            path = setup.path(out, seed)
            if not force and (header := saved_header(path, setup.run(seed))):
                yield Saved(header, path, fresh=False)
            else:
                missing.append((setup, seed))
    if not missing:
        return
    for folder in {setup.path(out, 0).parent for setup, _ in missing}:
        check_writable(folder if folder.exists() else out)
        sweep_temporaries(folder)
    with contextlib.closing(executor(setup.job(seed) for setup, seed in missing)) as events:
        for event in events:
            if isinstance(event, Working):
                yield event
            elif isinstance(event.outcome, Failed):
                yield Lost(event.job, event.outcome.reason)
            else:
                header = event.outcome.header
                path = result_path(out, header.scenario, header.label, header.seed, header.run)
                write_whole(path, event.outcome.contents)
                yield Saved(header, path, fresh=True)
