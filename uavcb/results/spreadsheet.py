"""CSV that a spreadsheet opens as data."""

import csv
import io
import json
from collections.abc import Mapping, Sequence

from uavcb.errors import printable

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def cell(value: object) -> object:
    """Numbers as they are. Text that would start a formula gets an apostrophe in front."""
    if isinstance(value, bool | list | dict):
        return json.dumps(value, separators=(",", ":"))
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def csv_text(rows: Sequence[Mapping[str, object]]) -> str:
    """The rows under a header of all their keys. None and a missing key are empty cells."""
    keys = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(cell, keys))
    writer.writerows([cell(row.get(key)) for key in keys] for row in rows)
    return text.getvalue()
