"""Gradients of the powers in :mod:`uavcb.physics.radio.array_factor`, for descent.

A gradient is ``(4, element, batch)``: by x, y, z (per metre) and by weight. It includes the effect
of moving the array's centre. The values here only steer a search, so pair sums are in singles.
"""

import math
from functools import partial

import numpy as np

from uavcb.numerics.arrays import Floats, Ints, WithGradient, contiguous, dot, norm
from uavcb.numerics.loops import lazy_kernel
from uavcb.numerics.threads import parallel_for
from uavcb.physics.radio.array_factor import Wave, element_paths

_TURN = 2 * math.pi


class _Rays:
    """An array seen from one point: its rays, and the chain rule back from them to positions."""

    def __init__(self, offsets_m: Floats, seen: Floats, point_m: Floats, wave: Wave) -> None:
        self.offsets_m, self.wave, self.seen = offsets_m, wave, seen
        self.amplitudes, self.turns, self._spreading = seen[0], seen[1], seen[7]
        self._range_m = norm(point_m)
        self._direction = (point_m / self._range_m)[:, None]
        self.across = np.array([self._direction[1], -self._direction[0]])
        if wave.spherical:
            self._distance_m = self._range_m / self._spreading
            self._bearing = (point_m[:, None] - offsets_m) / self._distance_m
        else:
            self._path_m = -dot(offsets_m, self._direction)
            self._across_m = offsets_m + self._path_m * self._direction

    def pull(
        self, by_path: Floats, by_amplitude: Floats, by_spread: Floats | None = None
    ) -> Floats:
        """The gradient of a function of paths' differences, amplitudes and the phase spread.

        ``by_spread`` is already multiplied by the spread's scale: k σ, or k σ² for the Hessian.
        """
        chain = self._spherical if self.wave.spherical else self._plane
        by_offset, by_centre = chain(by_path, by_amplitude, by_spread)
        by_position = by_offset + by_centre[:, None] / len(by_path)
        return np.concatenate([by_position, (by_amplitude * self._spreading)[None]])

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
            by_across = np.concatenate([by_spread[:2] / -range_m, np.zeros_like(by_spread[:1])])
            along = dot(by_across, direction)
            sideways = by_across - along * direction
            by_offset += sideways
            by_point += (
                self._path_m * sideways - along * across_m - dot(by_across, across_m) * direction
            ) / range_m
        return by_offset, -(by_offset + by_point).sum(axis=1)


@lazy_kernel()
def _to_singles(values: Floats, order: Ints, singles: Floats) -> None:
    """Phases within a turn, and the rest from the first element's, which keeps their digits."""
    for column in range(values.shape[2]):
        for place in range(len(order)):
            n, first = order[place, column], order[0, column]
            singles[column, 0, place] = values[0, n, column]
            singles[column, 1, place] = values[1, n, column] - np.rint(values[1, n, column])
            for row in range(2, len(values)):
                singles[column, row, place] = values[row, n, column] - values[row, first, column]


@lazy_kernel()
def _from_singles(singles: Floats, order: Ints, factor: float, values: Floats) -> None:
    for column in range(values.shape[2]):
        for row in range(len(values)):
            for place in range(len(order)):
                values[row, order[place, column], column] = factor * singles[column, row, place]


def _pair_gradients(values: Floats, factor: float, order: Ints | None = None) -> Floats:
    """A pair sum's gradient by ``(quantity, element, batch)``. The second quantity is a phase.

    The pairs are taken in an ``order`` ``(element, batch)``, and the sum is times ``factor``.
    """
    from uavcb.numerics import simd  # only now, as Numba is slow to import
    from uavcb.physics.radio import pair_kernels

    rows, count, batch = values.shape
    order = np.arange(count).repeat(batch).reshape(count, batch) if order is None else order
    singles, gradients = np.zeros((2, batch, rows, count + simd.LANES), dtype=np.float32)
    _to_singles(contiguous(values), order, singles)
    work = partial(pair_kernels.pair_gradients, singles, count, gradients)
    parallel_for(work, batch, count * count * (rows - 4))
    found = np.empty(values.shape)
    _from_singles(gradients, order, 2.0 * factor, found)
    return found


def _radiated_power(weights: Floats, target: _Rays) -> WithGradient:
    wave, places = target.wave, target.offsets_m / target.wave.wavelength_m
    gradients = _pair_gradients(np.concatenate([[weights, target.turns], places]), wave.coherence)
    gradient = target.pull(gradients[1] / wave.wavelength_m, np.zeros_like(weights))
    gradient[:3] += gradients[2:] / wave.wavelength_m
    gradient[3] = 2 * weights + gradients[0]
    return WithGradient(
        dot(weights, gradient[3]) / 2, gradient
    )  # as it is quadratic in the weights


def _power_toward(target: _Rays, there: _Rays, uncertainty_m: float) -> WithGradient:
    wave, amplitudes, rho = there.wave, there.amplitudes, there.wave.coherence
    by_spread = None
    if uncertainty_m == 0:
        angles_rad = _TURN * (there.turns - np.rint(there.turns))
        cos, sin = np.cos(angles_rad), np.sin(angles_rad)
        real, imag = dot(amplitudes, cos), dot(amplitudes, sin)
        by_amplitude = 2 * rho * (real * cos + imag * sin) + 2 * (1 - rho) * amplitudes
        by_path = (2 * rho * wave.wavenumber_per_m) * amplitudes * (imag * cos - real * sin)
    else:
        # In order across the line of sight, far pairs come together, and are skipped.
        order = np.argsort(dot(there.seen[2:4], there.across), axis=0)
        gradients = _pair_gradients(there.seen[:7], rho, order)
        by_amplitude, by_path = 2 * amplitudes + gradients[0], gradients[1] / wave.wavelength_m
        by_spread = gradients[2:] * (wave.wavenumber_per_m * uncertainty_m)
        by_spread[2:] *= uncertainty_m
    gradient = there.pull(by_path, by_amplitude, by_spread) - target.pull(
        by_path, np.zeros_like(by_path)
    )
    return WithGradient(dot(amplitudes, by_amplitude) / 2, gradient)


def beam_gradients(
    positions_m: Floats, weights: Floats, points_m: Floats, sigmas_m: Floats, wave: Wave
) -> tuple[WithGradient, list[WithGradient]]:
    """ln(S · main / total), which sets the rate, and toward / main for each listener.

    The arguments are those of ``array_factor.powers``, with the target first.
    """
    centre_m = positions_m.sum(axis=1) / len(weights)
    offsets_m = positions_m - centre_m[:, None]
    seen = element_paths((positions_m, weights, centre_m), points_m, sigmas_m, wave)
    target, *listeners = (
        _Rays(offsets_m, paths, at_m - centre_m, wave)
        for paths, at_m in zip(seen, points_m, strict=True)
    )
    rho, amplitudes = wave.coherence, target.amplitudes
    by_amplitude = 2 * (rho * amplitudes.sum(axis=0) + (1 - rho) * amplitudes)
    main = dot(amplitudes, by_amplitude) / 2
    log_main = target.pull(np.zeros_like(weights), by_amplitude / main)
    total, units = _radiated_power(weights, target), dot(weights, weights)
    log_eirp = log_main - total.gradient / total.value
    log_eirp[3] += 2 * weights / units
    ratios = []
    for there, uncertainty_m in zip(listeners, sigmas_m[1:], strict=True):
        power = _power_toward(target, there, uncertainty_m)
        ratios.append(
            WithGradient(power.value / main, (power.gradient - power.value * log_main) / main)
        )
    return WithGradient(np.log(units * main / total.value), log_eirp), ratios
