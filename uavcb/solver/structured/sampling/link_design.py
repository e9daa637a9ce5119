"""Choosing each link's own design, which no other depends on: nulling, sensors and receiver."""

import attrs
import numpy as np

from uavcb.model.links.budget import LinkBudget
from uavcb.model.plan import Plan, collecting_m
from uavcb.numerics.arrays import Floats, Ints
from uavcb.numerics.rows import normalise_peak
from uavcb.solver.power_range import sendable_weights
from uavcb.solver.structured.sampling.operating_points import OperatingPointCache, OperatingPoints
from uavcb.solver.structured.shared.objectives import SubproblemObjectives
from uavcb.solver.structured.shared.uplinks import candidate_subsets

_NULLINGS = (0.0, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1e3, 1e4)
# How many of each a cluster tries at once.
_DESIGNS = 8
_SENDERS = 4
_FEWER = 3
"""And how many designs in which only some of the selected sensors send."""


def neighbouring_nullings(nulling: float, reach: int = 1) -> list[float]:
    """This strength, and those ``reach`` places above and below it in the list."""
    stage = int(np.searchsorted(_NULLINGS, nulling))
    stages = np.clip([stage, stage - reach, stage + reach], 0, len(_NULLINGS) - 1)
    return list(dict.fromkeys(_NULLINGS[each] for each in stages))


class LinkDesign:
    """Each link takes the design that a policy picks from the operating points of a few."""

    def __init__(
        self, cache: OperatingPointCache, criteria: SubproblemObjectives, rng: np.random.Generator
    ) -> None:
        self._cache, self._criteria, self._rng = cache, criteria, rng
        self._model, self._scenario = cache.model, cache.model.scenario

    def _best(self, cache: list[OperatingPoints], policy: int) -> int:
        whole = self._cache.pruned(OperatingPoints.join(cache))
        return int(whole.beams[self._cache.picks(whole)[policy]])

    def nulled(self, plan: Plan, policy: int) -> Plan:
        reach = int(self._rng.choice([1, 1, 2, 4]))
        tried = [
            neighbouring_nullings(present, reach) if self._criteria.nulls(link) else [present]
            for link, present in enumerate(plan.filled("nulling"))
        ]
        each = zip(tried, self._cache.under_nullings(plan, tried), strict=True)
        chosen = [own[points.beams[self._cache.picks(points)[policy]]] for own, points in each]
        return attrs.evolve(plan, nulling=chosen)

    def _subsets(self, index: int, sensors: Ints, weights: Floats) -> list[tuple[Ints, Floats]]:
        """The present sensors; the same with one swapped or reweighed; and new ones."""
        rng, cluster = self._rng, self._scenario.clusters[index]
        eavesdroppers_m = (
            self._model.links.eavesdroppers_m if self._criteria.penalises_leakage else None
        )
        designs = [(sensors, weights)]
        for subset in candidate_subsets(cluster, eavesdroppers_m, _DESIGNS, rng):
            slot, kind = rng.integers(cluster.select), rng.random()
            others = np.setdiff1d(subset if kind < 0.6 else np.arange(cluster.count), sensors)
            swapped, reweighed = sensors.copy(), weights.copy()
            if kind < 0.3 and len(others):
                swapped, reweighed = subset, np.ones(cluster.select)
            elif kind < 0.9 and len(others):
                swapped[slot], reweighed[slot] = rng.choice(others), 1
            else:
                reweighed[slot] = rng.choice([0, 0.5, 1])
            designs.append((swapped, reweighed))
        # At their least power, the only way to send less is with fewer sensors. Fewer need fewer
        # pilots, too.
        quieter = self._scenario.eavesdroppers and self._model.links.radios.min_power_w[index, 0]
        if quieter or self._scenario.radio.sync:
            for count in np.unique(np.ceil(cluster.select ** rng.uniform(-0.3, 1, _FEWER))):
                chosen = designs[rng.integers(len(designs))][0]
                designs.append((chosen, 1.0 * (rng.permutation(cluster.select) < count)))
        return [designs[0], *(self._usable(index, *design) for design in designs[1:])]

    def _usable(self, index: int, sensors: Ints, weights: Floats) -> tuple[Ints, Floats]:
        sensors = self._model.uncoupled(index, sensors[None])[0]
        ranks = sensors.argsort()
        return sensors[ranks], sendable_weights(
            self._model.links, index, normalise_peak(weights[ranks])
        )

    def reselect_sensors(self, plan: Plan, policy: int) -> Plan:
        for index, design in enumerate(zip(plan.sensors, plan.sensor_weights, strict=True)):
            tried = [
                attrs.evolve(
                    plan,
                    sensors=[*plan.sensors[:index], sensors, *plan.sensors[index + 1 :]],
                    sensor_weights=[
                        *plan.sensor_weights[:index],
                        weights,
                        *plan.sensor_weights[index + 1 :],
                    ],
                )
                for sensors, weights in self._subsets(index, *design)
            ]
            plan = tried[self._best([self._cache.of(each, index) for each in tried], policy)]
        return plan

    def _best_heard(self, plan: Plan, at_m: Floats, policy: int) -> Plan:
        """Each cluster takes its best uplink: to the highest UAV, the nearest, or one at random."""
        for index, cluster in enumerate(self._scenario.clusters):
            nearest = np.linalg.norm(at_m - cluster.positions_m.mean(axis=0), axis=1).argmin()
            others = at_m[:, 2].argmax(), nearest, self._rng.integers(len(at_m))
            this = np.arange(len(plan.receivers)) == index
            tried = [
                attrs.evolve(plan, receivers=np.where(this, uav, plan.receivers))
                for uav in dict.fromkeys([plan.receivers[index], *others])
            ]
            plan = tried[self._best([self._cache.of(each, index) for each in tried], policy)]
        return plan

    def reselect_receivers(self, plan: Plan, policy: int) -> list[Plan]:
        """Plans with other receivers: those that hear best, and those that broadcast best.

        Where uplinks may be direct, the first has one cluster switched to that, or from it.
        """
        rng, links = self._rng, self._model.links
        at_m = collecting_m(self._scenario.swarm, plan)
        if len(at_m) == 1:
            return []
        farthest_m = np.linalg.norm(at_m[:, None] - at_m, axis=2).max(axis=1)
        uavs = (farthest_m * rng.lognormal(0, rng.choice([0.05, 0.5]), len(at_m))).argsort()[
            :_SENDERS
        ]
        found: LinkBudget = links.broadcasts(at_m, uavs[None], np.ones(1)).take(0)
        costs = self._cache.costs(found)
        column = (
            0
            if not policy
            else 1 + (policy - 1) * (costs.shape[1] - 1) // (self._cache.policies - 1)
        )
        best = uavs[np.lexsort([costs[:, 0], costs[:, column], found.shortfall_db])[:2]]
        one = np.arange(len(plan.receivers)) == rng.integers(len(plan.receivers))
        choices = [np.where(picked, uav, plan.receivers) for uav in best for picked in (True, one)]
        partial_plans = [attrs.evolve(plan, receivers=each) for each in np.unique(choices, axis=0)]
        partial_plans.insert(0, self._best_heard(plan, at_m, policy))
        if self._scenario.may_be_direct:
            toggled = attrs.evolve(plan, direct=plan.is_direct ^ one)
            partial_plans = [self.reselect_sensors(toggled, policy), *partial_plans]
        return partial_plans
