"""Running jobs on a dask.distributed scheduler. Its workers need uavcb, but no shared disk."""

import contextlib
import inspect
import logging
import pickle
import queue
import secrets
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from typing import Any

from uavcb.errors import InputError, Mistake, Notify, RunError
from uavcb.extras import import_extra
from uavcb.runs.executors import remote
from uavcb.runs.jobs import TICK_S, Failed, Finished, Job, Solved, Working

_CONNECT_S = 5
_RECOUNT_S = 2
_ANSWER_S = 30


def import_dask() -> Any:
    return import_extra("distributed", "cluster", "--scheduler")


def _as_text(function: Callable[..., object], *arguments: object) -> tuple[Any, ...]:
    """A call of a function of :mod:`remote` that any Python can unpickle: a built-in, and data."""
    names = {"text": inspect.getsource(remote), "space": {}, "arguments": arguments}
    return eval, f"exec(text, space) or space[{function.__name__!r}](*arguments)", names


def _refuse_other(who: str, found: dict[str, str], wanted: dict[str, str]) -> None:
    other = [name for name in wanted if found.get(name) != wanted[name]]
    if versions := [name for name in other if name != "uavcb"]:
        has, own = (", ".join(f"{n} {each.get(n)}" for n in versions) for each in (found, wanted))
        raise RunError(f"{who} has {has}, and this command {own}; install the same, and restart it")
    if other:
        raise RunError(
            f"{who} has other uavcb source than this command, or none; "
            "install this version on every worker, and restart them"
        )


def _vet(client: Any, addresses: set[str]) -> set[str]:
    """The workers that answer, all with our software. One that does not is asked again later."""
    if not addresses:
        return set()
    try:
        answers = client.run(
            *_as_text(remote.installed),
            workers=list(addresses),
            on_error="return",
            callback_timeout=_ANSWER_S,
        )
    except TimeoutError:
        return set()
    vetted = set()
    for address, answer in answers.items():
        if isinstance(answer, dict):
            _refuse_other(f"worker {address}", answer, remote.installed())
            vetted.add(address)
        elif not isinstance(answer, OSError):  # which only means that it has just left
            raise RunError(
                f"worker {address} cannot report its versions ({type(answer).__name__}); install "
                "this command's Python, Dask and uavcb on every worker, and restart them"
            )
    return vetted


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
        RunError: if the scheduler cannot be reached or is lost, or the cluster has other software.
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
    scheduler = client.run_on_scheduler(*_as_text(remote.software))
    _refuse_other("the scheduler", scheduler, remote.software())
    vetted: set[str] = set()
    pending: dict[Any, Job] = {}
    done: queue.Queue[Any] = queue.Queue()
    threads, counted_s, job = None, -float("inf"), next(jobs, None)
    while True:
        if client.status != "running":
            raise ConnectionError
        if not threads or time.monotonic() - counted_s > _RECOUNT_S:
            before, workers = threads, client.nthreads()
            vetted = (vetted & workers.keys()) | _vet(client, workers.keys() - vetted)
            threads, counted_s = sum(workers[address] for address in vetted), time.monotonic()
            if not threads and before != 0:
                notify("the scheduler has no workers; waiting for some (`dask worker ADDRESS`)")
        # Nothing waits in the queue for a first worker, which a task might crash before it is seen.
        while job and len(pending) < 2 * threads:
            call = _as_text(remote.work, remote.installed(), pickle.dumps(job))
            future = client.submit(*call, key=f"uavcb-{secrets.token_hex(16)}")
            future.add_done_callback(done.put)
            pending[future], job = job, next(jobs, None)
        if not pending and not job:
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
        return Failed(f"{type(error).__name__}: {str(error).partition('. ')[0]}")
    answer = future.result(timeout=_ANSWER_S)
    if not isinstance(answer, bytes):  # from a worker that joined since the last look
        address, found = answer
        _refuse_other(f"worker {address}", found, remote.installed())
    outcome: Solved | Failed = pickle.loads(answer)
    return outcome
