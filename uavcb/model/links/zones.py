"""Where an eavesdropper may stand: about a position, along a line, in an area or in a sector."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from uavcb.numerics.arrays import Floats
from uavcb.physics.terrain.elevation import FlatGround
from uavcb.scenario.schema import Eavesdropper, Sector

REACH_DEVIATIONS = 2
"""An adversary who picks a place picks it this near to an uncertain position."""
_ARC_STEP_DEG = 1.0
_GOLDEN_TURN = (math.sqrt(5) - 1) / 2


class Zone(ABC):
    """Level places are ``(2, ...)``.

    Attributes:
        outline_m: ``(corner, 2)``: the line, or the edge with its first corner repeated.
        holes_m: The edges of the parts inside it that are not in the zone, in the same form.
        filled: Whether the zone is what the outline encloses, and not the outline alone.
    """

    filled = True

    def __init__(self, outline_m: Floats, height_m: float, holes_m: Sequence[Floats] = ()) -> None:
        self.outline_m, self.height_m, self.holes_m = outline_m, height_m, holes_m

    @property
    def edges_m(self) -> list[Floats]:
        """The outline, then each hole's edge."""
        return [self.outline_m, *self.holes_m]

    @staticmethod
    def of(listener: Eavesdropper, uncertainty_m: float | None = None) -> "Zone":
        """``uncertainty_m`` stands in for a position's own."""
        if listener.position:
            deviation_m = listener.uncertainty_m if uncertainty_m is None else uncertainty_m
            return _GaussianPosition(np.array(listener.position), deviation_m)
        if listener.sector:
            return _Sector(listener.sector, listener.zone_height_m)
        if listener.line:
            lines_m: list[Floats] = [
                np.array(own)[:, :2] for own in (listener.line, *(listener.branches or ()))
            ]
            return _Line(lines_m, listener.zone_height_m)
        assert listener.area
        rings = (listener.area, *(listener.holes or ()))
        outline_m, *holes_m = (np.array([*ring, ring[0]])[:, :2] for ring in rings)
        return _Polygon(outline_m, listener.zone_height_m, holes_m)

    @abstractmethod
    def level_m(self, u: Floats) -> Floats:
        """The places of uniform numbers ``(2, ...)`` in [0, 1)."""

    def sites_m(self, count: int, ground: FlatGround) -> Floats:
        """``(site, 3)``: up to so many places, spread evenly over it."""
        steps = np.arange(count) + 0.5
        return np.unique(
            self.places_m(np.array([steps / count, steps * _GOLDEN_TURN % 1]), ground).T, axis=0
        )

    def places_m(self, u: Floats, ground: FlatGround) -> Floats:
        """``(3, place)``: the same of ``(2, place)``, at its height above the ground."""
        return ground.lifted(np.vstack([self.level_m(u), np.full(u.shape[1], self.height_m)]).T).T

    @cached_property
    def middle_m(self) -> Floats:
        """``(3,)``: a place to stand for it on maps and cuts. Its z is above the ground."""
        return np.append(self.level_m(np.full((2, 1), 0.5)), self.height_m)

    @cached_property
    def shape(self) -> Any:
        import shapely

        if not np.ptp(self.outline_m, axis=0).any():
            return shapely.Point(self.outline_m[0])
        if not self.filled:
            return shapely.line_merge(shapely.MultiLineString(self.edges_m), directed=True)
        whole = shapely.make_valid(shapely.Polygon(self.outline_m), method="structure")
        holes = [shapely.Polygon(hole_m) for hole_m in self.holes_m]
        return whole.difference(shapely.union_all(holes)) if holes else whole


def _compass(turns: Floats) -> Floats:
    return np.array([np.sin(2 * np.pi * turns), np.cos(2 * np.pi * turns)])


def _picked(sizes: Floats, u: Floats) -> tuple[Any, Floats]:
    """The part that each number falls in, by size, and how far through that part."""
    edges = np.append(0, sizes.cumsum()) / sizes.sum()
    part = (edges.searchsorted(u, side="right") - 1).clip(0, len(sizes) - 1)
    return part, (u - edges[part]) / np.maximum(np.diff(edges)[part], 1e-300)


class _GaussianPosition(Zone):
    def __init__(self, position_m: Floats, deviation_m: float) -> None:
        ring_m = REACH_DEVIATIONS * deviation_m * _compass(np.linspace(0, 1, 73) % 1).T
        super().__init__(position_m[:2] + ring_m, float(position_m[2]))
        self.middle_m, self._deviation_m = position_m, deviation_m

    def level_m(self, u: Floats) -> Floats:
        offsets_m = self._deviation_m * np.sqrt(-2 * np.log1p(-u[0])) * _compass(u[1])
        return np.asarray((offsets_m.T + self.middle_m[:2]).T)


class _Line(Zone):
    """A road and its branches. Every metre of them is as likely as any other."""

    filled = False

    def __init__(self, lines_m: list[Floats], height_m: float) -> None:
        super().__init__(lines_m[0], height_m)
        self._lines_m = lines_m

    @property
    def edges_m(self) -> list[Floats]:
        return self._lines_m

    def level_m(self, u: Floats) -> Floats:
        starts_m = np.concatenate([line_m[:-1] for line_m in self._lines_m])
        steps_m = np.concatenate([np.diff(line_m, axis=0) for line_m in self._lines_m])
        part, along = _picked(np.hypot(*steps_m.T), u[0])
        return np.asarray(starts_m.T[:, part] + along * steps_m.T[:, part])


class _Sector(Zone):
    def __init__(self, sector: Sector, height_m: float) -> None:
        self._sector = sector
        along = np.linspace(0, 1, 1 + math.ceil(sector.turn_deg / _ARC_STEP_DEG))
        u = [np.r_[along, along[::-1], 0], np.r_[np.zeros_like(along), np.ones_like(along), 0]]
        super().__init__(self.level_m(np.array(u)).T, height_m)

    def level_m(self, u: Floats) -> Floats:
        sector = self._sector
        near_m, far_m = sector.range_m
        range_m = np.sqrt(near_m**2 + u[1] * (far_m**2 - near_m**2))
        offsets_m = range_m * _compass((sector.bearing_deg[0] + u[0] * sector.turn_deg) / 360)
        return np.asarray((offsets_m.T + sector.origin[:2]).T)


class _Polygon(Zone):
    @cached_property
    def _triangles_m(self) -> Floats:
        """``(corner, 2, triangle)``, in an order that no version of GEOS changes."""
        import shapely

        parts = shapely.normalize(shapely.constrained_delaunay_triangles(self.shape))
        return np.asarray(
            shapely.get_coordinates(parts).reshape(-1, 4, 2)[:, :3].transpose(1, 2, 0)
        )

    def level_m(self, u: Floats) -> Floats:
        a_m, b_m, c_m = self._triangles_m
        (x1, y1), (x2, y2) = b_m - a_m, c_m - a_m
        part, within = _picked(np.abs(x1 * y2 - x2 * y1), u[0])
        far_m = b_m[:, part] + u[1] * (c_m - b_m)[:, part]
        return np.asarray(a_m[:, part] + np.sqrt(within) * (far_m - a_m[:, part]))

    @cached_property
    def middle_m(self) -> Floats:
        return np.append(self.shape.representative_point().coords[0], self.height_m)
