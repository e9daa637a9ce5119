"""The salp chain of Mirjalili et al. (2017), Eqs. 15-16."""

import math

from uavcb.numerics.arrays import Floats


def step_size(elapsed: float) -> float:
    """c1 = 2 exp(-(4t/T)²)."""
    return 2 * math.exp(-((4 * elapsed) ** 2))


def move_chain(x: Floats, food: Floats, steps: Floats) -> None:
    """Move the chain ``(salp, variable)`` in place.

    A leader for each row of ``steps`` goes that far from the food. Each follower then goes halfway
    to the salp ahead, which has already moved.
    """
    leaders = len(steps)
    (food + steps).clip(0, 1, out=x[:leaders])
    for ahead, salp in zip(x[leaders - 1 :], x[leaders:], strict=False) if x.size else ():
        salp += ahead
        salp *= 0.5
