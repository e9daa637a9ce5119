"""Levels of error to draw trials under: a scenario's own, or those that stress asks for."""

import math
from typing import Annotated, Literal

import attrs
import numpy as np

from uavcb.numerics.arrays import Floats
from uavcb.scenario.schema import Scenario
from uavcb.scenario.types import MAX_ELEMENTS, Bounds

RAY_LEVELS = ("hold_m", "survey_m")
"""The errors that only the ray model has."""


@attrs.frozen(kw_only=True)
class Conditions:
    """One level of each error. Sizes are standard deviations, on each axis for positions.

    Attributes:
        phase_model: A von Mises error has the concentration 1/σ².
        phase_bits: Steering phases are rounded to this many bits; None leaves them exact.
        tracked: Whether the beamformer knows where the jitter has put each UAV.
        eavesdropper_m: For every eavesdropper's position; None leaves each its ``uncertainty_m``.
        silent_uavs, silent_sensors: How many of the swarm, and of each cluster, do not transmit.
        ground: Over terrain, the elevation model as it is given, or wrong in one way.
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
    hold_m: Annotated[float, Bounds(0, 100)] = 0.0
    survey_m: Annotated[float, Bounds(0, 100)] = 0.0
    ground: Literal["given", "shifted", "noisy", "coarse"] = "given"


def scenario_conditions(scenario: Scenario) -> Conditions:
    wavefront = "spherical" if scenario.rays else scenario.radio.wavefront
    errors = attrs.asdict(scenario.errors, filter=lambda field, _: bool(field.eq))
    return Conditions(**errors, wavefront=wavefront)


def drawn_phase_rad(
    rng: np.random.Generator, conditions: Conditions, shape: tuple[int, ...]
) -> Floats:
    sigma_rad = math.radians(conditions.phase_deg)
    if conditions.phase_model == "von-mises" and sigma_rad > 1e-6:
        return rng.vonmises(0, sigma_rad**-2, shape)
    return sigma_rad * rng.standard_normal(shape)


def drawn_active_mask(rng: np.random.Generator, elements: int, silent: int, count: int) -> Floats:
    """``(element, trial)``: 0 for the silent ones, else 1."""
    draws = rng.random((elements, count))
    return np.asarray(draws >= np.partition(draws, silent, axis=0)[silent], dtype=float)
