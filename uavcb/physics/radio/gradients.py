"""Gradients of the powers in :mod:`uavcb.physics.radio.array_factor`, for descent.

A gradient is ``(4, element, batch)``: by x, y, z (per metre) and by weight. It includes the effect
of moving the array's centre. The values here only steer a search, so pair sums are in singles.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from uavcb.numerics.arrays import Floats, Ints, WithGradient, contiguous, dot
from uavcb.numerics.loops import lazy_kernel
from uavcb.numerics.threads import parallel_for
from uavcb.physics.radio.array_factor import Wave, element_paths

_TURN = 2 * math.pi
_NO_SPREAD = np.empty((0, 0, 0))


@lazy_kernel()
def _pull(
    offsets_m: Floats,
    point_m: Floats,
    seen: Floats,
    spherical: bool,
    by_path: Floats,
    by_amplitude: Floats,
    by_spread: Floats,
    scratch: Floats,
    gradient: Floats,
) -> None:
    count, batch = by_path.shape
    ranges_per_m, by_centre = scratch[0], scratch[1:]
    for b in range(batch):
        ranges_per_m[b] = 1 / math.sqrt(
            point_m[0, b] ** 2 + point_m[1, b] ** 2 + point_m[2, b] ** 2
        )
    for n in range(count):
        for b in range(batch):
            px, py, pz, per_m = point_m[0, b], point_m[1, b], point_m[2, b], ranges_per_m[b]
            ux, uy, uz = px * per_m, py * per_m, pz * per_m
            ox, oy, oz = offsets_m[0, n, b], offsets_m[1, n, b], offsets_m[2, n, b]
            if spherical:
                near_per_m, by_log = seen[7, n, b] * per_m, by_amplitude[n, b] * seen[0, n, b]
                x, y, z = (px - ox) * near_per_m, (py - oy) * near_per_m, (pz - oz) * near_per_m
                along, sx, sy = by_path[n, b] - by_log * near_per_m, 0.0, 0.0
                if len(by_spread):
                    xx, xy = by_spread[2, n, b] * near_per_m, by_spread[3, n, b] * near_per_m
                    yy = by_spread[4, n, b] * near_per_m
                    sx = (by_spread[0, n, b] - 2 * x * xx - y * xy) * near_per_m
                    sy = (by_spread[1, n, b] - 2 * y * yy - x * xy) * near_per_m
                    bend = xx * (1 - x * x) - xy * x * y + yy * (1 - y * y)
                    along -= sx * x + sy * y + bend * near_per_m
                gx, gy, gz = -along * x - sx, -along * y - sy, -along * z
                # A ray runs from the element to the point, so only the range depends on the centre.
                by_range = by_log * per_m
                cx, cy, cz = by_range * ux, by_range * uy, by_range * uz
            else:
                path_m, sx, sy = -(ox * ux + oy * uy + oz * uz), 0.0, 0.0
                x, y, z = ox + path_m * ux, oy + path_m * uy, oz + path_m * uz  # across the ray
                if len(by_spread):
                    sx, sy = -by_spread[0, n, b] * per_m, -by_spread[1, n, b] * per_m
                along = by_path[n, b] + sx * ux + sy * uy
                gx, gy, gz = sx - along * ux, sy - along * uy, -along * uz
                # Moving the centre also turns the ray.
                by_turn = path_m * (along - by_path[n, b]) + sx * x + sy * y
                cx = gx + (path_m * sx - along * x - by_turn * ux) * per_m
                cy = gy + (path_m * sy - along * y - by_turn * uy) * per_m
                cz = gz - (along * z + by_turn * uz) * per_m
            gradient[0, n, b], gradient[1, n, b], gradient[2, n, b] = gx, gy, gz
            gradient[3, n, b] = by_amplitude[n, b] * seen[7, n, b]
            by_centre[0, b] -= cx
            by_centre[1, b] -= cy
            by_centre[2, b] -= cz
    for axis in range(3):
        for n in range(count):
            for b in range(batch):
                gradient[axis, n, b] += by_centre[axis, b] / count


class _Rays(NamedTuple):
    """An array seen from one point: its rays, and the chain rule back from them to positions.

    ``seen`` is of :func:`element_paths`. The offsets and the point count from the array's centre.
    """

    offsets_m: Floats
    point_m: Floats
    seen: Floats
    wave: Wave

    @property
    def amplitudes(self) -> Floats:
        return np.asarray(self.seen[0])

    @property
    def turns(self) -> Floats:
        return np.asarray(self.seen[1])

    def pull(self, by_path: Floats, by_amplitude: Floats, by_spread: Floats = _NO_SPREAD) -> Floats:
        """The gradient of a function of paths' differences, amplitudes and the phase spread.

        ``by_spread`` is already multiplied by the spread's scale: k σ, or k σ² for the Hessian.
        """
        gradient, scratch = np.empty((4, *by_path.shape)), np.zeros((4, by_path.shape[1]))
        by = contiguous(by_path), contiguous(by_amplitude), contiguous(by_spread)
        _pull(self.offsets_m, self.point_m, self.seen, self.wave.spherical, *by, scratch, gradient)
        return gradient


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
    by_spread = _NO_SPREAD
    if uncertainty_m == 0:
        angles_rad = _TURN * (there.turns - np.rint(there.turns))
        cos, sin = np.cos(angles_rad), np.sin(angles_rad)
        real, imag = dot(amplitudes, cos), dot(amplitudes, sin)
        by_amplitude = 2 * rho * (real * cos + imag * sin) + 2 * (1 - rho) * amplitudes
        by_path = (2 * rho * wave.wavenumber_per_m) * amplitudes * (imag * cos - real * sin)
    else:
        # In order across the line of sight, far pairs come together, and are skipped.
        (east_m, north_m, _), (by_east, by_north) = there.point_m, there.seen[2:4]
        order = np.argsort(by_east * north_m - by_north * east_m, axis=0)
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
    offsets_m = contiguous(positions_m - centre_m[:, None])
    seen = element_paths((positions_m, weights, centre_m), points_m, sigmas_m, wave)
    target, *listeners = (
        _Rays(offsets_m, contiguous(at_m - centre_m), paths, wave)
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
