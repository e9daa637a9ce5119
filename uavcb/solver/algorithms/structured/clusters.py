"""Designing one cluster's uplink: its receiver, its sensors and their weights."""

from typing import NamedTuple

import moocore
import numpy as np

from uavcb.mission.arrays import Arrays, radiate
from uavcb.mission.evaluator import CHUNK_ELEMENTS
from uavcb.mission.links import leakage_db, target_budget
from uavcb.mission.plan import Plan
from uavcb.physics.units import Floats, Ints
from uavcb.solver.algorithms.structured.cost import (
    DESPERATE_PRICES,
    PRICES,
    Terms,
    array_cost,
    seconds_per_log_gain,
    softness_steps,
)
from uavcb.solver.algorithms.structured.descent import descend
from uavcb.solver.algorithms.structured.effort import Allowance
from uavcb.solver.repair import peak_one

_PRICES = np.array([0, *PRICES, DESPERATE_PRICES[1]])
_ELITES = 4
_SWAP_ROUNDS = 6


class Uplinks(NamedTuple):
    """Designs for one cluster, one a row, with their figures."""

    receivers: Ints
    sensors: Ints
    weights: Floats
    uplink_s: Floats
    broadcast_s: Floats
    leakage_db: Floats
    """0 where there is no eavesdropper."""
    worth_s: Floats

    def take(self, rows: Ints) -> "Uplinks":
        return Uplinks._make(column[rows] for column in self)

    def plus(self, *others: "Uplinks") -> "Uplinks":
        return Uplinks._make(map(np.concatenate, zip(self, *others, strict=True)))

    def front(self) -> "Uplinks":
        figures = np.column_stack([self.uplink_s, self.broadcast_s, self.leakage_db])
        return self.take(np.flatnonzero(moocore.is_nondominated(figures)))


class ClusterSearch:
    """Screens subsets and receivers, swaps sensors in the best, and polishes their weights."""

    def __init__(self, allowance: Allowance, index: int, rng: np.random.Generator) -> None:
        self._allowance, self._index, self._rng = allowance, index, rng
        self._evaluator = allowance.problem.evaluator
        self._scenario = allowance.problem.scenario
        self._cluster = self._scenario.clusters[index]
        self._prices = _PRICES if self._scenario.eavesdroppers else _PRICES[:1]

    def run(self, hover: Plan) -> Uplinks:
        """The non-dominated designs. They start from the hover plan's, so none is worse."""
        index, allowance = self._index, self._allowance
        pool = self._score(
            hover.receivers[index, None],
            hover.sensors[index][None],
            hover.sensor_weights[index][None],
        )
        if count := min(int(0.25 * allowance.arrays), 200_000):
            pool = pool.plus(self._score(*self._draw(count)))
        for share in (0.45, 1.0):
            part = allowance.split(share)
            self._allowance = part
            for remaining in range(_SWAP_ROUNDS, 0, -1):
                if count := min(int(0.5 * part.arrays / (remaining + 1)), 50_000):
                    pool = pool.plus(self._score(*self._swaps(self._elites(pool)[0], count)))
            pool = self._polished(pool)
            allowance.absorb(part)
        return pool.front()

    def _arrays(self, receivers: Ints, sensors: Ints, weights: Floats) -> Arrays:
        return Arrays(
            np.ascontiguousarray(self._cluster.positions_m[sensors].T),
            np.ascontiguousarray(weights.T),
            self._scenario.swarm.positions_m[receivers].T,
            self._scenario.wave(aloft=False),
        )

    @np.errstate(all="ignore")
    def _score(self, receivers: Ints, sensors: Ints, weights: Floats) -> Uplinks:
        scenario, step = self._scenario, max(1, CHUNK_ELEMENTS // self._cluster.select)
        parts = []
        for first in range(0, len(receivers), step):
            rows = slice(first, first + step)
            design = receivers[rows], sensors[rows], weights[rows]
            self._allowance.spend(len(design[0]))
            radiation = radiate(scenario, self._arrays(*design))
            budget = target_budget(scenario, self._evaluator.radios.only(self._index), radiation)
            parts.append(
                Uplinks(
                    *design,
                    np.nan_to_num(budget.time_s, nan=1e300, posinf=1e300),
                    self._cluster.data_bits * self._evaluator.broadcast_s_per_bit[design[0]],
                    np.nan_to_num(leakage_db(scenario, radiation.overheard)),
                    seconds_per_log_gain(budget),
                )
            )
        return parts[0].plus(*parts[1:])

    def _draw(self, count: int) -> tuple[Ints, Ints, Floats]:
        """Designs at full weight. Half use the most central receiver."""
        cluster, rng = self._cluster, self._rng
        central = self._evaluator.broadcast_s_per_bit.argsort(kind="stable")
        receivers = central[(len(central) * rng.uniform(-1, 1, count).clip(0) ** 2).astype(np.intp)]
        step = max(1, 500_000 // cluster.count)
        sensors = np.concatenate(
            [self._subsets(min(step, count - n)) for n in range(0, count, step)]
        )
        designs = np.unique(np.column_stack([receivers, np.sort(sensors)]), axis=0)
        return designs[:, 0], designs[:, 1:], np.ones((len(designs), cluster.select))

    def _subsets(self, count: int) -> Ints:
        """From compact to random: the sensors nearest to one, by a stretched, noisy measure.

        A compact array has wide nulls, a thin one wide nulls along its line, and one near the swarm
        a short link.
        """
        cluster, rng = self._cluster, self._rng
        east_m, north_m = cluster.positions_m[:, :2].T
        seeds = rng.integers(cluster.count, size=(count, 1))
        east_m, north_m = east_m - east_m[seeds], north_m - north_m[seeds]
        angle = rng.uniform(0, np.pi, (count, 1))
        if listeners := self._scenario.eavesdroppers:
            rays_m = np.array([e.position for e in listeners]) - cluster.positions_m.mean(axis=0)
            angle[::2, 0] = rng.choice(np.arctan2(rays_m[:, 1], rays_m[:, 0]), len(angle[::2]))
        cos, sin = np.cos(angle), np.sin(angle)
        along_m = (east_m * cos + north_m * sin) * rng.random((count, 1)) ** 2
        distance_m = np.hypot(along_m, north_m * cos - east_m * sin)
        noise_m = (distance_m.max(axis=1, keepdims=True) + 1) * 10 ** rng.uniform(
            -1.5, 0.7, (count, 1)
        )
        keys = distance_m + noise_m * rng.random(distance_m.shape)
        return np.asarray(keys.argpartition(cluster.select - 1, axis=1)[:, : cluster.select])

    def _elites(self, pool: Uplinks) -> tuple[Uplinks, Floats]:
        """The best few distinct subsets at each price, and that price for each."""
        seconds = pool.uplink_s + pool.broadcast_s
        worth_s = np.nan_to_num(pool.worth_s[seconds.argmin()])
        rows: list[int] = []
        prices: list[float] = []
        for price in self._prices:
            best: dict[tuple[int, ...], int] = {}
            for row in (seconds + price * worth_s * pool.leakage_db).argsort(kind="stable")[:200]:
                best.setdefault((pool.receivers[row], *sorted(pool.sensors[row].tolist())), row)
                if len(best) == _ELITES:
                    break
            rows += best.values()
            prices += [price] * len(best)
        return pool.take(np.array(rows)), np.array(prices)

    def _swaps(self, elites: Uplinks, count: int) -> tuple[Ints, Ints, Floats]:
        """Elites with one sensor exchanged, more often a quiet one; or with another receiver."""
        rng, cluster = self._rng, self._cluster
        receivers, sensors, weights, *_ = elites.take(
            rng.integers(len(elites.receivers), size=count)
        )
        rows = np.arange(count)
        slot = (weights * rng.random(weights.shape) + 0.05 * rng.random(weights.shape)).argmin(
            axis=1
        )
        newcomer = rng.integers(cluster.count, size=count)
        fresh = (sensors != newcomer[:, None]).all(axis=1)
        sensors[rows[fresh], slot[fresh]] = newcomer[fresh]
        weights[rows, slot] = np.where(fresh, 1, rng.random(count))
        moved = ~fresh & (rng.random(count) < 0.5)
        receivers[moved] = rng.integers(self._scenario.swarm.count, size=moved.sum())
        return receivers, sensors, peak_one(weights)

    def _polished(self, pool: Uplinks) -> Uplinks:
        """The pool, and its elites with weights descended at their prices."""
        elites, prices = self._elites(pool)
        allowance, steps = self._allowance, softness_steps(self._scenario)
        calls = min(40, (allowance.rounds(len(prices)) - 1) // len(steps))
        if calls < 2 or self._cluster.select == 1:
            return pool
        arrays = self._arrays(*elites[:3])
        weights = arrays.weights
        for softness in steps:

            def cost(x: Floats, softness: float = softness) -> tuple[Floats, Floats]:
                allowance.spend(len(prices))
                terms = Terms(prices, softness)
                value, gradient = array_cost(self._scenario, arrays._replace(weights=x), terms)
                return value, gradient[3]

            weights, _ = descend(cost, weights, np.zeros(1), np.ones(1), calls, reach=0.5)
        return pool.plus(self._score(elites.receivers, elites.sensors, peak_one(weights.T)))
