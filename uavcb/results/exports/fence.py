"""The geofence of a route: one polygon to keep inside, and the no-fly areas to keep out of."""

from typing import NamedTuple

import numpy as np
import shapely

from uavcb.analysis.route import Route
from uavcb.analysis.waypoints import MAVLINK_DECIMALS
from uavcb.physics.geodesy import Frame

MARGIN_M = 10.0
"""Around the region and the pads."""


class Polygon(NamedTuple):
    inclusion: bool
    corners: list[list[float]]
    """Latitude and longitude, clockwise and not closed."""


def fence_of(route: Route, frame: Frame) -> list[Polygon]:
    model = route.timetable.model
    region = model.airspace.region
    held_m = np.vstack([region.low_m, region.high_m, *route.stops_m])[:, :2]
    outline = shapely.box(*(held_m.min(axis=0) - MARGIN_M), *(held_m.max(axis=0) + MARGIN_M))
    polygons = []
    for shape in (outline, *(area.shape for area in model.airspace.areas)):
        clockwise = shapely.orient_polygons(shapely.remove_repeated_points(shape), exterior_cw=True)
        degrees = frame.to_degrees(shapely.get_coordinates(clockwise)[:-1])
        polygons.append(Polygon(shape is outline, degrees.round(MAVLINK_DECIMALS).tolist()))
    return polygons


def berths_m(route: Route) -> list[tuple[str, float]]:
    """How near any UAV comes to each no-fly area."""
    tracks = shapely.linestrings(route.stops_m[..., :2].swapaxes(0, 1))
    return [
        (area.name, float(shapely.distance(area.shape, tracks).min()))
        for area in route.timetable.model.airspace.areas
    ]
