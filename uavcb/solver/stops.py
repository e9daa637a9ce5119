"""A plan's formations as one list of stops, and the assignment of their slots to UAVs."""

from functools import lru_cache
from typing import NamedTuple

import attrs
import numpy as np
import scipy

from uavcb.model.flight.legs import Legs
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plans
from uavcb.numerics.arrays import Floats, Ints, norm
from uavcb.numerics.threads import heartbeat
from uavcb.physics.flight.separation import nearest_gap_m
from uavcb.scenario.schema import Swarm

_SHIFTS_A_SIDE = 15
_FEW_PLACES = 64
_PLACES_A_SIDE = (31, 31, 9)


def stop_order(plans: Plans) -> Ints:
    """``(plan, visit)``: the stops in the order flown."""
    if plans.collect_m is None:
        return plans.order
    return np.insert(plans.order, 0, plans.order.shape[1], axis=1)


class Stops(NamedTuple):
    """The stations' formations and, with pads, the collecting one: listed last, and flown first."""

    start_m: Floats
    """``(uav, 3)``: the start, or above the pads."""
    positions_m: Floats
    """``(plan, stop, uav, 3)``"""
    order: Ints

    @classmethod
    def of(cls, swarm: Swarm, plans: Plans) -> "Stops":
        if plans.collect_m is None:
            return cls(swarm.positions_m, plans.positions_m, plans.order)
        positions_m = np.concatenate([plans.positions_m, plans.collect_m[:, None]], axis=1)
        return cls(swarm.over_pads_m, positions_m, stop_order(plans))

    def legs(self) -> Legs:
        """Into each stop, with no times."""
        return Legs.through(*self, np.zeros(self.order.shape))

    def into(self, plans: Plans) -> Plans:
        """The plans, with these formations."""
        if plans.collect_m is None:
            return attrs.evolve(plans, positions_m=self.positions_m)
        return attrs.evolve(
            plans, positions_m=self.positions_m[:, :-1], collect_m=self.positions_m[:, -1]
        )


def assign_slots(before_m: Floats, places_m: Floats) -> Ints:
    """Each UAV's slot, by the least sum of squared distances, which keeps paths apart too."""
    from_m, to_m = before_m - before_m.mean(axis=0), places_m - places_m.mean(axis=0)
    alike_m2 = from_m @ to_m.T
    if len(to_m) > _FEW_PLACES:
        heartbeat()
        alike_m2 -= _likely_prices_m2(from_m, to_m)
    return np.asarray(scipy.optimize.linear_sum_assignment(alike_m2, maximize=True)[1])


def _likely_prices_m2(from_m: Floats, to_m: Floats) -> Floats:
    """Each place's dual price, were both sets Gaussian: y·By/2, where B maps one onto the other.

    Prices change no assignment's rank, but good ones shorten the search for the best severalfold.
    """

    def power(matrix: Floats, exponent: float) -> Floats:
        values, vectors = np.linalg.eigh(matrix)
        return np.asarray(vectors * values.clip(1e-30) ** exponent @ vectors.T)

    # Padded, as a wall or a line has no depth.
    source, other = (m.T @ m + (1e-3 * (m**2).sum() + 1e-9) * np.eye(3) for m in (from_m, to_m))
    half, inverse = power(other, 0.5), power(other, -0.5)
    onto = inverse @ power(half @ source @ half, 0.5) @ inverse
    return np.asarray((to_m @ onto * to_m).sum(axis=1) / 2)


@lru_cache(maxsize=1)  # the repair asks for every population
def nearest_collect_m(model: Model) -> Floats:
    """The pads' own layout, at the nearest place in the region that a straight launch reaches.

    A layout too wide for the region gives way to an even grid. One that no-fly areas bar is parted.
    Over terrain the place is the model's ``hover_place_m``.
    """
    over_m, region = model.scenario.swarm.over_pads_m, model.airspace.bounds
    layout_m = over_m
    if (np.ptp(over_m, axis=0) > region.size_m).any():
        layout_m = _grid_m(region.size_m, len(over_m))
        layout_m = layout_m[assign_slots(over_m, layout_m)]
    if model.screening:
        return layout_at_m(model, layout_m, model.hover_place_m)
    low_m, high_m = model.airspace.shift_limits_m(layout_m)
    shifts_m = (over_m.mean(axis=0) - layout_m.mean(axis=0)).clip(low_m, high_m)[None]
    if model.airspace.areas:
        shares = np.indices((_SHIFTS_A_SIDE, _SHIFTS_A_SIDE, 1)).reshape(3, -1).T
        shifts_m = np.concatenate(
            [shifts_m, low_m + shares / (_SHIFTS_A_SIDE - 1) * (high_m - low_m)]
        )
    tried_m = model.airspace.clip(layout_m + shifts_m[:, None])
    blocked = model.airspace.blocked(over_m.T[:, :, None], tried_m.T).sum(axis=0)
    far_m = np.linalg.norm(tried_m - over_m, axis=2).max(axis=1)
    best = np.lexsort([far_m, blocked])[0]
    parted_m = _around_areas_m(model) if blocked[best] else None
    return np.asarray(tried_m[best]) if parted_m is None else parted_m


def layout_at_m(model: Model, layout_m: Floats, place_m: Floats) -> Floats:
    """A formation ``(uav, 3)`` moved whole to about a place, as far as the region lets it."""
    return model.airspace.shifted_inside(layout_m + (place_m - layout_m.mean(axis=0)))


def _around_areas_m(model: Model) -> Floats | None:
    """Each UAV in turn takes the nearest place that it can reach, clear of those before it."""
    over_m, region = model.scenario.swarm.over_pads_m, model.airspace.bounds
    shares = np.indices(_PLACES_A_SIDE).reshape(3, -1).T / (np.array(_PLACES_A_SIDE) - 1)
    places_m, chosen_m = region.low_m + shares * region.size_m, over_m.copy()
    for uav, from_m in enumerate(over_m):
        heartbeat()
        open_m = places_m[~model.airspace.blocked(from_m[:, None], places_m.T)]
        open_m = open_m[norm((open_m - from_m).T).argsort(kind="stable")]
        gaps_m = (from_m - over_m[:uav]).T[:, :, None]
        for some_m in np.array_split(open_m, 1 + len(open_m) // _FEW_PLACES):
            drifts_m = some_m.T[:, None] - chosen_m[:uav].T[:, :, None] - gaps_m
            scaled_m = map(model.search_airspace.scaled, (gaps_m, drifts_m))
            nearest_m = norm(nearest_gap_m(*scaled_m)[0]).min(axis=0, initial=np.inf)
            if (clear := nearest_m >= model.search_airspace.separation_m).any():
                chosen_m[uav] = some_m[clear.argmax()]
                break
        else:
            return None
    return chosen_m


def _grid_m(size_m: Floats, count: int) -> Floats:
    """Points as far apart as a box lets them be."""
    sides = np.ones(3, dtype=int)
    while sides.prod() < count:
        sides[(size_m / sides).argmax()] += 1
    places = np.indices(tuple(sides[::-1])).reshape(3, -1).T[:count, ::-1]
    return np.asarray(places * size_m / np.maximum(sides - 1, 1))
