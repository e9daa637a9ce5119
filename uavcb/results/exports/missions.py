"""Mission items in the ground stations' two file formats."""

import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

from uavcb.analysis.trajectory.autopilots import PX4
from uavcb.analysis.trajectory.waypoints import MAVLINK_DECIMALS, Waypoints
from uavcb.results.exports.fence import Polygon
from uavcb.results.exports.items import NO_POSITION, Item, fence_items, home_item, mission_items

# From MAVLink's MAV_AUTOPILOT and MAV_TYPE.
_ARDUPILOT = 3
_PX4 = 12
_QUADROTOR = 2
_QGC_RELATIVE = 1


def _wpl(home: Item, items: Iterable[Item]) -> str:
    lines = ["QGC WPL 110"]
    for index, item in enumerate([home, *items]):
        numbers = (
            "NaN" if math.isnan(number) else f"{number:.{MAVLINK_DECIMALS}f}"
            for number in (*item.params, *item.place)
        )
        fields = (index, int(index == 0), item.frame, item.command, *numbers, 1)
        lines.append("\t".join(map(str, fields)))
    return "\n".join(lines) + "\n"


def wpl_text(waypoints: Waypoints, uav: int) -> str:
    """A ``.waypoints`` file, whose first item is the home."""
    return _wpl(home_item(waypoints, uav), mission_items(waypoints, uav))


def wpl_fence_text(waypoints: Waypoints, fence: Sequence[Polygon]) -> str:
    """The fence in the same format. Mission Planner drops the first item, so that is a home."""
    return _wpl(home_item(waypoints, 0), fence_items(fence))


def _simple_item(item: Item, number: int) -> dict[str, Any]:
    fields = {
        "type": "SimpleItem",
        "doJumpId": number,
        "command": item.command,
        "frame": item.frame,
        "autoContinue": True,
    }
    if item.frame == NO_POSITION:
        return fields | {"params": [*item.params, *item.place]}
    return fields | {
        "params": [*item.params[:3], None, *item.place],  # a null yaw leaves the heading alone
        "Altitude": item.place[2],
        "AltitudeMode": _QGC_RELATIVE,
        "AMSLAltAboveTerrain": None,
    }


def qgc_text(waypoints: Waypoints, uav: int, fence: Sequence[Polygon]) -> str:
    """A ``.plan`` file."""
    top_m_s = max(float(leg.level_m_s[uav]) for leg in waypoints.legs)
    items = mission_items(waypoints, uav)
    polygons = [{"version": 1, "inclusion": p.inclusion, "polygon": p.corners} for p in fence]
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "uavcb",
        "mission": {
            "version": 2,
            "firmwareType": _PX4 if waypoints.autopilot is PX4 else _ARDUPILOT,
            "vehicleType": _QUADROTOR,
            "globalPlanAltitudeMode": _QGC_RELATIVE,
            "cruiseSpeed": top_m_s,
            "hoverSpeed": top_m_s,
            "plannedHomePosition": home_item(waypoints, uav).place,
            "items": [_simple_item(item, number) for number, item in enumerate(items, 1)],
        },
        "geoFence": {"version": 2, "circles": [], "polygons": polygons},
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"
