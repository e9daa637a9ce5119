"""Gain and leakage of an array of isotropic elements (Eqs. 1-4 and 12).

An array is its positions ``(3, element, batch)``, weights ``(element, batch)`` and centre
``(3, batch)``. Points are ``(point, 3, batch)``. Powers are expectations over the phase errors.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from uavcb.numerics.arrays import Floats, contiguous
from uavcb.numerics.threads import parallel_for

Array = tuple[Floats, Floats, Floats]
_NONE = np.empty((0, 1))
_NO_PATHS = np.empty((0, 0, 0, 0))


class Wave(NamedTuple):
    """What an array radiates."""

    wavelength_m: float
    spherical: bool
    coherence: float = 1.0
    """ρ: the share of the power that adds up in phase."""

    @property
    def wavenumber_per_m(self) -> float:
        return 2 * math.pi / self.wavelength_m


def coherence(phase_rad: float, jitter_m: float, wavelength_m: float) -> float:
    """ρ = exp(-σφ² - k² σp²), for independent Gaussian errors of phase and position."""
    return math.exp(-(phase_rad**2) - (2 * math.pi * jitter_m / wavelength_m) ** 2)


def leakage_bound(count: int, coherence: float) -> float:
    """The least leakage ratio that errors leave: (1 - ρ) / (ρN + 1 - ρ)."""
    return (1 - coherence) / (coherence * count + 1 - coherence)


def _run(
    array: Array,
    points_m: Floats,
    sigmas_m: Floats,
    wave: Wave,
    delay_turns: Floats,
    out: Floats,
    paths: Floats,
) -> None:
    from uavcb.physics.radio import array_kernels  # only now, as Numba is slow to import

    count, batch = array[1].shape
    shapes = (3, count, batch), (count, batch), (3, batch), (len(sigmas_m), 3, batch)
    given = [
        contiguous(values, shape) for values, shape in zip((*array, points_m), shapes, strict=True)
    ]
    given += [contiguous(sigmas_m), contiguous(delay_turns, (len(delay_turns) and count, batch))]
    kind = float(wave.wavelength_m), wave.spherical, float(wave.coherence)
    pair_terms = 0 if len(paths) else count * (1 + 4 * np.count_nonzero(sigmas_m))

    def work(first: int, last: int) -> None:
        arguments: list[Any] = [
            *given,
            kind,
            array_kernels.scratch_for(count),
            out,
            paths,
            first,
            last,
        ]
        array_kernels.powers(*arguments)

    parallel_for(work, batch, count * (pair_terms + 10 * len(sigmas_m)))


def powers(
    array: Array, points_m: Floats, sigmas_m: Floats, wave: Wave, delay_turns: Floats = _NONE
) -> tuple[Floats, Floats]:
    """The mean power of a batch of arrays, in units of one element's at the array's centre.

        P(p) = ρ |Σ v_n exp(-jk (l_n(p) - delay_n))|² + (1 - ρ) Σ v_n²

    l_n(p) is the path from element n to p, and v_n its weight times its relative spreading loss.

    Args:
        points_m: ``(point, 3, batch)``.
        sigmas_m: ``(point,)``: the deviation of each point's position on each horizontal axis.
        delay_turns: ``(element, batch)``, in wavelengths. By default they steer at the first point.

    Returns:
        P averaged over all directions ``(batch,)``, and P at each point ``(point, batch)``.
    """
    out = np.empty((1 + len(sigmas_m), array[1].shape[1]))
    _run(array, points_m, sigmas_m, wave, delay_turns, out, _NO_PATHS)
    return out[0], out[1:]


def element_paths(array: Array, points_m: Floats, sigmas_m: Floats, wave: Wave) -> Floats:
    """Each element's amplitude, path and phase derivatives toward each point.

    The shape is ``(point, 8, element, batch)``; ``array_kernels`` describes the rows. The first
    point's paths are the steering delays, in turns, and the others' are relative to those.
    """
    found = np.empty((len(sigmas_m), 8, *array[1].shape))
    _run(array, points_m, sigmas_m, wave, _NONE, _NONE, found)
    return found


def steering_turns(array: Array, target_m: Floats, wave: Wave) -> Floats:
    """The delays (l_n - l_centre) / λ, ``(element, batch)``, toward targets ``(3, batch)``."""
    return np.asarray(element_paths(array, target_m[None], np.zeros(1), wave)[0, 1])


def pattern(array: Array, target_m: Floats, wave: Wave) -> Callable[[Floats], Floats]:
    """One array's power pattern, as a share of the power at its target.

    It takes vectors ``(3, point)`` from the array's centre, in metres, and returns ``(point,)``.
    """
    from uavcb.physics.radio import array_kernels

    at_m, weights, centre_m = array
    rows = [
        *(at_m - centre_m[:, None]) / wave.wavelength_m,
        weights,
        steering_turns(array, target_m, wave),
    ]
    elements = np.array(rows)[..., 0].copy()

    def toward(rays_m: Floats) -> Floats:
        count = rays_m.shape[1]
        points = np.ones((3, count + array_kernels.LANES))
        np.divide(rays_m, wave.wavelength_m, out=points[:, :count])
        out = np.empty((1, points.shape[1]))
        work = partial(
            array_kernels.pattern_cut, elements, points, wave.spherical, float(wave.coherence), out
        )
        parallel_for(work, count, 2 * len(weights), array_kernels.LANES)
        return out[0, :count]

    main = toward(target_m - centre_m)[0]
    return lambda rays_m: toward(rays_m) / main
