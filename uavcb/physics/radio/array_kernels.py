"""Numba kernels behind :mod:`uavcb.physics.radio.array_factor`.

Lengths are in wavelengths, from the array's centre. An array is first copied into ``scratch``,
whose last axis is the element, padded by a set of SIMD lanes.
"""

import math

import numpy as np

from uavcb.numerics.arrays import Floats
from uavcb.numerics.compiling import helper, inline, kernel
from uavcb.numerics.elementary import cos_turns, sin_turns
from uavcb.numerics.simd import LANES as LANES
from uavcb.numerics.simd import WIDTH, Lanes, lane_sum, load, splat, sqrt, store
from uavcb.physics.radio import pair_kernels

Vector = tuple[Lanes, Lanes, Lanes]


def scratch_for(elements: int) -> Floats:
    """The array (x, y, z, I and the delay), the array as seen from a point, and two spares."""
    return np.zeros((4, 8, elements + elements // 2 + 2 * LANES))


@inline
def _ray(offset: Vector, point: Vector, far: Lanes, spherical: bool) -> tuple[Lanes, Lanes]:
    """l_n(p), less the point's range ``far``; and v_n(p) / I_n."""
    (x, y, z), (px, py, pz) = offset, point
    along = x * px + y * py + z * pz
    if not spherical:
        return along * (-1.0 / far), splat(1.0)
    distance = sqrt((px - x) * (px - x) + (py - y) * (py - y) + (pz - z) * (pz - z))
    # distance - range, without subtracting two large numbers; and one division for both
    inverse = 1.0 / (distance * (distance + far))
    return (x * x + y * y + z * z - 2.0 * along) * distance * inverse, far * (
        distance + far
    ) * inverse


@helper
def _element_paths(
    array: Floats, count: int, point: Vector, spherical: bool, sigma: float, seen: Floats
) -> None:
    """Rows: v_n, the path less the delay, the spread (if ``sigma``), and v_n / I_n.

    The spread is how each phase changes as the point moves by one deviation: k σ a_n (x, y) and
    k σ² H_n (xx, xy, yy), where a_n and H_n are the gradient and Hessian of l_n.
    """
    px, py, pz = point
    far, scale = math.sqrt(px * px + py * py + pz * pz), 2 * math.pi * sigma
    for n in range(0, count, WIDTH):
        x, y, z = load(array, (0, n)), load(array, (1, n)), load(array, (2, n))
        path, spreading = _ray((x, y, z), point, far, spherical)
        store(seen, (0, n), spreading * load(array, (3, n)))
        store(seen, (1, n), path - load(array, (4, n)))
        store(seen, (7, n), spreading)
        if not sigma:
            continue
        near = spreading * (1 / far)
        if spherical:
            x, y, bend = (px - x) * near, (py - y) * near, scale * sigma * near
        else:
            x, y, bend = (
                (x + path * (px / far)) * -near,
                (y + path * (py / far)) * -near,
                splat(0.0),
            )
        for row, derivative in enumerate(
            (scale * x, scale * y, bend * (1.0 - x * x), -bend * x * y, bend * (1.0 - y * y))
        ):
            store(seen, (2 + row, n), derivative)


@inline
def _mean_power(in_phase: Lanes, apart: Lanes, coherence: float) -> Lanes:
    """ρ times the power without errors, plus (1 - ρ) Σ v_n²."""
    return coherence * in_phase + (1 - coherence) * apart


@helper
def _power_toward(seen: Floats, count: int, sigma: float, coherence: float) -> Lanes:
    """An exact point costs N terms, and an uncertain one N²."""
    re = im = apart = splat(0.0)
    for n in range(0, count, WIDTH):
        size, turns = load(seen, (0, n)), load(seen, (1, n))
        re, im, apart = (
            re + size * cos_turns(turns),
            im + size * sin_turns(turns),
            apart + size * size,
        )
    if sigma:
        return lane_sum(apart) + coherence * pair_kernels.mean_cross_power(seen, count)
    return _mean_power(
        lane_sum(re) * lane_sum(re) + lane_sum(im) * lane_sum(im), lane_sum(apart), coherence
    )


@helper
def _radiated_power(
    array: Floats, count: int, coherence: float, spare: Floats, ring: Floats
) -> Lanes:
    """Σ I_n² + ρ Σ I_m I_n cos(k (l_m - l_n)) sinc(k |r_m - r_n|): Eq. 4's integral over 4π."""
    units = splat(0.0)
    for n in range(0, count, WIDTH):
        weight, delay = load(array, (3, n)), load(array, (4, n))
        for axis in range(3):
            store(spare, (axis, n), load(array, (axis, n)))
        store(spare, (3, n), weight * cos_turns(delay))
        store(spare, (4, n), weight * sin_turns(delay))
        units += weight * weight
    return lane_sum(units) + coherence * pair_kernels.mutual_power(spare, count, ring)


@helper
def _gather(
    at_m: Floats, weights: Floats, centres_m: Floats, column: int, per_m: float, array: Floats
) -> None:
    for n in range(len(weights)):
        for axis in range(3):
            array[axis, n] = (at_m[axis, n, column] - centres_m[axis, column]) * per_m
        array[3, n], array[4, n] = weights[n, column], 0.0


@inline
def _point(points_m: Floats, point: int, centres_m: Floats, column: int, per_m: float) -> Vector:
    return (
        (points_m[point, 0, column] - centres_m[0, column]) * per_m,
        (points_m[point, 1, column] - centres_m[1, column]) * per_m,
        (points_m[point, 2, column] - centres_m[2, column]) * per_m,
    )


@kernel
def powers(
    at_m: Floats,
    weights: Floats,
    centres_m: Floats,
    points_m: Floats,
    sigmas_m: Floats,
    delays: Floats,
    wave: tuple[float, bool, float],
    scratch: Floats,
    out: Floats,
    paths: Floats,
    first: int,
    last: int,
) -> None:
    """The total and the power toward each point, into ``(1 + point, batch)``.

    With no ``delays`` the beam is steered at the first point. Given space in ``paths``,
    ``(point, 8, element, batch)``, that is filled instead.
    """
    wavelength_m, spherical, coherence = wave
    array, seen, count, per_m = scratch[0], scratch[1], len(weights), 1 / wavelength_m
    for column in range(first, last):
        _gather(at_m, weights, centres_m, column, per_m, array)
        for n in range(len(delays)):
            array[4, n] = delays[n, column]
        for point in range(len(points_m)):
            sigma = sigmas_m[point] * per_m
            _element_paths(
                array,
                count,
                _point(points_m, point, centres_m, column, per_m),
                spherical,
                sigma,
                seen,
            )
            for row in range(8 if len(paths) else 0):
                for n in range(count):
                    paths[point, row, n, column] = seen[row, n]
            for n in range(0 if point or len(delays) else count):
                array[4, n], seen[1, n] = seen[1, n], 0.0
            if not len(paths):
                out[1 + point, column] = _power_toward(seen, count, sigma, coherence)
        if not len(paths):
            out[0, column] = _radiated_power(array, count, coherence, scratch[2], scratch[3])


@kernel
def pattern_cut(
    array: Floats,
    points: Floats,
    spherical: bool,
    coherence: float,
    out: Floats,
    first: int,
    last: int,
) -> None:
    """One array's power toward ``(3, point)``, into ``(1, point)``. The lanes run over points."""
    for t in range(first, last, WIDTH):
        px, py, pz = point = load(points, (0, t)), load(points, (1, t)), load(points, (2, t))
        far = sqrt(px * px + py * py + pz * pz)
        re = im = apart = splat(0.0)
        for n in range(array.shape[1]):
            path, spreading = _ray((array[0, n], array[1, n], array[2, n]), point, far, spherical)
            size, turns = spreading * array[3, n], path - array[4, n]
            re, im, apart = (
                re + size * cos_turns(turns),
                im + size * sin_turns(turns),
                apart + size * size,
            )
        store(out, (0, t), _mean_power(re * re + im * im, apart, coherence))
