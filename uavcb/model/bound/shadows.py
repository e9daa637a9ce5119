"""Over terrain, the flight to where a station can be heard: some UAV has to get there.

The band is cut into boxes. Each has a least flight and a least diffraction loss, and those that
give the shortest times are halved, again and again.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np
import scipy

from uavcb.model.bound.ends import LinkEnds
from uavcb.numerics.arrays import Floats, contiguous, norm
from uavcb.physics.terrain.elevation import bilinear

_FIRST_BOXES = 500
_ROUNDS = 14
_HALVED = 120
_SKEW = 1.1
"""More than a map projection stretches or shears the model's cells."""
_EIGHTHS = np.array([*itertools.product((-0.5, 0.5), repeat=3)])
LinkTime = Callable[[Floats], Floats]
"""A downlink's least time, with at least a diffraction loss."""


class _Boxes:
    """Scores boxes, given their centres and their half sizes: ``(box, 3)`` each."""

    def __init__(self, ends: LinkEnds, time_s: LinkTime, half_m: float) -> None:
        self._ends, self._time_s, scenario = ends, time_s, ends.model.scenario
        assert scenario.swarm.band and scenario.terrain
        self.band, self._clutter_m = scenario.swarm.band, scenario.terrain.clutter_m
        ground = self.band.ground
        heights_m, per_m = ground.grid.heights_m, _SKEW * ground.cells_a_metre[::-1]
        window = 2 * np.ceil(per_m * half_m * math.sqrt(2)).astype(int) + 3
        steps_m = (np.diff(heights_m, axis=a, append=heights_m.take([-1], a)) for a in (0, 1))
        slopes = [scipy.ndimage.maximum_filter(np.abs(each_m), window) for each_m in steps_m]
        # Interpolated, it is at least the ground's slope anywhere in a box about that place.
        self._steepest = ground.grid._replace(heights_m=np.hypot(*(np.array(slopes).T * per_m).T))

    def heights_m(self, centres_m: Floats, radii_m: Floats) -> tuple[Floats, Floats]:
        """The lowest floor and the highest ceiling."""
        ground, floor_m, ceiling_m, margin_m = self.band
        relief_m = radii_m * bilinear(self._steepest.heights_m, *ground.cells(centres_m))
        ground_m = ground.height_m(centres_m)
        return ground_m - relief_m + floor_m, ground_m + relief_m + ceiling_m - margin_m

    def _flight_s(
        self, centres_m: Floats, radii_m: Floats, low_m: Floats, high_m: Floats
    ) -> Floats:
        model = self._ends.model
        start_m = model.scenario.swarm.first_hover_m
        middle_m = start_m[:, :2].mean(axis=0)
        spread_m = radii_m + norm((start_m[:, :2] - middle_m).T).max()
        level_m = (norm((centres_m[:, :2] - middle_m).T) - spread_m).clip(0)
        rise_m = (low_m - start_m[:, 2].max()).clip(0) - (start_m[:, 2].min() - high_m).clip(0)
        moves_m = np.array([level_m, 0 * level_m, rise_m])[:, None]
        return model.flight.at_its_fastest.least_leg_s(moves_m)

    def times_s(self, centres_m: Floats, halves_m: Floats) -> Floats:
        """``(box, 2)``: the least flight and the least downlink; infinite outside the band."""
        from uavcb.physics.terrain import diffraction  # only now, as Numba is slow to import

        ends, ground, radii_m = self._ends, self.band.ground, norm(halves_m.T[:2])
        floor_m, ceiling_m = self.heights_m(centres_m, radii_m)
        low_m = np.maximum(centres_m[:, 2] - halves_m[:, 2], floor_m)
        high_m = np.minimum(centres_m[:, 2] + halves_m[:, 2], ceiling_m)
        station_m, loss_db = ends.sites_m[0].copy(), np.empty(len(centres_m))
        station_m[2] = max(station_m[2], float(ground.height_m(station_m)) + 0.5)
        method = diffraction.Method(ends.model.scenario.radio.wavelength_m, self._clutter_m)
        tops_m = contiguous(np.column_stack([centres_m[:, :2], high_m + 0.5, radii_m]))
        diffraction.least_losses_db(ground.grid, self._steepest, method, tops_m, station_m, loss_db)
        flight_s = self._flight_s(centres_m, radii_m, low_m, high_m)
        link_s = self._time_s(loss_db)
        return np.where((low_m <= high_m)[:, None], np.column_stack([flight_s, link_s]), np.inf)


def detours(ends: LinkEnds, time_s: LinkTime) -> tuple[Floats, Floats]:
    """Flights and downlink times, in pairs. Any plan's two are no less than one pair."""
    region = ends.model.airspace.bounds
    size_m = region.size_m[:2]
    side_m = max(math.sqrt(size_m.prod() / _FIRST_BOXES), size_m.max() / _FIRST_BOXES, 1)
    counts = np.ceil(size_m / side_m).clip(1).astype(int)
    half_m = size_m / counts / 2
    places_m = region.low_m[:2] + half_m * (1 + 2 * np.indices(counts.tolist()).reshape(2, -1).T)
    boxes = _Boxes(ends, time_s, half_m.max())
    low_m, high_m = boxes.heights_m(places_m, norm(half_m))
    centres_m = np.column_stack([places_m, (low_m + high_m) / 2])
    halves_m = np.column_stack([np.broadcast_to(half_m, places_m.shape), (high_m - low_m) / 2])
    times_s = boxes.times_s(centres_m, halves_m)
    for _ in range(_ROUNDS):
        best, rest = np.split(times_s.sum(axis=1).argsort(kind="stable"), [_HALVED])
        new_m = (centres_m[best, None] + _EIGHTHS * halves_m[best, None]).reshape(-1, 3)
        sizes_m = (halves_m[best] / 2).repeat(len(_EIGHTHS), axis=0)
        centres_m, halves_m = (
            np.vstack([centres_m[rest], new_m]),
            np.vstack([halves_m[rest], sizes_m]),
        )
        times_s = np.vstack([times_s[rest], boxes.times_s(new_m, sizes_m)])
    return times_s[:, 0], times_s[:, 1]
