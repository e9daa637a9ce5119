"""What the ground does to one array's paths in a trial. docs/terrain.md has the equations.

Each element has its own diffraction loss; a blocked wave leaves toward the horizon; some of it is
scattered; and each receiver draws its shadowing. Profiles are run to a table of *sites*, and a
receiver has the figures of the site nearest to it.
"""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from uavcb.model.links.rays.draws import ReceiverDraws
from uavcb.model.terrain_paths import MOST_GAIN_DB, TerrainPaths, array_loss_db
from uavcb.numerics.arrays import Floats, Ints
from uavcb.numerics.simd import LANES
from uavcb.physics.geodesy import EFFECTIVE_RADIUS_M
from uavcb.physics.radio.antennas import NO_FADING, POOL_SIZE, Fading
from uavcb.physics.radio.field import tile_trials
from uavcb.physics.units import TOLERANCE

_MOST_PATHS = 50_000
_LEAST_SITES = 1024
"""Places share sites once they need more profiles than the first, and outnumber the second."""
_FINEST_M = 10.0
_DECODERS_START = POOL_SIZE // 2


@cache
def _normals() -> Floats:
    return np.random.default_rng(0).standard_normal(POOL_SIZE + LANES)


class Sites(NamedTuple):
    """The paths from one array to some places. The first axis is the site.

    Attributes:
        amplitudes: ``(site, element)``: T = 10^(-Ld / 20).
        scatter: ``(site, 2)``, as :class:`Fading` has it.
        loss_db: The array's L = -10 lg(Σ I² T² / Σ I²).
        horizon: Its slope, where it blocks the path; else -inf.
    """

    amplitudes: Floats
    scatter: Floats
    loss_db: Floats
    shadowing_db: Floats
    horizon: Floats
    agl_m: Floats

    @classmethod
    def join(cls, parts: Sequence["Sites"]) -> "Sites":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))


class Places(NamedTuple):
    """Where an eavesdropper may choose to stand, ``(3, place)``; over terrain, with their sites."""

    at_m: Floats
    rows: Ints | None = None
    sites: Sites | None = None

    def take(self, index: Ints) -> "Places":
        return Places(
            self.at_m[:, index], None if self.rows is None else self.rows[index], self.sites
        )


class Arrivals(NamedTuple):
    """Receivers, as an array's field reaches them.

    Attributes:
        points_m: ``(4, point, trial)``: their apparent places.
        shadowing: The power ratio ``(point, trial)`` that each has drawn, if any.
        agl_m: Their heights above the ground, if those are not their z.
    """

    points_m: Floats
    fading: Fading = NO_FADING
    shadowing: Floats | None = None
    agl_m: Floats | None = None


class FlatPaths:
    """The paths of any array over flat ground, which are as the field has them.

    Attributes:
        diffraction_db: The array's loss toward its target.
        ground_m, target_ground_m: The ground's height under both, if the path loss needs it.
    """

    diffraction_db = np.nan
    ground_m = target_ground_m = 0.0

    def to_target(
        self, points_m: Floats, drawn: ReceiverDraws | None = None, *, believed: bool = False
    ) -> Arrivals:
        """``(4, 1, trial)``. With no draws, or if ``believed``, it has no scatter."""
        return Arrivals(points_m)

    def to_receivers(
        self, points_m: Floats, drawn: ReceiverDraws, spots: Places | None
    ) -> Arrivals:
        """The target, the eavesdroppers, and then any spots."""
        return Arrivals(points_m)

    def to_decoders(self, points_m: Floats, drawn: ReceiverDraws) -> Arrivals:
        """The other UAVs of a direct uplink."""
        return Arrivals(points_m)

    def to_places(self, points_m: Floats, drawn: ReceiverDraws, places: Places) -> Arrivals:
        return Arrivals(points_m)

    def to_null_points(self, zones_m: list[Floats]) -> tuple[list[Floats], list[Floats]]:
        """Each zone's points ``(4, point)`` as they appear, and their T."""
        return zones_m, []

    def locate(self, at_m: Floats) -> Places:
        return Places(at_m)

    def apparent_m(self, points_m: Floats) -> Floats:
        """Where the array sees points ``(3, point)``."""
        return points_m


FLAT_PATHS = FlatPaths()


class ShadowedPaths(FlatPaths):
    """The paths of one array over terrain, from its elements' planned places ``(element, 3)``.

    Args:
        aloft: Whether it is the swarm's. A cluster uses each receiver's own place.
        spare: As :meth:`TerrainPaths.loss_db` takes it.
        receivers_m: ``(receiver, 3)``: the target, and then any UAVs that decode or stand by.
        zone_sites_m: ``(site, 3)``, of all the eavesdroppers' zones.
    """

    def __init__(
        self,
        terrain: TerrainPaths,
        at_m: Floats,
        weights: Floats,
        receivers_m: Floats,
        zone_sites_m: Floats,
        *,
        aloft: bool,
        spare: bool,
    ) -> None:
        self._spare = spare
        self._terrain, self._at_m, self._aloft = terrain, at_m, aloft
        weights = weights if weights.any() else np.ones(len(weights))
        self._weights = weights
        self._centre_m = weights @ at_m / weights.sum()
        self._zone_sites_m, self._own = zone_sites_m, self._sites(receivers_m, cautious=False)
        self.diffraction_db = float(self._own.loss_db[0])
        self.target_ground_m = float(receivers_m[0, 2] - self._own.agl_m[0])
        self.ground_m = float(terrain.path_loss_ground_m(self._centre_m))

    def _sites(self, to_m: Floats, *, cautious: bool) -> Sites:
        terrain, settings = self._terrain, self._terrain.terrain
        sunk = self._spare and self._aloft and not cautious
        each_db = terrain.loss_db(
            self._at_m - terrain.sinking_m if sunk else self._at_m,
            to_m,
            cautious=cautious,
            spare=self._spare,
        )
        amplitudes, loss_db = (
            np.exp(each_db * (np.log(10) / -20)),
            array_loss_db(each_db, self._weights),
        )
        share = np.full(len(to_m), settings.scatter)
        if cautious:  # in a deep shadow what arrives is reflections, which ignore the pattern
            share = (10 ** ((loss_db - settings.max_shadow_db) / 10)).clip(share, 1)
        horizon = np.full(len(to_m), -np.inf)
        if self._aloft:
            steepest, own = terrain.slopes(self._centre_m, to_m)
            horizon = np.where(steepest > own, steepest, -np.inf)
        scatter = np.sqrt(np.column_stack([1 - share, share / 2]))
        return Sites(
            amplitudes,
            scatter,
            loss_db,
            terrain.shadowing_db(loss_db),
            horizon,
            to_m[:, 2] - terrain.path_loss_ground_m(to_m),
        )

    @cached_property
    def _drawn_sites(self) -> Sites:
        """The target and the UAVs beside it, and then the zones' sites."""
        key = (
            self._at_m.tobytes(),
            self._weights.tobytes(),
            self._aloft,
            self._zone_sites_m.tobytes(),
        )
        zones = self._terrain.remember(key, lambda: self._sites(self._zone_sites_m, cautious=True))
        return Sites.join([self._own, zones])

    def _apparent_m(self, points_m: Floats, horizon: Floats) -> Floats:
        """p′ has p's x and y, and the height c_z + D × the steeper of its slope and the horizon."""
        if not self._aloft:
            return points_m
        (east_m, north_m, up_m), apparent_m = self._centre_m, points_m.copy()
        squared_m2 = (points_m[0] - east_m) ** 2 + (points_m[1] - north_m) ** 2 + TOLERANCE
        own_m = points_m[2] - squared_m2 / (2 * EFFECTIVE_RADIUS_M)
        np.maximum(own_m, up_m + horizon * np.sqrt(squared_m2), out=apparent_m[2])
        return apparent_m

    def _arrivals(
        self, points_m: Floats, sites: Sites, rows: Ints, start: int, deviations: Floats | float
    ) -> Arrivals:
        """``deviations`` of shadowing add to L, and the sum is at least -6 dB."""
        fading = Fading(rows, sites.amplitudes, sites.scatter, _normals(), start, len(self._at_m))
        more_db = np.maximum(
            deviations * sites.shadowing_db[rows], -MOST_GAIN_DB - sites.loss_db[rows]
        )
        shadowing = np.exp(more_db * (np.log(10) / -10))
        return Arrivals(
            self._apparent_m(points_m, sites.horizon[rows]), fading, shadowing, sites.agl_m[rows]
        )

    def to_target(
        self, points_m: Floats, drawn: ReceiverDraws | None = None, *, believed: bool = False
    ) -> Arrivals:
        own, rows = self._own, drawn.sites[:1] if drawn else np.zeros((1, 1), dtype=np.intp)
        scatter, start = np.tile([1.0, 0.0], (len(own.scatter), 1)), 0
        if drawn and not believed:
            scatter, start = own.scatter, int(drawn.scatter_start[0])
        fading = Fading(rows, own.amplitudes, scatter, _normals(), start)
        return Arrivals(self._apparent_m(points_m, own.horizon[0]), fading)

    def to_receivers(
        self, points_m: Floats, drawn: ReceiverDraws, spots: Places | None
    ) -> Arrivals:
        sites, rows, deviations = self._drawn_sites, drawn.sites.copy(), drawn.shadowing
        rows[1:] += len(self._own.loss_db) - 1
        if spots and spots.sites and spots.rows is not None:
            spot_rows = tile_trials(len(sites.loss_db) + spots.rows, rows.shape[1])
            sites, rows = Sites.join([sites, spots.sites]), np.vstack([rows, spot_rows])
            # One who picks a place keeps its luck.
            deviations = np.vstack([deviations, np.full(spot_rows.shape, -1.0)])
        return self._arrivals(points_m, sites, rows, int(drawn.scatter_start[0]), deviations)

    def to_decoders(self, points_m: Floats, drawn: ReceiverDraws) -> Arrivals:
        """They hover together, and so share the receiver's shadowing."""
        rows = np.arange(1, len(self._own.loss_db))[:, None].copy()
        start = int(drawn.scatter_start[0]) + _DECODERS_START
        return self._arrivals(points_m, self._own, rows, start, drawn.shadowing[0])

    def to_places(self, points_m: Floats, drawn: ReceiverDraws, places: Places) -> Arrivals:
        """All draw the same scatter, so that chance does not rank them."""
        assert places.sites and places.rows is not None
        start = int(drawn.scatter_start[0]) + _DECODERS_START
        found = self._arrivals(points_m, places.sites, places.rows[:, None].copy(), start, -1.0)
        return found._replace(fading=found.fading._replace(stride=0))

    def to_null_points(self, zones_m: list[Floats]) -> tuple[list[Floats], list[Floats]]:
        each = [self._sites(points_m[:3].T, cautious=True) for points_m in zones_m]
        apparent_m = [
            self._apparent_m(m, sites.horizon) for m, sites in zip(zones_m, each, strict=True)
        ]
        return apparent_m, [sites.amplitudes for sites in each]

    def apparent_m(self, points_m: Floats) -> Floats:
        return self._apparent_m(points_m, self._terrain.slopes(self._centre_m, points_m.T)[0])

    def locate(self, at_m: Floats) -> Places:
        """Too many places share the site of the first in each square of a grid."""
        firsts = rows = np.arange(at_m.shape[1])
        most, side_m = max(_MOST_PATHS // len(self._at_m), _LEAST_SITES), _FINEST_M
        while len(firsts) > most:
            east, north = np.floor(at_m[:2, firsts] / side_m)
            _, kept, merged = np.unique(
                east * 2**26 + north, return_index=True, return_inverse=True
            )
            firsts, rows, side_m = firsts[kept], merged[rows], 2 * side_m
        return Places(at_m, rows, self._sites(at_m[:, firsts].T, cautious=True))
