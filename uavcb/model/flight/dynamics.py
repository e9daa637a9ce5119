"""The flight model: a leg's least time, its energy, and where each UAV is during it."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import attrs
import numpy as np

from uavcb.model.flight.legs import Legs
from uavcb.numerics.arrays import Floats, dot, norm
from uavcb.physics.flight import power
from uavcb.physics.flight.s_curve import SCurve
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.schema import Airframe, Swarm, Wind

_INSTANT_S = 1e-30
_FAR_M = 1e5
_LEAST_STOP_S = 0.01
"""Even with no flight limits, a route should have no needless waypoint."""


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
        wind_m_s: ``(3,)``. Speed limits are over the ground, and power follows the airspeed.
        fixed_cost: Whether even the shortest move takes a while.
    """

    def __init__(self, swarm: Swarm, wind: Wind | None = None) -> None:
        self.swarm, self._craft = swarm, _power_model(swarm.airframe)
        self.top_speed_m_s, self.settle_s = swarm.max_speed_m_s, swarm.settle_s
        self._wind, self.wind_m_s = wind, wind.velocity_m_s if wind else np.zeros(3)
        self.hover_w = (
            float(self._craft.power_w(np.array(wind.speed_m_s))) if wind else self._craft.hover_w
        )
        self._air_limited = swarm.top_airspeed_m_s < self.top_speed_m_s + (
            wind.speed_m_s if wind else 0
        )
        self._air_limited &= swarm.max_airspeed_m_s is not None
        self._curved = any(
            (swarm.max_acceleration_m_s2, swarm.max_vertical_acceleration_m_s2, swarm.max_jerk_m_s3)
        )
        self.fixed_cost = self._curved or self.settle_s > 0
        self.limited = any(
            (self.fixed_cost, swarm.max_climb_m_s, swarm.max_descent_m_s, self._air_limited)
        )

    def with_limits(self, limits: Mapping[str, Any]) -> "FlightModel":
        """The same aircraft and wind, with other values of some keys of ``[swarm]``."""
        return FlightModel(attrs.evolve(self.swarm, **limits), self._wind)

    def with_top_speed(self, speed_m_s: float) -> "FlightModel":
        """The same, with a lower top speed."""
        return self.with_limits({"max_speed_m_s": min(speed_m_s, self.top_speed_m_s)})

    @cached_property
    def at_its_fastest(self) -> "FlightModel":
        """With no wind and no limit on airspeed, so that no leg in any direction is quicker."""
        return FlightModel(attrs.evolve(self.swarm, max_airspeed_m_s=None))

    def top_ground_speed_m_s(self, moves_m: Floats) -> Floats:
        """``(uav, ...)``: the speed v along each move d at which |v d - wind| is the limit V.

        v = w + √(w² + V² - |wind|²), where w is the wind along d.
        """
        if not self._air_limited:
            return np.full(moves_m.shape[1:], np.inf)
        along_m_s = moves_m.T @ self.wind_m_s / np.maximum(norm(moves_m).T, _INSTANT_S)
        spare_m2_s2 = self.swarm.top_airspeed_m_s**2 - self.wind_m_s @ self.wind_m_s
        return np.asarray(along_m_s + np.sqrt(along_m_s**2 + spare_m2_s2)).T

    def hover_energy_j(self, seconds: Floats, uavs: int = 1) -> Floats:
        """P(|wind|) t for each of so many UAVs."""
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

    @cached_property
    def stop_s(self) -> float:
        """What a long level leg takes beyond its length at the top speed."""
        far_m = np.array([[_FAR_M], [0], [0]])
        return max(
            float(self.at_its_fastest.least_leg_s(far_m)) - _FAR_M / self.top_speed_m_s,
            _LEAST_STOP_S,
        )

    def _curve(self, moves_m: Floats, longest_m: Floats, speed_m_s: Floats | float) -> SCurve:
        """Each limit, over the largest distance that it applies to, bounds the progress."""
        swarm = self.swarm
        up_m, down_m = moves_m[2].max(axis=0), -moves_m[2].min(axis=0)

        def inverse(distance_m: Floats, limit: float | None) -> Floats:
            return distance_m / (limit or math.inf)

        vertical_s = np.maximum(
            inverse(up_m, swarm.max_climb_m_s), inverse(down_m, swarm.max_descent_m_s)
        )
        pace_s = np.maximum(longest_m / speed_m_s, vertical_s)
        if self._air_limited:
            pace_s = np.maximum(
                pace_s, (norm(moves_m) / self.top_ground_speed_m_s(moves_m)).max(axis=0)
            )
        return SCurve.fastest(
            pace_s,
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
        """The same of each transit, ``(plan, transit)``. ``speed_m_s`` may have one for each."""
        speed_m_s = legs.by_column(speed_m_s) if isinstance(speed_m_s, np.ndarray) else speed_m_s
        return legs.by_plan(self._least_s(legs.moves_m, legs.distance_m, speed_m_s))

    def _least_s(self, moves_m: Floats, distance_m: Floats, speed_m_s: Floats | float) -> Floats:
        speed_m_s, longest_m = np.minimum(speed_m_s, self.top_speed_m_s), distance_m.max(axis=0)
        if not self.limited:
            return np.asarray(longest_m / speed_m_s)
        moving_s = self._curve(moves_m, longest_m, speed_m_s).duration_s
        return np.where(longest_m > TOLERANCE, moving_s + self.settle_s, 0.0)

    def column_s(self, legs: Legs) -> Floats:
        """``(column,)``: each leg's time. A transit's legs are all slowed alike."""
        if legs.firsts is None:
            return legs.leg_s.ravel()
        least_s = self._least_s(legs.moves_m, legs.distance_m, math.inf) + _INSTANT_S
        return np.asarray(least_s * legs.by_column((legs.leg_s / legs.by_plan(least_s)).ravel()))

    def overrun_m(self, legs: Legs) -> Floats:
        """``(plan, transit)``: how much farther a UAV flies than the top speed allows."""
        return legs.by_plan(legs.distance_m.max(axis=0)) - self.top_speed_m_s * legs.leg_s

    def time_deficit_s(self, legs: Legs) -> Floats:
        """``(plan, transit)``: how much less time it has than the other limits allow."""
        return (self.least_s(legs) if self.limited else 0) - legs.leg_s

    def leg_energy_j(self, moves_m: Floats, leg_s: Floats) -> Floats:
        """``(uav, ...)``: max(0, ∫P(|v - wind|) dt + m g Δz) + hovering as it settles (Eq. 10).

        A longer leg stretches the fastest curve evenly. A move in no time costs infinitely much.
        """
        return self._energy_j(moves_m, norm(moves_m), leg_s)

    def cruise_energy_j(self, moves_m: Floats, seconds: float) -> Floats:
        """The same at a steady velocity, with no start or stop."""
        time_s = np.full(moves_m.shape[2:], seconds)
        air_m = self._through_air_m(moves_m, norm(moves_m), time_s)
        return self._craft.leg_energy_j(air_m, moves_m[2], time_s)

    def _through_air_m(self, moves_m: Floats, distance_m: Floats, leg_s: Floats) -> Floats:
        """|move - wind · t|."""
        if not self._wind:
            return distance_m
        return np.asarray(
            np.sqrt(sum((m - w * leg_s) ** 2 for m, w in zip(moves_m, self.wind_m_s, strict=True)))
        )

    def _energy_j(self, moves_m: Floats, distance_m: Floats, leg_s: Floats) -> Floats:
        if not self.fixed_cost:
            return self._craft.leg_energy_j(
                self._through_air_m(moves_m, distance_m, leg_s), moves_m[2], leg_s
            )
        longest_m = distance_m.max(axis=0)
        settling_s = np.where(longest_m > TOLERANCE, self.settle_s, 0.0)
        moving_s = leg_s - settling_s
        if not self._curved:
            air_m = self._through_air_m(moves_m, distance_m, moving_s)
            moving_j = self._craft.leg_energy_j(air_m, moves_m[2], moving_s)
        else:
            curve = self._curve(moves_m, longest_m, self.top_speed_m_s)
            stretch = curve.duration_s / np.maximum(moving_s, _INSTANT_S)
            rates, shares = curve.quadrature()
            stretched_m = distance_m * stretch
            if self._wind:
                pushed_m2_s2 = (moves_m.T @ self.wind_m_s).T * stretch * rates[:, None]
                squares_m2_s2 = (stretched_m * rates[:, None]) ** 2 - 2 * pushed_m2_s2
                speeds_m_s = np.sqrt((squares_m2_s2 + self._wind.speed_m_s**2).clip(0))
                mean_w = dot(self._craft.power_w(speeds_m_s), shares[:, None])
            else:
                mean_w = self._craft.mean_power_w(stretched_m, rates, shares)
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

    def fly(self, legs: Legs, sortie: Legs | None) -> Flights:
        """Add up each plan's legs."""
        uav_j = self._uav_energy_j(legs)
        launch_s = return_s = np.zeros(len(legs.leg_s))
        if sortie:
            uav_j += self._uav_energy_j(sortie)
            launch_s = launch_s + sortie.leg_s[:, :2].sum(axis=1)
            return_s = return_s + sortie.leg_s[:, 2:].sum(axis=1)
        return Flights(legs.leg_s.sum(axis=1), launch_s, return_s, uav_j.sum(0), uav_j.max(0))

    def transit_energy_j(self, legs: Legs) -> Floats:
        """``(uav, plan, transit)``."""
        return legs.by_plan(self._energy_j(legs.moves_m, legs.distance_m, self.column_s(legs)))

    def _uav_energy_j(self, legs: Legs) -> Floats:
        return np.asarray(np.einsum("upl->up", self.transit_energy_j(legs)))
