"""Fitting the search to a time limit.

It plans its stages by the budget, and has few whole plans until the last. So if time is short it
runs on a small budget, and then again on what the clock allows.
"""

import time
from functools import partial

import numpy as np

from uavcb.solver.algorithms.structured.any_station import Search, best_of, so_far_if_spent
from uavcb.solver.algorithms.structured.assembly import Found
from uavcb.solver.parts import as_part
from uavcb.solver.problem import Problem

_FIRST_EVALUATIONS, _MOST_GROWTH, _SAFETY = 40, 5.0, 0.75


def in_time(problem: Problem, rng: np.random.Generator, search: Search) -> Found:
    evaluations, found = min(_FIRST_EVALUATIONS, problem.remaining), []
    while True:
        began_s, whole = time.perf_counter(), evaluations >= problem.remaining
        own = partial(so_far_if_spent, problem, search, rng)
        found.append(as_part(problem, problem.scenario, evaluations, rng, own))
        if whole or not problem.remaining:
            return best_of(found)
        # A first round is mostly fixed costs, so the next may well take less than it seems to.
        growth = _SAFETY * problem.seconds_left / (time.perf_counter() - began_s)
        growth = growth if growth < _MOST_GROWTH else min(growth / 3, 4 * _MOST_GROWTH)
        evaluations = int(np.clip(growth * evaluations, 1, problem.remaining))
