"""Gain and leakage of an array of isotropic elements (Eqs. 1-4 and 12).

An array is its positions ``(3, element, batch)``, weights ``(element, batch)`` and centre
``(3, batch)``. Points are ``(point, 3, batch)``. Powers are expectations over the phase errors.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from uavcb.physics.threads import in_parts
from uavcb.physics.units import Floats, laid_out

Array = tuple[Floats, Floats, Floats]
_NONE, _NO_VIEWS = np.empty((0, 1)), np.empty((0, 0, 0, 0))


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
    views: Floats,
) -> None:
    from uavcb.physics import beams  # only now, as Numba is slow to import

    count, batch = array[1].shape
    shapes = (3, count, batch), (count, batch), (3, batch), (len(sigmas_m), 3, batch)
    given = [laid_out(own, shape) for own, shape in zip((*array, points_m), shapes, strict=True)]
    given += [laid_out(sigmas_m), laid_out(delay_turns, (len(delay_turns) and count, batch))]
    kind = float(wave.wavelength_m), wave.spherical, float(wave.coherence)
    pair_terms = 0 if len(views) else count * (1 + 4 * np.count_nonzero(sigmas_m))

    def work(first: int, last: int) -> None:
        beams.powers(*given, kind, beams.room_of(count), out, views, first, last)  # type: ignore[arg-type, call-arg]

    in_parts(work, batch, count * (pair_terms + 10 * len(sigmas_m)))


def powers(
    array: Array, points_m: Floats, sigmas_m: Floats, wave: Wave, delay_turns: Floats = _NONE
) -> tuple[Floats, Floats]:
    """The power averaged over all directions ``(batch,)``, and that toward each point.

    Args:
        sigmas_m: ``(point,)``: the deviation of each point's place on each level axis.
        delay_turns: ``(element, batch)``. By default they steer at the first point.
    """
    out = np.empty((1 + len(sigmas_m), array[1].shape[1]))
    _run(array, points_m, sigmas_m, wave, delay_turns, out, _NO_VIEWS)
    return out[0], out[1:]


def views(array: Array, points_m: Floats, sigmas_m: Floats, wave: Wave) -> Floats:
    """``(point, 8, element, batch)``, as :func:`uavcb.physics.beams._view` gives.

    The first point's paths are the delays, in turns, and the others' are less those.
    """
    found = np.empty((len(sigmas_m), 8, *array[1].shape))
    _run(array, points_m, sigmas_m, wave, _NONE, _NONE, found)
    return found


def steering_turns(array: Array, target_m: Floats, wave: Wave) -> Floats:
    """``(element, batch)``: (l_n - l_centre) / λ."""
    return np.asarray(views(array, target_m[None], np.zeros(1), wave)[0, 1])


def pattern(array: Array, target_m: Floats, wave: Wave) -> Callable[[Floats], Floats]:
    """One array's share of the target's power, along rays ``(3, point)`` from its centre."""
    from uavcb.physics import beams

    at_m, weights, centre_m = array
    rows = [
        *(at_m - centre_m[:, None]) / wave.wavelength_m,
        weights,
        steering_turns(array, target_m, wave),
    ]
    elements = np.array(rows)[..., 0].copy()

    def toward(rays_m: Floats) -> Floats:
        count = rays_m.shape[1]
        points = np.ones((3, count + beams.LANES))
        np.divide(rays_m, wave.wavelength_m, out=points[:, :count])
        out = np.empty((1, points.shape[1]))
        work = partial(beams.cut, elements, points, wave.spherical, float(wave.coherence), out)
        in_parts(work, count, 2 * len(weights), beams.LANES)
        return out[0, :count]

    main = toward(target_m - centre_m)[0]
    return lambda rays_m: toward(rays_m) / main
