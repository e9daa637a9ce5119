"""Where UAVs may be: inside the region, outside the no-fly areas, and apart."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from uavcb.model.legs import Legs
from uavcb.physics.separation import least_distance_m
from uavcb.physics.units import Bools, Floats
from uavcb.scenario.schema import Region, Scenario

if TYPE_CHECKING:
    from uavcb.model.no_fly import Area


@attrs.frozen
class Airspace:
    """The rules on where UAVs fly.

    Attributes:
        on_path: Whether the separation holds all along each leg, and not only in the formations.
        height_scale: A difference in height counts for this share of a level distance.
    """

    region: Region
    separation_m: float
    on_path: bool
    areas: "tuple[Area, ...]" = ()
    height_scale: float = 1.0

    @classmethod
    def of(cls, scenario: Scenario) -> "Airspace":
        swarm = scenario.swarm
        on_path, scale = scenario.rays or swarm.separation == "path", scenario.downwash_scale
        plain = cls(swarm.region, scenario.separation_m, on_path, height_scale=float(scale[2]))
        if not scenario.no_fly:
            return plain
        from uavcb.model.no_fly import Area  # only now, as Shapely is slow to import

        berth_m = cls.berth_m(scenario)
        return attrs.evolve(plain, areas=tuple(Area(area, berth_m) for area in scenario.no_fly))

    @staticmethod
    def berth_m(scenario: Scenario) -> float:
        """How far a plan keeps from no-fly areas: three deviations of a UAV's place, with rays."""
        return 3 * scenario.errors.stray_m * scenario.rays

    def scaled(self, positions_m: Floats) -> Floats:
        """Positions ``(3, ...)`` in which the room that two UAVs keep is a ball."""
        if self.height_scale == 1:
            return positions_m
        return np.asarray((positions_m.T * [1, 1, self.height_scale]).T)

    def gap_m(self, ends_m: Floats, starts_m: Floats | None = None) -> Floats:
        """What must reach ``separation_m``, in formations ``(3, uav, batch)`` or on the way."""
        starts_m = None if starts_m is None else self.scaled(starts_m)
        return least_distance_m(self.scaled(ends_m), starts_m)

    def outside_m(self, formations_m: Floats) -> Floats:
        """For each formation ``(3, uav, batch)``, how far a UAV is outside the region."""
        below_m = self.region.low_m[:, None] - formations_m.min(axis=1)
        above_m = formations_m.max(axis=1) - self.region.high_m[:, None]
        return np.asarray(np.maximum(below_m, above_m).max(axis=0))

    def blocked(self, starts_m: Floats, ends_m: Floats) -> Bools:
        """Which straight ways, between positions ``(3, ...)``, enter a no-fly area."""
        starts_m, ends_m = np.broadcast_arrays(starts_m, ends_m)
        blocked = np.zeros(ends_m.shape[1:], dtype=bool)
        for area in self.areas:
            blocked |= area.entered(starts_m, ends_m)
        return blocked


def nearest_m(legs: Legs, *, on_path: bool) -> Floats:
    """For each plan, the least distance between two UAVs: in its formations, or along its legs."""
    least_m = least_distance_m(legs.ends_m, legs.starts_m if on_path else None)
    return np.asarray(legs.by_plan(least_m).min(axis=1))
