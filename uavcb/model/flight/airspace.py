"""Where UAVs may be: inside the region, outside the no-fly areas, and apart."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np

from uavcb.model.flight.legs import Legs
from uavcb.numerics.arrays import Bools, Floats
from uavcb.physics.flight.separation import least_distance_m
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.schema import Region, Scenario
from uavcb.scenario.types import Interval

if TYPE_CHECKING:
    from uavcb.model.flight.no_fly import Area


@lru_cache(maxsize=16)
def _corners_m(box: Region, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    return np.tile(box.low_m, (*shape, 1)), np.tile(box.high_m, (*shape, 1))


@attrs.frozen
class Airspace:
    """The rules on where UAVs fly.

    Attributes:
        bounds: The scenario's region, whose heights are above the ground.
        reach: The box that waypoints keep to: the region, and the air over the pads.
        areas: The no-fly areas and fences, less those that lie wholly above the region.
        berth_m: How far a plan keeps from no-fly areas: three deviations of a position, with rays.
        on_path: Whether the separation holds all along each leg, and not only in the formations.
        height_scale: A difference in height counts for this share of a level distance.
    """

    bounds: Region
    reach: Region
    separation_m: float
    on_path: bool
    areas: "tuple[Area, ...]" = ()
    height_scale: float = 1.0
    berth_m: float = 0.0

    @classmethod
    def of(cls, scenario: Scenario, **more: Any) -> Self:
        swarm, berth_m = scenario.swarm, scenario.berth_m
        on_path, scale = scenario.rays or swarm.separation == "path", scenario.downwash_scale
        held_m = np.vstack([swarm.region.low_m, swarm.region.high_m, swarm.positions_m])
        x, y, _ = (Interval((min(each_m), max(each_m))) for each_m in held_m.T.tolist())
        reach = attrs.evolve(swarm.region, x=x, y=y)
        airspace = cls(
            swarm.region,
            reach,
            scenario.separation_m,
            on_path,
            (),
            float(scale[2]),
            berth_m,
            **more,
        )
        if not scenario.no_fly:
            return airspace
        from uavcb.model.flight.no_fly import Area  # only now, as Shapely is slow to import

        agl_m = airspace.agl_m if scenario.swarm.band else None
        areas = (Area(area, berth_m, agl_m) for area in scenario.no_fly)
        return attrs.evolve(
            airspace, areas=tuple(a for a in areas if a.closes(0, swarm.region.z[1]))
        )

    @property
    def envelope(self) -> Region:
        """A box that holds every position of the region, in the frame of plans."""
        return self.bounds

    @property
    def may_obstruct(self) -> bool:
        """Whether a straight leg between two allowed formations can be obstructed."""
        return bool(self.areas)

    def placed(self, in_bounds_m: Floats) -> Floats:
        """The positions ``(..., 3)`` that points of ``bounds`` stand for, floor to ceiling."""
        return in_bounds_m

    def in_bounds(self, positions_m: Floats) -> Floats:
        """The inverse of :meth:`placed`."""
        return positions_m

    def agl_m(self, starts_m: Floats, ends_m: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest height above the ground of straight ways ``(3, ...)``."""
        return np.minimum(starts_m[2], ends_m[2]), np.maximum(starts_m[2], ends_m[2])

    def off_band_m(self, starts_m: Floats, ends_m: Floats) -> Floats:
        """How far such ways pass under the floor, and over the ceiling: ``(2, ...)``."""
        lowest_m, highest_m = self.agl_m(starts_m, ends_m)
        return np.array([self.bounds.z[0] - lowest_m, highest_m - self.bounds.z[1]])

    def obstructed(self, starts_m: Floats, ends_m: Floats) -> Bools:
        """Which legs, between formations ``(3, uav, leg)``, enter an area or leave the band."""
        off_m = self.off_band_m(starts_m, ends_m).max(axis=0)
        return np.asarray((self.blocked(starts_m, ends_m) | (off_m > TOLERANCE)).any(axis=0))

    def is_known(self, starts_m: Floats, ends_m: Floats) -> Bools:
        """Which ways ``(3, ...)`` lie over known ground."""
        return np.ones(ends_m.shape[1:], dtype=bool)

    def without_margin(self) -> Self:
        """The same, with a band that keeps no margin: for flights whose errors are drawn."""
        return self

    def scaled(self, positions_m: Floats) -> Floats:
        """Positions ``(3, ...)`` in which the room that two UAVs keep is a ball."""
        if self.height_scale == 1:
            return positions_m
        return np.asarray((positions_m.T * [1, 1, self.height_scale]).T)

    def gap_m(self, ends_m: Floats, starts_m: Floats | None = None) -> Floats:
        """What must reach ``separation_m``, in formations ``(3, uav, batch)`` or on the way."""
        starts_m = None if starts_m is None else self.scaled(starts_m)
        return least_distance_m(self.scaled(ends_m), starts_m)

    def least_gap_m(self, legs: Legs) -> Floats:
        """``(plan,)``: the least such gap in each plan's formations, or along its legs."""
        gaps_m = self.gap_m(legs.ends_m, legs.starts_m if self.on_path else None)
        return np.asarray(legs.by_plan(gaps_m, np.minimum).min(axis=1))

    def height_limits_m(self, positions_m: Floats) -> tuple[Floats, Floats]:
        """The floor and the ceiling over positions ``(..., 3)``."""
        floor_m, ceiling_m = (np.full(positions_m.shape[:-1], z) for z in self.bounds.z)
        return floor_m, ceiling_m

    def clip(self, positions_m: Floats) -> Floats:
        """The nearest positions ``(..., 3)`` that are inside the region."""
        # By whole formations, as NumPy is slow along an axis of three.
        low_m, high_m = _corners_m(self.bounds, positions_m.shape[-2:-1])
        clipped_m: Floats = np.maximum(positions_m, low_m, order="C")
        return np.minimum(clipped_m, high_m, out=clipped_m)

    def shift_limits_m(self, formations_m: Floats) -> tuple[Floats, Floats]:
        """The least and greatest shifts ``(..., 3)`` of formations ``(..., uav, 3)`` inside."""
        low_m, high_m = formations_m.min(axis=-2), formations_m.max(axis=-2)
        return self.bounds.low_m - low_m, self.bounds.high_m - high_m

    def shifted_inside(self, formation_m: Floats) -> Floats:
        """A formation ``(uav, 3)`` moved whole into the region, and clipped if it is too large."""
        low_m, high_m = self.shift_limits_m(formation_m)
        return self.clip(formation_m + (low_m.clip(0) + high_m.clip(max=0)))

    def outside_m(self, formations_m: Floats, box: Region | None = None) -> Floats:
        """For each formation ``(3, uav, batch)``, how far a UAV is outside the region, or a box."""
        return np.asarray(self._beyond_m(formations_m, box or self.bounds).max(axis=0))

    @staticmethod
    def _beyond_m(formations_m: Floats, box: Region) -> Floats:
        below_m = box.low_m[:, None] - formations_m.min(axis=1)
        return np.asarray(np.maximum(below_m, formations_m.max(axis=1) - box.high_m[:, None]))

    def blocked(self, starts_m: Floats, ends_m: Floats) -> Bools:
        """Which straight ways, between positions ``(3, ...)``, enter a no-fly area."""
        starts_m, ends_m = np.broadcast_arrays(starts_m, ends_m)
        blocked = np.zeros(ends_m.shape[1:], dtype=bool)
        for area in self.areas:
            blocked |= area.entered(starts_m, ends_m)
        return blocked
