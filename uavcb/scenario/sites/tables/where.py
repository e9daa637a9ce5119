"""The ``where`` key: which rows of a file are wanted."""

import functools
import glob
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatchcase

from uavcb.errors import InputError, Mistake, Notify, suggestion
from uavcb.scenario.parsing.converter import shown
from uavcb.scenario.parsing.notation import read_number, tidy
from uavcb.scenario.sites.tables.headers import find_column
from uavcb.scenario.sites.tables.sheets import Row, Sheet

Where = dict[str, list[str | float]]


def read_where(value: object, key: str) -> Where:
    """For each header, the values that pick a row."""
    if not isinstance(value, dict):
        raise InputError(
            Mistake(key, f'must be a table such as {{ site = "north" }}, not {shown(value)}')
        )
    where = {
        str(header): list(wanted) if isinstance(wanted, list | tuple) else [wanted]
        for header, wanted in value.items()
    }
    for header, wanted in where.items():
        if not wanted or not all(isinstance(each, str | int | float) for each in wanted):
            raise InputError(
                Mistake(f"{key}.{header}", "must be text, a number, or a list of them")
            )
    return where


def _test(wanted: str | float, *, wild: bool) -> Callable[[str], bool]:
    if not isinstance(wanted, str | bool):
        return lambda cell: cell.strip() == str(wanted) or read_number(cell) == wanted
    text = tidy(str(wanted))
    if not wild or "*" not in text:
        return lambda cell: tidy(cell) == text
    pattern = "*".join(map(glob.escape, text.split("*")))
    return lambda cell: bool(tidy(cell)) and fnmatchcase(tidy(cell), pattern)


def _matching(cells: Sequence[str], wanted: str | float) -> set[str]:
    exact = set(filter(_test(wanted, wild=False), cells))
    return exact or set(filter(_test(wanted, wild=True), cells))


def cell_test(wanted: Sequence[str | float], file_text: str) -> Callable[[str], bool]:
    """Whether a cell is sure to be picked. A * may be meant as it stands if the file has one."""
    wild = "*" not in file_text
    tests = [_test(value, wild=wild) for value in wanted]
    return functools.cache(lambda cell: any(test(cell) for test in tests))


def _letters(cell: str) -> str:
    return "".join(filter(str.isalnum, tidy(cell)))


def _doubts(left: Sequence[Row], column: int, header: str, picked: set[str]) -> Iterator[str]:
    """The rows left out that may have been wanted, and why."""
    # Merged cells save as blanks, and a faulty row's cells may have slipped a column.
    if blank := [row.place for row in left if not tidy(row.cells[column])]:
        yield f"{listed(blank)}, whose {header} is blank"
    if faulty := [row for row in left if row.fault and row.place.startswith("row")]:
        yield f"{listed([row.place for row in faulty])}; {faulty[0].place} {faulty[0].fault}"
    spellings = {_letters(cell) for cell in picked if read_number(cell) is None} - {""}
    if near := [row.place for row in left if _letters(row.cells[column]) in spellings]:
        yield f"{listed(near)}, whose {header} differs only in punctuation"
    if short := [row.place for row in left if row.short and row.place not in blank]:
        yield f"{listed(short)}, with too few cells to be sure of {header}"


def pick_rows(sheet: Sheet, where: Where, notify: Notify) -> list[Row]:
    """The rows that match in every column. Case and spaces do not count, and * is any text."""
    rows = sheet.rows
    if not rows:
        raise InputError("has no points; add a row for each")
    for header, wanted in where.items():
        column = find_column(sheet.headers, header)
        cells = list(dict.fromkeys(row.cells[column] for row in sheet.rows))
        matches = [_matching(cells, value) for value in wanted]
        for value, found in zip(wanted, matches, strict=True):
            if not found:
                known = [cell.strip() for cell in cells if cell.strip()]
                hint = suggestion(str(value), known if len(known) <= 30 else [*known[:30], "..."])
                raise InputError(Mistake("where", f"no row has {header} = {shown(value)}; {hint}"))
        picked = set().union(*matches)
        left = [row for row in rows if row.cells[column] not in picked]
        for doubt in () if wanted == ["*"] else _doubts(left, column, header, picked):
            notify(f"where leaves out {doubt}")
        rows = [row for row in rows if row.cells[column] in picked]
    if not rows:
        raise InputError(Mistake("where", "no row meets all of its conditions; loosen one"))
    return rows


def listed(places: Sequence[str]) -> str:
    """Such as 'row 4, row 5, row 9 and 12 more'."""
    return ", ".join(places[:3]) + (f" and {len(places) - 3} more" if len(places) > 3 else "")
