"""The ``within_m`` key: what lies near the region."""

import math
from typing import Any, NamedTuple

import numpy as np

from uavcb.numerics.arrays import Bools, Floats
from uavcb.physics.geodesy import EARTH_RADIUS_M, Frame
from uavcb.scenario.sites.frame.crs import System

Box = tuple[float, float, float, float]
"""The least x and y, and the greatest; or longitude and latitude."""
EVERYWHERE: Box = (-math.inf, -math.inf, math.inf, math.inf)
_MARGIN = 1.02


class Reach(NamedTuple):
    within_m: float
    frame: Frame | None
    low_m: tuple[float, float]
    high_m: tuple[float, float]

    @classmethod
    def of(cls, within_m: float, frame: Frame | None, flown_m: Floats) -> "Reach":
        """``flown_m`` has points ``(point, 3)`` that bound the flight."""
        (x0, y0, _), (x1, y1, _) = flown_m.min(axis=0).tolist(), flown_m.max(axis=0).tolist()
        return cls(within_m, frame, (x0, y0), (x1, y1))

    def __str__(self) -> str:
        return f"{self.within_m:,.12g} m of swarm.region"

    @property
    def flown(self) -> Any:
        """The box that the flight keeps to, as a shape."""
        import shapely

        return shapely.MultiPoint([self.low_m, self.high_m]).envelope

    def _ring_deg(self) -> Floats:
        assert self.frame
        turns, middle_m = np.linspace(0, 2 * np.pi, 64), np.add(self.low_m, self.high_m) / 2
        reach_m = _MARGIN * (self.within_m + math.dist(middle_m, self.low_m)) + 1
        return self.frame.to_degrees(middle_m + reach_m * np.c_[np.cos(turns), np.sin(turns)])

    @property
    def degrees_box(self) -> Box:
        """Longitudes and latitudes that hold it. The first go on past the date line."""
        assert self.frame
        lat_deg, lon_deg = self._ring_deg().T
        lon_deg = self.frame.lon_deg + (lon_deg - self.frame.lon_deg + 180) % 360 - 180
        return lon_deg.min(), lat_deg.min(), lon_deg.max(), lat_deg.max()

    def holds_degrees(self, degrees: Floats) -> Bools:
        assert self.frame
        this_side = self.frame.range_m(degrees) < EARTH_RADIUS_M
        return np.asarray(this_side & self.holds(self.frame.to_local_m(degrees)))

    def holds(self, level_m: Floats) -> Bools:
        outside_m = level_m - level_m.clip(self.low_m, self.high_m)
        return np.asarray(np.hypot(*outside_m.T) <= self.within_m)

    def box(self, system: System | None, *, local: bool) -> Box:
        """A box that holds it, in a file's own coordinates, for leaving most rows unread."""
        reach_m = _MARGIN * self.within_m + 1
        if local:
            (x0, y0), (x1, y1) = self.low_m, self.high_m
            return x0 - reach_m, y0 - reach_m, x1 + reach_m, y1 + reach_m
        if not self.frame:
            return EVERYWHERE
        degrees = self._ring_deg()
        ring = system.from_degrees(degrees) if system else degrees[:, ::-1]
        if (
            not np.isfinite(ring).all() or np.ptp(degrees[:, 1]) > 180
        ):  # by a pole, or the date line
            return EVERYWHERE
        return (*ring.min(axis=0).tolist(), *ring.max(axis=0).tolist())
