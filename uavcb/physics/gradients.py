"""Gradients of the powers in :mod:`uavcb.physics.array`, for descent.

A gradient is ``(4, element, batch)``: by x, y, z (per metre) and by weight. It includes the effect
of moving the array's centre. The values here only steer a search; plans are scored elsewhere.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uavcb.physics.array import Wave, blur, expected_power, main_power, phase_spread, rays
from uavcb.physics.pairs import pair_sum_gradient
from uavcb.physics.trig import phasor
from uavcb.physics.units import Floats, dot, norm

_TURN = 2 * math.pi


class Sloped(NamedTuple):
    """A value ``(batch,)`` and its gradient."""

    value: Floats
    gradient: Floats


class _View:
    """An array seen from one point: its rays, and the chain rule back from them to positions."""

    def __init__(self, offsets_m: Floats, weights: Floats, point_m: Floats, wave: Wave) -> None:
        self.offsets_m, self.point_m, self.wave = offsets_m, point_m, wave
        self.rays = rays(offsets_m, point_m, wave.spherical)
        self.amplitudes = weights * self.rays.spreading
        self._range_m = norm(point_m)
        self._direction = (point_m / self._range_m)[:, None]
        if wave.spherical:
            self._distance_m = self._range_m / self.rays.spreading
            self._bearing = (point_m[:, None] - offsets_m) / self._distance_m
        else:
            self._across_m = offsets_m + self.rays.path_m * self._direction

    def pull(
        self, by_path: Floats, by_amplitude: Floats, by_spread: Floats | None = None
    ) -> Floats:
        """The gradient of a function of paths' differences, amplitudes and the phase spread.

        ``by_spread`` is already multiplied by the spread's scale: k σ, or k σ² for the Hessian.
        """
        chain = self._spherical if self.wave.spherical else self._plane
        by_offset, by_centre = chain(by_path, by_amplitude, by_spread)
        by_position = by_offset + by_centre[:, None] / len(by_path)
        return np.concatenate([by_position, (by_amplitude * self.rays.spreading)[None]])

    def _spherical(
        self, by_path: Floats, by_amplitude: Floats, by_spread: Floats | None
    ) -> tuple[Floats, Floats]:
        bearing, distance_m = self._bearing, self._distance_m
        by_log_spreading = by_amplitude * self.amplitudes
        by_ray = (by_path - by_log_spreading / distance_m) * bearing
        if by_spread is not None:
            (x, y), (xx, xy, yy) = bearing[:2], by_spread[2:] / distance_m
            by_bearing = np.zeros_like(bearing)
            by_bearing[0] = by_spread[0] - 2 * x * xx - y * xy
            by_bearing[1] = by_spread[1] - 2 * y * yy - x * xy
            bend = xx * (1 - x * x) - xy * x * y + yy * (1 - y * y)
            by_ray += (by_bearing - (dot(by_bearing, bearing) + bend) * bearing) / distance_m
        # A ray runs from the element to the point, so only the range depends on the centre.
        return -by_ray, self._direction[:, 0] * (-by_log_spreading.sum(axis=0) / self._range_m)

    def _plane(
        self, by_path: Floats, by_amplitude: Floats, by_spread: Floats | None
    ) -> tuple[Floats, Floats]:
        direction, across_m, range_m = self._direction, self._across_m, self._range_m
        by_offset = -by_path * direction
        by_point = by_path * across_m / -range_m
        if by_spread is not None:
            by_across = np.concatenate([by_spread / -range_m, np.zeros_like(by_spread[:1])])
            along = dot(by_across, direction)
            sideways = by_across - along * direction
            by_offset += sideways
            by_point += (
                self.rays.path_m * sideways
                - along * across_m
                - dot(by_across, across_m) * direction
            ) / range_m
        return by_offset, -(by_offset + by_point).sum(axis=1)


def _coupling(gap: Floats) -> tuple[Floats, Floats]:
    """cos(2π gap[3]) sinc(2π |gap[:3]|), with all in turns, and its gradient."""
    turns = norm(gap[:3]) + 1e-100
    (cos, cos_phase), (sin, sin_phase) = phasor(np.stack([turns, gap[3]]))
    sinc = sin / (_TURN * turns)
    gap[:3] *= cos_phase * (cos - sinc) / (turns * turns)
    np.multiply(sinc, -_TURN * sin_phase, out=gap[3])
    return sinc * cos_phase, gap


def _blurred(gap: Floats) -> tuple[Floats, Floats]:
    """Re Z, for Z = exp(2πj gap[0]) times :func:`blur` of the rest, and its gradient."""
    size, lag_turns = blur(gap[1:])
    real, imag = size * phasor(gap[0] + lag_turns)
    slope = np.empty_like(gap)
    slope[0] = -_TURN * imag
    if len(gap) == 3:
        slope[1:] = -real * gap[1:]
        return real, slope
    bx, by, xx, xy, yy = gap[1:]
    inverse = 1 / ((1 - xx * yy + xy * xy) - 1j * (xx + yy))  # of det Q
    # Q⁻¹ b, and then d log Z = -(Q⁻¹ b)·db + ½ j tr((Q⁻¹ - Q⁻¹ b bᵀ Q⁻¹) dH)
    px = (bx - 1j * (yy * bx - xy * by)) * inverse
    py = (by - 1j * (xx * by - xy * bx)) * inverse
    z = real + 1j * imag
    zx, zy, zd = z * px, z * py, z * inverse
    slope[1], slope[2] = -zx.real, -zy.real
    slope[3] = 0.5 * ((zx * px).imag - zd.imag + yy * zd.real)
    slope[4] = (zx * py).imag - xy * zd.real
    slope[5] = 0.5 * ((zy * py).imag - zd.imag + xx * zd.real)
    return real, slope


def _total(weights: Floats, target: _View) -> Sloped:
    wave = target.wave
    turns = np.concatenate([target.offsets_m, target.rays.path_m[None]]) / wave.wavelength_m
    mutual, by_weight, by_turns = pair_sum_gradient(weights, turns, _coupling)
    by_turns *= wave.coherence / wave.wavelength_m
    gradient = target.pull(by_turns[3], np.zeros_like(weights))
    gradient[:3] += by_turns[:3]
    gradient[3] = 2 * weights + wave.coherence * by_weight
    return Sloped(dot(weights, weights) + wave.coherence * mutual, gradient)


def _toward(target: _View, there: _View, uncertainty_m: float) -> Sloped:
    wave, amplitudes, rho = there.wave, there.amplitudes, there.wave.coherence
    turns = (there.rays.path_m - target.rays.path_m) / wave.wavelength_m
    by_spread = None
    if uncertainty_m == 0:
        cos, sin = phasor(turns)
        real, imag = dot(amplitudes, cos), dot(amplitudes, sin)
        power = expected_power(real * real + imag * imag, amplitudes, wave)
        by_amplitude = 2 * rho * (real * cos + imag * sin) + 2 * (1 - rho) * amplitudes
        by_path = (2 * rho * wave.wavenumber_per_m) * amplitudes * (imag * cos - real * sin)
    else:
        spread = phase_spread(there.offsets_m, there.point_m, wave, uncertainty_m)
        values = np.concatenate([turns[None], spread])
        mutual, by_amplitude, by_values = pair_sum_gradient(amplitudes, values, _blurred)
        power = dot(amplitudes, amplitudes) + rho * mutual
        by_amplitude = 2 * amplitudes + rho * by_amplitude
        by_path = by_values[0] * (rho / wave.wavelength_m)
        by_spread = by_values[1:] * (rho * wave.wavenumber_per_m * uncertainty_m)
        by_spread[2:] *= uncertainty_m
    gradient = there.pull(by_path, by_amplitude, by_spread)
    return Sloped(power, gradient - target.pull(by_path, np.zeros_like(by_path)))


def beam_gradients(
    positions_m: Floats,
    weights: Floats,
    target_m: Floats,
    listeners: Sequence[tuple[Floats, float]],
    wave: Wave,
) -> tuple[Sloped, list[Sloped]]:
    """ln(S · main / total), which sets the rate, and toward / main for each listener.

    Args:
        positions_m: ``(3, element, batch)``.
        weights: ``(element, batch)``.
        target_m: ``(3, batch)``.
        listeners: Each one's position ``(3, 1)`` and uncertainty in metres.
    """
    centre_m = positions_m.sum(axis=1) / len(weights)
    offsets_m = positions_m - centre_m[:, None]
    target = _View(offsets_m, weights, target_m - centre_m, wave)
    main = main_power(weights, target.rays, wave)
    rho, amplitudes = wave.coherence, target.amplitudes
    by_amplitude = 2 * (rho * amplitudes.sum(axis=0) + (1 - rho) * amplitudes) / main
    log_main = target.pull(np.zeros_like(weights), by_amplitude)
    total, units = _total(weights, target), dot(weights, weights)
    strength = log_main - total.gradient / total.value
    strength[3] += 2 * weights / units
    ratios = []
    for point_m, uncertainty_m in listeners:
        power = _toward(target, _View(offsets_m, weights, point_m - centre_m, wave), uncertainty_m)
        ratios.append(Sloped(power.value / main, (power.gradient - power.value * log_main) / main))
    return Sloped(np.log(units * main / total.value), strength), ratios
