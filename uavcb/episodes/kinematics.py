"""One step of flight, within the aircraft's limits and the airspace.

Positions and velocities are ``(3, uav, episode)``.
"""

from typing import NamedTuple

import numpy as np

from uavcb.model.system_model import SystemModel
from uavcb.numerics.arrays import Bools, Floats, norm
from uavcb.physics.flight.separation import near_pairs
from uavcb.physics.units import TOLERANCE

_HALVINGS = 3
"""A move that is still barred after so many is not made."""
ROUNDING_M = 1e-4
"""An action in single precision may miss its place by this much."""


class Flown(NamedTuple):
    """``energy_j`` and ``stopped`` are ``(uav, episode)``."""

    positions_m: Floats
    velocities_m_s: Floats
    energy_j: Floats
    stopped: Bools


def _within(vectors: Floats, most: Floats | float) -> Floats:
    return vectors * np.minimum(most / (norm(vectors) + 1e-300), 1)


class Kinematics:
    """A UAV accelerates at its limits to the velocity that it is told, and then holds that.

    Between the ends of a step, all fly straight and arrive together.
    """

    def __init__(self, model: SystemModel, step_s: float) -> None:
        swarm, box = model.scenario.swarm, model.airspace.envelope
        self._flight, self._airspace, self.step_s = model.flight, model.airspace, step_s
        self._low_m, self._high_m = box.low_m[:, None, None], box.high_m[:, None, None]
        self._level_m_s2 = swarm.max_acceleration_m_s2 or np.inf
        self._vertical_m_s2 = swarm.max_vertical_acceleration_m_s2 or np.inf
        self._climb_m_s = swarm.max_climb_m_s or np.inf
        self._descent_m_s = swarm.max_descent_m_s or np.inf

    def limited_m_s(self, wanted_m_s: Floats) -> Floats:
        """Slowed, in the same direction, to the limits on speed, airspeed, climb and descent."""
        flight, up_m_s = self._flight, wanted_m_s[2]
        steep = np.maximum(up_m_s / self._climb_m_s, -up_m_s / self._descent_m_s)
        top_m_s = np.minimum(flight.top_speed_m_s, flight.top_ground_speed_m_s(wanted_m_s))
        return _within(wanted_m_s / np.maximum(steep, 1), top_m_s)

    def toward_m_s(self, offsets_m: Floats, *, together: bool = False) -> Floats:
        """The fastest velocities along these offsets from which the UAVs can still stop at them.

        With ``together``, a swarm keeps the pace of its slowest.
        """
        # After a step at v, braking at a takes v² / 2a: so v t + v² / 2a is at most the distance.
        braking_s2 = np.maximum(
            norm(offsets_m[:2]) / self._level_m_s2, np.abs(offsets_m[2]) / self._vertical_m_s2
        )
        wanted_m_s = 2 * offsets_m / (self.step_s + np.sqrt(self.step_s**2 + 2 * braking_s2))
        velocities_m_s = self.limited_m_s(wanted_m_s)
        if not together:
            return velocities_m_s
        needs_s = norm(offsets_m) / (norm(velocities_m_s) + 1e-300)
        return np.asarray(offsets_m / np.maximum(needs_s.max(axis=0), self.step_s))

    def barred(self, starts_m: Floats, ends_m: Floats) -> Bools:
        """``(uav, episode)``: those that come too near another, or enter an area or the ground."""
        airspace, barred = self._airspace, np.zeros(ends_m.shape[1:], dtype=bool)
        scaled_m = airspace.scaled(ends_m), airspace.scaled(starts_m)
        episodes, *pairs = near_pairs(*scaled_m, airspace.separation_m - TOLERANCE / 2)
        barred[pairs, episodes] = True
        if airspace.may_obstruct:
            barred |= airspace.blocked(starts_m, ends_m)
            barred |= airspace.off_band_m(starts_m, ends_m).max(axis=0) > TOLERANCE
        return barred

    def fly(self, starts_m: Floats, velocities_m_s: Floats, commands_m_s: Floats) -> Flown:
        """A UAV stops at the region's edge, on that axis; or short of anything else in its way."""
        # It need not pay for a push along an axis on which the region has no room.
        commands_m_s = commands_m_s * ((self._high_m > self._low_m) | (starts_m != self._low_m))
        change_m_s = self.limited_m_s(commands_m_s) - velocities_m_s
        needs_s = np.maximum(
            norm(change_m_s[:2]) / self._level_m_s2, np.abs(change_m_s[2]) / self._vertical_m_s2
        )
        change_m_s /= np.maximum(needs_s / self.step_s, 1)
        new_m_s = velocities_m_s + change_m_s
        wanted_m = new_m_s * self.step_s - change_m_s * np.minimum(needs_s, self.step_s) / 2
        # Pads may lie outside the region.
        low_m, high_m = np.minimum(self._low_m, starts_m), np.maximum(self._high_m, starts_m)
        ends_m = (starts_m + wanted_m).clip(low_m, high_m)
        tries = np.zeros(ends_m.shape[1:])
        while (barred := self.barred(starts_m, ends_m) & (ends_m != starts_m).any(axis=0)).any():
            tries += barred
            ends_m = np.where(
                barred, starts_m + (ends_m - starts_m) / 2 * (tries <= _HALVINGS), ends_m
            )
        moves_m = ends_m - starts_m
        short = np.abs(moves_m - wanted_m) > ROUNDING_M
        energy_j = self._flight.cruise_energy_j(moves_m, self.step_s)
        return Flown(ends_m, np.where(short, 0.0, new_m_s), energy_j, short.any(axis=0))
