"""Where each UAV is and when, as planned."""

from typing import NamedTuple

import numpy as np

from uavcb.analysis.report import Report, report_plan
from uavcb.model.own import require
from uavcb.model.plan import Plan, Plans, collecting_m
from uavcb.model.seams import Model
from uavcb.physics.units import Floats
from uavcb.scenario.schema import Scenario, Swarm

_LAUNCH, _RETURN = ("pad", "over pad"), ("over pad", "pad")


def planned_stops_m(swarm: Swarm, plan: Plan) -> Floats:
    """``(stop, uav, 3)``, as a :class:`Timetable` has them."""
    stops_m = [collecting_m(swarm, plan), *plan.positions_m[plan.order]]
    launch_m = [swarm.positions_m, swarm.over_pads_m] if swarm.pads else []
    return np.array([*launch_m, *stops_m, *launch_m[::-1]])


class Timetable(NamedTuple):
    """The swarm's stops in the order flown: where it collects, then each station's formation.

    With pads, the launch's two stops come before those, and the return's two after.
    """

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
    def of(cls, model: Model, plan: Plan, *, spots: bool = False) -> "Timetable":
        require(model.scenario, figures=False)
        report = report_plan(model, plan, spots=spots)
        flights = [step for step in report.timeline if step.phase == "flight"]
        last = [step for step in report.timeline if step.phase == "downlink"][-1]
        arrive_s = [0.0, *(step.start_s + step.duration_s for step in flights)]
        leave_s = [*(step.start_s for step in flights), last.start_s + last.duration_s]
        if sortie := model.flight.sortie_of(Plans.of(plan)):
            up_s, out_s, back_s, down_s = sortie.leg_s[0].tolist()
            home_s = [leave_s[-1] + back_s, leave_s[-1] + back_s + down_s]
            arrive_s = [0.0, up_s, up_s + out_s, *arrive_s[1:], *home_s]
            leave_s = [0.0, up_s, *leave_s, *home_s]
        stops_m = planned_stops_m(model.scenario.swarm, plan)
        return cls(model, plan, report, stops_m, np.array(arrive_s), np.array(leave_s))

    @property
    def scenario(self) -> Scenario:
        return self.model.scenario

    @property
    def collect_stop(self) -> int:
        return len(_LAUNCH) if self.scenario.swarm.pads else 0

    @property
    def stop_kinds(self) -> list[str]:
        stations = ["station"] * len(self.plan.order)
        if self.scenario.swarm.pads:
            return [*_LAUNCH, "collect", *stations, *_RETURN]
        return ["start", *stations]

    @property
    def stop_names(self) -> list[str]:
        """The kinds, with each station's name in its place."""
        names = (self.scenario.base_stations.names[station] for station in self.plan.order)
        return [next(names) if kind == "station" else kind for kind in self.stop_kinds]
