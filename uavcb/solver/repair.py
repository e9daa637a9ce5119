"""Algorithm 3: the repair that every population algorithm gets (Eqs. 26-29)."""

import attrs
import numpy as np

from uavcb.model.flight.airspace import Airspace
from uavcb.model.flight.legs import previous_columns
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plans, served, unserved
from uavcb.numerics.arrays import Floats, Ints
from uavcb.numerics.rows import normalise_peak
from uavcb.numerics.threads import heartbeat
from uavcb.physics.flight.separation import near_pairs
from uavcb.physics.units import TOLERANCE
from uavcb.solver.deconfliction import (
    assign_slots_by_pad,
    crossing_home,
    gather,
    regain_control,
    stop_short,
)
from uavcb.solver.power_range import within_power_range
from uavcb.solver.stops import Stops

LEVY_ROUNDS = 20
_PASSES = 3
_MANTEGNA_SIGMA = 0.6965745025576967  # for β = 1.5


def levy(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Lévy steps with β = 1.5, by Mantegna's method: σ u / |v|^(2/3)."""
    u, v = rng.standard_normal((2, *shape))
    steps: Floats = _MANTEGNA_SIGMA * u / np.cbrt(v * v + 1e-300)
    return steps


def repair(
    model: Model, plans: Plans, rng: np.random.Generator, rounds: int = LEVY_ROUNDS
) -> Plans:
    """Clip, separate UAVs that are too near, fit the arrays to their radios, and slow quick legs.

    A plan that still collides after ``rounds`` of Lévy steps is returned as it is, infeasible.
    """
    swarm = model.scenario.swarm
    order, stations, plans = (
        plans.order,
        plans.leg_s.shape[1],
        served(plans.without_waypoints() if plans.waypoint_count else plans),
    )
    stops = Stops.of(swarm, plans)
    stops = stops._replace(positions_m=model.airspace.clip(stops.positions_m))
    if model.screening:
        gather(model, stops)
        regain_control(model, stops)
    if rounds:
        _deconflict(model, stops, rng, rounds)
    plans = stops.into(plans)
    legs = model.router.legs_of(plans)
    plans = attrs.evolve(
        plans,
        sensors=[model.uncoupled(*each) for each in enumerate(plans.sensors)],
        sensor_weights=[normalise_peak(weights) for weights in plans.sensor_weights],
        uav_weights=normalise_peak(plans.uav_weights),
        leg_s=np.maximum(plans.leg_s, model.flight.least_s(legs)),
    )
    return unserved(within_power_range(model.links, plans), order, stations)


def _deconflict(model: Model, stops: Stops, rng: np.random.Generator, rounds: int) -> None:
    """Separate the UAVs on every leg and keep them out of no-fly areas, in place."""
    airspace, (start_m, at_m, order) = model.search_airspace, stops
    homing = model.scenario.swarm.pads and airspace.on_path

    def separated_m(formations_m: Floats, order: Ints) -> Floats:
        return _separate(airspace, Stops(start_m, formations_m, order), rng, rounds)

    if homing:
        assign_slots_by_pad(model, stops)
    if airspace.areas:
        stop_short(model, stops)
    at_m[:] = separated_m(at_m, order)
    # Each step may undo another's work, so they take turns.
    for _ in range(_PASSES):
        conflicting = np.flatnonzero(crossing_home(model, stops, -1) if homing else [])
        if len(conflicting):  # a return is separated as a launch to the same formation would be
            last = conflicting[:, None], order[conflicting, -1:]
            at_m[last] = separated_m(at_m[last], np.zeros_like(last[1]))
        if not ((airspace.areas and stop_short(model, stops)) or len(conflicting)):
            break
        at_m[:] = separated_m(at_m, order)


def _separate(airspace: Airspace, stops: Stops, rng: np.random.Generator, rounds: int) -> Floats:
    """The formations after Lévy steps, which may be taken in place.

    Of two UAVs that come too near, the later-numbered one moves its leg's end.
    """
    start_m, formations_m, order = stops
    ends_m, previous = formations_m.reshape(-1, *start_m.shape), previous_columns(order)
    limit_m = max(airspace.separation_m - TOLERANCE / 2, 0)
    legs = np.arange(len(previous))
    for _ in range(rounds):
        heartbeat()
        before_m = None
        if airspace.on_path:
            before_m = ends_m[previous[legs]]
            before_m[previous[legs] < 0] = start_m
        own_m = ends_m if len(legs) == len(ends_m) else ends_m[legs]
        from_m = None if before_m is None else airspace.scaled(before_m.T)
        rows, *pair = near_pairs(airspace.scaled(own_m.T), from_m, limit_m)
        if not len(rows):
            break
        movers = np.zeros(own_m.shape[:2], dtype=bool)
        movers[rows, np.maximum(*pair)] = True
        rows, uavs = np.divmod(np.flatnonzero(movers), len(start_m))
        legs = legs[rows]
        stepped_m = ends_m[legs, uavs] + airspace.separation_m * levy(rng, (3, len(legs))).T
        ends_m[legs, uavs] = airspace.clip(stepped_m)
        moved = np.zeros(len(previous) + 1, dtype=bool)
        moved[legs] = True
        legs = np.flatnonzero(moved[:-1] | moved[previous] if airspace.on_path else moved)
    return ends_m.reshape(formations_m.shape)
