"""The errors that a plan is stressed under."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import attrs

from uavcb.errors import InputError, Mistake
from uavcb.scenario.converter import structure
from uavcb.scenario.schema import MAX_ELEMENTS, Scenario
from uavcb.scenario.types import Bounds

MAX_ROWS = 1000


@attrs.frozen(kw_only=True)
class Conditions:
    """One level of each error. Sizes are standard deviations, on each axis for positions.

    Attributes:
        phase_model: A von Mises error has the concentration 1/σ².
        phase_bits: Steering phases are rounded to this many bits; None leaves them exact.
        tracked: Whether the beamformer knows where the jitter has put each UAV.
        eavesdropper_m: For every eavesdropper; None leaves each its own ``uncertainty_m``.
        silent_uavs, silent_sensors: How many of the swarm, and of each cluster, do not transmit.
    """

    phase_deg: Annotated[float, Bounds(0, 360)]
    phase_model: Literal["gaussian", "von-mises"] = "gaussian"
    phase_bits: Annotated[int, Bounds(1, 32)] | None = None
    jitter_m: Annotated[float, Bounds(0, 100)]
    tracked: bool = False
    eavesdropper_m: Annotated[float, Bounds(0, 10_000)] | None = None
    silent_uavs: Annotated[int, Bounds(0, MAX_ELEMENTS)] = 0
    silent_sensors: Annotated[int, Bounds(0, MAX_ELEMENTS)] = 0
    wavefront: Literal["spherical", "plane"]


def conditions_for(scenario: Scenario, **levels: Any) -> Conditions:
    """The scenario's own errors, with these levels on top.

    Raises:
        InputError: whose mistakes' keys are the names of the levels.
    """
    own = attrs.asdict(scenario.errors) | {"wavefront": scenario.radio.wavefront}
    conditions = structure(own | levels, Conditions)
    counts = {
        "silent_uavs": (scenario.swarm.count, "the swarm has"),
        "silent_sensors": (min(c.select for c in scenario.clusters), "a cluster selects"),
    }
    for key, (count, words) in counts.items():
        if getattr(conditions, key) >= count:
            raise InputError(Mistake(key, f"must leave one transmitting, and {words} only {count}"))
    if conditions.eavesdropper_m and not scenario.eavesdroppers:
        raise InputError(Mistake("eavesdropper_m", "the scenario has no eavesdropper to displace"))
    return conditions


def all_combinations(scenario: Scenario, levels: Mapping[str, Sequence[Any]]) -> list[Conditions]:
    """Conditions for every combination of the levels."""
    if (count := math.prod(map(len, levels.values()))) > MAX_ROWS:
        raise InputError(f"that is {count:,} combinations of levels, and the limit is {MAX_ROWS:,}")
    combinations = (
        dict(zip(levels, each, strict=True)) for each in itertools.product(*levels.values())
    )
    return [conditions_for(scenario, **combination) for combination in combinations]
