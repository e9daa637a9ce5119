"""Polygons, lines and points from a file's features, as corners in the local frame."""

import contextlib
import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from uavcb.errors import InputError, Mistake, Notify
from uavcb.numerics.arrays import Floats
from uavcb.physics.geodesy import EARTH_RADIUS_M, Frame
from uavcb.scenario.checks.radio import outline_mistake
from uavcb.scenario.parsing.converter import shown
from uavcb.scenario.parsing.notation import METRES_PER_UNIT, read_angle_deg, read_length_m, tidy
from uavcb.scenario.sites.features import FENCE, Features, cell_text, properties_of
from uavcb.scenario.sites.frame.crs import System, system_of
from uavcb.scenario.sites.frame.places import FARTHEST_M, NEEDS_CRS, degrees_of, to_local_m
from uavcb.scenario.sites.frame.reach import Reach
from uavcb.scenario.sites.tables.headers import ColumnRoles
from uavcb.scenario.sites.tables.sheets import Row, Sheet
from uavcb.scenario.sites.tables.where import Where, listed, pick_rows

_CIRCLE_CORNERS = 32
_KEYS = {"Polygon": "area", "LineString": "line", "Point": "position", FENCE: "fence"}
_RADIUS = re.compile(r"radius(?:[\W_]+([a-z]+)\W*)?")
_UNIT = re.compile(r"(radius[\W_]*)(units?|uom)|uom(dimensions)?|units?")
_METRES_PER_UNIT = METRES_PER_UNIT | {"nm": 1852.0}


class Shape(NamedTuple):
    name: str
    """Empty if the feature has none."""
    key: str
    """``area``, ``line`` or ``position``; or ``fence``, an area to keep inside, or its ``hole``."""
    corners_m: list[list[float]]
    holes_m: list[list[list[float]]]

    def table(self, given: dict[str, Any]) -> dict[str, Any]:
        """Its keys in a scenario, beside those ``given`` for its whole file."""
        table = ({"name": self.name} if self.name else {}) | given
        if self.key in ("fence", "hole"):
            return table | {"area": self.corners_m, "inclusion": self.key == "fence"}
        table[self.key] = self.corners_m[0] if self.key == "position" else self.corners_m
        return table | ({"holes": self.holes_m} if self.holes_m else {})


def circle_m(radius_m: float, *, inclusion: bool = False) -> Floats:
    """``(corner, 2)``: a polygon that closes all that the circle does, and a little more."""
    turns = np.linspace(0, 2 * np.pi, _CIRCLE_CORNERS, endpoint=False)
    corner_m = radius_m if inclusion else radius_m / np.cos(np.pi / _CIRCLE_CORNERS)
    return np.asarray(corner_m * np.c_[np.cos(turns), np.sin(turns)])


def read_shapes(
    source: Features,
    where: Where,
    frame: Frame | None,
    reach: Reach | None,
    notify: Notify,
    *,
    listeners: bool,
    inclusion: bool,
) -> list[Shape]:
    """Every shape of the features that ``where`` picks. One that cannot be used is a mistake."""
    try:
        tables = {number: properties_of(feature, number) for number, feature in source.numbered}
        headers = list(dict.fromkeys(key for table in tables.values() for key in table))
        rows = [
            Row(f"feature {number}", [cell_text(table.get(header)) for header in headers])
            for number, table in tables.items()
        ]
        parts = {
            row.place: list(_parts(feature.get("geometry"), table))
            for row, feature, table in zip(rows, source.each, tables.values(), strict=True)
        }
    except RecursionError:
        raise InputError("is nested too deeply; keep only the polygons") from None
    picked = pick_rows(Sheet(headers, rows, ColumnRoles()), where, notify) if rows else []
    noun = "polygon, line or point" if listeners else "polygon, closed line or circle"
    if not picked and not source.far:
        raise InputError(f"has no {noun}; draw each area as one")
    named = [column for column, header in enumerate(headers) if header.lower() == "name"]
    shapes, unusable, system = [], [], system_of(source.crs)
    for row in picked:
        name = _name(row.cells[named[0]]) if named else ""
        label = row.place + (f" ({shown(name)})" if name else "")
        found = [
            _rings(part, label, system, listeners=listeners, inclusion=inclusion)
            for part in parts[row.place]
        ]
        near = [own for own in found if not (reach and frame) or _comes_within(*own, frame, reach)]
        usable = ("area", "line", "position") if listeners else ("area", "fence")
        areas = [rings[0] for key, rings in near if key in ("area", "fence")]
        if not found or any(k not in usable and not _covered(r[0], areas) for k, r in near):
            unusable.append(label)
            continue
        for key, rings in (own for own in near if own[0] in usable):
            if len(rings) > 1 and key == "area" and not listeners:
                notify(f"{label}: has a hole, which is closed too; to open it, cut the area in two")
            corners_m, *holes_m = (
                _local_m(ring, frame, label, closed=key in ("area", "fence")) for ring in rings
            )
            if key == "area" and (text := outline_mistake(corners_m)):
                raise InputError(Mistake(label, text))
            shapes.append(Shape(name, key, corners_m, holes_m * listeners))
            shapes += [Shape(name, "hole", own, []) for own in holes_m if key == "fence"]
    if unusable:
        text = f"is no {noun}; redraw it as one, or leave it out with where or layer"
        raise InputError(Mistake(listed(unusable), text))
    if listeners and not shapes:
        raise InputError(Mistake("within_m", f"no {noun} comes within {reach}; raise it"))
    return shapes


def joined(shapes: list[Shape], *, merge: bool | None) -> list[Shape]:
    """Lines of one name that meet end to end as one; with ``merge``, all the shapes as one zone."""
    import shapely

    if merge is False or len(shapes) < 2:
        return shapes
    name, keys = next(filter(None, (own.name for own in shapes)), ""), {own.key for own in shapes}
    if merge and keys == {"area"}:
        whole = shapely.union_all([shapely.Polygon(own.corners_m, own.holes_m) for own in shapes])
        if isinstance(whole, shapely.Polygon):
            rings = (whole.exterior, *whole.interiors)
            outline_m, *holes_m = (shapely.get_coordinates(own)[:-1].tolist() for own in rings)
            return [Shape(name, "area", outline_m, holes_m)]
    groups: dict[str | int, list[Shape]] = {}
    for index, own in enumerate(shapes):
        joins = own.key == "line" and len(own.corners_m) > 1 and (merge or own.name)
        groups.setdefault((name if merge else own.name) if joins else index, []).append(own)
    found = []
    for group, pieces in groups.items():
        lines = [own.corners_m for own in pieces] if len(pieces) > 1 else []
        merged = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(lines)))
        found += [
            Shape(str(group), "line", shapely.get_coordinates(line).tolist(), []) for line in merged
        ] or pieces
    if merge and len(found) > 1:
        text = "needs lines that join end to end, or areas that touch; pick those with where"
        raise InputError(Mistake("merge", text))
    return found


def _name(cell: str) -> str:
    """Zone files give a name in several languages, as a list of texts."""
    found = re.fullmatch(r'\[\{.*?"text": ("(?:[^"\\]|\\.)*").*\}\]', cell)
    with contextlib.suppress(ValueError):
        cell = json.loads(found[1]) if found else cell
    return cell.strip()


class _Part(NamedTuple):
    key: str
    coordinates: Any
    sizes: dict[str, Any]
    """The properties that may give a point a radius."""


def _radius_m(sizes: dict[str, Any], place: str) -> float | None:
    """In the unit that its key, its text or another property names; else in metres."""
    cells = {tidy(key): cell_text(own) for key, own in sizes.items() if own not in (None, "")}
    units = [tidy(own) for key, own in cells.items() if _UNIT.fullmatch(key)]
    for key, cell in cells.items():
        if not (found := _RADIUS.fullmatch(key)) or _UNIT.fullmatch(key):
            continue
        with contextlib.suppress(KeyError, ValueError):
            [unit_m] = {_METRES_PER_UNIT[own] for own in ([found[1]] if found[1] else units)} or [
                None
            ]
            if 0 < (radius_m := read_length_m(cell, unit_m, {})) <= FARTHEST_M:
                return radius_m
        text = f"has {key} = {shown(cell)}, which is no sure length; give radius_m, in metres"
        raise InputError(Mistake(place, text))
    return None


def _rings(
    part: _Part, place: str, system: System | None, *, listeners: bool, inclusion: bool
) -> tuple[str, list[Floats]]:
    """What a part is, and its rings in degrees. A closed line closes an area to flight."""
    (key, given, sizes), filled = part, "fence" if inclusion else "area"
    rings = {"line": [given], "position": [[given]]}.get(key, given)
    outline = _outline(rings, place, system)
    if key == "position" and (radius_m := _radius_m(sizes, place)):
        return filled, [Frame(*outline[0]).to_degrees(circle_m(radius_m, inclusion=inclusion))]
    if key == "line" and not listeners and len(outline) > 3 and (outline[0] == outline[-1]).all():
        return filled, [outline]
    key = filled if key == "area" else key
    return key, [outline, *(_outline([ring], place, system) for ring in rings[1:])]


def _covered(degrees: Floats, areas: list[Floats]) -> bool:
    """Whether a line or point, such as a label's, lies in one of its own feature's areas."""
    import shapely

    own = shapely.LineString(degrees) if len(degrees) > 1 else shapely.Point(degrees[0])
    return any(shapely.make_valid(shapely.Polygon(a)).covers(own) for a in areas if len(a) > 3)


def _local_m(
    degrees: Floats, frame: Frame | None, place: str, *, closed: bool
) -> list[list[float]]:
    """The corners in metres. A ring's first is not repeated."""
    corners_m: list[list[float]] = to_local_m(frame, degrees, [place] * len(degrees)).tolist()
    if closed and len(corners_m) > 1 and corners_m[0] == corners_m[-1]:
        del corners_m[-1]
    return corners_m


def _comes_within(key: str, rings: list[Floats], frame: Frame, reach: Reach) -> bool:
    import shapely

    level_m = frame.to_local_m(rings[0])
    if key == "fence":  # the farther it is, the more it forbids
        return True
    if frame.range_m(rings[0]).min() > EARTH_RADIUS_M:  # seen from above, the far side is near too
        return False
    shape = (
        shapely.Polygon(level_m)
        if key == "area" and len(level_m) > 2
        else shapely.LineString([*level_m, level_m[-1]])
    )
    flown = shapely.MultiPoint([reach.low_m, reach.high_m]).envelope
    return bool(shape.distance(flown) <= reach.within_m)


def _parts(geometry: Any, properties: dict[str, Any]) -> Iterator[_Part]:
    if not isinstance(geometry, dict):
        return
    kind, parts = str(geometry.get("type")), geometry.get("coordinates")
    if kind == "GeometryCollection" and isinstance(geometry.get("geometries"), list | tuple):
        for inner in geometry["geometries"]:
            yield from _parts(inner, properties)
        return
    extent = geometry.get("extent")  # as ED-318 gives a circle
    sizes = properties | (extent if isinstance(extent, dict) else {})
    many = kind.startswith("Multi") and isinstance(parts, list | tuple)
    if not (key := _KEYS.get(kind.removeprefix("Multi"))):
        raise InputError(f"has a geometry of the type {shown(kind)}; redraw it as a polygon")
    yield from (_Part(key, part, sizes) for part in (parts or [] if many else [parts]))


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
        hint = f". {NEEDS_CRS}" if np.abs(ring).max() > 1000 else ""
        raise InputError(Mistake(place, f"has a corner that {error}{hint}")) from None
    return degrees_of(ring + 0.0, system, [place] * len(ring))
