"""Power and energy of a rotary-wing UAV by Eqs. 9-10 (Zeng, Xu and Zhang 2019), or measured."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uavcb.physics.loops import loop
from uavcb.physics.units import GRAVITY_M_S2, TOLERANCE, Floats

_SLOWEST_M_S, _FASTEST_M_S = 0.1, 1e9
_DESCENT_SHARE = 0.35
"""Of the potential energy given up, what a real descent saves."""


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

    def power_w(self, speed_m_s: Floats) -> Floats:
        return power_w(self, speed_m_s)

    def lift_j(self, climb_m: Floats) -> Floats:
        return self.mass_kg * GRAVITY_M_S2 * climb_m

    def leg_energy_j(self, distance_m: Floats, climb_m: Floats, duration_s: Floats) -> Floats:
        return leg_energy_j(self, distance_m, climb_m, duration_s)

    def least_power_speed_m_s(self, top_m_s: float) -> float:
        return least_power_speed_m_s(self, top_m_s)

    def least_energy_speed_m_s(self, top_m_s: float) -> float:
        return least_energy_speed_m_s(self, top_m_s)


class MeasuredPower(NamedTuple):
    """P = P_level(airspeed) + m g (climb rate - 0.35 descent rate), with P_level piecewise linear.

    It has the methods of :class:`Rotorcraft`.
    """

    mass_kg: float
    airspeeds_m_s: tuple[float, ...]
    level_w: tuple[float, ...]

    @classmethod
    def of(cls, craft: Rotorcraft) -> "MeasuredPower":
        """P_level = P9(0) max(1, airspeed / 2 v0), a fit to flights of a Matrice 100."""
        knee_m_s = 2 * craft.induced_velocity_m_s
        watts = craft.hover_w, craft.hover_w, craft.hover_w * _FASTEST_M_S
        return cls(craft.mass_kg, (0, knee_m_s, knee_m_s * _FASTEST_M_S), watts)

    @property
    def hover_w(self) -> float:
        return self.level_w[0]

    def power_w(self, speed_m_s: Floats) -> Floats:
        return np.asarray(np.interp(speed_m_s, self.airspeeds_m_s, self.level_w))

    def lift_j(self, climb_m: Floats) -> Floats:
        return np.asarray(
            self.mass_kg * GRAVITY_M_S2 * np.maximum(climb_m, _DESCENT_SHARE * climb_m)
        )

    def leg_energy_j(self, distance_m: Floats, climb_m: Floats, duration_s: Floats) -> Floats:
        level_j = self.power_w(distance_m / np.maximum(duration_s, 1e-30)) * duration_s
        energy_j = np.maximum(level_j + self.lift_j(climb_m), 0)
        return np.where((duration_s <= 0) & (distance_m > TOLERANCE), np.inf, energy_j)

    def _fastest_least(self, cost: Callable[[Floats], Floats], top_m_s: float) -> float:
        """Both costs are monotonic between the curve's rows, so one of those is least."""
        speeds_m_s = np.clip([*self.airspeeds_m_s, top_m_s], min(_SLOWEST_M_S, top_m_s), top_m_s)
        costs = cost(speeds_m_s)
        return float(speeds_m_s[costs <= costs.min() * (1 + TOLERANCE)].max())

    def least_power_speed_m_s(self, top_m_s: float) -> float:
        return self._fastest_least(self.power_w, top_m_s)

    def least_energy_speed_m_s(self, top_m_s: float) -> float:
        return self._fastest_least(lambda speed_m_s: self.power_w(speed_m_s) / speed_m_s, top_m_s)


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


@loop(_induced, power_w)
def _energies(constants: tuple[float, ...], legs: Floats, energy_j: Floats) -> None:
    craft = Rotorcraft(*constants)
    for n in range(len(energy_j)):
        distance_m, climb_m, duration_s = legs[0, n], legs[1, n], legs[2, n]
        level_w = power_w(craft, distance_m / (1e-30 if duration_s < 1e-30 else duration_s))
        own_j = level_w * duration_s + craft.mass_kg * GRAVITY_M_S2 * climb_m
        own_j = 0.0 if own_j < 0 else own_j
        energy_j[n] = np.inf if (duration_s <= 0) & (distance_m > TOLERANCE) else own_j


def leg_energy_j(
    craft: Rotorcraft, distance_m: Floats, climb_m: Floats, duration_s: Floats
) -> Floats:
    """max(0, P(v) t + m g Δz) for a straight flight: a descent never charges the battery.

    No distance in no time costs nothing; any other distance in no time costs infinitely much.
    """
    energy_j = np.empty(np.broadcast(distance_m, climb_m, duration_s).shape)
    legs = np.empty((3, *energy_j.shape))
    legs[0], legs[1], legs[2] = distance_m, climb_m, duration_s
    _energies(tuple(map(float, craft)), legs.reshape(3, -1), energy_j.reshape(-1))
    return energy_j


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
