"""Scenarios and their parts from Python values, with a file's defaults and errors."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from uavcb.errors import InputError, Mistake
from uavcb.scenario.converter import unstructure
from uavcb.scenario.nesting import refuse_deep
from uavcb.scenario.resolve import resolve
from uavcb.scenario.schema import BaseStations, Cluster, Eavesdropper, Swarm
from uavcb.scenario.shapes import Document
from uavcb.scenario.sites.files import PointFiles

_PLACES: dict[type, str] = {
    Cluster: "clusters",
    Eavesdropper: "eavesdroppers",
    Swarm: "swarm",
    BaseStations: "base_stations",
}
_STAND_IN = {
    "name": "part",
    "swarm": {"region": {axis: [0, 1] for axis in "xyz"}, "positions": [[0, 0]]},
    "base_stations": {"positions": [[0, 0]]},
}
"""The least scenario in which a part's own keys can be checked."""
_NEEDS_SITE = "; or, as a part made alone has no origin, give this table to Scenario as a dict"


def _plain(value: Any) -> Any:
    if attrs.has(type(value)):
        if (written := getattr(value, "written", None)) is not None:
            return _plain(written)
        fields = {f.name: getattr(value, f.name) for f in attrs.fields(type(value)) if f.eq}
        if isinstance(value, Swarm) and value.pads:
            del fields["positions"], fields["names"]
        return _plain(fields) if isinstance(value, tuple(_PLACES)) else _plain(unstructure(value))
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [*map(_plain, value)]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def as_document(keys: Mapping[str, Any]) -> Document:
    """What a file with these keys would parse to. Parts, arrays and paths may stand in it."""
    refuse_deep(keys)
    document: Document = _plain(keys)
    return document


def build_part(kind: type, keys: dict[str, Any]) -> Any:
    """A part, as it would be in a scenario of defaults. It keeps its keys for a real one."""
    given, place, table = keys.pop("given", None), _PLACES[kind], as_document(keys)
    listed = kind in (Cluster, Eavesdropper)
    try:
        scenario = resolve(
            _STAND_IN | {place: [table] if listed else table},
            PointFiles(Path()),
            check=lambda _: (),
        )
    except InputError as error:
        raise InputError(
            *(_of_part(m, f"{place}{'.0' * listed}", kind) for m in error.found)
        ) from None
    part = getattr(scenario, place)[0] if listed else getattr(scenario, place)
    part = part if given is None else attrs.evolve(part, given=given)
    object.__setattr__(part, "written", table)
    return part


def _of_part(mistake: Mistake, key: str, kind: type) -> Mistake:
    def renamed(text: str) -> str:
        return kind.__name__ + text.removeprefix(key) if text.startswith(key) else text

    text = mistake.text + _NEEDS_SITE * ("[site]" in mistake.text)
    return Mistake(renamed(mistake.key), text, tuple(map(renamed, mistake.places)))
