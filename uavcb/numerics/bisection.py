"""Bisection on whole arrays."""

from collections.abc import Callable

import numpy as np

from uavcb.numerics.arrays import Bools, Floats


def bisect_least(suffices: Callable[[Floats], Bools], high: Floats, halvings: int) -> Floats:
    """The least values up to ``high`` that suffice, by bisection."""
    low = np.zeros_like(high)
    for _ in range(halvings):
        middle = (low + high) / 2
        enough = suffices(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high
