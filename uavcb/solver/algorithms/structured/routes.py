"""Where the swarm serves each station, in what order, and which UAV takes which place."""

import itertools
from collections.abc import Sequence

import attrs
import numpy as np
import scipy

from uavcb.mission.links import link_budget, path_to
from uavcb.physics.flight import power_w
from uavcb.physics.separation import least_distance_m
from uavcb.physics.trips import shortest_trip
from uavcb.physics.units import GRAVITY_M_S2, Floats, Ints
from uavcb.scenario.model import Region, Scenario, Swarm
from uavcb.solver.algorithms.structured.descent import descend
from uavcb.solver.algorithms.structured.effort import Allowance
from uavcb.solver.algorithms.structured.formations import soft_longest

_PROBE_M = 1e-3


@attrs.frozen(eq=False, kw_only=True)
class Tour:
    """The swarm's part of a plan, less the legs' times.

    Attributes:
        positions_m, weights: ``(station, uav, 3)`` and ``(station, uav)``, in the scenario's order.
        region: Where its UAVs may be: the region, or its part above a step in line of sight.
        units_gain: The S · gain expected of its formations.
        thrift: How much it was placed to save energy (1) rather than time (0).
    """

    order: Ints
    positions_m: Floats
    weights: Floats
    region: Region
    units_gain: float
    thrift: float = 0.0


def visiting_orders(scenario: Scenario) -> list[Ints]:
    """Orders worth trying: all of a few stations; or sweeps by bearing, and the shortest trip."""
    stations_m, start_m = (
        scenario.base_stations.positions_m,
        scenario.swarm.positions_m.mean(axis=0),
    )
    if len(stations_m) <= 3:
        return [np.array(order) for order in itertools.permutations(range(len(stations_m)))]
    sweep, gaps_rad = bearing_sweep(scenario)
    orders = [np.roll(sweep, -cut - 1) for cut in (-gaps_rad).argsort(kind="stable")[:2]]
    region = scenario.swarm.region
    trip = shortest_trip(start_m, stations_m.clip(region.low_m, region.high_m), orders[0])
    return [*orders, *(order[::-1] for order in orders), trip]


def bearings_rad(scenario: Scenario) -> Floats:
    """Of each station from the swarm, anticlockwise from east."""
    rays_m = scenario.base_stations.positions_m - scenario.swarm.positions_m.mean(axis=0)
    return np.asarray(np.arctan2(rays_m[:, 1], rays_m[:, 0]))


def bearing_sweep(scenario: Scenario) -> tuple[Ints, Floats]:
    """The stations by bearing, and the angle from each to the next."""
    bearings = bearings_rad(scenario)
    sweep = bearings.argsort(kind="stable")
    return sweep, np.diff(bearings[sweep], append=bearings.min() + 2 * np.pi)


def matched(swarm: Swarm, tour: Tour) -> Tour:
    """The tour with its places dealt to the UAVs, leg by leg.

    The least sum of squared distances keeps paths apart too. Keeping the previous dealing is the
    other choice, and suits a formation that only turns.
    """
    positions_m, weights = tour.positions_m.copy(), tour.weights.copy()
    before_m, dealing = swarm.positions_m, np.arange(swarm.count)

    def drawback(places_m: Floats) -> tuple[float, float]:
        shortfall_m = 0.0
        if swarm.separation == "path":
            clearance_m = least_distance_m(places_m.T[:, :, None], before_m.T[:, :, None])[0]
            shortfall_m = max(swarm.min_separation_m - clearance_m, 0)
        return shortfall_m, ((places_m - before_m) ** 2).sum(axis=1).max()

    for station in tour.order:
        places_m = positions_m[station]
        centred_m = (places_m - places_m.mean(axis=0)).T
        alike_m2 = (before_m - before_m.mean(axis=0)) @ centred_m
        nearest = scipy.optimize.linear_sum_assignment(alike_m2, maximize=True)[1]
        if (nearest != dealing).any() and drawback(places_m[nearest]) < drawback(places_m[dealing]):
            dealing = nearest
        before_m = positions_m[station] = places_m[dealing]
        weights[station] = weights[station, dealing]
    return attrs.evolve(tour, positions_m=positions_m, weights=weights)


def cruise_m_s(swarm: Swarm, thrift: Floats) -> Floats:
    """The speed at which a metre costs least, counting energy in seconds of hovering."""
    craft = swarm.airframe.craft
    speeds = np.linspace(0, swarm.max_speed_m_s, 601)[1:, None]
    per_metre = (1 - thrift + thrift * power_w(craft, speeds) / craft.hover_w) / speeds
    best: Floats = speeds[per_metre.argmin(axis=0), 0]
    return best


class Placing:
    """Moves whole formations to where links and legs together cost least, in seconds.

    The variables are each formation's shift, ``(3, visit, tour)``.
    """

    def __init__(self, allowance: Allowance, tours: Sequence[Tour]) -> None:
        self._allowance, self._tours = allowance, tours
        scenario = self._scenario = allowance.problem.scenario
        swarm, craft = scenario.swarm, scenario.swarm.airframe.craft
        visited_m = np.array([tour.positions_m[tour.order] for tour in tours]).T
        start_m = np.broadcast_to(swarm.positions_m.T[:, :, None, None], visited_m[:, :, :1].shape)
        self._moves_m = np.ascontiguousarray(np.diff(visited_m, axis=2, prepend=start_m))
        self._centres_m = visited_m.mean(axis=1)
        self._stations_m = np.array([scenario.base_stations.positions_m[t.order] for t in tours]).T
        self._low_m = np.array([t.region.low_m for t in tours]).T[:, None] - visited_m.min(axis=1)
        self._high_m = np.array([t.region.high_m for t in tours]).T[:, None] - visited_m.max(axis=1)
        self._high_m = np.maximum(self._high_m, self._low_m)
        self._units_gain = np.array([tour.units_gain for tour in tours])
        self._thrift = np.array([tour.thrift for tour in tours])
        self._speed_m_s = cruise_m_s(swarm, self._thrift)
        self._flying = power_w(craft, self._speed_m_s) / craft.hover_w
        self._climb_s_m = craft.mass_kg * GRAVITY_M_S2 / craft.hover_w
        # With no pairs to sum, a formation costs what an array of one element does.
        self._arrays = len(tours) * scenario.base_stations.count / swarm.count

    def cost(self, shifts_m: Floats, smoothing_m: float) -> tuple[Floats, Floats]:
        """Each tour's cost, and its gradient."""
        self._allowance.spend(self._arrays)
        scenario = self._scenario
        probes_m = _PROBE_M * np.eye(3, 4, 1)[:, :, None, None]
        centres_m = (self._centres_m + shifts_m)[:, None] + probes_m
        path = path_to(scenario, centres_m, centres_m[2], self._stations_m[:, None])
        radios = self._allowance.problem.evaluator.radios.only(-1)
        link_s = link_budget(scenario, radios, path, self._units_gain).time_s
        gradient = (link_s[1:] - link_s[0]) / _PROBE_M

        moves_m = self._moves_m + np.diff(shifts_m, axis=1, prepend=0)[:, None]
        longest_m, pull = soft_longest(moves_m, smoothing_m)
        leg_s = longest_m / self._speed_m_s
        energy_s = self._flying * leg_s + self._climb_s_m * moves_m[2].mean(axis=0)
        paying = self._thrift * (energy_s > 0)
        by_leg = pull.sum(axis=1) * (1 - self._thrift + paying * self._flying) / self._speed_m_s
        by_leg[2] += paying * self._climb_s_m
        gradient -= np.diff(by_leg, axis=1, append=0)
        return (link_s[0] + (1 - self._thrift) * leg_s + paying * energy_s).sum(axis=0), gradient

    def run(self, share: float) -> tuple[list[Tour], Floats]:
        """The placed tours and their costs, for a share of the allowance."""
        shape, size_m = self._low_m.shape, max(self._scenario.swarm.region.diagonal_m, 1.0)
        low_m, high_m = (bound.reshape(-1, shape[2]) for bound in (self._low_m, self._high_m))
        x = np.zeros_like(low_m).clip(low_m, high_m)
        smoothings_m = np.geomspace(size_m / 30, 0.003, 4)
        calls = min(40, (self._allowance.rounds(self._arrays, share) - 1) // len(smoothings_m))
        for smoothing_m in smoothings_m if calls > 1 else ():

            def cost(x: Floats, smoothing_m: float = smoothing_m) -> tuple[Floats, Floats]:
                value, gradient = self.cost(x.reshape(shape), smoothing_m)
                return value, gradient.reshape(x.shape)

            x, _ = descend(cost, x, low_m, high_m, calls, reach=size_m / 4, tolerance=1e-5)
        placed = []
        for tour, shifts_m in zip(self._tours, x.reshape(shape).T, strict=True):
            moved_m = tour.positions_m + shifts_m[tour.order.argsort(), None]
            inside_m = moved_m.clip(tour.region.low_m, tour.region.high_m)
            placed.append(attrs.evolve(tour, positions_m=inside_m))
        return placed, self.cost(x.reshape(shape), 1e-6)[0]
