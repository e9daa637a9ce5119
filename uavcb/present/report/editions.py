"""Telling a sweep's runs from those of a scenario that has been edited since."""

from collections.abc import Iterator
from typing import Any

from uavcb.results.result import Result
from uavcb.scenario.datasheets import ALTERNATIVE_KEYS
from uavcb.scenario.given import as_written
from uavcb.scenario.serialise import to_document
from uavcb.scenario.sites.tables.keys import FILE_KEYS

_OF_NO_MATTER = {"description", "solver", "selection", "names", "name", "use", "source"}
_PLACES = {"positions", "position", "line", "area", "sector", "region"}
_PLACING = {"scatter", "grid", "file", "pads", "height_m", "min_separation_m", *_PLACES, *FILE_KEYS}
_TWINS = [{key, *stand_ins} for key, stand_ins in ALTERNATIVE_KEYS.items()]
Steps = tuple[str, ...]


def _differences(own: Any, other: Any, at: Steps = ()) -> Iterator[Steps]:
    if isinstance(own, dict) and isinstance(other, dict):
        for key in sorted((own.keys() | other.keys()) - _OF_NO_MATTER):
            yield from _differences(own.get(key), other.get(key), (*at, key))
    elif own == other:
        return
    elif at in (("clusters",), ("eavesdroppers",), ("no_fly",)) and len(own or ()) == len(
        other or ()
    ):
        for index, pair in enumerate(zip(own or (), other or (), strict=True)):
            yield from _differences(*pair, (*at, str(index)))
    else:
        yield at


def _explains(override: str, at: Steps) -> bool:
    """Whether overriding that key may change this value."""
    steps, names = ([s for s in each if not s.isdecimal()] for each in (override.split("."), at))
    if steps[: len(names)] == names[: len(steps)] or override == "radio.model":
        return True
    if _PLACES.intersection(names):
        moves = steps[0] == names[0] and bool(_PLACING.intersection(steps))
        return moves or steps[0] == "site" or (steps[0], names[0]) == ("errors", "swarm")
    twins = any({steps[-1], names[-1]} <= own for own in _TWINS)
    in_one = steps[:2] == names[:2] and steps[1] in ("airframe", "antenna")
    return steps[0] == names[0] and (twins or in_one or (steps[-1] == "file" and len(names) == 1))


def edits(old: Result, new: Result) -> list[str]:
    """The keys in which two runs' scenarios differ, but for their overrides and their fleets."""
    if old.header.problem == new.header.problem:
        return []
    documents = [as_written(to_document(run.scenario), run.scenario) for run in (old, new)]
    for swarm in (document["swarm"] for document in documents):
        points = swarm.get("pads") or swarm
        same = old.scenario.swarm.count == new.scenario.swarm.count
        points["positions"] = list(points["positions"]) * same
    overrides = {*old.overrides, *new.overrides}
    return [
        ".".join(at)
        for at in _differences(documents[0], documents[1])
        if not any(_explains(override, at) for override in overrides)
    ]
