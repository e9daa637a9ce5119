"""Radio paths over a scenario's terrain: their diffraction loss, and their horizons."""

from functools import partial
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache

from uavcb.numerics.arrays import Floats, contiguous
from uavcb.numerics.memo import memoiser
from uavcb.numerics.threads import parallel_for
from uavcb.physics.terrain.elevation import FLAT
from uavcb.scenario.schema import Scenario

_TERMS_A_PATH = 1500
_KEPT_TABLES = 16
_MOST_SHADOWING_DB = 12.0
MOST_GAIN_DB = 6.0
"""The most that the ground can add to free space."""


class TerrainPaths:
    """Ends are ``(point, 3)``, with heights from the ground at the origin."""

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.terrain and scenario.swarm.band
        self.terrain, self.ground = scenario.terrain, scenario.swarm.band.ground
        self._wavelength_m = scenario.radio.wavelength_m
        self.remember = memoiser(LRUCache(_KEPT_TABLES))  # sensors stand still, so theirs recur
        self._heights_count = scenario.channel.environment != "open" or bool(scenario.own.path_loss)

    @classmethod
    def of(cls, scenario: Scenario) -> "TerrainPaths | None":
        return cls(scenario) if scenario.swarm.band else None

    def loss_db(self, from_m: Floats, to_m: Floats, *, cautious: bool = False) -> Floats:
        """Ld, as ``(receiver, sender)``.

        ``cautious`` credits a shadow as toward an eavesdropper: a bare knife edge, with no clutter,
        over ground that is ``height_error_m`` lower, and at most ``max_shadow_db``.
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
        ends_m = contiguous(from_m), contiguous(to_m)
        parallel_for(
            partial(diffraction.losses_db, self.ground.grid, method, *ends_m, out),
            out.size,
            _TERMS_A_PATH,
        )
        return out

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
