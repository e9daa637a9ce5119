"""Choosing each link's own design, which no other depends on: nulling, sensors and receiver."""

import attrs
import numpy as np

from uavcb.model.links.radios import LinkFigures
from uavcb.model.plan import Plan, collecting_m
from uavcb.physics.rows import peak_one
from uavcb.physics.units import Floats, Ints
from uavcb.solver.algorithms.structured.aims import Aims
from uavcb.solver.algorithms.structured.clusters import likely_subsets
from uavcb.solver.algorithms.structured.rays.menus import Menu, Menus
from uavcb.solver.encoding import may_be_direct
from uavcb.solver.power_range import sendable_weights

_NULLINGS = (0.0, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1e3, 1e4)
_DESIGNS, _SENDERS = 8, 4
"""How many of each a cluster tries at once."""
_FEWER = 3
"""And how many designs in which only some of the selected sensors send."""


def other_nullings(nulling: float, reach: int = 1) -> list[float]:
    """This one, and the rungs ``reach`` above and below it."""
    rung = int(np.searchsorted(_NULLINGS, nulling))
    rungs = np.clip([rung, rung - reach, rung + reach], 0, len(_NULLINGS) - 1)
    return list(dict.fromkeys(_NULLINGS[each] for each in rungs))


class Redesign:
    """Each link takes whichever of a few designs a policy picks from all their menus."""

    def __init__(self, menus: Menus, aims: Aims, rng: np.random.Generator) -> None:
        self._menus, self._aims, self._rng = menus, aims, rng
        self._model, self._scenario = menus.model, menus.model.scenario

    def _best(self, menus: list[Menu], policy: int) -> int:
        whole = self._menus.pruned(Menu.join(menus))
        return int(whole.beams[self._menus.picks(whole)[policy]])

    def nulled(self, sketch: Plan, policy: int) -> Plan:
        nulling, reach = sketch.setting("nulling").copy(), int(self._rng.choice([1, 1, 2, 4]))
        for link, own in enumerate(nulling):
            if self._aims.nulls(link):
                tried = other_nullings(own, reach)
                nulling[link] = tried[
                    self._best([self._menus.of(sketch, link, x) for x in tried], policy)
                ]
        return attrs.evolve(sketch, nulling=nulling)

    def _subsets(self, index: int, sensors: Ints, weights: Floats) -> list[tuple[Ints, Floats]]:
        """The present sensors; the same with one swapped or reweighed; and new ones."""
        rng, cluster = self._rng, self._scenario.clusters[index]
        listeners_m = self._model.links.listeners_m if self._aims.quiet else None
        designs = [(sensors, weights)]
        for own in likely_subsets(cluster, listeners_m, _DESIGNS, rng):
            slot, kind = rng.integers(cluster.select), rng.random()
            others = np.setdiff1d(own if kind < 0.6 else np.arange(cluster.count), sensors)
            swapped, reweighed = sensors.copy(), weights.copy()
            if kind < 0.3 and len(others):
                swapped, reweighed = own, np.ones(cluster.select)
            elif kind < 0.9 and len(others):
                swapped[slot], reweighed[slot] = rng.choice(others), 1
            else:
                reweighed[slot] = rng.choice([0, 0.5, 1])
            designs.append((swapped, reweighed))
        if self._scenario.eavesdroppers and self._model.links.radios.min_power_w[index, 0]:
            # At their least power, the only way to send less is with fewer sensors.
            for count in np.unique(np.ceil(cluster.select ** rng.uniform(-0.3, 1, _FEWER))):
                chosen = designs[rng.integers(len(designs))][0]
                designs.append((chosen, 1.0 * (rng.permutation(cluster.select) < count)))
        return [designs[0], *(self._usable(index, *design) for design in designs[1:])]

    def _usable(self, index: int, sensors: Ints, weights: Floats) -> tuple[Ints, Floats]:
        sensors = self._model.uncoupled(index, sensors[None])[0]
        ranks = sensors.argsort()
        return sensors[ranks], sendable_weights(self._model.links, index, peak_one(weights[ranks]))

    def resensed(self, sketch: Plan, policy: int) -> Plan:
        for index, own in enumerate(zip(sketch.sensors, sketch.sensor_weights, strict=True)):
            tried = [
                attrs.evolve(
                    sketch,
                    sensors=[*sketch.sensors[:index], sensors, *sketch.sensors[index + 1 :]],
                    sensor_weights=[
                        *sketch.sensor_weights[:index],
                        weights,
                        *sketch.sensor_weights[index + 1 :],
                    ],
                )
                for sensors, weights in self._subsets(index, *own)
            ]
            nulling = sketch.setting("nulling")[index]
            sketch = tried[
                self._best([self._menus.of(each, index, nulling) for each in tried], policy)
            ]
        return sketch

    def _best_heard(self, sketch: Plan, at_m: Floats, policy: int) -> Plan:
        """Each cluster takes its best uplink: to the highest UAV, the nearest, or one at random."""
        for index, cluster in enumerate(self._scenario.clusters):
            nearest = np.linalg.norm(at_m - cluster.positions_m.mean(axis=0), axis=1).argmin()
            others = at_m[:, 2].argmax(), nearest, self._rng.integers(len(at_m))
            own = np.arange(len(sketch.receivers)) == index
            tried = [
                attrs.evolve(sketch, receivers=np.where(own, uav, sketch.receivers))
                for uav in dict.fromkeys([sketch.receivers[index], *others])
            ]
            sketch = tried[self._best([self._menus.of(each, index) for each in tried], policy)]
        return sketch

    def rereceived(self, sketch: Plan, policy: int) -> list[Plan]:
        """Sketches with other receivers: those that hear best, and those that broadcast best.

        Where uplinks may be direct, the first has one cluster switched to that, or from it.
        """
        rng, links = self._rng, self._model.links
        at_m = collecting_m(self._scenario.swarm, sketch)
        if len(at_m) == 1:
            return []
        farthest_m = np.linalg.norm(at_m[:, None] - at_m, axis=2).max(axis=1)
        uavs = (farthest_m * rng.lognormal(0, rng.choice([0.05, 0.5]), len(at_m))).argsort()[
            :_SENDERS
        ]
        found: LinkFigures = links.broadcasts(at_m, uavs[None], np.ones(1)).take(0)
        costs = self._menus.costs(found)
        column = (
            0
            if not policy
            else 1 + (policy - 1) * (costs.shape[1] - 1) // (self._menus.policies - 1)
        )
        best = uavs[np.lexsort([costs[:, 0], costs[:, column], found.lack_db])[:2]]
        one = np.arange(len(sketch.receivers)) == rng.integers(len(sketch.receivers))
        choices = [
            np.where(picked, uav, sketch.receivers) for uav in best for picked in (True, one)
        ]
        sketches = [attrs.evolve(sketch, receivers=each) for each in np.unique(choices, axis=0)]
        sketches.insert(0, self._best_heard(sketch, at_m, policy))
        if may_be_direct(self._scenario):
            toggled = attrs.evolve(sketch, direct=sketch.is_direct ^ one)
            sketches = [self.resensed(toggled, policy), *sketches]
        return sketches
