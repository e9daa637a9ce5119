"""Starting and ending worker processes. It imports little, so that one can be started early."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_waiting: "list[subprocess.Popen[bytes]]" = []


def spawn() -> "subprocess.Popen[bytes]":
    """The worker that stands by, or a new one."""
    with contextlib.suppress(IndexError):
        return _waiting.pop()
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "uavcb.runs.executors.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,  # Ctrl-C is for the driver, which then stops the workers
    )


def end(process: "subprocess.Popen[bytes]") -> int:
    """Kill it, and return its exit status."""
    process.kill()
    with contextlib.suppress(OSError), process:
        pass  # leaving the block closes the pipes
    return process.wait()


@contextlib.contextmanager
def standing_by() -> Iterator[None]:
    """Inside, one worker loads its libraries while the driver loads its own."""
    _waiting.append(spawn())
    try:
        yield
    finally:
        while _waiting:
            end(_waiting.pop())
