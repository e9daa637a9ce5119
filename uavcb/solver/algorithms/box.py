"""What the population algorithms share: a unit box to search, and a budget cut into iterations."""

from collections.abc import Iterator
from typing import Protocol

from uavcb.physics.units import Floats
from uavcb.solver.archive import Scores


class Box(Protocol):
    """The flat view of a problem."""

    n_variables: int
    population: int
    archive_size: int

    @property
    def remaining(self) -> int: ...

    def evaluate_unit(self, x: Floats) -> Scores: ...


def iterations(box: Box, cost: int) -> Iterator[float]:
    """t / T for t = 1..T, where T iterations of ``cost`` evaluations use up the budget.

    The last iteration may have fewer than ``cost`` left.
    """
    count = -(-box.remaining // cost)
    return (t / count for t in range(1, count + 1))
