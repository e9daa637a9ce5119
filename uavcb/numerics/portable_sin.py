"""A sine from + and × alone, which gives the same bits on every CPU, as ``np.sin`` does not."""

import math

_TAYLOR = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(11))


def taylor_sin(angle_rad: float) -> float:
    """sin(angle) for |angle| ≤ π/2, to rounding error, from 11 Taylor terms. For kernels."""
    c, x = _TAYLOR, angle_rad * angle_rad
    high = ((((c[10] * x + c[9]) * x + c[8]) * x + c[7]) * x + c[6]) * x + c[5]
    total: float = ((((high * x + c[4]) * x + c[3]) * x + c[2]) * x + c[1]) * x + c[0]
    return total * angle_rad
