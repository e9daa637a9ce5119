"""Polygons and lines from GeoJSON, as corners in the local frame."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from uavcb.errors import InputError, Mistake, Notify
from uavcb.physics.geodesy import Frame
from uavcb.scenario.converter import shown
from uavcb.scenario.notation import read_angle_deg
from uavcb.scenario.sites.features import cell_text, features_of, properties_of, require_wgs84
from uavcb.scenario.sites.headers import Columns
from uavcb.scenario.sites.picking import Where, listed, pick_rows
from uavcb.scenario.sites.places import to_local_m
from uavcb.scenario.sites.sheets import Row, Sheet


class Shape(NamedTuple):
    name: str
    """Empty if the feature has none."""
    key: str
    """``area`` or ``line``."""
    corners_m: list[list[float]]


_AREAS = {"Polygon": "area"}
_ZONES = _AREAS | {"LineString": "line"}


def read_shapes(
    text: str, where: Where, frame: Frame | None, notify: Notify, *, lines: bool
) -> list[Shape]:
    """Each polygon's outline, and each line if those count, in the features ``where`` picks."""
    kinds = _ZONES if lines else _AREAS
    try:
        document, features = features_of(text)
        require_wgs84(document)
        tables = [properties_of(feature, number) for number, feature in enumerate(features, 1)]
        headers = list(dict.fromkeys(key for table in tables for key in table))
        rows = [
            Row(f"feature {number}", [cell_text(table.get(header)) for header in headers])
            for number, table in enumerate(tables, 1)
        ]
        parts = {
            row.place: list(_parts(feature.get("geometry"), kinds))
            for row, feature in zip(rows, features, strict=True)
        }
    except RecursionError:
        raise InputError("is nested too deeply; keep only the polygons") from None
    picked = pick_rows(Sheet(headers, rows, Columns()), where, notify) if rows else []
    noun = "polygon or line" if lines else "polygon"
    if not any(parts[row.place] for row in picked):
        wanted = " or ".join(name for kind in kinds for name in (kind, f"Multi{kind}"))
        raise InputError(f"has no {wanted}; draw each area as a {noun}")
    if others := [row.place for row in picked if not parts[row.place]]:
        notify(f"{listed(others)}: is no {noun}, so it is left out")
    named = [column for column, header in enumerate(headers) if header.lower() == "name"]
    shapes = []
    for row in picked:
        for key, given in parts[row.place]:
            corners_m = _outline_m(given if key == "area" else [given], row.place, frame)
            if key == "area" and len(given) > 1:
                notify(f"{row.place}: has a hole, which is taken as part of it")
            if key == "area" and corners_m[0] == corners_m[-1] and len(corners_m) > 1:
                del corners_m[-1]
            shapes.append(Shape(row.cells[named[0]].strip() if named else "", key, corners_m))
    return shapes


def _parts(geometry: Any, kinds: dict[str, str]) -> Iterator[tuple[str, Any]]:
    """The scenario's key and the coordinates of each part that is of one of these kinds."""
    if not isinstance(geometry, dict):
        return
    kind, parts = str(geometry.get("type")), geometry.get("coordinates")
    if kind == "GeometryCollection" and isinstance(geometry.get("geometries"), list):
        for inner in geometry["geometries"]:
            yield from _parts(inner, kinds)
    elif key := kinds.get(kind.removeprefix("Multi")):
        many = kind.startswith("Multi") and isinstance(parts, list)
        yield from ((key, part) for part in (parts or [] if many else [parts]))


def _outline_m(rings: Any, place: str, frame: Frame | None) -> list[list[float]]:
    try:
        ring = np.array([position[:2] for position in rings[0]], dtype=float)
        lon_deg, lat_deg = ring.T.tolist()
    except (TypeError, ValueError, LookupError):
        text = (
            f"has the coordinates {shown(json.dumps(rings))}; a polygon's are [[[lon, lat], ...]]"
        )
        raise InputError(Mistake(place, text)) from None
    try:
        degrees = [
            [read_angle_deg(lat, "latitude"), read_angle_deg(lon, "longitude")]
            for lat, lon in zip(lat_deg, lon_deg, strict=True)
        ]
    except ValueError as error:
        raise InputError(Mistake(place, f"has a corner that {error}")) from None
    corners_m: list[list[float]] = to_local_m(
        frame, np.array(degrees), [place] * len(ring)
    ).tolist()
    return corners_m
