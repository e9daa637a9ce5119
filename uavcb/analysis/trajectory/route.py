"""A plan from lift-off to touch-down, whether or not it was made with pads."""

from typing import NamedTuple

import numpy as np

from uavcb.model.flight.airspace import Airspace
from uavcb.model.flight.dynamics import FlightModel
from uavcb.model.flight.legs import Legs
from uavcb.model.itinerary import Itinerary, Times
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan
from uavcb.numerics.arrays import Floats
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.schema import Scenario


class Route(NamedTuple):
    """The stops from the ground to the ground. Legs that the plan lacks are added, with no time."""

    model: Model
    plan: Plan
    itinerary: Itinerary

    @classmethod
    def of(
        cls, model: Model, plan: Plan, planned: Itinerary, lowest_take_off_m: float = 0.0
    ) -> "Route":
        stops_m = planned.positions_m.copy()
        if planned.kinds[0] == "start":
            ground_m, back_m = stops_m[0] * [1, 1, 0], _way_back_m(stops_m, model.airspace)
            stops_m, added = np.array([ground_m, *stops_m, *back_m, ground_m]), (1, len(back_m) + 1)
            kinds = ("ground", *planned.kinds, *["way back"] * len(back_m), "ground")
            leg_s, busy_s = np.pad(planned.leg_s, added), np.pad(planned.busy_s, added)
            planned = Itinerary(stops_m, kinds, leg_s, busy_s)
        # A UAV that stays at a low start stays at the height that it took off to.
        for end_m in (stops_m[1:-1], stops_m[-2:0:-1]):
            there = np.logical_and.accumulate((end_m == end_m[0]).all(axis=-1))
            lowest_m = np.where(there, stops_m[0, :, 2] + lowest_take_off_m, -np.inf)
            end_m[..., 2] = np.maximum(end_m[..., 2], lowest_m)
        return cls(model, plan, planned._replace(positions_m=stops_m))

    @property
    def stops_m(self) -> Floats:
        """``(stop, uav, 3)``"""
        return self.itinerary.positions_m

    @property
    def scenario(self) -> Scenario:
        return self.model.scenario

    @property
    def legs(self) -> Legs:
        return Legs.between(self.stops_m[:-1].T, self.stops_m[1:].T, self.itinerary.leg_s[None])

    @property
    def working_names(self) -> list[str]:
        stations = self.scenario.base_stations.names
        first = "the uplinks" if self.scenario.clusters else "the first formation"
        return [first, *(stations[station] for station in self.plan.order)]

    def leg_name(self, leg: int) -> str:
        if leg in (0, len(self.itinerary.leg_s) - 1):
            return "the landing" if leg else "the take-off"
        working = self.itinerary.working
        if leg + 1 > working[-1]:
            return "the way back"
        return f"the way to {self.working_names[np.searchsorted(working, leg + 1)]}"

    def in_step(self, flight: FlightModel) -> Times:
        """The times with one shared progress. No leg is flown faster than planned."""
        least_s = flight.least_leg_s(self.legs.moves_m)
        return self.itinerary.times(np.maximum(self.itinerary.leg_s, least_s))

    def positions_m(self, flight: FlightModel, at_s: Floats) -> Floats:
        """``(3, uav, time)``, flying in step."""
        (arrive_s, leave_s), legs = self.in_step(flight), self.legs
        leg = (np.searchsorted(leave_s[:-1], at_s, side="right") - 1).clip(0)
        leg_s, since_s = (arrive_s[1:] - leave_s[:-1])[leg], at_s - leave_s[leg]
        return flight.positions_m(legs.starts_m[..., leg], legs.moves_m[..., leg], leg_s, since_s)

    def mission_s(self, times: Times) -> float:
        """What the plan calls ``time_s``, which has a launch only if there are pads."""
        first, *_, last = self.itinerary.working
        start_s = 0.0 if self.scenario.swarm.pads else times.arrive_s[first]
        return float(times.arrive_s[last] + self.itinerary.busy_s[last] - start_s)

    def energies_j(self, flight: FlightModel, times: Times) -> Floats:
        """``(uav,)``: from lift-off to touch-down, if all fly in step to these times."""
        leg_s = times.arrive_s[1:] - times.leave_s[:-1]
        flying_j = flight.leg_energy_j(self.legs.moves_m, leg_s).sum(axis=1)
        return np.asarray(
            flying_j + flight.hover_energy_j((times.leave_s - times.arrive_s)[:-1].sum())
        )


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
