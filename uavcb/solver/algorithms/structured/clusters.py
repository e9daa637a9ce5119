"""Designing one cluster's uplink: its receiver, its sensors and their weights."""

import math
from typing import NamedTuple

import numpy as np

from uavcb.model.evaluator import CHUNK_ELEMENTS
from uavcb.model.links.arrays import Arrays
from uavcb.model.links.radios import LinkFigures
from uavcb.model.plan import Plan, collecting_m
from uavcb.model.seams import Model
from uavcb.physics.rows import peak_one
from uavcb.physics.units import Bools, Floats, Ints
from uavcb.scenario.schema import Cluster
from uavcb.solver.algorithms.structured.aims import Aims, power_share
from uavcb.solver.algorithms.structured.cost import (
    DESPERATE_PRICES,
    PRICES,
    Terms,
    array_cost,
    softness_steps,
)
from uavcb.solver.algorithms.structured.descent import descend
from uavcb.solver.algorithms.structured.effort import Allowance
from uavcb.solver.encoding import may_be_direct
from uavcb.solver.pareto import nondominated
from uavcb.solver.power_range import sendable_weights

_PRICES = np.array([0, *PRICES, DESPERATE_PRICES[1]])
_WORST_LINK_PRICE = PRICES[-1]
"""For the designs that are best on a figure of the worst link."""
_SCREENED_SHARE, _MOST_SCREENED = 0.25, 200_000
_DIRECT_SHARE = 0.3
_PASSES = (0.45, 1.0)
"""Each pass swaps and then polishes, for this share of what is left."""
_SWAP_ROUNDS, _SWAPPED_SHARE = 6, 0.5
_LEAST_SWAPPED, _MOST_SWAPPED = 150, 50_000
_ELITES, _ELITES_SOUGHT_AMONG = 4, 200
_LOUD_SWAP_CHANCE = 0.05
"""About how often a swap takes a sensor out whatever its weight."""
_NOISE_DECADES = (-1.5, 0.7)
"""Of a subset's random part, against the cluster's size: from compact to random."""
_DEAD_S = 1e12
_KEYS_AT_ONCE = 500_000
_MOST_CALLS, _WEIGHT_REACH = 40, 0.5

Designs = tuple[Ints, Ints, Floats]
"""Receivers, sensors and weights, a design a row."""


class Uplinks(NamedTuple):
    """Designs for one cluster, one a row, with their figures."""

    receivers: Ints
    sensors: Ints
    weights: Floats
    direct: Bools
    broadcast_s: Floats
    settings: Floats
    """``(design, 3)`` of a plan's ``SETTINGS``; the paper's side has no columns."""
    links: LinkFigures

    def take(self, rows: Ints) -> "Uplinks":
        return Uplinks._make([*(column[rows] for column in self[:-1]), self.links.take(rows)])

    def plus(self, *others: "Uplinks") -> "Uplinks":
        *columns, links = zip(self, *others, strict=True)
        return Uplinks._make([*map(np.concatenate, columns), LinkFigures.join(links)])

    def costs(self, aims: Aims) -> Floats:
        """``(design, column)``: the uplink's time, the broadcast's, and the goal's columns."""
        links, columns = self.links, aims.columns
        # A link that carries nothing ranks by what it lacks.
        time_s = np.where(links.lack_db > 0, _DEAD_S * (1 + links.lack_db), links.time_s)
        costs = np.column_stack([time_s, self.broadcast_s, *(c.of(links) for c in columns)])
        return np.asarray(np.nan_to_num(costs, nan=1e100, posinf=1e100))

    def capped(self, model: Model, cluster: int, cap_w: float) -> "Uplinks":
        share = power_share(self.links, cap_w)
        return self._replace(
            weights=self.weights * np.sqrt(share)[:, None],
            links=model.links.radios.only(cluster).turned_down(self.links, share),
        )


def likely_subsets(
    cluster: Cluster, listeners_m: Floats | None, count: int, rng: np.random.Generator
) -> Ints:
    """From compact to random: the sensors nearest to one, by a stretched, noisy measure.

    A compact array has wide nulls, a thin one wide nulls along its line, and one near the swarm
    a short link.
    """
    east_m, north_m = cluster.positions_m[:, :2].T
    seeds = rng.integers(cluster.count, size=(count, 1))
    east_m, north_m = east_m - east_m[seeds], north_m - north_m[seeds]
    angle = rng.uniform(0, np.pi, (count, 1))
    if listeners_m is not None:
        rays_m = listeners_m - cluster.positions_m.mean(axis=0)
        angle[::2, 0] = rng.choice(np.arctan2(rays_m[:, 1], rays_m[:, 0]), len(angle[::2]))
    cos, sin = np.cos(angle), np.sin(angle)
    along_m = (east_m * cos + north_m * sin) * rng.random((count, 1)) ** 2
    distance_m = np.hypot(along_m, north_m * cos - east_m * sin)
    size_m = distance_m.max(axis=1, keepdims=True) + 1
    noise_m = size_m * 10 ** rng.uniform(*_NOISE_DECADES, (count, 1))
    keys = distance_m + noise_m * rng.random(distance_m.shape)
    return np.asarray(keys.argpartition(cluster.select - 1, axis=1)[:, : cluster.select])


class ClusterSearch:
    """Screens subsets and receivers, swaps sensors in the best, and polishes their weights."""

    def __init__(
        self, allowance: Allowance, aims: Aims, hover: Plan, index: int, rng: np.random.Generator
    ):
        self._allowance, self._aims, self._index, self._rng = allowance, aims, index, rng
        self._model, self._scenario = allowance.problem.model, allowance.problem.scenario
        self._cluster, self._hover = self._scenario.clusters[index], hover
        self._start_m = collecting_m(self._scenario.swarm, hover)
        everyone, bits = np.arange(len(self._start_m))[None], np.array(self._cluster.data_bits)
        self._broadcast_s = self._model.links.broadcasts(self._start_m, everyone, bits).time_s[:, 0]

    def run(self) -> Uplinks:
        """The non-dominated designs. They start from the hover plan's, so none is worse."""
        index, allowance, hover = self._index, self._allowance, self._hover
        pool = self._score(
            hover.receivers[index, None],
            hover.sensors[index][None],
            hover.sensor_weights[index][None],
        )
        if count := min(int(_SCREENED_SHARE * allowance.arrays), _MOST_SCREENED):
            pool = pool.plus(self._score(*self._draw(count)))
        direct = []
        if may_be_direct(self._scenario):
            self._allowance = allowance.split(_DIRECT_SHARE)
            direct = self._direct_designs()
            allowance.absorb(self._allowance)
        for share in _PASSES:
            part = self._allowance = allowance.split(share)
            pool = self._polished(self._swapped(pool))
            allowance.absorb(part)
        pool = pool.plus(*direct)
        return pool.take(np.flatnonzero(nondominated(self._as_flown(pool).costs(self._aims))))

    def _direct_designs(self) -> list[Uplinks]:
        """Uplinks that every UAV decodes. Few or close sensors make a beam wide enough for that."""
        cluster, rng = self._cluster, self._rng
        if (count := min(int(self._allowance.arrays) // 2, _MOST_SWAPPED)) < 1:
            return []
        receivers, sensors, weights = self._draw(count)
        senders = np.ceil(cluster.select ** rng.uniform(-0.2, 1.2, (len(sensors), 1)))
        weights = np.where(rng.random(weights.shape).argsort(axis=1) < senders, 1.0, 0.0)
        found = self._score(receivers, sensors, weights, direct=True)
        for _ in range(_SWAP_ROUNDS):
            if swapped := count // (_SWAP_ROUNDS + 1):
                designs = self._swaps(self._elites(found)[0], swapped)
                found = found.plus(self._score(*designs, direct=True))
        return [found]

    def _as_flown(self, pool: Uplinks) -> Uplinks:
        cap_w = self._aims.cap_w
        return pool if cap_w == np.inf else pool.capped(self._model, self._index, cap_w)

    def _arrays(self, receivers: Ints, sensors: Ints, weights: Floats) -> Arrays:
        return Arrays(
            np.ascontiguousarray(self._cluster.positions_m[sensors].T),
            np.ascontiguousarray(weights.T),
            self._start_m[receivers].T,
            aloft=False,
        )

    @np.errstate(all="ignore")
    def _score(
        self, receivers: Ints, sensors: Ints, weights: Floats, *, direct: bool = False
    ) -> Uplinks:
        links, step = self._model.links, max(1, CHUNK_ELEMENTS // self._cluster.select)
        parts, weights = [], sendable_weights(links, self._index, weights)
        for first in range(0, len(receivers), step):
            rows = slice(first, first + step)
            design = receivers[rows], sensors[rows], weights[rows]
            self._allowance.spend(len(design[0]))
            flags = np.full(len(design[0]), direct)
            arrays = self._arrays(*design).heard_by(self._start_m.T[:, :, None], flags)
            broadcast_s = np.where(direct, 0, self._broadcast_s[design[0]])
            figures = links.score(arrays, self._index)
            parts.append(Uplinks(*design, flags, broadcast_s, design[2][:, :0], figures))
        return parts[0].plus(*parts[1:])

    def _draw(self, count: int) -> Designs:
        """Designs at full weight. Half use the most central receiver."""
        cluster, rng = self._cluster, self._rng
        central = self._broadcast_s.argsort(kind="stable")
        receivers = central[(len(central) * rng.uniform(-1, 1, count).clip(0) ** 2).astype(np.intp)]
        step = max(1, _KEYS_AT_ONCE // cluster.count)
        sensors = np.concatenate(
            [self._subsets(min(step, count - n)) for n in range(0, count, step)]
        )
        designs = np.unique(np.column_stack([receivers, np.sort(sensors)]), axis=0)
        return designs[:, 0], designs[:, 1:], np.ones((len(designs), cluster.select))

    def _subsets(self, count: int) -> Ints:
        listeners_m = self._model.links.listeners_m if self._aims.quiet else None
        return likely_subsets(self._cluster, listeners_m, count, self._rng)

    @np.errstate(all="ignore")
    def _elites(self, pool: Uplinks) -> tuple[Uplinks, Floats]:
        """The best few distinct subsets at each price and on each worst link, and their prices."""
        flown = self._as_flown(pool)
        seconds, links = flown.costs(self._aims)[:, :2].sum(axis=1), flown.links
        rankings = [(0.0, seconds)]
        if self._aims.quiet:
            radios = self._model.links.radios.only(self._index)
            worth_s = np.nan_to_num(radios.worth_s(links.take(seconds.argmin())))
            rankings = [(p, seconds + p * worth_s * links.leakage_db) for p in _PRICES]
        rankings += [
            (_WORST_LINK_PRICE * self._aims.quiet, column.metric.sign * column.across.of(links))
            for column in self._aims.columns
            if column.combine is np.maximum
        ]
        rows: list[int] = []
        prices: list[float] = []
        for price, cost in rankings:
            best: dict[tuple[int, ...], int] = {}
            for row in cost.argsort(kind="stable")[:_ELITES_SOUGHT_AMONG]:
                best.setdefault((pool.receivers[row], *sorted(pool.sensors[row].tolist())), row)
                if len(best) == _ELITES:
                    break
            rows += best.values()
            prices += [price] * len(best)
        return pool.take(np.array(rows)), np.array(prices)

    def _swapped(self, pool: Uplinks) -> Uplinks:
        """The pool, after rounds of swaps in its elites."""
        # A small cluster has few designs, and leaves its share to the refining.
        designs = math.comb(self._cluster.count, self._cluster.select) * self._scenario.swarm.count
        for remaining in range(_SWAP_ROUNDS, 0, -1):
            affordable = int(_SWAPPED_SHARE * self._allowance.arrays / (remaining + 1))
            if (count := min(affordable, max(designs, _LEAST_SWAPPED), _MOST_SWAPPED)) > 0:
                pool = pool.plus(self._score(*self._swaps(self._elites(pool)[0], count)))
        return pool

    def _swaps(self, elites: Uplinks, count: int) -> Designs:
        """Elites with one sensor exchanged, more often a quiet one; or with another receiver."""
        rng, rows = self._rng, np.arange(count)
        picks = rng.integers(len(elites.receivers), size=count)
        receivers, sensors, weights = elites.take(picks)[:3]
        luck = rng.random((2, *weights.shape))
        slot = (weights * luck[0] + _LOUD_SWAP_CHANCE * luck[1]).argmin(axis=1)
        newcomer = rng.integers(self._cluster.count, size=count)
        fresh = (sensors != newcomer[:, None]).all(axis=1)
        sensors[rows[fresh], slot[fresh]] = newcomer[fresh]
        weights[rows, slot] = np.where(fresh, 1, rng.random(count))
        moved = ~fresh & (rng.random(count) < 0.5)
        receivers[moved] = rng.integers(self._scenario.swarm.count, size=moved.sum())
        return receivers, sensors, peak_one(weights)

    def _polished(self, pool: Uplinks) -> Uplinks:
        """The pool, and its elites with weights descended at their prices."""
        elites, prices = self._elites(pool)
        allowance, steps = self._allowance, softness_steps(self._model)
        calls = min(_MOST_CALLS, (allowance.rounds(len(prices)) - 1) // len(steps))
        if calls < 2 or self._cluster.select == 1:
            return pool
        arrays = self._arrays(*elites[:3])
        weights = arrays.weights
        for softness in steps:

            def cost(x: Floats, softness: float = softness) -> tuple[Floats, Floats]:
                allowance.spend(len(prices))
                terms = Terms(prices, softness)
                value, gradient = array_cost(self._model, arrays._replace(weights=x), terms)
                return value, gradient[3]

            weights, _ = descend(cost, weights, np.zeros(1), np.ones(1), calls, reach=_WEIGHT_REACH)
        return pool.plus(self._score(elites.receivers, elites.sensors, peak_one(weights.T)))
