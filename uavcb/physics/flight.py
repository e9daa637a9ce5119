"""Power and energy of a rotary-wing UAV (Eqs. 9-10; Zeng, Xu and Zhang 2019)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uavcb.physics.units import GRAVITY_M_S2, TOLERANCE, Floats

_SLOWEST_M_S = 0.1


class Rotorcraft(NamedTuple):
    """The constants of Eqs. 9 and 10."""

    mass_kg: float
    blade_profile_w: float
    induced_w: float
    tip_speed_m_s: float
    induced_velocity_m_s: float
    drag_kg_m: float
    """½ d0 ρ s A."""

    @property
    def hover_w(self) -> float:
        return self.blade_profile_w + self.induced_w


def _induced(craft: Rotorcraft, speed_m_s: Floats) -> tuple[Floats, Floats]:
    half_ratio = 0.5 * (speed_m_s / craft.induced_velocity_m_s) ** 2
    root = np.sqrt(1 + half_ratio * half_ratio)
    # Eq. 9 has √(root - half_ratio), which is the same but cancels at speed.
    return craft.induced_w / np.sqrt(root + half_ratio), root


def power_w(craft: Rotorcraft, speed_m_s: Floats) -> Floats:
    """P(v) of Eq. 9: blade profile, induced and parasite power in level flight."""
    square = speed_m_s * speed_m_s
    blade_w = craft.blade_profile_w * (1 + 3 / craft.tip_speed_m_s**2 * square)
    return blade_w + _induced(craft, speed_m_s)[0] + craft.drag_kg_m * square * speed_m_s


def power_slope_per_speed(craft: Rotorcraft, speed_m_s: Floats) -> Floats:
    """P′(v) / v, in W s²/m², which is finite at rest."""
    induced_w, root = _induced(craft, speed_m_s)
    return (
        6 * craft.blade_profile_w / craft.tip_speed_m_s**2
        - induced_w / (2 * craft.induced_velocity_m_s**2 * root)
        + 3 * craft.drag_kg_m * speed_m_s
    )


def leg_energy_j(
    craft: Rotorcraft, distance_m: Floats, climb_m: Floats, duration_s: Floats
) -> Floats:
    """max(0, P(v) t + m g Δz) for a straight flight: a descent never charges the battery.

    No distance in no time costs nothing; any other distance in no time costs infinitely much.
    """
    speed_m_s = distance_m / np.maximum(duration_s, 1e-30)
    level_j = power_w(craft, speed_m_s) * duration_s
    energy_j = np.maximum(level_j + craft.mass_kg * GRAVITY_M_S2 * climb_m, 0)
    return np.where((duration_s <= 0) & (distance_m > TOLERANCE), np.inf, energy_j)


def _minimiser(slope: Callable[[Floats], Floats], top_m_s: float) -> float:
    from scipy.optimize import brentq

    def at(speed_m_s: float) -> float:
        return float(slope(np.asarray(speed_m_s)))

    if top_m_s <= _SLOWEST_M_S or at(top_m_s) <= 0:
        return top_m_s
    if at(_SLOWEST_M_S) >= 0:
        return _SLOWEST_M_S
    return float(brentq(at, _SLOWEST_M_S, top_m_s, xtol=1e-14))


def least_power_speed_m_s(craft: Rotorcraft, top_m_s: float) -> float:
    """The speed, from 0.1 m/s up to ``top_m_s``, that keeps a UAV aloft longest."""
    return _minimiser(lambda speed: power_slope_per_speed(craft, speed), top_m_s)


def least_energy_speed_m_s(craft: Rotorcraft, top_m_s: float) -> float:
    """The speed, from 0.1 m/s up to ``top_m_s``, that spends the least energy a metre."""
    return _minimiser(
        lambda speed: power_slope_per_speed(craft, speed) * speed**2 - power_w(craft, speed),
        top_m_s,
    )
