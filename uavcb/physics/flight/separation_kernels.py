"""The kernels for closest approaches; see :mod:`uavcb.physics.flight.separation`."""

import math

import numpy as np

from uavcb.numerics.arrays import Floats, Ints
from uavcb.numerics.compiling import inline, kernel
from uavcb.numerics.simd import (
    LANES,
    WIDTH,
    Lanes,
    lane_min,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
)

_FAR_M = 1e100


def scratch_for(count: int) -> Floats:
    """Rows: the start, the move, each track's low and high ends on the sweep's axis, and gaps."""
    scratch = np.zeros((9, count + LANES))
    scratch[0] = _FAR_M
    return scratch


@inline
def _nearest(x: Lanes, y: Lanes, z: Lanes, u: Lanes, v: Lanes, w: Lanes) -> tuple[Lanes, ...]:
    """Where a gap (x, y, z) that drifts by (u, v, w) is shortest."""
    share = (x * u + y * v + z * w) / (-1e-200 - (u * u + v * v + w * w))
    share = minimum(maximum(share, 0.0), 1.0)
    return x + share * u, y + share * v, z + share * w


@inline
def _gap(scratch: Floats, row: int, m: int, n: int) -> tuple[Lanes, ...]:
    return (
        load(scratch, (row, n, 0)) - load(scratch, (row, m, 0)),
        load(scratch, (row + 1, n, 0)) - load(scratch, (row + 1, m, 0)),
        load(scratch, (row + 2, n, 0)) - load(scratch, (row + 2, m, 0)),
    )


@kernel
def batch_distances(
    start_m: Floats,
    end_m: Floats,
    moving: bool,
    scratch: Floats,
    least_m: Floats,
    first: int,
    last: int,
) -> None:
    """Each column's least distance, with a column to a lane, which suits many small swarms.

    There must be ``WIDTH`` columns or more. ``scratch`` is ``(6, uav, lane)``.
    """
    count = end_m.shape[1]
    for block in range(first, last, WIDTH):
        column, nearest = min(block, len(least_m) - WIDTH), splat(math.inf)
        for n in range(count):
            for axis in range(3):
                from_m = load(start_m, (axis, n, column))
                store(scratch, (axis, n, 0), from_m)
                store(scratch, (3 + axis, n, 0), load(end_m, (axis, n, column)) - from_m)
        for m in range(count - 1):
            for n in range(m + 1, count):
                x, y, z = _gap(scratch, 0, m, n)
                if moving:
                    u, v, w = _gap(scratch, 3, m, n)
                    x, y, z = _nearest(x, y, z, u, v, w)
                nearest = minimum(nearest, x * x + y * y + z * z)
        store(least_m, (column,), sqrt(nearest))


@kernel
def swept_distances(
    start_m: Floats,
    end_m: Floats,
    order: Ints,
    spans_m: Floats,
    within_m: float,
    scratch: Floats,
    least_m: Floats,
    found: Ints,
    first: int,
    last: int,
) -> int:
    """Each column's least distance. Returns how many pairs come nearer than ``within_m``.

    ``found`` gets the column and the two UAVs of as many as it holds. With ``spans_m``, tracks are
    taken in the ``order`` of their low ends, and its partners end at the first that is too far.
    """
    count, hits = end_m.shape[1], 0
    for column in range(first, last):
        moving, best_m2 = False, math.inf
        for n in range(count):
            uav = order[n, column] if len(order) else n
            for axis in range(3):
                scratch[axis, n] = start_m[axis, uav, column]
                scratch[3 + axis, n] = end_m[axis, uav, column] - scratch[axis, n]
                moving |= scratch[3 + axis, n] != 0
            for side in range(len(spans_m)):
                scratch[6 + side, n] = spans_m[side, uav, column]
        for m in range(count - 1):
            nearest, end = splat(math.inf), m + 1
            for n in range(m + 1, count, WIDTH):
                clear_m = scratch[6, n] - scratch[7, m]
                if clear_m > within_m and clear_m * clear_m > best_m2:
                    break
                x, y = load(scratch, (0, n)) - scratch[0, m], load(scratch, (1, n)) - scratch[1, m]
                z = load(scratch, (2, n)) - scratch[2, m]
                if moving:
                    u, v = (
                        load(scratch, (3, n)) - scratch[3, m],
                        load(scratch, (4, n)) - scratch[4, m],
                    )
                    w = load(scratch, (5, n)) - scratch[5, m]
                    x, y, z = _nearest(x, y, z, u, v, w)
                squared_m2 = x * x + y * y + z * z
                nearest, end = minimum(nearest, squared_m2), n + WIDTH
                store(scratch, (8, n), squared_m2)
            nearest_m2 = lane_min(nearest)
            best_m2 = nearest_m2 if nearest_m2 < best_m2 else best_m2
            for k in range(m + 1, end if nearest_m2 < within_m * within_m else 0):
                if scratch[8, k] < within_m * within_m:
                    if hits < len(found):
                        found[hits, 0] = column
                        found[hits, 1] = order[m, column] if len(order) else m
                        found[hits, 2] = order[k, column] if len(order) else k
                    hits += 1
        least_m[column] = math.sqrt(best_m2)
    return hits
