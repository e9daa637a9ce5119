"""The salp chain of Mirjalili et al. (2017), Eqs. 15-16."""

import math

from uavcb.numerics.arrays import Floats
from uavcb.numerics.loops import lazy_kernel


def step_size(elapsed: float) -> float:
    """c1 = 2 exp(-(4t/T)²)."""
    return 2 * math.exp(-((4 * elapsed) ** 2))


@lazy_kernel()
def move_chain(x: Floats, food: Floats, steps: Floats, first: int) -> None:
    """Move the chain ``(salp, variable)`` in place. ``steps`` starts at variable ``first``.

    A leader for each row of ``steps`` goes that far from the food. Each follower then goes halfway
    to the salp ahead, which has already moved.
    """
    leaders, last = len(steps), first + steps.shape[1]
    for salp in range(len(x)):
        own = x[salp, first:last]
        if salp < leaders:
            goal, step = food[0, first:last], steps[salp]
            for n in range(len(own)):
                own[n] = min(max(goal[n] + step[n], 0.0), 1.0)
        else:
            ahead = x[salp - 1, first:last]
            for n in range(len(own)):
                own[n] = (own[n] + ahead[n]) * 0.5
