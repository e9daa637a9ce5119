"""A UAV's waypoints as MAVLink mission items, in QGroundControl's two file formats."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from uavcb.analysis.timetable import MAVLINK_DECIMALS, Waypoints

# From MAVLink's MAV_CMD, MAV_FRAME, SPEED_TYPE, MAV_AUTOPILOT and MAV_TYPE.
_WAYPOINT, _TAKEOFF, _CHANGE_SPEED = 16, 22, 178
_ABOVE_SEA, _NO_POSITION, _ABOVE_HOME = 0, 2, 3
_GROUND_SPEED, _CLIMB_SPEED, _DESCENT_SPEED = 1, 2, 3
_ANY_AUTOPILOT, _QUADROTOR = 0, 2
_KEEP_THROTTLE = -1
_QGC_RELATIVE = 1
_LEVEL_M_S = 0.05


class _Item(NamedTuple):
    command: int
    frame: int
    params: tuple[float, float, float, float] = (0, 0, 0, 0)
    place: tuple[float, ...] = (0, 0, 0)


def _speed(kind: int, speed_m_s: float) -> _Item:
    return _Item(_CHANGE_SPEED, _NO_POSITION, (kind, round(speed_m_s, 6), _KEEP_THROTTLE, 0))


def _items(waypoints: Waypoints, uav: int) -> Iterator[_Item]:
    heights_m = waypoints.positions_m[:, uav, 2].tolist()
    climbs_m_s = waypoints.climb_m_s[:, uav]
    for stop, hold_s in enumerate(waypoints.hold_s[:, uav].tolist()):
        place = (*waypoints.degrees[stop, uav].tolist(), heights_m[stop])
        if stop == 0:
            yield _Item(_TAKEOFF, _ABOVE_HOME, place=place)
        else:
            speed_m_s = float(waypoints.speed_m_s[stop - 1, uav])
            climb_m_s = float(climbs_m_s[stop - 1])
            # ArduCopter limits level and vertical speed apart; with both set, the vertical one
            # binds. It goes first, for an autopilot that takes any speed for the ground speed.
            if abs(climb_m_s) >= _LEVEL_M_S:
                yield _speed(_CLIMB_SPEED if climb_m_s > 0 else _DESCENT_SPEED, abs(climb_m_s))
            yield _speed(_GROUND_SPEED, speed_m_s)
        yield _Item(_WAYPOINT, _ABOVE_HOME, (round(hold_s, 6), 0, 0, 0), place)


def _home(waypoints: Waypoints, uav: int) -> tuple[float, ...]:
    """Under the start. Its altitude is not known, and the autopilot sets it on arming."""
    return (*waypoints.degrees[0, uav].tolist(), 0)


def wpl_text(waypoints: Waypoints, uav: int) -> str:
    """A ``.waypoints`` file, whose first item is the home."""
    lines = ["QGC WPL 110"]
    home = _Item(_WAYPOINT, _ABOVE_SEA, place=_home(waypoints, uav))
    for index, item in enumerate([home, *_items(waypoints, uav)]):
        numbers = (f"{number:.{MAVLINK_DECIMALS}f}" for number in (*item.params, *item.place))
        fields = (index, int(index == 0), item.frame, item.command, *numbers, 1)
        lines.append("\t".join(map(str, fields)))
    return "\n".join(lines) + "\n"


def _simple_item(item: _Item, number: int) -> dict[str, Any]:
    fields = {
        "type": "SimpleItem",
        "doJumpId": number,
        "command": item.command,
        "frame": item.frame,
        "autoContinue": True,
    }
    if item.frame == _NO_POSITION:
        return fields | {"params": [*item.params, *item.place]}
    return fields | {
        "params": [*item.params[:3], None, *item.place],  # a null yaw leaves the heading alone
        "Altitude": item.place[2],
        "AltitudeMode": _QGC_RELATIVE,
        "AMSLAltAboveTerrain": None,
    }


def qgc_text(waypoints: Waypoints, uav: int) -> str:
    """A ``.plan`` file."""
    top_m_s = round(float(waypoints.speed_m_s[:, uav].max()), 6)
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "uavcb",
        "mission": {
            "version": 2,
            "firmwareType": _ANY_AUTOPILOT,
            "vehicleType": _QUADROTOR,
            "globalPlanAltitudeMode": _QGC_RELATIVE,
            "cruiseSpeed": top_m_s,
            "hoverSpeed": top_m_s,
            "plannedHomePosition": _home(waypoints, uav),
            "items": [_simple_item(item, n) for n, item in enumerate(_items(waypoints, uav), 1)],
        },
        "geoFence": {"version": 2, "circles": [], "polygons": []},
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"
