"""EMSSA, the enhanced multi-objective salp swarm of Li, Sun, Duan and Wu (Algorithms 1-4).

A seed gives the same front on every CPU. The chaotic maps double a last-bit difference at each
step, so they use only +, × and ÷, and every sort is stable.
"""

import math
from typing import Literal

import attrs
import numpy as np

from uavcb.model.plan import Plans
from uavcb.numerics.arrays import Bools, Floats, Ints
from uavcb.numerics.loops import lazy_kernel
from uavcb.numerics.portable_sin import taylor_sin
from uavcb.solver.archive import Archive, Grid, Neighbours
from uavcb.solver.encoding import Encoding
from uavcb.solver.metaheuristics.box import iterations
from uavcb.solver.metaheuristics.salps import move_chain, step_size
from uavcb.solver.problem import Problem
from uavcb.solver.repair import LEVY_ROUNDS

GAUSS_MEDIAN = math.sqrt(2) - 1
_EDGE = 1e-12


@attrs.frozen(kw_only=True)
class Emssa:
    """EMSSA. Switching an enhancement off puts back what the plain MSSA does.

    Attributes:
        start: Start from the Weierstrass function, not uniformly.
        chaos: Draw c2 and c3 from the sine and Gauss maps, not uniformly.
        discrete: Update sensors, receivers and order by Eqs. 23-25, not as random keys.
        levy: Part colliding UAVs by Lévy steps, not just count the plan as infeasible.
        archive: How crowding is measured.
    """

    start: bool = True
    chaos: bool = True
    discrete: bool = True
    levy: bool = True
    archive: Literal["neighbours", "grid"] = "neighbours"

    def __call__(self, problem: Problem, rng: np.random.Generator) -> Plans:
        """Algorithm 4."""
        encoding = problem.encoding
        crowding = Grid() if self.archive == "grid" else Neighbours()
        archive = Archive(problem.archive_size, crowding, rng)
        x = problem.started(self._first_population(encoding, problem.population, rng))
        head = encoding.n_continuous if self.discrete else encoding.collect.start
        shape = (problem.population // 2, head + encoding.n_variables - encoding.collect.start)
        chaos = Chaos(rng, shape)
        for elapsed in iterations(problem, problem.population):
            rounds = LEVY_ROUNDS if self.levy else 0
            scores = problem.evaluate_unit(x[: problem.remaining], levy_rounds=rounds)
            archive.add(scores)
            if not problem.remaining:
                break
            x, food, c1 = scores.x, archive.guides(1), step_size(elapsed)
            steps = chaos.next_steps() if self.chaos else rng.uniform(-1, 1, shape)
            move_chain(x, food, c1 * steps[:, :head], 0)
            move_chain(x, food, c1 * steps[:, head:], encoding.collect.start)
            if self.discrete:
                update_discrete(encoding, x, food, c1, rng)
        return problem.decode(archive.x)

    def _first_population(self, encoding: Encoding, count: int, rng: np.random.Generator) -> Floats:
        """Algorithm 1. Uniform keys are the uniform draws of Eqs. 18-20."""
        x = rng.random((count, encoding.n_variables))
        if self.start:
            x[:, encoding.continuous] = (weierstrass(x[:, encoding.continuous]) + 2) / 4
        if self.discrete:
            encoding.write_discrete(x, encoding.decode(x))
        return x


def weierstrass(x: Floats) -> Floats:
    """W(x) = Σ 0.5ⁿ cos(13ⁿ π x) for n = 0..10, which lies in (-2, 2)."""
    return sum((0.5**n * np.cos(13**n * math.pi * x) for n in range(11)), np.zeros_like(x))


@lazy_kernel(taylor_sin)
def _iterate_maps(c2: Floats, c3: Floats) -> bool:
    """One step of both, in place. Returns whether any stream is near 0 or 1."""
    stuck = False
    for n in range(len(c2)):
        sine, inverse = taylor_sin(math.pi * min(c2[n], 1 - c2[n])), 1 / c3[n]
        c2[n], c3[n] = sine, inverse - np.floor(inverse)
        stuck |= (min(sine, c3[n]) <= _EDGE) | (max(sine, c3[n]) >= 1 - _EDGE)
    return stuck


class Chaos:
    """Eq. 22: a sine map for c2 and a Gauss map for c3, one stream a leader and coordinate."""

    def __init__(self, rng: np.random.Generator, shape: tuple[int, int]) -> None:
        self._rng = rng
        self.c2 = self._reseeded(rng.random(shape))
        self.c3 = self._reseeded(rng.random(shape))

    def _reseeded(self, values: Floats) -> Floats:
        """With new streams for those that have reached 0 or 1, where a map sticks."""
        stuck = (values <= _EDGE) | (values >= 1 - _EDGE)
        values[stuck] = self._rng.uniform(_EDGE, 1 - _EDGE, stuck.sum())
        return values

    def next_steps(self) -> Floats:
        """±c2, positive where c3 is at least its median."""
        if _iterate_maps(self.c2.reshape(-1), self.c3.reshape(-1)):
            self.c2, self.c3 = self._reseeded(self.c2), self._reseeded(self.c3)
        return np.copysign(self.c2, self.c3 - GAUSS_MEDIAN)


def update_discrete(
    encoding: Encoding, x: Floats, food: Floats, c1: float, rng: np.random.Generator
) -> None:
    """Eqs. 23-25 on every salp, in place. ``food`` is one row."""
    count, rows = len(x), np.arange(len(x))
    copies_sensors, copies_receivers, crosses = rng.random((3, count, 1)) > c1
    keys = slice(encoding.n_continuous, encoding.receiver_keys.start)
    np.copyto(x[:, keys], food[:, keys], where=copies_sensors)
    spans = [(span.start, span.stop - span.start) for span in encoding.sensor_keys]
    starts, sizes = np.array(spans, dtype=np.intp).reshape(-1, 2).T
    first, second = starts + (rng.random((2, count, len(starts))) * sizes).astype(np.intp)
    column = rows[:, None]
    x[column, first], x[column, second] = x[column, second], x[column, first]

    drawn = rng.random((count, len(starts)))
    x[:, encoding.receiver_keys] = np.where(
        copies_receivers, food[:, encoding.receiver_keys], drawn
    )

    order = encoding.order(x)
    cuts = (rng.random((2, count, 1)) * order.shape[1]).astype(np.intp)
    places = np.arange(order.shape[1])
    segment = crosses & (places >= cuts.min(axis=0)) & (places <= cuts.max(axis=0))
    encoding.write_order(x, partially_mapped(encoding.order(food)[0], order, segment))


def partially_mapped(donor: Ints, orders: Ints, segment: Bools) -> Ints:
    """PMX: each order takes the donor's stations on its ``segment`` and mends the rest.

    A station that the segment now holds is replaced by the one it displaced, repeatedly.
    """
    rows = np.arange(len(orders))[:, None]
    replacement = np.empty_like(orders)
    replacement[:, donor] = np.where(segment, orders, donor)
    # Squaring the map follows every chain to its end in log2(stations) steps.
    for _ in range(orders.shape[1].bit_length()):
        replacement = replacement[rows, replacement]
    return np.where(segment, donor, replacement[rows, orders])
