"""How worker processes start. It imports little, so that their server can be started early."""

import multiprocessing
import multiprocessing.forkserver
import os
import sys

_FORKS = sys.platform == "linux"
"""Windows cannot fork, and macOS's libraries are not safe to."""
CONTEXT = multiprocessing.get_context("forkserver" if _FORKS else "spawn")


def preload_workers() -> None:
    """Have the workers' libraries load while the driver loads its own."""
    if _FORKS:
        CONTEXT.set_forkserver_preload(["uavcb.runs.executors.preload"])
        # A user's random.py must not stand in for Python's.
        before, os.environ["PYTHONSAFEPATH"] = os.environ.get("PYTHONSAFEPATH", ""), "1"
        multiprocessing.forkserver.ensure_running()
        os.environ["PYTHONSAFEPATH"] = before
