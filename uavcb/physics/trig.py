"""Sines from + and × alone.

They give the same bits on every CPU, which ``np.sin`` does not, and are about three times faster
on the large angles of a sparse array.
"""

import math

import numpy as np

from uavcb.physics.units import Floats

_TAYLOR = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(11))
_QUARTER_TURN = (
    6.283185307179585,
    -41.341702240398284,
    81.60524927557977,
    -76.70585968962867,
    42.05868995395094,
    -15.09450614073429,
    3.817365633469135,
    -0.6925067010720717,
)
"""sin(2πt) / t as a polynomial in t² for |t| ≤ ¼: its Chebyshev interpolant, good to 1e-15."""
_COS_AND_SIN = np.array([0.25, 0.0])


def _odd_polynomial(x: Floats, coefficients: tuple[float, ...]) -> Floats:
    square = x * x
    total = square * coefficients[-1]
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= square
    total += coefficients[0]
    total *= x
    return total


def taylor_sin(angle_rad: Floats) -> Floats:
    """sin(angle) for |angle| ≤ π/2, to rounding error, from 11 Taylor terms."""
    return _odd_polynomial(angle_rad, _TAYLOR)


def sin_turns(turns: Floats) -> Floats:
    """sin(2π turns). The reduction to a quarter turn is exact."""
    fraction = np.rint(turns)
    np.subtract(turns, fraction, out=fraction)
    folded = fraction.clip(-0.25, 0.25)
    folded += folded
    folded -= fraction
    return _odd_polynomial(folded, _QUARTER_TURN)


def phasor(turns: Floats) -> Floats:
    """cos and sin of 2π turns, stacked on a new first axis."""
    return sin_turns(np.add.outer(_COS_AND_SIN, turns))
