"""Line of sight, path gain and Shannon's rate (Eqs. 5-8).

The line-of-sight formulas are those of 3GPP TR 36.777 Table B-1 and TR 38.901 Table 7.4.2-1.
"""

import math
from typing import Literal

import attrs
import numpy as np

from uavcb.numerics.arrays import Floats
from uavcb.physics.units import TOLERANCE

Environment = Literal["urban-macro", "rural-macro", "urban-micro", "open"]


@attrs.frozen(kw_only=True)
class ElevationLos:
    """Al-Hourani's S-curve, which most papers on UAV links use."""

    a: float
    b: float

    def __str__(self) -> str:
        return f"line of sight by elevation (a = {self.a:g}, b = {self.b:g})"

    def probability(self, height_m: Floats, distance_m: Floats) -> Floats:
        """1 / (1 + a exp(-b (θ - a))), with θ the elevation in degrees of so high a point."""
        elevation_deg = np.degrees(np.arctan2(height_m, distance_m))
        return np.asarray(1 / (1 + self.a * np.exp(-self.b * (elevation_deg - self.a))))


LOS_BREAKPOINTS_M: dict[Environment, tuple[float, float]] = {
    "urban-macro": (22.5, 100.0),
    "rural-macro": (10.0, 40.0),
    "urban-micro": (22.5, math.inf),
    "open": (-math.inf, -math.inf),
}
"""Heights above which the aerial formula applies, and from which line of sight is certain."""


def _los_formula(distance_m: Floats, clear_m: Floats | float, decay_m: Floats | float) -> Floats:
    """d1/d + exp(-d/p1) (1 - d1/d), with d1 = ``clear_m`` and p1 = ``decay_m``; 1 within d1."""
    near = clear_m / np.maximum(distance_m, clear_m)
    return near + np.exp(-distance_m / decay_m) * (1 - near)


def _aerial(environment: Environment, height_m: Floats, distance_m: Floats) -> Floats:
    lg = np.log10(height_m)
    if environment == "urban-macro":
        clear_m, decay_m = 460 * lg - 700, 4300 * lg - 3800
    elif environment == "rural-macro":
        clear_m, decay_m = 1350.8 * lg - 1602, np.maximum(15021 * lg - 16053, 1000)
    else:
        clear_m, decay_m = 294.05 * lg - 432.94, 233.98 * lg - 0.95
    return _los_formula(distance_m, np.maximum(clear_m, 18), decay_m)


def _terrestrial(environment: Environment, height_m: Floats, distance_m: Floats) -> Floats:
    if environment == "rural-macro":
        return np.exp(-(distance_m - 10) / 1000)
    if environment == "urban-micro":
        return _los_formula(distance_m, 18, 36)
    lift = 1.25 * (np.maximum(height_m - 13, 0) / 10) ** 1.5
    bonus = lift * (distance_m / 100) ** 3 * np.exp(-distance_m / 150)
    return _los_formula(distance_m, 18, 63) * (1 + bonus)


def los_probability(environment: Environment, height_m: Floats, distance_m: Floats) -> Floats:
    """The probability of line of sight between a UAV and the ground.

    Args:
        height_m: Of the higher end above the ground. The formulas hold from 1.5 to 300 m.
        distance_m: Horizontal. It broadcasts with ``height_m``.
    """
    aerial_m, certain_m = LOS_BREAKPOINTS_M[environment]
    if certain_m < 0:
        return np.ones(np.broadcast(height_m, distance_m).shape)
    height_m = np.minimum(np.maximum(height_m, 1.5), 300)
    if height_m.shape != distance_m.shape:
        height_m, distance_m = np.broadcast_arrays(height_m, distance_m)
    probability = np.ones(height_m.shape)
    low = height_m <= aerial_m + TOLERANCE
    for formula, applies in (
        (_terrestrial, low),
        (_aerial, ~low & ~(height_m >= certain_m - TOLERANCE)),
    ):
        if applies.any():
            probability[applies] = formula(environment, height_m[applies], distance_m[applies])
    return np.minimum(probability, 1.0)


def path_gain(distance_m: Floats, wavelength_m: float, exponent: float) -> Floats:
    """The power ratio 1 / (K0 d^α) between isotropic antennas, for distances of any shape.

    K0 = (4π/λ)² is the free-space path loss at 1 m, and α is the path-loss exponent.
    """
    return (wavelength_m / (4 * math.pi)) ** 2 / distance_m**exponent


def excess_loss(probability: Floats, los_ratio: float, nlos_ratio: float) -> Floats:
    """The power ratio μ = P μ_LoS + (1 - P) μ_NLoS lost beyond :func:`path_gain` (Eq. 6).

    ``probability`` is P, of any shape. Give 1 or 0 for a path known to be clear or blocked.
    """
    return probability * los_ratio + (1 - probability) * nlos_ratio


def shannon_rate(bandwidth_hz: Floats | float, snr: Floats) -> Floats:
    """The capacity B log2(1 + SNR) in bits a second, for linear SNRs of any shape (Eq. 7)."""
    return np.log1p(snr) * (bandwidth_hz / math.log(2))
