"""CSV files, as people save them, read into rows of text."""

import csv
import itertools
import re
import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs

from uavcb.errors import InputError, Mistake
from uavcb.scenario.converter import shown
from uavcb.scenario.notation import tidy
from uavcb.scenario.sites.headers import Columns, position_columns

_DELIMITERS = ",;\t|"
_MOST_TITLE_ROWS = 50
_MOST_COLUMNS = 16_384
_LINE = re.compile(r".+\n?|\n")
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
    columns: Columns
    """The user's, with what the format fixes filled in."""
    delimiter: str = ","


def _lines(text: str) -> Iterator[str]:
    """One at a time, so that a look at the top of a big file costs nothing."""
    return (line[0] for line in _LINE.finditer(text))


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record that is not blank, with its row number as a spreadsheet shows it."""
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, start=1):
            if any(map(tidy, cells)):
                yield number, cells
    except csv.Error:
        raise InputError(
            Mistake(f"row {number + 1}", "has a cell that never ends; close its quote")
        ) from None


def _holds_point(cells: Sequence[str], pair: list[int]) -> bool:
    """Whether the cells of a position both start like a coordinate."""
    starts = (re.match(r"'?[nsew]? ?[+-]?\.?\d", tidy(cells[i])) for i in pair if i < len(cells))
    return sum(map(bool, starts)) == len(pair)


def _header(text: str, columns: Columns) -> tuple[int, str]:
    """The header's row number, and the delimiter."""
    found = []
    for delimiter in _DELIMITERS:
        pair: list[int] = []
        for number, cells in itertools.islice(_records(text, delimiter), _MOST_TITLE_ROWS):
            if pair and _holds_point(cells, pair):
                break
            if len(cells) <= _MOST_COLUMNS and (indices := position_columns(cells, columns)):
                # A title may read like a header, so the last before the data counts.
                pair, header = indices, (number, delimiter)
        found += [header] if pair else []
    if found:
        return max(found)
    first = next((line.rstrip("\n") for line in _lines(text) if line.strip()), None)
    if first is None:
        raise InputError("is empty; it needs a header, and a row for each point")
    wanted = (
        " and ".join(repr(columns.by_role.get(role, role)) for role in pair)
        for pair in columns.pairs
    )
    raise InputError(
        f"has no header with the columns {', or '.join(wanted)} (it starts {shown(first)}); add "
        'one, or name the columns: columns = { lat = "...", lon = "..." }'
    )


def data_records(text: str, columns: Columns) -> tuple[list[str], Iterator[list[str]]]:
    """The headers, and the unchecked cells of each row of :func:`read_csv`, read on demand."""
    header_number, delimiter = _header(text, columns)
    records = _records(text, delimiter)
    headers = next(cells for number, cells in records if number == header_number)
    return headers, (cells for _, cells in records if cells != headers)


def read_csv(text: str, columns: Columns) -> Sheet:
    """Every row under the header, but blank ones and repeats of the header."""
    header_number, delimiter = _header(text, columns)
    records = dict(_records(text, delimiter))
    headers = records[header_number]
    pair = position_columns(headers, columns)
    usual = statistics.median_high(len(c) for n, c in records.items() if n >= header_number)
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
        if number <= header_number or cells == headers:
            continue
        # Reading every row as a header would take most of the time.
        if (numbered_headers or not _holds_point(cells, pair)) and position_columns(cells, columns):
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
    return Sheet(headers, rows, columns, delimiter)
