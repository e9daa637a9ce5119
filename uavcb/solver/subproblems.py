"""Searching a smaller problem as a part of a run."""

from collections.abc import Callable
from typing import TypeVar

import attrs
import numpy as np

from uavcb.model.plan import Plans
from uavcb.scenario.schema import Scenario
from uavcb.solver.problem import Problem, Progress

T = TypeVar("T")


def solve_subproblem(
    problem: Problem,
    scenario: Scenario,
    evaluations: int,
    rng: np.random.Generator,
    search: Callable[[Problem], T],
    widened: Callable[[Plans], Plans] = lambda plans: plans,
    start: Plans | None = None,
) -> T:
    """Search it on a share of the budget. The run is charged, and keeps its best plans.

    ``start`` stands in for the run's, where that has other shapes.
    """
    solver, charged = attrs.evolve(scenario.solver, evaluations=evaluations), 0

    def charge(progress: Progress) -> None:
        nonlocal charged
        more, charged = progress.evaluations - charged, progress.evaluations
        try:
            problem.spend(more)
        finally:  # so that the part does not take the end of the run for that of its own budget
            part.cancelled, part.timed_out = problem.cancelled, problem.timed_out

    part = Problem(attrs.evolve(scenario, solver=solver), rng, charge, start or problem.start)
    if not problem.may_null:
        part.disable_nulling()
    try:
        return search(part)
    finally:
        problem.record.absorb(part.record, widened, problem.evaluations)
