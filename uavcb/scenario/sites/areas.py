"""Polygons and lines from a file's features, as corners in the local frame."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from uavcb.errors import InputError, Mistake, Notify
from uavcb.physics.geodesy import EARTH_RADIUS_M, Frame
from uavcb.physics.units import Floats
from uavcb.scenario.converter import shown
from uavcb.scenario.notation import read_angle_deg
from uavcb.scenario.sites.features import Features, cell_text, properties_of
from uavcb.scenario.sites.headers import Columns
from uavcb.scenario.sites.picking import Where, listed, pick_rows
from uavcb.scenario.sites.places import NEEDS_CRS, degrees_of, to_local_m
from uavcb.scenario.sites.reach import Reach
from uavcb.scenario.sites.sheets import Row, Sheet
from uavcb.scenario.sites.systems import System, system_of


class Shape(NamedTuple):
    name: str
    """Empty if the feature has none."""
    key: str
    """``area`` or ``line``."""
    corners_m: list[list[float]]


_AREAS = {"Polygon": "area"}
_ZONES = _AREAS | {"LineString": "line"}


def read_shapes(
    source: Features,
    where: Where,
    frame: Frame | None,
    reach: Reach | None,
    notify: Notify,
    *,
    lines: bool,
) -> list[Shape]:
    """Each polygon's outline, and each line if those count, in the features ``where`` picks."""
    kinds = _ZONES if lines else _AREAS
    try:
        tables = {number: properties_of(feature, number) for number, feature in source.numbered}
        headers = list(dict.fromkeys(key for table in tables.values() for key in table))
        rows = [
            Row(f"feature {number}", [cell_text(table.get(header)) for header in headers])
            for number, table in tables.items()
        ]
        parts = {
            row.place: list(_parts(feature.get("geometry"), kinds))
            for row, feature in zip(rows, source.each, strict=True)
        }
    except RecursionError:
        raise InputError("is nested too deeply; keep only the polygons") from None
    picked = pick_rows(Sheet(headers, rows, Columns()), where, notify) if rows else []
    noun = "polygon or line" if lines else "polygon"
    if not any(parts[row.place] for row in picked) and not source.far:
        wanted = " or ".join(name for kind in kinds for name in (kind, f"Multi{kind}"))
        raise InputError(f"has no {wanted}; draw each area as a {noun}")
    if others := [row.place for row in picked if not parts[row.place]]:
        notify(f"{listed(others)}: is no {noun}, so it is left out")
    named = [column for column, header in enumerate(headers) if header.lower() == "name"]
    shapes = []
    for row in picked:
        for key, given in parts[row.place]:
            degrees = _outline(
                given if key == "area" else [given], row.place, system_of(source.crs)
            )
            if reach and frame and not _comes_within(degrees, key, frame, reach.within_m):
                continue
            corners_m = to_local_m(frame, degrees, [row.place] * len(degrees)).tolist()
            if key == "area" and len(given) > 1:
                notify(f"{row.place}: has a hole, which is taken as part of it")
            if key == "area" and corners_m[0] == corners_m[-1] and len(corners_m) > 1:
                del corners_m[-1]
            shapes.append(Shape(row.cells[named[0]].strip() if named else "", key, corners_m))
    if not shapes:
        raise InputError(Mistake("within_m", f"no {noun} comes within {reach}; raise it"))
    return shapes


def _comes_within(degrees: Floats, key: str, frame: Frame, within_m: float) -> bool:
    import shapely

    level_m = frame.to_local_m(degrees)
    if frame.range_m(degrees).min() > EARTH_RADIUS_M:  # seen from above, the far side is near too
        return False
    shape = (
        shapely.Polygon(level_m)
        if key == "area" and len(level_m) > 3
        else shapely.LineString([*level_m, level_m[-1]])
    )
    return bool(shape.distance(shapely.Point(0, 0)) <= within_m)


def _parts(geometry: Any, kinds: dict[str, str]) -> Iterator[tuple[str, Any]]:
    """The scenario's key and the coordinates of each part that is of one of these kinds."""
    if not isinstance(geometry, dict):
        return
    kind, parts = str(geometry.get("type")), geometry.get("coordinates")
    if kind == "GeometryCollection" and isinstance(geometry.get("geometries"), list | tuple):
        for inner in geometry["geometries"]:
            yield from _parts(inner, kinds)
    elif key := kinds.get(kind.removeprefix("Multi")):
        many = kind.startswith("Multi") and isinstance(parts, list | tuple)
        yield from ((key, part) for part in (parts or [] if many else [parts]))


def _outline(rings: Any, place: str, system: System | None) -> Floats:
    try:
        ring = np.array([position[:2] for position in rings[0]], dtype=float)
        lon_deg, lat_deg = ring.T.tolist()
    except (TypeError, ValueError, LookupError):
        text = (
            f"has the coordinates {shown(json.dumps(rings))}; a polygon's are [[[lon, lat], ...]]"
        )
        raise InputError(Mistake(place, text)) from None
    try:
        for lon, lat in (
            zip(lon_deg, lat_deg, strict=True) if not (system and system.projected) else ()
        ):
            read_angle_deg(lat, "latitude"), read_angle_deg(lon, "longitude")
    except ValueError as error:
        hint = f". {NEEDS_CRS}" * bool(np.abs(ring).max() > 1000)
        raise InputError(Mistake(place, f"has a corner that {error}{hint}")) from None
    return degrees_of(ring + 0.0, system, [place] * len(ring))
