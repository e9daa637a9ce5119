"""Whether figures are within limits, such as a scenario's ``[selection]`` has."""

from collections.abc import Mapping

import numpy as np

from uavcb.numerics.arrays import Bools, Floats
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.schema import Limit

Figures = Mapping[str, Floats]


def overshoot(values: Floats, limit: Limit) -> Floats:
    """How far each value is past the limit. A figure that does not apply (NaN) passes."""
    low = -np.inf if limit.min is None else limit.min
    high = np.inf if limit.max is None else limit.max
    beyond = np.maximum(low - values, values - high)
    return np.where(beyond > TOLERANCE, beyond, 0.0)


def within_limits(figures: Figures, limits: Mapping[str, Limit]) -> Bools:
    """Which plans pass every limit."""
    passing = np.ones(len(next(iter(figures.values()))), dtype=bool)
    for name, limit in limits.items():
        passing &= overshoot(figures[name], limit) == 0
    return passing
