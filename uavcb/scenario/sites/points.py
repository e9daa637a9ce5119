"""The named points of a table's rows, in the local frame."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uavcb.errors import InputError, Mistake, Notify, first_of
from uavcb.labels import counted
from uavcb.numerics.arrays import Bools, Floats
from uavcb.physics.geodesy import Frame
from uavcb.scenario.parsing import notation
from uavcb.scenario.parsing.converter import shown
from uavcb.scenario.sites.features import COORDINATES
from uavcb.scenario.sites.frame.places import NEEDS_CRS, degrees_of, to_local_m
from uavcb.scenario.sites.frame.reach import Reach
from uavcb.scenario.sites.tables import headers
from uavcb.scenario.sites.tables.headers import METRES
from uavcb.scenario.sites.tables.locating import Locator
from uavcb.scenario.sites.tables.sheets import Row, Sheet
from uavcb.scenario.sites.tables.where import Where, listed, pick_rows
from uavcb.scenario.sites.unused_columns import contradictions, unread_columns

SAME_PLACE_M = 1.0
_AXES: tuple[notation.Axis, ...] = ("longitude", "latitude")
_MOST_MISTAKES = 10
_NO_HEIGHT = "has no height; give its height above ground, or 0; or set height_m"


class FilePoints(NamedTuple):
    positions_m: Floats
    """``(point, 3)``"""
    names: list[str]
    """Empty where the file gives none."""
    places: list[str]
    origin: str
    """Which columns they came from."""
    left_out: dict[str, int]
    """How many rows, by why."""

    def take(self, kept: Bools, why: str) -> "FilePoints":
        names, places = ([own[i] for i in np.flatnonzero(kept)] for own in self[1:3])
        left_out = self.left_out | {why: self.left_out.get(why, 0) + int((~kept).sum())}
        return FilePoints(self.positions_m[kept], names, places, self.origin, left_out)

    def distinct(self) -> "FilePoints":
        """One point for each place: the first of its rows, at the greatest of their heights."""
        firsts, positions_m = first_at_each_place(self.positions_m), self.positions_m.copy()
        np.maximum.at(positions_m[:, 2], firsts, self.positions_m[:, 2])
        return self._replace(positions_m=positions_m).take(
            firsts == np.arange(len(firsts)), "as repeats"
        )

    def without_repeats(self) -> "FilePoints":
        """One point for each name at each place. Points with no name must match exactly."""
        rows, kept = defaultdict(list), np.zeros(len(self.names), dtype=bool)
        for index, name in enumerate(self.names):
            rows[name or tuple(self.positions_m[index])].append(index)
        for own in rows.values():
            kept[own] = len(own) == 1 or first_at_each_place(self.positions_m[own]) == range(
                len(own)
            )
        return self.take(kept, "as repeats")

    def summary(self, noun: str) -> str:
        ends_m = zip("xyz", self.positions_m.min(axis=0), self.positions_m.max(axis=0), strict=True)
        extent = ", ".join(
            f"{axis} {' to '.join(dict.fromkeys(f'{m:z.0f}' for m in ends))}"
            for axis, *ends in ends_m
        )
        left = ", ".join(f"{count:,} {why}" for why, count in self.left_out.items() if count)
        count = counted(len(self.places), noun)
        return f"{count} from {self.origin}; {extent} m; left out {left or 'none'}"


def first_at_each_place(
    positions_m: Floats, within_m: float = SAME_PLACE_M
) -> np.typing.NDArray[np.intp]:
    """For each point, the first that stands at its place, as seen from above."""
    from scipy.spatial import KDTree

    firsts, tree = np.arange(len(positions_m)), KDTree(positions_m[:, :2])
    for index, at_m in enumerate(tree.data):
        if firsts[index] == index:  # so a pile of points at one place costs one query
            near = np.array(tree.query_ball_point(at_m, np.nextafter(within_m, 0)))
            firsts[near[(near > index) & (firsts[near] == near)]] = index
    return firsts


def read_points(
    sheet: Sheet,
    where: Where,
    frame: Frame | None,
    reach: Reach | None,
    notify: Notify,
    *,
    masts: bool,
    height_m: float | None = None,
) -> FilePoints:
    """The picked rows as points of the local frame.

    A blank height is ``height_m``; or else 0, but not among ``masts``.

    Raises:
        InputError: naming the row and the cause of each mistake.
    """
    if reach and sheet.far and not sheet.rows:
        raise _none_within(reach, sheet.far, local=not sheet.crs)
    locator = Locator.of(sheet.headers, sheet.columns, sheet.crs)
    rows = picked = pick_rows(sheet, where, notify)
    values, faults = _coordinates(sheet, rows, locator, height_m)
    # A register has rows with no place, which cannot be told to be near.
    unplaced = np.isnan(values[:, 0] + values[:, 1])
    if reach and unplaced.any() and not unplaced.all():
        lost = [row.place for row, gone in zip(rows, unplaced, strict=True) if gone]
        text = "has no position that can be read, so within_m leaves it out; give one if it is near"
        notify(f"{listed(lost)}: {text}")
        rows, values = (
            [row for row, gone in zip(rows, unplaced, strict=True) if not gone],
            values[~unplaced],
        )
    names, name_column = _names(sheet, rows)
    used = [sheet.headers[i].strip() for i in dict.fromkeys([*locator.used, *name_column])]
    origin = ", ".join(used).replace(", ".join(COORDINATES[1::-1]), "their geometry")
    origin = origin.replace(", ".join(COORDINATES[:2]), "their geometry") + (
        f" in {locator.system.name}" if locator.system else ""
    )
    left_out = {
        "by where": len(sheet.rows) - len(picked),
        "with no position": len(picked) - len(rows),
    }
    points = FilePoints(
        values, names, [row.place for row in rows], origin, left_out | {"by within_m": sheet.far}
    )
    if not reach or np.isnan(values[:, :2]).any():
        _refuse(faults, points.places)
    points = _in_the_frame(points, sheet, locator, frame, reach, notify)
    _refuse(faults, points.places)
    kept = set(points.places)
    rows = [row for row in rows if row.place in kept]
    if wrong := list(contradictions(sheet, rows, locator)):
        raise InputError(*wrong)
    if masts and height_m is None and "z" in locator.roles:
        blank = [row.place for row in rows if not row.cells[locator.roles["z"]].strip()]
        if 0 < len(blank) < len(rows):
            raise InputError(Mistake(listed(blank), _NO_HEIGHT))
    for doubt in unread_columns(sheet, rows, locator) if height_m is None else ():
        notify(doubt)
    return points


def _refuse(faults: list[Mistake], places: list[str]) -> None:
    kept = set(places)
    if mistakes := [fault for fault in faults if fault.key in kept]:
        raise InputError(*first_of(mistakes, _MOST_MISTAKES, "mistakes"))


def _none_within(reach: Reach, count: int, *, local: bool) -> InputError:
    fix = "raise it, or check the origin and which column is which" + f". {NEEDS_CRS}" * local
    return InputError(
        Mistake("within_m", f"none of {counted(count, 'row')} is within {reach}; {fix}")
    )


def _in_the_frame(
    points: FilePoints,
    sheet: Sheet,
    locator: Locator,
    frame: Frame | None,
    reach: Reach | None,
    notify: Notify,
) -> FilePoints:
    values, count = points.positions_m, len(points.places) + sheet.far
    if not locator.local:
        values[:, :2] = degrees_of(values[:, :2], locator.system, points.places)
        if reach and frame:
            points = points.take(reach.holds_degrees(values[:, :2]), "by within_m")
        if points.places:
            points.positions_m[:, :2] = to_local_m(frame, points.positions_m[:, :2], points.places)
    else:
        x, y = (sheet.headers[column].strip() for column in locator.columns)
        doubt = Mistake(
            points.places[0],
            f'{x} and {y} look like degrees; say so with columns = {{ lon = "{x}", '
            f'lat = "{y}" }}, or that they are metres with columns = {{ x = "{x}", y = "{y}" }}',
        )
        if sheet.columns.pairs != [METRES] and _look_like_degrees(values[:, :2], frame):
            raise InputError(doubt)
        if (
            sheet.columns.pairs != [METRES]
            and count == 1
            and _small_and_fine(values[:, :2], decimals=3).all()
        ):
            notify(str(doubt))
        points = points.take(reach.holds(values[:, :2]), "by within_m") if reach else points
    if reach and not points.places:
        raise _none_within(reach, count, local=locator.local)
    return points


def _coordinates(
    sheet: Sheet, rows: list[Row], locator: Locator, height_m: float | None
) -> tuple[Floats, list[Mistake]]:
    """``(row, 3)``: x and y, or longitude and latitude, and the height in metres; NaN if unread."""
    columns = [*locator.columns, *([locator.roles["z"]] if "z" in locator.roles else [])]
    lengths = [[row.cells[c] for row in sheet.rows] for c in dict.fromkeys(columns)]
    marks = notation.meanings_of_marks(lengths, sheet.delimiter)
    if columns[0] == columns[1]:
        marks = marks or {".": "."}
    # A system has a unit of its own.
    units_m = [
        None if locator.system and i < 2 else headers.unit_m(sheet.headers[c])
        for i, c in enumerate(columns)
    ]
    values, mistakes = np.full((len(rows), 3), [np.nan, np.nan, height_m or 0]), []
    for row, point in zip(rows, values, strict=True):
        try:
            if row.fault:
                raise ValueError(row.fault)
            cells = [*locator.texts(row.cells), *(row.cells[c] for c in columns[2:])]
        except InputError:
            raise
        except ValueError as error:
            mistakes.append(Mistake(row.place, str(error)))
            continue
        for axis in (1, 0, 2)[: len(cells)] if locator.angles else range(len(cells)):
            cell, angle = cells[axis].strip(), locator.angles and axis < 2
            what = _AXES[axis] if angle else sheet.headers[columns[axis]].strip()
            if notation.is_blank(cell):
                if axis < 2:
                    mistakes.append(
                        Mistake(row.place, f"{what} is missing; fill it in or remove the row")
                    )
                elif notation.tidy(cell) and height_m is None:
                    mistakes.append(
                        Mistake(row.place, f"{what} is {shown(cell)}, so it {_NO_HEIGHT}")
                    )
                continue
            try:
                point[axis] = (
                    notation.read_angle_deg(cell, _AXES[axis])
                    if angle
                    else notation.read_length_m(cell, units_m[axis], marks)
                )
            except ValueError as error:
                gridded = angle and abs(notation.read_number(cell) or 0) > 1000
                mistakes.append(
                    Mistake(
                        row.place,
                        f"{what} {shown(cell)} {error}" + (f". {NEEDS_CRS}" if gridded else ""),
                    )
                )
    return values, mistakes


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


def _names(sheet: Sheet, rows: list[Row]) -> tuple[list[str], list[int]]:
    """The name column, unless the id column tells more points apart; and which it is.

    Failing those, it is a column such as ``Sensor``, if that tells most points apart.
    """
    sure, others = headers.name_columns(sheet.headers, sheet.columns)
    options = {i: [" ".join(row.cells[i].split()) for row in rows] for i in sure or others}
    apart = {i: len(set(names) - {""}) for i, names in options.items()}
    best = max(apart, key=apart.__getitem__, default=None)
    pair = headers.position_columns(sheet.headers, sheet.columns, loosely=True)
    places = -1 if sure else len({tuple(row.cells[i] for i in pair) for row in rows})
    if best is None or 2 * apart[best] <= places:
        return [""] * len(rows), []
    return options[best], [best]
