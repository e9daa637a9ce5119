"""Reading text and TOML as editors really save them."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

import charset_normalizer

from uavcb.errors import InputError, Mistake
from uavcb.scenario.parsing.converter import shown
from uavcb.scenario.parsing.nesting import TOO_DEEP, line_of_deep_key, refuse_deep

Document = dict[str, Any]
"""The tables of a TOML file."""
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "cp1252", "cp1251"]
"""Among all encodings, a few accents in a short file pass for Chinese or Japanese."""
MAX_FILE_BYTES = 50_000_000
MAX_REGISTER_BYTES = 500_000_000
"""Of a file of points that are picked by distance."""


class OverLimit(InputError):
    def __init__(self, most: int) -> None:
        super().__init__(f"is over the limit of {most // 10**6} MB")


def read_bytes(path: Path, most: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            if os.fstat(file.fileno()).st_size > most:
                raise OverLimit(most)
            data = file.read(most + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError("no such file; check the path") from None
    except IsADirectoryError:
        raise InputError("is a folder; name a file in it") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > most:
        raise OverLimit(most)
    return data


def read_text(path: Path) -> str:
    return decoded(read_bytes(path))


def decoded(data: bytes) -> str:
    """The text, with plain line ends and no byte-order mark."""
    # The library ranks by look, and takes valid UTF-8 with a minus sign or an emoji for another.
    is_utf_8 = b"\0" not in data and data.decode(errors="ignore").encode() == data
    found = (
        data.decode()
        if is_utf_8
        else charset_normalizer.from_bytes(data, cp_isolation=_ENCODINGS).best()
    )
    if found is None or "\0" in (text := str(found)):
        raise InputError("is not a text file, or its encoding is unknown; save it as UTF-8 text")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str) -> dict[str, Any]:
    """The tables of a TOML document."""
    if deep := line_of_deep_key(text):
        raise InputError(Mistake(f"line {deep}", TOO_DEEP))
    try:
        tables = tomllib.loads(text)
    except ValueError as error:
        # The quoted line shows what an editor hides, such as a no-break space.
        place = re.search(r"at line (\d+)", str(error))
        line = f": {shown(text.split(chr(10))[int(place[1]) - 1])}" if place else ""
        raise InputError(f"is not valid TOML: {error}{line}") from None
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    refuse_deep(tables)
    return tables


def without_format(table: dict[str, Any], newest: int) -> dict[str, Any]:
    """The table less its ``format`` key, which must be one that this version reads."""
    rest = dict(table)
    version = rest.pop("format", newest)
    if type(version) not in (int, float) or not version >= 1 or version % 1:
        raise InputError(Mistake("format", f"must be {newest}, not {shown(version)}"))
    if version > newest:
        raise InputError(
            Mistake("format", f"{version} is newer than this uavcb reads ({newest}); upgrade uavcb")
        )
    return rest
