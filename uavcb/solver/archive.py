"""The archive of non-dominated points, and the two ways to measure its crowding."""

from typing import Protocol

import attrs
import numpy as np

from uavcb.numerics.arrays import Bools, Floats, Ints
from uavcb.solver.pareto import nondominated, protected


def roulette(rng: np.random.Generator, weights: Floats, count: int) -> Ints:
    """``count`` indices, each drawn in proportion to its weight."""
    edges = weights.cumsum()
    drawn: Ints = edges[:-1].searchsorted(rng.random(count) * edges[-1], side="right")
    return drawn


class Crowding(Protocol):
    """Chooses among the members of a front ``(member, objective)``."""

    def guides(self, rng: np.random.Generator, front: Floats, count: int) -> Ints:
        """Members to follow, more often from sparse parts."""

    def surplus(self, rng: np.random.Generator, front: Floats, spare: Ints, count: int) -> Ints:
        """``count`` of the ``spare`` members to drop, more often from crowded parts."""


class Neighbours:
    """Mirjalili's count of the members within a twentieth of the range on every objective."""

    @staticmethod
    def counts(front: Floats) -> Floats:
        near = np.ones((len(front), len(front)), dtype=bool)
        for values, radius in zip(front.T, (front.max(0) - front.min(0)) / 20, strict=True):
            near &= np.abs(values[:, None] - values) < radius
        counts: Floats = np.maximum(near.sum(axis=1), 1.0)
        return counts

    def guides(self, rng: np.random.Generator, front: Floats, count: int) -> Ints:
        return roulette(rng, 1 / self.counts(front), count)

    def surplus(self, rng: np.random.Generator, front: Floats, spare: Ints, count: int) -> Ints:
        # The first to arrive in an exponential race is a roulette without replacement.
        arrival = rng.standard_exponential(len(spare)) / self.counts(front)[spare]
        return spare[arrival.argsort(kind="stable")[:count]]


@attrs.frozen
class Grid:
    """An adaptive grid of hypercubes. The defaults are Coello's.

    Attributes:
        divisions: Intervals on each objective.
        margin: The share by which the range is widened at both ends.
        guide_power: A cell of n members leads in proportion to n to this power.
        drop_power: The same for losing a member; None always takes the fullest cell.
    """

    divisions: int = 30
    margin: float = 1 / 58
    guide_power: float = -1.0
    drop_power: float | None = None

    def _cells(self, front: Floats) -> Ints:
        span = np.ptp(front, axis=0)
        share = ((front - front.min(axis=0)) / np.where(span > 0, span, 1) + self.margin) / (
            1 + 2 * self.margin
        )
        index = (share * self.divisions).astype(np.intp)
        return np.unique(index @ self.divisions ** np.arange(front.shape[1]), return_inverse=True)[
            1
        ]

    def guides(self, rng: np.random.Generator, front: Floats, count: int) -> Ints:
        cells = self._cells(front)
        # Drawing a cell and then one of its members gives each member the cell's weight over n.
        return roulette(
            rng, np.bincount(cells)[cells].astype(float) ** (self.guide_power - 1), count
        )

    def surplus(self, rng: np.random.Generator, front: Floats, spare: Ints, count: int) -> Ints:
        cells = self._cells(front)
        members = np.bincount(cells).astype(float)
        cells, left = cells[spare], np.ones(len(spare), dtype=bool)
        for _ in range(count):
            crowd = members[cells] * left
            if self.drop_power is None:
                weights = 1.0 * (crowd == crowd.max())
            else:
                weights = crowd**self.drop_power / np.bincount(cells, left)[cells].clip(1)
            dropped = roulette(rng, weights, 1)[0]
            left[dropped] = False
            members[cells[dropped]] -= 1
        return spare[~left]


def survivors(
    objectives: Floats,
    violation: Floats,
    capacity: int,
    crowding: Crowding,
    rng: np.random.Generator,
    passing: Bools | None = None,
) -> Ints:
    """The rows that an archive keeps, in rising order.

    These are the feasible, non-dominated ones without duplicates, thinned to ``capacity`` but never
    losing those :func:`protected`. With none feasible, it is the one that violates least.
    """
    # moocore takes NaN in silence, so only finite rows may reach it.
    rows: Ints = np.flatnonzero((violation <= 0) & np.isfinite(objectives).all(axis=1))
    if not len(rows):
        return np.array([violation.argmin()])
    rows = rows.compress(nondominated(objectives[rows]))
    if len(rows) <= capacity:
        return rows
    front = objectives[rows]
    spare = np.ones(len(rows), dtype=bool)
    spare[protected(front, None if passing is None else passing[rows])[:capacity]] = False
    dropped = crowding.surplus(rng, front, spare.nonzero()[0], len(rows) - capacity)
    return np.delete(rows, dropped)


@attrs.frozen(eq=False)
class Scores:
    """Points of the unit box after repair ``(point, variable)``, with their scores."""

    x: Floats
    objectives: Floats
    """``(point, objective)``, all minimised."""
    violation: Floats
    """``(point,)``, 0 for a feasible point."""


class Archive:
    """The best points so far. While none is feasible it holds the one that violates least."""

    def __init__(self, capacity: int, crowding: Crowding, rng: np.random.Generator) -> None:
        self._capacity, self._crowding, self._rng = capacity, crowding, rng
        self._rows: list[Floats] = []
        self._violation = np.empty(0)
        self.objectives: Floats = np.empty(0)

    @property
    def x(self) -> Floats:
        """The members, ``(member, variable)``."""
        return np.array(self._rows)

    def add(self, scores: Scores) -> None:
        held = len(self._rows)
        objectives = (
            np.concatenate([self.objectives, scores.objectives]) if held else scores.objectives
        )
        violation = np.concatenate([self._violation, scores.violation])
        kept = survivors(objectives, violation, self._capacity, self._crowding, self._rng)
        self._rows = [
            self._rows[row] if row < held else scores.x[row - held].copy() for row in kept.tolist()
        ]
        self.objectives, self._violation = objectives[kept], violation[kept]

    def guides(self, count: int) -> Floats:
        """``(count, variable)``: members to follow, each drawn on its own."""
        if len(self._rows) == 1:
            return np.tile(self._rows[0], (count, 1))
        rows = self._crowding.guides(self._rng, self.objectives, count)
        return np.array([self._rows[row] for row in rows])
