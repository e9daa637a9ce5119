"""Features, as GeoJSON has them, read into rows: their properties, ids and coordinates."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import attrs

from uavcb.errors import InputError, Mistake, Notify, suggestion
from uavcb.scenario.parsing.converter import shown
from uavcb.scenario.parsing.notation import tidy
from uavcb.scenario.sites.frame.crs import system_of
from uavcb.scenario.sites.frame.reach import Reach
from uavcb.scenario.sites.tables.headers import METRES
from uavcb.scenario.sites.tables.keys import FileKeys
from uavcb.scenario.sites.tables.locating import Locator
from uavcb.scenario.sites.tables.sheets import Row, Sheet
from uavcb.scenario.sites.tables.where import listed
from uavcb.scenario.types import Name

COORDINATES = tuple(Name(f"coordinates.{index}") for index in range(3))
"""The headers of a position's numbers. RFC 7946 makes the third an altitude, not a height."""
HEIGHT = "height above ground"
FENCE = "InclusionFence"
"""The type that our readers give a polygon to keep inside."""
FAULT = "uavcb:fault"
"""The key under which our readers say why a feature cannot be used, which matters if it is near."""
_GEOMETRIES = {"Point", "LineString", "Polygon", "GeometryCollection"}


class Features(NamedTuple):
    """A file's features.

    Attributes:
        crs: The file's own or the key's; None for WGS 84.
        numbers: Each one's, if they are not simply from 1.
        far: How many were left out unread, as out of reach.
        mixed: Whether the format keeps points and shapes together, so that others are no mistake.
    """

    each: list[Any]
    crs: str | None = None
    numbers: Sequence[int] = ()
    far: int = 0
    mixed: bool = False

    @property
    def numbered(self) -> Iterator[tuple[int, Any]]:
        return zip(self.numbers or range(1, len(self.each) + 1), self.each, strict=True)


def only_part(fitting: list[str], names: list[str], wanted: str | None, key: str) -> str:
    """The sheet or layer that is named, or the only one that fits."""
    if wanted:
        found = [name for name in names if tidy(name) == tidy(wanted)]
        found = found or [name for number, name in enumerate(names, 1) if str(number) == wanted]
        if not found:
            raise InputError(Mistake(key, f"there is no {wanted!r}; {suggestion(wanted, names)}"))
        return found[0]
    if len(fitting) > 1:
        several = ", ".join(map(repr, fitting[:12]))
        raise InputError(f'has several that would do ({several}); add {key} = "{fitting[0]}"')
    return fitting[0]


def chosen_crs(own: str | None, given: str | None, notify: Notify) -> str | None:
    """The key's, or else the file's."""
    if own and given:
        first, second = system_of(own), system_of(given)
        if first is not second and not (first and second and first.is_like(second)):
            notify(f"says that it is in {first.name if first else 'WGS 84'}; crs replaces that")
    return given or own


def parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError as error:
        raise InputError(f"is not valid JSON: {error}") from None


def geojson_features(document: Any, keys: FileKeys, notify: Notify) -> Features | None:
    """None if the document is no GeoJSON."""
    kind = document.get("type") if isinstance(document, dict) else None
    if str(kind).lower() == "featurecollection" and isinstance(document.get("features"), list):
        each = document["features"]
    elif kind == "Feature" or str(kind).removeprefix("Multi") in _GEOMETRIES:
        each = [document if kind == "Feature" else {"geometry": document}]
    else:
        return None
    named = json.dumps(document.get("crs") or "CRS84")
    if re.search(r"CRS:?84|\b(4326|4979)\b", named, re.IGNORECASE) or keys.columns.pairs == [
        METRES
    ]:
        return Features(each, keys.crs)
    code = re.search(r"EPSG\D*(?:\d[\d.]*[:/])?(\d{4,6})", named, re.IGNORECASE)
    if not code and not keys.crs:
        raise InputError(
            Mistake("crs", f"is not WGS 84 or an EPSG code ({named[:120]}); add the key crs")
        )
    return Features(each, chosen_crs(code and f"EPSG:{code[1]}", keys.crs, notify))


def properties_of(feature: Any, number: int) -> dict[str, Any]:
    """A feature's id and properties."""
    if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
        text = f"is not a GeoJSON Feature, but {shown(feature)}; remove it"
        raise InputError(Mistake(f"feature {number}", text))
    return ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})


def points_sheet(features: Features, keys: FileKeys, reach: Reach | None, notify: Notify) -> Sheet:
    """A row for each point."""
    columns, system = keys.columns, system_of(features.crs)
    if system and system.projected and len(columns.pairs) > 1:
        columns = attrs.evolve(columns, x=COORDINATES[0], y=COORDINATES[1])
    elif len(columns.pairs) > 1 or columns.lat or columns.lon:
        columns = attrs.evolve(
            columns, lon=columns.lon or COORDINATES[0], lat=columns.lat or COORDINATES[1]
        )
    points = [point for number, each in features.numbered for point in feature_points(each, number)]
    if features.mixed and 0 < len(others := [place for place, _, fault in points if fault]) < len(
        points
    ):
        notify(f"{listed(others)}: is no point, so it is left out; pick the points with where")
        points = [point for point in points if not point[2]]
    headers = list(dict.fromkeys([*COORDINATES, *(key for _, cells, _ in points for key in cells)]))
    if HEIGHT in headers and "z" not in columns.by_role:
        columns = attrs.evolve(columns, z=Name(HEIGHT))
    count = len(points)
    if reach and points:
        own = [headers[i] for i in Locator.of(headers, columns, features.crs).used]
        is_far = Locator.of(own, attrs.evolve(columns, name=None, id=None), features.crs).far_test(
            reach
        )
        points = [point for point in points if not is_far([str(point[1].get(key)) for key in own])]
    rows = [
        Row(place, [cell_text(cells.get(h)) for h in headers], fault)
        for place, cells, fault in points
    ]
    return Sheet(headers, rows, columns, crs=features.crs, far=features.far + count - len(rows))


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
    several = kind == "MultiPoint" and isinstance(positions, list | tuple) and positions
    for position in several or [positions]:
        numbers = position if isinstance(position, list | tuple) else []
        yield place, cells | dict(zip(COORDINATES, numbers, strict=False)), ""


def cell_text(value: object) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    text = repr(value) if type(value) is float and math.isfinite(value) else json.dumps(value)
    # A JSON number's point is decimal, whatever marks the file's texts use.
    return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
