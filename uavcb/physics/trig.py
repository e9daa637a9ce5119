"""A sine from + and × alone, which gives the same bits on every CPU, as ``np.sin`` does not."""

import math

from uavcb.physics.units import Floats

_TAYLOR = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(11))


def taylor_sin(angle_rad: Floats) -> Floats:
    """sin(angle) for |angle| ≤ π/2, to rounding error, from 11 Taylor terms."""
    square = angle_rad * angle_rad
    total: Floats = square * _TAYLOR[-1]
    for coefficient in _TAYLOR[-2:0:-1]:
        total += coefficient
        total *= square
    total += _TAYLOR[0]
    total *= angle_rad
    return total
