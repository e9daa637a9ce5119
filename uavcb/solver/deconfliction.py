"""The repair's steps for pads and no-fly areas. Both change the stops in place."""

import numpy as np

from uavcb.model.mission_model import Model
from uavcb.numerics.arrays import Bools
from uavcb.physics.units import TOLERANCE
from uavcb.solver.stops import Stops, assign_slots, nearest_collect_m

_SHARES_KEPT = (0.5, 0.5, 0.0)
"""Of what is left of a blocked move, at each try."""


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
