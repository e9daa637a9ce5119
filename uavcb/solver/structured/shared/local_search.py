"""What both solvers' stochastic local searches share: climbers, their costs, and the front met."""

from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

from uavcb.numerics.arrays import Floats, Ints
from uavcb.solver.pareto import nondominated
from uavcb.solver.problem import Problem

T = TypeVar("T")


class LocalSearch(Generic[T]):
    """Several hill climbers, each of which holds one incumbent.

    There is one for each objective, and any others minimise the objectives' equal-weight sum.
    Costs are counted in *steps*: the least difference of each figure that matters.

    Args:
        others: What a step of another objective counts for, beside one of a climber's own.
    """

    def __init__(
        self, problem: Problem, rng: np.random.Generator, climbers: int, others: float
    ) -> None:
        self._problem, self._rng, self._metrics = problem, rng, problem.model.goal.objectives
        count = len(self._metrics)
        self._is_single = np.arange(climbers) < count
        self._weights = np.where(
            self._is_single[:, None], np.eye(climbers, count) + others, 1 / count
        )
        self._steps = np.full(count, np.inf)
        self._front_costs = np.empty((0, count))
        self._front_items: list[T] = []

    def _scale_to(self, best: Floats, costs: Floats) -> Floats:
        """Take the steps at the best costs, or at the largest where those are 0. Returns those."""
        values = np.where(best != 0, np.abs(best), np.abs(costs).max(axis=0))
        self._steps = np.array([m.step(v) for m, v in zip(self._metrics, values, strict=True)])
        return values

    def _archive(self, items: Sequence[T], costs: Floats) -> Ints:
        """Add feasible items ``(item, objective)`` to the front, and return those that stay."""
        both, held = np.concatenate([self._front_costs, costs]), len(self._front_items)
        kept = np.flatnonzero(nondominated(both)) if len(both) else np.arange(0)
        everything = [*self._front_items, *items]
        self._front_costs, self._front_items = both[kept], [everything[row] for row in kept]
        return kept[kept >= held] - held
