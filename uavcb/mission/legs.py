"""The flights of a population: where each leg starts, how long it is and what it costs."""

from typing import NamedTuple

import numpy as np

from uavcb.physics.flight import leg_energy_j
from uavcb.physics.separation import least_distance_m
from uavcb.physics.units import Floats, Ints, norm
from uavcb.scenario.model import Swarm


class Flights(NamedTuple):
    """Figures of the legs, one for each plan."""

    energy_j: Floats
    """Of all UAVs."""
    peak_energy_j: Floats
    """Of the UAV that spends most."""
    overrun_m: Floats
    """How much farther a UAV flies in a leg than the top speed allows."""


def by_coordinate(positions_m: Floats) -> Floats:
    """``(plan, station, uav, 3)`` as ``(3, uav, plan × station)``, the layout of the physics."""
    return np.ascontiguousarray(positions_m.reshape(-1, *positions_m.shape[2:]).T)


def previous_columns(order: Ints) -> Ints:
    """For each plan × station, that of the station visited before it; -1 for the first."""
    plans, stations = order.shape
    visits = order + np.arange(0, plans * stations, stations)[:, None]
    previous = np.full(plans * stations, -1)
    previous[visits[:, 1:]] = visits[:, :-1]
    return previous


def leg_starts_m(swarm: Swarm, ends_m: Floats, previous: Ints) -> Floats:
    """Where the UAVs come from, in the layout of :func:`by_coordinate`."""
    # Index -1 picks the column appended here.
    return np.concatenate([ends_m, swarm.positions_m.T[:, :, None]], axis=2).take(previous, axis=2)


def fly(swarm: Swarm, starts_m: Floats, ends_m: Floats, leg_s: Floats) -> Flights:
    """Fly every leg. ``leg_s`` is ``(plan, station)``."""
    moves_m = ends_m - starts_m
    distance_m = norm(moves_m)
    energy_j = leg_energy_j(swarm.airframe.craft, distance_m, moves_m[2], leg_s.ravel())
    uav_energy_j = np.einsum("ups->up", energy_j.reshape(-1, *leg_s.shape))
    overrun_m = distance_m.max(axis=0).reshape(leg_s.shape) - swarm.max_speed_m_s * leg_s
    return Flights(
        uav_energy_j.sum(axis=0),
        uav_energy_j.max(axis=0),
        overrun_m.max(axis=1),
    )


def nearest_m(plans: int, ends_m: Floats, starts_m: Floats | None = None) -> Floats:
    """For each plan, the least distance between two UAVs: in its formations, or along its legs."""
    least_m: Floats = least_distance_m(ends_m, starts_m).reshape(plans, -1).min(axis=1)
    return least_m
