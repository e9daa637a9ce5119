"""What descent minimises for one array: lost signal, plus a price on leakage."""

import math

import attrs
import numpy as np

from uavcb.mission.arrays import Arrays
from uavcb.mission.links import Budget
from uavcb.physics.gradients import Sloped, beam_gradients
from uavcb.physics.units import Floats, from_db
from uavcb.scenario.model import Scenario

PRICES = (0.002, 0.012, 0.06, 0.3)
"""What a decibel less leakage may cost, in ln(signal): from 0.009 dB of signal up to 1.3 dB."""
DESPERATE_PRICES = (0.8, 2.0, 6.0)
"""For arrays that no other price makes quiet."""
_SHARPNESS = 6
_DB = 10 / math.log(10)


@attrs.frozen(eq=False)
class Terms:
    """The cost is -ln(S · gain) + price · 10 log10(leakage ratio + softness).

    The worst eavesdropper's ratio is a p-norm over all. A high softness flattens the pit of a
    null, so that descent can find it, and a low one then takes it to the floor.
    """

    price: Floats
    softness: float


def softness_steps(scenario: Scenario) -> list[float]:
    """Falling softnesses that end at the floor, or where errors fill the null anyway."""
    filled = (1 - scenario.wave(aloft=False).coherence) / max(100, scenario.swarm.count)
    last = max(from_db(scenario.radio.null_floor_db), filled)
    return [*(10.0**-power for power in range(2, 12, 2) if 10.0**-power > 3 * last), last]


def array_cost(scenario: Scenario, arrays: Arrays, terms: Terms) -> Sloped:
    """The cost of each array in a batch, and its gradient by position and weight."""
    heard = scenario.eavesdroppers if terms.price.any() else ()
    listeners = [(np.array(e.position)[:, None], e.uncertainty_m) for e in heard]
    with np.errstate(all="ignore"):  # all-zero weights give NaN, which descent rejects
        strength, ratios = beam_gradients(*arrays[:3], listeners, arrays.wave)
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


def seconds_per_log_gain(budget: Budget) -> Floats:
    """-d time / d ln(gain): what a link's signal is worth."""
    return budget.time_s * budget.snr / ((1 + budget.snr) * np.log1p(budget.snr))
