"""From the tables of a file to a resolved, checked scenario."""

import contextlib
import copy
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import attrs

from uavcb.errors import InputError
from uavcb.physics.units import Floats
from uavcb.scenario import model
from uavcb.scenario.checks import find_mistakes
from uavcb.scenario.converter import structure
from uavcb.scenario.model import Radio, Region, Scenario, Swarm
from uavcb.scenario.scatter import SensorScatter, SwarmScatter, scatter_sensors, scatter_swarm
from uavcb.scenario.text import without_format

Table = dict[str, Any]
POINT_SOURCES = ("positions", "scatter")
_MOST_MISTAKES = 40


def resolve(document: Table) -> Scenario:
    """Fill in defaults, expand sources of points, and check everything.

    Raises:
        InputError: with every mistake found, each starting with its key.
    """
    table = without_format(document, model.FORMAT)
    _refuse_excess(table.get("clusters"), "clusters", model.MAX_CLUSTERS, "clusters")
    _refuse_excess(
        table.get("eavesdroppers"), "eavesdroppers", model.MAX_EAVESDROPPERS, "eavesdroppers"
    )
    resolver = _Resolver()
    if isinstance(table.get("clusters"), list | tuple):
        table["clusters"] = [
            resolver.cluster(cluster, index, _radio_bandwidth_hz(table))
            for index, cluster in enumerate(table["clusters"])
        ]
    if "swarm" in table:
        table["swarm"] = resolver.swarm(table["swarm"])
    if "base_stations" in table:
        table["base_stations"] = resolver.stations(table["base_stations"])
    mistakes = list(resolver.mistakes)
    try:
        scenario = structure(table, Scenario)
    except InputError as error:
        mistakes += error.mistakes
        mistakes += [] if resolver.mistakes else _mistakes_behind(table, error.mistakes)
    else:
        mistakes = mistakes or list(find_mistakes(scenario))
    mistakes = list(dict.fromkeys(mistakes))
    if len(mistakes) > _MOST_MISTAKES:
        mistakes[_MOST_MISTAKES:] = [f"and {len(mistakes) - _MOST_MISTAKES} more mistakes"]
    if mistakes:
        raise InputError(*mistakes)
    return scenario


def default_names(noun: str, count: int) -> list[str]:
    """Names that carry the index by which a plan knows each point."""
    return [f"{noun}-{index}" for index in range(count)]


def _mistakes_behind(table: Table, known: tuple[str, ...]) -> list[str]:
    """The mistakes between keys that remain if each bad key takes its default."""
    table = copy.deepcopy(table)
    with contextlib.suppress(InputError, LookupError, TypeError, ValueError):  # no default to take
        for mistake in known:
            *path, key = mistake.partition(":")[0].split(".")
            node: Any = table
            for step in path:
                node = node[step if isinstance(node, dict) else int(step)]
            del node[key]
        return list(find_mistakes(structure(table, Scenario)))
    return []


def _refuse_excess(items: object, key: str, most: int, noun: str) -> None:
    if isinstance(items, list | tuple) and len(items) > most:
        raise InputError(f"{key}: has {len(items):,} {noun}; the limit is {most:,}")


def _radio_bandwidth_hz(table: Table) -> float:
    try:
        return structure(table.get("radio", {}), Radio).bandwidth_hz
    except InputError:  # reported once, under radio
        return Radio().bandwidth_hz


class _Resolver:
    """Rewrites each set of points as ``positions`` and ``names``, collecting the mistakes."""

    def __init__(self) -> None:
        self.mistakes: list[str] = []

    @contextlib.contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.mistakes += error.mistakes

    def cluster(self, table: object, index: int, bandwidth_hz: float) -> object:
        if not isinstance(table, dict):
            return table
        key = f"clusters.{index}"

        def scatter(value: object) -> Floats:
            return scatter_sensors(structure(value, SensorScatter, f"{key}.scatter"), index)

        filled = {"name": f"cluster-{index + 1}", "bandwidth_hz": bandwidth_hz, **table}
        return self._points(filled, key, "sensor", model.MAX_SENSORS, scatter)

    def swarm(self, table: object) -> object:
        if not isinstance(table, dict):
            return table
        return self._points(table, "swarm", "uav", model.MAX_ELEMENTS, partial(_scatter, table))

    def stations(self, table: object) -> object:
        if not isinstance(table, dict):
            return table
        return self._points(table, "base_stations", "station", model.MAX_STATIONS, None)

    def _points(
        self,
        table: Table,
        key: str,
        noun: str,
        most: int,
        scatter: Callable[[object], Floats] | None,
    ) -> Table:
        allowed = [source for source in POINT_SOURCES if scatter or source != "scatter"]
        given = [source for source in POINT_SOURCES if source in table]
        resolved = {name: value for name, value in table.items() if name not in POINT_SOURCES}
        # A stand-in for a source that fails, so that the other keys are still checked.
        positions: Any = [[0, 0]]
        with self.collecting():
            if len(given) != 1 or given[0] not in allowed:
                found = " and ".join(given) or "none"
                raise InputError(f"{key}: needs exactly one of {', '.join(allowed)}; found {found}")
            if scatter and given == ["scatter"]:
                positions = scatter(table["scatter"]).tolist()
            else:
                plural = "UAVs" if noun == "uav" else f"{noun}s"
                _refuse_excess(table["positions"], f"{key}.positions", most, plural)
                positions = table["positions"]
        count = len(positions) if isinstance(positions, list | tuple) else 0
        resolved.setdefault("names", default_names(noun, count))
        return resolved | {"positions": positions}


def _scatter(swarm: Table, value: object) -> Floats:
    scatter = structure(value, SwarmScatter, "swarm.scatter")
    if "region" not in swarm:
        raise InputError("swarm.region: is required; add it")
    field = attrs.fields_dict(Swarm)["min_separation_m"]
    separation_m: float = structure(
        swarm.get(field.name, field.default), field.type or float, f"swarm.{field.name}"
    )
    return scatter_swarm(scatter, structure(swarm["region"], Region, "swarm.region"), separation_m)
