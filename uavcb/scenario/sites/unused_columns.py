"""What a table says beside its positions, which is not used but may change their meaning."""

import re
from collections.abc import Iterator
from functools import partial

from uavcb.scenario.parsing import notation
from uavcb.scenario.parsing.converter import shown
from uavcb.scenario.sites.features import COORDINATES
from uavcb.scenario.sites.tables import headers
from uavcb.scenario.sites.tables.locating import Locator
from uavcb.scenario.sites.tables.sheets import Row, Sheet

_LIKE_WGS84 = re.compile(
    r"wgs\D*(19)?84|crs\D*84|4326|4979|nad\D*83|etrs|gda|nzgd\D*2000|itrf|sirgas"
)
"""Datums that lie within about 2 m of it."""


def _cells(rows: list[Row], column: int) -> Iterator[str]:
    return (row.cells[column] for row in rows if not notation.is_blank(row.cells[column]))


def unread_columns(sheet: Sheet, rows: list[Row], locator: Locator) -> Iterator[str]:
    """A warning for each."""
    names, cells = [header.strip() for header in sheet.headers], partial(_cells, rows)
    for column, name in enumerate(names) if "z" not in locator.roles else ():
        vertical = headers.looks_vertical(name) or name == COORDINATES[2]
        if vertical and any(notation.read_number(cell) != 0 for cell in cells(column)):
            yield (
                f"{name!r} is not used, as it may be above sea level, so the points are on the "
                f'ground; if it is height above ground, add columns = {{ z = "{name}" }}'
            )
        elif column == locator.roles.get("position") and any(
            map(notation.wkt_height, cells(column))
        ):
            yield (
                f"the third coordinate in {name!r} is not used, as it may be above sea level, so "
                "the points are on the ground; give heights above ground in a column of their own"
            )


def _has_bare_numbers(cells: Iterator[str]) -> bool:
    return any(not re.search(r"[a-z'\"]\W*$", notation.tidy(cell)) for cell in cells)


def contradictions(sheet: Sheet, rows: list[Row], locator: Locator) -> Iterator[str]:
    """Columns that name another datum or unit than the one that the positions are read in."""
    names, cells = [header.strip() for header in sheet.headers], partial(_cells, rows)
    for column in () if sheet.crs else headers.telling_columns(names, "datum"):
        if other := next(
            (c for c in cells(column) if not _LIKE_WGS84.search(notation.tidy(c))), ""
        ):
            yield (
                f"{names[column]!r} says {shown(other)}, which is not WGS 84; add the code of the "
                'positions\' system, such as crs = "EPSG:4230" for ED50'
            )
    lengths = [c for role, c in locator.roles.items() if role == "z" or locator.local]
    bare = [
        names[c] for c in lengths if not headers.unit_m(names[c]) and _has_bare_numbers(cells(c))
    ]
    for column in headers.telling_columns(names, "unit") if bare else ():
        units = (notation.tidy(cell).rstrip(".") for cell in cells(column))
        if other := next((u for u in units if notation.METRES_PER_UNIT.get(u, 1) != 1), ""):
            yield (
                f"{names[column]!r} says {other}, and {bare[-1]!r} names no unit; head it "
                f'"{bare[-1]} ({other})", or "{bare[-1]} (m)" if it is in metres'
            )
