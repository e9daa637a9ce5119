"""Places all over a zone or a map, finer than an array's beam."""

from typing import NamedTuple

import numpy as np
import shapely

from uavcb.model.links.zones import Zone
from uavcb.numerics.arrays import Floats, norm

_DENSITIES = (8, 4, 2)
"""Places to a lobe's width, finest first; in range there are half as many."""
_AMPLE = 20_000
MOST_PLACES = 400_000
_SMOOTH_CYCLES = 3
"""Even a lone antenna's level changes: so many lobes a radian, or an e-fold of range."""
_STEPS = 2000
_MAP_DENSITIES = (4, 2, 1, 0.5, 0.25, 0.1)
_PLACES_A_CELL = 1.5


class Beamwidth(NamedTuple):
    """What sets how fast an array's pattern changes over the ground."""

    centre_m: Floats
    level_m: float
    upright_m: float
    wavelength_m: float

    @classmethod
    def of(cls, positions_m: Floats, wavelength_m: float) -> "Beamwidth":
        """Of elements ``(3, element)``."""
        centre_m = positions_m.mean(axis=1)
        level_m = 2 * float(norm(positions_m[:2] - centre_m[:2, None]).max())
        return cls(centre_m, level_m, float(np.ptp(positions_m[2])), wavelength_m)

    @property
    def lobes_a_radian(self) -> float:
        return self.level_m / self.wavelength_m + _SMOOTH_CYCLES

    def range_lobes(self, ranges_m: Floats, height_m: float) -> Floats:
        """The lobes between each range and the next: of both apertures, the ground, and focus."""
        drop_m = abs(self.centre_m[2] - height_m)
        slant_m = np.maximum(np.hypot(ranges_m, drop_m), max(self.level_m / 2, 1.0))
        paths_m = [
            (self.upright_m + 2 * height_m) * drop_m / slant_m,
            self.level_m * np.minimum(ranges_m / slant_m, 1),
            self.level_m**2 / 8 / slant_m,
            _SMOOTH_CYCLES * self.wavelength_m * np.log(slant_m),
        ]
        return np.asarray(np.abs(np.diff(paths_m)).sum(axis=0) / self.wavelength_m)


def _evenly(values: Floats, lobes: Floats, density: float) -> Floats:
    """Rows of values, resampled at a density of places to a lobe."""
    passed = np.append(0, lobes.cumsum())
    at = np.linspace(0, passed[-1], 2 + int(min(passed[-1] * density, MOST_PLACES)))
    return np.array([np.interp(at, passed, row) for row in values])


def _along(edge_m: Floats, height_m: float, beam: Beamwidth, density: float) -> Floats:
    steps = max(2, _STEPS // len(edge_m))
    ways_m = np.linspace(edge_m[:-1], edge_m[1:], steps, axis=1).reshape(-1, 2).T
    rays_m = ways_m - beam.centre_m[:2, None]
    turns_rad = np.abs(np.diff(np.unwrap(np.arctan2(*rays_m))))
    lobes = turns_rad * beam.lobes_a_radian + beam.range_lobes(norm(rays_m), height_m)
    return _evenly(ways_m, lobes, density)


def _polar_grid(zone: Zone, beam: Beamwidth, density: float) -> tuple[Floats, Floats]:
    """The bearings and the ranges that span a zone."""
    rays_m, here = zone.outline_m.T - beam.centre_m[:2, None], shapely.Point(beam.centre_m[:2])
    nearest_m, bearings_rad = zone.shape.distance(here), np.unwrap(np.arctan2(*rays_m))
    width_rad = min(np.ptp(bearings_rad), 2 * np.pi) if nearest_m else 2 * np.pi
    count = 2 + int(width_rad * beam.lobes_a_radian * density)
    ranges_m = np.geomspace(nearest_m + 1, norm(rays_m).max() + 1, _STEPS) - 1
    ranges_m = _evenly(ranges_m[None], beam.range_lobes(ranges_m, zone.height_m), density / 2)[0]
    return bearings_rad.min() + np.linspace(0, width_rad, min(count, MOST_PLACES)), ranges_m


def places_m(zone: Zone, beam: Beamwidth, *, rough: bool = False) -> Floats:
    """``(3, place)``. Past ``MOST_PLACES``, ranges are thinned before bearings."""
    level_m = zone.middle_m[:2, None]
    for density in _DENSITIES[-rough:] if np.ptp(zone.outline_m, axis=0).any() else ():
        level_m = np.hstack([_along(m, zone.height_m, beam, density) for m in zone.edges_m])
        grid = _polar_grid(zone, beam, density) if zone.filled else (np.empty(0), np.empty(0))
        bearings_rad, ranges_m = grid
        count = len(bearings_rad) * len(ranges_m)
        if level_m.shape[1] + count > _AMPLE and density != _DENSITIES[-1]:
            continue
        ranges_m = ranges_m[:: 1 + count // MOST_PLACES]
        rays_m = np.array([np.sin(bearings_rad), np.cos(bearings_rad)])[:, :, None] * ranges_m
        inside_m = rays_m.reshape(2, -1) + beam.centre_m[:2, None]
        level_m = np.hstack([level_m, inside_m[:, shapely.contains_xy(zone.shape, *inside_m)]])
        break
    return np.vstack([level_m, np.full(level_m.shape[1], zone.height_m)])


def map_places_m(
    beam: Beamwidth, toward_m: Floats, corners_m: Floats, cell_m: float, most: int
) -> tuple[Floats, bool]:
    """Places ``(3, place)`` between a map's two level corners ``(2, 3)``, on rings about the array.

    The main lobe, which points at ``toward_m``, is always sampled finely. To keep to about
    ``most`` places the rest are thinned, and the flag says whether side lobes may then be missed.
    """
    low_m, high_m = corners_m[:, :2] - beam.centre_m[:2]
    height_m, farthest_m = float(corners_m[0, 2]), float(np.hypot(*np.maximum(-low_m, high_m)))
    fine_m = np.geomspace(1, farthest_m + 1, _STEPS) - 1
    lobes, cells = beam.range_lobes(fine_m, height_m), np.diff(fine_m) / cell_m
    area_m2 = float(np.prod(high_m - low_m))
    for density in _MAP_DENSITIES:
        steps = np.maximum(_PLACES_A_CELL * cells, np.minimum(lobes * density / 2, density * cells))
        ranges_m = _evenly(fine_m[None], steps, 1)[0]
        a_radian = np.maximum(density * beam.lobes_a_radian, _PLACES_A_CELL * ranges_m / cell_m)
        if 2 * np.pi * a_radian.sum() * area_m2 / (np.pi * farthest_m**2) < most:
            break
    aim_rad = np.arctan2(*(toward_m - beam.centre_m)[:2])
    counts = np.ceil(2 * np.pi * a_radian).astype(int)
    rings = [(m, np.arange(n) * (2 * np.pi / n)) for m, n in zip(ranges_m, counts, strict=True)]
    main_rad = np.linspace(-1, 1, 2 * _DENSITIES[0] + 1) / beam.lobes_a_radian
    rings += [(m, main_rad) for m in np.arange(0, farthest_m, cell_m / _DENSITIES[0])]
    rings_m = []
    for range_m, turns_rad in rings:
        ring_m = range_m * np.array([np.sin(aim_rad + turns_rad), np.cos(aim_rad + turns_rad)])
        rings_m.append(ring_m[:, ((low_m <= ring_m.T) & (high_m > ring_m.T)).all(axis=1)])
    level_m = np.hstack(rings_m) + beam.centre_m[:2, None]
    return np.vstack([level_m, np.full(level_m.shape[1], height_m)]), density < _DENSITIES[-1]
