"""Where the swarm serves each station, in what order, and which UAV takes which place."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from uavcb.model.seams import Model
from uavcb.physics.trips import shortest_trip
from uavcb.physics.units import Floats, Ints
from uavcb.scenario.schema import Scenario
from uavcb.solver.algorithms.structured.descent import descend
from uavcb.solver.algorithms.structured.effort import Allowance
from uavcb.solver.algorithms.structured.formations import soft_longest
from uavcb.solver.algorithms.structured.scoring import Tour
from uavcb.solver.stops import dealing

_PROBE_M = 1e-3
_ALL_ORDERS_UP_TO, _SWEEP_STARTS = 3, 2
"""Beyond that many stations, sweeps start after each of so many widest gaps in bearing."""
_SPEEDS = 600
_COARSEST_SHARE, _FINEST_M, _SMOOTHINGS = 1 / 30, 0.003, 4
"""A leg's length is smoothed at first by a share of the region, and in the end hardly at all."""
_UNSMOOTHED_M = 1e-6
_MOST_CALLS, _REACH_SHARE, _TOLERANCE_S = 40, 0.25, 1e-5


def visiting_orders(scenario: Scenario, start_m: Floats) -> list[Ints]:
    """Orders worth trying: all of a few stations; or sweeps by bearing, and the shortest trip."""
    stations_m = scenario.base_stations.positions_m
    if len(stations_m) <= _ALL_ORDERS_UP_TO:
        return [np.array(order) for order in itertools.permutations(range(len(stations_m)))]
    sweep, gaps_rad = bearing_sweep(scenario, start_m)
    orders = [
        np.roll(sweep, -cut - 1) for cut in (-gaps_rad).argsort(kind="stable")[:_SWEEP_STARTS]
    ]
    region = scenario.swarm.region
    trip = shortest_trip(
        start_m.mean(axis=0), stations_m.clip(region.low_m, region.high_m), orders[0]
    )
    return [*orders, *(order[::-1] for order in orders), trip]


def bearings_rad(scenario: Scenario, start_m: Floats) -> Floats:
    """Of each station from the swarm, anticlockwise from east."""
    rays_m = scenario.base_stations.positions_m - start_m.mean(axis=0)
    return np.asarray(np.arctan2(rays_m[:, 1], rays_m[:, 0]))


def bearing_sweep(scenario: Scenario, start_m: Floats) -> tuple[Ints, Floats]:
    """The stations by bearing, and the angle from each to the next."""
    bearings = bearings_rad(scenario, start_m)
    sweep = bearings.argsort(kind="stable")
    return sweep, np.diff(bearings[sweep], append=bearings.min() + 2 * np.pi)


def matched(model: Model, tour: Tour) -> Tour:
    """The tour with its places dealt to the UAVs, leg by leg.

    Keeping the previous dealing suits a formation that only turns.
    """
    spacing, fields = model.spacing, tour.each_uav()
    before_m, dealt = tour.start_m, np.arange(len(tour.start_m))

    def drawback(places_m: Floats) -> tuple[float, float]:
        shortfall_m = 0.0
        if spacing.on_path:
            clearance_m = spacing.gap_m(places_m.T[:, :, None], before_m.T[:, :, None])[0]
            shortfall_m = max(spacing.separation_m - clearance_m, 0)
        return shortfall_m, ((places_m - before_m) ** 2).sum(axis=1).max()

    for station in tour.order:
        places_m = tour.positions_m[station]
        nearest = dealing(before_m, places_m)
        if (nearest != dealt).any() and drawback(places_m[nearest]) < drawback(places_m[dealt]):
            dealt = nearest
        before_m = places_m[dealt]
        for values in fields.values():
            values[station] = values[station, dealt]
    return attrs.evolve(tour, **fields)  # type: ignore[arg-type]


class Fares(NamedTuple):
    """A guess at what a metre of any leg costs, from the flight model's leg across the region."""

    time_s: Floats
    energy_s: Floats
    """In seconds of hovering, as is the next."""
    climb_s: float
    steepness: tuple[float, float]
    """How many level metres take as long as one up, and one down."""

    @classmethod
    def of(cls, model: Model, thrift: Floats) -> "Fares":
        """At the speeds that cost least for these shares of thrift."""
        flight, length_m = model.flight, max(model.airspace.region.diagonal_m, 1.0)
        level_m, _, up_m = length_m * np.eye(3)[:, :, None, None]
        times_s = flight.least_leg_s(level_m, np.linspace(0, flight.top_speed_m_s, _SPEEDS + 1)[1:])
        level_s = flight.leg_energy_j(level_m, times_s)[0] / flight.hover_w
        best = ((1 - thrift) * times_s[:, None] + thrift * level_s[:, None]).argmin(axis=0)
        # Lifting is what a climb costs beyond a level move as long and as slow.
        slow_s = flight.least_leg_s(up_m)
        climb_s = (flight.leg_energy_j(up_m, slow_s) - flight.leg_energy_j(level_m, slow_s)).item()
        up, down = ((flight.least_leg_s(way_m) / times_s[-1]).item() for way_m in (up_m, -up_m))
        fares = times_s[best] / length_m, level_s[best] / length_m
        return cls(*fares, climb_s / flight.hover_w / length_m, (up, down))


class Placing:
    """Moves whole formations to where links and legs together cost least, in seconds.

    It guesses: a formation is a point, and a metre has a fare.
    The variables are each formation's shift, ``(3, visit, tour)``.
    """

    def __init__(self, allowance: Allowance, tours: Sequence[Tour]) -> None:
        self._allowance, self._tours = allowance, tours
        scenario = self._scenario = allowance.problem.scenario
        swarm, region = scenario.swarm, scenario.swarm.region

        def visited(key: str) -> Floats:
            return np.array([getattr(tour, key)[tour.order] for tour in tours]).T

        visited_m, weights = visited("positions_m"), visited("weights")
        start_m = np.array([tour.start_m for tour in tours]).T[:, :, None]
        self._moves_m = np.ascontiguousarray(np.diff(visited_m, axis=2, prepend=start_m))
        self._centres_m = (weights * visited_m).sum(axis=1) / weights.sum(axis=0)
        self._stations_m = np.array([scenario.base_stations.positions_m[t.order] for t in tours]).T
        self._low_m = region.low_m[:, None, None] - visited_m.min(axis=1)
        self._low_m[2] = (visited("floors_m") - visited_m[2]).max(axis=0)
        self._high_m = np.maximum(region.high_m[:, None, None] - visited_m.max(axis=1), self._low_m)
        self._eirp_w, thrift, price = np.array(
            [(t.eirp_w, t.thrift, t.flight_price) for t in tours]
        ).T
        self._pinned = np.array([tour.pinned for tour in tours])
        self._link_price, self._time_price, self._energy_price = 1 / price, 1 - thrift, thrift
        self._fares = Fares.of(allowance.problem.model, thrift)
        # With no pairs to sum, a formation costs what an array of one element does.
        self._arrays = len(tours) * scenario.base_stations.count / swarm.count

    def cost(self, shifts_m: Floats, smoothing_m: float) -> tuple[Floats, Floats]:
        """Each tour's cost, and its gradient."""
        self._allowance.spend(self._arrays)
        shifts_m = self._tied(shifts_m)
        links, fares = self._allowance.problem.model.links, self._fares
        probes_m = _PROBE_M * np.eye(3, 4, 1)[:, :, None, None]
        centres_m = (self._centres_m + shifts_m)[:, None] + probes_m
        rate_bps = links.guessed_bps(centres_m, self._stations_m[:, None], self._eirp_w)
        link_s = self._link_price * self._scenario.data_bits / rate_bps
        gradient = (link_s[1:] - link_s[0]) / _PROBE_M

        moves_m = self._moves_m + np.diff(shifts_m, axis=1, prepend=0)[:, None]
        stretch = np.ones_like(moves_m)
        stretch[2] = np.where(moves_m[2] > 0, *fares.steepness)
        longest_m, pull = soft_longest(stretch * moves_m, smoothing_m)
        pull *= stretch
        energy_s = fares.energy_s * longest_m + fares.climb_s * moves_m[2].mean(axis=0)
        paying = self._energy_price * (energy_s > 0)
        by_leg = pull.sum(axis=1) * (self._time_price * fares.time_s + paying * fares.energy_s)
        by_leg[2] += paying * fares.climb_s
        gradient -= np.diff(by_leg, axis=1, append=0)
        legs_s = self._time_price * fares.time_s * longest_m + paying * energy_s
        together = np.zeros_like(gradient)
        together[:, 0] = gradient.sum(axis=1)
        if (
            smoothing_m == _UNSMOOTHED_M
            and (flight := self._allowance.problem.model.flight).limited
        ):
            # No fare covers what even the shortest move takes.
            extra_s = flight.least_leg_s(moves_m) - fares.time_s * longest_m
            legs_s += (self._time_price + self._energy_price) * extra_s
        return (link_s[0] + legs_s).sum(axis=0), np.where(self._pinned, together, gradient)

    def _tied(self, shifts_m: Floats) -> Floats:
        """A pinned tour shifts as its first formation does."""
        return np.where(self._pinned, shifts_m[:, :1], shifts_m)

    def run(self, share: float) -> tuple[list[Tour], Floats]:
        """The placed tours and their costs, for a share of the allowance."""
        shape, size_m = self._low_m.shape, max(self._scenario.swarm.region.diagonal_m, 1.0)
        low_m, high_m = (bound.reshape(-1, shape[2]) for bound in (self._low_m, self._high_m))
        x = np.zeros_like(low_m).clip(low_m, high_m)
        smoothings_m = np.geomspace(_COARSEST_SHARE * size_m, _FINEST_M, _SMOOTHINGS)
        calls = min(
            _MOST_CALLS, (self._allowance.rounds(self._arrays, share) - 1) // len(smoothings_m)
        )
        for smoothing_m in smoothings_m if calls > 1 else ():

            def cost(x: Floats, smoothing_m: float = smoothing_m) -> tuple[Floats, Floats]:
                value, gradient = self.cost(x.reshape(shape), smoothing_m)
                return value, gradient.reshape(x.shape)

            x, _ = descend(
                cost, x, low_m, high_m, calls, reach=_REACH_SHARE * size_m, tolerance=_TOLERANCE_S
            )
        placed, region = [], self._scenario.swarm.region
        for tour, shifts_m in zip(self._tours, self._tied(x.reshape(shape)).T, strict=True):
            moved_m = tour.positions_m + shifts_m[tour.order.argsort(), None]
            inside_m = moved_m.clip(region.low_m, region.high_m)
            inside_m[..., 2] = np.maximum(inside_m[..., 2], tour.floors_m)
            placed.append(attrs.evolve(tour, positions_m=inside_m))
        return placed, self.cost(x.reshape(shape), _UNSMOOTHED_M)[0]
