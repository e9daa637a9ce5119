"""Radio paths over a scenario's terrain: their diffraction loss, and their horizons."""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache

from uavcb.numerics.arrays import Floats, contiguous
from uavcb.numerics.memo import memoiser
from uavcb.numerics.threads import parallel_for
from uavcb.physics.terrain.elevation import FLAT, bilinear
from uavcb.physics.units import to_db
from uavcb.scenario.schema import Scenario

_TERMS_A_PATH = 1500
_KEPT_TABLES = 16
_OWN_CELLS = 2
_OWN_GROUND_M = 150.0
"""Within the greater of these, the ground errs as that under the antenna does."""
_MOST_SHADOWING_DB = 12.0
MOST_GAIN_DB = 6.0
"""The most that the ground can add to free space."""


class TerrainPaths:
    """Ends are ``(point, 3)``, with heights from the ground at the origin."""

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.terrain and scenario.swarm.band
        self.terrain, self.ground = scenario.terrain, scenario.swarm.band.ground
        self._wavelength_m = scenario.radio.wavelength_m
        self._pads_m = scenario.swarm.positions_m
        self.remember = memoiser(LRUCache(_KEPT_TABLES))  # sensors stand still, so theirs recur
        self._heights_count = scenario.channel.environment != "open" or bool(scenario.own.path_loss)

    @classmethod
    def of(cls, scenario: Scenario) -> "TerrainPaths | None":
        return cls(scenario) if scenario.swarm.band else None

    def loss_db(
        self, from_m: Floats, to_m: Floats, *, cautious: bool = False, spare: bool = False
    ) -> Floats:
        """Ld, as ``(receiver, sender)``.

        ``cautious`` credits a shadow as toward an eavesdropper: a bare knife edge, with no clutter,
        over ground that is ``height_error_m`` lower, and at most ``max_shadow_db``.
        Otherwise ``spare`` raises the ground to the most that it may be, away from the ends, as a
        search does toward a target.
        Or its plans would graze a crest, and fail if one cell were wrong.
        """
        from uavcb.physics.terrain import diffraction  # only now, as Numba is slow to import

        terrain, out = self.terrain, np.empty((len(to_m), len(from_m)))
        method = diffraction.Method(self._wavelength_m, terrain.clutter_m)
        if cautious:
            method = method._replace(
                cover_m=-terrain.height_error_m,
                clear_m=0.0,
                edge_alone=True,
                most_db=terrain.max_shadow_db,
            )
        elif spare:
            own_m = max(_OWN_CELLS * self.ground.cell_m, _OWN_GROUND_M)
            method = method._replace(spare_from_m=own_m)
        grids = (
            self.ground.grid,
            self.ground.raised(terrain.height_error_m) if spare else self.ground.grid,
        )
        ends_m = contiguous(from_m), contiguous(to_m)
        parallel_for(
            partial(diffraction.losses_db, *grids, method, *ends_m, out),
            out.size,
            _TERMS_A_PATH,
        )
        return out

    @cached_property
    def sinking_m(self) -> Floats:
        """``(3,)``: how far down a search takes a swarm that sends to a station.

        UAVs fly by their height above home. On a slope, the pads may be as much lower than the
        model has them as the ground is half a cell away.
        """
        cells = (
            self.ground.cells(self._pads_m)[:, None]
            + 0.5 * np.array([[-1, -1, 1, 1], [-1, 1, -1, 1]])[..., None]
        )
        lowest_m = bilinear(self.ground.grid.heights_m, *cells).mean(axis=1).min()
        return np.array([0, 0, max(self.ground.height_m(self._pads_m).mean() - lowest_m, 0)])

    def slopes(self, from_m: Floats, to_m: Floats) -> Floats:
        """``(2, receiver)``: from one place, the slope of the horizon, and that of the receiver.

        Both are (z - from_z) / x - x / 2a. The ground blocks a path whose first is the greater.
        """
        from uavcb.physics.terrain import diffraction

        out = np.empty((2, len(to_m)))
        diffraction.horizons(self.ground.grid, contiguous(from_m), contiguous(to_m), out)
        return out

    def path_loss_ground_m(self, places_m: Floats) -> Floats:
        """g, where the path loss depends on heights above it; else 0, which is quicker."""
        return (self.ground if self._heights_count else FLAT).height_m(places_m)

    def shadowing_db(self, loss_db: Floats) -> Floats:
        """σ = ``shadowing_db`` + L / 4, at most 12 dB or ``shadowing_db``."""
        least_db = self.terrain.shadowing_db
        return np.minimum(least_db + loss_db / 4, max(_MOST_SHADOWING_DB, least_db))


def array_loss_db(loss_db: Floats, weights: Floats) -> Floats:
    """L = -10 lg(Σ I² T² / Σ I²), from each element's Ld on the last axis."""
    left = np.exp(loss_db * (np.log(10) / -10)) @ weights**2 / (weights @ weights)
    return np.asarray(0.0 - to_db(left).clip(max=0))


class ControlLink(NamedTuple):
    """The link between every UAV and the pilot."""

    paths: TerrainPaths
    pilot_m: Floats
    most_db: float

    @classmethod
    def of(cls, scenario: Scenario) -> "ControlLink | None":
        """None where it is no constraint."""
        paths, swarm = TerrainPaths.of(scenario), scenario.swarm
        return (
            cls(paths, swarm.pilot_m, swarm.control_loss_db)
            if paths and swarm.control_loss_db < np.inf
            else None
        )

    def excess_db(self, formations_m: Floats) -> Floats:
        """For formations ``(3, uav, batch)``, the worst UAV's loss beyond what is allowed."""
        loss_db = self.paths.loss_db(formations_m.reshape(3, -1).T, self.pilot_m[None])
        return np.asarray(loss_db.reshape(formations_m.shape[1:]).max(axis=0) - self.most_db)
