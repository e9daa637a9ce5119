"""Small phrases that name counts, overrides and runs."""

import json
from collections.abc import Mapping
from typing import Any

from uavcb.errors import printable

_UNITS = {
    **{"_dbm_per_hz": "dBm/Hz", "_m_s2": "m/s²", "_m_s3": "m/s³", "_m_s": "m/s", "_deg": "°"},
    **{
        f"_{unit.lower()}": unit
        for unit in ("m", "s", "Hz", "W", "Wh", "J", "dB", "dBm", "dBi", "kg")
    },
    **{"_bps": "b/s", "_bits": "bits", "_bytes": "bytes"},
}
_OWNERS = {
    "clusters": "cluster",
    "base_stations": "station",
    "eavesdroppers": "eavesdropper",
    "interferers": "interferer",
    **{table: table for table in ("wind", "region", "antenna", "scatter")},
}
_KEY_WORDS = {
    "swarm.use": "UAVs",
    "swarm.scatter.count": "UAVs",
    "clusters.select": "sensors",
    "errors.silent_uavs": "silent UAVs",
    "solver.evaluations": "evaluations",
}


def value_text(value: Any) -> str:
    """An override's value, much as it was typed."""
    text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
    return printable(text)


def overrides_text(overrides: Mapping[str, Any]) -> str:
    return " ".join(f"{printable(key)}={value_text(value)}" for key, value in overrides.items())


def key_words(key: str) -> tuple[str, str]:
    """A scenario's dotted key as words, and its unit."""
    *tables, name = key.split(".")
    ending = next((end for end in _UNITS if name.endswith(end)), "")
    owner = "".join(f"{_OWNERS[t]} " for t in tables if t in _OWNERS)
    owner += "".join(f"{t} " for t in tables if t.isdecimal())
    words = _KEY_WORDS.get(key) or owner + name.removesuffix(ending).replace("_", " ")
    return printable(words + " error" * (tables == ["errors"] and bool(ending))), _UNITS.get(
        ending, ""
    )


def overrides_words(overrides: Mapping[str, Any]) -> list[str]:
    """For a heading in print, such as ['8 UAVs', 'phase error 5°']."""

    def phrase(key: str, value: Any) -> str:
        (words, unit), number = key_words(key), type(value) in (int, float)
        text = f"{value:,.12g}" if number else value_text(value)
        if isinstance(value, bool):
            text = "on" if value else "off"
        if number and key in _KEY_WORDS:
            return f"{text} {words.removesuffix('s' * (value == 1))}"
        return f"{words} {text} {unit}".strip().replace(" °", "°")

    return [phrase(*item) for item in overrides.items()]


def run_title(scenario: str, label: str, seed: int, overrides: Mapping[str, Any]) -> str:
    """Such as 'field emssa seed 0 errors.phase_deg=5'."""
    return printable(f"{scenario} {label} seed {seed} {overrides_text(overrides)}".strip())


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
