"""Tables, as people save them, read into rows of text: CSV and its kin, or a workbook's sheet."""

import csv
import io
import itertools
import re
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import attrs

from uavcb.errors import InputError, Mistake
from uavcb.scenario.parsing.converter import shown
from uavcb.scenario.parsing.notation import (
    METRES_PER_UNIT,
    is_blank,
    is_wkt,
    split_position,
    srid_of,
    tidy,
)
from uavcb.scenario.sites.frame.reach import Reach
from uavcb.scenario.sites.tables.headers import ColumnRoles, position_columns
from uavcb.scenario.sites.tables.keys import FileKeys
from uavcb.scenario.sites.tables.locating import Locator

_DELIMITERS = ",;\t| "
MOST_TITLE_ROWS = 50
_SNIFFED_CHARACTERS = 20_000
_MOST_COLUMNS = 16_384
_LINES_AT_ONCE = 1_000_000
"""In characters."""
_ANGLE_UNIT = re.compile(r"(decimal )?(°|deg|degrees?|dd|dms)([ _]?(n|e|north|east))?|wgs ?84")
_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")


class Row(NamedTuple):
    place: str
    """Where a user finds it: 'row 7' or 'feature 2'."""
    cells: list[str]
    """One for each header."""
    fault: str = ""
    """Why it cannot be a point, which matters only if ``where`` picks it."""
    short: bool = False
    """Whether it has fewer cells than most rows, so that they may be in the wrong columns."""


@attrs.frozen
class Sheet:
    headers: list[str]
    rows: list[Row]
    columns: ColumnRoles
    """The user's, with what the format fixes filled in."""
    delimiter: str = ","
    crs: str | None = None
    far: int = 0
    """How many rows were left out unread, as out of reach."""


Records = Iterator[tuple[int, list[str]]]
"""Each record that is not blank, with its row number as a spreadsheet shows it."""


class Layout(NamedTuple):
    """A table's records, and its header. A table with none has row 0, and numbers for headers."""

    records: Callable[[], Records]
    delimiter: str
    number: int
    headers: list[str]
    columns: ColumnRoles


def _lines(text: str) -> Iterator[str]:
    """Some at a time, so that a look at the top of a big file costs nothing."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + min(start + 1000, _LINES_AT_ONCE)) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def numbered(rows: Iterable[list[str]]) -> Records:
    number = 0
    try:
        for number, cells in enumerate(rows, start=1):
            if any(map(tidy, cells)):
                yield number, cells
    except csv.Error:
        raise InputError(
            Mistake(f"row {number + 1}", "has a cell that never ends; close its quote")
        ) from None


def csv_records(text: str, delimiter: str) -> Records:
    lines = _lines(text)
    if delimiter == " ":
        lines = (re.sub(r"[ \t]+", " ", line).lstrip("# ").rstrip() + "\n" for line in lines)
    return numbered(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))


def _holds_point(cells: Sequence[str], pair: list[int]) -> bool:
    """Whether the cells of a position both start like a coordinate."""
    own = [cells[i] for i in pair if i < len(cells)]
    if len(pair) == len(own) == 1:
        own = [*(split_position(own[0]) or ())] if not is_wkt(own[0]) else ["0", "0"]
    return sum(bool(re.match(r"'?[nsew]? ?[+-]?\.?\d", tidy(cell))) for cell in own) == 2


def _by_header(
    records: Callable[[], Records], delimiter: str, columns: ColumnRoles, *, loosely: bool
) -> Layout | None:
    pair: list[int] = []
    found, seen = None, False
    for number, cells in itertools.islice(records(), MOST_TITLE_ROWS):
        if seen := bool(pair) and _holds_point(cells, pair):
            break
        if len(cells) <= _MOST_COLUMNS and (
            own := position_columns(cells, columns, loosely=loosely)
        ):
            # A title may read like a header, so the last before the data counts.
            pair, found = own, Layout(records, delimiter, number, cells, columns)
    if (
        found
        and columns.numbered
        and (pair == columns.numbered or found.number != next(records())[0])
    ):
        return None  # a row of data that happens to hold the columns' numbers
    return found if seen or len(pair) > 1 else None


def _is_words(cell: str) -> bool:
    """Unlike a coordinate, even a spoilt one, or a spreadsheet's error."""
    return not is_blank(cell) and not re.search(r"^\W*\d|\d[.,]\d|^#\S+[!?]$", tidy(cell))


def _by_number(
    records: Callable[[], Records], delimiter: str, columns: ColumnRoles
) -> Layout | None:
    """The row above the first point is a header, if it has words in the position's columns."""
    pair, above = columns.numbered, (0, list[str]())
    for number, cells in itertools.islice(records(), MOST_TITLE_ROWS):
        if _holds_point(cells, pair):
            break
        if len(cells) > max(pair) and all(_is_words(cells[i]) for i in pair):
            above = number, cells
    else:
        return None
    width = max(len(cells) for _, cells in itertools.islice(records(), MOST_TITLE_ROWS))
    headers = [*above[1], *[""] * (width - len(above[1]))]
    headers = [
        own if own.strip() and headers.count(own) == 1 else str(i)
        for i, own in enumerate(headers, 1)
    ]
    by_number = {str(number): header for number, header in enumerate(headers, 1)}
    named = {role: by_number.get(own, own) for role, own in columns.by_role.items()}
    roles = ColumnRoles(**named)  # type: ignore[arg-type]
    return Layout(records, delimiter, above[0], headers, roles)


def layout_of(
    records: Callable[[], Records], delimiter: str, columns: ColumnRoles
) -> Layout | None:
    """Where a table's header is: by exact names, by similar ones, or by the user's numbers."""
    for loosely in False, True:
        if found := _by_header(records, delimiter, columns, loosely=loosely):
            return found
    return _by_number(records, delimiter, columns) if columns.numbered else None


def delimiter_of(text: str) -> str:
    import clevercsv  # only now, as it is slow to import

    dialect = clevercsv.Detector().detect(text[:_SNIFFED_CHARACTERS], delimiters=_DELIMITERS)
    return (dialect and dialect.delimiter) or "\t"


def csv_layout(text: str, columns: ColumnRoles) -> Layout:
    delimiter = delimiter_of(text)
    found = layout_of(partial(csv_records, text, delimiter), delimiter, columns)
    if not found or len(found.headers) == 1:  # a lone column of positions has spaces or commas
        found = layout_of(partial(csv_records, text, "\t"), "\t", columns)
    if found:
        return found
    first = next((line.rstrip("\n") for line in _lines(text) if line.strip()), None)
    if first is None:
        raise InputError("is empty; it needs a header, and a row for each point")
    raise no_header(columns, first)


def no_header(columns: ColumnRoles, first: str) -> InputError:
    wanted = (
        " and ".join(repr(columns.by_role.get(role, role)) for role in pair)
        for pair in columns.pairs
    )
    return InputError(
        f"has no header with the columns {', or '.join(wanted)} (it starts {shown(first)}); add "
        'one, or name the columns: columns = { lat = "...", lon = "..." }, or by their numbers '
        "from 1: columns = { lat = 1, lon = 2 }"
    )


def _with_units(layout: Layout, keys: FileKeys) -> Layout:
    """With a row of units under the header moved into the cells, which may name their own."""
    below = (row for row in layout.records() if row[0] > layout.number)
    number, cells = next(below, (0, [])) if layout.number else (0, [])
    units = [tidy(cell).strip("[]() .") for cell in cells]
    pair = position_columns(layout.headers, layout.columns, loosely=True)
    of_position = [units[i] for i in pair if i < len(units)]
    known = any(unit in METRES_PER_UNIT or _ANGLE_UNIT.fullmatch(unit) for unit in units)
    if not known or not all(
        u in (*METRES_PER_UNIT, "", "-") or _ANGLE_UNIT.fullmatch(u) for u in of_position
    ):
        return layout
    # A map's grid has a unit of its own.
    lengths = {
        index: unit
        for index, unit in enumerate(units)
        if METRES_PER_UNIT.get(unit, 1) != 1 and not (keys.crs and index in pair)
    }

    def records() -> Records:
        for own, row in layout.records():
            if own > number and row != layout.headers:
                row = [
                    f"{c} {lengths[i]}" if i in lengths and c.strip()[-1:].isdigit() else c
                    for i, c in enumerate(row)
                ]
            if own != number:
                yield own, row

    return layout._replace(records=records)


def read_table(layout: Layout, keys: FileKeys, reach: Reach | None) -> Sheet:
    """Every row under the header, but blank ones, repeats of the header, and those far off."""
    source, delimiter, header_number, headers, columns = _with_units(layout, keys)
    records, far = {}, 0
    top = (cell for _, cells in itertools.islice(source(), MOST_TITLE_ROWS) for cell in cells)
    crs = keys.crs or next(filter(None, map(srid_of, top)), None)
    is_far = Locator.of(headers, columns, crs).far_test(reach) if reach else None
    for number, cells in source():
        # A row with a line break may hide others, and one with a cell too many may have slipped.
        if is_far and is_far(cells) and len(cells) <= len(headers) and "\n" not in "".join(cells):
            far += 1
        else:
            records[number] = cells
    pair = position_columns(headers, columns, loosely=True)
    usual = statistics.median_high(
        [len(c) for n, c in records.items() if n >= header_number] or [0]
    )
    numbered_headers = _holds_point(headers, pair)
    rows = []
    for number, cells in records.items():
        lines = delimiter.join(cells).split("\n")
        if len(lines) > 1 and sum(_holds_point(x.split(delimiter), pair) for x in lines) > 1:
            raise InputError(
                Mistake(f"row {number}", "an open quote swallows the next rows; close it")
            )
        if number < header_number and _holds_point(cells, pair):
            raise InputError(
                Mistake(
                    f"row {number}",
                    f"looks like a point, but is above the header (row {header_number}); "
                    "move it below",
                )
            )
        if number <= header_number or (header_number and cells == records[header_number]):
            continue
        # Reading every row as a header would take most of the time.
        unusual = (numbered_headers and header_number) or not _holds_point(cells, pair)
        if unusual and position_columns(cells, columns):
            raise InputError(
                Mistake(f"row {number}", "is a second, different header; split the file")
            )
        fault = ""
        if any(map(tidy, cells[len(headers) :])):
            fault = (
                f"has {len(cells)} cells under {len(headers)} headers; put quotes around a cell "
                f"that holds {delimiter!r}"
            )
        elif tidy(cells[0]).rstrip(":") in _SUMMARIES:
            fault = f"is a row of {shown(cells[0])}, not a point; remove it"
        filled = (cells + [""] * len(headers))[: len(headers)]
        short = len(cells) < min(usual, len(headers)) or len(cells) <= max(pair)
        rows.append(Row(f"row {number}", filled, fault, short))
    return Sheet(headers, rows, columns, delimiter, crs, far)
