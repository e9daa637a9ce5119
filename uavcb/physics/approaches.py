"""The kernels for closest approaches; see :mod:`uavcb.physics.separation`."""

import math

import numpy as np

from uavcb.physics.compiling import inline, kernel
from uavcb.physics.lanes import (
    LANES,
    WIDTH,
    Lanes,
    larger,
    least,
    load,
    smaller,
    spread,
    sqrt,
    store,
)
from uavcb.physics.units import Floats, Ints

_FAR_M = 1e100


def room_of(count: int) -> Floats:
    """Rows: the start, the move, each track's low and high ends on the sweep's axis, and gaps."""
    room = np.zeros((9, count + LANES))
    room[0] = _FAR_M
    return room


@inline
def _nearest(x: Lanes, y: Lanes, z: Lanes, u: Lanes, v: Lanes, w: Lanes) -> tuple[Lanes, ...]:
    """Where a gap (x, y, z) that drifts by (u, v, w) is shortest."""
    share = (x * u + y * v + z * w) / (-1e-200 - (u * u + v * v + w * w))
    share = smaller(larger(share, 0.0), 1.0)
    return x + share * u, y + share * v, z + share * w


@inline
def _gap(room: Floats, row: int, m: int, n: int) -> tuple[Lanes, ...]:
    return (
        load(room, (row, n, 0)) - load(room, (row, m, 0)),
        load(room, (row + 1, n, 0)) - load(room, (row + 1, m, 0)),
        load(room, (row + 2, n, 0)) - load(room, (row + 2, m, 0)),
    )


@kernel
def side_by_side(
    start_m: Floats,
    end_m: Floats,
    moving: bool,
    room: Floats,
    least_m: Floats,
    first: int,
    last: int,
) -> None:
    """Each column's least distance, with a column to a lane, which suits many small swarms.

    There must be ``WIDTH`` columns or more. ``room`` is ``(6, uav, lane)``.
    """
    count = end_m.shape[1]
    for block in range(first, last, WIDTH):
        column, nearest = min(block, len(least_m) - WIDTH), spread(math.inf)
        for n in range(count):
            for axis in range(3):
                from_m = load(start_m, (axis, n, column))
                store(room, (axis, n, 0), from_m)
                store(room, (3 + axis, n, 0), load(end_m, (axis, n, column)) - from_m)
        for m in range(count - 1):
            for n in range(m + 1, count):
                x, y, z = _gap(room, 0, m, n)
                if moving:
                    u, v, w = _gap(room, 3, m, n)
                    x, y, z = _nearest(x, y, z, u, v, w)
                nearest = smaller(nearest, x * x + y * y + z * z)
        store(least_m, (column,), sqrt(nearest))


@kernel
def approaches(
    start_m: Floats,
    end_m: Floats,
    order: Ints,
    spans_m: Floats,
    within_m: float,
    room: Floats,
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
                room[axis, n] = start_m[axis, uav, column]
                room[3 + axis, n] = end_m[axis, uav, column] - room[axis, n]
                moving |= room[3 + axis, n] != 0
            for side in range(len(spans_m)):
                room[6 + side, n] = spans_m[side, uav, column]
        for m in range(count - 1):
            nearest, end = spread(math.inf), m + 1
            for n in range(m + 1, count, WIDTH):
                clear_m = room[6, n] - room[7, m]
                if clear_m > within_m and clear_m * clear_m > best_m2:
                    break
                x, y = load(room, (0, n)) - room[0, m], load(room, (1, n)) - room[1, m]
                z = load(room, (2, n)) - room[2, m]
                if moving:
                    u, v = load(room, (3, n)) - room[3, m], load(room, (4, n)) - room[4, m]
                    w = load(room, (5, n)) - room[5, m]
                    x, y, z = _nearest(x, y, z, u, v, w)
                squared_m2 = x * x + y * y + z * z
                nearest, end = smaller(nearest, squared_m2), n + WIDTH
                store(room, (8, n), squared_m2)
            nearest_m2 = least(nearest)
            best_m2 = nearest_m2 if nearest_m2 < best_m2 else best_m2
            for k in range(m + 1, end if nearest_m2 < within_m * within_m else 0):
                if room[8, k] < within_m * within_m:
                    if hits < len(found):
                        found[hits, 0] = column
                        found[hits, 1] = order[m, column] if len(order) else m
                        found[hits, 2] = order[k, column] if len(order) else k
                    hits += 1
        least_m[column] = math.sqrt(best_m2)
    return hits
