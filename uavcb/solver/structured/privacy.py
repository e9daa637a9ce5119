"""Searching for the fastest private plan, after a search for a goal that may not lead to it."""

from functools import partial

import attrs
import numpy as np

from uavcb.model.metrics.mission import TIME_S
from uavcb.model.privacy import (
    EXPOSURE_FIGURES,
    exposure_metric,
    is_private,
    needs_private_search,
    private_goal,
)
from uavcb.scenario.schema import Goal
from uavcb.solver.pareto import protected
from uavcb.solver.problem import Problem
from uavcb.solver.structured.any_station import Search, search_or_best_so_far
from uavcb.solver.structured.shared.assembly import Front
from uavcb.solver.subproblems import solve_subproblem

_HELD_SHARE = 0.4
"""Of the budget, if no objective is a figure of exposure. Otherwise it gets what is left over."""
_CONSTRAINED_SHARE = 0.6
"""Of what is then left, if a search for the least exposed plan may have to follow."""


def search_with_privacy(search: Search, problem: Problem, rng: np.random.Generator) -> Front:
    """The front of the scenario's goal. The run's record gets the plans found for privacy."""
    scenario = problem.scenario
    if not needs_private_search(scenario):
        return search(problem, rng)
    blind = EXPOSURE_FIGURES.isdisjoint(problem.objectives)
    with problem.reserving(_HELD_SHARE if blind else 0):
        found = search_or_best_so_far(problem, search, rng, problem)
    if found.violation.min() > 0 or not problem.remaining or _has_its_choice(problem, found):
        return found
    constraints, exposure = scenario.goal.constraints, exposure_metric(scenario).name
    may_follow = exposure not in problem.objectives and problem.record.private.fastest_s == np.inf
    share = _CONSTRAINED_SHARE if may_follow else 1
    if not _search_for(private_goal(scenario), share, problem, rng, search) and may_follow:
        goal = Goal(objectives=(exposure, TIME_S.name), constraints=constraints)
        _search_for(goal, 1, problem, rng, search)
    return found


def _has_its_choice(problem: Problem, found: Front) -> bool:
    """Whether the fastest plan is private; or any is, if time is no objective."""
    if TIME_S.name not in problem.objectives:
        return bool(problem.record.private.fastest_s < np.inf)
    fastest = found.costs[:, problem.objectives.index(TIME_S.name)].argmin(0, keepdims=True)
    scores = problem.evaluate(found.plans.take(fastest))
    return bool(is_private(scores.figures, problem.scenario)[0])


def _search_for(
    goal: Goal, share: float, problem: Problem, rng: np.random.Generator, search: Search
) -> bool:
    """Nominate the best plans for another goal, and say whether any is feasible."""
    if not (evaluations := int(share * problem.remaining)):
        return False
    scenario = attrs.evolve(problem.scenario, goal=goal)
    found = solve_subproblem(
        problem, scenario, evaluations, rng, partial(search_or_best_so_far, problem, search, rng)
    )
    problem.record.private.nominate(found.plans.take(protected(np.nan_to_num(found.costs))))
    return bool(found.violation.min() <= 0)
