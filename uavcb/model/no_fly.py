"""No-fly areas: upright prisms that no formation or leg may enter. Their edges may be touched."""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from uavcb.errors import InputError, Mistake
from uavcb.physics.units import TOLERANCE, Bools, Floats
from uavcb.scenario.schema import NoFly

_DEPTHS = (0.1, 0.3, 0.6)
"""Shares of the deepest that a point can be inside an area."""
_ARC_STEPS = 32
"""A corner's berth is then short by under 0.04%."""
BERTH_M = 1.0
"""How far outside the areas a detour keeps."""


def _crossing(shape: Any, starts_m: Floats, ends_m: Floats) -> Bools:
    """Which straight ways, between positions ``(3, ...)``, meet a prepared shape."""
    west, south, east, north = shape.bounds
    low_m, high_m = np.minimum(starts_m[:2], ends_m[:2]), np.maximum(starts_m[:2], ends_m[:2])
    near: Bools = (
        (low_m[0] <= east) & (high_m[0] >= west) & (low_m[1] <= north) & (high_m[1] >= south)
    )
    ways_m = np.stack([starts_m[:2, near].T, ends_m[:2, near].T], axis=1)
    # GEOS takes a line of no length for invalid, so a UAV that stays is a point.
    met = shapely.intersects_xy(shape, *ways_m[:, 1].T)
    moving = ~met & (ways_m[:, 0] != ways_m[:, 1]).any(axis=1)
    met[moving] = shapely.intersects(shape, shapely.linestrings(ways_m[moving]))
    near[near] = met
    return near


def _prepared(shape: Any) -> Any:
    shapely.prepare(shape)
    return shape


class Area:
    """One area. Positions are ``(3, ...)``, and only x and y count.

    Attributes:
        closed: Its ``shape``, and all within ``berth_m`` of that.
    """

    def __init__(self, area: NoFly, berth_m: float = 0.0) -> None:
        self.name, self.shape = area.name, shapely.Polygon([corner[:2] for corner in area.area])
        self.closed = self.shape.buffer(berth_m, quad_segs=_ARC_STEPS) if berth_m else self.shape
        deepest_m = shapely.maximum_inscribed_circle(self.closed).length
        depths_m = (TOLERANCE, *(share * deepest_m for share in _DEPTHS))
        self._insides = [_prepared(self.closed.buffer(-m, join_style="mitre")) for m in depths_m]

    def entered(self, starts_m: Floats, ends_m: Floats) -> Bools:
        return _crossing(self._insides[0], starts_m, ends_m)

    def trespass(self, starts_m: Floats, ends_m: Floats) -> Floats:
        """0 for each way that keeps out; else up to 1, by how deep it goes."""
        inside = self.entered(starts_m, ends_m)
        levels = 1.0 * inside
        for shape in self._insides[1:]:
            inside[inside] = _crossing(shape, starts_m[:, inside], ends_m[:, inside])
            levels += inside
        return levels / len(self._insides)


class Detours:
    """The shortest ways round all the areas, for a UAV that flies alone. Places are ``(3,)``."""

    def __init__(self, areas: Sequence[Area]) -> None:
        whole = shapely.union_all([area.closed for area in areas])
        self._berth = whole.buffer(BERTH_M, join_style="mitre")
        self._barrier = _prepared(whole.buffer(BERTH_M / 2, join_style="mitre"))
        self._strict = _prepared(whole.buffer(-TOLERANCE, join_style="mitre"))
        self._corners_m = np.unique(shapely.get_coordinates(self._berth), axis=0)

    def outside_m(self, place_m: Floats) -> Floats:
        """The place, or the nearest to it that is clear of the areas."""
        if not shapely.intersects_xy(self._barrier, place_m[0], place_m[1]):
            return place_m
        way = shapely.shortest_line(self._berth.boundary, shapely.Point(place_m[:2]))
        return np.array([*way.coords[0], place_m[2]])

    def _lengths_m(self, from_m: Floats, to_m: Floats) -> Floats:
        """``(from, to)`` of places ``(place, 2)``; infinite where an area is in the way."""
        starts_m, ends_m = np.broadcast_arrays(from_m.T[:, :, None], to_m.T[:, None])
        blocked = _crossing(self._strict, starts_m, ends_m)
        return np.where(blocked, np.inf, np.hypot(*(ends_m - starts_m)))

    @cached_property
    def _between_corners(self) -> tuple[Floats, Any]:
        from scipy.sparse.csgraph import shortest_path

        lengths_m = self._lengths_m(self._corners_m, self._corners_m)
        found_m, before = shortest_path(lengths_m, return_predecessors=True)
        return found_m, before

    def stops_m(self, from_m: Floats, to_m: Floats) -> Floats:
        """``(stop, 3)``: the corners to fly by, and the end. The height changes evenly."""
        ends_m = np.array([from_m[:2], to_m[:2]])
        if self._lengths_m(ends_m[:1], ends_m[1:])[0, 0] < np.inf:
            return to_m[None]
        (out_m, in_m), (between_m, before) = (
            self._lengths_m(ends_m, self._corners_m),
            self._between_corners,
        )
        totals_m = out_m[:, None] + between_m + in_m
        if totals_m.min() == np.inf:
            text = f"the areas leave no way to x = {to_m[0]:.0f}, y = {to_m[1]:.0f}; open one"
            raise InputError(Mistake("no_fly", text))
        first, *corners = np.unravel_index(totals_m.argmin(), totals_m.shape)
        while corners[0] != first:
            corners.insert(0, before[first, corners[0]])
        way_m = np.array([ends_m[0], *self._corners_m[corners], ends_m[1]])
        flown_m = np.cumsum([np.hypot(*(b - a)) for a, b in itertools.pairwise(way_m)])
        heights_m = from_m[2] + (to_m[2] - from_m[2]) * flown_m / flown_m[-1]
        return np.column_stack([way_m[1:], heights_m])
