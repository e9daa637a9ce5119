"""Changing keys of a scenario before it is resolved, as ``--set`` does."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

from uavcb.errors import InputError, Mistake, Notify
from uavcb.scenario.sources import FILE_KEYS, POINT_SOURCES, Document

_LISTS_OF_TABLES = ("clusters", "eavesdroppers")
_POINT_SET = re.compile(r"clusters\.\d+|swarm|base_stations")


def parse_value(text: str) -> Any:
    """A TOML value; anything else, such as a bare word, is taken as text."""
    try:
        parsed = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        if text.strip().startswith(("[", "{", '"', "'")):
            raise InputError(f"{text!r} is not a TOML value; check brackets and quotes") from None
        return text.strip()
    return parsed["value"] if len(parsed) == 1 else text


def split_assignment(text: str, flag: str) -> tuple[str, str]:
    """The two sides of ``KEY=VALUE``."""
    key, equals, value = text.partition("=")
    if not equals or not all(part.strip() for part in key.split(".")):
        raise InputError(
            Mistake(f"{flag} {text}", "write KEY=VALUE, such as radio.carrier_hz=2.4e9")
        )
    return key.strip(), value


def parse_settings(assignments: list[str] | None) -> dict[str, Any]:
    """Overrides from the texts given to ``--set``."""
    pairs = (split_assignment(text, "--set") for text in assignments or ())
    return {key: parse_value(value) for key, value in pairs}


def apply_overrides(document: Document, overrides: Mapping[str, Any], notify: Notify) -> Document:
    """A copy of the document with each dotted key set.

    A number in a key picks an item of a list; without one, every item is set.
    """
    for key, value in overrides.items():
        if key == "solver.algorithm":
            document = _for_algorithm(document, value, overrides, notify)
        try:
            document = _assign(document, key.split("."), value, "", notify)
        except InputError as error:
            raise InputError(*(m._replace(key=key) for m in error.found)) from None
    clusters = document.get("clusters")
    if "radio.bandwidth_hz" in overrides and isinstance(clusters, list):
        own = [i for i, c in enumerate(clusters) if isinstance(c, dict) and "bandwidth_hz" in c]
        if own and "clusters.bandwidth_hz" not in overrides:
            notify(f"radio.bandwidth_hz leaves clusters {own} at their own bandwidth_hz")
    return document


def _for_algorithm(
    document: Document, algorithm: object, overrides: Mapping[str, Any], notify: Notify
) -> Document:
    """Drop the label and options that the file gives to another algorithm."""
    solver = document.get("solver")
    if not isinstance(solver, dict):
        return document
    named = solver.get("algorithm", algorithm)
    if str(named).lower() == str(algorithm).lower():
        return document
    kept = {key: value for key, value in solver.items() if key not in ("label", "options")}
    if solver.get("options") or solver.get("label", named) != named:
        notify(f"the file's solver.label and solver.options are {named}'s, not {algorithm}'s")
    own = {
        key: value
        for key, value in overrides.items()
        if key.startswith(("solver.label", "solver.options"))
    }
    return apply_overrides(document | {"solver": kept}, own, notify)


def _assign(node: Any, path: list[str], value: Any, at: str, notify: Notify) -> Any:
    if not path:
        return value
    step, rest = path[0], path[1:]
    here = f"{at}.{step}" if at else step
    if isinstance(node, list | tuple):
        if step.isdecimal():
            if int(step) >= len(node):
                raise InputError(f"{at} has {len(node)} items, counted from 0")
            items = list(node)
            items[int(step)] = _assign(node[int(step)], rest, value, here, notify)
            return items
        if not node:
            raise InputError(f"the scenario has no {at}; add one first")
        return [_assign(item, path, value, f"{at}.{i}", notify) for i, item in enumerate(node)]
    if not isinstance(node, dict):
        raise InputError(f"{at} is a single value, and has no key {step!r}")
    table = dict(node)
    if step in POINT_SOURCES and _POINT_SET.fullmatch(at):
        _replace_source(table, step, at, notify)
    empty: object = [] if here in _LISTS_OF_TABLES else {}
    table[step] = _assign(table.get(step, empty), rest, value, here, notify)
    return table


def _replace_source(table: Document, source: str, at: str, notify: Notify) -> None:
    for other in POINT_SOURCES:
        if other != source and other in table:
            notify(f"{at}.{source} replaces {at}.{other}")
            for key in (other, "names", *(FILE_KEYS if other == "file" else ())):
                table.pop(key, None)
