"""The legs of a population, in the layout of the physics: a column for each plan × station."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from uavcb.model.plan import Plans, collecting_m
from uavcb.numerics.arrays import Bools, Floats, Ints, contiguous, norm
from uavcb.numerics.loops import lazy_kernel
from uavcb.scenario.schema import Swarm


class Legs(NamedTuple):
    """Straight flights of the whole swarm, a column each. Positions are ``(3, uav, column)``.

    A *transit* leads from one of a plan's formations to the next: by one leg, or by several that
    meet at waypoints. With no waypoints, the columns are plan × transit.
    """

    starts_m: Floats
    ends_m: Floats
    moves_m: Floats
    distance_m: Floats
    """``(uav, column)``"""
    leg_s: Floats
    """``(plan, transit)``: the time of each whole transit."""
    firsts: Ints | None = None
    """``(plan × transit,)``: each one's first column, if any has waypoints."""

    @classmethod
    def between(
        cls, starts_m: Floats, ends_m: Floats, leg_s: Floats, firsts: Ints | None = None
    ) -> "Legs":
        moves_m = ends_m - starts_m
        return cls(starts_m, ends_m, moves_m, norm(moves_m), leg_s, firsts)

    @classmethod
    def of(cls, swarm: Swarm, plans: Plans) -> "Legs":
        """The straight leg into each station's formation."""
        return cls.through(collecting_m(swarm, plans), plans.positions_m, plans.order, plans.leg_s)

    @classmethod
    def through(cls, start_m: Floats, stops_m: Floats, order: Ints, leg_s: Floats) -> "Legs":
        """From a start ``(uav, 3)``, or one a plan, through ``(plan, stop, uav, 3)`` in order."""
        plans, stops, uavs, _ = stops_m.shape
        lines_m = [np.empty((3, uavs, plans * stops)) for _ in range(3)]
        legs = cls._make([*lines_m, np.empty((uavs, plans * stops)), leg_s, None])
        previous = previous_columns(order).reshape(plans * stops)
        stops_m = contiguous(stops_m).reshape(-1, uavs, 3)
        _lay_out(contiguous(start_m, (plans, uavs, 3)), stops_m, previous, *legs[:4])
        return legs

    def by_plan(self, values: Floats, combine: np.ufunc = np.add) -> Floats:
        """``(..., column)`` as ``(..., plan, transit)``, combined over each transit's legs."""
        if self.firsts is not None:
            values = combine.reduceat(values, self.firsts, axis=-1)
        return values.reshape(*values.shape[:-1], *self.leg_s.shape)

    def by_column(self, values: Floats) -> Floats:
        """``(plan × transit,)`` as ``(column,)``."""
        if self.firsts is None:
            return values
        return values.repeat(np.diff(self.firsts, append=self.distance_m.shape[1]))

    def columns_of(self, transit: int) -> Bools:
        """The legs of one transit, which counts plan × transit."""
        return np.asarray(self.by_column(np.arange(self.leg_s.size, dtype=float)) == transit)

    def stops_m(self, transit: int) -> Floats:
        """``(stop, uav, 3)``: that transit's waypoints, and its end."""
        return self.ends_m[..., self.columns_of(transit)].T

    def by_way_of(self, waypoints_m: Mapping[int, Floats]) -> "Legs":
        """These straight transits, of which some stop at waypoints ``(waypoint, uav, 3)``."""
        counts = np.zeros(self.leg_s.size, dtype=np.intp)
        counts[[*waypoints_m]] = [*map(len, waypoints_m.values())]
        if not counts.any():
            return self
        added_m = np.concatenate([waypoints_m[transit] for transit in sorted(waypoints_m)]).T
        transits = np.arange(len(counts))
        return self.between(
            np.insert(self.starts_m, transits.repeat(counts) + 1, added_m, axis=2),
            np.insert(self.ends_m, transits.repeat(counts), added_m, axis=2),
            self.leg_s,
            transits + counts.cumsum() - counts,
        )

    def paced(self, leg_s: Floats) -> "Legs":
        """One plan's legs, once for each row of times ``(pace, transit)``."""
        firsts, columns = self.firsts, self.distance_m.shape[1]
        if firsts is not None:
            firsts = (firsts + columns * np.arange(len(leg_s))[:, None]).ravel()
        return Legs._make([*(np.tile(part, len(leg_s)) for part in self[:4]), leg_s, firsts])


@lazy_kernel()
def _lay_out(
    firsts_m: Floats,
    stops_m: Floats,
    previous: Ints,
    starts_m: Floats,
    ends_m: Floats,
    moves_m: Floats,
    distance_m: Floats,
) -> None:
    stops = len(stops_m) // len(firsts_m)
    for uav in range(len(distance_m)):
        for leg in range(len(stops_m)):
            before, square_m2 = previous[leg], 0.0
            later = 0 <= before < len(stops_m)
            for axis in range(3):
                from_m = stops_m[before, uav, axis] if later else firsts_m[leg // stops, uav, axis]
                to_m = stops_m[leg, uav, axis]
                starts_m[axis, uav, leg], ends_m[axis, uav, leg] = from_m, to_m
                moves_m[axis, uav, leg] = to_m - from_m
                square_m2 += (to_m - from_m) * (to_m - from_m)
            distance_m[uav, leg] = math.sqrt(square_m2)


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
    """Where the UAVs come from. Index -1 picks ``start_m``, ``(uav, 3)``."""
    return np.concatenate([ends_m, start_m.T[:, :, None]], axis=2).take(previous, axis=2)


def last_formations_m(plans: Plans) -> Floats:
    """``(plan, uav, 3)``: where each plan's return begins."""
    return np.asarray(plans.positions_m[np.arange(len(plans)), plans.order[:, -1]])
