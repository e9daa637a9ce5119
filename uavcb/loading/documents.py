"""Python values as the tables that a scenario file would parse to."""

import os
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from uavcb.scenario.parsing.converter import unstructure
from uavcb.scenario.parsing.nesting import refuse_deep
from uavcb.scenario.parsing.text import Document
from uavcb.scenario.schema import BaseStations, Cluster, Eavesdropper, Swarm


def _plain(value: Any) -> Any:
    if attrs.has(type(value)):
        if (written := getattr(value, "written", None)) is not None:
            return _plain(written)
        fields = {f.name: getattr(value, f.name) for f in attrs.fields(type(value)) if f.eq}
        if isinstance(value, Swarm) and value.pads:
            del fields["positions"], fields["names"]
        return (
            _plain(fields)
            if isinstance(value, Cluster | Eavesdropper | Swarm | BaseStations)
            else _plain(unstructure(value))
        )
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
