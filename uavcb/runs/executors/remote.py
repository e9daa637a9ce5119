"""What runs on a Dask cluster before its uavcb is known to be ours.

This file is sent as text, since another uavcb may lack it and another Python cannot load our
bytecode. So it imports nothing of uavcb at its top, and takes and returns only plain data.
"""

import pickle
import sys
from importlib import import_module


def software() -> "dict[str, str]":
    """The versions that must agree for Dask to pass a task."""
    libraries = {name: import_module(name).__version__ for name in ("dask", "distributed")}
    return {"Python": ".".join(map(str, sys.version_info[:2])), **libraries}


def installed() -> "dict[str, str]":
    """Those versions, and the hash of uavcb's source."""
    try:
        from uavcb.runs.identity import source_hash

        source = source_hash()
    except Exception:  # no uavcb, one of another layout, or one that lacks a library
        source = ""
    return {**software(), "uavcb": source}


def work(wanted: "dict[str, str]", job: bytes) -> "bytes | tuple[str, dict[str, str]]":
    """A job's pickled outcome; or, on a worker that differs, its address and what it has."""
    worker = import_module("distributed").get_worker()
    if installed() != wanted:
        return worker.address, installed()

    from uavcb.runs.jobs import execute

    task = worker.state.tasks.get(worker.get_current_task())
    # Dask cannot stop a running task, so the run itself looks whether it is still wanted.
    outcome = execute(pickle.loads(job), lambda _: getattr(task, "state", None) == "cancelled")
    return pickle.dumps(outcome)
