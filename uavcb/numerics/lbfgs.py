"""Projected L-BFGS on many small problems at once.

SciPy's L-BFGS-B takes one problem a call, and for arrays this small the call would cost far more
than the arithmetic. Here each column is a problem with its own curvature and step.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uavcb.numerics.arrays import Floats, Ints, contiguous
from uavcb.numerics.loops import lazy_kernel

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
_WORTH_DROPPING = 0.2
"""The share of the problems that must have settled."""


class _State(NamedTuple):
    """The last axis of each is the problem.

    Attributes:
        moves, changes, inverses: The latest steps in a ring, their changes of gradient, and 1 over
            their curvature.
        scale, step: The inverse Hessian's first estimate, and the share of a step that is tried.
        idle: How many steps each has gained too little in.
    """

    x: Floats
    gradient: Floats
    low: Floats
    high: Floats
    moves: Floats
    changes: Floats
    inverses: Floats
    value: Floats
    scale: Floats
    step: Floats
    tolerance: Floats
    idle: Floats


def _is_free(x: float, gradient: float, low: float, high: float) -> bool:
    return not ((x <= low) & (gradient >= 0) | (x >= high) & (gradient <= 0))


@lazy_kernel(_is_free)
def _propose(
    state: tuple[Floats, ...], taken: int, reach: float, trial: Floats, room: Floats
) -> None:
    """The two-loop recursion on the free variables, and the step along it."""
    x, gradient, low, high, moves, changes, inverses, _, scale, step, _, _ = state
    (variables, problems), kept, share = x.shape, min(taken, _MEMORY), room[_MEMORY]
    for i in range(variables):
        for j in range(problems):
            free = _is_free(x[i, j], gradient[i, j], low[i, j], high[i, j])
            trial[i, j] = gradient[i, j] if free else 0.0
    for turn in range(2 * kept):
        back = turn < kept
        at = (taken - 1 - (turn if back else 2 * kept - 1 - turn)) % _MEMORY
        along, by = (moves[at], changes[at]) if back else (changes[at], moves[at])
        for j in range(problems):
            share[j] = 0.0
        for i in range(variables):
            for j in range(problems):
                share[j] += along[i, j] * trial[i, j]
        for j in range(problems):
            if back:
                room[at, j] = inverses[at, j] * share[j]
            # The scale is applied last, so the second loop works in its units.
            share[j] = -room[at, j] if back else room[at, j] / scale[j] - inverses[at, j] * share[j]
        for i in range(variables):
            for j in range(problems):
                trial[i, j] += share[j] * by[i, j]
    for j in range(problems):
        share[j] = 1e-300
    for i in range(variables):
        for j in range(problems):
            free = _is_free(x[i, j], gradient[i, j], low[i, j], high[i, j])
            trial[i, j] = scale[j] * trial[i, j] if free else 0.0
            share[j] = max(share[j], abs(trial[i, j]))
    for j in range(problems):
        share[j] = step[j] * min(1.0, reach / share[j])
    for i in range(variables):
        for j in range(problems):
            trial[i, j] = min(max(x[i, j] - share[j] * trial[i, j], low[i, j]), high[i, j])


@lazy_kernel(_is_free)
def _learn(
    state: tuple[Floats, ...], at: int, trial: Floats, found: tuple[Floats, Floats], room: Floats
) -> None:
    """Take each step that falls enough. One that does not still teaches the curvature."""
    x, gradient, low, high, moves, changes, inverses, value, scale, step, tolerance, idle = state
    (variables, problems), (new_value, new_gradient) = x.shape, found
    for j in range(problems):
        room[0, j] = room[1, j] = room[2, j] = 0.0
    for i in range(variables):
        for j in range(problems):
            free = _is_free(x[i, j], gradient[i, j], low[i, j], high[i, j])
            move, change = (
                trial[i, j] - x[i, j],
                new_gradient[i, j] - gradient[i, j] if free else 0.0,
            )
            moves[at, i, j], changes[at, i, j] = move, change
            room[0, j] += gradient[i, j] * move
            room[1, j] += move * change
            room[2, j] += change * change
    for j in range(problems):
        better = new_value[j] < value[j] + _ARMIJO * min(room[0, j], 0.0)
        usable = room[1, j] > _FLAT
        inverses[at, j] = 1 / room[1, j] if usable else 0.0
        scale[j] = (
            room[1, j] / (room[2, j] + 1e-300) if usable else scale[j] * (2 if better else 0.5)
        )
        step[j] = min(1.0, _LONGER * step[j]) if better else _SHORTER * step[j]
        idle[j] = 0.0 if value[j] - new_value[j] > tolerance[j] else idle[j] + 1
        value[j], room[0, j] = new_value[j] if better else value[j], better
    for i in range(variables):
        for j in range(problems):
            changes[at, i, j] = changes[at, i, j] if inverses[at, j] else 0.0
            x[i, j] = trial[i, j] if room[0, j] else x[i, j]
            gradient[i, j] = new_gradient[i, j] if room[0, j] else gradient[i, j]


def minimise_lbfgs(
    cost: Cost,
    x: Floats,
    low: Floats,
    high: Floats,
    calls: int,
    *,
    reach: float = 1.0,
    tolerance: Floats | float = _TOLERANCE,
    cost_of: Callable[[Ints], Cost] | None = None,
) -> tuple[Floats, Floats]:
    """Lower each column's cost within bounds, calling ``cost`` at most ``calls`` times.

    No variable moves more than ``reach`` in a step. A column has settled once its cost has not
    fallen by ``tolerance`` for a few steps. Returns the points and their costs.

    Args:
        cost_of: Gives the cost of some columns alone, so that settled ones can be dropped.
    """
    x, columns = np.array(x.clip(low, high), order="C"), np.arange(x.shape[1])
    value, gradient = (np.array(each, order="C") for each in cost(x))
    state = _State(
        x.copy(),
        gradient,
        contiguous(low, x.shape),
        contiguous(high, x.shape),
        np.empty((_MEMORY, *x.shape)),
        np.empty((_MEMORY, *x.shape)),
        np.empty((_MEMORY, len(value))),
        value.copy(),
        _FIRST_STEP * reach / (np.abs(gradient).max(axis=0) + _FLAT),
        np.ones_like(value),
        tolerance + np.zeros_like(value),
        np.zeros_like(value),
    )
    for taken in range(calls - 1):
        trial, room = np.empty_like(state.x), np.empty((_MEMORY + 1, len(columns)))
        _propose(tuple(state), taken, float(reach), trial, room)
        new_value, new_gradient = map(contiguous, cost(trial))
        _learn(tuple(state), taken % _MEMORY, trial, (new_value, new_gradient), room)
        going = np.flatnonzero(state.idle < _SETTLED_AFTER)
        if not len(going):
            break
        if cost_of and len(going) <= (1 - _WORTH_DROPPING) * len(columns):
            x[:, columns], value[columns] = state.x, state.value
            state, columns = _State._make(each.take(going, -1) for each in state), columns[going]
            cost = cost_of(columns)
    x[:, columns], value[columns] = state.x, state.value
    return x, value
