"""Running jobs in local processes.

Each slot has a process and a thread of its own, so one worker's death touches one run, and stopping
is a kill that waits for nothing.
"""

import itertools
import pickle
import queue
import subprocess
import threading
from collections.abc import Generator, Iterator

import attrs

from uavcb.numerics.threads import allowed_threads
from uavcb.runs.executors.processes import end, spawn
from uavcb.runs.jobs import ATTEMPTS, TICK_S, Failed, Finished, Job, Solved, Working


class _Slot:
    """One worker process, started again if it dies."""

    def __init__(self, finished: "queue.Queue[tuple[_Slot, Finished]]") -> None:
        self.share_done = 0.0
        self._finished = finished
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._lock = threading.Lock()

    def start(self, job: Job) -> None:
        def work() -> None:
            outcome = self._outcome(job)
            self.share_done = 0.0
            self._finished.put((self, Finished(job, outcome)))

        threading.Thread(target=work, daemon=True).start()

    def _outcome(self, job: Job) -> Solved | Failed:
        for _ in range(ATTEMPTS):
            try:
                return self._ask(job)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                status = self._stop()
        return Failed(
            f"its worker died {ATTEMPTS} times (exit status {status}); "
            "if memory ran out, lower --jobs"
        )

    def _ask(self, job: Job) -> Solved | Failed:
        with self._lock:
            if self._closed:
                return Failed("stopped")
            process = self._process = self._process or spawn()
        assert process.stdin and process.stdout
        pickle.dump(pickle.dumps(job), process.stdin)
        process.stdin.flush()
        while isinstance(message := pickle.load(process.stdout), float):
            self.share_done = message
        outcome: Solved | Failed = message
        return outcome

    def _stop(self) -> int | None:
        with self._lock:
            process, self._process = self._process, None
            return end(process) if process else None

    def close(self) -> None:
        self._closed = True
        self._stop()


def _on(job: Job, threads: int) -> Job:
    return attrs.evolve(job, terms=attrs.evolve(job.terms, threads=max(threads, 1)))


def run_locally(jobs: Iterator[Job], slots: int) -> Generator[Finished | Working, None, None]:
    """Run the jobs on up to ``slots`` processes. Closing the generator kills them.

    Slots that no job takes become threads of those that run.
    """
    first = list(itertools.islice(jobs, slots))
    threads = min(slots, allowed_threads()) // max(len(first), 1)
    jobs = itertools.chain((_on(job, threads) for job in first), jobs)
    finished: queue.Queue[tuple[_Slot, Finished]] = queue.Queue()
    started: list[_Slot] = []
    try:
        while len(started) < slots and (job := next(jobs, None)):
            started.append(_Slot(finished))
            started[-1].start(job)
        running = len(started)
        while running:
            try:
                slot, event = finished.get(timeout=TICK_S)
            except queue.Empty:
                yield Working(sum(slot.share_done for slot in started))
                continue
            yield event
            if job := next(jobs, None):
                slot.start(job)
            else:
                running -= 1
    finally:
        for slot in started:
            slot.close()
