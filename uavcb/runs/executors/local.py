"""Running jobs in a pool of local processes, in which one worker's death touches one run."""

import itertools
import multiprocessing
import os
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

import attrs
import pebble

from uavcb.numerics.compile_progress import COMPILE_PROGRESS
from uavcb.numerics.threads import allowed_threads
from uavcb.runs.executors.forkserver import CONTEXT, preload_workers
from uavcb.runs.jobs import ATTEMPTS, TICK_S, Failed, Finished, Job, Solved, Working, execute
from uavcb.solver.problem import Progress
from uavcb.streams import guard_streams

_shares_done: Any = None
"""In a worker: the array through which each slot's job tells the driver how far it is."""


def _start_worker(shares_done: Any, kernels: Any) -> None:
    global _shares_done
    _shares_done = shares_done
    COMPILE_PROGRESS.show = lambda _: setattr(kernels, "value", kernels.value + 1)
    guard_streams()  # first, as it seeks in a stdout that is a file, and stderr may be a pipe
    os.dup2(2, 1)  # a user's algorithm may print, and stdout is for results
    threading.Thread(target=_exit_with_driver, daemon=True).start()


def _exit_with_driver() -> None:
    """However that dies."""
    if driver := multiprocessing.parent_process():
        driver.join()
        os._exit(0)


def _work(job: Job, slot: int) -> Solved | Failed:
    began_s = time.monotonic()

    def report(progress: Progress) -> None:
        _shares_done[slot] = job.share_done(progress, time.monotonic() - began_s)

    return execute(job, report)


def run_locally(jobs: Iterator[Job], slots: int) -> Generator[Finished | Working, None, None]:
    """Run the jobs on up to ``slots`` processes. Closing the generator ends them.

    Slots that no job takes become threads of those that run.
    """
    if not (first := list(itertools.islice(jobs, slots))):
        return
    threads = max(min(slots, allowed_threads()) // len(first), 1)
    preload_workers()
    shares_done, kernels = CONTEXT.RawArray("d", len(first)), CONTEXT.RawValue("i")
    pool = pebble.ProcessPool(len(first), 0, _start_worker, [shares_done, kernels], CONTEXT)
    running: dict[Future[Any], tuple[Job, int, int]] = {}

    def submit(job: Job, slot: int, attempt: int = 1) -> None:
        running[pool.schedule(_work, [job, slot])] = job, slot, attempt

    try:
        for slot, job in enumerate(first):
            submit(attrs.evolve(job, options=attrs.evolve(job.options, threads=threads)), slot)
        while running:
            for future in wait(running, TICK_S, FIRST_COMPLETED).done:
                job, slot, attempt = running.pop(future)
                shares_done[slot] = 0
                try:
                    outcome = future.result()
                except pebble.ProcessExpired as death:
                    if attempt < ATTEMPTS:
                        submit(job, slot, attempt + 1)
                        continue
                    outcome = Failed(
                        f"its worker died {ATTEMPTS} times (exit status {death.exitcode}); "
                        "if memory ran out, lower --jobs"
                    )
                if following := next(jobs, None):
                    submit(following, slot)
                yield Finished(job, outcome)
            yield Working(sum(shares_done), kernels.value)
    finally:
        pool.stop()  # type: ignore[no-untyped-call]
        pool.join()
