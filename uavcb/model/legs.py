"""The legs of a population, in the layout of the physics: a column for each plan × station."""

from typing import NamedTuple

import numpy as np

from uavcb.model.plan import Plans
from uavcb.physics.units import Floats, Ints


class Legs(NamedTuple):
    """The flight into each station's formation. Positions are ``(3, uav, plan × station)``."""

    starts_m: Floats
    ends_m: Floats
    moves_m: Floats
    leg_s: Floats
    """``(plan, station)``"""

    @classmethod
    def of(cls, start_m: Floats, plans: Plans) -> "Legs":
        """The legs of plans whose UAVs start at ``(uav, 3)``."""
        ends_m = by_coordinate(plans.positions_m)
        starts_m = leg_starts_m(start_m, ends_m, previous_columns(plans.order))
        return cls(starts_m, ends_m, ends_m - starts_m, plans.leg_s)

    def by_plan(self, values: Floats) -> Floats:
        """``(..., plan × station)`` as ``(..., plan, station)``."""
        return values.reshape(*values.shape[:-1], *self.leg_s.shape)


def by_coordinate(positions_m: Floats) -> Floats:
    """``(plan, station, uav, 3)`` as ``(3, uav, plan × station)``."""
    return np.ascontiguousarray(positions_m.reshape(-1, *positions_m.shape[2:]).T)


def previous_columns(order: Ints) -> Ints:
    """For each plan × station, that of the station visited before it; -1 for the first."""
    plans, stations = order.shape
    visits = order + np.arange(0, plans * stations, stations)[:, None]
    previous = np.full(plans * stations, -1)
    previous[visits[:, 1:]] = visits[:, :-1]
    return previous


def leg_starts_m(start_m: Floats, ends_m: Floats, previous: Ints) -> Floats:
    """Where the UAVs come from, in the layout of :func:`by_coordinate`."""
    # Index -1 picks the column appended here.
    return np.concatenate([ends_m, start_m.T[:, :, None]], axis=2).take(previous, axis=2)
