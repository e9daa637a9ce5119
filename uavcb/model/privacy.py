"""Whether a plan is private, and how exposed it is if not."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from uavcb.model.metrics.base import Metric
from uavcb.model.metrics.exposure import (
    INTERCEPT_CHANCE,
    LEAKAGE_DB,
    WORST_LEAKAGE_DB,
    WORST_SECRECY_BPS,
    WORST_SPOT_CHANCE,
)
from uavcb.numerics.arrays import Bools, Floats
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.schema import PRIVATE, Goal, Limit, Scenario

_SOME_SECRECY_BPS = 1.0
EXPOSURE_FIGURES = frozenset(
    metric.name
    for metric in (
        LEAKAGE_DB,
        WORST_LEAKAGE_DB,
        WORST_SECRECY_BPS,
        INTERCEPT_CHANCE,
        WORST_SPOT_CHANCE,
    )
)


def most_intercept_chance(scenario: Scenario) -> float:
    """The goal's bound on ``intercept_chance``, or else 1 - ``confidence``."""
    bound = scenario.goal.constraints.get(INTERCEPT_CHANCE.name, Limit()).max
    return round(1 - scenario.radio.confidence, 12) if bound is None else bound


def is_private(figures: Mapping[str, Any], scenario: Scenario) -> Bools:
    """Of one plan's figures, or of arrays of them.

    With rays, a private plan is overheard within :func:`most_intercept_chance`. In the paper's
    model, each of its links has some secrecy. With no eavesdropper every plan is private.
    """
    values = np.asarray(figures[privacy_metric(scenario).name], dtype=float)
    if not scenario.eavesdroppers:
        return np.ones(values.shape, dtype=bool)
    if scenario.rays:
        return np.asarray(values <= most_intercept_chance(scenario) + TOLERANCE)
    return np.asarray(values > 0)


def privacy_metric(scenario: Scenario) -> Metric:
    """The figure that decides whether a plan is private."""
    return INTERCEPT_CHANCE if scenario.rays else WORST_SECRECY_BPS


def privacy_bound(scenario: Scenario) -> dict[str, float]:
    """The ``min`` or the ``max`` of that figure that only private plans keep."""
    return {"max": most_intercept_chance(scenario)} if scenario.rays else {"min": _SOME_SECRECY_BPS}


def private_goal(scenario: Scenario) -> Goal:
    """The goal of the fastest private plan, under the scenario's own constraints."""
    bounds, name = scenario.goal.constraints, privacy_metric(scenario).name
    bounds = bounds | {name: attrs.evolve(bounds.get(name, Limit()), **privacy_bound(scenario))}
    # Secrecy rates of 0 all tie, so the paper's model needs leakage to tell quieter plans apart.
    objectives = ("time_s",) if scenario.rays else ("time_s", LEAKAGE_DB.name)
    return Goal(objectives=objectives, constraints=bounds)


def exposure_metric(scenario: Scenario) -> Metric:
    """What ranks plans that are not private."""
    return INTERCEPT_CHANCE if scenario.rays else LEAKAGE_DB


def needs_private_search(scenario: Scenario) -> bool:
    """Whether a private plan is to be chosen, and a feasible one need not be private."""
    bounds = scenario.goal.constraints
    if scenario.selection.strategy != PRIVATE or not scenario.eavesdroppers:
        return False
    if scenario.rays:
        most = [bounds.get(m.name, Limit()).max for m in (INTERCEPT_CHANCE, WORST_SPOT_CHANCE)]
        return all(bound is None or bound > most_intercept_chance(scenario) for bound in most)
    least_bps = bounds.get(WORST_SECRECY_BPS.name, Limit()).min or 0
    return scenario.radio.coding != "secret" and least_bps <= TOLERANCE


def privacy_shortfall(figures: Mapping[str, Floats], scenario: Scenario) -> Floats:
    """0 for a private plan, and up to 1 the farther a plan is from that."""
    if scenario.rays:
        exposure = figures[INTERCEPT_CHANCE.name]
    else:  # a secrecy rate of 0 has no slope
        exposure = 1 / (1 + 10 ** (figures[WORST_LEAKAGE_DB.name] / -10))
    return np.where(is_private(figures, scenario), 0.0, exposure)
