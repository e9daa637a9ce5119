"""Changing keys of a scenario before it is resolved, as ``--set`` does."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from uavcb.errors import InputError, Mistake, Notify
from uavcb.scenario.checks.radio import ZONES
from uavcb.scenario.datasheets import ALTERNATIVE_KEYS
from uavcb.scenario.expansion.point_sets import POINT_SOURCES
from uavcb.scenario.given import Expanded, written_keys
from uavcb.scenario.parsing.nesting import TOO_DEEP, line_of_deep_key, refuse_deep
from uavcb.scenario.parsing.text import Document
from uavcb.scenario.schema import DEFAULT_OBJECTIVES
from uavcb.scenario.sites.tables.keys import FILE_KEYS

_LISTS_OF_TABLES = ("clusters", "eavesdroppers", "no_fly")
_MOST_DIGITS = 100
_POINT_SET = re.compile(r"clusters\.\d+|swarm(\.pads)?|base_stations")


def parse_value(text: str, key: str) -> Any:
    """The key's TOML value; anything else, such as a bare word, is taken as text."""
    refuse_deep({key: None}, dotted=True)
    if line_of_deep_key(text):
        if text.strip().startswith(("[", "{")):
            raise InputError(Mistake(key, TOO_DEEP))
        return text.strip()
    try:
        parsed = tomllib.loads(f"value = {text}")
    except RecursionError:
        raise InputError(Mistake(key, TOO_DEEP)) from None
    except ValueError:
        if text.strip().startswith(("[", "{", '"', "'")):
            raise InputError(f"{text!r} is not a TOML value; check brackets and quotes") from None
        return text.strip()
    value = parsed["value"] if len(parsed) == 1 else text
    refuse_deep({key: value}, dotted=True)
    return value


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
    return {key: parse_value(value, key) for key, value in pairs}


def apply_overrides(document: Document, overrides: Mapping[str, Any], notify: Notify) -> Document:
    """A copy of the document with each dotted key set.

    A number in a key picks an item of a list; without one, every item is set.
    """
    refuse_deep(overrides, dotted=True)
    editor = _Editor(document, overrides, notify)
    for key, value in overrides.items():
        if key == "solver.algorithm":
            editor.leave_algorithm_for(value)
        editor.apply(key)
    editor.note_own_bandwidths()
    return editor.document


class _Editor:
    """Applies one set of overrides. It tracks what they set, as notices are of the file alone."""

    def __init__(self, document: Document, overrides: Mapping[str, Any], notify: Notify) -> None:
        self.document = self._file = document
        self._overrides, self._notify = overrides, notify
        self._written: set[str] = set()

    def apply(self, key: str) -> None:
        try:
            self.document = self._assign(self.document, key.split("."), self._overrides[key], "")
        except InputError as error:
            raise InputError(*(m._replace(key=key) for m in error.found)) from None

    def leave_algorithm_for(self, algorithm: object) -> None:
        """Drop the label and options that the file gives to another algorithm."""
        solver = _table(self.document, "solver")
        named = solver.get("algorithm", algorithm)
        if _same_name(named, algorithm):
            return
        own = _table(self._file, "solver")
        had = {
            "solver.label": not _same_name(own.get("label", named), named),
            "solver.options": own.get("options"),
        }
        lost = [key for key in had if had[key] and not {key, "solver"} & self._overrides.keys()]
        if lost:
            verb = "is" if lost == ["solver.label"] else "are"
            self._notify(f"the file's {' and '.join(lost)} {verb} {named}'s, not {algorithm}'s")
        kept = {key: value for key, value in solver.items() if key not in ("label", "options")}
        self.document = self.document | {"solver": kept}
        for key in self._overrides:
            if key.startswith(tuple(had)):
                self.apply(key)

    def note_own_bandwidths(self) -> None:
        clusters = self.document.get("clusters")
        if "radio.bandwidth_hz" not in self._written or not isinstance(clusters, list):
            return
        own = [
            index
            for index, cluster in enumerate(clusters)
            if isinstance(cluster, dict)
            and "bandwidth_hz" in cluster
            and not self._overridden(f"clusters.{index}.bandwidth_hz")
        ]
        if own:
            self._notify(f"radio.bandwidth_hz leaves clusters {own} at their own bandwidth_hz")

    def _overridden(self, key: str) -> bool:
        """Whether an override has set the key, or a table or list that holds it."""
        return any(f"{key}.".startswith(f"{written}.") for written in self._written)

    def _assign(self, node: Any, path: list[str], value: Any, at: str) -> Any:
        if not path:
            self._written.add(at)
            return value
        step, rest = path[0], path[1:]
        here = f"{at}.{step}" if at else step
        if isinstance(node, list | tuple):
            if step.isdecimal():
                if len(step) > _MOST_DIGITS or (index := int(step)) >= len(node):
                    raise InputError(f"{at} has {len(node)} items, counted from 0")
                items = list(node)
                items[index] = self._assign(node[index], rest, value, f"{at}.{index}")
                return items
            if not node:
                raise InputError(f"the scenario has no {at}; add one first")
            return [self._assign(item, path, value, f"{at}.{i}") for i, item in enumerate(node)]
        if not isinstance(node, dict):
            raise InputError(f"{at} is a single value, and has no key {step!r}")
        table = dict(node)
        # An edit of one resolved position replaces nothing.
        edits_point = rest and isinstance(table.get(step), Expanded)
        if step in POINT_SOURCES and _POINT_SET.fullmatch(at) and not edits_point:
            self._replace_source(table, step, at)
        self._replace_alternatives(table, step, at)
        inner = table[step] if step in table else self._absent(here)
        if step == "antenna" and rest and isinstance(inner, str):  # a word gives way to a table
            inner = {}
        table[step] = self._assign(inner, rest, value, here)
        return table

    def _replace_alternatives(self, table: Document, key: str, at: str) -> None:
        """Drop what gives the same thing another way: pads, a zone, or a datasheet's key."""
        others: dict[str, Sequence[str]] = {
            ways[0]: (twin,) for twin, ways in ALTERNATIVE_KEYS.items()
        }
        others |= ALTERNATIVE_KEYS
        if at == "swarm":
            others["pads"] = (*POINT_SOURCES, *FILE_KEYS, "names")
            others |= dict.fromkeys(POINT_SOURCES, ("pads",))
        elif at.startswith("eavesdroppers") and at.count(".") == 1:
            others = {
                way: [other for other in (*ZONES, "holes", "branches") if other != way]
                for way in ZONES
            }
        elif at.startswith("solver"):
            return
        for other in others.get(key, ()):
            if other in table and not self._overridden(f"{at}.{other}"):
                del table[other]

    def _absent(self, key: str) -> object:
        """What an override reaches into where the file has no such key."""
        if key == "goal.objectives":
            return DEFAULT_OBJECTIVES
        if key == "selection.weights":
            objectives = _table(self.document, "goal").get("objectives", DEFAULT_OBJECTIVES)
            objectives = self._overrides.get("goal.objectives", objectives)
            return [1.0] * len(objectives) if isinstance(objectives, list | tuple) else []
        return [] if key in _LISTS_OF_TABLES else {}

    def _replace_source(self, table: Document, source: str, at: str) -> None:
        written = written_keys(table)
        if isinstance(table.get("positions"), Expanded):
            del table["positions"]
            if isinstance(table.get("names"), Expanded):
                del table["names"]
            if source in written:
                self._notify(
                    f"{at}.{source} starts afresh, as a loaded scenario keeps only the positions "
                    "that it gave"
                )
        for other in POINT_SOURCES:
            if other == source or other not in written:
                continue
            for key in (other, *(FILE_KEYS if other == "file" else ())):
                table.pop(key, None)
            if f"{at}.names" not in self._written:
                table.pop("names", None)
            self._written.add(f"{at}.{source}")


def _table(document: Document, key: str) -> Document:
    table = document.get(key)
    return table if isinstance(table, dict) else {}


def _same_name(one: object, other: object) -> bool:
    return str(one).strip().lower() == str(other).strip().lower()
