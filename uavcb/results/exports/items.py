"""A UAV's waypoints, and the fence, as MAVLink mission items in an autopilot's dialect."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from uavcb.analysis.trajectory.autopilots import LEAST_DELAY_S, PX4
from uavcb.analysis.trajectory.waypoints import Waypoints
from uavcb.results.exports.fence import Polygon

# From MAVLink's MAV_CMD, MAV_FRAME and SPEED_TYPE.
_WAYPOINT = 16
_LAND = 21
_TAKEOFF = 22
_DELAY = 93
_CHANGE_SPEED = 178
_FENCE_INCLUSION = 5001
_FENCE_EXCLUSION = 5002
_ABOVE_SEA = 0
NO_POSITION = 2
_ABOVE_HOME = 3
_GROUND_SPEED = 1
_CLIMB_SPEED = 2
_DESCENT_SPEED = 3
_UNSET = -1
_LONGEST_HOLD_S = 65535
_NUDGE_M = 0.0005
"""ArduPilot truncates a float32 height to centimetres, so an exact one could lose a whole one."""


class Item(NamedTuple):
    command: int
    frame: int
    params: tuple[float, float, float, float] = (0, 0, 0, 0)
    place: tuple[float, ...] = (0, 0, 0)


def home_item(waypoints: Waypoints, uav: int) -> Item:
    """Its altitude is not known, and the autopilot sets it on arming."""
    return Item(_WAYPOINT, _ABOVE_SEA, place=(*waypoints.degrees[0, uav].tolist(), 0))


def mission_items(waypoints: Waypoints, uav: int) -> Iterator[Item]:
    """From the take-off to the landing. A stop that the UAV is at already has no waypoint."""
    px4, last = waypoints.autopilot is PX4, len(waypoints.degrees) - 1
    heights_m = waypoints.positions_m[:, uav, 2] - waypoints.positions_m[0, uav, 2]
    yaw = math.nan if px4 else 0  # PX4 takes 0 for north

    def going(command: int, stop: int, hold_s: float = 0, radius_m: float = 0) -> Item:
        height_m = float(heights_m[stop]) + (
            0 if px4 or stop == last else math.copysign(_NUDGE_M, heights_m[stop])
        )
        place = (*waypoints.degrees[stop, uav].tolist(), round(height_m, 4))
        return Item(command, _ABOVE_HOME, (hold_s, radius_m, 0, yaw), place)

    yield going(_TAKEOFF, 1)
    holds_s = waypoints.holds_s(uav)
    for (stop, exact_s), onward in zip(holds_s.items(), [*holds_s, last][1:], strict=True):
        hold_s, speeds = round(exact_s, 3), list(_speeds(waypoints, uav, onward - 1))
        if acceptance_m := waypoints.autopilot.acceptance_m:
            yield from (going(_WAYPOINT, stop, hold_s, acceptance_m[0]), *speeds)
            continue
        # ArduCopter holds for whole seconds, so a delay has the rest. It plans a leg after only
        # the first DO item before it, so that delay also stands between the two speeds.
        whole_s = min(math.floor(hold_s - LEAST_DELAY_S + 1e-6), _LONGEST_HOLD_S)
        delay = Item(_DELAY, NO_POSITION, (round(hold_s - whole_s, 3), _UNSET, _UNSET, _UNSET))
        yield from (going(_WAYPOINT, stop, whole_s), *speeds[:-1], delay, *speeds[-1:])
    yield going(_LAND, last)


def _speeds(waypoints: Waypoints, uav: int, leg: int) -> Iterator[Item]:
    def speed(kind: int, speed_m_s: float) -> Item:
        return Item(_CHANGE_SPEED, NO_POSITION, (kind, float(speed_m_s), _UNSET, 0))

    east_m, north_m, up_m = waypoints.positions_m[leg + 1, uav] - waypoints.positions_m[leg, uav]
    if up_m and waypoints.autopilot.sets_vertical_speed:
        kind = _CLIMB_SPEED if up_m > 0 else _DESCENT_SPEED
        yield speed(kind, waypoints.legs[leg].vertical_m_s[uav])
    if east_m or north_m:
        yield speed(_GROUND_SPEED, waypoints.legs[leg].level_m_s[uav])


def fence_items(fence: Sequence[Polygon]) -> Iterator[Item]:
    for inclusion, corners in fence:
        command = _FENCE_INCLUSION if inclusion else _FENCE_EXCLUSION
        for corner in corners:
            yield Item(command, _ABOVE_SEA, (len(corners), 0, 0, 0), (*corner, 0))
