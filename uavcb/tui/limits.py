"""Limits as people type them: ``time < 200, worst <= -20 dB``."""

import math
import re
from collections.abc import Mapping

import attrs

from uavcb.errors import InputError, Mistake, suggestion
from uavcb.loading.goal_checks import limit_mistake
from uavcb.model.metrics import METRICS
from uavcb.model.metrics.base import Metric
from uavcb.present.quantities import quantity
from uavcb.scenario.schema import Limit

_CLAUSE = re.compile(
    r"\s*(?P<name>[a-z_][a-z0-9_]*)(?: [a-z]+)?\s*(?P<sign>[<>≤≥])=?\s*"
    r"(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*"
    r"(?P<unit>(?!and\b)[a-z/]+\b(?!\s*(?:link|uav)?\s*[<>≤≥]))?\s*(?:[,;]|and\b)?"
)


def _short_names(metrics: Mapping[str, Metric]) -> dict[str, str]:
    """Each figure by the first word of its label, unless an earlier one has that word."""
    short: dict[str, str] = {}
    for name, metric in metrics.items():
        word = metric.label.split()[0].lower()
        short[name if word in short else word] = name
    return short


def parse_limits(text: str, metrics: Mapping[str, Metric] = METRICS) -> dict[str, Limit]:
    """Limits from text. A short name is in the table's unit, and a figure's own name in its own."""
    limits: dict[str, Limit] = {}
    short = _short_names(metrics)
    rest = text.lower().replace("−", "-").strip()
    while rest:
        if not (clause := _CLAUSE.match(rest)):
            raise InputError(f"cannot read {rest!r}; write limits like: time < 200, worst < -20")
        name = short.get(clause["name"], clause["name"])
        if name not in metrics:
            raise InputError(f"no figure is called {name!r}; {suggestion(name, short)}")
        shown, own_unit = quantity(metrics[name].name), name.rpartition("_")[2]
        unit = clause["unit"] or (own_unit if name == clause["name"] else shown.unit.lower())
        if unit not in (own_unit, shown.unit.lower()):
            raise InputError(f"{clause['name']} is in {shown.unit}, not {unit}")
        value = float(clause["number"]) / (1 if unit == own_unit else shown.scale)
        side = "max" if clause["sign"] in "<≤" else "min"
        if getattr(limits.get(name), side, None) is not None:
            raise InputError(Mistake(clause["name"], f"has two {side} limits; keep one"))
        limits[name] = attrs.evolve(limits.get(name, Limit()), **{side: value})
        if (
            mistake := limit_mistake(name, limits[name], metrics)
            if math.isfinite(value)
            else "is too large"
        ):
            raise InputError(Mistake(clause["name"], mistake))
        rest = rest[clause.end() :].strip()
    return limits


def limits_text(limits: Mapping[str, Limit], metrics: Mapping[str, Metric] = METRICS) -> str:
    """The inverse of :func:`parse_limits`."""
    words = {name: word for word, name in _short_names(metrics).items()}
    return ", ".join(
        f"{words[name]} {sign} {value * (1 if words[name] == name else metrics[name].scale):.12g}"
        for name, limit in limits.items()
        for sign, value in ((">", limit.min), ("<", limit.max))
        if value is not None
    )
