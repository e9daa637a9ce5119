"""Between WGS 84 and the local frame, whose sea level is flat.

A place's x and y are the east and north of its foot on the ellipsoid, seen from the origin. The
drop of the Earth's surface is left out, so level ground has one z at any distance.
"""

import math
from typing import NamedTuple

import numpy as np
import pymap3d

from uavcb.numerics.arrays import Floats

EARTH_RADIUS_M = 6_371_000.0
EFFECTIVE_RADIUS_M = 4 / 3 * EARTH_RADIUS_M
"""Over an earth this large, rays through the standard atmosphere are straight."""
_WGS84 = pymap3d.Ellipsoid.from_name("wgs84")
_AXES_M = np.array([[_WGS84.semimajor_axis], [_WGS84.semimajor_axis], [_WGS84.semiminor_axis]])


class Frame(NamedTuple):
    """The local frame around an origin. Arrays of degrees are ``(..., 2)``: latitude, longitude."""

    lat_deg: float
    lon_deg: float

    def _enu_m(self, degrees: Floats) -> Floats:
        return np.stack(pymap3d.geodetic2enu(degrees[..., 0], degrees[..., 1], 0, *self, 0), -1)

    def range_m(self, degrees: Floats) -> Floats:
        """The straight distance from the origin."""
        return np.asarray(np.linalg.norm(self._enu_m(degrees), axis=-1))

    def to_local_m(self, degrees: Floats) -> Floats:
        """East and north, ``(..., 2)``."""
        return self._enu_m(degrees)[..., :2]

    def to_degrees(self, points_m: Floats) -> Floats:
        """The inverse of :meth:`to_local_m`, for points ``(..., 2 or 3)``."""
        east_m, north_m = points_m.reshape(-1, points_m.shape[-1]).T[:2]
        plane = np.array(pymap3d.enu2ecef(east_m, north_m, 0, *self, 0)) / _AXES_M
        up = np.array(pymap3d.enu2uvw(0, 0, 1, *self))[:, None] / _AXES_M
        # Sink each point from the tangent plane onto the ellipsoid: |plane - depth up| = 1.
        a, b, c = (up**2).sum(), (plane * up).sum(axis=0), (plane**2).sum(axis=0) - 1
        x, y, z = (plane - c / (b + np.sqrt(np.maximum(b**2 - a * c, 0))) * up) / _AXES_M
        lat_deg, lon_deg = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
        return np.stack([lat_deg, lon_deg], axis=-1).reshape(*points_m.shape[:-1], 2)


def horizon_m(height_m: Floats | float) -> Floats:
    """The radio horizon √(2 k R h), with the usual k = 4/3 for refraction."""
    return np.asarray(np.sqrt(2 * EFFECTIVE_RADIUS_M * np.maximum(height_m, 0)))


def sighting_height_m(range_m: Floats, other_height_m: Floats) -> Floats:
    """The least height from which an antenna at this level range is within the radio horizon.

    One under 1.5 m counts as 0, as the ground's own unevenness is more than such a bulge.
    """
    beyond_m = np.maximum(range_m - horizon_m(other_height_m), 0)
    height_m = (beyond_m / horizon_m(1.0)) ** 2
    return np.where(height_m < 1.5, 0.0, height_m)


def compass_deg(east_m: float, north_m: float) -> float:
    """The direction of a ray: 0 is north and 90 east."""
    return math.degrees(math.atan2(east_m, north_m)) % 360
