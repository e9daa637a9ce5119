"""The ``file`` key: the named points that a CSV or GeoJSON file holds."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uavcb.errors import InputError, Mistake, Notify, first_of
from uavcb.names import for_system
from uavcb.physics.geodesy import Frame
from uavcb.physics.units import Bools, Floats
from uavcb.scenario import notation
from uavcb.scenario.converter import shown
from uavcb.scenario.sites import headers
from uavcb.scenario.sites.excess import csv_exceeds, geojson_exceeds
from uavcb.scenario.sites.features import COORDINATES, read_geojson
from uavcb.scenario.sites.headers import DEGREES, METRES, Columns
from uavcb.scenario.sites.picking import Where, pick_rows
from uavcb.scenario.sites.places import to_local_m
from uavcb.scenario.sites.sheets import Row, Sheet, read_csv
from uavcb.scenario.text import read_text

_AXES: dict[str, notation.Axis] = {"lat": "latitude", "lon": "longitude"}
_NOT_TEXT = (".xlsx", ".xls", ".ods", ".shp", ".gpkg", ".kml", ".kmz", ".gpx")
_MOST_MISTAKES = 10


class FilePoints(NamedTuple):
    positions_m: Floats
    """``(point, 3)``"""
    names: list[str]
    """Empty where the file gives none."""
    places: list[str]


class PointFiles:
    """The files beside a scenario. Each is read once, so that an edit cannot split a batch."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._texts: dict[Path, str] = {}
        self._sheets: dict[tuple[Path, Columns], Sheet] = {}
        self._excess: dict[tuple[Path, Columns, str, int], bool] = {}

    def path(self, name: str) -> Path:
        name = for_system(name)
        path = self._folder / os.path.expanduser(name)  # noqa: PTH111  (Path's raises on "~typo")
        from_windows = self._folder / name.replace("\\", "/")
        return from_windows if os.path.exists(from_windows) else path  # noqa: PTH110

    def exceeds(self, path: Path, columns: Columns, where: Where, most: int) -> bool:
        """Whether a quick look shows that ``where`` picks more than ``most`` points."""
        key = (path, columns, repr(where), most)
        if key not in self._excess:  # a batch asks again for each run
            text = self.text(path)
            self._excess[key] = (
                geojson_exceeds(text, where, most)
                if _is_json(path, text)
                else csv_exceeds(text, columns, where, most)
            )
        return self._excess[key]

    def sheet(self, path: Path, columns: Columns) -> Sheet:
        if (path, columns) not in self._sheets:
            text = self.text(path)
            read = read_geojson if _is_json(path, text) else read_csv
            self._sheets[path, columns] = read(text, columns)
        return self._sheets[path, columns]

    def text(self, path: Path) -> str:
        if path.suffix.lower() in _NOT_TEXT:
            raise InputError("is in a format that uavcb does not read; save it as CSV or GeoJSON")
        if path not in self._texts:
            self._texts[path] = read_text(path)
        return self._texts[path]


def _is_json(path: Path, text: str) -> bool:
    return path.suffix.lower().endswith("json") or text.lstrip().startswith("{")


def read_points(sheet: Sheet, where: Where, frame: Frame | None, notify: Notify) -> FilePoints:
    """The picked rows as points of the local frame.

    Raises:
        InputError: naming the row and the cause of each mistake.
    """
    roles = headers.assign_roles(sheet.headers, sheet.columns)
    rows = pick_rows(sheet, where, notify)
    pair = DEGREES if "lat" in roles else METRES
    values = _coordinates(sheet, rows, {r: roles[r] for r in (*pair, "z") if r in roles})
    places = [row.place for row in rows]
    if pair == DEGREES:
        values[:, :2] = to_local_m(frame, values[:, :2], places)
    elif sheet.columns.pairs != [METRES]:
        x, y = (sheet.headers[roles[role]].strip() for role in METRES)
        doubt = Mistake(
            places[0],
            f'{x} and {y} look like degrees; say so with columns = {{ lon = "{x}", '
            f'lat = "{y}" }}, or that they are metres with columns = {{ x = "{x}", y = "{y}" }}',
        )
        if _look_like_degrees(values[:, :2], frame):
            raise InputError(doubt)
        if len(rows) == 1 and _small_and_fine(values[:, :2], decimals=3).all():
            notify(str(doubt))
    if "z" not in roles:
        for header in _unused_heights(sheet, rows):
            notify(
                f"{header!r} is not used, as it may be above sea level, so the points are on the "
                f'ground; if it is height above ground, add columns = {{ z = "{header}" }}'
            )
    return FilePoints(values, _names(rows, roles), places)


def _coordinates(sheet: Sheet, rows: list[Row], roles: dict[str, int]) -> Floats:
    """``(row, 3)``: the two numbers of each position, and its height in metres."""
    columns = [[row.cells[column] for row in sheet.rows] for column in roles.values()]
    marks = notation.meanings_of_marks(columns, sheet.delimiter)
    units_m = {role: headers.unit_m(sheet.headers[column]) for role, column in roles.items()}
    values, mistakes = np.zeros((len(rows), 3)), []
    for row, point in zip(rows, values, strict=True):
        if row.fault:
            mistakes.append(Mistake(row.place, row.fault))
            continue
        for axis, (role, column) in enumerate(roles.items()):
            cell, what = row.cells[column].strip(), _AXES.get(role, sheet.headers[column].strip())
            if not notation.tidy(cell):
                if role != "z":
                    mistakes.append(
                        Mistake(row.place, f"{what} is missing; fill it in or remove the row")
                    )
                continue
            try:
                point[axis] = (
                    notation.read_angle_deg(cell, _AXES[role])
                    if role in _AXES
                    else notation.read_length_m(cell, units_m[role], marks)
                )
            except ValueError as error:
                mistakes.append(Mistake(row.place, f"{what} {shown(cell)} {error}"))
    if mistakes:
        raise InputError(*first_of(mistakes, _MOST_MISTAKES, "mistakes"))
    return values


def _small_and_fine(points: Floats, decimals: int) -> Bools:
    """For each point, whether it could be degrees, and has more decimals than these."""
    fine = (np.abs(points - points.round(decimals)) > 1e-9).any(axis=1)
    return np.asarray(fine & (np.abs(points) <= 180).all(axis=1))


def _look_like_degrees(points: Floats, frame: Frame | None) -> bool:
    """A GIS heads longitude and latitude X and Y: small numbers, close together, finely given.

    Most rows decide, and none at 0, 0, so that a receiver without a fix cannot hide the rest.
    """
    points = points[points.any(axis=1)]
    if not _small_and_fine(points, decimals=2).any():
        return False

    def most_within(place: ArrayLike, reach: float) -> bool:
        return bool((np.abs(points - np.asarray(place)).max(axis=1) < reach).mean() > 0.5)

    if frame and any(most_within(origin, 2) for origin in (frame, frame[::-1])):
        return True
    middle = np.median(points, axis=0)
    return len(points) > 1 and most_within(middle, 0.25) and 0.5 < np.abs(middle).max() <= 180


def _unused_heights(sheet: Sheet, rows: list[Row]) -> Iterator[str]:
    for column, header in enumerate(sheet.headers):
        cells = (row.cells[column] for row in rows)
        if (headers.looks_vertical(header) or header == COORDINATES[2]) and any(
            cell.strip() and notation.read_number(cell) != 0 for cell in cells
        ):
            yield header.strip()


def _names(rows: list[Row], roles: dict[str, int]) -> list[str]:
    """The name column, unless the id column tells more points apart."""
    options = [
        [" ".join(row.cells[roles[role]].split()) for row in rows]
        for role in ("name", "id")
        if role in roles
    ]
    return max(options, key=lambda names: len(set(names) - {""}), default=[""] * len(rows))
