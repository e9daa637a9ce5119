"""The legs of a population, in the layout of the physics: a column for each plan × station."""

from typing import NamedTuple

import numpy as np

from uavcb.model.plan import Plans, collecting_m
from uavcb.physics.units import Floats, Ints, norm
from uavcb.scenario.schema import Swarm


class Legs(NamedTuple):
    """Straight flights of the whole swarm. Positions are ``(3, uav, plan × leg)``."""

    starts_m: Floats
    ends_m: Floats
    moves_m: Floats
    distance_m: Floats
    """``(uav, plan × leg)``"""
    leg_s: Floats
    """``(plan, leg)``"""

    @classmethod
    def between(cls, starts_m: Floats, ends_m: Floats, leg_s: Floats) -> "Legs":
        moves_m = ends_m - starts_m
        return cls(starts_m, ends_m, moves_m, norm(moves_m), leg_s)

    @classmethod
    def of(cls, swarm: Swarm, plans: Plans) -> "Legs":
        """The leg into each station's formation."""
        ends_m, previous = by_coordinate(plans.positions_m), previous_columns(plans.order)
        starts_m = leg_starts_m(collecting_m(swarm, plans), ends_m, previous)
        return cls.between(starts_m, ends_m, plans.leg_s)

    def by_plan(self, values: Floats) -> Floats:
        """``(..., plan × leg)`` as ``(..., plan, leg)``."""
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
    """Where the UAVs come from. ``start_m`` is ``(uav, 3)``, or ``(plan, uav, 3)``."""
    firsts_m = start_m.reshape(-1, *start_m.shape[-2:]).T
    if start_m.ndim == 3:
        plans = np.arange(len(previous)) * len(start_m) // len(previous)
        previous = np.where(previous < 0, len(previous) + plans, previous)
    # Index -1 picks a lone start, appended here.
    return np.concatenate([ends_m, firsts_m], axis=2).take(previous, axis=2)


def last_formations_m(plans: Plans) -> Floats:
    """``(plan, uav, 3)``: where each plan's return begins."""
    return np.asarray(plans.positions_m[np.arange(len(plans)), plans.order[:, -1]])
