"""What terrain's views show: where a swarm could hover, and how high a plan flies."""

from typing import NamedTuple

import numpy as np

from uavcb.analysis.trajectory.flight_plan import FlightPlan
from uavcb.analysis.trajectory.route import Route
from uavcb.errors import InputError, Mistake
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan
from uavcb.model.siting import phase_costs_s
from uavcb.numerics.arrays import Bools, Floats

_SAMPLES_A_LEG = 60


class SiteMap(NamedTuple):
    """The screening's estimates ``(north, east)`` for each place, at its best height.

    Attributes:
        corners_m: ``(2, 2)``: the south-west and the north-east place.
        time_s, chance: The least mission time, and the least chance of being overheard. They are
            NaN where a station is out of reach or a swarm cannot be, and the chance where ``lost``.
        lost: Where the pilot has no link at any height that reaches the stations.
    """

    corners_m: Floats
    time_s: Floats
    chance: Floats
    lost: Bools

    @classmethod
    def of(cls, model: Model, station: int | None = None) -> "SiteMap":
        """For one station, or for all that a mission needs."""
        if not (screening := model.screening):
            raise InputError(Mistake("--kind sites", "needs a scenario with [terrain]; try map"))
        scenario, places_m, clusters = (
            model.scenario,
            screening.places_m,
            len(model.scenario.clusters),
        )
        link_s = np.where(screening.lack_db > 0, np.inf, screening.link_s)
        uplink_s, downlink_s = phase_costs_s(scenario, link_s)
        chance = np.sort(screening.chance[clusters:], axis=0)[scenario.base_stations.visits - 1]
        if station is not None:
            downlink_s, chance = link_s[clusters + station], screening.chance[clusters + station]
        # The swarm collects there, or at the best place for that and then flies on.
        collected_s = screening.launch_s + uplink_s
        first = (collected_s + screening.barred_s).argmin()
        onward_s = model.flight.least_leg_s((places_m - places_m[first]).T[:, None])
        time_s = np.minimum(collected_s, collected_s[first] + onward_s) + downlink_s
        usable = (np.isfinite(time_s) & ~screening.closed).reshape(screening.shape)
        in_control = usable & (screening.control_db <= 0).reshape(screening.shape)
        lost = usable.any(axis=0) & ~in_control.any(axis=0)
        time_s, chance = (
            np.fmin.reduce(
                np.where(np.where(lost, usable, in_control), each.reshape(screening.shape), np.nan)
            )
            for each in (time_s, chance)
        )
        return cls(places_m[[0, -1], :2], time_s, np.where(lost, np.nan, chance), lost)


class HeightTrace(NamedTuple):
    """A flight from lift-off to touch-down, as planned.

    Attributes:
        at_s: ``(time,)``.
        agl_m, floor_m: ``(uav, time)``: each one's height above the ground, and the floor's.
    """

    at_s: Floats
    agl_m: Floats
    floor_m: Floats

    @classmethod
    def of(cls, model: Model, plan: Plan) -> "HeightTrace":
        route = Route.of(model, plan, FlightPlan.of(model, plan).itinerary)
        arrive_s, leave_s = route.in_step(model.flight)
        at_s = np.linspace(leave_s[:-1], arrive_s[1:], _SAMPLES_A_LEG, axis=1).ravel()
        positions_m = route.positions_m(model.flight, at_s).transpose(1, 2, 0)
        ground_m = model.scenario.ground.height_m(positions_m)
        floor_m = model.airspace.height_limits_m(positions_m)[0]
        return cls(at_s, positions_m[..., 2] - ground_m, floor_m - ground_m)
