"""Sines, exponentials and inverse roots of lanes, each as exact as its kind of lanes."""

import math

import numpy as np

from uavcb.numerics.compiling import inline
from uavcb.numerics.simd import (
    Lanes,
    is_single,
    maximum,
    minimum,
    power_of_two,
    rint,
    rough_inverse_root,
)

_SIN = (
    *(6.283185307179585, -41.341702240398284, 81.60524927557977, -76.70585968962867),
    *(42.05868995395094, -15.09450614073429, 3.817365633469135, -0.6925067010720717),
)
"""sin(2πt) / t as a polynomial in t² for |t| ≤ ¼: its Chebyshev interpolant, good to 1e-15."""
_ROUGH_SIN = tuple(
    np.polynomial.Chebyshev.interpolate(
        lambda u: 2 * np.pi * np.sinc(2 * np.sqrt(u)), 4, (0, 1 / 16)
    )
    .convert(kind=np.polynomial.Polynomial)
    .coef.tolist()
)
_EXP = tuple(math.log(2) ** n / math.factorial(n) for n in range(12))
_LEAST_EXPONENT = -40.0
"""Products of such values must not become subnormal, which is slow."""


@inline
def _cubic(x: Lanes, square: Lanes, a: float, b: float, c: float, d: float) -> Lanes:
    return (a + x * b) + square * (c + x * d)


@inline
def _quarter_sin(t: Lanes) -> Lanes:
    x = t * t
    square = x * x
    if is_single(t):
        r = _ROUGH_SIN
        return t * (r[0] + x * r[1] + square * (r[2] + x * r[3] + square * r[4]))
    c = _SIN
    low, high = _cubic(x, square, c[0], c[1], c[2], c[3]), _cubic(x, square, c[4], c[5], c[6], c[7])
    return t * (low + (square * square) * high)


@inline
def sin_turns(turns: Lanes) -> Lanes:
    """sin(2π turns). The reduction to a quarter turn is exact."""
    part = turns - rint(turns)
    return _quarter_sin(2.0 * minimum(maximum(part, -0.25), 0.25) - part)


@inline
def cos_turns(turns: Lanes) -> Lanes:
    return _quarter_sin(0.25 - abs(turns - rint(turns)))


@inline
def inverse_root(x: Lanes) -> Lanes:
    """1 / √x, within the range of singles, whose roots and quotients are several times quicker."""
    rough = rough_inverse_root(x)
    if is_single(x):
        return rough
    error = 1.0 - x * rough * rough
    return rough + rough * error * (0.5 + 0.375 * error)


@inline
def exp(x: Lanes) -> Lanes:
    """For x up to about 80; never less than exp(-40)."""
    twos = maximum(x, _LEAST_EXPONENT) * (1 / math.log(2))
    whole, c = rint(twos), _EXP
    x = twos - whole
    square = x * x
    high = c[4] + x * c[5] + square * c[6]
    if not is_single(x):
        highest = _cubic(x, square, c[8], c[9], c[10], c[11])
        high += square * (x * c[7] + square * highest)
    return power_of_two(whole) * (
        _cubic(x, square, c[0], c[1], c[2], c[3]) + square * square * high
    )
