"""Running jobs on a dask.distributed scheduler. Its workers need uavcb, but no shared disk."""

import contextlib
import logging
import pickle
import queue
import time
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from typing import Any

from uavcb.errors import InputError, Mistake, Notify, RunError
from uavcb.extras import import_extra
from uavcb.runs.identity import source_hash
from uavcb.runs.jobs import TICK_S, Failed, Finished, Job, Solved, Working, execute

_CONNECT_S = 5
_RECOUNT_S = 2


def import_dask() -> Any:
    return import_extra("distributed", "cluster", "--scheduler")


def _execute(source: str, job: bytes) -> Solved | Failed | str:
    """Run a job on a worker; or return the worker's address, if its source is another.

    The job stays pickled until then, because other source may not be able to read it.
    """
    worker = import_dask().get_worker()
    if source != source_hash():
        return str(worker.address)
    task = worker.state.tasks.get(worker.get_current_task())
    # Dask cannot stop a running task, so the run itself looks whether it is still wanted.
    return execute(pickle.loads(job), lambda _: getattr(task, "state", None) == "cancelled")


def _refusal(address: str) -> RunError:
    return RunError(
        f"worker {address} has other uavcb source than this command, or none; "
        "install this version on every worker, and restart them"
    )


def _connect(address: str) -> Any:
    distributed = import_dask()
    # Dask logs tracebacks for what is reported here in a line.
    for name in ("distributed", "distributed.client", "tornado.application"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        return distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (ValueError, NotImplementedError) as error:
        raise InputError(
            Mistake(f"--scheduler {address}", f"{error}; write tcp://HOST:PORT")
        ) from None
    except Exception as error:  # Dask raises many kinds when the other end is no scheduler
        raise RunError(
            f"--scheduler {address}: no Dask scheduler answered within {_CONNECT_S} s "
            f"({type(error).__name__}); start one with `dask scheduler`, or check the address"
        ) from None


def run_on_dask(
    jobs: Iterator[Job], address: str, notify: Notify
) -> Generator[Finished | Working, None, None]:
    """Run the jobs, a few ahead of the workers at a time. Dask retries a dead worker's job.

    Raises:
        RunError: if the scheduler cannot be reached or is lost, or a worker has other source.
    """
    client = _connect(address)
    try:
        yield from _drive(client, jobs, notify)
    except (OSError, CancelledError) as error:
        raise RunError(
            f"lost the scheduler at {address} ({type(error).__name__}). "
            "Finished runs are kept, and the same command does the rest"
        ) from None
    finally:
        with contextlib.suppress(Exception):  # it may be gone already
            client.close(timeout=1)


def _drive(client: Any, jobs: Iterator[Job], notify: Notify) -> Iterator[Finished | Working]:
    for worker, source in client.run(source_hash, on_error="return").items():
        if source != source_hash():
            raise _refusal(worker)
    pending: dict[Any, Job] = {}
    done: queue.Queue[Any] = queue.Queue()
    threads, counted_s = None, -float("inf")
    while True:
        if client.status != "running":
            raise ConnectionError
        if time.monotonic() - counted_s > _RECOUNT_S:
            before, threads, counted_s = threads, sum(client.nthreads().values()), time.monotonic()
            if not threads and before != 0:
                notify("the scheduler has no workers; waiting for some (`dask worker ADDRESS`)")
        while len(pending) < 2 * (threads or 1) and (job := next(jobs, None)):
            future = client.submit(_execute, job.source, pickle.dumps(job), pure=False)
            future.add_done_callback(done.put)
            pending[future] = job
        if not pending:
            return
        try:
            future = done.get(timeout=TICK_S)
        except queue.Empty:
            yield Working(0.0)
            continue
        try:
            outcome = _outcome(future)
        except TimeoutError:  # its worker died holding the result, and Dask runs it again
            done.put(future)
            continue
        yield Finished(pending.pop(future), outcome)
        future.release()


def _outcome(future: Any) -> Solved | Failed:
    if future.status == "error":
        error = future.exception()
        if isinstance(error, ImportError):
            raise _refusal("of this cluster")
        return Failed(f"{type(error).__name__}: {str(error).partition('. ')[0]}")
    outcome: Solved | Failed | str = future.result(timeout=30)
    if isinstance(outcome, str):
        raise _refusal(outcome)
    return outcome
