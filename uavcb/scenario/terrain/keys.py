"""The keys of ``[terrain]`` that name an elevation model."""

from typing import Literal

import attrs

from uavcb.errors import InputError, Mistake
from uavcb.scenario.parsing.converter import structure
from uavcb.scenario.parsing.text import Document
from uavcb.scenario.types import Name

_UNITS = dict.fromkeys(("metre", "metres", "meter", "meters"), "m") | dict.fromkeys(
    ("foot", "feet"), "ft"
)


@attrs.frozen(kw_only=True)
class ElevationFiles:
    """Files or folders; the system of those that name none; and the unit of all their heights."""

    file: tuple[str, ...]
    crs: Name | None = None
    unit: Literal["m", "ft"] | None = None

    @classmethod
    def taken_from(cls, table: Document) -> "ElevationFiles | None":
        """Take these keys out of the table."""
        given = {key: table.pop(key) for key in attrs.fields_dict(cls) if key in table}
        if "file" not in given:
            if given:
                raise InputError(
                    Mistake(f"terrain.{min(given)}", "goes with terrain.file; add that")
                )
            return None
        if isinstance(given["file"], str):
            given["file"] = [given["file"]]
        if isinstance(unit := given.get("unit"), str):
            given["unit"] = _UNITS.get(unit.strip().lower(), unit)
        if str(given.get("crs")).isdecimal():
            given["crs"] = f"EPSG:{given['crs']}"
        keys = structure(given, cls, "terrain")
        if not keys.file or not all(name.strip() for name in keys.file):
            raise InputError(
                Mistake("terrain.file", "is empty; name a file, a list of tiles, or their folder")
            )
        return keys
