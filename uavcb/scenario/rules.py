"""The rules of the model that no key sets, and their older forms.

A stored result opens with the figures that it was solved with, so it keeps its format's rules.
Solving its scenario again uses today's.
"""

from typing import Any

from uavcb.scenario.schema import Scenario

REAL_RADIOS_FORMAT = 3
_BEFORE_REAL_RADIOS: dict[str, dict[str, Any]] = {
    "radio": {"duty_window_s": 0.0},
    "clusters": {"min_power_dbm": None, "sharing": "wired"},
    "swarm": {"min_power_dbm": None},
}


def stored_defaults(solved_format: int, table: str) -> dict[str, Any]:
    """The values of a table's newer keys that give the model of a format."""
    return _BEFORE_REAL_RADIOS.get(table, {}) if solved_format < REAL_RADIOS_FORMAT else {}


def has_current_rules(scenario: Scenario) -> bool:
    """Whether it has the rules that no key turns off.

    No rate beats Shannon's, secret coding covers the paper model's broadcast, and colluding
    eavesdroppers cancel artificial noise. The radio horizon is a constraint, and the ray model
    counts the uplink's hovering and keeps a real mission off the steps of line of sight.
    """
    return scenario.solved_format >= REAL_RADIOS_FORMAT


def keeps_off_breakpoints(scenario: Scenario) -> bool:
    """Whether it is a real mission, in an environment whose line of sight jumps at some heights."""
    environment = scenario.channel.environment
    stepped = isinstance(environment, str) and environment != "open"
    return bool(scenario.site) and scenario.rays and stepped and has_current_rules(scenario)


def counts_uplink_energy(scenario: Scenario) -> bool:
    """Only the paper's own energy, Eq. 13, leaves out the hovering during the uplink."""
    swarm, rays = scenario.swarm, scenario.rays and has_current_rules(scenario)
    return bool(swarm.pads) or swarm.airframe.power == "measured" or rays
