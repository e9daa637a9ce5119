"""Where UAVs may be: inside the region, and apart."""

import attrs
import numpy as np

from uavcb.model.legs import Legs
from uavcb.physics.separation import least_distance_m
from uavcb.physics.units import Floats
from uavcb.scenario.schema import Region, Swarm


@attrs.frozen
class Airspace:
    """The rules on where UAVs fly.

    Attributes:
        on_path: Whether the separation holds all along each leg, and not only in the formations.
    """

    region: Region
    separation_m: float
    on_path: bool

    @classmethod
    def of(cls, swarm: Swarm) -> "Airspace":
        return cls(swarm.region, swarm.min_separation_m, swarm.separation == "path")

    def outside_m(self, legs: Legs) -> Floats:
        """For each plan, how far a UAV is outside the region on any axis."""
        below_m = self.region.low_m[:, None] - legs.ends_m.min(axis=1)
        above_m = legs.ends_m.max(axis=1) - self.region.high_m[:, None]
        return np.asarray(legs.by_plan(np.maximum(below_m, above_m).max(axis=0)).max(axis=1))


def nearest_m(legs: Legs, *, on_path: bool) -> Floats:
    """For each plan, the least distance between two UAVs: in its formations, or along its legs."""
    least_m = least_distance_m(legs.ends_m, legs.starts_m if on_path else None)
    return np.asarray(legs.by_plan(least_m).min(axis=1))
