"""A route as missions, replayed as an autopilot flies them: each UAV alone on its own S-curve."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uavcb.analysis.autopilots import SLOWEST_LEVEL_M_S, SLOWEST_VERTICAL_M_S, Autopilot
from uavcb.analysis.route import Route, Times
from uavcb.model.flight import FlightModel
from uavcb.physics.geodesy import Frame
from uavcb.physics.separation import least_distance_m
from uavcb.physics.units import TOLERANCE, Bools, Floats, norm
from uavcb.scenario.schema import Swarm

MAVLINK_DECIMALS = 7
_SPEED_DECIMALS = 6
_SLICES = 256
_HALVINGS = 40


class Speeds(NamedTuple):
    """``(uav, leg)`` each."""

    level_m_s: Floats
    """As commanded."""
    vertical_m_s: Floats
    """As commanded, up or down, where the autopilot heeds that."""
    along_m_s: Floats
    """The most that those two allow along the leg."""


class Waypoints(NamedTuple):
    """Each UAV's speeds and holds, set so that all leave a stop together, and their replay."""

    route: Route
    autopilot: Autopilot
    degrees: Floats
    """``(stop, uav, 2)``, as MAVLink rounds them."""
    positions_m: Floats
    """``(stop, uav, 3)``: where the autopilot takes the waypoints to be."""
    speeds: Speeds
    moved: Bools
    """``(uav, leg)``"""
    reached_s: Floats
    """``(uav, leg)``: when the autopilot starts the hold at the leg's end."""
    times: Times
    clearance_m: Floats
    """``(leg,)``"""

    @classmethod
    def of(cls, route: Route, frame: Frame, autopilot: Autopilot) -> "Waypoints":
        swarm, step_m = route.timetable.scenario.swarm, autopilot.height_step_m
        degrees = frame.to_degrees(route.stops_m).round(MAVLINK_DECIMALS)
        home_m = route.stops_m[0, :, 2]
        heights_m = home_m + ((route.stops_m[..., 2] - home_m) / step_m).round() * step_m
        positions_m = np.dstack([frame.to_local_m(degrees), heights_m])
        starts_m, moves_m = positions_m[:-1].T, np.diff(positions_m, axis=0).T
        moved, flight = norm(moves_m) > TOLERANCE, autopilot.alone(swarm)
        settle_s = np.where(moved.any(axis=0), swarm.settle_s, 0.0)
        speeds = _paced(autopilot, swarm, moves_m, route.planned_s - settle_s)
        flown_s = flight.least_leg_s(moves_m[:, None], speeds.along_m_s)

        clearance_m, reached_s = np.empty(len(settle_s)), flown_s.copy()
        arrive_s, leave_s = np.zeros((2, len(positions_m)))
        for leg, own_s in enumerate(flown_s.T):
            at_s = np.linspace(0, own_s.max(), _SLICES + 1)
            way_m = np.empty((3, swarm.count, len(at_s)))
            for uav, move_m in enumerate(moves_m[..., leg].T):
                own = _OwnLeg(flight.held_to(speeds.along_m_s[uav, leg]), move_m, own_s[uav])
                way_m[:, uav] = starts_m[:, uav, leg, None] + own.covered_m(at_s)
                if autopilot.acceptance_m:
                    reached_s[uav, leg] = own.within_s(*autopilot.acceptance_m)
            clearance_m[leg] = least_distance_m(way_m[..., 1:], way_m[..., :-1]).min()
            reached_s[:, leg] += leave_s[leg]
            arrive_s[leg + 1] = leave_s[leg] + max(route.planned_s[leg], at_s[-1] + settle_s[leg])
            held_s = reached_s[moved[:, leg], leg] + autopilot.least_hold_s
            leave_s[leg + 1] = held_s.max(initial=arrive_s[leg + 1] + route.busy_s[leg + 1])
        times = Times(arrive_s, leave_s)
        return cls(
            route, autopilot, degrees, positions_m, speeds, moved, reached_s, times, clearance_m
        )

    def holds_s(self, uav: int) -> dict[int, float]:
        """For each stop in the air that the UAV moves to, its hold until it next moves."""
        legs = np.flatnonzero(self.moved[uav]).tolist()
        return {
            leg + 1: float(self.times.leave_s[onward] - self.reached_s[uav, leg])
            for leg, onward in zip(legs, legs[1:], strict=False)  # noqa: RUF007
        }


class _OwnLeg(NamedTuple):
    """One UAV as a swarm of its own."""

    flight: FlightModel
    move_m: Floats
    flown_s: Floats

    def covered_m(self, at_s: Floats) -> Floats:
        """``(3, time)``"""
        move_m = self.move_m[:, None, None]
        return self.flight.positions_m(0 * move_m, move_m, self.flown_s, at_s)[:, 0]

    def within_s(self, level_m: float, height_m: float) -> float:
        """When it comes this near the leg's end."""
        at_s = np.linspace(0, self.flown_s, 4 * _SLICES)
        left_m = self.move_m[:, None] - self.covered_m(at_s)
        outside = np.maximum(norm(left_m[:2]) / level_m, abs(left_m[2]) / height_m)
        return float(np.interp(-1, -outside, at_s))


def _paced(autopilot: Autopilot, swarm: Swarm, moves_m: Floats, planned_s: Floats) -> Speeds:
    """The speeds at which each UAV takes as long as the slowest, or as planned if that is more."""
    flight, limits = autopilot.alone(swarm), autopilot.stricter(swarm)
    top_vertical_m_s = np.where(moves_m[2] > 0, limits["max_climb_m_s"], limits["max_descent_m_s"])
    distance_m = np.maximum(norm(moves_m), TOLERANCE)
    level, vertical = (
        np.maximum(part_m / distance_m, TOLERANCE)
        for part_m in (norm(moves_m[:2]), abs(moves_m[2]))
    )
    top_m_s = np.minimum(autopilot.top_level_m_s / level, top_vertical_m_s / vertical)
    top_m_s = np.minimum(top_m_s, swarm.max_speed_m_s)

    def commanded(along_m_s: Floats) -> Speeds:
        along_m_s = along_m_s.copy()
        along_m_s[:, -1] = top_m_s[:, -1]  # nobody waits for the landing
        level_m_s = np.maximum(along_m_s * level, SLOWEST_LEVEL_M_S).round(_SPEED_DECIMALS)
        vertical_m_s = np.maximum(along_m_s * vertical, SLOWEST_VERTICAL_M_S).round(_SPEED_DECIMALS)
        along_m_s = level_m_s / level
        if autopilot.sets_vertical_speed:
            along_m_s = np.minimum(along_m_s, vertical_m_s / vertical)
        along_m_s[:, 0] = flight.top_speed_m_s  # no command paces a take-off
        return Speeds(level_m_s, vertical_m_s, along_m_s)

    def flown_s(along_m_s: Floats) -> Floats:
        return flight.least_leg_s(moves_m[:, None], commanded(along_m_s).along_m_s)

    leg_s = np.maximum(flown_s(top_m_s).max(axis=0), planned_s)
    return commanded(_least(lambda speed_m_s: flown_s(speed_m_s) <= leg_s, top_m_s))


def _least(suffices: Callable[[Floats], Bools], high: Floats) -> Floats:
    """The least values up to ``high`` that suffice, by bisection."""
    low = np.zeros_like(high)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        enough = suffices(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high
