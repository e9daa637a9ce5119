"""No-fly areas: prisms that no formation or leg may enter, or leave. Edges may be touched."""

import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from uavcb.numerics.arrays import Bools, Floats
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.schema import NoFly

_DEPTHS = (0.1, 0.3, 0.6)
"""Shares of the deepest that a point can be inside an area."""
_ARC_STEPS = 32
"""A corner's berth is then short by under 0.04%."""
_ALL_AROUND_M = 1e8
AglRange = Callable[[Floats, Floats], tuple[Floats, Floats]]
_GEOS = threading.Lock()
"""A prepared shape builds its index as it is used, and two threads at that crash."""


def crosses(shape: Any, starts_m: Floats, ends_m: Floats) -> Bools:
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


def prepared(shape: Any) -> Any:
    shapely.prepare(shape)
    return shape


def footprint(area: NoFly) -> Any:
    outline, *holes = (
        shapely.Polygon(np.array(ring)[:, :2]) for ring in (area.area, *(area.holes or ()))
    )
    return outline - shapely.union_all(holes) if holes else outline


class Area:
    """One area. Positions are ``(3, ...)``.

    Args:
        agl_m: Over terrain, the least and the greatest height above the ground of straight ways.

    Attributes:
        heights_m: Its floor and ceiling, which may be infinite.
        closed: Its ``shape``, or all outside an inclusion's, and all within ``berth_m`` of that.
        verb: What a UAV does that breaks it.
    """

    def __init__(self, area: NoFly, berth_m: float = 0.0, agl_m: AglRange | None = None) -> None:
        self.name, self.shape, self._agl_m = area.name, footprint(area), agl_m
        self.heights_m = area.floor_m or -np.inf, area.ceiling_m or np.inf
        self.inclusion, self.verb = area.inclusion, "leaves" if area.inclusion else "enters"
        self._berth_m, self.closed = berth_m, self.grown(berth_m)

    def grown(self, margin_m: float, arc_steps: int = _ARC_STEPS) -> Any:
        """What it forbids, and all within this margin of that."""
        shape = self.shape.buffer(-margin_m if self.inclusion else margin_m, quad_segs=arc_steps)
        shape = shape if margin_m else self.shape
        return shapely.Point(0, 0).buffer(_ALL_AROUND_M, 1) - shape if self.inclusion else shape

    @cached_property
    def interior(self) -> Any:
        return prepared(self.grown(self._berth_m - TOLERANCE))

    @cached_property
    def _fenced(self) -> Any:
        return prepared(self.grown(-TOLERANCE))

    @cached_property
    def _depths(self) -> list[Any]:
        deepest_m = shapely.maximum_inscribed_circle(self.shape).length + self._berth_m
        return [prepared(self.grown(self._berth_m - share * deepest_m, 4)) for share in _DEPTHS]

    @property
    def has_heights(self) -> bool:
        return bool(np.isfinite(self.heights_m).any())

    def closes(self, lowest_m: float, highest_m: float) -> bool:
        """Whether it closes any of these heights above the ground, with its berth."""
        reach_m = self._berth_m - TOLERANCE
        return lowest_m < self.heights_m[1] + reach_m and highest_m > self.heights_m[0] - reach_m

    def _meets(self, shape: Any, berth_m: float, starts_m: Floats, ends_m: Floats) -> Bools:
        """Over terrain, a way that is anywhere at a closed height counts as so all along."""
        if not self.has_heights:
            return crosses(shape, starts_m, ends_m)
        floor_m, ceiling_m = np.add(self.heights_m, [TOLERANCE - berth_m, berth_m - TOLERANCE])
        if self._agl_m:
            lowest_m, highest_m = self._agl_m(starts_m, ends_m)
            clear: Bools = (lowest_m >= ceiling_m) | (highest_m <= floor_m)
            return crosses(shape, starts_m, ends_m) & ~clear
        moves_m = ends_m - starts_m
        rise_m = np.where(moves_m[2] == 0, 1e-100, moves_m[2])
        shares = np.array([floor_m - starts_m[2], ceiling_m - starts_m[2]]) / rise_m
        first, last = np.sort(shares, axis=0).clip(0, 1)
        within: Bools = first < last
        return crosses(shape, starts_m + first * moves_m, starts_m + last * moves_m) & within

    def entered(self, starts_m: Floats, ends_m: Floats) -> Bools:
        return self._meets(self.interior, self._berth_m, starts_m, ends_m)

    def crossed(self, starts_m: Floats, ends_m: Floats) -> Bools:
        """Which ways pass its own edge, with no berth: those that would set off a fence."""
        return self._meets(self._fenced, 0.0, starts_m, ends_m)

    def intrusion(self, starts_m: Floats, ends_m: Floats) -> Floats:
        """0 for each way that keeps out; else up to 1, by how deep it goes."""
        inside = self.entered(starts_m, ends_m)
        levels = 1.0 * inside
        for shape in self._depths if inside.any() else ():
            inside[inside] = crosses(shape, starts_m[:, inside], ends_m[:, inside])
            levels += inside
        return levels / (1 + len(_DEPTHS))
