"""No-fly areas: prisms that no formation or leg may enter, or leave. Edges may be touched."""

import itertools
import math
import threading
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
_ALL_AROUND_M = 1e8
_GEOS = threading.Lock()
"""A prepared shape builds its index as it is used, and two threads at that crash."""
_OUTLINE_M = 0.25
"""How far a detour's outline may stray from the areas', to have fewer corners."""
BERTH_M = 1.0
"""How far outside the areas a detour keeps."""


def _crossing(shape: Any, starts_m: Floats, ends_m: Floats) -> Bools:
    """Which straight ways, between positions ``(3, ...)``, meet a prepared shape."""
    west, south, east, north = shape.bounds
    low_m, high_m = np.minimum(starts_m[:2], ends_m[:2]), np.maximum(starts_m[:2], ends_m[:2])
    near: Bools = (
        (low_m[0] <= east) & (high_m[0] >= west) & (low_m[1] <= north) & (high_m[1] >= south)
    )
    if not near.any():
        return near
    ways_m = np.stack([starts_m[:2, near].T, ends_m[:2, near].T], axis=1)
    # GEOS takes a line of no length for invalid, so a UAV that stays is a point.
    with _GEOS:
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
        closed: Its ``shape``, or all outside an inclusion's, and all within ``berth_m`` of that.
        verb: What a UAV does that breaks it.
    """

    def __init__(self, area: NoFly, berth_m: float = 0.0) -> None:
        self.name, self.shape = area.name, shapely.Polygon([corner[:2] for corner in area.area])
        self.inclusion, self.verb = area.inclusion, "leaves" if area.inclusion else "enters"
        self._berth_m, self.closed = berth_m, self.grown(berth_m)

    def grown(self, margin_m: float, arc_steps: int = _ARC_STEPS) -> Any:
        """What it forbids, and all within this margin of that."""
        own = self.shape.buffer(-margin_m if self.inclusion else margin_m, quad_segs=arc_steps)
        own = own if margin_m else self.shape
        return shapely.Point(0, 0).buffer(_ALL_AROUND_M, 1) - own if self.inclusion else own

    @cached_property
    def _inside(self) -> Any:
        return _prepared(self.grown(self._berth_m - TOLERANCE))

    @cached_property
    def _fenced(self) -> Any:
        return _prepared(self.grown(-TOLERANCE))

    @cached_property
    def _depths(self) -> list[Any]:
        deepest_m = shapely.maximum_inscribed_circle(self.shape).length + self._berth_m
        return [_prepared(self.grown(self._berth_m - share * deepest_m, 4)) for share in _DEPTHS]

    def entered(self, starts_m: Floats, ends_m: Floats) -> Bools:
        return _crossing(self._inside, starts_m, ends_m)

    def crossed(self, starts_m: Floats, ends_m: Floats) -> Bools:
        """Which ways pass its own edge, with no berth: those that would set off a fence."""
        return _crossing(self._fenced, starts_m, ends_m)

    def trespass(self, starts_m: Floats, ends_m: Floats) -> Floats:
        """0 for each way that keeps out; else up to 1, by how deep it goes."""
        inside = self.entered(starts_m, ends_m)
        levels = 1.0 * inside
        for shape in self._depths if inside.any() else ():
            inside[inside] = _crossing(shape, starts_m[:, inside], ends_m[:, inside])
            levels += inside
        return levels / (1 + len(_DEPTHS))


class Detours:
    """The shortest ways round all the areas, for a UAV that flies alone. Places are ``(3,)``."""

    def __init__(self, areas: Sequence[Area]) -> None:
        whole = shapely.union_all([area.closed.simplify(_OUTLINE_M / 8) for area in areas])
        self._berth = whole.buffer(BERTH_M, join_style="mitre").simplify(_OUTLINE_M)
        self._barrier = _prepared(whole.buffer(BERTH_M / 2, quad_segs=2))
        self._strict = _prepared(shapely.union_all([area._inside for area in areas]))
        self._corners_m = np.unique(shapely.get_coordinates(self._berth), axis=0)
        self._ways: dict[bytes, Floats | None] = {}

    def outside_m(self, place_m: Floats) -> Floats:
        """The place, or the nearest to it that is clear of the areas."""
        if not _crossing(self._barrier, place_m[:, None], place_m[:, None])[0]:
            return place_m
        way = shapely.shortest_line(self._berth.boundary, shapely.Point(place_m[:2]))
        return np.array([*way.coords[0], place_m[2]])

    def _lengths_m(self, from_m: Floats, to_m: Floats) -> Floats:
        """``(from, to)`` of places ``(place, 2)``; infinite where an area is in the way."""
        starts_m, ends_m = np.broadcast_arrays(from_m.T[:, :, None], to_m.T[:, None])
        blocked = _crossing(self._strict, starts_m, ends_m)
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
        straight_m, slack_m = math.dist(*ends_m), BERTH_M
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
