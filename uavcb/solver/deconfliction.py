"""The repair's steps for pads, no-fly areas and terrain. They change the stops in place."""

import numpy as np

from uavcb.model.mission_model import Model
from uavcb.numerics.arrays import Bools, norm
from uavcb.physics.units import TOLERANCE
from uavcb.solver.stops import Stops, assign_slots, nearest_collect_m

_SHARES_KEPT = (0.5, 0.5, 0.0)
"""Of what is left of a blocked move, at each try."""
_LEAST_RADIUS_M = 40.0
_LEAST_HEIGHT_M = 10.0
_ROOM = 2.0
"""A gathered formation's radius, in separations times the root of its number of UAVs."""


def gather(model: Model, stops: Stops) -> None:
    """Shrink each formation about its first UAV, until it can follow the ground as one body."""
    at_m, separation_m = stops.positions_m, model.airspace.separation_m
    radius_m = max(_LEAST_RADIUS_M, _ROOM * separation_m * np.sqrt(len(stops.start_m)))
    offsets_m = at_m - at_m[..., :1, :]
    level_m = np.linalg.norm(offsets_m[..., :2], axis=-1).max(axis=-1)
    for stop in np.argwhere(level_m > radius_m + TOLERANCE):
        upright_m = max(np.abs(offsets_m[*stop, :, 2]).max(), _LEAST_HEIGHT_M)
        shares = [*[radius_m / level_m[*stop]] * 2, _LEAST_HEIGHT_M / upright_m]
        at_m[*stop] = model.airspace.shifted_inside(at_m[*stop, 0] + offsets_m[*stop] * shares)


def regain_control(model: Model, stops: Stops) -> None:
    """Move each formation that the pilot cannot reach to the nearest screened place that it can."""
    screening, at_m = model.screening, stops.positions_m
    if not (
        screening and model.control and len(open_m := screening.places_m[screening.barred_s == 0])
    ):
        return
    lost = model.control.excess_db(at_m.reshape(-1, *at_m.shape[2:]).T) > 0
    for stop in np.argwhere(lost.reshape(at_m.shape[:2])):
        moves_m = open_m - at_m[*stop].mean(axis=0)
        at_m[*stop] = model.airspace.shifted_inside(at_m[*stop] + moves_m[norm(moves_m.T).argmin()])


def crossing_home(model: Model, stops: Stops, visit: int) -> Bools:
    """The plans whose UAVs come too near between a visit's formation and their pads."""
    at_m = stops.positions_m[np.arange(len(stops.order)), stops.order[:, visit]].T
    apart_m = model.search_airspace.gap_m(
        at_m, np.broadcast_to(stops.start_m.T[:, :, None], at_m.shape)
    )
    return apart_m < model.search_airspace.separation_m - TOLERANCE / 2


def assign_slots_by_pad(model: Model, stops: Stops) -> None:
    """Where paths conflict in the launch or the return, give each UAV the slot nearest its pad."""
    for visit in (0, -1):
        for plan in np.flatnonzero(crossing_home(model, stops, visit)):
            at_m = stops.positions_m[plan, stops.order[plan, visit]]
            at_m[:] = at_m[assign_slots(stops.start_m, at_m)]


def stop_short(model: Model, stops: Stops) -> bool:
    """Draw back each UAV that would enter a no-fly area. Returns whether any had to.

    With pads it must also be able to fly home from each stop, so that staying is always a way out.
    """
    airspace, plans = model.airspace, np.arange(len(stops.order))
    home_m = stops.start_m.T[:, :, None]
    before_m, drawn, pads = home_m, False, model.scenario.swarm.pads
    for column in stops.order.T:
        at_m = stops.positions_m[plans, column].T
        # Above the pads may be outside the region.
        back_m = nearest_collect_m(model).T[:, :, None] if pads and before_m is home_m else before_m
        for share in _SHARES_KEPT:
            blocked = airspace.blocked(before_m, at_m)
            if pads and before_m is not home_m:
                blocked |= airspace.blocked(at_m, home_m)
            if not blocked.any():
                break
            at_m, drawn = np.where(blocked, back_m + share * (at_m - back_m), at_m), True
        stops.positions_m[plans, column], before_m = at_m.T, at_m
    return drawn
