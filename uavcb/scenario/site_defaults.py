"""What a scenario gets, where it is silent, for having a ``[site]`` or the ray model."""

from typing import Any

import attrs

from uavcb.scenario.rules import REAL_RADIOS_FORMAT
from uavcb.scenario.schema import Errors, Radio, Scenario, Swarm

GPS_SEPARATION_M = 5.0
"""Two UAVs that each hold their place to 2.5 m."""
TERRAIN_ENVIRONMENT = "open"
"""With ``[terrain]`` the ground decides the line of sight."""
_SITE: dict[str, dict[str, Any]] = {
    "radio": {"model": "rays"},
    "swarm": {"min_separation_m": GPS_SEPARATION_M},
}
_SITE_WITH_RAYS: dict[str, dict[str, Any]] = {
    "radio": {"phasing": "feedback"},
    "errors": {"phase_deg": 10.0, "hold_m": 0.3, "jitter_m": 0.02, "survey_m": 0.5},
}
SITE_KEYS = [key for own in (_SITE, _SITE_WITH_RAYS) for table in own.values() for key in table]
_KINDS: dict[str, type] = {"radio": Radio, "errors": Errors, "swarm": Swarm}


def site_defaults(table: str, solved_format: int, *, site: bool, rays: bool) -> dict[str, Any]:
    """The value of each of a table's keys whose default depends on having a site."""
    if table not in _KINDS:
        return {}
    fields = attrs.fields_dict(_KINDS[table])
    values = {key: fields[key].default for key in SITE_KEYS if key in fields}
    if site and solved_format >= REAL_RADIOS_FORMAT:
        values |= _SITE.get(table, {}) | (_SITE_WITH_RAYS.get(table, {}) if rays else {})
    return values


def defaults_of(scenario: Scenario, table: str) -> dict[str, Any]:
    site, rays = bool(scenario.site), scenario.rays
    return site_defaults(table, scenario.solved_format, site=site, rays=rays)


def default_power(frame: dict[str, Any], solved_format: int, *, rays: bool) -> str:
    """Of ``swarm.airframe.power``."""
    measured = frame.get("power_curve") or (rays and solved_format >= REAL_RADIOS_FORMAT)
    return "measured" if measured else "paper"


def gives_hold(scenario: Scenario) -> bool:
    """Whether the scenario itself says how well its UAVs hold their places."""
    errors = scenario.errors
    return "hold_m" in errors.given or errors.hold_m != defaults_of(scenario, "errors")["hold_m"]
