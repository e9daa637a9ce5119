"""One run: an algorithm on a scenario, held to its budget, rescored, with a plan chosen."""

import contextlib
import importlib
import json
import math
import time
from datetime import UTC, datetime
from importlib import metadata
from numbers import Real
from typing import Any

import attrs
import numpy as np
from threadpoolctl import threadpool_limits

from uavcb.errors import InputError, Mistake, NoFeasiblePlan
from uavcb.model.bound.mission import proof_of_infeasibility
from uavcb.model.goal import best_figures, costs
from uavcb.model.plan import Plans
from uavcb.model.siting import is_hopeless
from uavcb.numerics.threads import kernel_threads
from uavcb.results.result import Result, RunInfo
from uavcb.runs.algorithms import BUILT_IN
from uavcb.runs.custom import algorithm_source, bound_arguments, is_custom
from uavcb.runs.final_scoring import FinalScoring
from uavcb.runs.identity import plans_hash, versions
from uavcb.runs.time_limit import fit_into
from uavcb.runs.warm_up import warm_up
from uavcb.scenario.hashing import fingerprint, hashed_keys
from uavcb.scenario.schema import Scenario
from uavcb.solver.bad_days import for_bad_days
from uavcb.solver.problem import Algorithm, Problem, ProgressCallback, Stopped


@attrs.frozen(kw_only=True)
class RunOptions:
    """How a run is made, beyond what its scenario says. ``threads`` never changes the result."""

    start: Plans | None = None
    time_limit_s: float | None = attrs.field(default=None)
    threads: int = 1

    @time_limit_s.validator
    def _check(self, _: object, limit_s: float | None) -> None:
        if limit_s is not None and not (isinstance(limit_s, Real) and 0 < limit_s < math.inf):
            raise InputError(Mistake("--time-limit", f"must be seconds above 0, not {limit_s!r}"))

    @property
    def settings(self) -> dict[str, Any]:
        """What sets such a run apart from a plain one."""
        own = {
            "start": plans_hash(self.start),
            "time_limit_s": self.time_limit_s and float(self.time_limit_s),
        }
        return {key: value for key, value in own.items() if value}

    @property
    def hash(self) -> str:
        return fingerprint(self.settings) if self.settings else ""


def run_algorithm(
    scenario: Scenario,
    algorithm: Algorithm,
    overrides: dict[str, Any],
    run: str,
    progress: ProgressCallback | None,
    options: RunOptions,
) -> Result:
    """Solve in this process, on one BLAS thread, because the thread count changes sums.

    Raises:
        NoFeasiblePlan: naming the constraints that the nearest plan breaks.
    """
    # SciPy brings a BLAS of its own, which must be loaded before it can be limited.
    importlib.import_module("scipy.linalg")
    search_rng, problem_rng, front_rng = np.random.default_rng(scenario.solver.seed).spawn(3)
    # Before the run, which may change the algorithm's own state.
    used, settings = _versions(scenario, algorithm), _settings(scenario, algorithm)
    settings["solver"] |= options.settings
    if options.time_limit_s:
        warm_up(scenario)
        importlib.import_module("scipy.optimize")
    with threadpool_limits(1):
        started_s, limit_s = time.perf_counter(), options.time_limit_s or math.inf
        problem = Problem(scenario, problem_rng, progress, options.start, started_s + limit_s)
        if options.time_limit_s:
            with contextlib.suppress(Stopped), kernel_threads(options.threads, problem.report):
                fit_into(problem, limit_s)
        search, search_deadline_s = for_bad_days(algorithm, scenario), problem.deadline_s
        while True:
            returned: object = None
            problem.deadline_s, before = search_deadline_s, problem.evaluations
            with contextlib.suppress(Stopped), kernel_threads(options.threads, problem.report):
                returned = search(problem, search_rng)
            problem.record.checkpoint(problem.evaluations)
            final = FinalScoring(problem, started_s + limit_s)
            try:
                with kernel_threads(options.threads, final.heartbeat):
                    plans, figures, chosen = final.front(returned, front_rng)
                break
            except NoFeasiblePlan:
                retry = (
                    getattr(algorithm, "retry", None)
                    if scenario.solver.algorithm in BUILT_IN
                    else None
                )
                if not (retry and _may_retry(problem, before)):
                    raise
                search = for_bad_days(retry, scenario)
        wall_time_s = time.perf_counter() - started_s
    best = best_figures(costs(figures, scenario.objectives), scenario.objectives)
    return Result(
        scenario=scenario,
        # JSON has no infinity, and the one key that takes it also takes the word.
        overrides=json.loads(json.dumps(overrides), parse_constant=lambda _: "inf"),
        run=run,
        plans=plans,
        figures=figures,
        chosen=chosen,
        cancelled=problem.cancelled,
        fronts_so_far=problem.record.fronts_so_far(),
        info=RunInfo(
            versions=used,
            settings=settings,
            evaluations=problem.evaluations,
            wall_time_s=wall_time_s,
            timed_out=problem.timed_out,
            finished=datetime.now(UTC).isoformat(timespec="microseconds"),
            history=problem.record.history or [{"evaluations": problem.evaluations, **best}],
        ),
    )


def _may_retry(problem: Problem, spent_before: int) -> bool:
    """The default solver gives up only when the budget is spent, or no plan can exist."""
    stopped = problem.cancelled or problem.timed_out or problem.evaluations == spent_before
    if stopped or not problem.remaining or proof_of_infeasibility(problem.model):
        return False
    return not (problem.scenario.terrain and is_hopeless(problem.model))


def _settings(scenario: Scenario, algorithm: Algorithm) -> dict[str, Any]:
    solver = hashed_keys(scenario.solver)
    del solver["seed"]
    if scenario.solver.algorithm in BUILT_IN:
        # EMSSA's options were always listed. Others count only off their defaults, as keys do.
        listing = attrs.asdict if scenario.solver.algorithm == "emssa" else hashed_keys
        solver["options"] = listing(algorithm)  # type: ignore[arg-type]
    elif arguments := bound_arguments(algorithm):
        solver["arguments"] = arguments
    return {"solver": solver, "selection": selection_settings(scenario)}


def selection_settings(scenario: Scenario) -> dict[str, Any]:
    selection: dict[str, Any] = hashed_keys(scenario.selection)
    return selection | {"weights": list(selection["weights"])}


def _versions(scenario: Scenario, algorithm: Algorithm) -> dict[str, str]:
    if is_custom(name := scenario.solver.algorithm):
        return versions() | {"algorithm_source": algorithm_source(algorithm)}
    extra = {"pymoo": metadata.version("pymoo")} if name == "nsga2" or ":" in name else {}
    return versions() | extra
