"""The errors that a plan is stressed under."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from uavcb.errors import InputError, Mistake
from uavcb.model.links.conditions import Conditions as Conditions
from uavcb.model.links.conditions import scenario_conditions
from uavcb.model.system_model import link_model
from uavcb.scenario.parsing.converter import structure
from uavcb.scenario.schema import Scenario

MAX_ROWS = 1000


def conditions_for(scenario: Scenario, **levels: Any) -> Conditions:
    """The scenario's own errors, with these levels on top.

    Raises:
        InputError: whose mistakes' keys are the names of the levels.
    """
    conditions = structure(attrs.asdict(scenario_conditions(scenario)) | levels, Conditions)
    link_model(scenario).check_conditions(conditions)
    if conditions.ground != "given" and not scenario.terrain:
        raise InputError(Mistake("ground", "needs a scenario with [terrain]"))
    if conditions.silent_sensors and not scenario.clusters:
        raise InputError(Mistake("silent_sensors", "the scenario has no clusters"))
    counts = {
        "silent_uavs": (scenario.swarm.count, "the swarm has"),
        "silent_sensors": (
            min((c.select for c in scenario.clusters), default=1),
            "a cluster selects",
        ),
    }
    for key, (count, words) in counts.items():
        if getattr(conditions, key) >= count:
            raise InputError(Mistake(key, f"must leave one transmitting, and {words} only {count}"))
    if conditions.eavesdropper_m and not any(e.position for e in scenario.eavesdroppers):
        text = "the scenario has no eavesdropper with a position to displace"
        raise InputError(Mistake("eavesdropper_m", text))
    return conditions


def all_combinations(scenario: Scenario, levels: Mapping[str, Sequence[Any]]) -> list[Conditions]:
    """Conditions for every combination of the levels."""
    if (count := math.prod(map(len, levels.values()))) > MAX_ROWS:
        raise InputError(f"that is {count:,} combinations of levels, and the limit is {MAX_ROWS:,}")
    combinations = (
        dict(zip(levels, each, strict=True)) for each in itertools.product(*levels.values())
    )
    return [conditions_for(scenario, **combination) for combination in combinations]
