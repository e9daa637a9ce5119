"""Sharing a kernel's work among threads, and letting a run be watched while it lasts.

Each item is worked out alone, so the result does not depend on how they are shared.
"""

import contextlib
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import NamedTuple

# Of a part, in terms of a nanosecond or two: enough to pay for a thread, and a short wait.
_LEAST_TERMS = 200_000
_MOST_TERMS = 20_000_000


class _Setting(NamedTuple):
    threads: int
    pool: ThreadPoolExecutor | None
    heartbeat: Callable[[], object]


_SINGLE_THREAD = _Setting(1, None, lambda: None)
_SETTING = ContextVar("setting", default=_SINGLE_THREAD)


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def allowed_threads() -> int:
    """One a core, unless the usual variables ask for fewer."""
    asked = (os.environ.get(name, "") for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"))
    return min([core_count(), *(int(text) for text in asked if text.isdecimal() and int(text))])


@contextlib.contextmanager
def kernel_threads(threads: int, heartbeat: Callable[[], object]) -> Iterator[None]:
    """Kernels inside use so many threads, and call ``heartbeat`` between parts. It may raise."""
    with ThreadPoolExecutor(threads - 1) if threads > 1 else contextlib.nullcontext() as pool:
        outer = _SETTING.set(_Setting(threads, pool, heartbeat))
        try:
            yield
        finally:
            _SETTING.reset(outer)


def heartbeat() -> None:
    """Let the run report progress, or stop, during long work outside the kernels."""
    _SETTING.get().heartbeat()


def parallel_for(
    work: Callable[[int, int], object], count: int, terms: float, step: int = 1
) -> None:
    """Call ``work(first, last)`` over ``count`` items, of so many terms each, in whole steps."""
    if count * terms < 2 * _LEAST_TERMS:
        work(0, count)
        return
    threads, pool, beat = _SETTING.get()
    rounds = -(-count * terms // (threads * _MOST_TERMS))
    size = step * int(
        max(-(-count // (step * threads * rounds)), _LEAST_TERMS // (step * terms), 1)
    )
    parts = [(first, min(first + size, count)) for first in range(0, count, size)]
    for index in range(0, len(parts), threads):
        own, *others = parts[index : index + threads]
        running = [pool.submit(work, *part) for part in others] if pool else []
        work(*own)
        for each in running:
            each.result()
        beat()
