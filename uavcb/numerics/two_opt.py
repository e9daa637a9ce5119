"""Short open paths through a set of points, by 2-opt."""

import numpy as np

from uavcb.numerics.arrays import Floats, Ints, norm

_SWEEPS = 16


def path_length_m(start_m: Floats, stops_m: Floats) -> float:
    """The length of the open path through ``(stop, 3)`` in order."""
    return float(norm(np.diff(stops_m, axis=0, prepend=start_m[None]).T).sum())


def two_opt_path(start_m: Floats, points_m: Floats, order: Ints) -> Ints:
    """An open path from the start through the points, improved by 2-opt."""
    stops_m = np.concatenate([points_m, start_m[None]])
    # A last stop at no distance from anywhere leaves the path open.
    lengths_m = np.pad(np.linalg.norm(stops_m[:, None] - stops_m, axis=2), (0, 1))
    path = np.array([len(points_m), *order, len(stops_m)])
    while True:
        before, after = path[:-1], path[1:]
        legs_m = lengths_m[before, after]
        crossed_m = lengths_m[np.ix_(before, before)] + lengths_m[np.ix_(after, after)]
        saved_m = np.triu(legs_m[:, None] + legs_m - crossed_m, 2)
        first, last = np.unravel_index(saved_m.argmax(), saved_m.shape)
        if saved_m[first, last] < 1e-6:
            return path[1:-1]
        path[first + 1 : last + 1] = path[last:first:-1]


def sweep_paths(start_m: Floats, points_m: Floats) -> list[Ints]:
    """Open paths through the points, shortest first: 2-opt on sweeps from several bearings."""
    sweep = np.arctan2(*(points_m - start_m).T[:2]).argsort(kind="stable")
    turns = np.unique(np.linspace(0, len(sweep) - 1, _SWEEPS).astype(int))
    paths = [two_opt_path(start_m, points_m, np.roll(sweep, turn)) for turn in turns]
    return sorted(paths, key=lambda path: path_length_m(start_m, points_m[path]))
