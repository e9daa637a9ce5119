"""A link from the side: the ground under it, its ray, and its first Fresnel zone."""

from typing import NamedTuple

import numpy as np

from uavcb.model.links.arrays import link_array
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan
from uavcb.model.terrain_paths import array_loss_db
from uavcb.numerics.arrays import Floats, norm
from uavcb.physics.geodesy import EFFECTIVE_RADIUS_M
from uavcb.physics.units import TOLERANCE

_POINTS = 800


class PathProfile(NamedTuple):
    """From an array's weighted centre to its target. Arrays are ``(point,)``.

    Attributes:
        ground_m: With the Earth's bulge x (D - x) / 2a added, so that the ray is straight.
        fresnel_m: The first zone's radius, √(λ x (D - x) / D).
        clutter_m: What stands on the ground, but near the ends.
        diffraction_db: The whole array's loss; None on flat ground.
    """

    distance_m: Floats
    ground_m: Floats
    ray_m: Floats
    fresnel_m: Floats
    clutter_m: float
    diffraction_db: float | None

    @classmethod
    def of(cls, model: Model, plan: Plan, link: int) -> "PathProfile":
        scenario, terrain = model.scenario, model.links.terrain
        array = link_array(scenario, plan, link)
        along_m = np.linspace(array.weighted_centre_m[:, 0], array.target_m[:, 0], _POINTS)
        distance_m = norm((along_m - along_m[0]).T[:2])
        both_m2 = (distance_m * (distance_m[-1] - distance_m)).clip(0)
        loss_db = None
        if terrain:
            each_db = terrain.loss_db(array.positions_m[..., 0].T, array.target_m.T)
            loss_db = float(array_loss_db(each_db, array.weights[:, 0])[0])
        return cls(
            distance_m,
            scenario.ground.height_m(along_m) + both_m2 / (2 * EFFECTIVE_RADIUS_M),
            along_m[:, 2],
            np.sqrt(scenario.radio.wavelength_m * both_m2 / (distance_m[-1] + TOLERANCE)),
            terrain.terrain.clutter_m if terrain else 0.0,
            loss_db,
        )

    @property
    def summary(self) -> str:
        """Its loss, and how much of the first Fresnel zone is clear where least is."""
        inner = slice(1, -1)
        clear = ((self.ray_m - self.ground_m)[inner] / (self.fresnel_m[inner] + TOLERANCE)).min()
        words = (
            f"clears {clear:.0%} of the first Fresnel zone"
            if clear < 1
            else "first Fresnel zone clear"
        )
        words = "blocked" if clear < 0 else words
        return (
            words
            if self.diffraction_db is None
            else f"{self.diffraction_db:.1f} dB of diffraction, {words}"
        )
