"""Latitudes and longitudes brought into the local frame, with the usual slips caught."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import attrs
import numpy as np

from uavcb.errors import InputError, Mistake
from uavcb.numerics.arrays import Floats
from uavcb.physics.geodesy import Frame
from uavcb.scenario.parsing.converter import structure
from uavcb.scenario.schema import Origin
from uavcb.scenario.sites.frame.crs import System
from uavcb.scenario.types import MAX_COORDINATE_M, Bounds, Interval, Length, Point

FARTHEST_M = 150e3
_LIKE_THE_ORIGIN_DEG = 0.5
NEEDS_CRS = 'If these are coordinates of a grid, such as UTM, add its code: crs = "EPSG:32632"'
DECIMALS_M = 4
"""Converted positions are rounded to 0.1 mm, so that they do not hang on a library's last bits."""

_Height = Annotated[float, Bounds(-MAX_COORDINATE_M, MAX_COORDINATE_M)]


@attrs.frozen(kw_only=True)
class _Place(Origin):
    height_m: _Height | None = None
    z: _Height | None = None

    def __attrs_post_init__(self) -> None:
        if self.z is not None and self.height_m is not None:
            raise ValueError("z and height_m are the same; keep one")


@attrs.frozen(kw_only=True)
class _CentredRegion:
    center: Point
    size_m: tuple[Length, ...]
    z: Interval


def degrees_of(points: Floats, system: System | None, places: Sequence[str]) -> Floats:
    """Latitude and longitude in WGS 84, of a file's x and y or longitude and latitude."""
    degrees = system.to_degrees(points) if system else points[:, ::-1].copy()
    for index in np.flatnonzero(~np.isfinite(degrees).all(axis=1))[:1]:
        text = f"lies outside {system and system.name}; check crs, and which column is x"
        raise InputError(Mistake(places[index], text))
    return degrees


def to_local_m(frame: Frame | None, degrees: Floats, places: Sequence[str]) -> Floats:
    """East and north ``(point, 2)`` of ``(point, 2)`` degrees. ``places`` name them in errors."""
    if frame is None:
        lat_deg, lon_deg = degrees[np.argsort(degrees[:, 0])[len(degrees) // 2]]
        raise InputError(
            Mistake(
                places[0],
                f"latitude and longitude need an origin; add a [site] table with "
                f"origin = {{ lat = {lat_deg:.5f}, lon = {lon_deg:.5f} }}",
            )
        )
    ranges_m = frame.range_m(degrees)
    if far := np.flatnonzero(ranges_m > FARTHEST_M).tolist():
        mistakes = [Mistake(places[i], _far_off(frame, degrees[i], ranges_m[i])) for i in far[:3]]
        if len(far) > 3:
            mistakes.append(
                Mistake(places[far[3]], f"is far off too, as are {len(far)} points in all")
            )
        raise InputError(*mistakes)
    return frame.to_local_m(degrees).round(DECIMALS_M)


def _far_off(frame: Frame, degrees: Floats, range_m: float) -> str:
    lat_deg, lon_deg = degrees
    slips = {
        "latitude and longitude look swapped": (lon_deg, lat_deg),
        "the longitude's sign looks wrong (west is negative)": (lat_deg, -lon_deg),
        "the latitude's sign looks wrong (south is negative)": (-lat_deg, lon_deg),
        "both signs look wrong (south and west are negative)": (-lat_deg, -lon_deg),
    }
    likely = [
        f"{slip}, here or in site.origin"
        for slip, index_errors in slips.items()
        if abs(index_errors[0]) <= 90 and frame.range_m(np.array(index_errors)) <= FARTHEST_M
    ]
    fix = likely[0] if likely else "correct it, or leave it out, as within_m does for a file"
    return (
        f"lat {lat_deg:.8g}, lon {lon_deg:.8g} is {range_m / 1e3:,.0f} km from site.origin, and "
        f"the limit is {FARTHEST_M / 1e3:g} km; {fix}"
    )


def local_point(value: Any, frame: Frame | None, key: str) -> Any:
    """``{ lat, lon }``, with an optional height, as ``[x, y, z]``. Any other value is unchanged."""
    if not isinstance(value, dict):
        return value
    place = structure(value, _Place, key)
    east_m, north_m = to_local_m(frame, np.array([[place.lat, place.lon]]), [key])[0].tolist()
    return [east_m, north_m, place.height_m or place.z or 0.0]


def as_degrees(value: Any, frame: Frame | None) -> tuple[float, float] | None:
    """The latitude and longitude, if a point in metres is suspiciously like the origin's."""
    if not frame or max(map(abs, frame)) < 2 * _LIKE_THE_ORIGIN_DEG or not isinstance(value, list):
        return None
    if len(value) < 2 or not all(type(each) is float and each % 0.5 for each in value[:2]):
        return None
    ways = (value[0], value[1]), (value[1], value[0])
    return next((own for own in ways if math.dist(own, frame) < _LIKE_THE_ORIGIN_DEG), None)


def local_region(value: Any, frame: Frame | None, key: str) -> Any:
    """``{ center, size_m, z }`` as ``{ x, y, z }``. Any other value is unchanged."""
    if not isinstance(value, dict) or not value.keys() & {"center", "centre", "size_m"}:
        return value
    table = dict(value)
    if "center" in table:
        table["center"] = local_point(table["center"], frame, f"{key}.center")
    if "size_m" in table and not isinstance(table["size_m"], list | tuple):
        side_m: float = structure(table["size_m"], Length, f"{key}.size_m")
        table["size_m"] = [side_m, side_m]
    region = structure(table, _CentredRegion, key)
    if len(region.size_m) != 2:
        raise InputError(
            Mistake(f"{key}.size_m", "must be one side, or [east-west, north-south], in metres")
        )
    if region.center[2]:
        raise InputError(
            Mistake(f"{key}.center", "takes no height; give the heights as z = [low, high]")
        )
    sides = {
        axis: [round(middle_m + way * side_m / 2, 9) for way in (-1, 1)]
        for axis, middle_m, side_m in zip("xy", region.center, region.size_m, strict=False)
    }
    return sides | {"z": list(region.z)}


def has_height(point: object) -> bool:
    """Whether a point, as a file writes it, gives one."""
    if isinstance(point, dict):
        return bool(point.keys() & {"height_m", "z"})
    return isinstance(point, list | tuple | np.ndarray) and len(point) > 2
