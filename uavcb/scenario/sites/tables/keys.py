"""The keys that go with ``file``."""

from typing import Annotated, Any

import attrs

from uavcb.scenario.parsing.converter import structure
from uavcb.scenario.parsing.text import MAX_FILE_BYTES, MAX_REGISTER_BYTES
from uavcb.scenario.sites.tables.headers import ColumnRoles
from uavcb.scenario.types import Bounds, Name

_OF_ANY_FILE = ("where", "crs", "within_m", "sheet", "layer")
SHAPE_KEYS = (*_OF_ANY_FILE, "where_not")
FILE_KEYS = (*_OF_ANY_FILE, "columns", "distinct")


@attrs.frozen(kw_only=True)
class FileKeys:
    """All of them but ``where``."""

    columns: ColumnRoles = attrs.Factory(ColumnRoles)
    crs: str | None = None
    within_m: Annotated[float, Bounds(0, 150e3, open_low=True)] | None = None
    distinct: bool | None = None
    sheet: Name | None = None
    layer: Name | None = None

    @classmethod
    def of(cls, table: dict[str, Any], at: str) -> "FileKeys":
        keys = {key: table[key] for key in FILE_KEYS if key in table and key != "where"}
        if isinstance(crs := keys.get("crs"), int):
            keys["crs"] = f"EPSG:{crs}"
        return structure(keys, cls, at)

    @property
    def part(self) -> str | None:
        """Which sheet, layer or list of the file."""
        return self.sheet or self.layer

    @property
    def most_bytes(self) -> int:
        return MAX_REGISTER_BYTES if self.within_m else MAX_FILE_BYTES
