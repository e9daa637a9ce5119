"""Keeping off a real mission's front the plans that export would refuse."""

import warnings
from collections.abc import Callable, Hashable

import numpy as np

from uavcb.analysis.trajectory.autopilots import Autopilot
from uavcb.analysis.trajectory.flight_check import Replay, flight_faults
from uavcb.analysis.trajectory.route import Route
from uavcb.analysis.trajectory.waypoints import LegReplay, Waypoints
from uavcb.model.evaluator import Evaluation
from uavcb.model.itinerary import Itinerary
from uavcb.model.limits import within_limits
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plans
from uavcb.model.privacy import is_private
from uavcb.numerics.arrays import Bools


def unflyable(
    model: Model, plans: Plans, scores: Evaluation, heartbeat: Callable[[], None]
) -> Bools:
    """The feasible plans whose replay breaks a rule, where one that is as welcome passes."""
    scenario, figures = model.scenario, scores.figures
    failing = np.zeros(len(plans), dtype=bool)
    if not scenario.site or not (model.links.fit_to_fly or scenario.swarm.autopilot):
        return failing
    autopilot, faults = Autopilot.of(scenario.swarm), list[tuple[float, str]]()
    legs: dict[Hashable, LegReplay] = {}
    for row in np.flatnonzero(scores.feasible).tolist():
        heartbeat()
        # With all sending at one station, the others' least holds add the most that they can.
        busy_s = np.zeros(1 + plans.order.shape[1])
        busy_s[:2] = (
            figures["uplink_s"][row] + figures["broadcast_s"][row],
            figures["downlink_s"][row],
        )
        itinerary = Itinerary.of(model, plans[row], busy_s)._replace(
            sorties=int(figures["sorties"][row]), ground_s=model.sorties.turnaround_s
        )
        route = Route.of(model, plans[row], itinerary, autopilot.lowest_take_off_m)
        waypoints = Waypoints.of(route, scenario.site.frame, autopilot, legs)
        if fault := next(flight_faults(Replay.of_missions(waypoints)), None):
            failing[row], faults = True, [*faults, (figures["time_s"][row], fault)]
    if faults and failing[scores.feasible].all():
        text = f"{scenario.name}: no plan can be exported as missions for {autopilot.title}"
        warnings.warn(f"{text}. In the fastest, {min(faults)[1]}", stacklevel=2)
    merit = 2 * within_limits(figures, scenario.selection.limits) + is_private(figures, scenario)
    return np.asarray(failing & (merit <= merit[scores.feasible & ~failing].max(initial=-1)))
