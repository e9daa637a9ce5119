"""A route as missions, replayed as an autopilot flies them: each UAV alone, at its own pace."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from uavcb.analysis.trajectory.autopilots import (
    SLOW_LANDING_M,
    SLOWEST_LEVEL_M_S,
    SLOWEST_VERTICAL_M_S,
    Autopilot,
)
from uavcb.analysis.trajectory.route import Route
from uavcb.model.itinerary import Times
from uavcb.numerics.arrays import Bools, Floats, norm
from uavcb.numerics.bisection import bisect_least
from uavcb.physics.flight.guidance import time_at_s
from uavcb.physics.flight.separation import least_distance_m
from uavcb.physics.geodesy import Frame
from uavcb.physics.units import TOLERANCE

MAVLINK_DECIMALS = 7
ROUNDING_M = 0.02
"""How much nearer two UAVs may come for that rounding alone."""
_SPEED_DECIMALS = 6
_SLICES = 256
_HALVINGS = 24
_SLOWDOWNS = (1.15, 1.3, 1.5, 2, 3, 5, 8)
"""The slower a leg, the less its ramps count, and the nearer all come to one shared progress."""


class LegReplay(NamedTuple):
    """One leg. The arrays are ``(uav,)``, and the times count from its start."""

    level_m_s: Floats
    """As commanded."""
    vertical_m_s: Floats
    """As commanded, up or down, where the autopilot heeds that."""
    reached_s: Floats
    """When the autopilot starts the hold at the leg's end."""
    flown_s: float
    """When all are in place."""
    clearance_m: float
    gap_m: float
    """The clearance as the airspace measures it, with its room for downwash."""


class Waypoints(NamedTuple):
    """Each UAV's speeds and holds, set so that all leave a stop together, and their replay."""

    route: Route
    autopilot: Autopilot
    degrees: Floats
    """``(stop, uav, 2)``, as MAVLink rounds them."""
    positions_m: Floats
    """``(stop, uav, 3)``: where the autopilot takes the waypoints to be."""
    moved: Bools
    """``(uav, leg)``"""
    legs: list[LegReplay]
    times: Times

    @classmethod
    def of(
        cls,
        route: Route,
        frame: Frame,
        autopilot: Autopilot,
        known: dict[Hashable, LegReplay] | None = None,
    ) -> "Waypoints":
        """``known`` keeps the legs, for other routes of the same model and autopilot."""
        known = {} if known is None else known
        swarm, step_m = route.scenario.swarm, autopilot.height_step_m
        degrees = frame.to_degrees(route.stops_m).round(MAVLINK_DECIMALS)
        home_m = route.stops_m[0, :, 2]
        steps = ((route.stops_m[..., 2] - home_m) / step_m).round()
        steps[1:-1][steps[1:-1] == 0] = 1  # ArduCopter reads a height of 0 as "stay at this one"
        heights_m = home_m + steps * step_m
        positions_m = np.dstack([frame.to_local_m(degrees), heights_m])
        moved = norm(np.diff(positions_m, axis=0).T) > TOLERANCE
        legs, (arrive_s, leave_s) = [], np.zeros((2, len(positions_m)))
        held_s = np.zeros(swarm.count)  # until when each UAV's least hold lasts
        for leg, planned_s in enumerate(route.itinerary.leg_s):
            moving = moved[:, leg]
            settle_s = swarm.settle_s * moving.any()
            ends = not leg, leg == len(positions_m) - 2
            if (key := (positions_m[leg : leg + 2].tobytes(), planned_s, ends)) not in known:
                known[key] = _Leg(route, autopilot, positions_m, leg).kept_apart(
                    planned_s - settle_s
                )
            replay = known[key]
            leave_s[leg] = held_s[moving].max(initial=leave_s[leg])
            arrive_s[leg + 1] = leave_s[leg] + max(planned_s, replay.flown_s + settle_s)
            leave_s[leg + 1] = arrive_s[leg + 1] + route.itinerary.busy_s[leg + 1]
            held_s[moving] = leave_s[leg] + replay.reached_s[moving] + autopilot.least_hold_s
            legs.append(replay)
        return cls(route, autopilot, degrees, positions_m, moved, legs, Times(arrive_s, leave_s))

    def holds_s(self, uav: int) -> dict[int, float]:
        """For each stop in the air that the UAV moves to, its hold until it next moves."""
        legs, leave_s = np.flatnonzero(self.moved[uav]).tolist(), self.times.leave_s
        return {
            leg + 1: float(leave_s[onward] - leave_s[leg] - self.legs[leg].reached_s[uav])
            for leg, onward in zip(legs, legs[1:], strict=False)  # noqa: RUF007
        }


class _Leg:
    """One leg of all UAVs, which may be flown at any pace."""

    def __init__(self, route: Route, autopilot: Autopilot, positions_m: Floats, leg: int) -> None:
        self._autopilot, self._airspace = autopilot, route.model.airspace
        self._start_m = positions_m[leg].T
        self._moves_m = positions_m[leg + 1].T - self._start_m
        self._moved = norm(self._moves_m) > TOLERANCE
        self._take_off, self._landing = leg == 0, leg == len(positions_m) - 2
        guidance = self._guidance = autopilot.leg(self._moves_m, take_off=self._take_off)
        swarm = route.scenario.swarm
        self._default_m_s, allowed_m_s = (
            np.where(guidance.climbs, limits["max_climb_m_s"], limits["max_descent_m_s"])
            for limits in (autopilot.limits, autopilot.stricter(swarm))
        )
        top_m_s = np.minimum(
            autopilot.top_level_m_s / guidance.level, allowed_m_s / guidance.vertical
        )
        top_m_s = np.minimum(top_m_s, route.model.flight.top_ground_speed_m_s(self._moves_m))
        self._top_m_s = np.minimum(top_m_s, swarm.max_speed_m_s)

    def _speeds_m_s(self, along_m_s: Floats) -> tuple[Floats, Floats]:
        """The level and vertical speeds that the autopilot takes from a mission that wants this."""
        guidance = self._guidance
        level_m_s = np.maximum(along_m_s * guidance.level, SLOWEST_LEVEL_M_S).round(_SPEED_DECIMALS)
        if self._take_off or not self._autopilot.sets_vertical_speed:
            return level_m_s, self._default_m_s
        vertical_m_s = np.maximum(along_m_s * guidance.vertical, SLOWEST_VERTICAL_M_S)
        return level_m_s, vertical_m_s.round(_SPEED_DECIMALS)

    def _durations_s(self, along_m_s: Floats) -> Floats:
        return np.where(self._moved, self._guidance.duration_s(*self._speeds_m_s(along_m_s)), 0)

    def _flown(self, leg_s: float) -> LegReplay:
        """Each UAV at the least speed that has it in place by then."""
        guidance, along_m_s = self._guidance, self._top_m_s
        if self._moved.any() and not (self._take_off or self._landing):
            along_m_s = bisect_least(
                lambda speed_m_s: self._durations_s(speed_m_s) <= leg_s, along_m_s, _HALVINGS
            )
        speeds_m_s, reached_s = self._speeds_m_s(along_m_s), self._durations_s(along_m_s)
        if self._landing:
            slower_s_m = 1 / self._autopilot.landing_m_s - 1 / speeds_m_s[1]
            reached_s += np.minimum(guidance.length_m, SLOW_LANDING_M) * slower_s_m.clip(0)
        flown_s, (own_s, shares) = float(reached_s.max()), guidance.track(*speeds_m_s)
        at_s = np.linspace(0, own_s.max(), _SLICES + 1)
        flown = np.array([np.interp(at_s, *track) for track in zip(own_s, shares, strict=True)])
        way_m = self._start_m[..., None] + self._moves_m[..., None] * flown
        if acceptance_m := self._autopilot.acceptance_m:
            within_m = np.minimum(
                acceptance_m[0] / guidance.level, acceptance_m[1] / guidance.vertical
            )
            reached_s = time_at_s(own_s, shares, 1 - within_m / guidance.length_m)
        ways_m = way_m[..., 1:], way_m[..., :-1]
        clearance_m, gap_m = least_distance_m(*ways_m).min(), self._airspace.gap_m(*ways_m).min()
        return LegReplay(*speeds_m_s, reached_s, flown_s, float(clearance_m), float(gap_m))

    def kept_apart(self, planned_s: float) -> LegReplay:
        """As fast as planned or as the slowest UAV can; or slower, if that keeps the separation."""
        leg_s = max(planned_s, float(self._durations_s(self._top_m_s).max()))
        fastest, needed_m = self._flown(leg_s), self._airspace.separation_m - ROUNDING_M
        if fastest.gap_m >= needed_m or self._take_off or self._landing:
            return fastest
        slower = (self._flown(slowdown * leg_s) for slowdown in _SLOWDOWNS)
        return next((replay for replay in slower if replay.gap_m >= needed_m), fastest)
