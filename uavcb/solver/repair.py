"""Algorithm 3: the repair that every population algorithm gets (Eqs. 26-29)."""

import attrs
import numpy as np

from uavcb.model.airspace import Airspace
from uavcb.model.legs import Legs, previous_columns
from uavcb.model.plan import Plans, served, unserved
from uavcb.model.seams import Model
from uavcb.physics.rows import peak_one
from uavcb.physics.separation import near_pairs
from uavcb.physics.threads import pulse
from uavcb.physics.units import TOLERANCE, Floats, Ints
from uavcb.scenario.schema import Region
from uavcb.solver.clearing import crossing_home, deal_to_pads, stop_short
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


def _clipped(positions_m: Floats, region: Region) -> Floats:
    """By whole formations, as NumPy is slow along an axis of three."""
    low_m, high_m = (np.tile(m, (positions_m.shape[-2], 1)) for m in (region.low_m, region.high_m))
    clipped_m: Floats = np.maximum(positions_m, low_m, order="C")
    return np.minimum(clipped_m, high_m, out=clipped_m)


def repair(
    model: Model, plans: Plans, rng: np.random.Generator, rounds: int = LEVY_ROUNDS
) -> Plans:
    """Clip, part UAVs that are too near, fit the arrays to their radios, and slow quick legs.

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
        sensors=[model.uncoupled(*each) for each in enumerate(plans.sensors)],
        sensor_weights=[peak_one(weights) for weights in plans.sensor_weights],
        uav_weights=peak_one(plans.uav_weights),
        leg_s=np.maximum(plans.leg_s, model.flight.least_s(legs)),
    )
    return unserved(within_power_range(model.links, plans), order, stations)


def _clear(model: Model, stops: Stops, rng: np.random.Generator, rounds: int) -> None:
    """Part the UAVs on every leg and keep them out of no-fly areas, in place."""
    spacing, (start_m, at_m, order) = model.spacing, stops
    homing = model.scenario.swarm.pads and spacing.on_path

    def parted_m(formations_m: Floats, order: Ints) -> Floats:
        return _part(spacing, Stops(start_m, formations_m, order), rng, rounds)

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


def _part(airspace: Airspace, stops: Stops, rng: np.random.Generator, rounds: int) -> Floats:
    """The formations after Lévy steps, which may be taken in place.

    Of two UAVs that come too near, the later-numbered one moves its leg's end.
    """
    start_m, formations_m, order = stops
    ends_m, previous = formations_m.reshape(-1, *start_m.shape), previous_columns(order)
    limit_m, region = max(airspace.separation_m - TOLERANCE / 2, 0), airspace.region
    legs = np.arange(len(previous))
    for _ in range(rounds):
        pulse()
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
        ends_m[legs, uavs] = np.minimum(np.maximum(stepped_m, region.low_m), region.high_m)
        moved = np.zeros(len(previous) + 1, dtype=bool)
        moved[legs] = True
        legs = np.flatnonzero(moved[:-1] | moved[previous] if airspace.on_path else moved)
    return ends_m.reshape(formations_m.shape)
