"""Hashes of scenarios that stay the same when later releases add keys."""

import hashlib
import json
from typing import Any

import attrs

from uavcb.scenario.datasheets import ALTERNATIVE_KEYS
from uavcb.scenario.episode_keys import Episode
from uavcb.scenario.horizon import horizon_binds
from uavcb.scenario.parsing.converter import unstructure
from uavcb.scenario.rules import counts_uplink_energy, has_current_rules, keeps_off_breakpoints
from uavcb.scenario.schema import Goal, Scenario
from uavcb.scenario.terrain.storage import digest

_FIRST_TABLES = ("radio", "channel", "errors", "swarm", "base_stations")
_FIRST_LISTS = ("clusters", "eavesdroppers")
_NOT_THE_PROBLEM = {"name", "names", "description", "site", "solver", "selection", "source"} | {
    "grid",  # see _rules_in_force
    *("use", "autopilot"),  # what these stand for counts, like the next
    *("duty_window_s", "sharing", "sharing_s", "direct_uplink"),  # see _rules_in_force
    *("max_sorties", "extra_loss_db"),  # likewise
    *(key for stand_ins in ALTERNATIVE_KEYS.values() for key in stand_ins),
}
_FIRST_KEYS = {
    "Scenario": "radio channel errors clusters swarm base_stations eavesdroppers",
    "Radio": "carrier_hz bandwidth_hz noise_dbm_per_hz efficiency wavefront null_floor_db",
    "Channel": "environment path_loss_exponent los_excess_db nlos_excess_db",
    "Errors": "phase_deg jitter_m",
    "Cluster": "power_w",
    "Swarm": "power_w min_separation_m separation max_speed_m_s airframe",
    "Airframe": "mass_kg blade_profile_w induced_w tip_speed_m_s induced_velocity_m_s "
    "fuselage_drag_ratio rotor_solidity rotor_area_m2 air_density_kg_m3",
    "Eavesdropper": "uncertainty_m",
    "Solver": "algorithm seed population evaluations archive label options",
    "Selection": "strategy weights limits",
}
"""The keys of format 1 that count even at their defaults. Never add to these."""


def fingerprint(value: object) -> str:
    """A short hash of plain data."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def hashed_keys(value: Any) -> Any:
    """Part of a scenario as plain data, less the keys since format 1 that are at their defaults."""
    if isinstance(value, tuple) and value and attrs.has(type(value[0])):
        return [hashed_keys(item) for item in value]
    if not attrs.has(type(value)):
        return unstructure(value)
    first = _FIRST_KEYS.get(type(value).__name__, "").split()
    own = {field: getattr(value, field.name) for field in attrs.fields(type(value)) if field.eq}
    return {
        field.name: hashed_keys(item)
        for field, item in own.items()
        if item is not None and (field.name in first or item != _default(field, value))
    }


def _default(field: "attrs.Attribute[Any]", owner: object) -> object:
    default: Any = field.default
    if not hasattr(default, "factory"):
        return default
    return default.factory(owner) if default.takes_self else default.factory()


def _rules_in_force(scenario: Scenario) -> dict[str, Any]:
    """Those that came with format 3, where they change any figure of this scenario."""
    radio, clusters = scenario.radio, scenario.clusters
    broadcasts = bool(clusters) and scenario.swarm.count > 1
    secret = radio.coding == "secret" and bool(scenario.eavesdroppers) and not scenario.rays
    rules: dict[str, Any] = {
        "duty_window_s": radio.duty_window_s if radio.duty_cycle < 1 else 0,
        "sharing": scenario.sharing_clusters,
        "sharing_s": [(i, own.ready_s) for i, own in enumerate(clusters) if own.ready_s],
        "direct_uplink": scenario.may_be_direct,
        "secret_broadcast": secret and broadcasts and has_current_rules(scenario),
        "horizon": horizon_binds(scenario),
        "uplink_energy": bool(clusters)
        and not scenario.swarm.pads
        and counts_uplink_energy(scenario),
        "sorties": scenario.swarm.most_sorties - 1,
        "extra_loss_db": scenario.extra_losses_db.any() and scenario.extra_losses_db.tolist(),
        "off_steps": keeps_off_breakpoints(scenario),
    }
    if scenario.site and scenario.terrain and scenario.terrain.grid:
        rules["ground"] = [digest(scenario.terrain.grid), *scenario.site.frame]
    return {name: value for name, value in rules.items() if value}


def problem_hash(scenario: Scenario) -> str:
    """A hash of the physical scenario and its goal: no names, site, solver or selection."""

    def unnamed(value: Any) -> Any:
        if isinstance(value, dict):
            return {
                key: unnamed(item) for key, item in value.items() if key not in _NOT_THE_PROBLEM
            }
        tables = isinstance(value, list) and value and isinstance(value[0], dict)
        return [*map(unnamed, value)] if tables else value

    named = {*scenario.goal.objectives, *scenario.goal.constraints}
    own = attrs.evolve(
        scenario.own, figures=tuple(f for f in scenario.own.figures if f.name in named)
    )
    goal = attrs.evolve(scenario.goal, reference=None)
    solved = attrs.evolve(scenario, own=own, goal=goal, episode=None)
    rest = unnamed(hashed_keys(solved)) | _rules_in_force(scenario)
    tables = [rest.pop(key) for key in _FIRST_TABLES]
    tables += [table for key in _FIRST_LISTS for table in rest.pop(key)]
    return fingerprint([*tables, rest] if rest else tables)


def episode_hash(scenario: Scenario) -> str:
    """The same of what decides an episode and its reward, but for the seeds."""
    keys = unstructure(scenario.episode or Episode())
    deciding = {k: v for k, v in keys.items() if k not in ("first_seed", "episodes", "reference")}
    return fingerprint([problem_hash(attrs.evolve(scenario, goal=Goal())), deciding])
