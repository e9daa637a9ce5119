"""Keeping the sensors of one array far enough apart that their antennas do not couple."""

from collections.abc import Iterable

import numpy as np

from uavcb.numerics.arrays import Floats, Ints

COUPLING_WAVELENGTHS = 6
"""The least spacing at which leaving out coupling was checked against NEC-2."""


class SensorSpacing:
    """Which sensors of one cluster may send together."""

    def __init__(self, positions_m: Floats, select: int, least_m: float) -> None:
        from scipy.spatial import KDTree

        self._positions_m, self._select, self._least_m = positions_m, select, least_m
        self._crowded = KDTree(positions_m).query(positions_m, [2])[0][:, 0] < least_m
        everyone = range(len(positions_m))
        sweeps = (positions_m[:, axis].argsort(kind="stable").tolist() for axis in range(3))
        self._fallback = max(map(self._spaced, (everyone, *sweeps)), key=len)

    def _spaced(self, candidates: Iterable[int]) -> list[int]:
        """Up to ``select`` of the sensors, taken in turn if clear of those before."""
        kept: list[int] = []
        barred = np.zeros(len(self._positions_m), dtype=bool)
        for sensor in candidates:
            if len(kept) == self._select:
                break
            if not barred[sensor]:
                kept.append(sensor)
                barred[sensor] = True
                if self._crowded[sensor]:
                    gaps_m = np.linalg.norm(self._positions_m - self._positions_m[sensor], axis=1)
                    barred |= gaps_m < self._least_m
        return kept

    @property
    def is_possible(self) -> bool:
        """Whether ``select`` sensors were found that all keep the spacing."""
        return len(self._fallback) == self._select

    def apart(self, sensors: Ints) -> Ints:
        """Selections ``(selection, select)``, with others in place of sensors that would couple."""
        found = sensors.copy()
        if not self.is_possible:
            return found
        for row in np.flatnonzero(self._crowded[sensors].sum(axis=1) > 1):
            kept = self._spaced([*sensors[row].tolist(), *range(len(self._positions_m))])
            kept = kept if len(kept) == self._select else self._fallback
            found[row, ~np.isin(sensors[row], kept)] = np.setdiff1d(kept, sensors[row])
        return found
