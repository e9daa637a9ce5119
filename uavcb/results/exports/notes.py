"""What an export tells its user about flying it."""

from collections.abc import Iterator

import attrs
import numpy as np

from uavcb.analysis.report import report_plan
from uavcb.analysis.trajectory.autopilots import PX4, Autopilot
from uavcb.analysis.trajectory.flight_plan import FlightPlan
from uavcb.analysis.trajectory.route import Route
from uavcb.analysis.trajectory.waypoints import Waypoints
from uavcb.model.itinerary import Itinerary, Times
from uavcb.model.mission_model import Model
from uavcb.numerics.arrays import with_heights
from uavcb.results.exports.cautions import has_flight_limits, retiming
from uavcb.results.exports.fence import MARGIN_M
from uavcb.scenario.types import Point, Points

PHASES_NOTE = (
    "The phases hold only at the planned places. An element that is a tenth of a wavelength off "
    "needs new ones: uavcb.steer gives them from measured positions."
)
_RETURNS_A_LEG = 9
_UNFLOWN = "These files have not been flown by an autopilot: try them in its simulator first."


def sorties_note(itinerary: Itinerary) -> Iterator[str]:
    if (count := itinerary.sorties) > 1:
        yield (
            f"These files are one sortie, which carries 1/{count} of the data. Fly them {count} "
            f"times, with full batteries, and at least {itinerary.ground_s:,.0f} s on the ground "
            "between."
        )


def retiming_note(route: Route, times: Times, autopilot: Autopilot) -> Iterator[str]:
    """For a plan that was made with flight limits; one without gets a warning."""
    if has_flight_limits(route, autopilot) and (retimed := retiming(route, times)):
        yield f"Retimed for {autopilot.title}: {retimed}."


def trajectory_notes(route: Route, times: Times, autopilot: Autopilot) -> Iterator[str]:
    yield from retiming_note(route, times, autopilot)
    yield f"{_schedule(route, times)} They have landed by {times.arrive_s[-1]:.1f} s."
    origin = "the scenario's x = y = 0"
    if site := route.scenario.site:
        origin = f"lat {site.origin.lat:.7f}, lon {site.origin.lon:.7f}"
    yield (
        f"x is north, y west and z up: set the show's orientation to 0 and its origin to {origin}. "
        + _UNFLOWN
    )


def mission_notes(flight_plan: FlightPlan, waypoints: Waypoints) -> Iterator[str]:
    if not flight_plan.model.links.fit_to_fly and (
        rounding := rounding_note(flight_plan, waypoints)
    ):
        yield rounding
    yield from retiming_note(waypoints.route, waypoints.times, waypoints.autopilot)
    clearance_m = min(leg.clearance_m for leg in waypoints.legs)
    apart = f", the missions keep {clearance_m:.2f} m apart" if np.isfinite(clearance_m) else ""
    yield (
        f"Replayed with {waypoints.autopilot.title}'s limits{apart}. "
        + _schedule(waypoints.route, waypoints.times)
    )
    settings = ""
    if waypoints.autopilot is not PX4:  # whose default fence has a 100 m ceiling and a 300 m circle
        homes_m = waypoints.positions_m[0, :, 2]
        top_m = waypoints.route.model.airspace.height_limits_m(waypoints.positions_m)[1].max()
        ceiling_m = np.ceil(top_m - homes_m.min() + MARGIN_M)
        settings = f" with FENCE_TYPE = 5 and FENCE_ALT_MAX = {ceiling_m:.0f}"
    if flight_plan.scenario.terrain:
        yield _terrain_note(waypoints)
    yield f"Upload the fence and enable it{settings}, then start all missions together. {_UNFLOWN}"


def _terrain_note(waypoints: Waypoints) -> str:
    """A failsafe flies straight home at one height, which must clear the hills between."""
    airspace, home_m = waypoints.route.model.airspace, waypoints.positions_m[0]
    aloft_m = waypoints.positions_m[1:-1]
    along_m = np.linspace(aloft_m[:-1], aloft_m[1:], _RETURNS_A_LEG).reshape(-1, *home_m.shape)
    from_m, to_m = np.broadcast_arrays(with_heights(along_m, home_m[:, 2]), home_m)
    clear_m = np.ceil(airspace.off_band_m(from_m.T, to_m.T)[0].max())
    name = "RTL_RETURN_ALT" if waypoints.autopilot is PX4 else "RTL_ALT"
    return (
        "Heights are above each UAV's own pad, so launch each from the pad that its file names. "
        f"A return to launch flies straight: {name} must be {clear_m:.0f} m or more to clear the "
        "ground on the way, which may be far above the region's ceiling near the pads."
    )


def _schedule(route: Route, times: Times) -> str:
    stops = zip(route.working_names, times.arrive_s[route.itinerary.working], strict=True)
    listed = ", ".join(f"for {name} at {at_s:.2f} s" for name, at_s in stops)
    return f"From lift-off, all UAVs are in place {listed}."


def rounding_note(flight_plan: FlightPlan, waypoints: Waypoints) -> str | None:
    """Any figure that rounding the waypoints moves, with beams steered from where they are."""
    route = waypoints.route
    scenario, plan, itinerary = flight_plan.scenario, flight_plan.plan, flight_plan.itinerary
    errors_m = (waypoints.positions_m - route.stops_m)[route.itinerary.working]
    moved_mm = 1e3 * np.linalg.norm(errors_m, axis=-1).max()
    positions_m = itinerary.positions_m[itinerary.working] + errors_m
    stations_m = plan.positions_m.copy()
    stations_m[plan.order] = positions_m[1:]
    plan = attrs.evolve(plan, positions_m=stations_m)
    if scenario.swarm.pads:
        plan = attrs.evolve(plan, collect_m=positions_m[0])
    else:
        start = Points(tuple(Point(tuple(each)) for each in positions_m[0].tolist()))
        scenario = attrs.evolve(scenario, swarm=attrs.evolve(scenario.swarm, positions=start))
    rounded = report_plan(Model(scenario), plan)
    planned = flight_plan.report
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
