"""The unit of a batch's work, and the one function that any worker runs on it."""

import math
import traceback
from typing import Any

import attrs

from uavcb.errors import InputError, RunError
from uavcb.model.user_functions import unloaded_mistakes
from uavcb.results.parquet import to_bytes
from uavcb.results.result import Header
from uavcb.runs.algorithms import built_in
from uavcb.runs.custom import (
    UserFunctionNames,
    file_hash_at_import,
    import_algorithm,
    import_user_functions,
    is_custom,
)
from uavcb.runs.identity import source_hash
from uavcb.runs.run import RunOptions, run_algorithm
from uavcb.scenario.schema import Scenario
from uavcb.solver.problem import Progress, ProgressCallback

TICK_S = 0.2
ATTEMPTS = 3
"""How many workers a run may take down before it counts as failed."""


@attrs.frozen(kw_only=True)
class Job:
    """All that a worker needs; it reads and writes no file."""

    scenario: Scenario
    overrides: dict[str, Any]
    run: str
    source: str
    """The hash of the driver's uavcb."""
    custom_file: str
    """The hash of the file of an algorithm named on the command line; empty for a built-in."""
    own: UserFunctionNames = UserFunctionNames()
    options: RunOptions = attrs.Factory(RunOptions)

    def share_done(self, progress: Progress, elapsed_s: float) -> float:
        """0 where it cannot be told: only a population algorithm spends its budget evenly."""
        name, limit_s = self.scenario.solver.algorithm, self.options.time_limit_s
        by_budget = progress.evaluations / progress.budget
        if name == "structured" or is_custom(name):
            by_budget = 0.0
        return min(max(by_budget, elapsed_s / (limit_s or math.inf)), 1.0)


@attrs.frozen
class Solved:
    header: Header
    contents: bytes


@attrs.frozen
class Failed:
    reason: str


@attrs.frozen
class Finished:
    """A job is over."""

    job: Job
    outcome: Solved | Failed


@attrs.frozen
class Working:
    """Time has passed. ``runs`` is the sum of the running jobs' shares done, where known.

    ``kernels`` is how many the workers have begun to compile.
    """

    runs: float
    kernels: int = 0


def execute(job: Job, progress: ProgressCallback | None = None) -> Solved | Failed:
    """Run a job. Its failure is returned, so that the rest of the batch goes on."""
    solver = job.scenario.solver
    try:
        if job.source != source_hash():
            raise RunError("the worker has other uavcb source than this command; install the same")
        algorithm = (
            import_algorithm(solver.algorithm) if job.custom_file else built_in(job.scenario)
        )
        if job.custom_file and job.custom_file != file_hash_at_import(solver.algorithm):
            raise RunError(
                f"the worker has loaded other source for {solver.algorithm} than this command; "
                "give it the same, and restart it"
            )
        import_user_functions(job.own)
        if any(unloaded_mistakes(job.scenario)):
            raise RunError(
                "the worker has loaded another figure or path loss than this command; give it the "
                "same, and restart it"
            )
        result = run_algorithm(
            job.scenario, algorithm, job.overrides, job.run, progress, job.options
        )
        if result.cancelled:
            return Failed("cancelled")
        return Solved(result.header, to_bytes(result))
    except (InputError, RunError) as error:
        return Failed(str(error))
    except MemoryError:
        return Failed("ran out of memory; lower --jobs or solver.population")
    except (Exception, SystemExit) as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        return Failed(f"{type(error).__name__}: {error} (at {frame.filename}:{frame.lineno})")
