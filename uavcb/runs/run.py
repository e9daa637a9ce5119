"""One run: an algorithm on a scenario, held to its budget, rescored, with a plan chosen."""

import contextlib
import importlib
import time
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

import attrs
import numpy as np
from threadpoolctl import threadpool_limits

from uavcb.analysis.dear import add_dear, add_sidelobes
from uavcb.errors import InputError, NoFeasiblePlan, RunError
from uavcb.model.evaluator import Evaluator
from uavcb.model.goal import TIE_BREAKS, best_figures, costs
from uavcb.model.limits import within_limits
from uavcb.model.metrics.mission import TIME_S
from uavcb.model.plan import Plans
from uavcb.model.seams import Model
from uavcb.physics.units import Floats
from uavcb.results.result import Result, RunInfo
from uavcb.runs.algorithms import BUILT_IN
from uavcb.runs.custom import algorithm_source, bound_arguments, is_custom
from uavcb.runs.identity import plans_hash, versions
from uavcb.scenario.hashing import lasting_keys
from uavcb.scenario.schema import Scenario
from uavcb.solver.archive import Neighbours, survivors
from uavcb.solver.problem import Algorithm, Problem, ProgressCallback, Stopped
from uavcb.solver.selection import choose


def run_algorithm(
    scenario: Scenario,
    algorithm: Algorithm,
    overrides: dict[str, Any],
    run: str,
    progress: ProgressCallback | None = None,
    start: Plans | None = None,
) -> Result:
    """Solve in this process, on one BLAS thread, because the thread count changes sums.

    Raises:
        NoFeasiblePlan: naming the constraints that the nearest plan breaks.
    """
    # SciPy brings a BLAS of its own, which must be loaded before it can be limited.
    importlib.import_module("scipy.optimize")
    search_rng, problem_rng, front_rng = np.random.default_rng(scenario.solver.seed).spawn(3)
    # Before the run, which may change the algorithm's own state.
    used, settings = _versions(scenario, algorithm), _settings(scenario, algorithm)
    if start:
        settings["solver"]["start"] = plans_hash(start)
    with threadpool_limits(1):
        started_s = time.perf_counter()
        problem = Problem(scenario, problem_rng, progress, start)
        returned: object = None
        with contextlib.suppress(Stopped):
            returned = algorithm(problem, search_rng)
        problem.record.checkpoint(problem.evaluations)
        # The ray model's figures come from draws that no search has seen.
        model = Model(scenario)
        plans, figures = _front(problem, Evaluator(model), _plans_of(problem, returned), front_rng)
        chosen = choose(figures, scenario).row
        add_sidelobes(model, plans, figures, None)
        add_dear(model, plans, figures, chosen)
        wall_time_s = time.perf_counter() - started_s
    best = best_figures(costs(figures, scenario.objectives), scenario.objectives)
    return Result(
        scenario=scenario,
        overrides=overrides,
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
            finished=datetime.now(UTC).isoformat(timespec="microseconds"),
            history=problem.record.history or [{"evaluations": problem.evaluations, **best}],
        ),
    )


def _plans_of(problem: Problem, returned: object) -> Plans:
    """What the algorithm returned; or, if it was stopped, the best that it had scored."""
    name = problem.scenario.solver.algorithm
    plans = problem.record.best() if returned is None else returned
    if plans is not None and not isinstance(plans, Plans):
        raise RunError(
            f"{name} returned {type(plans).__name__}, not Plans; return problem.decode(x)"
        )
    if not plans:
        raise NoFeasiblePlan(f"{name} ended with no plan")
    # Otherwise the rescoring would be a search that nobody counts.
    if len(plans) > max(problem.evaluations, problem.archive_size):
        raise RunError(
            f"{name} returned {len(plans):,} plans after {problem.evaluations:,} evaluations; "
            "score plans with the problem before returning them"
        )
    return plans


def _front(
    problem: Problem, evaluator: Evaluator, plans: Plans, rng: np.random.Generator
) -> tuple[Plans, dict[str, Floats]]:
    """The feasible, non-dominated plans by rising time, and their figures."""
    try:
        scores = evaluator(plans, whole=True)
    except InputError as error:
        raise RunError(f"{problem.scenario.solver.algorithm} returned bad plans: {error}") from None
    limits = problem.scenario.selection.limits
    unmet = limits and not (within_limits(scores.figures, limits) & scores.feasible).any()
    if unmet and (thinned_away := problem.record.best_within_limits()):
        plans = Plans.join([plans, thinned_away])
        scores = evaluator(plans, whole=True)
    passing, most = within_limits(scores.figures, limits), problem.archive_size
    rows = np.arange(len(plans))
    if problem.scenario.rays:  # of plans that tie, the first survives
        rows = np.lexsort([np.nan_to_num(scores.figures[tie.name]) for tie in TIE_BREAKS[::-1]])
    ranked = scores.objectives[rows], scores.violation[rows]
    rows = rows[survivors(*ranked, most, Neighbours(), rng, passing[rows])]
    if not scores.feasible[rows[0]]:
        broken = "; ".join(evaluator.broken(plans[rows[0]]))
        raise NoFeasiblePlan(
            f"no feasible plan in {problem.evaluations:,} evaluations. The nearest breaks "
            f"{broken}. Relax that constraint, or try more evaluations or another algorithm"
        )
    rows = rows[np.lexsort([*scores.objectives[rows].T[::-1], scores.figures[TIME_S.name][rows]])]
    return plans.take(rows), {name: scores.figures[name][rows] for name in problem.model.metrics}


def _settings(scenario: Scenario, algorithm: Algorithm) -> dict[str, Any]:
    solver = lasting_keys(scenario.solver)
    del solver["seed"]
    if scenario.solver.algorithm in BUILT_IN:
        # EMSSA's options were always listed. Others count only off their defaults, as keys do.
        listing = attrs.asdict if scenario.solver.algorithm == "emssa" else lasting_keys
        solver["options"] = listing(algorithm)  # type: ignore[arg-type]
    elif arguments := bound_arguments(algorithm):
        solver["arguments"] = arguments
    selection = lasting_keys(scenario.selection)
    return {"solver": solver, "selection": selection | {"weights": list(selection["weights"])}}


def _versions(scenario: Scenario, algorithm: Algorithm) -> dict[str, str]:
    if is_custom(name := scenario.solver.algorithm):
        return versions() | {"algorithm_source": algorithm_source(algorithm)}
    extra = {"pymoo": metadata.version("pymoo")} if name == "nsga2" or ":" in name else {}
    return versions() | extra
