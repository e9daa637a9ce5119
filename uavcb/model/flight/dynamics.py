"""The flight model: a leg's least time, its energy, and where each UAV is during it."""

import math
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from uavcb.model.flight.legs import Legs, last_formations_m
from uavcb.model.plan import Plans
from uavcb.numerics.arrays import Floats, norm
from uavcb.physics.flight import power
from uavcb.physics.flight.s_curve import SCurve
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.schema import Airframe, Swarm

_INSTANT_S = 1e-30


class Flights(NamedTuple):
    """What the flying takes, ``(plan,)`` each. Energies include the launch and the return."""

    time_s: Floats
    """Of the legs to the stations."""
    launch_s: Floats
    return_s: Floats
    energy_j: Floats
    """Of all UAVs."""
    peak_energy_j: Floats
    """Of the UAV that spends most."""


def _power_model(frame: Airframe) -> power.Rotorcraft | power.MeasuredPower:
    if curve := frame.power_curve:
        airspeeds_m_s = tuple(row.airspeed_m_s for row in curve)
        return power.MeasuredPower(frame.mass_kg, airspeeds_m_s, tuple(row.w for row in curve))
    drag_area_m2 = frame.fuselage_drag_ratio * frame.rotor_solidity * frame.rotor_area_m2
    craft = power.Rotorcraft(
        frame.mass_kg,
        frame.blade_profile_w,
        frame.induced_w,
        frame.tip_speed_m_s,
        frame.induced_velocity_m_s,
        0.5 * frame.air_density_kg_m3 * drag_area_m2,
    )
    return power.MeasuredPower.of(craft) if frame.power == "measured" else craft


class FlightModel:
    """How the swarm flies a leg: along straight lines, with one shared progress from rest to rest.

    ``moves_m`` is always ``(3, uav, ...)``, and a leg's time has the shape ``(...)``.

    Attributes:
        limited: Whether anything but the top speed limits a leg.
        fixed_cost: Whether even the shortest move takes a while.
    """

    def __init__(self, swarm: Swarm) -> None:
        self.swarm, self._craft = swarm, _power_model(swarm.airframe)
        self.top_speed_m_s, self.settle_s = swarm.max_speed_m_s, swarm.settle_s
        self.hover_w = self._craft.hover_w
        self._curved = any(
            (swarm.max_acceleration_m_s2, swarm.max_vertical_acceleration_m_s2, swarm.max_jerk_m_s3)
        )
        self.fixed_cost = self._curved or self.settle_s > 0
        self.limited = self.fixed_cost or any((swarm.max_climb_m_s, swarm.max_descent_m_s))

    def with_top_speed(self, speed_m_s: float) -> "FlightModel":
        """The same aircraft, with a lower top speed."""
        speed_m_s = min(speed_m_s, self.top_speed_m_s)
        return FlightModel(attrs.evolve(self.swarm, max_speed_m_s=speed_m_s))

    def hover_energy_j(self, seconds: Floats, uavs: int = 1) -> Floats:
        """P(0) t for each of so many UAVs."""
        return uavs * self.hover_w * seconds

    @cached_property
    def least_power_speed_m_s(self) -> float:
        """The speed that keeps a UAV aloft longest."""
        return self._craft.least_power_speed_m_s(self.top_speed_m_s)

    @cached_property
    def least_power_w(self) -> float:
        return min(float(self._craft.power_w(np.array(self.least_power_speed_m_s))), self.hover_w)

    @cached_property
    def least_energy_speed_m_s(self) -> float:
        """The speed at which a metre costs least."""
        return self._craft.least_energy_speed_m_s(self.top_speed_m_s)

    def _curve(self, moves_m: Floats, longest_m: Floats, speed_m_s: Floats | float) -> SCurve:
        """Each limit, over the largest distance that it applies to, bounds the progress."""
        swarm = self.swarm
        up_m, down_m = moves_m[2].max(axis=0), -moves_m[2].min(axis=0)

        def inverse(distance_m: Floats, limit: float | None) -> Floats:
            return distance_m / (limit or math.inf)

        vertical_s = np.maximum(
            inverse(up_m, swarm.max_climb_m_s), inverse(down_m, swarm.max_descent_m_s)
        )
        return SCurve.fastest(
            np.maximum(longest_m / speed_m_s, vertical_s),
            np.maximum(
                inverse(norm(moves_m[:2]).max(axis=0), swarm.max_acceleration_m_s2),
                inverse(np.maximum(up_m, down_m), swarm.max_vertical_acceleration_m_s2),
            ),
            inverse(longest_m, swarm.max_jerk_m_s3),
        )

    def least_leg_s(self, moves_m: Floats, speed_m_s: Floats | float = math.inf) -> Floats:
        """The time of the fastest S-curve, and of settling; 0 if nobody moves.

        ``speed_m_s`` holds it under the top speed.
        """
        return self._least_s(moves_m, norm(moves_m), speed_m_s)

    def least_s(self, legs: Legs, speed_m_s: Floats | float = math.inf) -> Floats:
        """The same of each of these legs, ``(plan, leg)``."""
        return legs.by_plan(self._least_s(legs.moves_m, legs.distance_m, speed_m_s))

    def _least_s(self, moves_m: Floats, distance_m: Floats, speed_m_s: Floats | float) -> Floats:
        speed_m_s, longest_m = np.minimum(speed_m_s, self.top_speed_m_s), distance_m.max(axis=0)
        if not self.limited:
            return np.asarray(longest_m / speed_m_s)
        moving_s = self._curve(moves_m, longest_m, speed_m_s).duration_s
        return np.where(longest_m > TOLERANCE, moving_s + self.settle_s, 0.0)

    def overrun_m(self, legs: Legs) -> Floats:
        """``(plan, leg)``: how much farther a UAV flies than the top speed allows."""
        return legs.by_plan(legs.distance_m.max(axis=0)) - self.top_speed_m_s * legs.leg_s

    def time_deficit_s(self, legs: Legs) -> Floats:
        """``(plan, leg)``: how much less time a leg has than the other limits allow."""
        return (self.least_s(legs) if self.limited else 0) - legs.leg_s

    def leg_energy_j(self, moves_m: Floats, leg_s: Floats) -> Floats:
        """``(uav, ...)``: max(0, ∫P(v) dt + m g Δz) + P(0) · settling, after Eq. 10.

        A longer leg stretches the fastest curve evenly. A move in no time costs infinitely much.
        """
        return self._energy_j(moves_m, norm(moves_m), leg_s)

    def _energy_j(self, moves_m: Floats, distance_m: Floats, leg_s: Floats) -> Floats:
        if not self.fixed_cost:
            return self._craft.leg_energy_j(distance_m, moves_m[2], leg_s)
        longest_m = distance_m.max(axis=0)
        settling_s = np.where(longest_m > TOLERANCE, self.settle_s, 0.0)
        moving_s = leg_s - settling_s
        if not self._curved:
            moving_j = self._craft.leg_energy_j(distance_m, moves_m[2], moving_s)
        else:
            curve = self._curve(moves_m, longest_m, self.top_speed_m_s)
            peak_m = distance_m * (curve.duration_s / np.maximum(moving_s, _INSTANT_S))
            mean_w = sum(
                share * self._craft.power_w(peak_m * rate)
                for rate, share in zip(*curve.quadrature(), strict=True)
            )
            lift_j = self._craft.lift_j(moves_m[2])
            moving_j = np.maximum(mean_w * moving_s + lift_j, 0)
            moving_j = np.where((moving_s <= 0) & (distance_m > TOLERANCE), np.inf, moving_j)
        return moving_j + self.hover_energy_j(settling_s)

    def positions_m(self, start_m: Floats, moves_m: Floats, leg_s: Floats, at_s: Floats) -> Floats:
        """``(3, uav, ...)``: where everyone is ``at_s`` after the leg begins."""
        share = (at_s / np.maximum(leg_s - self.settle_s, _INSTANT_S)).clip(0, 1)
        if self._curved:
            curve = self._curve(moves_m, norm(moves_m).max(axis=0), self.top_speed_m_s)
            share = curve.progress(share * curve.duration_s)
        return np.asarray(start_m + moves_m * share)

    def sortie(self, collect_m: Floats, last_m: Floats) -> Legs:
        """Four legs a plan, each in its least time: up, to ``collect_m``, back, and down.

        Both formations are ``(3, uav, plan)``.
        """
        pads_m, over_m = (
            np.broadcast_to(each_m.T[:, :, None], collect_m.shape)
            for each_m in (self.swarm.positions_m, self.swarm.over_pads_m)
        )
        starts_m, ends_m = (
            np.stack(stops_m, axis=-1).reshape(3, self.swarm.count, -1)
            for stops_m in ((pads_m, over_m, last_m, over_m), (over_m, collect_m, over_m, pads_m))
        )
        return Legs.between(starts_m, ends_m, self.least_leg_s(ends_m - starts_m).reshape(-1, 4))

    def sortie_of(self, plans: Plans) -> Legs | None:
        """The launch and the return of plans that have them."""
        if plans.collect_m is None:
            return None
        return self.sortie(plans.collect_m.T, last_formations_m(plans).T)

    def fly(self, legs: Legs, sortie: Legs | None) -> Flights:
        """Add up each plan's legs."""
        uav_j = self._uav_energy_j(legs)
        launch_s = return_s = np.zeros(len(legs.leg_s))
        if sortie:
            uav_j += self._uav_energy_j(sortie)
            launch_s = launch_s + sortie.leg_s[:, :2].sum(axis=1)
            return_s = return_s + sortie.leg_s[:, 2:].sum(axis=1)
        return Flights(legs.leg_s.sum(axis=1), launch_s, return_s, uav_j.sum(0), uav_j.max(0))

    def _uav_energy_j(self, legs: Legs) -> Floats:
        energy_j = self._energy_j(legs.moves_m, legs.distance_m, legs.leg_s.ravel())
        return np.asarray(np.einsum("upl->up", legs.by_plan(energy_j)))
