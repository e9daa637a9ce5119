"""The geofence of a route: what to keep inside, and the no-fly areas that are near the flight."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from uavcb.analysis.trajectory.route import Route
from uavcb.analysis.trajectory.waypoints import MAVLINK_DECIMALS, ROUNDING_M
from uavcb.model.flight.no_fly import Area
from uavcb.physics.geodesy import Frame

MARGIN_M = 10.0
"""Around the region and the pads."""
MOST_POINTS = 70
"""What ArduPilot's smallest boards hold."""
_NARROW_MARGIN_M = 3.0
_COARSENESS_M = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4)
_Shapes = tuple[list[Any], list[Any]]
"""Inclusions and exclusions."""


class Polygon(NamedTuple):
    inclusion: bool
    corners: list[list[float]]
    """Latitude and longitude, clockwise and not closed."""


def _tracks(route: Route) -> Any:
    level_m = route.stops_m[..., :2].swapaxes(0, 1)
    return shapely.MultiLineString([*level_m]) | shapely.MultiPoint(level_m[:, 0])


def _polygons(shapes: Any) -> list[Any]:
    parts = shapely.get_parts(shapes)
    return [
        shapely.Polygon(own.exterior) for own in parts if own.geom_type == "Polygon" and own.area
    ]


def unfenced(route: Route) -> list[Area]:
    """The areas that the flight passes over or under. An autopilot's have no floor or ceiling."""
    tracks = _tracks(route)
    return [a for a in route.model.airspace.areas if a.has_heights and a.closed.intersects(tracks)]


def _candidates(route: Route, tracks: Any) -> Iterator[_Shapes]:
    """The fence as the scenario has it, and then ever simpler ones that allow no more."""
    airspace, region = route.model.airspace, route.model.airspace.bounds
    held_m = np.vstack([region.low_m, region.high_m, *route.stops_m])[:, :2]
    box = shapely.box(*(held_m.min(axis=0) - MARGIN_M), *(held_m.max(axis=0) + MARGIN_M))
    passed = unfenced(route)
    areas = [area for area in airspace.areas if area not in passed]
    kept_in, closed = [area.shape for area in areas if area.inclusion], []
    for part in (own for a in areas if not a.inclusion for own in shapely.get_parts(a.shape)):
        # A fence has no holes, but the one that the flight is in makes an inclusion.
        holes = [hole for hole in map(shapely.Polygon, part.interiors) if hole.covers(tracks)]
        kept_in += holes
        closed += [] if holes else _polygons(part)
    # Autopilots differ on whether several inclusions add up, so they go as their common part.
    whole = shapely.intersection_all(kept_in) if kept_in else box
    kept_out = [shape for shape in closed if shape.intersects(whole)]
    yield _polygons(whole), kept_out
    hulls = (tracks.convex_hull.buffer(m, quad_segs=2) for m in (MARGIN_M, _NARROW_MARGIN_M))
    for outline in (box, *hulls):
        inside = shapely.intersection_all([outline, *kept_in])
        near = shapely.intersection(kept_out, outline.envelope)[
            shapely.intersects(kept_out, inside)
        ]
        yield _polygons(inside), _polygons(near)
        for coarse_m in _COARSENESS_M:
            # Simplifying a ring may move it by twice its tolerance, and rounding a little more.
            room_m, simple = 2 * coarse_m + ROUNDING_M, inside
            if kept_in:
                simple = inside.buffer(-room_m, quad_segs=4).simplify(coarse_m) & inside
            grown = shapely.simplify(shapely.buffer(near, room_m, quad_segs=4), coarse_m)
            yield _polygons(simple), _polygons(shapely.union(grown, near))


def fence_of(route: Route, frame: Frame) -> list[Polygon] | None:
    """None if no fence of ``MOST_POINTS`` both holds the flight and keeps every restriction."""
    tracks = _tracks(route)
    for parts, kept_out in _candidates(route, tracks):
        kept_in = [own for own in parts if own.buffer(ROUNDING_M).covers(tracks)]
        shapes = [shapely.remove_repeated_points(own) for own in (*kept_in[:1], *kept_out)]
        if not kept_in or shapely.get_num_coordinates(shapes).sum() - len(shapes) > MOST_POINTS:
            continue
        if shapely.intersects(shapely.buffer(kept_out, -ROUNDING_M), tracks).any():
            continue
        rings = shapely.orient_polygons(shapes, exterior_cw=True)
        degrees = (frame.to_degrees(shapely.get_coordinates(ring)[:-1]) for ring in rings)
        return [
            Polygon(not i, own.round(MAVLINK_DECIMALS).tolist()) for i, own in enumerate(degrees)
        ]
    return None


def berths_m(route: Route) -> list[tuple[str, float]]:
    """How near any UAV comes to each area's edge."""
    tracks = _tracks(route)
    passed = unfenced(route)
    areas = (area for area in route.model.airspace.areas if area not in passed)
    return [(area.name, float(area.shape.boundary.distance(tracks))) for area in areas]
