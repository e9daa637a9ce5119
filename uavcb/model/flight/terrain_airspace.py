"""The airspace over terrain, where the region's heights are a band above the ground."""

from functools import cached_property
from typing import Self

import attrs
import numpy as np

from uavcb.model.flight.airspace import Airspace
from uavcb.numerics.arrays import Bools, Floats, contiguous, with_heights
from uavcb.physics.terrain.elevation import Band
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.schema import Region, Scenario
from uavcb.scenario.types import Interval

_OFF_THE_MODEL_M = 1e4
"""How far under the floor a way counts, where the ground is unknown."""


@attrs.frozen
class TerrainAirspace(Airspace):
    band: Band = attrs.field(kw_only=True)

    @cached_property
    def envelope(self) -> Region:
        region = self.bounds
        lowest_m, highest_m = self.band.ground.height_range_m(region.low_m, region.high_m)
        return attrs.evolve(region, z=Interval((lowest_m + region.z[0], highest_m + region.z[1])))

    @property
    def may_obstruct(self) -> bool:
        return True

    def without_margin(self) -> Self:
        return attrs.evolve(self, band=self.band._replace(margin_m=0.0))

    def height_limits_m(self, positions_m: Floats) -> tuple[Floats, Floats]:
        floor_m, ceiling_m = self.band.limits_m(positions_m)
        return np.minimum(floor_m, ceiling_m + _OFF_THE_MODEL_M), ceiling_m

    def placed(self, in_bounds_m: Floats) -> Floats:
        (floor_m, ceiling_m), (low_m, high_m) = self.height_limits_m(in_bounds_m), self.bounds.z
        share = (in_bounds_m[..., 2] - low_m) / (high_m - low_m)
        return with_heights(in_bounds_m, floor_m + share * (ceiling_m - floor_m).clip(0))

    def in_bounds(self, positions_m: Floats) -> Floats:
        (floor_m, ceiling_m), (low_m, high_m) = self.height_limits_m(positions_m), self.bounds.z
        share = (positions_m[..., 2] - floor_m) / (ceiling_m - floor_m).clip(TOLERANCE)
        return with_heights(positions_m, low_m + share * (high_m - low_m))

    def clip(self, positions_m: Floats) -> Floats:
        """Into the region's sides, and then into the band. Where that is closed, to its floor."""
        inside_m = super().clip(positions_m)
        floor_m, ceiling_m = self.height_limits_m(inside_m)
        return with_heights(
            inside_m, np.maximum(np.minimum(positions_m[..., 2], ceiling_m), floor_m)
        )

    def shift_limits_m(self, formations_m: Floats) -> tuple[Floats, Floats]:
        """Those of height hold where the formations are."""
        (low_m, high_m), z_m = super().shift_limits_m(formations_m), formations_m[..., 2]
        floor_m, ceiling_m = self.height_limits_m(formations_m)
        return with_heights(low_m, (floor_m - z_m).max(axis=-1)), with_heights(
            high_m, (ceiling_m - z_m).min(axis=-1)
        )

    def shifted_inside(self, formation_m: Floats) -> Floats:
        low_m, high_m = super().shift_limits_m(formation_m)
        return super().shifted_inside(
            formation_m + (low_m.clip(0) + high_m.clip(max=0)) * [1, 1, 0]
        )

    def outside_m(self, formations_m: Floats, box: Region | None = None) -> Floats:
        """Beyond its sides. The band has a constraint of its own."""
        return np.asarray(self._beyond_m(formations_m, box or self.bounds)[:2].max(axis=0))

    def _clearances_m(self, starts_m: Floats, ends_m: Floats, margin_m: float) -> Floats:
        from uavcb.physics.terrain import clearance  # only now, as Numba is slow to import

        ground, found_m = self.band.ground, np.empty((3, ends_m[0].size))
        from_m, to_m = (contiguous(each_m.reshape(3, -1).T) for each_m in (starts_m, ends_m))
        clearance.clearances_m(ground.grid, margin_m * ground.cells_a_metre, from_m, to_m, found_m)
        return found_m.reshape(ends_m.shape)

    def agl_m(self, starts_m: Floats, ends_m: Floats) -> tuple[Floats, Floats]:
        _, lowest_m, highest_m = self._clearances_m(starts_m, ends_m, 0.0)
        return lowest_m, highest_m

    def off_band_m(self, starts_m: Floats, ends_m: Floats, spare_m: float = 0.0) -> Floats:
        """``spare_m`` is kept on top of the margin."""
        _, floor_m, ceiling_m, margin_m = self.band
        over_peak_m, _, highest_m = self._clearances_m(starts_m, ends_m, margin_m + spare_m)
        off_m = np.array([floor_m - over_peak_m, highest_m - ceiling_m]) + (margin_m + spare_m)
        return np.asarray(np.fmin(off_m, _OFF_THE_MODEL_M))

    def is_known(self, starts_m: Floats, ends_m: Floats) -> Bools:
        return np.asarray(np.isfinite(self._clearances_m(starts_m, ends_m, 0.0)[0]))


def airspace_of(scenario: Scenario) -> Airspace:
    band = scenario.swarm.band
    return TerrainAirspace.of(scenario, band=band) if band else Airspace.of(scenario)
