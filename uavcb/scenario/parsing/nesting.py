"""The limit on nesting, checked before anything recurses or takes quadratic time."""

import re
from collections.abc import Mapping
from typing import Any

from uavcb.errors import InputError, Mistake

MAX_DEPTH = 32
TOO_DEEP = f"is nested too deeply; use at most {MAX_DEPTH} levels of keys, tables and lists"

_BASIC = r'"[^"\\\n]*(?:\\.[^"\\\n]*)*'
_LITERAL = r"'[^'\n]*"
# Texts and comments are matched only to be passed over. None needs its end, so none is read twice.
_TOKEN = re.compile(
    "|".join(
        (
            r'"""[^"\\]*(?:(?:\\[\s\S]|"(?!""))[^"\\]*)*"{0,5}',
            r"'''[^']*(?:'(?!'')[^']*)*'{0,5}",
            f'{_BASIC}"?',
            f"{_LITERAL}'?",
            "#.*",
            rf"""\.(?P<key>(?:[ \t]*(?:[\w-]+|{_BASIC}"|{_LITERAL}')[ \t]*\.){{{MAX_DEPTH}}})""",
        )
    )
)
_CONTAINERS = (Mapping, list, tuple)
_MOST_KEY_CHARACTERS = 60


def line_of_deep_key(toml: str) -> int | None:
    """The line of a key with too many dots. tomllib's memory grows with their number squared."""
    found = next((token for token in _TOKEN.finditer(toml) if token["key"]), None)
    return toml.count("\n", 0, found.start()) + 1 if found else None


def refuse_deep(values: Mapping[str, Any], *, dotted: bool = False) -> None:
    """Raise InputError if a value lies too deep. The parts of ``dotted`` keys count as levels."""
    for key, value in values.items():
        if _is_deeper(value, MAX_DEPTH - 1 - (key.count(".") if dotted else 0)):
            cut = key[:_MOST_KEY_CHARACTERS] + ("..." if len(key) > _MOST_KEY_CHARACTERS else "")
            raise InputError(Mistake(cut, TOO_DEEP))


def _is_deeper(value: object, levels: int) -> bool:
    level = [value]
    for _ in range(levels + 1):
        # By identity, as a list made in code may hold itself many times.
        holders = {id(item): item for item in level if isinstance(item, _CONTAINERS)}.values()
        level = [x for h in holders for x in (h.values() if isinstance(h, Mapping) else h)]
        if not level:
            return False
    return True
