"""Shortest paths round no-fly areas, by A* on their corners."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import shapely

from uavcb.errors import InputError, Mistake
from uavcb.model.flight.no_fly import Area, crosses, prepared
from uavcb.numerics.arrays import Floats
from uavcb.physics.units import TOLERANCE

_OUTLINE_M = 0.25
"""How far a detour's outline may stray from the areas', to have fewer corners."""
_CLEARANCE_M = 1.0
"""How far outside the areas a detour keeps."""


class Detours:
    """The shortest ways round all the areas, for a UAV that flies alone. Places are ``(3,)``."""

    def __init__(self, areas: Sequence[Area]) -> None:
        whole = shapely.union_all([area.closed.simplify(_OUTLINE_M / 8) for area in areas])
        self._berth = whole.buffer(_CLEARANCE_M, join_style="mitre").simplify(_OUTLINE_M)
        self._barrier = prepared(whole.buffer(_CLEARANCE_M / 2, quad_segs=2))
        self._strict = prepared(shapely.union_all([area.interior for area in areas]))
        self._corners_m = np.unique(shapely.get_coordinates(self._berth), axis=0)
        self._ways: dict[bytes, Floats | None] = {}

    def outside_m(self, place_m: Floats) -> Floats:
        """The place, or the nearest to it that is clear of the areas."""
        if not crosses(self._barrier, place_m[:, None], place_m[:, None])[0]:
            return place_m
        way = shapely.shortest_line(self._berth.boundary, shapely.Point(place_m[:2]))
        return np.array([*way.coords[0], place_m[2]])

    def _lengths_m(self, from_m: Floats, to_m: Floats) -> Floats:
        """``(from, to)`` of places ``(place, 2)``; infinite where an area is in the way."""
        starts_m, ends_m = np.broadcast_arrays(from_m.T[:, :, None], to_m.T[:, None])
        blocked = crosses(self._strict, starts_m, ends_m)
        return np.where(blocked, np.inf, np.hypot(*(ends_m - starts_m)))

    def _search(self, ends_m: Floats, corners_m: Floats) -> tuple[float, Floats]:
        """The length and corners of the shortest way by these, by A*; infinite if there is none."""
        flown_m, last_m = self._lengths_m(ends_m, corners_m)
        guess_m, before = np.hypot(*(corners_m - ends_m[1]).T), np.full(len(corners_m), -1)
        waiting = np.full(len(corners_m), np.isfinite(last_m).any())
        while (totals_m := np.where(waiting, flown_m + guess_m, np.inf)).min(
            initial=np.inf
        ) < np.inf:
            way = [corner := int(totals_m.argmin())]
            if np.isfinite(last_m[corner]):
                while before[way[0]] >= 0:
                    way.insert(0, before[way[0]])
                return float(totals_m[corner]), corners_m[way]
            waiting[corner], at_m = False, corners_m[corner, None]
            nearer = np.flatnonzero(flown_m[corner] + np.hypot(*(corners_m - at_m).T) < flown_m)
            through_m = flown_m[corner] + self._lengths_m(at_m, corners_m[nearer])[0]
            seen = np.isfinite(through_m)
            before[nearer[seen]], flown_m[nearer[seen]] = corner, through_m[seen]
        return np.inf, corners_m[:0]

    def _way(self, ends_m: Floats) -> Floats | None:
        """A way of some length stays inside an ellipse about its ends, so few corners matter."""
        by_m = np.linalg.norm(self._corners_m[:, None] - ends_m, axis=2).sum(axis=1)
        straight_m, slack_m = math.dist(*ends_m), _CLEARANCE_M
        while True:
            near = by_m <= straight_m + slack_m
            length_m, way_m = self._search(ends_m, self._corners_m[near])
            if length_m <= straight_m + slack_m or near.all():
                return way_m if length_m < np.inf else None
            slack_m = min(4 * slack_m, length_m - straight_m + TOLERANCE)

    def stops_m(self, from_m: Floats, to_m: Floats) -> Floats:
        """``(stop, 3)``: the corners to fly by, and the end. The height changes evenly."""
        ends_m = np.array([from_m[:2], to_m[:2]])
        if self._lengths_m(ends_m[:1], ends_m[1:])[0, 0] < np.inf:
            return to_m[None]
        if (key := ends_m.tobytes()) not in self._ways:
            self._ways[key] = self._way(ends_m)
        if (corners_m := self._ways[key]) is None:
            text = f"the areas leave no way to x = {to_m[0]:.0f}, y = {to_m[1]:.0f}; open one"
            raise InputError(Mistake("no_fly", text))
        way_m = np.array([ends_m[0], *corners_m, ends_m[1]])
        flown_m = np.cumsum([np.hypot(*(b - a)) for a, b in itertools.pairwise(way_m)])
        heights_m = from_m[2] + (to_m[2] - from_m[2]) * flown_m / flown_m[-1]
        return np.column_stack([way_m[1:], heights_m])
