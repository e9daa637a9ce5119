"""What descent minimises for one array: lost signal, plus a price on leakage."""

import math

import attrs
import numpy as np

from uavcb.model.links.arrays import Arrays
from uavcb.model.links.closed_form import Sloped
from uavcb.model.seams import Model
from uavcb.physics.units import Floats, from_db

PRICES = (0.002, 0.012, 0.06, 0.3)
"""What a decibel less leakage may cost, in ln(signal): from 0.009 dB of signal up to 1.3 dB."""
DESPERATE_PRICES = (0.8, 2.0, 6.0)
"""For arrays that no other price makes quiet."""
_SHARPNESS = 6
"""Of the p-norm that stands in for the worst eavesdropper."""
_SOFTNESSES, _LEAST_FALL = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10), 3
_FILLED_BY_ELEMENTS = 100
"""The last softness lies under the null that errors leave to an array of this many."""
_DB = 10 / math.log(10)


@attrs.frozen(eq=False)
class Terms:
    """The cost is -ln(S · gain) + price · 10 log10(leakage ratio + softness).

    The worst eavesdropper's ratio is a p-norm over all. A high softness flattens the pit of a
    null, so that descent can find it, and a low one then takes it to the floor.
    """

    price: Floats
    softness: float


def softness_steps(model: Model) -> list[float]:
    """Falling softnesses that end at the floor, or where errors fill the null anyway."""
    scenario, scattered = model.scenario, 1 - model.closed_form.coherent_share(aloft=False)
    filled = scattered / max(_FILLED_BY_ELEMENTS, scenario.swarm.count)
    last = max(from_db(scenario.radio.null_floor_db), filled)
    return [*(softness for softness in _SOFTNESSES if softness > _LEAST_FALL * last), last]


def array_cost(model: Model, arrays: Arrays, terms: Terms) -> Sloped:
    """The cost of each array in a batch, and its gradient by position and weight."""
    listeners = range(len(model.scenario.eavesdroppers) if terms.price.any() else 0)
    with np.errstate(all="ignore"):  # all-zero weights give NaN, which descent rejects
        strength, ratios = model.closed_form.slopes(arrays, listeners)
        if not ratios:
            return Sloped(-strength.value, -strength.gradient)
        levels = np.maximum([ratio.value for ratio in ratios], 0) + terms.softness
        loudest = levels.max(axis=0)
        shares = (levels / loudest) ** _SHARPNESS
        total = shares.sum(axis=0)
        price = terms.price * _DB
        gradient = -strength.gradient
        for ratio, pull in zip(ratios, price * shares / (total * levels), strict=True):
            gradient += pull * ratio.gradient
        leakage = np.log(loudest) + np.log(total) / _SHARPNESS
    return Sloped(price * leakage - strength.value, gradient)
