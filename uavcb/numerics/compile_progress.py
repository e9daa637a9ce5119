"""Telling the user that kernels are compiling. It imports no compiler."""

import contextlib
import sys
import time
from collections.abc import Callable

_LINE_EVERY_S = 2.0


def compiling_words(count: int) -> str:
    return f"Compiling kernel {count}: each only once, and 10 to 30 s in all"


class CompileProgress:
    """Counts the kernels that this process compiles.

    Attributes:
        show: Is given the count as each begins. By default it prints a line now and then.
    """

    def __init__(self) -> None:
        self._count, self._printed_s = 0, -_LINE_EVERY_S
        self.show: Callable[[int], None] = self.print_line

    def begin(self) -> None:
        self._count += 1
        self.show(self._count)

    def print_line(self, count: int) -> None:
        if time.monotonic() - self._printed_s >= _LINE_EVERY_S:
            self._printed_s = time.monotonic()
            with contextlib.suppress(OSError, ValueError):  # stderr may be closed
                print(compiling_words(count), file=sys.stderr)


COMPILE_PROGRESS = CompileProgress()
