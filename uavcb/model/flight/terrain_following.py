"""Waypoints that keep a straight transit inside the band above the ground.

The whole formation is lifted or lowered from the straight leg by one amount, so its UAVs keep the
distances that they have on that leg.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from uavcb.model.flight.dynamics import FlightModel
from uavcb.model.flight.terrain_airspace import TerrainAirspace
from uavcb.model.terrain_paths import ControlLink
from uavcb.numerics.arrays import Floats, norm
from uavcb.physics.units import TOLERANCE

if TYPE_CHECKING:
    from uavcb.physics.terrain.clearance import Pace

_LEVELS = np.array([0, 0.5, 1])
"""Where in the corridor a waypoint may be."""
_STEPS_A_CELL = 3
_STEP_M = (5.0, 25.0)
_STEPS = (4, 1500)
_SPARE_M = 0.01
_NO_CONTROL_S = 1e4


class TerrainFollowing:
    """Formations are ``(uav, 3)``, and several are ``(stop, uav, 3)``."""

    def __init__(
        self, airspace: TerrainAirspace, flight: FlightModel, control: ControlLink | None
    ) -> None:
        self._airspace, self._flight, self._control = airspace, flight, control
        self._step_m = float(np.clip(airspace.band.ground.cell_m / _STEPS_A_CELL, *_STEP_M))

    def lifted_m(self, formation_m: Floats) -> Floats:
        """A waypoint, raised or lowered whole into the band."""
        low_m, high_m = (each_m[2] for each_m in self._airspace.shift_limits_m(formation_m))
        return np.asarray(formation_m + [0, 0, max(min(0, high_m - _SPARE_M), low_m + _SPARE_M)])  # noqa: RUF005

    def _corridor_m(self, line_m: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest lift on each step. Where it closes, the ceiling gives way."""
        under_m, over_m = self._airspace.off_band_m(line_m[:-1].T, line_m[1:].T, _SPARE_M).max(
            axis=1
        )
        beside_m = np.concatenate([under_m[:1], under_m, under_m[-1:]])
        return under_m, np.max([-over_m, under_m, beside_m[:-2], beside_m[2:]], axis=0)

    def _pace(self, moves_m: Floats, steps: int) -> "Pace":
        from uavcb.physics.terrain.clearance import Pace

        flight, swarm, level_m = self._flight, self._flight.swarm, moves_m.T * [[1], [1], [0]]
        speed_m_s = min(flight.top_speed_m_s, flight.top_ground_speed_m_s(level_m).min())
        climb_m_s, descent_m_s = (
            float(limit or math.inf) for limit in (swarm.max_climb_m_s, swarm.max_descent_m_s)
        )
        lengths_m = float(norm(level_m).max()) / steps, float(moves_m[:, 2].mean()) / steps
        return Pace(*lengths_m, float(speed_m_s), climb_m_s, descent_m_s, flight.stop_s)

    def quickest_m(self, from_m: Floats, to_m: Floats, *, mind_control: bool) -> Floats:
        """The waypoints of the quickest way, which may be held to the control link."""
        from uavcb.physics.terrain.clearance import (
            quickest_way,  # only now, as Numba is slow to import
        )

        moves_m = to_m - from_m
        steps = int(np.clip(np.hypot(*moves_m.T[:2]).max() / self._step_m, *_STEPS))
        line_m = from_m + (np.arange(steps + 1) / steps)[:, None, None] * moves_m
        low_m, high_m = self._corridor_m(line_m)
        sides = np.arange(-1, steps).clip(0), np.arange(steps + 1).clip(max=steps - 1)
        floor_m = np.maximum(low_m[sides[0]], low_m[sides[1]])[:, None]
        ceiling_m = np.minimum(high_m[sides[0]], high_m[sides[1]])[:, None]
        lifts_m = floor_m + _LEVELS * (ceiling_m - floor_m)
        lifts_m[[0, -1], 1:2] = np.clip(0, floor_m[[0, -1]], ceiling_m[[0, -1]])
        nodes_m = (line_m[:, None] + lifts_m[..., None, None] * [0, 0, 1]).reshape(-1, *to_m.shape)
        penalty_s, before = np.zeros(lifts_m.size), np.full(lifts_m.size, -1)
        if mind_control and self._control:
            penalty_s = _NO_CONTROL_S * self._control.excess_db(nodes_m.T).clip(0)
        way = [
            quickest_way(
                low_m,
                high_m,
                lifts_m,
                penalty_s.reshape(lifts_m.shape),
                self._pace(moves_m, steps),
                before,
            )
        ]
        while before[way[0]] >= 0:
            way.insert(0, before[way[0]])
        # With no lift, the first and the last are the ends themselves.
        way = way[int(lifts_m.flat[way[0]] == 0) : len(way) - int(lifts_m.flat[way[-1]] == 0)]
        return self._fewer_m(np.concatenate([from_m[None], nodes_m[way], to_m[None]]))

    def _fewer_m(self, stops_m: Floats) -> Floats:
        """The waypoints that are needed. The corridor is cautious, and this check is exact."""
        while len(stops_m) > 2:
            off_m = self._airspace.off_band_m(stops_m[:-2].T, stops_m[2:].T).max(axis=(0, 1))
            needless = off_m <= TOLERANCE
            if not needless.any():
                break
            for stop in range(1, len(needless)):  # two neighbours cannot both go at once
                needless[stop] &= not needless[stop - 1]
            stops_m = np.delete(stops_m, 1 + np.flatnonzero(needless), axis=0)
        return stops_m[1:-1]

    def waypoints_m(self, from_m: Floats, to_m: Floats) -> Floats:
        """The quickest; or, if the pilot loses one of those, the quickest that keep the link."""
        if self._airspace.off_band_m(from_m.T, to_m.T).max() <= TOLERANCE:
            return np.empty((0, *to_m.shape))
        found_m = self.quickest_m(from_m, to_m, mind_control=False)
        if self._control:
            lost = self._control.excess_db(np.array([from_m, to_m, *found_m]).T) > TOLERANCE
            if lost[2:].any() and not lost[:2].any():
                return self.quickest_m(from_m, to_m, mind_control=True)
        return found_m
