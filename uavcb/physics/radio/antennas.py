"""Antennas and the medium, as the ray kernels take them."""

import math
from typing import NamedTuple

import numpy as np

from uavcb.numerics.arrays import Floats, Ints

DIPOLE_GAIN = 1.64


class Pattern(NamedTuple):
    """An antenna's amplitude F: a constant, an upright half-wave dipole's, or from two cuts.

    Attributes:
        peak: The highest F.
        horizontal_db, vertical_db: Losses from the peak at even steps of a turn: clockwise from
            the bearing, and downward from the horizon in front. Empty without cuts.
        tilt_rad: How far the cuts' front is tipped down.
    """

    peak: float = 1.0
    dipole: bool = False
    bearing_turns: float = 0.0
    horizontal_db: Floats = np.empty(0)
    vertical_db: Floats = np.empty(0)
    tilt_rad: float = 0.0


DIPOLE = Pattern(math.sqrt(DIPOLE_GAIN), dipole=True)


class Medium(NamedTuple):
    """The wavelength, and the ground's ε = permittivity - j 60 λ conductivity, if it reflects."""

    wavelength_m: float
    reflects: bool = False
    eps_re: float = 1.0
    eps_im: float = 0.0


class Fading(NamedTuple):
    """What terrain does to each element's response: a_n ← a_n T_n (√(1 - s) + √s z).

    Attributes:
        sites: ``(point, trial)`` or ``(point, 1)``: the row of the next two that each point has.
        amplitudes: ``(site, element)``: T.
        scatter: ``(site, 2)``: √(1 - s) and √(s / 2).
        normals: A pool of standard normal numbers, from which the parts of z are read.
        start, stride: Where in it the first point reads, and how many elements on the next does.
    """

    sites: Ints = np.empty((0, 0), dtype=np.intp)
    amplitudes: Floats = np.empty((0, 0))
    scatter: Floats = np.empty((0, 0))
    normals: Floats = np.empty(0)
    start: int = 0
    stride: int = 0


NO_FADING = Fading()
POOL_SIZE = 2**18
POOL_STEP = 521
"""Between the numbers of one trial. It is prime, so they all differ, and longer than a block."""
