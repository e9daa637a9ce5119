"""Power and energy of a rotary-wing UAV by Eqs. 9-10 (Zeng, Xu and Zhang 2019), or measured."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uavcb.numerics.arrays import Floats, contiguous, dot
from uavcb.numerics.loops import lazy_kernel
from uavcb.physics.units import GRAVITY_M_S2, TOLERANCE

_SLOWEST_M_S = 0.1
_FASTEST_M_S = 1e9
_DESCENT_SHARE = 0.35
"""Of the potential energy given up, what a real descent saves."""


class Rotorcraft(NamedTuple):
    """The rotary-wing power model of Eqs. 9 and 10. Speeds and legs may have any shape.

    Attributes:
        blade_profile_w, induced_w: P_B and P_I, in hover.
        induced_velocity_m_s: v0, the rotors' mean induced velocity in hover.
        drag_kg_m: ½ d0 ρ s A, the factor of v³ in the parasite power.
    """

    mass_kg: float
    blade_profile_w: float
    induced_w: float
    tip_speed_m_s: float
    induced_velocity_m_s: float
    drag_kg_m: float

    @property
    def hover_w(self) -> float:
        return self.blade_profile_w + self.induced_w

    def power_w(self, speed_m_s: Floats) -> Floats:
        """P(v) = P_B (1 + 3v²/U_tip²) + P_I √(√(1 + v⁴/4v0⁴) - v²/2v0²) + ½ d0 ρ s A v³."""
        return _level_power_w(self, speed_m_s)

    def mean_power_w(self, distance_m: Floats, rates: Floats, shares: Floats) -> Floats:
        """Σ share P(distance · rate), of ``(uav, ...)`` and each leg's nodes ``(node, ...)``."""
        legs = np.broadcast_shapes(distance_m.shape[1:], rates.shape[1:])
        uavs_m, nodes, parts = (
            contiguous(each, (len(each), *legs)).reshape(len(each), -1)
            for each in (distance_m, rates, shares)
        )
        mean_w = np.zeros(uavs_m.shape)
        _add_powers(tuple(map(float, self)), uavs_m, nodes, parts, mean_w)
        return mean_w.reshape(len(mean_w), *legs)

    def power_slope_per_speed(self, speed_m_s: Floats) -> Floats:
        """P′(v) / v, in W s²/m², which is finite at rest."""
        induced_w, root = _induced_power_w(self, speed_m_s)
        return (
            6 * self.blade_profile_w / self.tip_speed_m_s**2
            - induced_w / (2 * self.induced_velocity_m_s**2 * root)
            + 3 * self.drag_kg_m * speed_m_s
        )

    def lift_j(self, climb_m: Floats) -> Floats:
        """m g Δz."""
        return self.mass_kg * GRAVITY_M_S2 * climb_m

    def leg_energy_j(self, distance_m: Floats, climb_m: Floats, duration_s: Floats) -> Floats:
        """max(0, P(v) t + m g Δz) for a straight flight: a descent never charges the battery.

        No distance in no time costs nothing; any other distance in no time costs infinitely much.
        """
        energy_j = np.empty(np.broadcast(distance_m, climb_m, duration_s).shape)
        legs = np.empty((3, *energy_j.shape))
        legs[0], legs[1], legs[2] = distance_m, climb_m, duration_s
        _leg_energies(tuple(map(float, self)), legs.reshape(3, -1), energy_j.reshape(-1))
        return energy_j

    def least_power_speed_m_s(self, top_m_s: float) -> float:
        """The maximum-endurance speed, from 0.1 m/s up to ``top_m_s``: P′(v) = 0."""
        return _minimiser(self.power_slope_per_speed, top_m_s)

    def least_energy_speed_m_s(self, top_m_s: float) -> float:
        """The maximum-range speed, from 0.1 m/s up to ``top_m_s``: v P′(v) = P(v)."""
        return _minimiser(lambda v: self.power_slope_per_speed(v) * v**2 - self.power_w(v), top_m_s)


class MeasuredPower(NamedTuple):
    """P = P_level(airspeed) + m g (climb rate - 0.35 descent rate), with P_level piecewise linear.

    It has the methods of :class:`Rotorcraft`. ``level_w`` holds P_level at ``airspeeds_m_s``.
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

    def mean_power_w(self, distance_m: Floats, rates: Floats, shares: Floats) -> Floats:
        return dot(self.power_w(distance_m * rates[:, None]), shares[:, None])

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


def _induced_power_w(craft: Rotorcraft, speed_m_s: Floats) -> tuple[Floats, Floats]:
    """The induced power, and √(1 + v⁴/4v0⁴)."""
    half_ratio = 0.5 * (speed_m_s / craft.induced_velocity_m_s) ** 2
    root = np.sqrt(1 + half_ratio * half_ratio)
    # Eq. 9 has √(root - half_ratio), which is the same but cancels at speed.
    return craft.induced_w / np.sqrt(root + half_ratio), root


def _level_power_w(craft: Rotorcraft, speed_m_s: Floats) -> Floats:
    square = speed_m_s * speed_m_s
    blade_w = craft.blade_profile_w * (1 + 3 / craft.tip_speed_m_s**2 * square)
    return blade_w + _induced_power_w(craft, speed_m_s)[0] + craft.drag_kg_m * square * speed_m_s


@lazy_kernel(_induced_power_w, _level_power_w)
def _leg_energies(constants: tuple[float, ...], legs: Floats, energy_j: Floats) -> None:
    craft = Rotorcraft(*constants)
    for n in range(len(energy_j)):
        distance_m, climb_m, duration_s = legs[0, n], legs[1, n], legs[2, n]
        level_w = _level_power_w(craft, distance_m / (1e-30 if duration_s < 1e-30 else duration_s))
        leg_j = level_w * duration_s + craft.mass_kg * GRAVITY_M_S2 * climb_m
        leg_j = 0.0 if leg_j < 0 else leg_j
        energy_j[n] = np.inf if (duration_s <= 0) & (distance_m > TOLERANCE) else leg_j


@lazy_kernel(_induced_power_w, _level_power_w)
def _add_powers(
    constants: tuple[float, ...], distance_m: Floats, rates: Floats, shares: Floats, mean_w: Floats
) -> None:
    craft = Rotorcraft(*constants)
    for uav in range(len(mean_w)):
        for node in range(len(rates)):
            for leg in range(mean_w.shape[1]):
                speed_m_s = distance_m[uav, leg] * rates[node, leg]
                mean_w[uav, leg] += _level_power_w(craft, speed_m_s) * shares[node, leg]


def _minimiser(slope: Callable[[Floats], Floats], top_m_s: float) -> float:
    """The speed at which a cost with this slope is least."""
    from scipy.optimize import brentq

    def at(speed_m_s: float) -> float:
        return float(slope(np.asarray(speed_m_s)))

    if top_m_s <= _SLOWEST_M_S or at(top_m_s) <= 0:
        return top_m_s
    if at(_SLOWEST_M_S) >= 0:
        return _SLOWEST_M_S
    return float(brentq(at, _SLOWEST_M_S, top_m_s, xtol=1e-14))
