"""Regularised nulling, in kernels. With q from ``steering``, and G the channels to places to avoid:

    Λ = 1;  four times:  w = (diag Λ + μ GᴴG)⁻¹ q,  Λ ← max(Λ |w|, 0.001);  then w ← w / max|w|

G belongs to the formation, so all its beams share it. The system is solved with a row for each
element, or by Woodbury's identity with one for each place:

    w = Λ⁻¹ (q - Gᴴ y),  where  (1/μ + G Λ⁻¹ Gᴴ) y = G Λ⁻¹ q
"""

import itertools
import math
import threading
from functools import lru_cache
from typing import Any, NamedTuple, cast

import numpy as np

from uavcb.numerics.arrays import Floats, Ints
from uavcb.numerics.compiling import helper, kernel
from uavcb.numerics.lane_algebra import TILE, add_gram, gather, get, inner, put, solve, zero_like
from uavcb.numerics.simd import (
    Lanes,
    aligned_scratch,
    load,
    maximum,
    sqrt,
    store,
    where_positive,
)
from uavcb.physics.radio.antennas import Medium, Pattern
from uavcb.physics.radio.steering import matched
from uavcb.physics.radio.two_ray import element_responses, point_of

_ROUNDS = 4
_LEAST_LOAD = 1e-3
_TINY = 1e-36
_LEAST_ROOM = 2**15
# The rows of ``Scratch.vectors``. Numba would compile a helper anew for each plain integer.
_Q, _W, _LOAD, _RIDGE, _Y = _ROWS = cast(list[int], list(np.arange(5)))
_ZERO = _ROWS[0]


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


@lru_cache(maxsize=8)
def _room(entries: int, kind: np.dtype[Any], thread: int) -> Floats:
    """It is kept, as fresh memory costs a fault for each page, which can outlast a kernel."""
    return aligned_scratch(entries, 2, dtype=kind)


class Scratch(NamedTuple):
    """A kernel's scratch space.

    ``g`` is conj(G)ᵀ, and ``rows`` is G Λ^-½ over conj(q) Λ^-½,
    for a tile of the elements.
    """

    vectors: Floats
    mixed: Floats
    g: Floats
    rows: Floats
    system: Floats
    factor: Floats
    at_m: Floats
    weights: Floats
    spare: Floats
    by_places: bool

    @classmethod
    def of(cls, elements: int, null_points: NullPoints, beams: int) -> "Scratch":
        places, kind = len(null_points.widths), null_points.points_m.dtype
        direct = elements**2 * (places / 2 / beams + _ROUNDS * elements / 6)
        by_places = (
            _ROUNDS * places * (places * (elements / 2 + places / 6) + 3 * elements) < direct
        )
        size = places if by_places else elements
        shapes = [(len(_ROWS), max(elements, places)), (places, elements), (elements, places)]
        shapes += [((places + 1) * by_places, min(elements, TILE) | 1), *[(size + 1, size)] * 2]
        ends = list(itertools.accumulate(rows * columns for rows, columns in shapes))
        used = ends[-1] + 2 * elements + 2
        whole = _room(
            max(2 ** math.ceil(math.log2(used)), _LEAST_ROOM), kind, threading.get_ident()
        )
        parts = (
            whole[end - rows * columns : end].reshape(rows, columns, *whole.shape[1:])
            for end, (rows, columns) in zip(ends, shapes, strict=True)
        )
        own = whole[ends[-1] : used].reshape(-1, whole.shape[2])
        at_m, weights = own[:-4].reshape(4, elements, -1)[:3], own[3 * elements : -4][None]
        return cls._make([*parts, at_m, weights, own[-4:], by_places])


@helper
def _mix(null_points: NullPoints, g: Floats) -> None:
    """In place, as each row needs only those after it."""
    by = null_points.mixing
    for p in range(len(null_points.widths)):
        for n in range(g.shape[1]):
            rr = ii = ir = ri = zero_like(g)
            for k in range(null_points.widths[p]):
                re, im = get(g, p + k, n)
                rr, ii = rr + re * by[p, k, 0], ii + im * by[p, k, 1]
                ir, ri = ir + im * by[p, k, 0], ri + re * by[p, k, 1]
            put(g, p, n, rr - ii, ir + ri)


@helper
def _weigh(ends: Ints, mixed: Floats, weights: Floats, g: Floats) -> Lanes:
    """G with the weights, each eavesdropper's rows at a mean power of 1 for each that sends.

    Returns how many do.
    """
    used = zero_like(g)
    for n in range(len(g)):
        used += where_positive(load(weights, (0, n, 0)), 1.0)
    for zone in range(len(ends)):
        start, total = ends[zone - 1] if zone else 0, zero_like(g) + _TINY
        for p in range(start, ends[zone]):
            for n in range(len(g)):
                (re, im), level = get(mixed, p, n), load(weights, (0, n, 0))
                total += level * level * (re * re + im * im)
        scale = sqrt(used) / sqrt(total)
        for n in range(len(g)):
            level = scale * load(weights, (0, n, 0))
            for p in range(start, ends[zone]):
                re, im = get(mixed, p, n)
                put(g, n, p, level * re, -level * im)
    return used


@helper
def _round_by_elements(scratch: Scratch, nulling: float) -> None:
    v, elements = scratch.vectors, len(scratch.g)
    for n in range(elements):
        re, im = get(v, _Q, n)
        put(scratch.system, elements, n, re * (1 / nulling), im * (-1 / nulling))
        store(v, (_RIDGE, n, 0, 0), load(v, (_LOAD, n, 0, 0)) * (1 / nulling))
    solve(scratch.system, scratch.factor, v, _RIDGE, _W)


@helper
def _round_by_places(scratch: Scratch, nulling: float) -> None:
    v, g, rows, places = scratch.vectors, scratch.g, scratch.rows, scratch.g.shape[1]
    for first in range(0, len(g), TILE):
        count = min(TILE, len(g) - first)
        for n in range(count):
            root = 1.0 / sqrt(load(v, (_LOAD, first + n, 0, 0)))
            for p in range(places):
                re, im = get(g, first + n, p)
                put(rows, p, n, re * root, -im * root)
            re, im = get(v, _Q, first + n)
            put(rows, places, n, re * root, -im * root)
        add_gram(rows, _ZERO, count, scratch.system, first > 0)
    for p in range(places):
        store(v, (_RIDGE, p, 0, 0), zero_like(v) + 1 / nulling)
    solve(scratch.system, scratch.factor, v, _RIDGE, _Y)
    for p in range(places):
        store(v, (_Y, p, 1, 0), -load(v, (_Y, p, 1, 0)))
    for n in range(len(g)):
        (re, im), (less_re, less_im) = get(v, _Q, n), inner(g, n, v, _Y, _ZERO, places)
        inverse = 1.0 / load(v, (_LOAD, n, 0, 0))
        put(v, _W, n, (re - less_re) * inverse, (im - less_im) * inverse)


@helper
def _null(scratch: Scratch, nulling: float) -> Lanes:
    """w from q and G, and its peak."""
    v, elements = scratch.vectors, len(scratch.g)
    peak = zero = zero_like(v)
    for n in range(elements):
        store(v, (_LOAD, n, 0, 0), zero + 1.0)
    for _ in range(_ROUNDS):
        if scratch.by_places:
            _round_by_places(scratch, nulling)
        else:
            _round_by_elements(scratch, nulling)
        peak = zero + _TINY
        for n in range(elements):
            re, im = get(v, _W, n)
            size = sqrt(re * re + im * im)
            peak = maximum(peak, size)
            store(v, (_LOAD, n, 0, 0), maximum(load(v, (_LOAD, n, 0, 0)) * size, _LEAST_LOAD))
    return peak


@kernel
def null(
    pattern: Pattern,
    medium: Medium,
    believed_m: Floats,
    channels: Floats,
    weights: Floats,
    null_points: NullPoints,
    nullings: Floats,
    scratch: Scratch,
    out: Floats,
    start: int,
    stop: int,
) -> None:
    """w into ``(beam, element, 2, trial)``, in doubles or in singles.

    Args:
        channels: h at weight 1, the same.
        weights: I, ``(element, trial)``.
        nullings: μ, ``(beam,)``.
    """
    v, mixed = scratch.vectors, scratch.mixed
    for first in range(start, stop, v.shape[3]):
        if not (null_points.steady and first > start):
            gather(believed_m, first, scratch.at_m)
            for p in range(len(mixed)):
                point = point_of(null_points.points_m, p, first)
                element_responses(pattern, medium, scratch.at_m, point, mixed, p, scratch.spare)
            for p in range(len(null_points.amplitudes)):
                for n in range(len(weights)):
                    (re, im), left = get(mixed, p, n), null_points.amplitudes[p, n]
                    put(mixed, p, n, re * left, im * left)
            _mix(null_points, mixed)
        for n in range(len(weights)):
            store(scratch.weights, (0, n, 0), load(weights, (n, first)))
        used = _weigh(null_points.ends, mixed, scratch.weights, scratch.g)
        for p in range(0, 0 if scratch.by_places else len(mixed), TILE):
            add_gram(scratch.g, p, min(p + TILE, len(mixed)), scratch.system, p > 0)
        for beam in range(len(channels)):
            total = zero_like(v)
            for n in range(len(weights)):
                total += matched(channels, beam, weights, n, first)[2]
            scale = where_positive(total, used / total)
            for n in range(len(weights)):
                re, im, _ = matched(channels, beam, weights, n, first)
                put(v, _Q, n, re * scale, im * scale)
            scale = 1.0 / _null(scratch, nullings[beam])
            for n in range(len(weights)):
                re, im = get(v, _W, n)
                store(out, (beam, n, 0, first), re * scale)
                store(out, (beam, n, 1, first), im * scale)
