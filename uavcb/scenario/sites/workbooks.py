"""Spreadsheets, by python-calamine."""

import io
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from uavcb.errors import InputError
from uavcb.extras import import_extra
from uavcb.scenario.sites.archives import ZIP_START, unzipped
from uavcb.scenario.sites.features import cell_text, only_part
from uavcb.scenario.sites.keys import FileKeys
from uavcb.scenario.sites.sheets import Layout, Records, layout_of, no_header, numbered

MAX_CELLS = 50_000_000


def _refuse_vast(data: bytes, most_bytes: int) -> None:
    """The reader holds a sheet's whole rectangle, however few of its cells are filled."""
    for name, xml in unzipped(data, most_bytes).items():
        rows = columns = 0
        if name.startswith("xl/worksheets/"):
            letters = max(
                set(re.findall(rb'\br="([A-Z]+)\d', xml)), key=lambda x: (len(x), x), default=b""
            )
            columns = sum((c - 64) * 26**i for i, c in enumerate(reversed(letters)))
            rows = max(map(int, re.findall(rb'\br="[A-Z]*(\d{1,9})', xml)), default=0)
        if rows * columns > MAX_CELLS:
            raise InputError(f"has a sheet that spans over {MAX_CELLS:,} cells; clear the far ones")


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return cell_text(value) if isinstance(value, str | float | bool | int) else str(value)


def _records(rows: list[list[Any]]) -> Records:
    return numbered([*map(_text, row)] for row in rows)


def _sheets(data: bytes) -> Iterator[tuple[str, list[list[Any]]]]:
    calamine = import_extra("python_calamine", "sites", "")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in book.sheet_names:
            yield name, book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except calamine.CalamineError as error:
        raise InputError(f"is a workbook that cannot be read ({error}); save it again") from None


def workbook_layout(data: bytes, keys: FileKeys) -> Layout:
    """Of the sheet that is named, or of the only one with positions."""
    if data.startswith(ZIP_START):
        _refuse_vast(data, keys.most_bytes)
    sheets = dict(_sheets(data))
    layouts = {
        n: layout_of({"\t": partial(_records, rows)}, keys.columns) for n, rows in sheets.items()
    }
    name = only_part(
        [n for n in sheets if layouts[n]] or [*sheets][:1], [*sheets], keys.part, "sheet"
    )
    if layout := layouts[name]:
        return layout
    raise no_header(keys.columns, ", ".join(next(_records(sheets[name]), (0, []))[1]))
