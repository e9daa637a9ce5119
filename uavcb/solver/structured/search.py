"""The structured solver from start to end."""

from functools import partial

import attrs
import numpy as np

from uavcb.model.plan import Plans
from uavcb.solver.metaheuristics.emssa import Emssa
from uavcb.solver.metaheuristics.mopso import Mopso
from uavcb.solver.problem import Algorithm, Problem, Stopped
from uavcb.solver.structured.any_station import (
    Search,
    search_any_station,
    search_or_best_so_far,
)
from uavcb.solver.structured.gradient.search import GradientSearch
from uavcb.solver.structured.privacy import search_with_privacy
from uavcb.solver.structured.sampling.search import SamplingSearch
from uavcb.solver.structured.shared.assembly import Front
from uavcb.solver.structured.time_limit import search_within_time_limit
from uavcb.solver.subproblems import solve_subproblem

_REPLANNING_SHARE = 0.1
"""Of the budget, with plans to start from; but at least ``_LEAST`` evaluations."""
_LEAST = 300
_FEW_PLANS = 6
"""On a replanned front, since scoring them in full takes as long as the search."""
_RETRY_SHARE = 0.25
"""Of the budget, for each method that tries again."""


@attrs.frozen
class Structured:
    """Designs each cluster and formation on its own, assembles a front, and refines it."""

    def __call__(self, problem: Problem, rng: np.random.Generator) -> Plans:
        limited = np.isfinite(problem.seconds_left)
        search: Search = partial(search_with_privacy, _search)
        if problem.start:
            search = partial(_replanning, search)
        return (
            search_within_time_limit(problem, rng, search) if limited else search(problem, rng)
        ).plans

    def retry(self, problem: Problem, rng: np.random.Generator) -> Plans:
        """After a search that found no feasible plan: on other trials, by each method in turn."""
        return search_with_privacy(_by_each_method, problem, rng).plans


def _replanning(search: Search, problem: Problem, rng: np.random.Generator) -> Front:
    evaluations = min(max(int(_REPLANNING_SHARE * problem.budget), _LEAST), problem.remaining)
    attempt = partial(search_or_best_so_far, problem, search, rng)
    solver = attrs.evolve(problem.scenario.solver, archive=min(problem.archive_size, _FEW_PLANS))
    part = attrs.evolve(problem.scenario, solver=solver)
    return solve_subproblem(problem, part, evaluations, rng, attempt)


def _by_each_method(problem: Problem, rng: np.random.Generator) -> Front:
    """The first feasible plans of this search, EMSSA or MOPSO; or else the nearest of each."""
    methods: list[Search] = [_search, partial(_found_by, Emssa()), partial(_found_by, Mopso())]
    found = []
    for method in methods:
        solver = attrs.evolve(problem.scenario.solver, seed=int(rng.integers(2**63)))
        evaluations = min(problem.remaining, max(int(_RETRY_SHARE * problem.budget), 1))
        part = attrs.evolve(problem.scenario, solver=solver)
        search = partial(search_or_best_so_far, problem, method, rng)
        found.append(solve_subproblem(problem, part, evaluations, rng, search))
        if found[-1].violation.min() <= 0 or not problem.remaining:
            break
    plans, costs, violation = zip(*found, strict=True)
    return Front(Plans.join(plans), np.concatenate(costs), np.concatenate(violation))


def _found_by(algorithm: Algorithm, problem: Problem, rng: np.random.Generator) -> Front:
    algorithm(problem, rng)
    if not (so_far := problem.record.so_far()):
        raise Stopped
    return Front(*so_far)


def _search(problem: Problem, rng: np.random.Generator) -> Front:
    if problem.scenario.base_stations.visits < problem.scenario.base_stations.count:
        return search_any_station(problem, rng, _search)
    return (SamplingSearch if problem.scenario.rays else GradientSearch)(problem, rng).run()
