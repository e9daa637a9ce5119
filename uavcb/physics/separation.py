"""How near UAVs come to each other, in a formation and along straight flights."""

from collections.abc import Iterator

import numpy as np

from uavcb.physics.pairs import pair_blocks
from uavcb.physics.units import Floats, dot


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


def squared_gaps_m2(end_m: Floats, start_m: Floats | None = None) -> Iterator[tuple[Floats, slice]]:
    """Squared distances of all pairs at ``end_m``, or the least on the way from ``start_m``.

    Positions are ``(3, uav, batch)``. Yields ``(shift, uav, batch)`` as :func:`pair_blocks` does.
    """
    values = end_m if start_m is None else np.concatenate([start_m, end_m - start_m])
    for own, other, shifts in pair_blocks(values):
        gap_m = other[:3] - own[:3]
        if start_m is not None:
            gap_m, _ = nearest_gap_m(gap_m, other[3:] - own[3:])
        yield dot(gap_m, gap_m), shifts


def least_distance_m(end_m: Floats, start_m: Floats | None = None) -> Floats:
    """The least distance between two UAVs, ``(batch,)``; infinite for a swarm of one."""
    least_m2 = np.full(end_m.shape[2:], np.inf)
    for squared_m2, _ in squared_gaps_m2(end_m, start_m):
        np.minimum(least_m2, squared_m2.min(axis=(0, 1)), out=least_m2)
    return np.asarray(np.sqrt(least_m2))
