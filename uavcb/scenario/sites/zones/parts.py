"""A feature's geometry as simple parts, still in its file's coordinates."""

import contextlib
import json
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from uavcb.errors import InputError, Mistake
from uavcb.numerics.arrays import Floats
from uavcb.scenario.parsing.converter import shown
from uavcb.scenario.parsing.notation import METRES_PER_UNIT, read_angle_deg, read_length_m, tidy
from uavcb.scenario.sites.features import FENCE, cell_text
from uavcb.scenario.sites.frame.crs import System
from uavcb.scenario.sites.frame.places import NEEDS_CRS
from uavcb.scenario.sites.frame.reach import Box

NAUTICAL_MILE_M = 1852.0
_MOST_RADIUS_M = 1e6
_KEYS = {"Polygon": "area", "LineString": "line", "Point": "position", FENCE: "fence"}
_RADIUS = re.compile(r"radius(?:[\W_]+([a-z]+)\W*)?")
_UNIT = re.compile(r"(radius[\W_]*)(units?|uom)|uom(dimensions)?|units?")
_METRES_PER_UNIT = METRES_PER_UNIT | {"nm": NAUTICAL_MILE_M}
_SHORTEST_DEGREE_M = 110e3
_BULGE = 0.1
"""A long edge may bend out of its ends' box by this share of the box's size."""


class Part(NamedTuple):
    """One polygon, line or point.

    Attributes:
        key: ``area``, ``line`` or ``position``; or ``fence``, an area to keep inside.
        rings: ``(corner, 2)`` each, x or longitude first: the outline, then any holes.
        radius_m: Of a point that is a circle's centre.
        layer: The geometry's own floor and ceiling, as ED-318 gives them.
    """

    key: str
    rings: list[Floats]
    radius_m: float | None
    layer: dict[str, Any]

    def meets(self, box: Box, system: System | None, *, swapped: bool = False) -> bool:
        """Whether it may reach into a box. It is quick, for a country's thousands."""
        ring = self.rings[0][:, ::-1] if swapped else self.rings[0]
        (x0, y0), (x1, y1) = ring.min(axis=0).tolist(), ring.max(axis=0).tolist()
        unit_m = METRES_PER_UNIT["ft"]
        if not (system and system.projected):
            unit_m = _SHORTEST_DEGREE_M * max(math.cos(math.radians(y0)), 0.01)
        pad = (1 + _BULGE) * (self.radius_m or 0) / unit_m + _BULGE * max(x1 - x0, y1 - y0)
        return bool(
            x0 - pad <= box[2] and x1 + pad >= box[0] and y0 - pad <= box[3] and y1 + pad >= box[1]
        )


def _radius_m(sizes: dict[str, Any], place: str) -> float | None:
    """In the unit that its key, its text or another property names; else in metres."""
    cells = {tidy(key): cell_text(own) for key, own in sizes.items() if own not in (None, "")}
    units = [tidy(own) for key, own in cells.items() if _UNIT.fullmatch(key)]
    for key, cell in cells.items():
        if not (found := _RADIUS.fullmatch(key)) or _UNIT.fullmatch(key):
            continue
        with contextlib.suppress(KeyError, ValueError):
            named = {_METRES_PER_UNIT[own] for own in ([found[1]] if found[1] else units)}
            [unit_m] = named or [None]
            if 0 < (radius_m := read_length_m(cell, unit_m, {})) <= _MOST_RADIUS_M:
                return radius_m
        text = f"has {key} = {shown(cell)}, which is no sure length; give radius_m, in metres"
        raise InputError(Mistake(place, text))
    return None


def _ring(positions: Any, place: str, system: System | None) -> Floats:
    try:
        ring = np.array([position[:2] for position in positions], dtype=float).reshape(-1, 2) + 0.0
        if len(ring) != len(positions) or not len(ring):
            raise ValueError
    except (TypeError, ValueError, LookupError):
        given = shown(json.dumps(positions))
        text = f"has the coordinates {given}; a polygon's are [[[lon, lat], ...]]"
        raise InputError(Mistake(place, text)) from None
    if not (system and system.projected):
        try:
            for lon, lat in ring[~(np.abs(ring) <= [180, 90]).all(axis=1)].tolist():
                read_angle_deg(lat, "latitude"), read_angle_deg(lon, "longitude")
        except ValueError as error:
            hint = f". {NEEDS_CRS}" if np.abs(ring).max() > 1000 else ""
            raise InputError(Mistake(place, f"has a corner that {error}{hint}")) from None
    return np.asarray(ring)


def parts_of(
    geometry: Any, properties: dict[str, Any], place: str, system: System | None, layer: Any = None
) -> Iterator[Part]:
    """Raises InputError, under ``place``, for coordinates or a radius that cannot be read."""
    if not isinstance(geometry, dict):
        return
    kind, given = str(geometry.get("type")), geometry.get("coordinates")
    layer = geometry["layer"] if isinstance(geometry.get("layer"), dict) else layer or {}
    if kind == "GeometryCollection" and isinstance(geometry.get("geometries"), list | tuple):
        for inner in geometry["geometries"]:
            yield from parts_of(inner, properties, place, system, layer)
        return
    if not (key := _KEYS.get(kind.removeprefix("Multi"))):
        text = f"has a geometry of the type {shown(kind)}; redraw it as a polygon"
        raise InputError(Mistake(place, text))
    extent = geometry.get("extent")  # ED-318's circle, whose radius is in metres
    radius_m = None
    if key == "position":
        radius_m = _radius_m(extent if isinstance(extent, dict) else properties, place)
    for own in given if kind.startswith("Multi") and isinstance(given, list | tuple) else [given]:
        rings = {"line": [own], "position": [[own]]}.get(key, own)
        rings = rings if isinstance(rings, list | tuple) and rings else [rings]
        yield Part(key, [_ring(ring, place, system) for ring in rings], radius_m, layer)
