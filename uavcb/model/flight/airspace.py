"""Where UAVs may be: inside the region, outside the no-fly areas, and apart."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from uavcb.model.flight.legs import Legs
from uavcb.numerics.arrays import Bools, Floats
from uavcb.physics.flight.separation import least_distance_m
from uavcb.scenario.schema import Region, Scenario

if TYPE_CHECKING:
    from uavcb.model.flight.no_fly import Area


@attrs.frozen
class Airspace:
    """The rules on where UAVs fly.

    Attributes:
        bounds: The box that holds every position allowed.
        berth_m: How far a plan keeps from no-fly areas: three deviations of a position, with rays.
        on_path: Whether the separation holds all along each leg, and not only in the formations.
        height_scale: A difference in height counts for this share of a level distance.
    """

    bounds: Region
    separation_m: float
    on_path: bool
    areas: "tuple[Area, ...]" = ()
    height_scale: float = 1.0
    berth_m: float = 0.0

    @classmethod
    def of(cls, scenario: Scenario) -> "Airspace":
        swarm = scenario.swarm
        on_path, scale = scenario.rays or swarm.separation == "path", scenario.downwash_scale
        berth_m = 3 * scenario.errors.stray_m if scenario.rays else 0.0
        plain = cls(swarm.region, scenario.separation_m, on_path, (), float(scale[2]), berth_m)
        if not scenario.no_fly:
            return plain
        from uavcb.model.flight.no_fly import Area  # only now, as Shapely is slow to import

        return attrs.evolve(plain, areas=tuple(Area(area, berth_m) for area in scenario.no_fly))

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
        return np.asarray(legs.by_plan(gaps_m).min(axis=1))

    def height_limits_m(self, positions_m: Floats) -> tuple[Floats, Floats]:
        """The floor and the ceiling over positions ``(..., 3)``."""
        floor_m, ceiling_m = (np.full(positions_m.shape[:-1], z) for z in self.bounds.z)
        return floor_m, ceiling_m

    def clip(self, positions_m: Floats) -> Floats:
        """The nearest positions ``(..., 3)`` that are inside the region."""
        # By whole formations, as NumPy is slow along an axis of three.
        repeats = (*positions_m.shape[-2:-1], 1)
        clipped_m: Floats = np.maximum(positions_m, np.tile(self.bounds.low_m, repeats), order="C")
        return np.minimum(clipped_m, np.tile(self.bounds.high_m, repeats), out=clipped_m)

    def shift_limits_m(self, formations_m: Floats) -> tuple[Floats, Floats]:
        """The least and greatest shifts ``(..., 3)`` of formations ``(..., uav, 3)`` inside."""
        low_m, high_m = formations_m.min(axis=-2), formations_m.max(axis=-2)
        return self.bounds.low_m - low_m, self.bounds.high_m - high_m

    def shifted_inside(self, formation_m: Floats) -> Floats:
        """A formation ``(uav, 3)`` moved whole into the region, and clipped if it is too large."""
        low_m, high_m = self.shift_limits_m(formation_m)
        return self.clip(formation_m + (low_m.clip(0) + high_m.clip(max=0)))

    def outside_m(self, formations_m: Floats) -> Floats:
        """For each formation ``(3, uav, batch)``, how far a UAV is outside the region."""
        below_m = self.bounds.low_m[:, None] - formations_m.min(axis=1)
        above_m = formations_m.max(axis=1) - self.bounds.high_m[:, None]
        return np.asarray(np.maximum(below_m, above_m).max(axis=0))

    def blocked(self, starts_m: Floats, ends_m: Floats) -> Bools:
        """Which straight ways, between positions ``(3, ...)``, enter a no-fly area."""
        starts_m, ends_m = np.broadcast_arrays(starts_m, ends_m)
        blocked = np.zeros(ends_m.shape[1:], dtype=bool)
        for area in self.areas:
            blocked |= area.entered(starts_m, ends_m)
        return blocked
