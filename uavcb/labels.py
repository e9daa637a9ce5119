"""Small phrases that name counts, overrides and runs."""

import json
from collections.abc import Mapping
from typing import Any

from uavcb.errors import printable


def value_text(value: Any) -> str:
    """An override's value, much as it was typed."""
    text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
    return printable(text)


def overrides_text(overrides: Mapping[str, Any]) -> str:
    return " ".join(f"{printable(key)}={value_text(value)}" for key, value in overrides.items())


def run_title(scenario: str, label: str, seed: int, overrides: Mapping[str, Any]) -> str:
    """Such as 'field emssa seed 0 errors.phase_deg=5'."""
    return printable(f"{scenario} {label} seed {seed} {overrides_text(overrides)}".strip())


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
