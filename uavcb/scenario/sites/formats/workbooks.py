"""Spreadsheets, by python-calamine."""

import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from xml.etree import ElementTree

from uavcb.errors import InputError
from uavcb.extras import import_extra
from uavcb.scenario.sites.features import cell_text, only_part
from uavcb.scenario.sites.formats.archives import ZIP_START, unzipped
from uavcb.scenario.sites.tables.keys import FileKeys
from uavcb.scenario.sites.tables.sheets import Layout, Records, layout_of, no_header, numbered

MAX_CELLS = 50_000_000
_MAY_BE_SPOILT = re.compile(rb't="e"|<(\w+:)?f[ >]')


def _refuse_vast(members: dict[str, bytes]) -> None:
    """The reader holds a sheet's whole rectangle, however few of its cells are filled."""
    for name, xml in members.items():
        rows = columns = 0
        if name.startswith("xl/worksheets/"):
            letters = max(
                set(re.findall(rb'\br="([A-Z]+)\d', xml)), key=lambda x: (len(x), x), default=b""
            )
            columns = _column_number(letters)
            rows = max(map(int, re.findall(rb'\br="[A-Z]*(\d{1,9})', xml)), default=0)
        if rows * columns > MAX_CELLS:
            raise InputError(f"has a sheet that spans over {MAX_CELLS:,} cells; clear the far ones")


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return cell_text(value) if isinstance(value, str | float | bool | int) else str(value)


def _records(rows: list[list[Any]]) -> Records:
    return numbered([*map(_text, row)] for row in rows)


def _spoilt_cells(members: dict[str, bytes]) -> Iterator[tuple[str, int, int, str]]:
    """The sheet, row, column and text of each error and unsaved formula, which read as blanks."""

    def elements(member: str, tag: str) -> list[Any]:
        return ElementTree.fromstring(members[member]).findall(f".//{{*}}{tag}")

    paths = {e.get("Id"): e.get("Target") for e in elements("xl/_rels/workbook.xml.rels", "*")}
    for sheet in elements("xl/workbook.xml", "sheet"):
        path = next(paths[own] for key, own in sheet.items() if key.endswith("}id"))
        member = f"xl/{path.removeprefix('/xl/')}"
        for cell in elements(member, "c") if _MAY_BE_SPOILT.search(members[member]) else ():
            saved, at = cell.findtext("{*}v"), re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", ""))
            unsaved = cell.find("{*}f") is not None and not saved and cell.get("t") != "str"
            if at and (unsaved or cell.get("t") == "e"):
                text = saved or "a formula with no saved value"
                yield sheet.get("name"), int(at[2]) - 1, _column_number(at[1].encode()) - 1, text


def _column_number(letters: bytes) -> int:
    return sum((c - 64) * 26**i for i, c in enumerate(reversed(letters)))


def _sheets(data: bytes, wanted: str | None) -> Iterator[tuple[str, list[list[Any]]]]:
    """A hidden one counts only if a sheet is named."""
    calamine = import_extra("python_calamine", "sites", "")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in book.sheets_metadata:
            shown = wanted or sheet.visible == calamine.SheetVisibleEnum.Visible
            if shown and sheet.typ == calamine.SheetTypeEnum.WorkSheet:
                yield (
                    sheet.name,
                    book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False),
                )
    except calamine.CalamineError as error:
        raise InputError(f"is a workbook that cannot be read ({error}); save it again") from None


def workbook_records(
    data: bytes, most_bytes: int, wanted: str | None = None
) -> dict[str, Callable[[], Records]]:
    """Of each sheet, by its name."""
    members = unzipped(data, most_bytes) if data.startswith(ZIP_START) else {}
    _refuse_vast(members)
    sheets = dict(_sheets(data, wanted))
    if not sheets:
        raise InputError("has no visible sheet; name one with sheet")
    for name, row, column, text in _spoilt_cells(members) if "xl/workbook.xml" in members else ():
        if row < len(rows := sheets.get(name, [])) and column < len(rows[row]):
            rows[row][column] = text
    return {name: partial(_records, rows) for name, rows in sheets.items()}


def workbook_layout(data: bytes, keys: FileKeys) -> Layout:
    """Of the sheet that is named, or of the only one with positions."""
    sheets = workbook_records(data, keys.most_bytes, keys.part)
    layouts = {name: layout_of(records, "\t", keys.columns) for name, records in sheets.items()}
    name = only_part(
        [n for n in sheets if layouts[n]] or [*sheets][:1], [*sheets], keys.part, "sheet"
    )
    if layout := layouts[name]:
        return layout
    raise no_header(keys.columns, ", ".join(next(sheets[name](), (0, []))[1]))
