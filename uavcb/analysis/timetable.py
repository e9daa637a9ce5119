"""Where each UAV is and when, and how an autopilot can keep to that."""

from typing import NamedTuple

import numpy as np

from uavcb.analysis.report import Report, report_plan
from uavcb.model.flight import FlightModel
from uavcb.model.plan import Plan
from uavcb.model.seams import Model
from uavcb.physics.geodesy import Frame
from uavcb.physics.separation import least_distance_m
from uavcb.physics.units import Floats
from uavcb.scenario.schema import Scenario

MAVLINK_DECIMALS = 7
SLOWEST_M_S = 0.2
"""ArduCopter ignores a slower speed, and flies on at the last one."""
_SLICES = 32


class Timetable(NamedTuple):
    """The swarm's stops in the order flown: the start, then each station's formation."""

    model: Model
    plan: Plan
    report: Report
    positions_m: Floats
    """``(stop, uav, 3)``"""
    arrive_s: Floats
    """``(stop,)``"""
    leave_s: Floats
    """``(stop,)``"""

    @classmethod
    def of(cls, model: Model, plan: Plan) -> "Timetable":
        report = report_plan(model, plan)
        flights = [step for step in report.timeline if step.phase == "flight"]
        last = report.timeline[-1]
        return cls(
            model,
            plan,
            report,
            np.concatenate([[model.scenario.swarm.positions_m], plan.positions_m[plan.order]]),
            np.array([0.0, *(step.start_s + step.duration_s for step in flights)]),
            np.array([*(step.start_s for step in flights), last.start_s + last.duration_s]),
        )

    @property
    def scenario(self) -> Scenario:
        return self.model.scenario

    @property
    def stop_names(self) -> list[str]:
        return ["start", *(self.scenario.base_stations.names[s] for s in self.plan.order)]


class Waypoints(NamedTuple):
    """A timetable as missions. A leg flown faster than planned is made up for by a longer hold."""

    flight: FlightModel
    degrees: Floats
    """``(stop, uav, 2)``, as MAVLink rounds them."""
    positions_m: Floats
    """``(stop, uav, 3)``: where those degrees are."""
    distance_m: Floats
    """``(leg, uav)``"""
    speed_m_s: Floats
    """``(leg, uav)``, along the leg."""
    hold_s: Floats
    """``(stop, uav)``"""

    @classmethod
    def of(cls, timetable: Timetable, frame: Frame) -> "Waypoints":
        degrees = frame.to_degrees(timetable.positions_m).round(MAVLINK_DECIMALS)
        positions_m = np.dstack([frame.to_local_m(degrees), timetable.positions_m[..., 2].round(4)])
        distance_m = np.linalg.norm(np.diff(positions_m, axis=0), axis=-1)
        leg_s = (timetable.arrive_s[1:] - timetable.leave_s[:-1])[:, None]
        flight = timetable.model.flight
        speed_m_s = np.minimum(
            np.maximum(distance_m / (leg_s + 1e-12), SLOWEST_M_S), flight.top_speed_m_s
        )
        hold_s: Floats = np.empty(positions_m.shape[:2])
        clock_s = np.zeros(timetable.scenario.swarm.count)
        for stop, flown_s in enumerate(
            [0.0, *flight.least_leg_s(_alone_m(positions_m), speed_m_s)]
        ):
            hold_s[stop] = np.maximum(timetable.leave_s[stop] - clock_s - flown_s, 0)
            clock_s += flown_s + hold_s[stop]
        return cls(flight, degrees, positions_m, distance_m, speed_m_s, hold_s)

    @property
    def climb_m_s(self) -> Floats:
        """``(leg, uav)``: the vertical speed, negative going down."""
        rise_m = np.diff(self.positions_m[..., 2], axis=0)
        return np.asarray(self.speed_m_s * rise_m / np.where(self.distance_m, self.distance_m, 1))

    def clearance_m(self) -> float:
        """The least distance between two UAVs, with each leg taken in straight slices of time."""
        least_m, stops_m = np.inf, np.moveaxis(self.positions_m, 2, 1)[..., None]
        flights_s = self.flight.least_leg_s(_alone_m(self.positions_m), self.speed_m_s)
        for start_m, end_m, flown_s in zip(stops_m, stops_m[1:], flights_s, strict=False):
            at_s = np.linspace(0, flown_s.max(), _SLICES + 1)
            way_m = self.flight.positions_m(start_m, end_m - start_m, flown_s[:, None], at_s)
            least_m = min(least_m, least_distance_m(way_m[..., 1:], way_m[..., :-1]).min())
        return float(least_m)

    def lateness_s(self, acceleration_m_s2: float) -> Floats:
        """``(uav,)``: the time added if every leg starts and ends at rest, accelerating so."""
        distance_m, speed_m_s = self.distance_m, self.speed_m_s
        extra_s = np.where(
            distance_m * acceleration_m_s2 >= speed_m_s**2,
            speed_m_s / acceleration_m_s2,
            2 * np.sqrt(distance_m / acceleration_m_s2) - distance_m / speed_m_s,
        )
        return np.asarray(extra_s.sum(axis=0))


def _alone_m(positions_m: Floats) -> Floats:
    """Stops ``(stop, uav, 3)`` as moves ``(3, 1, leg, uav)``: each UAV is a swarm of its own."""
    return np.moveaxis(np.diff(positions_m, axis=0), 2, 0)[:, None]
