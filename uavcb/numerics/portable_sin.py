"""A sine from + and × alone, which gives the same bits on every CPU, as ``np.sin`` does not."""

import math

import numpy as np

from uavcb.numerics.arrays import Floats, contiguous
from uavcb.numerics.loops import lazy_kernel

_TAYLOR = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(11))


@lazy_kernel()
def _sines(angles_rad: Floats, sines: Floats) -> None:
    c = _TAYLOR
    for n in range(len(sines)):
        x = angles_rad[n] * angles_rad[n]
        high = ((((c[10] * x + c[9]) * x + c[8]) * x + c[7]) * x + c[6]) * x + c[5]
        total = ((((high * x + c[4]) * x + c[3]) * x + c[2]) * x + c[1]) * x + c[0]
        sines[n] = total * angles_rad[n]


def taylor_sin(angle_rad: Floats) -> Floats:
    """sin(angle) for |angle| ≤ π/2, to rounding error, from 11 Taylor terms."""
    sines = np.empty(angle_rad.shape)
    _sines(contiguous(angle_rad).reshape(-1), sines.reshape(-1))
    return sines
