"""Polygons, lines and points from a file's features, as corners in the local frame."""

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
    """``area``, ``line`` or ``position``."""
    corners_m: list[list[float]]
    holes_m: list[list[list[float]]]

    def table(self, given: dict[str, Any]) -> dict[str, Any]:
        """Its keys in a scenario, beside those ``given`` for its whole file."""
        table = ({"name": self.name} if self.name else {}) | given
        table[self.key] = self.corners_m[0] if self.key == "position" else self.corners_m
        return table | ({"holes": self.holes_m} if self.holes_m else {})


_AREAS = {"Polygon": "area"}
_ZONES = _AREAS | {"LineString": "line", "Point": "position"}


def read_shapes(
    source: Features,
    where: Where,
    frame: Frame | None,
    reach: Reach | None,
    notify: Notify,
    *,
    listeners: bool,
) -> list[Shape]:
    """Each polygon of the features that ``where`` picks; for listeners, lines and points too."""
    kinds = _ZONES if listeners else _AREAS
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
    noun = "polygon, line or point" if listeners else "polygon"
    if not any(parts[row.place] for row in picked) and not source.far:
        wanted = " or ".join(name for kind in kinds for name in (kind, f"Multi{kind}"))
        raise InputError(f"has no {wanted}; draw each area as a {noun}")
    if others := [row.place for row in picked if not parts[row.place]]:
        if listeners:
            text = f"is no {noun}; give it a place, or leave it out with where"
            raise InputError(Mistake(listed(others), text))
        notify(f"{listed(others)}: is no {noun}, so it is left out")
    named = [column for column, header in enumerate(headers) if header.lower() == "name"]
    shapes, system = [], system_of(source.crs)
    for row in picked:
        for key, given in parts[row.place]:
            rings = {"area": given, "line": [given], "position": [[given]]}[key]
            degrees = _outline(rings, row.place, system)
            if reach and frame and not _comes_within(degrees, key, frame, reach.within_m):
                continue
            holes = [_outline([ring], row.place, system) for ring in rings[1:] if listeners]
            if len(rings) > 1 and not listeners:
                notify(f"{row.place}: has a hole, which is taken as part of it")
            corners_m, *holes_m = (
                _local_m(ring, frame, row.place, closed=key == "area") for ring in (degrees, *holes)
            )
            name = row.cells[named[0]].strip() if named else ""
            shapes.append(Shape(name, key, corners_m, holes_m))
    if not shapes:
        raise InputError(Mistake("within_m", f"no {noun} comes within {reach}; raise it"))
    return shapes


def _local_m(
    degrees: Floats, frame: Frame | None, place: str, *, closed: bool
) -> list[list[float]]:
    """The corners in metres. A ring's first is not repeated."""
    corners_m: list[list[float]] = to_local_m(frame, degrees, [place] * len(degrees)).tolist()
    if closed and len(corners_m) > 1 and corners_m[0] == corners_m[-1]:
        del corners_m[-1]
    return corners_m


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
