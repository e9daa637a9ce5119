"""Physical constants, and decibels."""

import numpy as np
from numpy.typing import ArrayLike

from uavcb.numerics.arrays import Floats

LIGHT_SPEED_M_S = 299_792_458.0
GRAVITY_M_S2 = 9.80665
TOLERANCE = 1e-9
"""How far a value may pass a constraint or a threshold and still count as on it."""


def to_db(ratio: ArrayLike) -> Floats:
    """A power ratio in decibels; zero gives minus infinity."""
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(ratio))


def from_db(level_db: float) -> float:
    """The power ratio of a level in decibels."""
    return float(10 ** (level_db / 10))
