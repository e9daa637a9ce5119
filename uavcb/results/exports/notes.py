"""What an export tells its user about flying it."""

from collections.abc import Iterator

import attrs
import numpy as np

from uavcb.analysis.autopilots import Autopilot
from uavcb.analysis.report import report_plan
from uavcb.analysis.route import Route, Times
from uavcb.analysis.waypoints import Waypoints
from uavcb.model.seams import Model
from uavcb.results.exports.cautions import has_flight_limits, retiming
from uavcb.scenario.types import Point, Points

PHASES_NOTE = (
    "The phases hold only at the planned places. An element that is a tenth of a wavelength off "
    "needs new ones: uavcb.steer gives them from measured positions."
)
_UNFLOWN = "These files have not been flown by an autopilot: try them in its simulator first."


def retiming_note(route: Route, times: Times, autopilot: Autopilot) -> Iterator[str]:
    """For a plan that was made with flight limits; one without gets a warning."""
    if has_flight_limits(route, autopilot) and (retimed := retiming(route, times)):
        yield f"Retimed for {autopilot.title}: {retimed}."


def trajectory_notes(route: Route, times: Times, autopilot: Autopilot) -> Iterator[str]:
    yield from retiming_note(route, times, autopilot)
    yield f"{_schedule(route, times)} They have landed by {times.arrive_s[-1]:.1f} s."
    yield f"x is east, y north and z up. {_UNFLOWN}"


def mission_notes(waypoints: Waypoints) -> Iterator[str]:
    rays = waypoints.route.timetable.scenario.rays  # whose arrays steer from where they are
    if not rays and (rounding := rounding_note(waypoints)):
        yield rounding
    yield from retiming_note(waypoints.route, waypoints.times, waypoints.autopilot)
    clearance_m = waypoints.clearance_m.min()
    apart = f", the missions keep {clearance_m:.2f} m apart" * bool(np.isfinite(clearance_m))
    yield (
        f"Replayed with {waypoints.autopilot.title}'s limits{apart}. "
        + _schedule(waypoints.route, waypoints.times)
    )
    yield f"Upload the fence and enable it, then start all missions together. {_UNFLOWN}"


def _schedule(route: Route, times: Times) -> str:
    stops = zip(route.working_names, times.arrive_s[route.working], strict=True)
    listed = ", ".join(f"for {name} at {at_s:.2f} s" for name, at_s in stops)
    return f"From lift-off, all UAVs are in place {listed}."


def rounding_note(waypoints: Waypoints) -> str | None:
    """Any figure that rounding the waypoints moves, with beams steered from where they are."""
    route, timetable = waypoints.route, waypoints.route.timetable
    scenario, plan, first = timetable.scenario, timetable.plan, timetable.collect_stop
    errors_m = (waypoints.positions_m - route.stops_m)[route.working]
    moved_mm = 1e3 * np.linalg.norm(errors_m, axis=-1).max()
    positions_m = timetable.positions_m[first : first + len(errors_m)] + errors_m
    stations_m = plan.positions_m.copy()
    stations_m[plan.order] = positions_m[1:]
    plan = attrs.evolve(plan, positions_m=stations_m)
    if scenario.swarm.pads:
        plan = attrs.evolve(plan, collect_m=positions_m[0])
    else:
        start = Points(tuple(Point(tuple(each)) for each in positions_m[0].tolist()))
        scenario = attrs.evolve(scenario, swarm=attrs.evolve(scenario.swarm, positions=start))
    rounded = report_plan(Model(scenario), plan)
    planned = timetable.report
    # The launch is the replay's to time: to the model, a rounded millimetre is a whole leg.
    needed_s = (rounded.time_s or np.inf) - (rounded.launch_s or 0) + (planned.launch_s or 0)
    changes = {"the time needed": (f"{planned.time_s:.2f}", f"{needed_s:.2f}", "s")}
    if scenario.eavesdroppers:
        what = "plane-wave leakage" if scenario.radio.wavefront == "plane" else "leakage"
        changes = {what: (f"{planned.leakage_db:.1f}", f"{rounded.leakage_db:.1f}", "dB")} | changes
    effects = [
        f"{what} from {before} to {after} {unit}"
        for what, (before, after, unit) in changes.items()
        if before != after
    ]
    if not effects:
        return None
    return (
        f"Rounding the waypoints moves a UAV by up to {moved_mm:.0f} mm, which takes "
        f"{' and '.join(effects)}. Autopilots hold position far worse than that: see what it "
        "costs with `uavcb stress --jitter-m`."
    )
