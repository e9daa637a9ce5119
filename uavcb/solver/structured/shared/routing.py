"""Where the swarm serves each station, in what order, and which UAV takes which place."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from uavcb.model.mission_model import Model
from uavcb.numerics.arrays import Floats, Ints
from uavcb.numerics.lbfgs import minimise_lbfgs
from uavcb.numerics.two_opt import two_opt_path
from uavcb.scenario.schema import Scenario
from uavcb.solver.stops import assign_slots
from uavcb.solver.structured.shared.budget import EvaluationBudget
from uavcb.solver.structured.shared.moves import smooth_max_length_m
from uavcb.solver.structured.shared.tour import Tour

_PROBE_M = 1e-3
# Beyond that many stations, sweeps start after each of so many widest gaps in bearing.
_ALL_ORDERS_UP_TO = 3
_SWEEP_STARTS = 2
_SPEEDS = 600
# A leg's length is smoothed at first by a share of the region, and in the end hardly at all.
_COARSEST_SHARE = 1 / 30
_FINEST_M = 0.003
_SMOOTHINGS = 4
_UNSMOOTHED_M = 1e-6
_MOST_CALLS = 40
_REACH_SHARE = 0.25
_TOLERANCE_S = 1e-5


def visiting_orders(model: Model, start_m: Floats) -> list[Ints]:
    """Orders worth trying: all of a few stations; or sweeps by bearing, and the shortest trip."""
    scenario = model.scenario
    stations_m = scenario.base_stations.positions_m
    if len(stations_m) <= _ALL_ORDERS_UP_TO:
        return [np.array(order) for order in itertools.permutations(range(len(stations_m)))]
    sweep, gaps_rad = bearing_sweep(scenario, start_m)
    orders = [
        np.roll(sweep, -cut - 1) for cut in (-gaps_rad).argsort(kind="stable")[:_SWEEP_STARTS]
    ]
    trip = two_opt_path(start_m.mean(axis=0), model.airspace.clip(stations_m), orders[0])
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


def with_assigned_slots(model: Model, tour: Tour) -> Tour:
    """The tour with each formation's slots assigned to the UAVs, leg by leg.

    Keeping the previous assignment suits a formation that only turns.
    """
    airspace, fields = model.search_airspace, tour.each_uav()
    before_m, slots = tour.start_m, np.arange(len(tour.start_m))

    def drawback(places_m: Floats) -> tuple[float, float]:
        shortfall_m = 0.0
        if airspace.on_path:
            clearance_m = airspace.gap_m(places_m.T[:, :, None], before_m.T[:, :, None])[0]
            shortfall_m = max(airspace.separation_m - clearance_m, 0)
        return shortfall_m, ((places_m - before_m) ** 2).sum(axis=1).max()

    for station in tour.order:
        places_m = tour.positions_m[station]
        nearest = assign_slots(before_m, places_m)
        if (nearest != slots).any() and drawback(places_m[nearest]) < drawback(places_m[slots]):
            slots = nearest
        before_m = places_m[slots]
        for values in fields.values():
            values[station] = values[station, slots]
    return attrs.evolve(tour, **fields)  # type: ignore[arg-type]


class CostPerMetre(NamedTuple):
    """A guess at what a metre of any leg costs, from the flight model's leg across the region."""

    time_s: Floats
    energy_s: Floats
    """In seconds of hovering, as is the next."""
    climb_s: float
    steepness: tuple[float, float]
    """How many level metres take as long as one up, and one down."""

    @classmethod
    def of(cls, model: Model, energy_weight: Floats) -> "CostPerMetre":
        """At the speeds that cost least for these weights on energy."""
        flight, length_m = model.flight, max(model.airspace.bounds.diagonal_m, 1.0)
        level_m, _, up_m = length_m * np.eye(3)[:, :, None, None]
        times_s = flight.least_leg_s(level_m, np.linspace(0, flight.top_speed_m_s, _SPEEDS + 1)[1:])
        level_s = flight.leg_energy_j(level_m, times_s)[0] / flight.hover_w
        best = ((1 - energy_weight) * times_s[:, None] + energy_weight * level_s[:, None]).argmin(
            axis=0
        )
        # Lifting is what a climb costs beyond a level move as long and as slow.
        slow_s = flight.least_leg_s(up_m)
        climb_s = (flight.leg_energy_j(up_m, slow_s) - flight.leg_energy_j(level_m, slow_s)).item()
        up, down = ((flight.least_leg_s(way_m) / times_s[-1]).item() for way_m in (up_m, -up_m))
        per_metre = times_s[best] / length_m, level_s[best] / length_m
        return cls(*per_metre, climb_s / flight.hover_w / length_m, (up, down))


class Placement:
    """Moves whole formations to where links and legs together cost least, in seconds.

    It estimates: a formation is a point, and each metre has a cost.
    The variables are each formation's shift, ``(3, visit, tour)``.
    """

    def __init__(self, budget: EvaluationBudget, tours: Sequence[Tour]) -> None:
        self._budget, self._tours = budget, tours
        scenario = self._scenario = budget.problem.scenario
        self._airspace = budget.problem.model.airspace
        swarm, region = scenario.swarm, self._airspace.bounds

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
        self._eirp_w, energy_weight, leakage_weight = np.array(
            [(t.eirp_w, t.energy_weight, t.flight_weight) for t in tours]
        ).T
        self._fixed_formation = np.array([tour.fixed_formation for tour in tours])
        self._link_weight, self._time_weight, self._energy_weight = (
            1 / leakage_weight,
            1 - energy_weight,
            energy_weight,
        )
        self._per_metre = CostPerMetre.of(budget.problem.model, energy_weight)
        # With no pairs to sum, a formation costs what an array of one element does.
        self._arrays = len(tours) * scenario.base_stations.count / swarm.count

    def cost(self, shifts_m: Floats, smoothing_m: float) -> tuple[Floats, Floats]:
        """Each tour's cost, and its gradient."""
        self._budget.spend(self._arrays)
        shifts_m = self._tied(shifts_m)
        links, per_metre = self._budget.problem.model.links, self._per_metre
        probes_m = _PROBE_M * np.eye(3, 4, 1)[:, :, None, None]
        centres_m = (self._centres_m + shifts_m)[:, None] + probes_m
        bits = self._link_weight * self._scenario.data_bits
        link_s = links.estimated_airtime_s(centres_m, self._stations_m[:, None], self._eirp_w, bits)
        gradient = (link_s[1:] - link_s[0]) / _PROBE_M

        moves_m = self._moves_m + np.diff(shifts_m, axis=1, prepend=0)[:, None]
        stretch = np.ones_like(moves_m)
        stretch[2] = np.where(moves_m[2] > 0, *per_metre.steepness)
        longest_m, pull = smooth_max_length_m(stretch * moves_m, smoothing_m)
        pull *= stretch
        energy_s = per_metre.energy_s * longest_m + per_metre.climb_s * moves_m[2].mean(axis=0)
        paying = self._energy_weight * (energy_s > 0)
        by_leg = pull.sum(axis=1) * (
            self._time_weight * per_metre.time_s + paying * per_metre.energy_s
        )
        by_leg[2] += paying * per_metre.climb_s
        gradient -= np.diff(by_leg, axis=1, append=0)
        legs_s = self._time_weight * per_metre.time_s * longest_m + paying * energy_s
        together = np.zeros_like(gradient)
        together[:, 0] = gradient.sum(axis=1)
        if smoothing_m == _UNSMOOTHED_M and (flight := self._budget.problem.model.flight).limited:
            # No cost per metre covers what even the shortest move takes.
            extra_s = flight.least_leg_s(moves_m) - per_metre.time_s * longest_m
            legs_s += (self._time_weight + self._energy_weight) * extra_s
        return (link_s[0] + legs_s).sum(axis=0), np.where(self._fixed_formation, together, gradient)

    def _tied(self, shifts_m: Floats) -> Floats:
        """A tour with a fixed formation shifts as its first stop does."""
        return np.where(self._fixed_formation, shifts_m[:, :1], shifts_m)

    def run(self, share: float) -> tuple[list[Tour], Floats]:
        """The placed tours and their costs, for a share of the budget."""
        shape, size_m = self._low_m.shape, max(self._airspace.bounds.diagonal_m, 1.0)
        low_m, high_m = (bound.reshape(-1, shape[2]) for bound in (self._low_m, self._high_m))
        x = np.zeros_like(low_m).clip(low_m, high_m)
        smoothings_m = np.geomspace(_COARSEST_SHARE * size_m, _FINEST_M, _SMOOTHINGS)
        calls = min(
            _MOST_CALLS, (self._budget.rounds(self._arrays, share) - 1) // len(smoothings_m)
        )
        for smoothing_m in smoothings_m if calls > 1 else ():

            def cost(x: Floats, smoothing_m: float = smoothing_m) -> tuple[Floats, Floats]:
                value, gradient = self.cost(x.reshape(shape), smoothing_m)
                return value, gradient.reshape(x.shape)

            x, _ = minimise_lbfgs(
                cost, x, low_m, high_m, calls, reach=_REACH_SHARE * size_m, tolerance=_TOLERANCE_S
            )
        placed = []
        for tour, shifts_m in zip(self._tours, self._tied(x.reshape(shape)).T, strict=True):
            moved_m = tour.positions_m + shifts_m[tour.order.argsort(), None]
            inside_m = self._airspace.clip(moved_m)
            inside_m[..., 2] = np.maximum(inside_m[..., 2], tour.floors_m)
            placed.append(attrs.evolve(tour, positions_m=inside_m))
        return placed, self.cost(x.reshape(shape), _UNSMOOTHED_M)[0]
