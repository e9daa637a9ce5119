"""Designing one cluster's uplink: its receiver, its sensors and their weights."""

import math

import numpy as np

from uavcb.model.evaluator import CHUNK_ELEMENTS
from uavcb.model.links.arrays import Arrays
from uavcb.model.plan import Plan, collecting_m
from uavcb.numerics.arrays import Floats, Ints
from uavcb.numerics.lbfgs import minimise_lbfgs
from uavcb.numerics.rows import least_first, normalise_peak
from uavcb.solver.pareto import nondominated
from uavcb.solver.power_range import sendable_weights
from uavcb.solver.structured.gradient.cost import (
    EXTREME_LEAKAGE_WEIGHTS,
    LEAKAGE_WEIGHTS,
    CostWeights,
    array_cost,
    smoothing_schedule,
)
from uavcb.solver.structured.shared.budget import EvaluationBudget
from uavcb.solver.structured.shared.objectives import SubproblemObjectives
from uavcb.solver.structured.shared.uplinks import Uplinks, candidate_subsets

_LEAKAGE_WEIGHTS = np.array([0, *LEAKAGE_WEIGHTS, EXTREME_LEAKAGE_WEIGHTS[1]])
_WORST_LINK_WEIGHT = LEAKAGE_WEIGHTS[-1]
"""For the designs that are best on a figure of the worst link."""
_SCREENED_SHARE = 0.25
_MOST_SCREENED = 200_000
_DIRECT_SHARE = 0.3
_PASSES = (0.45, 1.0)
"""Each pass swaps and then polishes, for this share of what is left."""
_SWAP_ROUNDS = 6
_SWAPPED_SHARE = 0.5
_LEAST_SWAPPED = 150
_MOST_SWAPPED = 50_000
_ELITES = 4
_ELITES_SOUGHT_AMONG = 200
_LOUD_SWAP_CHANCE = 0.05
"""About how often a swap takes a sensor out whatever its weight."""
_KEYS_AT_ONCE = 500_000
_MOST_CALLS = 40
_WEIGHT_REACH = 0.5

Designs = tuple[Ints, Ints, Floats]
"""Receivers, sensors and weights, a design a row."""


class ClusterSearch:
    """Screens subsets and receivers, swaps sensors in the best, and polishes their weights."""

    def __init__(
        self,
        budget: EvaluationBudget,
        criteria: SubproblemObjectives,
        hover: Plan,
        index: int,
        rng: np.random.Generator,
    ):
        self._budget, self._criteria, self._index, self._rng = budget, criteria, index, rng
        self._model, self._scenario = budget.problem.model, budget.problem.scenario
        self._cluster, self._hover = self._scenario.clusters[index], hover
        self._start_m = collecting_m(self._scenario.swarm, hover)
        everyone, bits = np.arange(len(self._start_m))[None], np.array(self._cluster.data_bits)
        self._broadcast_s = self._model.links.broadcasts(self._start_m, everyone, bits).time_s[:, 0]

    def run(self) -> Uplinks:
        """The non-dominated designs. They start from the hover plan's, so none is worse."""
        index, budget, hover = self._index, self._budget, self._hover
        pool = self._score(
            hover.receivers[index, None],
            hover.sensors[index][None],
            hover.sensor_weights[index][None],
        )
        if count := min(int(_SCREENED_SHARE * budget.arrays), _MOST_SCREENED):
            pool = pool.plus(self._score(*self._draw(count)))
        direct = []
        if self._scenario.may_be_direct:
            self._budget = budget.split(_DIRECT_SHARE)
            direct = self._direct_designs()
            budget.absorb(self._budget)
        for share in _PASSES:
            part = self._budget = budget.split(share)
            pool = self._polished(self._swapped(pool))
            budget.absorb(part)
        pool = pool.plus(*direct)
        return pool.take(np.flatnonzero(nondominated(self._as_flown(pool).costs(self._criteria))))

    def _direct_designs(self) -> list[Uplinks]:
        """Uplinks that every UAV decodes. Few or close sensors make a beam wide enough for that."""
        cluster, rng = self._cluster, self._rng
        if (count := min(int(self._budget.arrays) // 2, _MOST_SWAPPED)) < 1:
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
        cap_w = self._criteria.cap_w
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
            self._budget.spend(len(design[0]))
            flags = np.full(len(design[0]), direct)
            arrays = self._arrays(*design).received_by(
                self._start_m.T[:, :, None], flags, self._model.scenario
            )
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
        eavesdroppers_m = (
            self._model.links.eavesdroppers_m if self._criteria.penalises_leakage else None
        )
        return candidate_subsets(self._cluster, eavesdroppers_m, count, self._rng)

    @np.errstate(all="ignore")
    def _elites(self, pool: Uplinks) -> tuple[Uplinks, Floats]:
        """The best few distinct subsets by each ranking, and the leakage weight of each."""
        flown = self._as_flown(pool)
        seconds, links = flown.costs(self._criteria)[:, :2].sum(axis=1), flown.links
        rankings = [(0.0, seconds)]
        if self._criteria.penalises_leakage:
            radios = self._model.links.radios.of_link(self._index)
            marginal_s = np.nan_to_num(radios.marginal_s(links.take(seconds.argmin())))
            rankings = [(p, seconds + p * marginal_s * links.leakage_db) for p in _LEAKAGE_WEIGHTS]
        rankings += [
            (
                _WORST_LINK_WEIGHT if self._criteria.penalises_leakage else 0.0,
                column.metric.sign * column.reduction.of(links),
            )
            for column in self._criteria.columns
            if column.combine is np.maximum
        ]
        rows: list[int] = []
        leakage_weights: list[float] = []
        for leakage_weight, cost in rankings:
            ranked = least_first(cost, _ELITES_SOUGHT_AMONG)
            designs = np.column_stack([pool.receivers[ranked], np.sort(pool.sensors[ranked])])
            best: list[int] = []
            while len(ranked) and len(best) < _ELITES:
                best.append(ranked[0])
                others = (designs != designs[0]).any(axis=1)
                ranked, designs = ranked[others], designs[others]
            rows += best
            leakage_weights += [leakage_weight] * len(best)
        return pool.take(np.array(rows)), np.array(leakage_weights)

    def _swapped(self, pool: Uplinks) -> Uplinks:
        """The pool, after rounds of swaps in its elites."""
        # A small cluster has few designs, and leaves its share to the local search.
        designs = math.comb(self._cluster.count, self._cluster.select) * self._scenario.swarm.count
        for remaining in range(_SWAP_ROUNDS, 0, -1):
            affordable = int(_SWAPPED_SHARE * self._budget.arrays / (remaining + 1))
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
        return receivers, sensors, normalise_peak(weights)

    def _polished(self, pool: Uplinks) -> Uplinks:
        """The pool, and its elites after gradient descent on their sensors' weights."""
        elites, leakage_weights = self._elites(pool)
        budget, steps = self._budget, smoothing_schedule(self._model)
        calls = min(_MOST_CALLS, (budget.rounds(len(leakage_weights)) - 1) // len(steps))
        if calls < 2 or self._cluster.select == 1:
            return pool
        arrays = self._arrays(*elites[:3])
        weights = arrays.weights
        for smoothing in steps:

            def cost(x: Floats, smoothing: float = smoothing) -> tuple[Floats, Floats]:
                budget.spend(len(leakage_weights))
                terms = CostWeights(leakage_weights, smoothing)
                value, gradient = array_cost(self._model, arrays._replace(weights=x), terms)
                return value, gradient[3]

            weights, _ = minimise_lbfgs(
                cost, weights, np.zeros(1), np.ones(1), calls, reach=_WEIGHT_REACH
            )
        return pool.plus(self._score(elites.receivers, elites.sensors, normalise_peak(weights.T)))
