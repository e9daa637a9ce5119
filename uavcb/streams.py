"""Standard streams that may be closed, or lose their reader, without stopping the work."""

import contextlib
import io
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any, TextIO

from uavcb.errors import printable


class ResilientStream:
    """A stream that discards what it can no longer write.

    Attributes:
        error: Why writing failed, unless the reader simply left, as ``head`` does.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._forgiving():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._forgiving():
            self._stream.flush()

    @contextlib.contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not isinstance(error, ConnectionError):
                self.error = error
            with open(os.devnull, "wb") as nowhere:  # noqa: PTH123  (pathlib is slow to import)
                os.dup2(nowhere.fileno(), self._stream.fileno())


def _show_plainly(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    """Ours read like any other warning. Those of Python and NumPy ask nothing of a user."""
    if issubclass(category, UserWarning):
        print(f"warning: {printable(message)}", file=sys.stderr, flush=True)


def guard_streams() -> ResilientStream:
    """Make this process's streams safe to use, and return its stdout."""
    # In order, so that each takes its own free descriptor before a result's file can.
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            descriptor = os.open(os.devnull, os.O_RDWR)
            os.set_inheritable(descriptor, True)
            setattr(sys, name, os.fdopen(descriptor, mode, closefd=False))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # as TOML and JSON are
    stdout = ResilientStream(sys.stdout)
    sys.stdout, sys.stderr = stdout, ResilientStream(sys.stderr)
    if not sys.warnoptions:
        warnings.showwarning = _show_plainly
    return stdout
