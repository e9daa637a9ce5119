"""Antennas and the medium, as the ray kernels take them."""

import math
from typing import NamedTuple

import numpy as np

from uavcb.numerics.arrays import Floats

DIPOLE_GAIN = 1.64


class Pattern(NamedTuple):
    """An antenna's amplitude F: a constant, an upright half-wave dipole's, or from two cuts.

    Attributes:
        peak: The highest F.
        horizontal_db, vertical_db: Losses from the peak at even steps of a turn: clockwise from
            the bearing, and downward from the horizon in front. Empty without cuts.
    """

    peak: float = 1.0
    dipole: bool = False
    bearing_turns: float = 0.0
    horizontal_db: Floats = np.empty(0)
    vertical_db: Floats = np.empty(0)


DIPOLE = Pattern(math.sqrt(DIPOLE_GAIN), dipole=True)


class Medium(NamedTuple):
    """The wavelength, and the ground's ε = permittivity - j 60 λ conductivity, if it reflects."""

    wavelength_m: float
    reflects: bool = False
    eps_re: float = 1.0
    eps_im: float = 0.0
