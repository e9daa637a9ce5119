"""Projected L-BFGS on many small problems at once.

SciPy's L-BFGS-B takes one problem a call, and for arrays this small the call would cost far more
than the arithmetic. Here each column is a problem with its own curvature and step.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from uavcb.numerics.arrays import Floats, dot

Cost = Callable[[Floats], tuple[Floats, Floats]]
"""From ``(variable, problem)`` to the costs ``(problem,)`` and their gradients."""

_MEMORY = 8
_TOLERANCE = 1e-6
_SETTLED_AFTER = 6
_FIRST_STEP = 0.1
"""Of the reach."""
_ARMIJO = 1e-4
"""The share of the promised fall that a step must keep."""
# What happens to the step after a success, and after a failure.
_LONGER = 3.0
_SHORTER = 0.4
_FLAT = 1e-30


def minimise_lbfgs(
    cost: Cost,
    x: Floats,
    low: Floats,
    high: Floats,
    calls: int,
    *,
    reach: float = 1.0,
    tolerance: float = _TOLERANCE,
) -> tuple[Floats, Floats]:
    """Lower each column's cost within bounds, calling ``cost`` at most ``calls`` times.

    No variable moves more than ``reach`` in a step. It ends early once no cost has fallen by
    ``tolerance`` for a few steps. Returns the points and their costs.
    """
    x = x.clip(low, high)
    value, gradient = cost(x)
    history: deque[tuple[Floats, Floats, Floats]] = deque(maxlen=_MEMORY)
    scale = _FIRST_STEP * reach / (np.abs(gradient).max(axis=0) + _FLAT)
    step = np.ones_like(value)
    idle = 0
    for _ in range(calls - 1):
        free = ~((x <= low) & (gradient >= 0) | (x >= high) & (gradient <= 0))
        direction = _newton_step(gradient * free, history, scale) * free
        direction *= step * np.minimum(1, reach / (np.abs(direction).max(axis=0) + 1e-300))
        trial = np.minimum(np.maximum(x - direction, low), high)
        new_value, new_gradient = cost(trial)
        move, change = trial - x, (new_gradient - gradient) * free
        better = new_value < value + _ARMIJO * np.minimum(dot(gradient, move), 0)
        # A rejected step still teaches the curvature, which makes the next one shorter.
        curvature = dot(move, change)
        usable = curvature > _FLAT
        if not usable.all():
            change, curvature = np.where(usable, change, 0), np.where(usable, curvature, np.inf)
        history.append((move, change, 1 / curvature))
        scale = np.where(
            usable, curvature / (dot(change, change) + 1e-300), scale * np.where(better, 2, 0.5)
        )
        idle = 0 if (value - new_value > tolerance).any() else idle + 1
        step = np.where(better, np.minimum(1, _LONGER * step), _SHORTER * step)
        x = np.where(better, trial, x)
        value, gradient = (
            np.where(better, new_value, value),
            np.where(better, new_gradient, gradient),
        )
        if idle >= _SETTLED_AFTER:
            break
    return x, value


def _newton_step(
    gradient: Floats, history: "deque[tuple[Floats, Floats, Floats]]", scale: Floats
) -> Floats:
    """The two-loop recursion: the inverse Hessian's estimate times the gradient."""
    shares = []
    for move, change, inverse in reversed(history):
        shares.append(inverse * dot(move, gradient))
        gradient -= shares[-1] * change
    gradient *= scale
    for move, change, inverse in history:
        gradient += (shares.pop() - inverse * dot(change, gradient)) * move
    return gradient
