"""Coordinate reference systems, by pyproj."""

from functools import lru_cache
from typing import Any

import numpy as np

from uavcb.errors import InputError, Mistake
from uavcb.extras import import_extra
from uavcb.numerics.arrays import Floats

_MOST_CHARACTERS = 20_000


class System:
    """Points of it are x and y, or longitude and latitude, whatever order it defines."""

    def __init__(self, text: str) -> None:
        self._pyproj = import_extra("pyproj", "sites", "crs")
        try:
            self._crs = self._pyproj.CRS.from_user_input(text[:_MOST_CHARACTERS]).to_2d()
        except self._pyproj.exceptions.ProjError:
            fix = 'write its EPSG code, such as "EPSG:32632"'
            raise InputError(Mistake("crs", f"{text[:60]!r} is no known system; {fix}")) from None
        if not (self._crs.is_projected or self._crs.is_geographic):
            raise InputError(
                Mistake("crs", f"{self._crs.name} is no map's system; name one that is")
            )
        self.name: str = self._crs.name
        self.projected: bool = self._crs.is_projected

    def is_like(self, other: "System") -> bool:
        return bool(self._crs.equals(other._crs, ignore_axis_order=True))

    def _moved(self, source: Any, target: Any, points: Floats) -> Floats:
        network = self._pyproj.network
        was_enabled = network.is_network_enabled()
        network.set_network_enabled(False)  # a datum's grid may name an address
        try:
            way = self._pyproj.Transformer.from_crs(
                source, target, always_xy=True, allow_ballpark=False
            )
            return np.array(way.transform(*points.T.tolist())).T
        except self._pyproj.exceptions.ProjError:
            raise InputError(
                Mistake(
                    "crs",
                    f"{self.name} has no known shift to WGS 84, and a guess may be hundreds of "
                    'metres off; name the system with its datum, such as "EPSG:32632"',
                )
            ) from None
        finally:
            network.set_network_enabled(was_enabled)

    def to_degrees(self, points: Floats) -> Floats:
        """``(point, 2)``: latitude and longitude in WGS 84; infinite where there is none."""
        return self._moved(self._crs, "EPSG:4326", points)[:, ::-1]

    def from_degrees(self, degrees: Floats) -> Floats:
        return self._moved("EPSG:4326", self._crs, degrees[:, ::-1])


@lru_cache(maxsize=16)
def system_of(text: str | None) -> System | None:
    """None for WGS 84's own degrees, which need no library."""
    plain = (text or "").upper().replace("::", ":")
    if (
        not plain
        or plain.endswith(("CRS84", "CRS:84", ":4326", ":4979"))
        or plain in ("4326", "WGS84")
    ):
        return None
    return System(str(text))
