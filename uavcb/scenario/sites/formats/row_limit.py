"""Seeing that a file gives too many points, without reading more of it than that takes."""

import contextlib
import json
from typing import Any

from uavcb.scenario.parsing.notation import tidy
from uavcb.scenario.sites.features import cell_text, feature_points
from uavcb.scenario.sites.tables.headers import find_column
from uavcb.scenario.sites.tables.sheets import Layout
from uavcb.scenario.sites.tables.where import Where, cell_test


class _Enough(Exception):
    """Ends the parsing."""


def csv_exceeds(text: str, layout: Layout, where: Where, most: int) -> bool:
    """Whether ``where`` is sure to pick more than ``most`` rows."""
    if text.count("\n") <= most:
        return False
    headers = layout.headers
    records = (
        cells for number, cells in layout.records() if number > layout.number and cells != headers
    )
    tests = [(find_column(headers, h), cell_test(wanted, text)) for h, wanted in where.items()]
    for cells in records:
        most -= all(column < len(cells) and picks(cells[column]) for column, picks in tests)
        if most < 0:
            return True
    return False


def geojson_exceeds(text: str, where: Where, most: int) -> bool:
    """The same for features, which are counted as the parser completes each."""
    if text.count("[") <= most:
        return False
    tests = [(h, f'"{h}"' in text, cell_test(wanted, text)) for h, wanted in where.items()]

    def count(value: Any) -> Any:
        nonlocal most
        if value.get("type") != "Feature":
            return value
        for _, cells, _ in feature_points(value, 0):
            most -= all(picks(_cell(cells, header, exact)) for header, exact, picks in tests)
            if most < 0:
                raise _Enough
        return None

    # What is wrong with the file is for the reader to report.
    with contextlib.suppress(_Enough, ValueError, RecursionError):
        whole = json.loads(text, object_hook=count)
        if isinstance(whole, dict) and whole.get("type") == "MultiPoint":
            count({"type": "Feature", "geometry": whole})
    return most < 0


def _cell(cells: dict[str, Any], header: str, exact: bool) -> str:
    if not exact:
        header = next((key for key in cells if tidy(key) == tidy(header)), header)
    return cell_text(cells.get(header))
