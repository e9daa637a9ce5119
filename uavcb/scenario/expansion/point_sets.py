"""Rewriting every way of giving a place as explicit positions in the local frame."""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, NamedTuple

import attrs
import numpy as np

from uavcb.errors import InputError, Mistake, Notify, Steps
from uavcb.numerics.arrays import Floats
from uavcb.scenario import schema
from uavcb.scenario.datasheets import (
    airframe_values,
    default_min_power_dbm,
    noise_dbm,
    radio_values,
    rate_values,
    sender_values,
    swarm_values,
    top_speed_m_s,
    without_stale_induced,
)
from uavcb.scenario.expansion.fleet import PadGrid, used_rows
from uavcb.scenario.expansion.scatter import (
    SensorScatter,
    SwarmScatter,
    scatter_sensors,
    scatter_swarm,
)
from uavcb.scenario.expansion.shapes import ShapeExpander, refuse_excess
from uavcb.scenario.parsing.converter import structure
from uavcb.scenario.parsing.text import Document as Document
from uavcb.scenario.rules import REAL_RADIOS_FORMAT, stored_defaults
from uavcb.scenario.schema import (
    Cluster,
    Errors,
    Goal,
    Radio,
    Region,
    Site,
    Swarm,
    Terrain,
    downwash_scale,
)
from uavcb.scenario.site_defaults import TERRAIN_ENVIRONMENT, default_power, site_defaults
from uavcb.scenario.sites.formats.files import PointFiles
from uavcb.scenario.sites.frame.places import FARTHEST_M, NEEDS_CRS, has_height, local_region
from uavcb.scenario.sites.points import SAME_PLACE_M, FilePoints, first_at_each_place, read_points
from uavcb.scenario.sites.tables.keys import FILE_KEYS as FILE_KEYS
from uavcb.scenario.sites.tables.keys import FileKeys
from uavcb.scenario.sites.tables.where import listed, read_where
from uavcb.scenario.terrain.elevations import terrain_elevations
from uavcb.scenario.terrain.keys import ElevationFiles
from uavcb.scenario.types import MAX_ELEMENTS, Bounds, Fleet, Points

POINT_SOURCES = ("positions", "scatter", "grid", "file")
_Height = Annotated[float, Bounds(-100, 1e5)]
_STRAY_M = 3000.0
_ONE_SITE_M = 15.0
_DEEP_M = -10.0
_NO_DATA_M = -999.0


class _Kind(NamedTuple):
    noun: str
    plural: str
    most: int
    tallest_m: float
    """A height from a file that is above this is likelier an altitude."""


_SENSORS = _Kind("sensor", "sensors", schema.MAX_SENSORS, 50.0)
_UAVS = _Kind("uav", "UAVs", MAX_ELEMENTS, np.inf)
_PADS = _Kind("uav", "pads", MAX_ELEMENTS, 50.0)
_STATIONS = _Kind("station", "stations", schema.MAX_STATIONS, 200.0)


def default_names(noun: str, count: int) -> list[str]:
    """Names that carry the index by which a plan knows each point."""
    return [f"{noun}-{index}" for index in range(count)]


class Expander(ShapeExpander):
    """Expands one document, collecting the mistakes.

    A source that fails gets a stand-in, so that the other keys are still checked.
    """

    def __init__(self, files: PointFiles | None, notify: Notify, solved_format: int) -> None:
        super().__init__(files, notify)
        self._solved_format, self._radio = solved_format, Radio()
        self._rows: dict[Steps, tuple[str, ...]] = {}
        self.elevation_files: ElevationFiles | None = None

    def expand(self, document: Document) -> Document:
        """A copy in which each set of points has ``positions`` and ``names``, all in metres."""
        table = dict(document)
        if "site" in table:  # raised alone, as without it every place would add a false mistake
            site = structure(table["site"], Site, "site")
            self._frame = site.frame
            if (elevation_m := site.elevation_m) is not None:
                self._elevations = lambda box: (elevation_m, elevation_m)
        errors = Errors()
        if isinstance(given := table.get("radio", {}), dict):
            table["radio"] = self._expanded_radio(given)
        if isinstance(given := table.get("errors", {}), dict):
            table["errors"] = self._defaults("errors") | given
        with contextlib.suppress(InputError):  # reported once, under its own keys
            errors = structure(table.get("errors", {}), Errors)
        if isinstance(table.get("terrain"), dict):
            table["terrain"] = dict(table["terrain"])
            with self._collecting():
                self.elevation_files = ElevationFiles.taken_from(table["terrain"])
            if isinstance(channel := table.get("channel", {}), dict):
                table["channel"] = {"environment": TERRAIN_ENVIRONMENT} | channel
        radio = self._radio
        rays, self._carrier_hz = radio.model == "rays", radio.carrier_hz
        if isinstance(table.get("swarm"), dict):
            table["swarm"] = self._swarm(dict(table["swarm"]), errors.gap_m if rays else 0)
            with contextlib.suppress(InputError):  # reported once, under their own key
                self._starts_m = np.array(structure(table["swarm"]["positions"], Points))
        for index, cluster in _tables(table, "clusters", schema.MAX_CLUSTERS):
            filled = {"name": f"cluster-{index + 1}", "bandwidth_hz": radio.bandwidth_hz, **cluster}
            table["clusters"][index] = self._cluster(filled, index)
        if isinstance(stations := table.get("base_stations"), dict):
            stations = self._with_route(stations, "base_stations")
            table["base_stations"] = self._points(stations, ("base_stations",), _STATIONS)
        if isinstance(table.get("eavesdroppers"), list | tuple):
            table["eavesdroppers"] = self._listeners(table["eavesdroppers"], rays=rays)
        for index, source in _tables(table, "interferers", schema.MAX_INTERFERERS):
            table["interferers"][index] = self._interferer(source, f"interferers.{index}")
        if isinstance(table.get("no_fly"), list | tuple):
            self._take_elevations(table.get("terrain"))
            table["no_fly"] = self._areas(table["no_fly"])
        with contextlib.suppress(InputError):  # reported once, under goal
            count = len(structure(table.get("goal", {}), Goal).objectives)
            if isinstance(selection := table.get("selection", {}), dict):
                table["selection"] = {"weights": [1.0] * count} | selection
        return table

    def _take_elevations(self, table: object) -> None:
        with contextlib.suppress(InputError):  # reported once, under its own keys
            terrain = structure(table, Terrain)
            if (source := self.elevation_files or terrain.grid) and self._files and self._frame:
                flown_m, error_m = self._flown_m(with_starts=True), terrain.height_error_m
                self._elevations = terrain_elevations(
                    source, self._files, self._frame, flown_m, error_m
                )

    def at_its_row(self, mistake: Mistake) -> Mistake:
        """A mistake about a point from a file, with the file and row in place of its key."""
        row = self._rows.get(mistake.steps)
        return Mistake(row[-1], mistake.text, row[:-1]) if row else mistake

    def _defaults(self, table: str) -> Document:
        site, rays = self._frame is not None, self._radio.model == "rays"
        return site_defaults(table, self._solved_format, site=site, rays=rays)

    def _expanded_radio(self, table: Document) -> Document:
        with contextlib.suppress(InputError):  # reported once, under its own key
            model = table.get("model", self._defaults("radio")["model"])
            self._radio = structure({"model": model}, Radio)
        table = self._defaults("radio") | stored_defaults(self._solved_format, "radio") | table
        table = self._with_derived(table, radio_values, "radio")
        with contextlib.suppress(InputError):  # reported once, under its own keys
            self._radio = structure(table | {"rates": []}, Radio)
        return self._with_row_snrs(table, self._radio.bandwidth_hz, "radio")

    def _with_row_snrs(self, table: Document, bandwidth_hz: float, at: str) -> Document:
        """The table, with an ``snr_db`` in each row of its rates that gives a sensitivity."""
        if not isinstance(table.get("rates"), list | tuple):
            return table
        rows, band_dbm = list(table["rates"]), noise_dbm(self._radio, bandwidth_hz)
        for index, row in enumerate(rows):
            if isinstance(row, dict):
                key = f"{at}.rates.{index}"
                derive = partial(rate_values, noise_dbm=band_dbm, at=key)
                rows[index] = self._with_derived(row, derive, key)
        return table | {"rates": rows}

    def _with_min_power(self, table: Document, at: str) -> Document:
        table = stored_defaults(self._solved_format, at.partition(".")[0]) | table
        if self._radio.model == "rays":
            with contextlib.suppress(InputError):  # reported once, under power_w
                return {"min_power_dbm": default_min_power_dbm(table, at)} | table
        return table

    def _cluster(self, table: Document, index: int) -> Document:
        key = f"clusters.{index}"

        def scatter(value: Any) -> Floats:
            if isinstance(value, dict) and "center" in value:
                value = value | {"center": self._point(value["center"], f"{key}.scatter.center")}
            return scatter_sensors(structure(value, SensorScatter, f"{key}.scatter"), index)

        table = self._with_derived(table, partial(sender_values, at=key), key)
        table, bandwidth_hz = self._with_min_power(table, key), self._radio.bandwidth_hz
        with contextlib.suppress(InputError):  # reported once, under its own key
            kind = attrs.fields(Cluster).bandwidth_hz.type or float
            bandwidth_hz = structure(table["bandwidth_hz"], kind)
        table = self._with_row_snrs(table, bandwidth_hz, key)
        return self._points(table, ("clusters", index), _SENSORS, scatter=scatter)

    def _swarm(self, table: Document, gap_m: float) -> Document:
        """``gap_m`` is what the errors add to the separation."""
        if "region" in table:
            given, table["region"] = table["region"], {axis: [0, 1000] for axis in "xyz"}
            with self._collecting():
                local = local_region(given, self._frame, "swarm.region")
                self._region = structure(local, Region, "swarm.region")
                table["region"] = local

        if "pilot" in table:
            at_m = self._point(table["pilot"], "swarm.pilot")
            if not has_height(table["pilot"]) and isinstance(at_m, list | tuple) and len(at_m) > 1:
                at_m = [*at_m[:2], schema.PILOT_HEIGHT_M]
            table["pilot"] = at_m

        def scatter(value: object) -> Floats:
            wanted = structure(value, SwarmScatter, "swarm.scatter")
            fields = attrs.fields_dict(Swarm)
            level_m, vertical_m = (
                structure(table.get(key), fields[key].type or float, f"swarm.{key}")
                for key in ("min_separation_m", "min_vertical_separation_m")
            )
            if self._region is None:  # already among the mistakes, or about to be
                return np.zeros((wanted.count, 3))
            scale = downwash_scale(level_m, vertical_m, gap_m)
            return scatter_swarm(wanted, self._region, level_m + gap_m, scale)

        table = self._with_derived(self._defaults("swarm") | table, swarm_values, "swarm")
        table = self._with_aircraft(self._with_min_power(table, "swarm"))
        if not isinstance(table.get("pads"), dict):
            return self._used(
                self._points(table, ("swarm",), _UAVS, scatter=scatter), table.get("use")
            )
        for key in table.keys() & {*POINT_SOURCES, *FILE_KEYS, "names", "height_m"}:
            text = "is not used with swarm.pads, where the UAVs start; keep one of them"
            self.mistakes.append(Mistake(f"swarm.{key}", text))
            del table[key]

        def grid(value: Any) -> Floats:
            if isinstance(value, dict):
                use = table.get("use")
                value = ({"count": use} if isinstance(use, int | float) else {}) | value
                if "center" in value:
                    value["center"] = self._point(value["center"], "swarm.pads.grid.center")
            return structure(value, PadGrid, "swarm.pads.grid").positions_m

        pads = self._points(table["pads"], ("swarm", "pads"), _PADS, grid=grid)
        pads = self._used(pads, table.get("use"))
        return table | {"pads": pads, "positions": pads["positions"], "names": pads["names"]}

    def _with_aircraft(self, table: Document) -> Document:
        """The swarm's table, with its airframe's constants and a top speed that it can fly."""
        current, frame = self._solved_format >= REAL_RADIOS_FORMAT, table.get("airframe", {})
        if isinstance(frame, dict):
            with contextlib.suppress(InputError):  # reported once, under its own keys
                frame = without_stale_induced(frame) if current else frame
            power = default_power(frame, self._solved_format, rays=self._radio.model == "rays")
            derive = partial(airframe_values, follows_mass=current)
            frame = self._with_derived({"power": power} | frame, derive, "swarm.airframe")
            table = table | {"airframe": frame}
        with contextlib.suppress(InputError):  # likewise
            field = attrs.fields(Swarm).max_speed_m_s
            asked_m_s = structure(table.get(field.name, field.default), field.type or float)
            if current and (top_m_s := top_speed_m_s(table)) < asked_m_s:
                return table | {field.name: top_m_s}
        return table

    def _used(self, points: Document, use: object) -> Document:
        """The points that ``swarm.use`` picks."""
        positions, names = points["positions"], points["names"]
        listed_alike = isinstance(positions, list) and isinstance(names, list | tuple)
        if use is None or self.mistakes or not listed_alike or len(names) != len(positions):
            return points
        with self._collecting():
            rows = used_rows(structure(use, Fleet, "swarm.use"), names)
            return points | {
                key: [points[key][row] for row in rows] for key in ("positions", "names")
            }
        return points

    def _points(
        self,
        table: Document,
        at: Steps,
        kind: _Kind,
        **layouts: Callable[[Any], Floats],
    ) -> Document:
        """``layouts`` are the sources that this set has, besides positions and a file."""
        key = ".".join(map(str, at))
        allowed = ["positions", *layouts, "file"]
        given = [source for source in POINT_SOURCES if source in table]
        resolved = {
            k: v for k, v in table.items() if k not in (*POINT_SOURCES, *FILE_KEYS, "height_m")
        }
        resolved = self._with_antenna(resolved, key)
        positions: Any = [[0, 0]]
        names: list[str] = []
        with self._collecting():
            if len(given) != 1 or given[0] not in allowed:
                found = " and ".join(given) or "none"
                raise InputError(
                    Mistake(key, f"needs exactly one of {', '.join(allowed)}; found {found}")
                )
            height_m = structure(table.get("height_m"), _Height | None, f"{key}.height_m")  # type: ignore[arg-type]
            if given == ["file"]:
                points = self._file(table, at, kind, height_m)
                positions, names = points.positions_m.tolist(), points.names
            elif stray := [name for name in FILE_KEYS if name in table]:
                raise InputError(Mistake(f"{key}.{stray[0]}", "goes only with file; remove it"))
            elif given[0] in layouts:
                positions = layouts[given[0]](table[given[0]]).tolist()
                if not has_height(table[given[0]].get("center")):
                    positions = [_at_height(own[:2], height_m) or own for own in positions]
            elif isinstance(items := table["positions"], list | tuple):
                refuse_excess(len(items), f"{key}.positions", kind.most, kind.plural)
                positions = [
                    (None if has_height(item) else _at_height(own, height_m)) or own
                    for item, own in zip(
                        items, self._each_point(items, f"{key}.positions"), strict=True
                    )
                ]
            else:
                positions = items
        defaults = default_names(kind.noun, len(positions) if isinstance(positions, list) else 0)
        names = [name or default for name, default in zip(names or defaults, defaults, strict=True)]
        return {"names": names} | resolved | {"positions": positions}

    def _file(self, table: Document, at: Steps, kind: _Kind, height_m: float | None) -> FilePoints:
        key = ".".join(map(str, at))
        files, path, notify = self._opened(table, key)
        keys = FileKeys.of(table, key)
        where = read_where(table.get("where", {}), f"{key}.where")
        try:
            if files.exceeds(path, keys, where, kind.most):
                raise InputError(
                    f"has too many {kind.plural}; the limit is {kind.most:,}, so pick fewer "
                    "with where or within_m"
                    + (", or merge repeats with distinct = true" if kind is _STATIONS else "")
                )
            sheet = files.sheet(path, keys, self._reach(keys), notify, aloft=kind is _UAVS)
            masts = kind is _STATIONS
            points = read_points(
                sheet, where, self._frame, self._reach(keys), notify, masts=masts, height_m=height_m
            )
            if keys.distinct is not False:
                points = points.distinct() if keys.distinct or masts else points.without_repeats()
            _check_plausible(points, kind, self._region, notify, merged=keys.distinct is not False)
            refuse_excess(len(points.places), "", kind.most, kind.plural)
        except InputError as error:
            raise error.within(path).within(f"{key}.file") from None
        files.readings[key] = f"{path.name}: {points.summary(kind.plural[:-1])}"
        for index, place in enumerate(points.places):
            for field in ("positions", "names"):
                self._rows[*at, field, index] = (f"{key}.file", str(path), place)
        return points


def _at_height(position: object, height_m: float | None) -> list[Any] | None:
    given = height_m is not None and isinstance(position, list | tuple) and len(position) in (2, 3)
    return [*position[:2], height_m] if given else None  # type: ignore[index]


def _tables(document: Document, key: str, most: int) -> list[tuple[int, Document]]:
    """The tables of a list, which is replaced by a copy that the caller may change."""
    if not isinstance(document.get(key), list | tuple):
        return []
    refuse_excess(len(document[key]), key, most, key)
    document[key] = list(document[key])
    return [(index, item) for index, item in enumerate(document[key]) if isinstance(item, dict)]


def _check_plausible(
    points: FilePoints, kind: _Kind, region: Region | None, notify: Notify, *, merged: bool
) -> None:
    positions_m = points.positions_m

    def places(mask: Any) -> str:
        return listed([points.places[index] for index in np.flatnonzero(mask)])

    if region and (far := places(region.distance_m(positions_m) > FARTHEST_M)):
        raise InputError(
            Mistake(
                far,
                f"is over {FARTHEST_M / 1e3:g} km from swarm.region; correct it, "
                f"move the region, or pick rows with within_m. {NEEDS_CRS}",
            )
        )
    if absent := places(positions_m[:, 2] <= _NO_DATA_M):
        raise InputError(
            Mistake(
                absent,
                f"has a height of {_NO_DATA_M:g} m or less, which marks missing data; give "
                "the height above ground, or 0",
            )
        )
    if deep := places(positions_m[:, 2] < _DEEP_M):
        notify(f"{deep}: is over {-_DEEP_M:g} m under the ground; check its height")
    if tall := places(positions_m[:, 2] > kind.tallest_m):
        notify(
            f"{tall}: is over {kind.tallest_m:g} m up; check that this is height above ground, "
            "not above sea level"
        )
    beside = ""
    if kind is _STATIONS and merged:
        beside = places(first_at_each_place(positions_m, _ONE_SITE_M) < np.arange(len(positions_m)))
    if beside:
        notify(
            f"{beside}: is within {_ONE_SITE_M:g} m of an earlier station, and each gets all the "
            "data; if they are one mast's rows, pick one with where, as only those within "
            f"{SAME_PLACE_M:g} m are merged"
        )
    spread_m = np.linalg.norm(positions_m - np.median(positions_m, axis=0), axis=1)
    if kind is _SENSORS and (stray := places(spread_m > _STRAY_M)):
        notify(
            f"{stray}: is over {_STRAY_M / 1e3:g} km from the middle of its cluster; check for a "
            "slip, or pick one site's rows with where"
        )
