"""Fitting the search to a time limit.

It plans its stages by the budget, and has few whole plans until the last. So if time is short it
runs on a small budget, and then again on what the clock allows.
"""

import time
from functools import partial

import numpy as np

from uavcb.solver.problem import Problem
from uavcb.solver.structured.any_station import Search, best_of, search_or_best_so_far
from uavcb.solver.structured.shared.assembly import Front
from uavcb.solver.subproblems import solve_subproblem

_FIRST_EVALUATIONS = 40
_MOST_GROWTH = 5.0
_SAFETY = 0.75


def search_within_time_limit(problem: Problem, rng: np.random.Generator, search: Search) -> Front:
    evaluations, found = min(_FIRST_EVALUATIONS, problem.remaining), []
    while True:
        began_s, whole = time.perf_counter(), evaluations >= problem.remaining
        attempt = partial(search_or_best_so_far, problem, search, rng)
        found.append(solve_subproblem(problem, problem.scenario, evaluations, rng, attempt))
        if whole or not problem.remaining:
            return best_of(found)
        # A first round is mostly fixed costs, so the next may well take less than it seems to.
        growth = _SAFETY * problem.seconds_left / (time.perf_counter() - began_s)
        growth = growth if growth < _MOST_GROWTH else min(growth / 3, 4 * _MOST_GROWTH)
        evaluations = int(np.clip(growth * evaluations, 1, problem.remaining))
