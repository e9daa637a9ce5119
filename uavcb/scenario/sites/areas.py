"""Polygons from GeoJSON, as corners in the local frame."""

import json
from collections.abc import Iterator
from typing import Any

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


def read_areas(
    text: str, where: Where, frame: Frame | None, notify: Notify
) -> list[tuple[str, list[list[float]]]]:
    """The name (or "") and the outline of each polygon in the features that ``where`` picks."""
    try:
        document, features = features_of(text)
        require_wgs84(document)
        tables = [properties_of(feature, number) for number, feature in enumerate(features, 1)]
        headers = list(dict.fromkeys(key for table in tables for key in table))
        rows = [
            Row(f"feature {number}", [cell_text(table.get(header)) for header in headers])
            for number, table in enumerate(tables, 1)
        ]
        polygons = {
            row.place: list(_polygons(feature.get("geometry")))
            for row, feature in zip(rows, features, strict=True)
        }
    except RecursionError:
        raise InputError("is nested too deeply; keep only the polygons") from None
    picked = pick_rows(Sheet(headers, rows, Columns()), where, notify) if rows else []
    if not any(polygons[row.place] for row in picked):
        raise InputError("has no Polygon or MultiPolygon; draw each area as a polygon")
    if others := [row.place for row in picked if not polygons[row.place]]:
        notify(f"{listed(others)}: is no polygon, so it closes nothing")
    named = [column for column, header in enumerate(headers) if header.lower() == "name"]
    areas = []
    for row in picked:
        for rings in polygons[row.place]:
            outline = _outline_m(rings, row.place, frame)
            if len(rings) > 1:
                notify(f"{row.place}: has a hole, which is taken as closed too")
            areas.append((row.cells[named[0]].strip() if named else "", outline))
    return areas


def _polygons(geometry: Any) -> Iterator[Any]:
    if not isinstance(geometry, dict):
        return
    kind, parts = geometry.get("type"), geometry.get("coordinates")
    if kind == "GeometryCollection" and isinstance(geometry.get("geometries"), list):
        for inner in geometry["geometries"]:
            yield from _polygons(inner)
    elif kind in ("Polygon", "MultiPolygon"):
        yield from parts if kind == "MultiPolygon" and isinstance(parts, list) else [parts]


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
    return corners_m[:-1] if corners_m[0] == corners_m[-1] and len(corners_m) > 1 else corners_m
