"""A local worker process: pickled jobs on stdin; shares done and outcomes on stdout.

It exits the moment that stdin closes, so it cannot outlive its driver, however that dies.
"""

import os
import pickle
import queue
import threading
import time
from typing import Any, BinaryIO

from uavcb.streams import guard_streams

_REPORT_EVERY_S = 0.1


def _listen(orders: BinaryIO, jobs: "queue.Queue[bytes]") -> None:
    try:
        while True:
            jobs.put(pickle.load(orders))
    finally:
        os._exit(0)


def main() -> None:
    orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A custom algorithm may print, or read input, and must not meet the protocol.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    guard_streams()
    jobs: queue.Queue[bytes] = queue.Queue()
    threading.Thread(target=_listen, args=(orders, jobs), daemon=True).start()

    from uavcb.runs.jobs import Job, execute
    from uavcb.solver.problem import Progress

    reported_s = began_s = 0.0
    job: Job

    def answer(message: Any) -> None:
        try:
            pickle.dump(message, answers)
            answers.flush()
        except OSError:
            os._exit(0)

    def report(progress: Progress) -> None:
        nonlocal reported_s
        if time.monotonic() - reported_s > _REPORT_EVERY_S:
            reported_s = time.monotonic()
            answer(job.share_done(progress, reported_s - began_s))

    while True:
        job, began_s = pickle.loads(jobs.get()), time.monotonic()
        answer(execute(job, report))


if __name__ == "__main__":
    main()
