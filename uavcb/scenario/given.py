"""Which values a file gave, so that an override means the same on a scenario as on its file.

A value counts as derived, and follows an override, if it is what resolving would fill in and is
not on record as given. So a scenario that was edited or built in code keeps every other value.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs

from uavcb.scenario.bases import Recorded
from uavcb.scenario.datasheets import (
    LIMIT_KEYS,
    airframe_values,
    default_min_power_dbm,
    noise_dbm,
    radio_values,
    rate_values,
    sender_values,
    swarm_values,
    top_speed_m_s,
)
from uavcb.scenario.expansion.point_sets import default_names
from uavcb.scenario.parsing.converter import unstructure
from uavcb.scenario.parsing.text import Document
from uavcb.scenario.rules import has_current_rules, stored_defaults
from uavcb.scenario.schema import DEFAULT_SPEED_M_S, Airframe, Channel, Scenario, Solver
from uavcb.scenario.site_defaults import SITE_KEYS, TERRAIN_ENVIRONMENT, default_power, defaults_of
from uavcb.scenario.sites.frame.places import has_height

Given = Mapping[str, Sequence[str]]
"""By a table's dotted key, those of its keys that the file has and that matter here."""
_RECORDED = (
    "bandwidth_hz",
    "names",
    "scatter",
    "file",
    "algorithm",
    "label",
    "weights",
    "min_power_dbm",
    "max_speed_m_s",
    "environment",
    *LIMIT_KEYS,
    *SITE_KEYS,
)
_NOUNS = {"swarm": "uav", "base_stations": "station"}
_LISTS = ("clusters", "eavesdroppers")
_HEIGHT = "position.2"
_POWER = "airframe.power"
_SINGLE_TABLES = (*_NOUNS, "radio", "channel", "errors", "solver", "selection")


class Expanded(list[Any]):
    """Positions or names that stand in for the ``scatter`` or ``file`` that they came from."""

    def __init__(self, items: Iterable[Any], source: str) -> None:
        super().__init__(items)
        self.source = source


def written_keys(table: Document) -> set[str]:
    """A table's keys as its file has them."""
    return {value.source if isinstance(value, Expanded) else key for key, value in table.items()}


def _tables(document: Document) -> dict[str, Document]:
    listed = {f"{k}.{i}": table for k in _LISTS for i, table in enumerate(document.get(k, ()))}
    return listed | {key: document.get(key, {}) for key in _SINGLE_TABLES}


def _parts(scenario: Scenario) -> dict[str, Recorded]:
    listed = {f"{k}.{i}": part for k in _LISTS for i, part in enumerate(getattr(scenario, k))}
    return {**listed, **{key: getattr(scenario, key) for key in _SINGLE_TABLES}}


def given_in(document: Document) -> Given:
    """The record of a valid document."""
    given = {}
    for at, table in _tables(document).items():
        keys = given[at] = sorted(written_keys(table).intersection(_RECORDED))
        if has_height(table.get("position")):
            keys.append(_HEIGHT)
        if "power" in table.get("airframe", ()):
            keys.append(_POWER)
    return given


def given_of(scenario: Scenario) -> Given:
    return {at: sorted(part.given) for at, part in _parts(scenario).items()}


def with_given(scenario: Scenario, given: Given) -> Scenario:
    """The scenario with this record. A table that it lacks counts as built in code."""
    parts: dict[str, Any] = {
        at: attrs.evolve(part, given=frozenset(given.get(at, type(part).GIVEN_IN_CODE)))
        for at, part in _parts(scenario).items()
    }
    for key in _LISTS:
        parts[key] = tuple(parts.pop(f"{key}.{i}") for i in range(len(getattr(scenario, key))))
    return attrs.evolve(scenario, **parts)


def _drop(table: Document, derived: Mapping[str, Any]) -> None:
    for key, value in derived.items():
        if table.get(key) == value:
            del table[key]


def as_written(document: Document, scenario: Scenario) -> Document:
    """Take what was derived out of the scenario's resolved document. Positions stay."""
    derived: Document = {
        "bandwidth_hz": scenario.radio.bandwidth_hz,
        "algorithm": Solver().algorithm,
        "label": scenario.solver.algorithm,
        "environment": TERRAIN_ENVIRONMENT if scenario.terrain else Channel().environment,
        "weights": [1.0] * len(scenario.goal.objectives),
    }
    swarm, tables = document["swarm"], _tables(document)
    radio, solved_format = document["radio"], scenario.solved_format
    _drop(radio, radio_values(radio) | stored_defaults(solved_format, "radio"))
    for table in (radio, *document["clusters"]):
        band_dbm = noise_dbm(scenario.radio, table["bandwidth_hz"])
        for row in table.get("rates", ()):
            _drop(row, rate_values(row, band_dbm, "rates"))
    for listener, table in zip(scenario.eavesdroppers, document["eavesdroppers"], strict=True):
        level_m = listener.zone_height_m if scenario.rays else 0
        if tuple(table.get("position", ()))[2:] == (level_m,) and _HEIGHT not in listener.given:
            table["position"] = table["position"][:2]
    for table in document.get("interferers", ()):
        _drop(table, sender_values(table, "interferers"))
    frame, current = swarm["airframe"], has_current_rules(scenario)
    power = default_power(frame, solved_format, rays=scenario.rays)
    constants = airframe_values(frame, follows_mass=current) or unstructure(Airframe())
    _drop(frame, constants | {"power": None if _POWER in scenario.swarm.given else power})
    top_m_s = top_speed_m_s(swarm) if current else math.inf
    derived["max_speed_m_s"] = min(DEFAULT_SPEED_M_S, top_m_s)
    if (pads := swarm.get("pads")) and list(pads["names"]) == default_names(
        "uav", len(pads["names"])
    ):
        del pads["names"]
    for at, part in _parts(scenario).items():
        table = tables[at]
        derived["names"] = default_names(_NOUNS.get(at, "sensor"), len(table.get("names", ())))
        own = derived | (swarm_values(table) if at == "swarm" else sender_values(table, at))
        if scenario.rays and "min_power_dbm" in table:
            own["min_power_dbm"] = default_min_power_dbm(table, at)
        own |= stored_defaults(solved_format, at.partition(".")[0])
        if current or not scenario.site:  # an older result does not say which of these were given
            own |= defaults_of(scenario, at)
        if at == "radio":  # whose band is what the clusters' follows
            del own["bandwidth_hz"]
        for key in table.keys() & own.keys() - part.given:
            value = table[key]
            if (list(value) if isinstance(value, tuple) else value) == own[key]:
                del table[key]
        for source in part.given & {"scatter", "file"} if "positions" in table else ():
            table["positions"] = Expanded(table["positions"], source)
            if source == "file" and "names" in table.keys() - part.given:
                table["names"] = Expanded(table["names"], source)
    return document
