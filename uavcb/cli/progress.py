"""The progress of a batch: a bar on a terminal, plain lines otherwise."""

import sys
import time
from types import TracebackType
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from uavcb.cli.output import note

_LINE_EVERY_S = 5.0
_LEAST_WORK = 0.05
"""Of one run, before the time left is shown."""


class BatchProgress:
    """Counts runs and estimates the time left from those solved here, not those skipped."""

    def __init__(self, total: int, noun: str = "runs") -> None:
        self.total, self._noun = total, noun
        self.done = self.skipped = self.failed = 0
        self._started_s = self._printed_s = time.monotonic()
        self._first: tuple[float, float] | None = None
        self._bar = Progress(
            BarColumn(bar_width=30),
            TextColumn("{task.description}"),
            console=Console(stderr=True, soft_wrap=True),
            transient=True,
            # Lines for the same terminal go above the bar; a pipe gets them untouched.
            redirect_stdout=sys.stdout.isatty(),
        )
        self._task = self._bar.add_task("starting", total=total)
        self._on_terminal = sys.stderr.isatty()

    def __enter__(self) -> Self:
        if self._on_terminal:
            self._bar.start()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        if self._on_terminal:
            self._bar.stop()

    def update(self, running: float = 0.0) -> None:
        """Redraw, given the sum of the running jobs' shares done."""
        now_s, over = time.monotonic(), self.done + self.skipped + self.failed
        worked = self.done + self.failed + running
        text = f"{over:,} of {self.total:,} {self._noun} in {_duration(now_s - self._started_s)}"
        # The pace is taken from the first sign of work on, since start-up comes only once.
        if not self._first and worked:
            self._first = (
                (now_s, worked) if running and worked == running else (self._started_s, 0.0)
            )
        if self._first and worked - self._first[1] > _LEAST_WORK and now_s - self._first[0] > 1:
            pace_s = (now_s - self._first[0]) / (worked - self._first[1])
            left_s = (self.total - over - running) * pace_s
            text += f", about {_duration(left_s)} left"
        self._bar.update(self._task, completed=over + running, description=text)
        if not self._on_terminal and now_s - self._printed_s > _LINE_EVERY_S:
            self._printed_s = now_s
            note(text)

    def summary(self) -> str:
        return f"{self.done:,} done, {self.skipped:,} skipped, {self.failed:,} failed"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
