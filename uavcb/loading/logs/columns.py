"""The columns and cells of a log that is a table."""

import math
from collections.abc import Sequence

from uavcb.errors import InputError, suggestion
from uavcb.scenario.parsing.converter import shown
from uavcb.scenario.parsing.notation import is_blank, read_number, tidy
from uavcb.scenario.sites.tables.headers import header_words

# For each column: the words that name it, and those that may stand beside one.
_COLUMNS = {
    "link": ("link", "name"),
    "snr_db": ("snr sinr", "db in"),
    "rssi_dbm": ("rssi", "dbm in"),
    "time_s": ("time t", "s sec secs seconds in"),
    "power_w": ("power", "w watts in"),
    "uav": ("uav drone name", "id"),
}
_RANGES = {
    "snr_db": (-60, 120),
    "rssi_dbm": (-200, 10),
    "time_s": (-1e12, 1e12),
    "power_w": (0, 1e6),
}
_UNITS = {"snr_db": "db", "rssi_dbm": "dbm", "time_s": "s", "power_w": "w"}


def log_columns(headers: Sequence[str]) -> dict[str, int]:
    """Which of a log's columns the headers have, and where."""
    found: dict[str, int] = {}
    for column, (own, beside) in _COLUMNS.items():
        names, allowed = set(own.split()), set(f"{own} {beside}".split())
        each = [i for i, w in enumerate(map(header_words, headers)) if w & names and w <= allowed]
        if len(each) > 1 and column != "uav":
            raise InputError(f"has several columns for {column}; rename all but one")
        if each:
            found[column] = each[0]
    return found


def log_number(cell: str, column: str) -> float:
    """NaN for a blank cell. Raises ValueError with the cause."""
    if is_blank(cell):
        return math.nan
    number, (low, high) = (
        read_number(tidy(cell).removesuffix(_UNITS[column]).strip()),
        _RANGES[column],
    )
    if number is None:
        raise ValueError(f"{column} {shown(cell)} is not a number; correct it, or leave it empty")
    if not low <= number <= high:
        raise ValueError(f"{column} {shown(cell)} is not from {low:g} to {high:g}; check its unit")
    return number


def find_name(cell: str, names: Sequence[str], noun: str) -> int:
    """Raises ValueError unless the cell has exactly one of the names, in any case."""
    found = [i for i, name in enumerate(names) if name == cell.strip()]
    found = found or [i for i, name in enumerate(names) if tidy(name) == tidy(cell)]
    if len(found) > 1:
        raise ValueError(f"{shown(cell)} names {len(found)} {noun}s; rename all but one")
    if not found:
        raise ValueError(f"{shown(cell)} is no {noun} of the scenario; {suggestion(cell, names)}")
    return found[0]
