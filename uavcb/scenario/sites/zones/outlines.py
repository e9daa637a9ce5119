"""Published rings as valid polygons of the local frame. Every change makes the closed area grow."""

import math
from typing import Any

import numpy as np
import shapely

from uavcb.numerics.arrays import Floats
from uavcb.physics.geodesy import Frame
from uavcb.scenario.schema import MAX_CORNERS
from uavcb.scenario.sites.frame.places import DECIMALS_M
from uavcb.scenario.sites.frame.reach import Box

LEAST_AREA_M2 = 1e-2
_LEAST_CIRCLE_CORNERS = 32
_CIRCLE_EXCESS_M = 0.5
_SMALL_TWIST = 0.05
"""Of the area, in lobes that run the other way round."""
_BRIDGE_M = 0.01
_FIRST_TOLERANCE_M = 0.05
_STEP_DEG = 0.02
LONG_EDGE_DEG = 0.05
"""Along a longer edge, a great circle and a line of even degrees part by about a metre or more."""


def circle_m(radius_m: float, *, inclusion: bool = False) -> Floats:
    """``(corner, 2)``: a polygon that closes all that the circle does, and under 0.5 m more."""
    fine = math.pi / math.acos(radius_m / (radius_m + _CIRCLE_EXCESS_M))
    corners = min(max(_LEAST_CIRCLE_CORNERS, 4 * math.ceil(fine / 4)), MAX_CORNERS)
    turns = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    corner_m = radius_m if inclusion else radius_m / np.cos(np.pi / corners)
    return np.asarray(corner_m * np.c_[np.cos(turns), np.sin(turns)])


def polygons(shape: Any) -> list[Any]:
    """Those of any geometry that enclose something."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [own for own in parts if own.geom_type == "Polygon" and own.area > LEAST_AREA_M2]


def _filled(ring: Floats) -> Any:
    closed = np.vstack([ring, ring[:1]]) if len(ring) < 4 else ring
    return shapely.Polygon(closed if len(ring) > 2 else None)


def repaired(rings: list[Floats]) -> tuple[Any, bool]:
    """What an outline and its holes enclose; and whether it is so twisted that its hull is taken.

    A hole that is no valid ring is closed too.
    """
    shell, *holes = map(_filled, rings)
    holes = [hole for hole in holes if hole.is_valid and not hole.is_empty]
    if (
        shell.is_empty
        or (whole := shapely.Polygon(shell.exterior, [h.exterior for h in holes])).is_valid
    ):
        return shell if shell.is_empty else whole, False
    valid = shapely.make_valid(shell, method="structure", keep_collapsed=False)
    # A lobe that runs the other way round is missing twice from the ring's own area.
    if valid.area - shell.area > 2 * _SMALL_TWIST * valid.area:
        return shell.convex_hull, True
    inside = [hole for hole in holes if valid.covers(hole)]
    outside = [hole for hole in holes if not valid.intersects(hole)]  # an island, written as a hole
    return shapely.union_all([valid - shapely.union_all(inside), *outside]), False


def bridged(shape: Any) -> Any:
    """With the parts that touch at a point joined there."""
    parts = np.array(polygons(shape))
    if len(parts) < 2:
        return shape
    one, other = shapely.STRtree(parts).query(parts, "touches")
    points = shapely.intersection(parts[one], parts[other])
    return shapely.union_all([*parts, *shapely.buffer(points, _BRIDGE_M, quad_segs=1)])


def _along_great_circles(ring_deg: Floats) -> Floats:
    """A ring of longitudes and latitudes, with corners added along the shortest ways."""
    lon, lat = np.radians(ring_deg.T)
    units = np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    steps = 1 + np.abs(np.diff(ring_deg, axis=0)).max(axis=1) // _STEP_DEG
    along = np.append(0, steps.cumsum())
    x, y, z = (np.interp(np.arange(along[-1] + 1), along, own) for own in units.T)
    lon = np.unwrap(np.arctan2(y, x))
    lon_deg = ring_deg[0, 0] + np.degrees(lon - lon[0])
    return np.column_stack([lon_deg, np.degrees(np.arctan2(z, np.hypot(x, y)))])


def vast_area(rings_deg: list[Floats], frame: Frame, window_deg: Box) -> tuple[Any, bool]:
    """As :func:`repaired`, in metres, of rings of longitude and latitude with long edges.

    Publishers mean an edge as a great circle, or as even in degrees, so both are closed. Only the
    part in the window is kept, as the local frame does not reach far.
    """
    rings_deg = [np.vstack([ring, ring[:1]]) for ring in rings_deg]
    for ring in rings_deg:
        jumps = np.abs(np.diff(ring[:, 0]))
        if ((jumps > 180) & (jumps < 359)).any():  # across the date line
            ring[:, 0] = np.unwrap(ring[:, 0], period=360)
        ring[:, 0] += 360 * round((frame.lon_deg - ring[:, 0].mean()) / 360)
    (even, twisted), (shortest, _) = map(
        repaired, (rings_deg, [*map(_along_great_circles, rings_deg)])
    )
    near = shapely.segmentize((even | shortest) & shapely.box(*window_deg), _STEP_DEG)
    local = shapely.transform(near, lambda at: frame.to_local_m(at[:, ::-1]).round(DECIMALS_M))
    return shapely.make_valid(local, method="structure", keep_collapsed=False), twisted


def _most_corners(shape: Any) -> int:
    return int(shapely.get_num_coordinates(shapely.get_rings(polygons(shape))).max(initial=1)) - 1


def simplified(shape: Any, *, inclusion: bool = False) -> Any:
    """With at most ``MAX_CORNERS`` in a ring. A fence to keep inside only shrinks."""
    simple, tolerance_m = shape, _FIRST_TOLERANCE_M
    while _most_corners(simple) > MAX_CORNERS or not (
        shape.covers(simple) if inclusion else simple.covers(shape)
    ):
        # Simplifying a ring may move it by twice its tolerance.
        room_m = 2.2 * tolerance_m * (-1 if inclusion else 1)
        simple = shapely.set_precision(
            shape.buffer(room_m, quad_segs=2).simplify(tolerance_m), 10.0**-DECIMALS_M
        )
        tolerance_m *= 2
    return simple


def simplified_line(line: Any) -> Any:
    simple, tolerance_m = line, _FIRST_TOLERANCE_M
    while len(simple.coords) > MAX_CORNERS:
        simple, tolerance_m = line.simplify(tolerance_m), 2 * tolerance_m
    return simple
