"""Algorithm 3: the repair that every population algorithm gets (Eqs. 26-29)."""

import attrs
import numpy as np

from uavcb.model.airspace import Airspace
from uavcb.model.legs import Legs, by_coordinate, previous_columns
from uavcb.model.plan import Plans, served, unserved
from uavcb.model.seams import Model
from uavcb.physics.rows import extremes
from uavcb.physics.separation import near_pairs
from uavcb.physics.threads import pulse
from uavcb.physics.units import TOLERANCE, Floats, Ints
from uavcb.scenario.schema import Region
from uavcb.solver.clearing import crossing_home, deal_to_pads, stop_short
from uavcb.solver.stops import Stops

LEVY_ROUNDS = 20
_PASSES = 3
_MANTEGNA_SIGMA = 0.6965745025576967  # for β = 1.5


def levy(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Lévy steps with β = 1.5, by Mantegna's method: σ u / |v|^(2/3)."""
    u, v = rng.standard_normal((2, *shape))
    steps: Floats = _MANTEGNA_SIGMA * u / np.cbrt(v * v + 1e-300)
    return steps


def peak_one(weights: Floats) -> Floats:
    """Weights ``(..., element)`` scaled so that the largest is 1. All zeros become all ones."""
    weights = weights.clip(0, 1)
    largest = extremes(weights)[1, ..., None]
    if (silent := ~(largest > 0)).any():
        weights, largest = np.where(silent, 1.0, weights), np.where(silent, 1.0, largest)
    return np.asarray(weights / largest)


def _clipped(positions_m: Floats, region: Region) -> Floats:
    """By whole formations, as NumPy is slow along an axis of three."""
    low_m, high_m = (np.tile(m, (positions_m.shape[-2], 1)) for m in (region.low_m, region.high_m))
    return np.minimum(np.maximum(positions_m, low_m), high_m)


def repair(
    model: Model, plans: Plans, rng: np.random.Generator, rounds: int = LEVY_ROUNDS
) -> Plans:
    """Clip, part UAVs that are too near, scale the weights and slow legs that are too quick.

    A plan that still collides after ``rounds`` of Lévy steps is returned as it is, infeasible.
    """
    swarm, region = model.scenario.swarm, model.airspace.region
    order, stations, plans = plans.order, plans.leg_s.shape[1], served(plans)
    stops = Stops.of(swarm, plans)
    stops = stops._replace(positions_m=_clipped(stops.positions_m, region))
    if rounds:
        _clear(model, stops, rng, rounds)
    plans = stops.into(plans)
    legs = Legs.of(swarm, plans)
    plans = attrs.evolve(
        plans,
        sensor_weights=[peak_one(weights) for weights in plans.sensor_weights],
        uav_weights=peak_one(plans.uav_weights),
        leg_s=np.maximum(plans.leg_s, model.flight.least_s(legs)),
    )
    return unserved(plans, order, stations)


def _clear(model: Model, stops: Stops, rng: np.random.Generator, rounds: int) -> None:
    """Part the UAVs on every leg and keep them out of no-fly areas, in place."""
    spacing, (start_m, at_m, order) = model.spacing, stops
    homing = model.scenario.swarm.pads and spacing.on_path

    def parted_m(formations_m: Floats, order: Ints) -> Floats:
        parting = _Parting(spacing, start_m, by_coordinate(formations_m), previous_columns(order))
        return parting.run(rng, rounds).T.reshape(formations_m.shape)

    if homing:
        deal_to_pads(model, stops)
    if spacing.areas:
        stop_short(model, stops)
    at_m[:] = parted_m(at_m, order)
    # Each step may undo another's work, so they take turns.
    for _ in range(_PASSES):
        tangled = np.flatnonzero(crossing_home(model, stops, -1) if homing else [])
        if len(tangled):  # a return is parted as a launch to the same formation would be
            last = tangled[:, None], order[tangled, -1:]
            at_m[last] = parted_m(at_m[last], 0 * last[1])
        if not ((spacing.areas and stop_short(model, stops)) or len(tangled)):
            break
        at_m[:] = parted_m(at_m, order)


class _Parting:
    """Of two UAVs that come too near, the later-numbered one moves its leg's end.

    A leg is a column of ``ends_m``, ``(3, uav, plan × station)``.
    """

    def __init__(self, airspace: Airspace, start_m: Floats, ends_m: Floats, previous: Ints) -> None:
        self._airspace = airspace
        self._start_m, self._ends_m, self._previous = start_m, ends_m, previous
        self._limit_m = max(airspace.separation_m - TOLERANCE / 2, 0)

    def run(self, rng: np.random.Generator, rounds: int) -> Floats:
        """The ends after the steps."""
        region, previous = self._airspace.region, self._previous
        stops_m = np.concatenate([self._ends_m, self._start_m.T[:, :, None]], axis=2)
        low_m, high_m = region.low_m[:, None], region.high_m[:, None]
        changed = np.arange(len(previous))
        for _ in range(rounds):
            pulse()
            legs, uavs = self._movers(stops_m, changed)
            if not len(legs):
                break
            steps_m = self._airspace.separation_m * levy(rng, (3, len(legs)))
            stepped_m = stops_m[:, uavs, legs] + steps_m
            stops_m[:, uavs, legs] = np.minimum(np.maximum(stepped_m, low_m), high_m)
            moved = np.zeros(len(previous) + 1, dtype=bool)
            moved[legs] = True
            changed = np.flatnonzero(moved[:-1] | (moved[previous] & self._airspace.on_path))
        return np.ascontiguousarray(stops_m[..., :-1])

    def _movers(self, stops_m: Floats, legs: Ints) -> tuple[Ints, Ints]:
        """Who must move on these legs, by rising leg and UAV. The start is the last stop."""
        starts_m = stops_m.take(self._previous[legs], axis=2) if self._airspace.on_path else None
        rows, *pair = near_pairs(stops_m.take(legs, axis=2), starts_m, self._limit_m)
        movers = np.zeros((len(legs), stops_m.shape[1]), dtype=bool)
        movers[rows, np.maximum(*pair)] = True
        rows, uavs = movers.nonzero()
        return legs[rows], uavs
