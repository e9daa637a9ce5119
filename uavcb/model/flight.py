"""The flight seam: a leg's least time, its energy, what it breaks, and where everyone is."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uavcb.model.legs import Legs
from uavcb.physics import flight
from uavcb.physics.units import Floats, norm
from uavcb.scenario.schema import Swarm


class Flights(NamedTuple):
    """What the legs take, ``(plan,)`` each."""

    time_s: Floats
    energy_j: Floats
    """Of all UAVs."""
    peak_energy_j: Floats
    """Of the UAV that spends most."""


class FlightModel:
    """How the swarm flies a leg: each UAV along a straight line, all arriving together.

    ``moves_m`` is always ``(3, uav, ...)``, and a leg's time has the shape ``(...)``.
    """

    def __init__(self, swarm: Swarm) -> None:
        frame = swarm.airframe
        drag_area_m2 = frame.fuselage_drag_ratio * frame.rotor_solidity * frame.rotor_area_m2
        self._craft = flight.Rotorcraft(
            frame.mass_kg,
            frame.blade_profile_w,
            frame.induced_w,
            frame.tip_speed_m_s,
            frame.induced_velocity_m_s,
            0.5 * frame.air_density_kg_m3 * drag_area_m2,
        )
        self.top_speed_m_s = swarm.max_speed_m_s
        self.hover_w = self._craft.hover_w

    @cached_property
    def least_power_speed_m_s(self) -> float:
        """The speed that keeps a UAV aloft longest."""
        return flight.least_power_speed_m_s(self._craft, self.top_speed_m_s)

    @cached_property
    def least_energy_speed_m_s(self) -> float:
        """The speed at which a metre costs least."""
        return flight.least_energy_speed_m_s(self._craft, self.top_speed_m_s)

    def least_leg_s(
        self,
        moves_m: Floats,
        speed_m_s: Floats | float = math.inf,
        acceleration_m_s2: float = math.inf,
    ) -> Floats:
        """The least time of a leg; longer if held to a lower speed, or to an acceleration."""
        speed_m_s = np.minimum(speed_m_s, self.top_speed_m_s)
        return flight.rest_to_rest_s(norm(moves_m).max(axis=0), speed_m_s, acceleration_m_s2)

    def overrun_m(self, moves_m: Floats, leg_s: Floats) -> Floats:
        """How much farther the UAVs fly in a leg than the top speed allows."""
        return (self.least_leg_s(moves_m) - leg_s) * self.top_speed_m_s

    def leg_energy_j(self, moves_m: Floats, leg_s: Floats) -> Floats:
        """``(uav, ...)``: max(0, P(v) t + m g Δz), Eq. 10."""
        return flight.leg_energy_j(self._craft, norm(moves_m), moves_m[2], leg_s)

    def positions_m(self, start_m: Floats, moves_m: Floats, leg_s: Floats, at_s: Floats) -> Floats:
        """``(3, uav, ...)``: where everyone is ``at_s`` after the leg begins."""
        return np.asarray(start_m + moves_m * (at_s / np.maximum(leg_s, 1e-300)).clip(0, 1))

    def fly(self, legs: Legs) -> Flights:
        """Add up each plan's legs."""
        energy_j = legs.by_plan(self.leg_energy_j(legs.moves_m, legs.leg_s.ravel()))
        uav_energy_j = np.einsum("ups->up", energy_j)
        return Flights(legs.leg_s.sum(axis=1), uav_energy_j.sum(axis=0), uav_energy_j.max(axis=0))
