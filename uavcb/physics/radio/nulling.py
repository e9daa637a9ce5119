"""Transmit beamforming: steering, regularised nulling, and the artificial noise's projection.

With h what it knows of the target's channel, and G its channels to places to avoid:

    q = conj(h) / mean|h|;  without nulling, w = q / |q|
    Λ = 1;  four times:  w = (diag Λ + μ GᴴG)⁻¹ q,  Λ ← max(Λ |w|, 0.001);  then w ← w / max|w|

An element with h = 0 is left out. Arrays are laid out as in ``two_ray``, and a
matrix for one set of lanes is ``(row, column, 2, lane)``.
"""

import itertools
from typing import NamedTuple, cast

import numpy as np

from uavcb.numerics.arrays import Floats, Ints
from uavcb.numerics.compiling import helper, inline, kernel
from uavcb.numerics.simd import (
    WIDTH,
    Lanes,
    aligned_scratch,
    load,
    maximum,
    splat,
    sqrt,
    store,
    where_positive,
)
from uavcb.physics.radio.antennas import Medium, Pattern
from uavcb.physics.radio.two_ray import element_responses, point_of

_ROUNDS = 4
_LEAST_LOAD = 1e-3
_TINY = 1e-300
# The rows of ``Scratch.vectors``. Numba would compile a helper anew for each plain integer.
_ROWS = cast(list[int], list(np.arange(7)))
_Q = _ROWS[0]
_W = _ROWS[1]
_LEVEL = _ROWS[2]
_LOAD = _ROWS[3]
_RIDGE = _ROWS[4]
_INVERSE = _ROWS[5]
_Y = _ROWS[6]


class NullPoints(NamedTuple):
    """Places to avoid. Each eavesdropper's rows of G are its ``mixing`` times their channels.

    Attributes:
        points_m: ``(4, place, lane)``
        mixing: ``(place, offset, 2)``: upper triangular, each row from its diagonal on.
        widths: How many offsets each row has.
        ends: Where each eavesdropper's places end.
        steady: Whether the array believes itself in the same place in every trial.
        amplitudes: ``(place, element)``: what terrain leaves of each channel; empty on flat ground.
    """

    points_m: Floats
    mixing: Floats
    widths: Ints
    ends: Ints
    steady: bool
    amplitudes: Floats


class Scratch(NamedTuple):
    """A kernel's scratch space."""

    vectors: Floats
    mixed: Floats
    g: Floats
    rows: Floats
    system: Floats
    factor: Floats
    spare: Floats
    by_places: bool
    """Whether the system has a row for each place, by Woodbury's identity, or for each element."""

    @classmethod
    def of(cls, elements: int, places: int) -> "Scratch":
        direct = elements**2 * (places / 2 + _ROUNDS * elements / 6)
        by_places = (
            _ROUNDS * places * (places * (elements / 2 + places / 6) + 3 * elements) < direct
        )
        size, tall = places if by_places else elements, (places + 1, elements)
        shapes = [(7, max(elements, places)), tall, tall, tall if by_places else (elements, places)]
        shapes += [(size + 1, size)] * 2
        ends = list(itertools.accumulate(rows * columns for rows, columns in shapes))
        whole = aligned_scratch(ends[-1], 2)
        vectors, mixed, g, rows, system, factor = (
            whole[end - rows * columns : end].reshape(rows, columns, 2, WIDTH)
            for end, (rows, columns) in zip(ends, shapes, strict=True)
        )
        return cls(vectors, mixed, g, rows, system, factor, aligned_scratch(3), by_places)


@inline
def _get(a: Floats, i: int, j: int) -> tuple[Lanes, Lanes]:
    return load(a, (i, j, 0, 0)), load(a, (i, j, 1, 0))


@inline
def _put(a: Floats, i: int, j: int, re: Lanes, im: Lanes) -> None:
    store(a, (i, j, 0, 0), re)
    store(a, (i, j, 1, 0), im)


@inline
def _inner(a: Floats, i: int, j: int, count: int) -> tuple[Lanes, Lanes]:
    """Σ a[i, k] conj(a[j, k]) over the first ``count`` columns, in four sums that do not wait."""
    rr = ii = ir = ri = splat(0.0)
    for k in range(count):
        (a_re, a_im), (b_re, b_im) = _get(a, i, k), _get(a, j, k)
        rr, ii, ir, ri = rr + a_re * b_re, ii + a_im * b_im, ir + a_im * b_re, ri + a_re * b_im
    return rr + ii, ir - ri


@helper
def _gram(rows: Floats, out: Floats) -> None:
    """The lower triangle of rows × rowsᴴ, as far as ``out`` has columns."""
    for i in range(len(rows)):
        for j in range(min(i + 1, out.shape[1])):
            re, im = _inner(rows, i, j, rows.shape[1])
            _put(out, i, j, re, im)


@helper
def _solve(system: Floats, factor: Floats, v: Floats) -> None:
    """y = (A + diag ridge)⁻¹ b, by Cholesky. ``system`` is A's lower triangle over conj(b).

    Factoring that last row with the others does the forward substitution.
    """
    size = system.shape[1]
    for j in range(size):
        rest = maximum(load(system, (j, j, 0, 0)) - _inner(factor, j, j, j)[0], 0.0)
        inverse = 1.0 / sqrt(rest + load(v, (_RIDGE, j, 0, 0)))
        store(v, (_INVERSE, j, 0, 0), inverse)
        for i in range(j + 1, size + 1):
            (re, im), (known_re, known_im) = _get(system, i, j), _inner(factor, i, j, j)
            _put(factor, i, j, (re - known_re) * inverse, (im - known_im) * inverse)
    for j in range(size - 1, -1, -1):
        re, im = _get(factor, size, j)
        im, inverse = -im, load(v, (_INVERSE, j, 0, 0))
        for i in range(size - 1, j, -1):
            (l_re, l_im), (y_re, y_im) = _get(factor, i, j), _get(v, _Y, i)
            re, im = re - (l_re * y_re + l_im * y_im), im - (l_re * y_im - l_im * y_re)
        _put(v, _Y, j, re * inverse, im * inverse)


@helper
def _mix(null_points: NullPoints, g: Floats) -> None:
    """In place, as each row needs only those after it."""
    for p in range(len(null_points.widths)):
        for n in range(g.shape[1]):
            rr = ii = ir = ri = splat(0.0)
            for k in range(null_points.widths[p]):
                (re, im), by = _get(g, p + k, n), null_points.mixing
                rr, ii = rr + re * by[p, k, 0], ii + im * by[p, k, 1]
                ir, ri = ir + im * by[p, k, 0], ri + re * by[p, k, 1]
            _put(g, p, n, rr - ii, ir + ri)


@helper
def _weigh(ends: Ints, mixed: Floats, v: Floats, used: Lanes, g: Floats) -> None:
    """G with the weights, each eavesdropper's rows at a mean power of 1 an element."""
    for zone in range(len(ends)):
        start, total = ends[zone - 1] if zone else 0, splat(_TINY)
        for p in range(start, ends[zone]):
            for n in range(g.shape[1]):
                (re, im), level = _get(mixed, p, n), load(v, (_LEVEL, n, 0, 0))
                total += level * level * (re * re + im * im)
        scale = sqrt(used / total)
        for p in range(start, ends[zone]):
            for n in range(g.shape[1]):
                (re, im), level = _get(mixed, p, n), scale * load(v, (_LEVEL, n, 0, 0))
                _put(g, p, n, level * re, level * im)


@helper
def _round_by_elements(scratch: Scratch, nulling: float) -> None:
    v, elements = scratch.vectors, scratch.g.shape[1]
    for n in range(elements):
        store(v, (_RIDGE, n, 0, 0), load(v, (_LOAD, n, 0, 0)) * (1 / nulling))
    _solve(scratch.system, scratch.factor, v)
    for n in range(elements):
        re, im = _get(v, _Y, n)
        _put(v, _W, n, re * (1 / nulling), im * (1 / nulling))


@helper
def _round_by_places(scratch: Scratch, nulling: float) -> None:
    """w = Λ⁻¹ (q - Gᴴ y), where (1/μ + G Λ⁻¹ Gᴴ) y = G Λ⁻¹ q."""
    v, g, rows, places = scratch.vectors, scratch.g, scratch.rows, len(scratch.g) - 1
    for n in range(g.shape[1]):
        root = 1.0 / sqrt(load(v, (_LOAD, n, 0, 0)))
        store(v, (_LOAD, n, 1, 0), root)
        for p in range(places + 1):
            re, im = _get(g, p, n)
            _put(rows, p, n, re * root, im * root)
    for p in range(places):
        store(v, (_RIDGE, p, 0, 0), splat(1 / nulling))
    _gram(rows, scratch.system)
    _solve(scratch.system, scratch.factor, v)
    for n in range(g.shape[1]):
        (re, im), root = _get(rows, places, n), load(v, (_LOAD, n, 1, 0))
        im = -im
        for p in range(places):
            (g_re, g_im), (y_re, y_im) = _get(rows, p, n), _get(v, _Y, p)
            re, im = re - (g_re * y_re + g_im * y_im), im - (g_re * y_im - g_im * y_re)
        _put(v, _W, n, re * root, im * root)


@helper
def _null(scratch: Scratch, nulling: float) -> None:
    """w, from q and G."""
    v, g, places, elements = scratch.vectors, scratch.g, len(scratch.g) - 1, scratch.g.shape[1]
    for n in range(elements):
        re, im = _get(v, _Q, n)
        store(v, (_LOAD, n, 0, 0), splat(1.0))
        _put(g, places, n, re, -im)
        if not scratch.by_places:
            _put(scratch.system, elements, n, re, -im)
            for p in range(places):
                re, im = _get(g, p, n)
                _put(scratch.rows, n, p, re, -im)
    if not scratch.by_places:
        _gram(scratch.rows, scratch.system)
    peak = splat(_TINY)
    for _ in range(_ROUNDS):
        if scratch.by_places:
            _round_by_places(scratch, nulling)
        else:
            _round_by_elements(scratch, nulling)
        peak = splat(_TINY)
        for n in range(elements):
            re, im = _get(v, _W, n)
            size = sqrt(re * re + im * im)
            peak = maximum(peak, size)
            store(v, (_LOAD, n, 0, 0), maximum(load(v, (_LOAD, n, 0, 0)) * size, _LEAST_LOAD))
    for n in range(elements):
        re, im = _get(v, _W, n)
        _put(v, _W, n, re / peak, im / peak)


@helper
def _matched_filter(channel: Floats, weights: Floats, first: int, v: Floats) -> tuple[Lanes, Lanes]:
    """q, q / |q| and the weights of those that count. Returns their number, and 1 / ‖q‖."""
    total = used = power = splat(0.0)
    for n in range(len(weights)):
        weight = load(weights, (n, first))
        re, im = weight * load(channel, (0, n, 0, first)), weight * load(channel, (0, n, 1, first))
        size = sqrt(re * re + im * im)
        scale = where_positive(size, 1.0 / size)
        _put(v, _Q, n, re, -im)
        _put(v, _W, n, re * scale, -im * scale)
        store(v, (_LEVEL, n, 0, 0), where_positive(size, weight))
        total, used, power = total + size, used + where_positive(size, 1.0), power + size * size
    scale = where_positive(total, used / total)
    for n in range(len(weights)):
        re, im = _get(v, _Q, n)
        _put(v, _Q, n, re * scale, im * scale)
    return used, where_positive(total, 1.0 / (scale * sqrt(power)))


@kernel
def excite(
    pattern: Pattern,
    medium: Medium,
    believed_m: Floats,
    channel: Floats,
    weights: Floats,
    errors: Floats,
    null_points: NullPoints,
    nulling: float,
    scratch: Scratch,
    excitations: Floats,
    sums: Floats,
    start: int,
    stop: int,
) -> None:
    """Fill the ``excitations`` of ``two_ray.powers``: x = I e w, and y = I e q / ‖q‖.

    Args:
        channel: h at weight 1, ``(1, element, 2, trial)``.
        weights: I, ``(element, trial)``.
        errors: e, ``(element, 2, trial)``.
        sums: Gets Σ I|w|, Σ I² and Σ I²|w|², ``(3, trial)``.
    """
    v, places = scratch.vectors, len(scratch.g) - 1
    for first in range(start, stop, WIDTH):
        used, unit = _matched_filter(channel, weights, first, v)
        if places and not (null_points.steady and first > start):
            for p in range(places):
                point = point_of(null_points.points_m, p, first)
                element_responses(
                    pattern, medium, believed_m, first, point, scratch.mixed, p, scratch.spare
                )
            for p in range(len(null_points.amplitudes)):
                for n in range(len(weights)):
                    (re, im), left = _get(scratch.mixed, p, n), null_points.amplitudes[p, n]
                    _put(scratch.mixed, p, n, re * left, im * left)
            _mix(null_points, scratch.mixed)
        if places:
            _weigh(null_points.ends, scratch.mixed, v, used, scratch.g)
            _null(scratch, nulling)
        coherent = units = spent = splat(0.0)
        for n in range(len(weights)):
            level = load(v, (_LEVEL, n, 0, 0))
            e_re, e_im = level * load(errors, (n, 0, first)), level * load(errors, (n, 1, first))
            re, im = _get(v, _Q, n)
            store(excitations, (n, 2, first), unit * (e_re * re - e_im * im))
            store(excitations, (n, 3, first), unit * (e_re * im + e_im * re))
            re, im = _get(v, _W, n)
            store(excitations, (n, 0, first), e_re * re - e_im * im)
            store(excitations, (n, 1, first), e_re * im + e_im * re)
            store(excitations, (n, 4, first), level * level)
            power = level * level * (re * re + im * im)
            coherent, units, spent = coherent + sqrt(power), units + level * level, spent + power
        store(sums, (0, first), coherent)
        store(sums, (1, first), units)
        store(sums, (2, first), spent)
