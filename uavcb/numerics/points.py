"""Work on sets of points ``(point, axis)``, which takes many small steps."""

import math

import numpy as np

from uavcb.numerics.arrays import Floats, contiguous
from uavcb.numerics.loops import lazy_kernel

_CENTRING_STEPS = 30
_BEYOND = 1.01
_PUSH_SHARE = 0.7


@lazy_kernel()
def _centre(points: Floats, centre: Floats) -> None:
    for step in range(1, _CENTRING_STEPS):
        farthest, most = 0, -1.0
        for n in range(len(points)):
            square = (points[n, 0] - centre[0]) ** 2 + (points[n, 1] - centre[1]) ** 2
            if square > most:
                farthest, most = n, square
        for axis in range(2):
            centre[axis] += (points[farthest, axis] - centre[axis]) / step


def enclosing_centre(points: Floats) -> Floats:
    """About that of the least circle round points in a plane, by Bădoiu and Clarkson's steps."""
    centre = np.zeros(2)
    _centre(contiguous(points), centre)
    return centre


@lazy_kernel()
def _push(points: Floats, gap: float, pushed: Floats) -> float:
    least = math.inf
    for m in range(len(points)):
        for n in range(m):
            square = 0.0
            for axis in range(3):
                square += (points[m, axis] - points[n, axis]) ** 2
            least = min(least, square)
            if 0 < square < (_BEYOND * gap) ** 2:
                share = _PUSH_SHARE * (_BEYOND * gap / math.sqrt(square) - 1)
                for axis in range(3):
                    pushed[m, axis] += share * (points[m, axis] - points[n, axis])
                    pushed[n, axis] -= share * (points[m, axis] - points[n, axis])
    return math.sqrt(least)


def pushed_apart(points: Floats, gap: float) -> Floats | None:
    """With each pair nearer than ``gap`` moved apart. None if there is none, or two coincide."""
    pushed = np.array(points, dtype=float, order="C")
    return pushed if 0 < _push(contiguous(points), float(gap), pushed) < gap else None
