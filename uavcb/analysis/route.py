"""A plan from lift-off to touch-down, whether or not it was made with pads."""

from typing import NamedTuple

import numpy as np

from uavcb.analysis.timetable import Timetable, planned_stops_m
from uavcb.model.airspace import Airspace
from uavcb.model.flight import FlightModel
from uavcb.model.legs import Legs
from uavcb.model.plan import Plan, Plans
from uavcb.model.seams import Model
from uavcb.physics.units import TOLERANCE, Floats
from uavcb.scenario.schema import Scenario


class Times(NamedTuple):
    """``(stop,)`` each, from lift-off."""

    arrive_s: Floats
    """When all UAVs are in place, and have settled."""
    leave_s: Floats


class Route(NamedTuple):
    """The stops from the ground to the ground. Legs that the plan lacks are added."""

    model: Model
    plan: Plan
    stops_m: Floats
    """``(stop, uav, 3)``"""
    planned_s: Floats
    """``(leg,)``: 0 for an added leg."""
    busy_s: Floats
    """``(stop,)``: how long the radios need."""
    working: slice
    """The stops at which they work: the collecting formation, then the stations'."""

    @classmethod
    def of(cls, timetable: Timetable, lowest_take_off_m: float = 0.0) -> "Route":
        first, count = timetable.collect_stop, 1 + len(timetable.plan.order)
        busy_s = (timetable.leave_s - timetable.arrive_s)[first : first + count]
        return cls.planned(timetable.model, timetable.plan, busy_s, lowest_take_off_m)

    @classmethod
    def planned(
        cls, model: Model, plan: Plan, busy_s: Floats, lowest_take_off_m: float = 0.0
    ) -> "Route":
        """``busy_s`` has the radios' time where the swarm collects, and then at each station."""
        stops_m, planned_s = planned_stops_m(model.scenario.swarm, plan), plan.leg_s[plan.order]
        if sortie := model.flight.sortie_of(Plans.of(plan)):
            launch_s, return_s = np.split(sortie.leg_s[0], 2)
        else:
            ground_m, back_m = stops_m[0] * [1, 1, 0], _way_back_m(stops_m, model.airspace)
            stops_m = np.array([ground_m, *stops_m, *back_m, ground_m])
            launch_s, return_s = np.zeros(1), np.zeros(len(back_m) + 1)
        working = slice(len(launch_s), len(launch_s) + len(busy_s))
        planned_s = np.concatenate([launch_s, planned_s, return_s])
        busy_s = np.pad(busy_s, (len(launch_s), len(return_s)))
        # A UAV that stays at a low start stays at the height that it took off to.
        for end_m in (stops_m[1:-1], stops_m[-2:0:-1]):
            there = np.logical_and.accumulate((end_m == end_m[0]).all(axis=-1))
            lowest_m = np.where(there, stops_m[0, :, 2] + lowest_take_off_m, -np.inf)
            end_m[..., 2] = np.maximum(end_m[..., 2], lowest_m)
        return cls(model, plan, stops_m, planned_s, busy_s, working)

    @property
    def scenario(self) -> Scenario:
        return self.model.scenario

    @property
    def legs(self) -> Legs:
        return Legs.between(self.stops_m[:-1].T, self.stops_m[1:].T, self.planned_s[None])

    @property
    def working_names(self) -> list[str]:
        stations = self.scenario.base_stations.names
        first = "the uplinks" if self.scenario.clusters else "the first formation"
        return [first, *(stations[station] for station in self.plan.order)]

    def leg_name(self, leg: int) -> str:
        if leg in (0, len(self.planned_s) - 1):
            return "the landing" if leg else "the take-off"
        if leg + 1 >= self.working.stop:
            return "the way back"
        return f"the way to {self.working_names[leg + 1 - self.working.start]}"

    def in_step(self, flight: FlightModel) -> Times:
        """The times with one shared progress. No leg is flown faster than planned."""
        leg_s = np.maximum(self.planned_s, flight.least_leg_s(self.legs.moves_m))
        leave_s = np.cumsum(np.pad(leg_s, (1, 0)) + self.busy_s)
        return Times(leave_s - self.busy_s, leave_s)

    def positions_m(self, flight: FlightModel, at_s: Floats) -> Floats:
        """``(3, uav, time)``, flying in step."""
        (arrive_s, leave_s), legs = self.in_step(flight), self.legs
        leg = (np.searchsorted(leave_s[:-1], at_s, side="right") - 1).clip(0)
        leg_s, since_s = (arrive_s[1:] - leave_s[:-1])[leg], at_s - leave_s[leg]
        return flight.positions_m(legs.starts_m[..., leg], legs.moves_m[..., leg], leg_s, since_s)

    def mission_s(self, times: Times) -> float:
        """What the plan calls ``time_s``, which has a launch only if there are pads."""
        start_s = 0.0 if self.scenario.swarm.pads else times.arrive_s[self.working][0]
        return float(times.arrive_s[self.working][-1] + self.busy_s[self.working][-1] - start_s)

    def energies_j(self, flight: FlightModel, times: Times) -> Floats:
        """``(uav,)``: from lift-off to touch-down, if all fly in step to these times."""
        leg_s = times.arrive_s[1:] - times.leave_s[:-1]
        flying_j = flight.leg_energy_j(self.legs.moves_m, leg_s).sum(axis=1)
        return np.asarray(flying_j + flight.hover_w * (times.leave_s - times.arrive_s)[:-1].sum())


def _way_back_m(stops_m: Floats, airspace: Airspace) -> list[Floats]:
    """The stops from the last formation to the first: straight if that is clear.

    If not, the swarm goes by earlier formations, at worst along the legs that it came by.
    """
    way_m, here = [], len(stops_m) - 1
    while here:
        ends_m = stops_m[:here].T
        starts_m = np.broadcast_to(stops_m[here].T[..., None], ends_m.shape)
        clear = airspace.gap_m(ends_m, starts_m) >= airspace.separation_m - TOLERANCE
        clear &= ~airspace.blocked(starts_m, ends_m).any(axis=0)
        here = int(clear.argmax()) if clear.any() else here - 1
        way_m.append(stops_m[here])
    return way_m
