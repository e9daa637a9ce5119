"""What descent minimises for one array: a weighted sum of lost signal and of leakage."""

import math

import attrs
import numpy as np

from uavcb.model.links.arrays import Arrays
from uavcb.model.mission_model import Model
from uavcb.numerics.arrays import Floats, WithGradient
from uavcb.physics.units import from_db

LEAKAGE_WEIGHTS = (0.002, 0.012, 0.06, 0.3)
"""What a decibel less leakage may cost, in ln(signal): from 0.009 dB of signal up to 1.3 dB."""
EXTREME_LEAKAGE_WEIGHTS = (0.8, 2.0, 6.0)
"""For arrays that no other weight makes quiet."""
_SHARPNESS = 6
"""Of the p-norm that stands in for the worst eavesdropper."""
_SMOOTHINGS = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10)
_LEAST_FALL = 3
_FILLED_BY_ELEMENTS = 100
"""The last smoothing lies under the null that errors leave to an array of this many."""
_DB = 10 / math.log(10)


@attrs.frozen(eq=False)
class CostWeights:
    """The cost is -ln(S · gain) + leakage_weight · 10 log10(leakage ratio + smoothing).

    The worst eavesdropper's ratio is a p-norm over all. A high smoothing flattens the pit of a
    null, so that descent can find it, and a low one then takes it to the floor.
    """

    leakage_weight: Floats
    smoothing: float


def smoothing_schedule(model: Model) -> list[float]:
    """Falling smoothings that end at the floor, or where errors fill the null anyway."""
    scenario, scattered = model.scenario, 1 - model.closed_form.coherent_share(aloft=False)
    filled = scattered / max(_FILLED_BY_ELEMENTS, scenario.swarm.count)
    last = max(from_db(scenario.radio.null_floor_db), filled)
    return [*(smoothing for smoothing in _SMOOTHINGS if smoothing > _LEAST_FALL * last), last]


def array_cost(model: Model, arrays: Arrays, terms: CostWeights) -> WithGradient:
    """The cost of each array in a batch, and its gradient by position and weight."""
    listeners = range(len(model.scenario.eavesdroppers) if terms.leakage_weight.any() else 0)
    with np.errstate(all="ignore"):  # all-zero weights give NaN, which descent rejects
        strength, ratios = model.closed_form.gradients(arrays, listeners)
        if not ratios:
            return WithGradient(-strength.value, -strength.gradient)
        levels = np.maximum([ratio.value for ratio in ratios], 0) + terms.smoothing
        loudest = levels.max(axis=0)
        shares = (levels / loudest) ** _SHARPNESS
        total = shares.sum(axis=0)
        leakage_weight = terms.leakage_weight * _DB
        gradient = -strength.gradient
        for ratio, pull in zip(ratios, leakage_weight * shares / (total * levels), strict=True):
            gradient += pull * ratio.gradient
        leakage = np.log(loudest) + np.log(total) / _SHARPNESS
    return WithGradient(leakage_weight * leakage - strength.value, gradient)
