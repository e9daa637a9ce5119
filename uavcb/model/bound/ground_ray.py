"""How much the ground's ray can add to an element's amplitude, and how much take away."""

import math
from typing import NamedTuple

import numpy as np

from uavcb.model.bound.ends import LinkEnds
from uavcb.model.links.patterns import medium_of, pattern_of
from uavcb.numerics.arrays import Floats
from uavcb.physics.radio.antennas import Medium, Pattern

_PATTERN_SLOPE = 4.0
"""More than a dipole's two rays and their lengths change an amplitude, for a radian."""


class GroundRay(NamedTuple):
    """|a| d / F_peak of the swarm's elements, where that is the same in every compass direction."""

    pattern: Pattern
    medium: Medium

    @classmethod
    def of(cls, ends: LinkEnds) -> "GroundRay | None":
        scenario = ends.model.scenario
        if not scenario.rays or scenario.terrain or ends.antenna.horizontal_db:
            return None
        return cls(pattern_of(ends.antenna, np.ones(2)), medium_of(scenario))

    @property
    def most(self) -> float:
        return 2.0 if self.medium.reflects else 1.0

    def amplitudes(
        self, own_m: Floats, level_m: Floats, other_m: Floats | float, ground_m: Floats
    ) -> Floats:
        """``(..., own height)``, toward places whose distance, height and z0 broadcast."""
        from uavcb.numerics.simd import LANES
        from uavcb.physics.radio.field import Field, tile_trials

        level_m, other_m, ground_m = np.broadcast_arrays(level_m, other_m, ground_m)
        points_m = np.array([level_m, 0 * level_m, other_m, ground_m]).reshape(4, -1)
        at_m = np.zeros((3, 1, len(own_m) + -len(own_m) % LANES))
        at_m[2, 0, : len(own_m)] = own_m
        re, im = (
            Field(*self).channels(at_m, tile_trials(points_m))[:, 0, :, : len(own_m)].swapaxes(0, 1)
        )
        squared_m2 = points_m[0, :, None] ** 2 + (points_m[2, :, None] - own_m) ** 2
        found = np.sqrt((re * re + im * im) * squared_m2) / self.pattern.peak
        return np.asarray(found.reshape(*level_m.shape, -1))

    def slopes(self, own_m: Floats, other_m: Floats, near_m: Floats) -> tuple[Floats, ...]:
        """How fast an amplitude can change, for a metre of own height, distance and z0.

        The two heights are the most that either end is from the ground. The phase between the rays
        has the slopes 2k h′ / D, 2k h h′ / D² and 2k (h + h′) / D, and |dΓ/ds| ≤ 2|ε| / √|ε - 1|.
        """
        medium, angle, k = self.medium, _PATTERN_SLOPE, 0.0
        if medium.reflects:
            eps, k = complex(medium.eps_re, medium.eps_im), 2 * math.pi / medium.wavelength_m
            angle += 2 * abs(eps) / math.sqrt(abs(eps - 1) + 1e-12)
        return (
            (2 * k * other_m + angle) / near_m,
            (2 * k * own_m * other_m + angle * (own_m + other_m)) / near_m**2,
            2 * (k * (own_m + other_m) + angle) / near_m,
        )
