"""Limits as people type them: ``time < 200, worst <= -20 dB``."""

import math
import re
from collections.abc import Mapping

import attrs

from uavcb.errors import InputError, suggestion
from uavcb.scenario.checks import limit_mistake
from uavcb.scenario.model import Limit
from uavcb.study.tables import QUANTITIES

_SHORT = {quantity.label.split()[0]: name for name, quantity in QUANTITIES.items()}
_CLAUSE = re.compile(
    r"\s*(?P<name>[a-z_]+)(?: link| uav)?\s*(?P<sign>[<>≤≥])=?\s*"
    r"(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(?P<unit>(?:kj|j|db|s|m)\b)?\s*(?:[,;]|and\b)?"
)


def parse_limits(text: str) -> dict[str, Limit]:
    """Limits from text. A short name is in the table's unit, and a figure's own name in its own."""
    limits: dict[str, Limit] = {}
    rest = text.lower().replace("−", "-").strip()
    while rest:
        if not (clause := _CLAUSE.match(rest)):
            raise InputError(f"cannot read {rest!r}; write limits like: time < 200, worst < -20")
        name = _SHORT.get(clause["name"], clause["name"])
        if name not in QUANTITIES:
            raise InputError(f"no figure is called {name!r}; {suggestion(name, _SHORT)}")
        quantity, own_unit = QUANTITIES[name], name.rpartition("_")[2]
        unit = clause["unit"] or (own_unit if name == clause["name"] else quantity.unit.lower())
        if unit not in (own_unit, quantity.unit.lower()):
            raise InputError(f"{clause['name']} is in {quantity.unit}, not {unit}")
        value = float(clause["number"]) / (1 if unit == own_unit else quantity.scale)
        side = "max" if clause["sign"] in "<≤" else "min"
        if getattr(limits.get(name), side, None) is not None:
            raise InputError(f"{clause['name']}: has two {side} limits; keep one")
        limits[name] = attrs.evolve(limits.get(name, Limit()), **{side: value})
        if mistake := limit_mistake(name, limits[name]) if math.isfinite(value) else "is too large":
            raise InputError(f"{clause['name']}: {mistake}")
        rest = rest[clause.end() :].strip()
    return limits


def limits_text(limits: Mapping[str, Limit]) -> str:
    """The inverse of :func:`parse_limits`."""
    return ", ".join(
        f"{QUANTITIES[name].label.split()[0]} {sign} {value * QUANTITIES[name].scale:.12g}"
        for name, limit in limits.items()
        for sign, value in ((">", limit.min), ("<", limit.max))
        if value is not None
    )
