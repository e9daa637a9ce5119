"""The model of a result that was stored in an earlier format.

Such a result opens with the figures that it was solved with. Solving its scenario again uses
today's model.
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
    stepped = scenario.channel.environment != "open"
    return bool(scenario.site) and scenario.rays and stepped and has_current_rules(scenario)
