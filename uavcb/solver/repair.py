"""Algorithm 3: the repair that every population algorithm gets (Eqs. 26-29)."""

import attrs
import numpy as np

from uavcb.model.airspace import Airspace
from uavcb.model.legs import Legs, by_coordinate, leg_starts_m, previous_columns
from uavcb.model.plan import Plans, served, unserved
from uavcb.model.seams import Model
from uavcb.physics.separation import near_pairs, nearest_gap_m
from uavcb.physics.units import TOLERANCE, Bools, Floats, Ints, dot
from uavcb.solver.clearing import crossing_home, deal_to_pads, stop_short
from uavcb.solver.stops import Stops

LEVY_ROUNDS = 20
_PASSES = 3
_MANTEGNA_SIGMA = 0.6965745025576967  # for β = 1.5
_RECHECK_PAIRS = 100_000


def levy(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Lévy steps with β = 1.5, by Mantegna's method: σ u / |v|^(2/3)."""
    u, v = rng.standard_normal((2, *shape))
    steps: Floats = _MANTEGNA_SIGMA * u / np.cbrt(v * v + 1e-300)
    return steps


def peak_one(weights: Floats) -> Floats:
    """Weights ``(..., element)`` scaled so that the largest is 1. All zeros become all ones."""
    weights = weights.clip(0, 1)
    largest = weights.max(axis=-1, keepdims=True)
    scaled: Floats = np.divide(weights, largest, out=np.ones_like(weights), where=largest > 0)
    return scaled


def repair(
    model: Model, plans: Plans, rng: np.random.Generator, rounds: int = LEVY_ROUNDS
) -> Plans:
    """Clip, part UAVs that are too near, scale the weights and slow legs that are too quick.

    A plan that still collides after ``rounds`` of Lévy steps is returned as it is, infeasible.
    """
    swarm, region = model.scenario.swarm, model.airspace.region
    order, stations, plans = plans.order, plans.leg_s.shape[1], served(plans)
    stops = Stops.of(swarm, plans)
    stops = stops._replace(positions_m=stops.positions_m.clip(region.low_m, region.high_m))
    if rounds:
        _clear(model, stops, rng, rounds)
    plans = stops.into(plans)
    legs = Legs.of(swarm, plans)
    plans = attrs.evolve(
        plans,
        sensor_weights=[peak_one(weights) for weights in plans.sensor_weights],
        uav_weights=peak_one(plans.uav_weights),
        leg_s=np.maximum(plans.leg_s, legs.by_plan(model.flight.least_leg_s(legs.moves_m))),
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
        self._airspace, self._on_path = airspace, airspace.on_path
        self._start_m, self._ends_m, self._previous = start_m, ends_m, previous
        self._limit_m = max(airspace.separation_m - TOLERANCE / 2, 0)

    def run(self, rng: np.random.Generator, rounds: int) -> Floats:
        """The ends after the steps."""
        count, region = len(self._start_m), self._airspace.region
        movers = self._first_movers()
        legs, uavs = movers.nonzero()
        if not len(legs):
            return self._ends_m
        # (3, leg, uav) suits look-ups of whole formations; the start is the last leg, index -1.
        stops_m = np.concatenate([self._ends_m.swapaxes(1, 2), self._start_m.T[:, None]], axis=1)
        stops_m = np.ascontiguousarray(stops_m)
        flat_m = stops_m.reshape(3, -1)
        following = np.full(len(self._previous) + 1, -1)
        following[self._previous] = np.arange(len(self._previous))
        low_m, high_m = region.low_m[:, None], region.high_m[:, None]
        for remaining in reversed(range(rounds)):
            moved = legs * count + uavs
            stepped_m = flat_m.take(moved, axis=1) + self._airspace.separation_m * levy(
                rng, (3, len(legs))
            )
            flat_m[:, moved] = np.minimum(np.maximum(stepped_m, low_m), high_m)
            if not remaining:
                break
            if self._on_path:
                onward = following[legs] >= 0
                legs, uavs = np.append(legs, following[legs[onward]]), np.append(uavs, uavs[onward])
            movers.fill(False)
            step = max(1, _RECHECK_PAIRS // count)
            for first in range(0, len(legs), step):
                self._recheck(
                    stops_m, legs[first : first + step], uavs[first : first + step], movers
                )
            legs, uavs = np.divmod(movers.ravel().nonzero()[0], count)
            if not len(legs):
                break
        return np.ascontiguousarray(stops_m[:, :-1].swapaxes(1, 2))

    def _first_movers(self) -> Bools:
        """``(leg, uav)``: who must move, from a check of all pairs."""
        _, count, columns = self._ends_m.shape
        starts_m = (
            leg_starts_m(self._start_m, self._ends_m, self._previous) if self._on_path else None
        )
        movers = np.zeros((columns, count), dtype=bool)
        legs, *pair = near_pairs(self._ends_m, starts_m, self._limit_m)
        movers[legs, np.maximum(*pair)] = True
        return movers

    def _recheck(self, stops_m: Floats, legs: Ints, uavs: Ints, movers: Bools) -> None:
        """Mark who must move, checking only these UAVs on these legs against the others."""
        rows = np.arange(len(legs))

        def gaps_m(at: Ints) -> Floats:
            formations_m = stops_m.take(at, axis=1)
            formations_m -= formations_m[:, rows, uavs, None]
            return formations_m

        gap_m = gaps_m(legs)
        if self._on_path:
            start_gap_m = gaps_m(self._previous[legs])
            gap_m, _ = nearest_gap_m(start_gap_m, gap_m - start_gap_m)
        near = dot(gap_m, gap_m) < self._limit_m**2
        near[rows, uavs] = False
        row, other = np.divmod(near.ravel().nonzero()[0], near.shape[1])
        movers[legs[row], np.maximum(uavs[row], other)] = True
