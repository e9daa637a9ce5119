"""Cuts through an array's beam, in compass azimuth or in elevation."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import attrs
import numpy as np

from uavcb.errors import printable
from uavcb.model.links.arrays import link_array
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan
from uavcb.numerics.arrays import Floats, norm
from uavcb.physics.geodesy import compass_deg
from uavcb.physics.units import to_db

Axis = Literal["azimuth", "elevation"]
_CHUNK_VALUES = 32_768
_CLOSE_STEPS = 48


class Marker(NamedTuple):
    """The target or an eavesdropper as the array sees it, with the evaluator's level."""

    name: str
    azimuth_deg: float
    """Compass: 0 is north and 90 east."""
    elevation_deg: float
    range_m: float
    level_db: float
    mean_over: str
    """The places that its level is a mean over, if it is not at one."""

    def angle_deg(self, axis: Axis, near_deg: float) -> float:
        """Its angle on a cut. An azimuth is taken to within half a turn of ``near_deg``."""
        if axis == "elevation":
            return self.elevation_deg
        return near_deg + (self.azimuth_deg - near_deg + 180) % 360 - 180


@attrs.frozen(eq=False)
class Cut:
    """A cut thinned to columns, each with the highest and the lowest level in it."""

    angles_deg: Floats
    peaks_db: Floats
    nulls_db: Floats


class Beam:
    """One array of a plan. Levels are mean powers under the errors, relative to the target's.

    Attributes:
        markers: The target, then each eavesdropper.
        step_deg: λ / (4 × aperture), the coarsest sampling that misses no lobe.
        close_deg: A window with about a dozen lobes, in which each can be told from the next.
    """

    def __init__(self, model: Model, plan: Plan, link: int) -> None:
        scenario = model.scenario
        self._array = array = link_array(scenario, plan, link)
        self._pattern = model.links.pattern(array, link)
        centre_m, wavelength_m = array.centre_m, scenario.radio.wavelength_m
        aperture_m = max(2 * float(norm(array.positions_m - centre_m[:, None]).max()), wavelength_m)
        self.step_deg = math.degrees(wavelength_m / (4 * aperture_m))
        self.close_deg = min(_CLOSE_STEPS * self.step_deg, 90)
        levels_db = to_db(model.links.score(array, link).leakage_ratio[:, 0])
        points_m = np.hstack([array.target_m, model.links.eavesdroppers_m.T])
        rays_m = (model.links.apparent_m(array, points_m) - centre_m).T
        self.markers = [_marker("target", rays_m[0], 0.0, "")]
        for index, listener in enumerate(scenario.eavesdroppers):
            ray_m = rays_m[1 + index]
            over = f"±{listener.uncertainty_m:g} m" if listener.uncertainty_m else ""
            name = printable(listener.name or f"eavesdropper {index}")
            self.markers.append(
                _marker(
                    name, ray_m, float(levels_db[index]), over if listener.position else "its zone"
                )
            )

    def levels_db(self, axis: Axis, through: Marker, angles_deg: Floats) -> Floats:
        """Levels at exact points, at the marker's range and its other angle."""
        azimuth_deg = angles_deg if axis == "azimuth" else through.azimuth_deg
        elevation_deg = angles_deg if axis == "elevation" else through.elevation_deg
        return self.toward_db(*np.broadcast_arrays(azimuth_deg, elevation_deg, through.range_m))

    def toward_db(self, azimuth_deg: Floats, elevation_deg: Floats, range_m: Floats) -> Floats:
        """Levels at ``(point,)`` from the array's centre."""
        azimuth, elevation = np.radians(azimuth_deg), np.radians(elevation_deg)
        level = np.cos(elevation)
        rays_m = range_m * np.array(
            [level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)]
        )
        parts = np.array_split(rays_m, 1 + len(range_m) // _CHUNK_VALUES, axis=1)
        return to_db(np.concatenate([*map(self._pattern, parts)]))

    def cut(
        self,
        axis: Axis,
        through: Marker,
        window_deg: tuple[float, float],
        columns: int,
        abandoned: Callable[[], bool] = lambda: False,
    ) -> Cut:
        """Sample a window at ``step_deg`` or finer, and keep each column's peak and null.

        An azimuth window may run past north, as in (350, 370). The markers' own angles are sampled
        too. If ``abandoned`` turns true the work stops, and the cut is incomplete.
        """
        low_deg, high_deg = window_deg
        width_deg = (high_deg - low_deg) / columns
        each = max(3, math.ceil(width_deg / self.step_deg))
        peaks_db, nulls_db = np.full(columns, -np.inf), np.full(columns, np.inf)

        def sample(angles_deg: Floats) -> None:
            column = ((angles_deg - low_deg) / width_deg).astype(np.intp).clip(0, columns - 1)
            levels_db = self.levels_db(axis, through, angles_deg)
            np.maximum.at(peaks_db, column, levels_db)
            np.minimum.at(nulls_db, column, levels_db)

        marked_deg = np.array([m.angle_deg(axis, (low_deg + high_deg) / 2) for m in self.markers])
        sample(marked_deg[(marked_deg >= low_deg) & (marked_deg <= high_deg)])
        chunk = max(1, _CHUNK_VALUES // len(self._array.weights))
        for first in range(0, columns * each, chunk):
            if abandoned():
                break
            steps = np.arange(first, min(first + chunk, columns * each)) + 0.5
            sample(low_deg + steps * (width_deg / each))
        return Cut(low_deg + (np.arange(columns) + 0.5) * width_deg, peaks_db, nulls_db)


def _marker(name: str, ray_m: Floats, level_db: float, mean_over: str) -> Marker:
    east_m, north_m, up_m = ray_m
    return Marker(
        name,
        compass_deg(east_m, north_m),
        math.degrees(math.atan2(up_m, math.hypot(east_m, north_m))),
        math.hypot(*ray_m),
        level_db,
        mean_over,
    )
