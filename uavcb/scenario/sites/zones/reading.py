"""The zones of a file's features: those that are picked, and that lie near enough to matter."""

import contextlib
import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np
import shapely

from uavcb.errors import InputError, Mistake, Notify
from uavcb.numerics.arrays import Floats
from uavcb.physics.geodesy import Frame
from uavcb.scenario.parsing.converter import MAX_NAME_LENGTH, shown
from uavcb.scenario.parsing.notation import tidy
from uavcb.scenario.sites.features import FAULT, Features, cell_text, properties_of
from uavcb.scenario.sites.frame.crs import System, system_of
from uavcb.scenario.sites.frame.places import FARTHEST_M, degrees_of, to_local_m
from uavcb.scenario.sites.frame.reach import EVERYWHERE, Reach
from uavcb.scenario.sites.tables.headers import ColumnRoles
from uavcb.scenario.sites.tables.sheets import Row, Sheet
from uavcb.scenario.sites.tables.where import Where, listed, pick_rows
from uavcb.scenario.sites.zones.heights import Elevations, Heights, heights_of
from uavcb.scenario.sites.zones.outlines import (
    LONG_EDGE_DEG,
    bridged,
    circle_m,
    polygons,
    repaired,
    vast_area,
)
from uavcb.scenario.sites.zones.parts import Part, parts_of
from uavcb.scenario.sites.zones.shapes import Shape

_NAME_KEYS = ("name", "title", "identifier")
_ON_THE_EDGE_M = 0.05
_WINDOW_M = 30e3
"""A vast zone is kept out to this distance from the flight."""


class Feature(NamedTuple):
    place: str
    name: str
    properties: dict[str, Any]
    parts: list[Part]
    fault: str


def _name(properties: dict[str, Any]) -> str:
    """Zone files give a name in several languages, as a list of texts."""
    named = {key.lower(): value for key, value in properties.items() if value}
    cell = cell_text(next((named[key] for key in _NAME_KEYS if key in named), ""))
    found = re.fullmatch(r'\[\{(?:.*?"text": ?("(?:[^"\\]|\\.)*"))?.*\}\]', cell)
    with contextlib.suppress(ValueError):
        cell = json.loads(found[1] or '""') if found else cell
    return " ".join(cell.split())[:MAX_NAME_LENGTH]


def _picked(tables: dict[int, dict[str, Any]], where: Where, notify: Notify) -> set[int]:
    headers = [*dict.fromkeys(key for table in tables.values() for key in table)]
    wanted = {tidy(header) for header in where}

    def cell(table: dict[str, Any], header: str) -> str:
        if tidy(header) not in wanted:
            return ""
        return (
            _name({"name": table.get(header)})
            if header.lower() == "name"
            else cell_text(table.get(header))
        )

    rows = {f"feature {n}": [cell(table, h) for h in headers] for n, table in tables.items()}
    sheet = Sheet(headers, [Row(*own) for own in rows.items()], ColumnRoles())
    return {int(row.place.split()[1]) for row in pick_rows(sheet, where, notify)}


@attrs.define(kw_only=True)
class ZoneReader:
    """Reads one file. Every shape near enough is used, or is an error that names its feature.

    Attributes:
        listeners: Whether they are eavesdroppers' zones, and not areas that are closed to flight.
        inclusion: Whether its areas are fences to keep inside.
        left_out: How many features were, by why.
    """

    frame: Frame | None
    reach: Reach | None
    elevations: Elevations
    notify: Notify
    listeners: bool
    inclusion: bool
    left_out: Counter[str] = attrs.Factory(Counter)

    @property
    def _noun(self) -> str:
        return "polygon, line or point" if self.listeners else "polygon, closed line or circle"

    def read(self, source: Features, where: Where, where_not: Where) -> list[Shape]:
        system = system_of(source.crs)
        try:
            features = [*self._features(source, where, where_not, system)]
        except RecursionError:
            raise InputError("is nested too deeply; keep only the polygons") from None
        if not source.each and not source.far:
            raise InputError(f"has no {self._noun}; draw each area as one")
        box = (
            self.reach.box(system, local=False) if self.reach and not self.inclusion else EVERYWHERE
        )
        shapes, loose, unusable = list[Shape](), list[Shape](), list[str]()
        for feature in features:
            near = [
                part for part in feature.parts if part.key == "fence" or part.meets(box, system)
            ]
            if feature.fault and (near or not feature.parts):
                raise InputError(Mistake(feature.place, feature.fault))
            unusable += [feature.place] * (not feature.parts)
            found = [shape for shape in self._shapes(feature, near, system) if self._is_near(shape)]
            self.left_out["as too far"] += not found
            for shape in found:
                usable = self.listeners or shape.geometry.geom_type == "Polygon"
                (shapes if usable else loose).append(shape)
        self.left_out["as too far"] += source.far
        shapes += [*_enclosed(loose, shapes)]
        if unusable := unusable + _uncovered(loose, shapes):
            text = f"is no {self._noun}; redraw it as one, or leave it out with where_not"
            raise InputError(Mistake(listed([*dict.fromkeys(unusable)]), text))
        for feature in () if shapes or system else features:
            if any(p.meets(box, None, swapped=True) > p.meets(box, None) for p in feature.parts):
                text = "latitude and longitude look swapped, here or in site.origin; correct them"
                raise InputError(Mistake(feature.place, text))
        if self.listeners and not shapes:
            raise InputError(
                Mistake("within_m", f"no {self._noun} comes within {self.reach}; raise it")
            )
        return shapes

    def _features(
        self, source: Features, where: Where, where_not: Where, system: System | None
    ) -> Iterator[Feature]:
        tables = {number: properties_of(feature, number) for number, feature in source.numbered}
        picked = _picked(tables, where, self.notify) if where and tables else set(tables)
        if where_not and tables:
            picked -= _picked(tables, where_not, lambda doubt: None)
        self.left_out["by where"] = len(tables) - len(picked)
        for number, given in source.numbered:
            table = tables[number]
            if number not in picked:
                continue
            if not self.listeners and "NO_RESTRICTION" in (
                table.get("restriction"),
                table.get("type"),
            ):
                self.left_out["as NO_RESTRICTION"] += 1
                continue
            name = _name(table)
            place = given.get("place", f"feature {number}") + (f" ({shown(name)})" if name else "")
            parts = [*parts_of(given.get("geometry"), table, place, system)]
            yield Feature(place, name, table, parts, given.get(FAULT, ""))

    def _is_near(self, shape: Shape) -> bool:
        """The farther a fence is, the more it forbids."""
        return (
            not self.reach
            or shape.inclusion
            or shape.geometry.distance(self.reach.flown) <= self.reach.within_m
        )

    def _shapes(
        self, feature: Feature, parts: list[Part], system: System | None
    ) -> Iterator[Shape]:
        """Areas of one feature and one band of heights are joined where they overlap."""
        areas: dict[tuple[Heights, bool], list[Any]] = defaultdict(list)
        for part in parts:
            inclusion = part.key == "fence" or self.inclusion
            shape = self._local(part, feature.place, system, inclusion=inclusion)
            if not (each := polygons(shape)):
                if not shape.is_empty:
                    yield Shape(feature.name, feature.place, shape)
                continue
            heights = Heights()
            if not (self.listeners or inclusion):
                heights = heights_of(
                    part.layer or feature.properties, self.elevations, shape.bounds
                )
            elif self.listeners and part.key == "fence":
                raise InputError(Mistake(feature.place, "is a fence to stay inside, and no zone"))
            areas[heights, inclusion] += each
        for (heights, inclusion), each in areas.items():
            if len(each) > 1 and not shapely.MultiPolygon(each).is_valid:
                each = polygons(shapely.union_all(each))
            yield from (Shape(feature.name, feature.place, own, heights, inclusion) for own in each)

    def _local(self, part: Part, place: str, system: System | None, *, inclusion: bool) -> Any:
        """A polygon that encloses nothing, such as a box's wall, is the line that it stands on."""
        rings_deg = [degrees_of(ring, system, [place] * len(ring)) for ring in part.rings]
        outline_deg = rings_deg[0]
        if part.radius_m:
            ring_m = circle_m(part.radius_m, inclusion=inclusion)
            rings_deg = [Frame(*outline_deg[0]).to_degrees(ring_m)]
        closed = len(outline_deg) > 3 and (outline_deg[0] == outline_deg[-1]).all()
        filled = part.radius_m or part.key in ("area", "fence") or (closed and not self.listeners)
        if self.frame and self.reach and not inclusion:
            ranges_m = self.frame.range_m(rings_deg[0])
            if not filled and ranges_m.min() > FARTHEST_M:
                return shapely.Point()
            longest_deg = np.abs(np.diff(rings_deg[0], axis=0, append=rings_deg[0][:1])).max()
            if filled and (ranges_m.max() > FARTHEST_M or longest_deg > LONG_EDGE_DEG):
                window = self.reach._replace(within_m=_WINDOW_M)
                found = vast_area(
                    [ring[:, ::-1] for ring in rings_deg], self.frame, window.degrees_box
                )
                return self._untwisted(*found, place, inclusion=False)
        rings_m = [to_local_m(self.frame, ring, [place] * len(ring)) for ring in rings_deg]
        if filled and polygons(
            shape := self._untwisted(*repaired(rings_m), place, inclusion=inclusion)
        ):
            return shape
        if filled and self.listeners:
            raise InputError(
                Mistake(place, "encloses nothing; give three corners that are not in line")
            )
        return _line(rings_m[0])

    def _untwisted(self, shape: Any, twisted: bool, place: str, *, inclusion: bool) -> Any:
        if twisted and inclusion:
            raise InputError(
                Mistake(place, "crosses itself; list its corners in order round the edge")
            )
        if twisted and self._is_near(Shape("", place, shape)):
            self.notify(f"{place}: crosses itself, so all within its outermost corners is taken")
        return shape if inclusion else bridged(shape)


def _line(corners_m: Floats) -> Any:
    return (
        shapely.LineString(corners_m)
        if np.ptp(corners_m, axis=0).any()
        else shapely.Point(corners_m[0])
    )


def _uncovered(loose: list[Shape], areas: list[Shape]) -> list[str]:
    """The features of those lines and points that are no area's wall or label."""
    tree = shapely.STRtree([own.geometry for own in areas])
    return [
        own.place
        for own in loose
        if not shapely.union_all(
            tree.geometries[tree.query(own.geometry, "dwithin", _ON_THE_EDGE_M)]
        )
        .buffer(_ON_THE_EDGE_M)
        .covers(own.geometry)
    ]


def _enclosed(loose: list[Shape], areas: list[Shape]) -> Iterator[Shape]:
    """The areas that lines of one name go round, such as the walls of a box with no lid."""
    open_places, by_name = set(_uncovered(loose, areas)), defaultdict(list)
    for own in loose:
        if own.place in open_places and own.geometry.length:
            by_name[own.name].append(own)
    for lines in by_name.values():
        faces = shapely.polygonize([shapely.union_all([own.geometry for own in lines])])
        yield from (
            lines[0]._replace(geometry=area)
            for area in polygons(shapely.union_all(polygons(faces)))
        )
