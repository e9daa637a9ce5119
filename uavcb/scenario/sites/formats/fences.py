"""Geofences as ground stations save them: QGroundControl's plans, and ArduPilot's lists."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

from uavcb.errors import InputError, Mistake
from uavcb.physics.geodesy import Frame
from uavcb.scenario.parsing.converter import shown
from uavcb.scenario.sites.features import FENCE, HEIGHT, Features

# MAVLink's commands: the take-offs; and whether a fence's corner or circle is an inclusion.
_TAKE_OFFS = (22, 84)
_CORNERS = {5001: True, 5002: False}
_CIRCLES = {5003: True, 5004: False}
_ABOVE_SEA = (0, 5)
"""Its frames whose altitudes are. The others' are above home or the ground."""
_WPL_COLUMNS = 12
POLYGON_SUFFIXES = (".fen", ".poly")


def _polygon(corners: Any, *, inclusion: bool) -> dict[str, Any]:
    """Of latitudes and longitudes."""
    ring = [[corner[1], corner[0]] for corner in corners]
    return {
        "properties": {"kind": "inclusion" if inclusion else "exclusion"},
        "geometry": {"type": FENCE if inclusion else "Polygon", "coordinates": [ring]},
    }


def _circle(centre: Any, radius_m: float, *, inclusion: bool) -> dict[str, Any]:
    from uavcb.scenario.sites.zones.outlines import circle_m  # only now, as Shapely is slow

    if not 0 < radius_m < 1e6:
        raise ValueError
    ring = Frame(*centre[:2]).to_degrees(circle_m(radius_m, inclusion=inclusion))
    return _polygon(ring.tolist(), inclusion=inclusion)


def _home(mission: dict[str, Any], *, aloft: bool) -> dict[str, Any]:
    """Its own third number is above the sea. A UAV starts at the height of its take-off."""
    lat_deg, lon_deg, *elevation_m = mission["plannedHomePosition"]
    heights_m = [
        item["params"][6] - (elevation_m[0] if item.get("frame") in _ABOVE_SEA else 0)
        for item in mission.get("items", ())
        if aloft and item.get("command") in _TAKE_OFFS
    ]
    cells = {"name": "home"} | ({HEIGHT: heights_m[0]} if heights_m else {})
    return {"properties": cells, "geometry": {"type": "Point", "coordinates": [lon_deg, lat_deg]}}


def _plan_fences(fence: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The format's first version has one polygon, to keep inside."""
    first = [{"polygon": fence["polygon"]}] if fence.get("polygon") else []
    for own in (*first, *fence.get("polygons", ()), *fence.get("circles", ())):
        inclusion = bool(own.get("inclusion", True))
        if circle := own.get("circle"):
            yield _circle(circle["center"], circle["radius"], inclusion=inclusion)
        else:
            yield _polygon(own["polygon"], inclusion=inclusion)


def plan_features(plan: dict[str, Any], *, points: bool, aloft: bool) -> Features:
    """A QGroundControl plan's home; or its fences."""
    try:
        if points:
            return Features([_home(plan["mission"], aloft=aloft)])
        fences = list(_plan_fences(plan.get("geoFence") or {}))
    except (LookupError, TypeError, ValueError, AttributeError):
        key = "mission.plannedHomePosition" if points else "geoFence"
        raise InputError(Mistake(key, "is missing or damaged; save the plan again")) from None
    if not fences:
        raise InputError(Mistake("geoFence", "has no fence; draw one"))
    return Features(fences)


def _rows(text: str, columns: int, what: str) -> Iterator[tuple[int, list[float]]]:
    """The numbers of each line that has any, from the first that starts with one."""
    lines = enumerate(text.split("\n"), 1)
    for number, line in itertools.dropwhile(lambda own: not re.match(r"\s*-?\d", own[1]), lines):
        cells = re.split(
            r"[\s;]+" if re.search(r"\d[\s;]", line.strip()) else ",",
            line.partition("#")[0].strip(),
        )
        try:
            values = [float(cell.strip(",").replace(",", ".")) for cell in cells if cell.strip(",")]
            if values and len(values) != columns:
                raise ValueError
        except ValueError:
            raise InputError(Mistake(f"line {number}", f"{shown(line)} must be {what}")) from None
        if values:
            yield number, values


def is_wpl(text: str) -> bool:
    return bool(re.search(r"(?im)^\s*QGC\s+WPL", text[:1000]))


def wpl_features(text: str) -> Features:
    """Of a list of MAVLink items. A corner's first parameter is its polygon's number of corners."""
    items, fences = _rows(text, _WPL_COLUMNS, "the twelve numbers of a mission item"), []
    for number, item in items:
        command, size, place = int(item[3]), item[4], {"place": f"line {number}"}
        if command in _CIRCLES and 0 < size < 1e6:
            fences.append(_circle(item[8:10], size, inclusion=_CIRCLES[command]) | place)
        elif command in _CORNERS or command in _CIRCLES:
            corners = [item, *(own for _, own in itertools.islice(items, max(int(size) - 1, 0)))]
            if size < 3 or len(corners) != size or any(own[3:5] != item[3:5] for own in corners):
                text = f"begins a fence of size {size:g} that is not whole; save the fence again"
                raise InputError(Mistake(f"line {number}", text))
            fences.append(
                _polygon([own[8:10] for own in corners], inclusion=_CORNERS[command]) | place
            )
    if not fences:
        raise InputError("has no fence items; save the fence, and not the mission")
    return Features(fences)


def polygon_features(text: str, suffix: str) -> Features:
    """Mission Planner's corners. A ``.fen`` is an inclusion, and starts with its return point."""
    corners = [own for _, own in _rows(text, 2, "a latitude and a longitude")]
    inclusion = suffix == ".fen"
    return Features([_polygon(corners[inclusion:], inclusion=inclusion)])
