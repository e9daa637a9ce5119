"""What the population algorithms share: a unit box to search, and a budget cut into iterations."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from uavcb.model.plan import Plans
from uavcb.numerics.arrays import Floats
from uavcb.solver.archive import Archive, Scores
from uavcb.solver.problem import Problem


class Box(Protocol):
    """The flat view of a problem."""

    n_variables: int
    population: int
    archive_size: int

    @property
    def remaining(self) -> int: ...

    def evaluate_unit(self, x: Floats) -> Scores: ...

    def started(self, x: Floats) -> Floats: ...


class BudgetedBox:
    """A box that may spend only so many of another's evaluations."""

    def __init__(self, box: Box, evaluations: int) -> None:
        self._box, self._kept_back = box, box.remaining - evaluations
        self.n_variables, self.population = box.n_variables, box.population
        self.archive_size = box.population

    @property
    def remaining(self) -> int:
        return self._box.remaining - self._kept_back

    def evaluate_unit(self, x: Floats) -> Scores:
        return self._box.evaluate_unit(x)

    def started(self, x: Floats) -> Floats:
        return x


def iterations(box: Box, cost: int) -> Iterator[float]:
    """t / T for t = 1..T, where T iterations of ``cost`` evaluations use up the budget.

    The last iteration may have fewer than ``cost`` left.
    """
    count = -(-box.remaining // cost)
    return (t / count for t in range(1, count + 1))


def evaluate(box: Box, archive: Archive, x: Floats) -> Scores:
    """Score as many rows as the budget allows, and offer them to the archive."""
    scores = box.evaluate_unit(x[: box.remaining])
    archive.add(scores)
    return scores


def uniform_start(box: Box, rng: np.random.Generator) -> Floats:
    return box.started(rng.random((box.population, box.n_variables)))


class BoxAlgorithm(ABC):
    """An algorithm that knows only the unit box."""

    @abstractmethod
    def search(self, box: Box, rng: np.random.Generator) -> Floats:
        """Spend the whole budget, and return the best points ``(point, variable)``."""

    def __call__(self, problem: Problem, rng: np.random.Generator) -> Plans:
        return problem.decode(self.search(problem, rng))
