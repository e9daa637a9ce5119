"""What every export is made from: a plan, its link budgets, and where each UAV is and when."""

from typing import NamedTuple

import numpy as np

from uavcb.analysis.report import Report, report_plan
from uavcb.model.itinerary import Itinerary
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan
from uavcb.model.user_functions import require_loaded
from uavcb.scenario.schema import Scenario


class FlightPlan(NamedTuple):
    model: Model
    plan: Plan
    report: Report
    itinerary: Itinerary

    @classmethod
    def of(cls, model: Model, plan: Plan, *, spots: bool = False) -> "FlightPlan":
        require_loaded(model.scenario, figures=False)
        return cls.of_report(model, plan, report_plan(model, plan, spots=spots))

    @classmethod
    def of_report(cls, model: Model, plan: Plan, report: Report) -> "FlightPlan":
        first_leg = next(segment for segment in report.timeline if segment.phase == "flight")
        busy_s = [first_leg.start_s - (report.figures["launch_s"] or 0)]
        busy_s += [segment.duration_s for segment in report.timeline if segment.phase == "downlink"]
        itinerary = Itinerary.of(model, plan, np.array(busy_s))._replace(
            sorties=int(report.figures["sorties"] or 1),
            ground_s=sum(step.duration_s for step in report.timeline if step.phase == "turnaround"),
        )
        return cls(model, plan, report, itinerary)

    @property
    def scenario(self) -> Scenario:
        return self.model.scenario

    @property
    def stop_names(self) -> list[str]:
        """The stops' kinds, with each station's name in its place."""
        names = (self.scenario.base_stations.names[station] for station in self.plan.order)
        return [next(names) if kind == "station" else kind for kind in self.itinerary.kinds]
