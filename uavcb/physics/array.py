"""Gain and leakage of an array of isotropic elements (Eqs. 1-4 and 12).

Offsets ``(3, element, batch)`` and points ``(3, batch)`` are measured from the array's centre.
Weights are ``(element, batch)``. Powers are expectations over the phase errors.
"""

import math
from typing import NamedTuple

import numpy as np

from uavcb.physics.pairs import pair_sum
from uavcb.physics.trig import phasor, sin_turns
from uavcb.physics.units import Floats, dot, norm


class Wave(NamedTuple):
    """What an array radiates."""

    wavelength_m: float
    spherical: bool
    coherence: float = 1.0
    """ρ: the share of the power that adds up in phase."""

    @property
    def wavenumber_per_m(self) -> float:
        return 2 * math.pi / self.wavelength_m


class Rays(NamedTuple):
    """From each element to one point, ``(element, batch)``."""

    path_m: Floats
    """l_n(p), less the centre's distance, which no phase difference depends on."""
    spreading: Floats
    """v_n(p) / I_n."""


def coherence(phase_rad: float, jitter_m: float, wavelength_m: float) -> float:
    """ρ = exp(-σφ² - k² σp²), for independent Gaussian errors of phase and position."""
    return math.exp(-(phase_rad**2) - (2 * math.pi * jitter_m / wavelength_m) ** 2)


def leakage_bound(count: int, coherence: float) -> float:
    """The least leakage ratio that errors leave: (1 - ρ) / (ρN + 1 - ρ)."""
    return (1 - coherence) / (coherence * count + 1 - coherence)


def rays(offsets_m: Floats, point_m: Floats, spherical: bool) -> Rays:
    """Path lengths and amplitude factors toward a point."""
    range_m = norm(point_m)
    along_m2 = dot(offsets_m, point_m[:, None])
    if not spherical:
        return Rays(along_m2 / -range_m, np.ones_like(along_m2))
    distance_m = norm(point_m[:, None] - offsets_m)
    # distance - range, without subtracting two large numbers
    path_m = (dot(offsets_m, offsets_m) - 2 * along_m2) / (distance_m + range_m)
    return Rays(path_m, range_m / distance_m)


def expected_power(in_phase: Floats, amplitudes: Floats, wave: Wave) -> Floats:
    """ρ times the power without errors, plus (1 - ρ) Σ v_n²."""
    if wave.coherence == 1:
        return in_phase
    return wave.coherence * in_phase + (1 - wave.coherence) * dot(amplitudes, amplitudes)


def main_power(weights: Floats, target: Rays, wave: Wave) -> Floats:
    """Power at the target: ρ (Σ v_n)² + (1 - ρ) Σ v_n²."""
    amplitudes = weights * target.spreading
    return expected_power(amplitudes.sum(axis=0) ** 2, amplitudes, wave)


def total_power(offsets_m: Floats, weights: Floats, target: Rays, wave: Wave) -> Floats:
    """Power averaged over all directions, the integral of Eq. 4 over 4π, in closed form.

    Σ I_n² + ρ Σ I_m I_n cos(k (l_m - l_n)) sinc(k |r_m - r_n|), over ordered pairs.
    """

    def term(own: Floats, other: Floats) -> Floats:
        turns = norm(other[:3] - own[:3])
        turns += 1e-100  # sinc is 1 for elements that share a position
        coupling = sin_turns(turns)
        coupling /= turns
        coupling *= dot(own[3:], other[3:])
        return coupling

    currents = weights * phasor(target.path_m / wave.wavelength_m)
    mutual = pair_sum(np.concatenate([offsets_m / wave.wavelength_m, currents]), term)
    return dot(weights, weights) + wave.coherence / (2 * math.pi) * mutual


def power_toward(
    offsets_m: Floats,
    weights: Floats,
    target: Rays,
    point_m: Floats,
    wave: Wave,
    uncertainty_m: float = 0.0,
) -> Floats:
    """Power at a point, with the beam steered at the target. Returns ``(batch,)``.

    ``uncertainty_m`` is the standard deviation of the point's position on each horizontal axis.
    An exact point costs N terms and an uncertain one N².
    """
    there = rays(offsets_m, point_m, wave.spherical)
    amplitudes = weights * there.spreading
    turns = (there.path_m - target.path_m) / wave.wavelength_m
    if uncertainty_m == 0:
        field = (amplitudes * phasor(turns)).sum(axis=1)
        return expected_power(dot(field, field), amplitudes, wave)

    def term(own: Floats, other: Floats) -> Floats:
        gap = own[1:] - other[1:]
        size, lag_turns = blur(gap[1:])
        size *= own[0] * other[0]
        size *= sin_turns(gap[0] + lag_turns + 0.25)
        return size

    spread = phase_spread(offsets_m, point_m, wave, uncertainty_m)
    mutual = pair_sum(np.concatenate([[amplitudes, turns], spread]), term)
    return dot(amplitudes, amplitudes) + wave.coherence * mutual


def phase_spread(offsets_m: Floats, point_m: Floats, wave: Wave, uncertainty_m: float) -> Floats:
    """How each element's phase changes as the point moves by one standard deviation.

    Returns ``(5, element, batch)``: k σ a_n (x, y) and k σ² H_n (xx, xy, yy), where a_n and H_n are
    the gradient and Hessian of l_n. A plane wavefront has no Hessian, and only the first two rows.
    """
    scale = wave.wavenumber_per_m * uncertainty_m
    if not wave.spherical:
        range_m = norm(point_m)
        direction = (point_m / range_m)[:, None]
        across_m = offsets_m[:2] - dot(offsets_m, direction) * direction[:2]
        return across_m * (-scale / range_m)
    ray_m = point_m[:, None] - offsets_m
    distance_m = norm(ray_m)
    x, y = ray_m[:2] / distance_m
    bend = scale * uncertainty_m / distance_m
    return np.stack([scale * x, scale * y, bend * (1 - x * x), -bend * x * y, bend * (1 - y * y)])


def blur(gap: Floats) -> tuple[Floats, Floats]:
    """Size and phase (in turns) of exp(-½ bᵀ Q⁻¹ b) / √det Q, with Q = 1 - j k σ² (H_m - H_n).

    This is the mean of a pair's phasor over the point's Gaussian error. ``gap`` is the difference
    of the pair's :func:`phase_spread`.
    """
    bx, by = gap[:2]
    slope = bx * bx + by * by
    if len(gap) == 2:
        return np.exp(-0.5 * slope), np.zeros_like(slope)
    xx, xy, yy = gap[2:]
    # det Q = real - j trace, and bᵀ adj(Q) b = slope - j twist
    real = 1 - xx * yy + xy * xy
    trace = xx + yy
    twist = yy * bx * bx - 2 * xy * bx * by + xx * by * by
    inverse = 1 / (real * real + trace * trace)
    # Clamped because exp is slow where it underflows.
    decay = np.maximum(-0.5 * (slope * real + twist * trace) * inverse, -200)
    lag_rad = np.arctan2(trace, real) - (slope * trace - twist * real) * inverse
    return np.exp(decay) * np.sqrt(np.sqrt(inverse)), lag_rad / (4 * math.pi)
