"""Real commands, and a real Dask scheduler and workers on loopback."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import psutil

UAVCB = [sys.executable, "-m", "uavcb"]


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


def alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@contextlib.contextmanager
def started(command, **options):
    """A process that is killed, with its children, when the block ends."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    # A shell starts background jobs, such as a CI run, with Ctrl-C ignored.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)
    with psutil.Popen([str(part) for part in command], **options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                for member in [*process.children(recursive=True), process]:
                    member.kill()


class Cluster(contextlib.ExitStack):
    """A scheduler on a free loopback port. Its workers run in ``folder``."""

    def __init__(self, folder):
        super().__init__()
        self._folder, self._file = folder, folder / "scheduler.json"

    def _dask(self, *arguments, **environment):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        command += ["--dashboard-address", "127.0.0.1:0"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return self.enter_context(
            started(command, cwd=self._folder, env=os.environ | environment, **quiet)
        )

    def __enter__(self):
        self.scheduler = self._dask("scheduler", "--port", 0, "--scheduler-file", self._file)
        wait_for(lambda: self._file.exists() and self._file.read_text().endswith("}"))
        self.address = json.loads(self._file.read_text())["address"]
        return self

    def worker(self, **environment):
        return self._dask("worker", self.address, "--nthreads", 1, "--no-nanny", **environment)
