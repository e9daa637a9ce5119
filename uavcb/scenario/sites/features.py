"""GeoJSON points read into rows: a feature's properties, its id and its coordinates."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

import attrs

from uavcb.errors import InputError, Mistake
from uavcb.scenario.converter import shown
from uavcb.scenario.sites.headers import METRES, Columns
from uavcb.scenario.sites.sheets import Row, Sheet
from uavcb.scenario.types import Name

COORDINATES = tuple(Name(f"coordinates.{index}") for index in range(3))
"""The headers of a position's numbers. RFC 7946 makes the third an altitude, not a height."""


def read_geojson(text: str, columns: Columns) -> Sheet:
    """A row for each point of a FeatureCollection, Feature, Point or MultiPoint."""
    try:
        return _sheet(text, columns)
    except RecursionError:  # in reading a value, or in writing it as a cell
        raise InputError("is nested too deeply; remove the properties that hold tables") from None


def features_of(text: str) -> tuple[dict[str, Any], list[Any]]:
    """A GeoJSON document, and its features."""
    try:
        document = json.loads(text)
    except ValueError as error:
        raise InputError(f"is not valid JSON: {error}") from None
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "FeatureCollection" and isinstance(document.get("features"), list):
        features = document["features"]
    elif isinstance(kind, str) and kind != "FeatureCollection":
        features = [document if kind == "Feature" else {"geometry": document}]
    else:
        raise InputError("is not GeoJSON; save the points as a FeatureCollection, or as CSV")
    return document, features


def require_wgs84(document: dict[str, Any]) -> None:
    system = json.dumps(document.get("crs") or "CRS84")
    if not re.search(r"CRS:?84|\b(4326|4979)\b", system, re.IGNORECASE):
        raise InputError(Mistake("crs", f"is not WGS 84 ({system[:120]}); export it as EPSG:4326"))


def properties_of(feature: Any, number: int) -> dict[str, Any]:
    """A feature's id and properties."""
    if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
        text = f"is not a GeoJSON Feature, but {shown(feature)}; remove it"
        raise InputError(Mistake(f"feature {number}", text))
    return ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})


def _sheet(text: str, columns: Columns) -> Sheet:
    document, features = features_of(text)
    if columns.pairs != [METRES]:
        require_wgs84(document)
        columns = attrs.evolve(
            columns, lon=columns.lon or COORDINATES[0], lat=columns.lat or COORDINATES[1]
        )
    points = [
        point for index, each in enumerate(features, 1) for point in feature_points(each, index)
    ]
    headers = list(dict.fromkeys([*COORDINATES, *(key for _, cells, _ in points for key in cells)]))
    rows = [
        Row(place, [cell_text(cells.get(header)) for header in headers], fault)
        for place, cells, fault in points
    ]
    return Sheet(headers, rows, columns)


def feature_points(feature: Any, number: int) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Each point of a feature: its place, its cells by header, and its fault if any."""
    place, cells = f"feature {number}", properties_of(feature, number)
    geometry = feature.get("geometry")
    if not isinstance(geometry, dict):
        yield place, cells, "has no geometry; give it a position, or remove it"
        return
    kind, positions = geometry.get("type"), geometry.get("coordinates")
    if kind not in ("Point", "MultiPoint"):
        yield place, cells, f"is a {shown(kind)}, not a Point; remove it, or pick points with where"
        return
    several = kind == "MultiPoint" and isinstance(positions, list) and positions
    for position in several or [positions]:
        numbers = position if isinstance(position, list) else []
        yield place, cells | dict(zip(COORDINATES, numbers, strict=False)), ""


def cell_text(value: object) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    text = repr(value) if type(value) is float and math.isfinite(value) else json.dumps(value)
    # A JSON number's point is decimal, whatever marks the file's texts use.
    return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
