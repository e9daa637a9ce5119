"""Rewriting places, zones, areas and antenna files as plain numbers in the local frame."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import attrs
import numpy as np

from uavcb.errors import InputError, Mistake, Notify
from uavcb.numerics.arrays import Floats
from uavcb.physics.geodesy import Frame
from uavcb.scenario import schema
from uavcb.scenario.antennas.beamwidths import Beamwidths
from uavcb.scenario.antennas.files import read_pattern
from uavcb.scenario.checks.radio import ZONES
from uavcb.scenario.datasheets import antenna_values, conflicts, sender_values
from uavcb.scenario.parsing.converter import structure
from uavcb.scenario.parsing.text import Document
from uavcb.scenario.schema import Eavesdropper, Region
from uavcb.scenario.sites.formats.files import PointFiles
from uavcb.scenario.sites.frame.places import (
    DECIMALS_M,
    FARTHEST_M,
    as_degrees,
    has_height,
    local_point,
)
from uavcb.scenario.sites.frame.reach import Reach
from uavcb.scenario.sites.tables.keys import SHAPE_KEYS, FileKeys
from uavcb.scenario.sites.tables.where import read_where
from uavcb.scenario.sites.zones.heights import Elevations
from uavcb.scenario.types import Bounds, Name, Point

# Without ``within_m``, a file's no-fly areas count if they come so near: of a few, and of many.
_NO_FLY_REACH_M = 100e3
_REGISTER_REACH_M = 10e3


@attrs.frozen(kw_only=True)
class _Circle:
    center: Point
    radius_m: Annotated[float, Bounds(0.01, FARTHEST_M)]


def refuse_excess(count: int, key: str, most: int, plural: str) -> None:
    if count > most:
        raise InputError(Mistake(key, f"has {count:,} {plural}; the limit is {most:,}"))


class ShapeExpander:
    """Expands the tables that are not sets of points, collecting the mistakes."""

    def __init__(self, files: PointFiles | None, notify: Notify) -> None:
        self.mistakes: list[Mistake] = []
        self._files, self._notify = files, notify
        self._frame: Frame | None = None
        self._region: Region | None = None
        self._carrier_hz: float | None = None
        self._starts_m = np.empty((0, 3))
        self._elevations: Elevations = lambda box: None

    @contextlib.contextmanager
    def _collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.mistakes += error.found

    def _with_derived(
        self, table: Document, derive: Callable[[Document], dict[str, float]], at: str
    ) -> Document:
        with self._collecting():
            values = derive(table)
            self.mistakes += conflicts(table, values, at)
            return values | table
        return table

    def _point(self, value: object, key: str, *, doubted: bool = True) -> Any:
        if doubted and self._files and (degrees := as_degrees(value, self._frame)):
            text = (
                f"is read as metres, but looks like degrees; write {{ lat = {degrees[0]}, "
                f"lon = {degrees[1]} }}, or if it is in metres, round it to a whole or half metre"
            )
            self.mistakes.append(Mistake(key, text))
        with self._collecting():
            return local_point(value, self._frame, key)
        return [0, 0]

    def _each_point(self, values: Sequence[Any], key: str) -> list[Any]:
        """Among many points in metres, one may chance to look like degrees."""
        alike = sum(bool(as_degrees(value, self._frame)) for value in values)
        doubted = 2 * alike > len(values) or key.startswith("base_stations")
        return [self._point(own, f"{key}.{i}", doubted=doubted) for i, own in enumerate(values)]

    def _opened(self, table: Document, key: str) -> tuple[PointFiles, Path, Notify]:
        """The files, the one that a table names, and how to give a notice of it."""
        name = structure(table["file"], str, f"{key}.file")
        if self._files is None:
            raise InputError(
                Mistake(f"{key}.file", "a resolved scenario names no file; give positions")
            )
        path = self._files.path(name)
        return self._files, path, lambda notice: self._notify(f"{key}.file: {path}: {notice}")

    def _flown_m(self, *, with_starts: bool) -> Floats:
        region = self._region
        flown_m = np.array([region.low_m, region.high_m]) if region else np.zeros((1, 3))
        return np.vstack([flown_m, self._starts_m]) if with_starts else flown_m

    def _reach(self, keys: FileKeys, *, with_starts: bool = False) -> Reach | None:
        flown_m = self._flown_m(with_starts=with_starts)
        return Reach.of(keys.within_m, self._frame, flown_m) if keys.within_m else None

    def _with_antenna(self, table: Document, at: str) -> Document:
        """The table, with its antenna's gain in dBi, and its file's pattern in the file's place."""
        given, key = table.get("antenna"), f"{at}.antenna"
        if not isinstance(given, dict):
            return table
        given = self._with_derived(given, partial(antenna_values, at=key), key)
        rest = {name: value for name, value in given.items() if name != "gain_dbd"}
        if (widths := rest.pop("beamwidth_deg", None)) is not None:
            with self._collecting():
                if given.keys() & {"file", "horizontal_db", "vertical_db"}:
                    raise InputError(Mistake(key, "has both a pattern and beamwidth_deg; keep one"))
                rest |= structure(widths, Beamwidths, f"{key}.beamwidth_deg").cuts()
        if "file" not in given:
            return table | {"antenna": rest}
        with self._collecting():
            files, path, notify = self._opened(given, key)
            name = structure(rest.pop("name"), Name, f"{key}.name") if "name" in rest else None
            del rest["file"]
            try:
                pattern, files.readings[key] = read_pattern(
                    files, path, name, rest, self._carrier_hz, notify
                )
                return table | {"antenna": pattern}
            except InputError as error:
                raise error.within(path).within(f"{key}.file") from None
        return table | {"antenna": {}}

    def _with_corners(self, table: Document, at: str) -> Document:
        for key in ("line", "area"):
            if key in table:
                table = table | {key: self._corners(table[key], f"{at}.{key}")}
        for key in ("holes", "branches"):
            if isinstance(parts := table.get(key), list | tuple):
                refuse_excess(len(parts), f"{at}.{key}", schema.MAX_PARTS, key)
                local = [self._corners(own, f"{at}.{key}.{i}") for i, own in enumerate(parts)]
                table = table | {key: local}
        return table

    def _corners(self, corners: object, key: str) -> object:
        if not isinstance(corners, list | tuple):
            return corners
        refuse_excess(len(corners), key, schema.MAX_CORNERS, "corners")
        return self._each_point(corners, key)

    def _of_file(self, table: Document, at: str, ways: Sequence[str], room: int) -> list[Document]:
        """A table for each shape in the table's file. There is ``room`` for so many."""
        from uavcb.scenario.expansion import zone_files  # only now, as Shapely is slow to import
        from uavcb.scenario.sites.zones.reading import ZoneReader
        from uavcb.scenario.sites.zones.shapes import joined

        if any(way in table for way in ways):
            choices = ", ".join(dict.fromkeys([*ways, "file"]))
            raise InputError(Mistake(at, f"needs exactly one of {choices}; found both"))
        files, path, notify = self._opened(table, at)
        wheres = [read_where(table.get(key, {}), f"{at}.{key}") for key in ("where", "where_not")]
        listeners, inclusion = "line" in ways, table.get("inclusion") is True
        keys = FileKeys.of(table if listeners else {"within_m": _NO_FLY_REACH_M} | table, at)
        reach = self._reach(keys, with_starts=True)
        merge = structure(table["merge"], bool, f"{at}.merge") if "merge" in table else None
        reader = ZoneReader(
            frame=self._frame,
            reach=reach,
            elevations=self._elevations,
            notify=notify,
            listeners=listeners,
            inclusion=inclusion and not listeners,
        )
        used = {"file", *SHAPE_KEYS, "merge"} if listeners else {"file", *SHAPE_KEYS}
        rest = {key: value for key, value in table.items() if key not in used}
        try:
            source = files.shapes(path, keys, None if inclusion else reach, notify)
            features = len(source.each) + source.far
            if reach and not listeners and "within_m" not in table and features > schema.MAX_AREAS:
                reader.reach = reach._replace(within_m=_REGISTER_REACH_M)
            found = reader.read(source, *wheres)
            if listeners:
                found = joined(found, merge=merge)
                refuse_excess(
                    len(found), "", room, "zones, each with a listener (merge joins them)"
                )
            elif reach:
                found = zone_files.nearest(found, reader, reach, room)
            if not rest.keys() & {"floor_m", "ceiling_m"}:
                zone_files.note_unresolved(found, notify)
            tables = [own for shape in found for own in shape.tables(rest)]
            for own in tables:
                for key in ("holes", "branches"):
                    refuse_excess(
                        len(own.get(key, ())), "", schema.MAX_PARTS, f"{key} in one shape"
                    )
        except InputError as error:
            raise error.within(path).within(f"{at}.file") from None
        files.readings[at] = zone_files.summary(path, tables, reader, features)
        if any("position" in each for each in tables):  # which alone have an uncertainty
            for each in tables:
                if "position" not in each:
                    each.pop("uncertainty_m", None)
        return tables

    def _of_circle(self, table: Document, at: str) -> Document:
        from uavcb.scenario.sites.zones.outlines import circle_m

        if "area" in table:
            raise InputError(Mistake(at, "needs exactly one of area, circle, file; found both"))
        given = (table := dict(table)).pop("circle")
        if isinstance(given, dict) and "center" in given:
            given = given | {"center": self._point(given["center"], f"{at}.circle.center")}
        circle = structure(given, _Circle, f"{at}.circle")
        ring_m = circle_m(circle.radius_m, inclusion=table.get("inclusion") is True)
        return table | {"area": (ring_m + circle.center[:2]).round(DECIMALS_M).tolist()}

    def _areas(self, tables: Sequence[Any]) -> list[Any]:
        """A table for each no-fly polygon."""
        areas: list[Any] = []
        for index, table in enumerate(tables):
            at, first = f"no_fly.{index}", len(areas)
            if not isinstance(table, dict):
                areas.append(table)
            elif "file" in table:
                with self._collecting():
                    later = sum(isinstance(own, dict) and "file" in own for own in tables[index:])
                    room = (schema.MAX_AREAS - len(areas) - len(tables[index:]) + later) // later
                    areas += self._of_file(table, at, ["area", "circle"], room)
            elif "circle" in table:
                with self._collecting():
                    areas.append(self._of_circle(table, at))
            else:
                areas.append(self._with_corners(dict(table), at))
            for area in areas[first:] if isinstance(table, dict) else ():
                area.setdefault(
                    "name", f"{'fence' if area.get('inclusion') else 'no-fly'}-{index + 1}"
                )
        refuse_excess(len(areas), "no_fly", schema.MAX_AREAS, "areas")
        return areas

    def _listeners(self, tables: Sequence[Any], *, rays: bool) -> list[Any]:
        """A table for each eavesdropper; a file gives one for each point, line and polygon."""
        refuse_excess(len(tables), "eavesdroppers", schema.MAX_EAVESDROPPERS, "eavesdroppers")
        listeners: list[Any] = []
        for index, table in enumerate(tables):
            at = f"eavesdroppers.{index}"
            if not isinstance(table, dict):
                listeners.append(table)
            elif "file" in (table := self._with_antenna(table, at)):
                with self._collecting():
                    ways = [way for way in ZONES if way != "file"]
                    found = self._of_file(table, at, ways, schema.MAX_EAVESDROPPERS)
                    listeners += [self._placed(each, at, rays=rays) for each in found]
            else:
                listeners.append(self._placed(self._with_corners(table, at), at, rays=rays))
        refuse_excess(len(listeners), "eavesdroppers", schema.MAX_EAVESDROPPERS, "eavesdroppers")
        return listeners

    def _with_route(self, table: Document, at: str) -> Document:
        if not isinstance(motion := table.get("motion"), dict):
            return table
        return table | {"motion": self._with_corners(motion, f"{at}.motion")}

    def _interferer(self, table: Document, at: str) -> Document:
        table = self._with_antenna(self._with_derived(table, partial(sender_values, at=at), at), at)
        if "position" not in table:
            return table
        return table | {"position": self._point(table["position"], f"{at}.position")}

    def _placed(self, table: Document, at: str, *, rays: bool) -> Document:
        table = self._with_route(table, at)
        if isinstance(sector := table.get("sector"), dict) and "origin" in sector:
            origin = self._point(sector["origin"], f"{at}.sector.origin")
            table = table | {"sector": sector | {"origin": origin}}
        if table.get("position") is None:
            return table
        position = self._point(table["position"], f"{at}.position")
        if rays and not has_height(table["position"]):
            with contextlib.suppress(InputError):  # reported once, when the table is converted
                height = {"height_m": table.get("height_m")}
                height_m = structure(height, Eavesdropper).zone_height_m
                position = [*structure(position, Point)[:2], height_m]
        return table | {"position": position}
