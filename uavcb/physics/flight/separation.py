"""How near UAVs come to each other, in a formation and along straight flights."""

import numpy as np

from uavcb.numerics.arrays import Floats, Ints, contiguous, dot
from uavcb.numerics.threads import parallel_for
from uavcb.physics.units import TOLERANCE

_LEAST_SWEPT = 96  # UAVs, from which sorting the tracks pays
_LIKELY_PAIRS = 16_384
_LEAST_BATCH = 16
"""The most lanes that any CPU has."""
_NO_ORDER = np.empty((0, 0), dtype=np.intp)
_NO_SPANS = np.empty((0, 0, 0))


def nearest_gap_m(gap_m: Floats, drift_m: Floats) -> tuple[Floats, Floats]:
    """Where a gap that changes linearly from ``gap`` to ``gap + drift`` is shortest.

    Both are ``(3, ...)``. Returns the gap there, and the share of the leg flown by then.
    """
    share = dot(gap_m, drift_m)
    share /= -1e-200 - dot(drift_m, drift_m)
    share = share.clip(0, 1)
    nearest_m = share * drift_m
    nearest_m += gap_m
    return nearest_m, share


def _swept(end_m: Floats, start_m: Floats) -> tuple[Ints, Floats]:
    """Tracks by their low ends on each column's longest axis, with the common move taken out."""
    if end_m.shape[1] < _LEAST_SWEPT:
        return _NO_ORDER, _NO_SPANS
    axes = np.ptp(end_m, axis=1).argmax(axis=0)[None, None]
    ends_m = np.array([np.take_along_axis(m, axes, axis=0)[0] for m in (start_m, end_m)])
    spans_m = np.sort(ends_m - ends_m.mean(axis=1, keepdims=True), axis=0)
    return np.ascontiguousarray(spans_m[0].argsort(axis=0)), contiguous(spans_m)


def _swept_distances(
    end_m: Floats, start_m: Floats | None, within_m: float
) -> tuple[Floats, list[Ints]]:
    from uavcb.physics.flight.separation_kernels import (  # only now, as Numba is slow to import
        scratch_for,
        swept_distances,
    )

    (_, count, batch), end_m = end_m.shape, contiguous(end_m)
    start_m = end_m if start_m is None else contiguous(start_m, end_m.shape)
    given, least_m = (start_m, end_m, *_swept(end_m, start_m), float(within_m)), np.empty(batch)
    parts: dict[int, Ints] = {}

    def work(first: int, last: int, most: int = _LIKELY_PAIRS) -> None:
        found = np.empty((most if within_m else 0, 3), dtype=np.intp)
        hits = swept_distances(*given, scratch_for(count), least_m, found, first, last)
        parts[first] = found[:hits]
        if hits > most:
            work(first, last, hits)

    parallel_for(work, batch, count * count)
    return least_m, [parts[first] for first in sorted(parts)]


def _batch_distances_m(end_m: Floats, start_m: Floats | None) -> Floats | None:
    """The least distances, if the swarms are many and small."""
    (_, count, batch), moving = end_m.shape, start_m is not None
    if count >= _LEAST_SWEPT or batch < _LEAST_BATCH:
        return None
    from uavcb.numerics import simd
    from uavcb.physics.flight import separation_kernels

    least_m, end_m = np.empty(batch), contiguous(end_m)
    given = end_m if start_m is None else contiguous(start_m, end_m.shape), end_m, moving

    def work(first: int, last: int) -> None:
        separation_kernels.batch_distances(
            *given, simd.aligned_scratch(6, count), least_m, first, last
        )

    parallel_for(work, batch, count * count / 4, _LEAST_BATCH)
    return least_m


def least_distance_m(end_m: Floats, start_m: Floats | None = None) -> Floats:
    """The least distance between two UAVs: at ``end_m``, or on the way from ``start_m``.

    Positions are ``(3, uav, batch)``. Returns ``(batch,)``; infinite for a swarm of one.
    """
    least_m = _batch_distances_m(end_m, start_m)
    return _swept_distances(end_m, start_m, 0)[0] if least_m is None else least_m


def near_pairs(end_m: Floats, start_m: Floats | None, within_m: float) -> Ints:
    """``(3, pair)``: the column and the two UAVs of each pair that comes nearer than this."""
    columns, least_m = np.arange(end_m.shape[2]), _batch_distances_m(end_m, start_m)
    if least_m is not None:
        columns = np.flatnonzero(least_m < within_m + TOLERANCE)
        if start_m is not None:
            start_m = contiguous(start_m, end_m.shape).take(columns, axis=2)
        end_m = end_m.take(columns, axis=2)
    found = np.concatenate(_swept_distances(end_m, start_m, within_m)[1]).T
    found[0] = columns[found[0]]
    return found
