"""What ``[[interferers]]`` add to a receiver's noise."""

import numpy as np

from uavcb.model.links.path_loss import PathLossModel
from uavcb.model.links.patterns import pattern_of
from uavcb.model.links.radios import Radios
from uavcb.model.terrain_paths import TerrainPaths
from uavcb.numerics.arrays import Floats, norm
from uavcb.physics.radio.antennas import Pattern
from uavcb.scenario.schema import Scenario

_NEAREST_M = 1.0
"""The path loss has no meaning in the near field."""


def _gain(pattern: Pattern, rays_m: Floats) -> Floats | float:
    if not (pattern.dipole or len(pattern.horizontal_db)):
        return pattern.peak**2
    from uavcb.numerics.simd import LANES
    from uavcb.physics.radio.field import antenna_gain, tile_trials  # Numba is slow to import

    flat_m = rays_m.reshape(3, -1)
    padded_m = np.hstack([flat_m, tile_trials(np.ones(3))[:, : -flat_m.shape[1] % LANES]])
    return antenna_gain(pattern, padded_m)[: flat_m.shape[1]].reshape(rays_m.shape[1:])


class Interference:
    """The noise rise 1 + Σ P G G' g / (N0 B), over the interferers.

    G and G' are the two antennas' gains, and g is the direct ray's mean path gain.
    """

    def __init__(
        self, scenario: Scenario, path_loss: PathLossModel, terrain: TerrainPaths | None
    ) -> None:
        self._sources, self._ground = scenario.interferers, scenario.ground
        self._path_loss, self._terrain = path_loss, terrain
        given_m = np.reshape([source.position for source in self._sources], (-1, 3))
        self.places_m, region = self._ground.lifted(given_m), scenario.swarm.region
        self._patterns = [
            pattern_of(source.antenna, (region.low_m + region.high_m) / 2 - at_m)
            for source, at_m in zip(self._sources, given_m, strict=True)
        ]

    def noise_rise(
        self,
        radios: Radios,
        at_m: Floats,
        antenna: Pattern | Floats | float,
        *,
        wanted: bool = True,
    ) -> Floats | float:
        """At receivers ``(3, ...)``, with a pattern or a gain in every direction.

        Over terrain a ``wanted`` receiver has the diffraction loss of its place, whose last axis
        must be trials. An eavesdropper is taken to have found shelter, and gets no rise.
        """
        if not self._sources or (self._terrain and not wanted):
            return 1.0
        received_w, agl_m = np.zeros(at_m.shape[1:]), self._ground.agl_m(at_m.T).T
        for source, from_m, pattern in zip(
            self._sources, self.places_m, self._patterns, strict=True
        ):
            own_m = from_m.reshape(3, *[1] * received_w.ndim)
            rays_m = at_m - own_m
            rays_m[2] += _NEAREST_M * (norm(rays_m) < _NEAREST_M)
            height_m = np.full(own_m.shape[1:], source.position[2])
            path = self._path_loss.between(own_m, height_m, own_m + rays_m, to_height_m=agl_m)
            gain = _gain(antenna, -rays_m) if isinstance(antenna, Pattern) else antenna
            received_w = received_w + (
                source.power_w
                * _gain(pattern, rays_m)
                * gain
                * path.gain
                * self._left(from_m, at_m)
            )
        return 1 + radios.snr(received_w)

    def _left(self, from_m: Floats, at_m: Floats) -> Floats | float:
        """The share that diffraction leaves."""
        if not self._terrain:
            return 1.0
        places_m = np.nan_to_num(at_m.mean(axis=-1)).reshape(3, -1).T
        loss_db = self._terrain.loss_db(from_m[None], places_m)
        return np.asarray(10 ** (loss_db.reshape(*at_m.shape[1:-1], 1) / -10))
