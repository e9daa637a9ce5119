"""Two-ray propagation: each element's field at a point, direct and reflected by the ground.

An element at r reaches p, at distance d and level distance D, over ground at height z0, by

    a = F(direct) exp(-jkd) / d + Γ F(down) exp(-jkd') / d'
    H = |p_z + r_z - 2 z0|,  d' = √(D² + H²),  s = H / d'
    Γ = (ε s - √(ε - 1 + s²)) / (ε s + √(ε - 1 + s²))

The last axis of every array is the trial, in whole sets of ``LANES``. A point is x, y, z and z0.
Complex numbers are pairs, and an array has their parts on its last axis but one.

Singles could not hold a long path to a small part of a wavelength. With them the origin must be
in the array, and a's phase leaves out the direct path from there.
"""

import math
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from uavcb.numerics.arrays import Floats
from uavcb.numerics.compiling import helper, inline, kernel
from uavcb.numerics.lane_algebra import gather
from uavcb.numerics.simd import (
    LANES,
    WIDTH,
    Lanes,
    aligned_scratch,
    is_single,
    load,
    maximum,
    rint,
    splat,
    splat_like,
    sqrt,
    store,
)
from uavcb.physics.radio.antennas import POOL_SIZE, POOL_STEP, Fading, Medium, Pattern

_SIN = tuple((-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(8))
_COS = tuple((-1) ** n * math.pi ** (2 * n) / math.factorial(2 * n) for n in range(8))
_DIPOLE = tuple(np.cumsum([c / 4**n for n, c in enumerate(_COS)]).tolist())
"""cos(πs/2) / (1 - s²) as a series in s²."""
_NEAREST_M2 = 1e-12
_FIRST = cast(int, np.intp(0))
"""For a plain 0, Numba would compile :func:`element_responses` a second time."""


class Scratch(NamedTuple):
    """Room for one set of lanes: of the responses, the positions, the excitations and a ray."""

    a: Floats
    at_m: Floats
    excitations: Floats
    spare: Floats

    @classmethod
    @lru_cache(maxsize=64)
    def of(cls, elements: int, thread: int) -> "Scratch":
        """Each thread keeps its own."""
        shapes = (1, elements, 2), (3, elements), (elements, 5), (3,)
        return cls._make(aligned_scratch(*shape) for shape in shapes)


@inline
def _series(x: Lanes, c: tuple[float, ...]) -> Lanes:
    square, high = x * x, c[4] + x * c[5]
    if not is_single(x):
        high += square * (c[6] + x * c[7])
    return (c[0] + x * c[1]) + square * ((c[2] + x * c[3]) + square * high)


@inline
def _phasor(turns: Lanes) -> tuple[Lanes, Lanes]:
    """exp(-2πj turns), from the half angle, to 1e-10."""
    part = turns - rint(turns)
    sin, cos = part * _series(part * part, _SIN), _series(part * part, _COS)
    return cos * cos - sin * sin, -2.0 * sin * cos


@inline
def _cut_db(losses_db: Floats, turns: float) -> float:
    place = (turns - np.floor(turns)) * len(losses_db)
    below = int(place) if place < len(losses_db) else 0  # which NaN is not
    above = below + 1 if below + 1 < len(losses_db) else 0
    return float(losses_db[below] + (place % 1) * (losses_db[above] - losses_db[below]))


@helper
def _from_cuts(pattern: Pattern, rays_m: Floats) -> None:
    """Replace the first row of ``(3, lane)`` with F / peak.

    The loss is the horizontal cut's, and the vertical cut's front and back blended by the azimuth.
    """
    level, upright = pattern.horizontal_db, pattern.vertical_db
    turn_rad = 2 * math.pi * pattern.bearing_turns
    cos_turn, sin_turn = math.cos(turn_rad), math.sin(turn_rad)
    cos_tilt, sin_tilt = math.cos(pattern.tilt_rad), math.sin(pattern.tilt_rad)
    for t in range(rays_m.shape[1]):
        east, north, up = rays_m[0, t], rays_m[1, t], rays_m[2, t]
        right, ahead = east * cos_turn - north * sin_turn, east * sin_turn + north * cos_turn
        ahead, up = ahead * cos_tilt - up * sin_tilt, ahead * sin_tilt + up * cos_tilt
        turns = math.atan2(right, ahead) / (2 * math.pi)
        down = math.atan2(-up, math.sqrt(right * right + ahead * ahead)) / (2 * math.pi)
        back = 2 * abs(turns - np.rint(turns))
        loss_db = _cut_db(level, turns) + (1 - back) * (_cut_db(upright, down) - level[0])
        loss_db += back * (_cut_db(upright, 0.5 - down) - _cut_db(level, 0.5))
        rays_m[0, t] = math.exp(loss_db * -(math.log(10) / 20)) if loss_db > 0 else 1.0


@inline
def _amplitude(
    pattern: Pattern, ray: tuple[Lanes, Lanes, Lanes], level_m: Lanes, near: Lanes, spare: Floats
) -> Lanes:
    """F along a ray, whose length is 1 / ``near``."""
    if pattern.dipole:
        sin_up = ray[2] * near
        return pattern.peak * level_m * near * _series(sin_up * sin_up, _DIPOLE)
    if not len(pattern.horizontal_db):
        return splat_like(near, pattern.peak)
    for axis in range(3):
        store(spare, (axis, 0), ray[axis])
    _from_cuts(pattern, spare)
    return pattern.peak * load(spare, (0, 0))


@kernel
def amplitudes(pattern: Pattern, rays_m: Floats, out: Floats, spare: Floats) -> None:
    """F along rays ``(3, ray)``, into ``(1, ray)``. ``spare`` is ``(3, lane)``."""
    for t in range(0, rays_m.shape[1], WIDTH):
        ray = load(rays_m, (0, t)), load(rays_m, (1, t)), load(rays_m, (2, t))
        level_m2 = ray[0] * ray[0] + ray[1] * ray[1]
        near = 1.0 / sqrt(level_m2 + ray[2] * ray[2] + _NEAREST_M2)
        store(out, (0, t), _amplitude(pattern, ray, sqrt(level_m2), near, spare))


@inline
def _phase_path_m(
    path_m: Lanes, origin_m: Lanes, up: Lanes, own_up: Lanes, nearer_m2: Lanes
) -> Lanes:
    """A path; in singles, less the origin's, whose squared level distance is ``nearer_m2`` more."""
    if is_single(path_m):
        return ((up - own_up) * (up + own_up) - nearer_m2) / (path_m + origin_m)
    return path_m


@helper
def element_responses(
    pattern: Pattern,
    medium: Medium,
    at_m: Floats,
    point: tuple[Lanes, Lanes, Lanes, Lanes],
    out: Floats,
    row: int,
    spare: Floats,
) -> None:
    """a from ``(3, element, lane)`` into ``out[row]``, which is ``(element, 2, lane)``."""
    per_m, eps_re, eps_im = 1 / medium.wavelength_m, medium.eps_re, medium.eps_im
    origin_m = sqrt(point[0] * point[0] + point[1] * point[1] + point[2] * point[2])
    for n in range(at_m.shape[1]):
        x_m, y_m = load(at_m, (0, n, 0)), load(at_m, (1, n, 0))
        east, north = point[0] - x_m, point[1] - y_m
        level_m2, height_m = east * east + north * north, load(at_m, (2, n, 0))
        nearer_m2 = x_m * (east + point[0]) + y_m * (north + point[1])
        level_m, up = sqrt(level_m2) if pattern.dipole else level_m2, point[2] - height_m
        path_m = sqrt(level_m2 + up * up + _NEAREST_M2)
        near = 1.0 / path_m
        size = near * _amplitude(pattern, (east, north, up), level_m, near, spare)
        re, im = _phasor(_phase_path_m(path_m, origin_m, up, point[2], nearer_m2) * per_m)
        a_re, a_im = size * re, size * im
        if medium.reflects:
            up = abs(point[2] + height_m - 2.0 * point[3])
            path_m = sqrt(level_m2 + up * up + _NEAREST_M2)
            near = 1.0 / path_m
            s = up * near
            inner = s * s + (eps_re - 1)
            # Both sides of Γ times twice the root's real part, which saves a division.
            root = sqrt(inner * inner + eps_im * eps_im) + inner
            wave = sqrt(2.0 * root) * s
            top_re, top_im = eps_re * wave - root, eps_im * wave - eps_im
            low_re, low_im = eps_re * wave + root, eps_im * wave + eps_im
            size = near * _amplitude(pattern, (east, north, -up), level_m, near, spare)
            size /= low_re * low_re + low_im * low_im + 1e-36
            g_re, g_im = top_re * low_re + top_im * low_im, top_im * low_re - top_re * low_im
            re, im = _phasor(_phase_path_m(path_m, origin_m, up, point[2], nearer_m2) * per_m)
            a_re += size * (g_re * re - g_im * im)
            a_im += size * (g_re * im + g_im * re)
        store(out, (row, n, 0, 0), a_re)
        store(out, (row, n, 1, 0), a_im)


@helper
def _fade(fading: Fading, point: int, first: int, a: Floats, spare: Floats) -> None:
    """Apply the terrain's factors to ``a``, which is ``(1, element, 2, lane)``."""
    sites, last = fading.sites[point], fading.sites.shape[1] - 1
    for lane in range(WIDTH):
        site = sites[min(first + lane, last)]
        spare[1, lane], spare[2, lane] = fading.scatter[site, 0], fading.scatter[site, 1]
    for n in range(a.shape[1]):
        for lane in range(WIDTH):
            spare[0, lane] = fading.amplitudes[sites[min(first + lane, last)], n]
        at = fading.start + first + 2 * POOL_STEP * (point * fading.stride + n)
        z_re, z_im = (
            load(fading.normals, (at % POOL_SIZE,)),
            load(fading.normals, ((at + POOL_STEP) % POOL_SIZE,)),
        )
        size, scattered = load(spare, (0, 0)), load(spare, (2, 0))
        by_re, by_im = size * (load(spare, (1, 0)) + scattered * z_re), size * scattered * z_im
        re, im = load(a, (0, n, 0, 0)), load(a, (0, n, 1, 0))
        store(a, (0, n, 0, 0), re * by_re - im * by_im)
        store(a, (0, n, 1, 0), re * by_im + im * by_re)


@inline
def point_of(points_m: Floats, point: int, first: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """From ``(4, point, trial)``, where one set of lanes may serve all trials."""
    t = first if points_m.shape[2] > LANES else first % LANES
    east, north = load(points_m, (0, point, t)), load(points_m, (1, point, t))
    return east, north, load(points_m, (2, point, t)), load(points_m, (3, point, t))


@kernel
def responses(
    pattern: Pattern,
    medium: Medium,
    at_m: Floats,
    points_m: Floats,
    fading: Fading,
    out: Floats,
    scratch: Scratch,
    start: int,
    stop: int,
) -> None:
    """a into ``(point, element, 2, trial)``."""
    a, own_m, _, spare = scratch
    for first in range(start, stop, WIDTH):
        gather(at_m, first, own_m)
        for point in range(points_m.shape[1]):
            element_responses(
                pattern, medium, own_m, point_of(points_m, point, first), a, _FIRST, spare
            )
            if len(fading.sites):
                _fade(fading, point, first, a, spare)
            for n in range(at_m.shape[1]):
                for part in range(2):
                    store(out, (point, n, part, first), load(a, (0, n, part, 0)))


@kernel
def powers(
    pattern: Pattern,
    medium: Medium,
    at_m: Floats,
    excitations: Floats,
    points_m: Floats,
    fading: Fading,
    out: Floats,
    scratch: Scratch,
    start: int,
    stop: int,
) -> None:
    """signal = |Σ a_n x_n|² and jam = Σ |a_n|² I_n² - |Σ a_n y_n|², into ``(2, point, trial)``.

    ``excitations`` is ``(element, 5, trial)``: the parts of x and of y, and I².
    """
    a, own_m, own, spare = scratch
    for first in range(start, stop, WIDTH):
        gather(at_m, first, own_m)
        gather(excitations, first, own)
        for point in range(points_m.shape[1]):
            element_responses(
                pattern, medium, own_m, point_of(points_m, point, first), a, _FIRST, spare
            )
            if len(fading.sites):
                _fade(fading, point, first, a, spare)
            x_re = x_im = y_re = y_im = total = splat(0.0)
            for n in range(at_m.shape[1]):
                re, im = load(a, (0, n, 0, 0)), load(a, (0, n, 1, 0))
                by_re, by_im = load(own, (n, 0, 0)), load(own, (n, 1, 0))
                x_re, x_im = x_re + re * by_re - im * by_im, x_im + re * by_im + im * by_re
                by_re, by_im = load(own, (n, 2, 0)), load(own, (n, 3, 0))
                y_re, y_im = y_re + re * by_re - im * by_im, y_im + re * by_im + im * by_re
                total += (re * re + im * im) * load(own, (n, 4, 0))
            store(out, (0, point, first), x_re * x_re + x_im * x_im)
            store(out, (1, point, first), maximum(total - y_re * y_re - y_im * y_im, 0.0))
