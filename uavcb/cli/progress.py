"""The progress of a batch: a bar on a terminal, plain lines otherwise."""

import sys
import time
from datetime import timedelta
from types import TracebackType
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

from uavcb.cli.output import note
from uavcb.numerics.compile_progress import COMPILE_PROGRESS, compiling_words

_LINE_EVERY_S = 5.0


class BatchProgress:
    """Counts runs and estimates the time left from those solved here, not those skipped."""

    def __init__(self, total: int, noun: str = "runs") -> None:
        self.total, self._noun = total, noun
        self.done = self.skipped = self.failed = 0
        self._printed_s = self._compiled_s = time.monotonic()
        self._kernels = 0
        self._bar = Progress(
            BarColumn(bar_width=30),
            TextColumn("{task.description} in"),
            TimeElapsedColumn(),
            TextColumn("and left:"),
            TimeRemainingColumn(),
            console=Console(stderr=True, soft_wrap=True),
            transient=True,
            speed_estimate_period=3600,
            # Lines for the same terminal go above the bar; a pipe gets them untouched.
            redirect_stdout=sys.stdout.isatty(),
        )
        self._task = self._bar.add_task(f"0 of {total:,} {noun}", total=total)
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

    def update(self, running: float = 0.0, kernels: int = 0) -> None:
        """Redraw, given the sum of the running jobs' shares done, and the kernels compiled."""
        if kernels > self._kernels:
            self._kernels, self._compiled_s = kernels, time.monotonic()
            if not self._on_terminal:
                COMPILE_PROGRESS.print_line(kernels)
                self._printed_s = self._compiled_s
        compiling = self._kernels and time.monotonic() - self._compiled_s < _LINE_EVERY_S
        text = f"{self.done + self.skipped + self.failed:,} of {self.total:,} {self._noun}"
        worked, to_work = self.done + self.failed + running, self.total - self.skipped
        self._bar.update(
            self._task,
            completed=worked,
            total=to_work,
            description=f"{compiling_words(self._kernels)}. {text}" if compiling else text,
        )
        if not self._on_terminal and time.monotonic() - self._printed_s > _LINE_EVERY_S:
            self._printed_s, left_s = time.monotonic(), self._bar.tasks[0].time_remaining
            note(f"{text}, about {timedelta(seconds=left_s)} left" if left_s else text)

    def summary(self) -> str:
        return f"{self.done:,} done, {self.skipped:,} skipped, {self.failed:,} failed"
