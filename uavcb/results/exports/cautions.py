"""Warnings about an exported plan."""

from collections.abc import Iterator

from uavcb.analysis.trajectory.autopilots import Autopilot
from uavcb.analysis.trajectory.route import Route
from uavcb.analysis.trajectory.waypoints import Waypoints
from uavcb.model.itinerary import Itinerary, Times
from uavcb.results.exports.fence import berths_m, unfenced

FENCE_BERTH_M = 2.5
_LATE_S = 0.1


def has_flight_limits(route: Route, autopilot: Autopilot) -> bool:
    return any(getattr(route.scenario.swarm, key) for key in autopilot.limits)


def retiming(route: Route, times: Times) -> str | None:
    """Words for a mission that takes longer than its plan."""
    planned_s = route.mission_s(route.in_step(route.model.flight))
    if (flown_s := route.mission_s(times)) < planned_s + _LATE_S:
        return None
    return f"the mission takes {flown_s:.1f} s, not the plan's {planned_s:.1f} s"


def retiming_warnings(route: Route, times: Times, autopilot: Autopilot) -> Iterator[str]:
    if not has_flight_limits(route, autopilot) and (retimed := retiming(route, times)):
        yield (
            f"retimed for {autopilot.title}: {retimed}, which was made without flight limits; "
            "set swarm.autopilot and solve again"
        )


def mission_warnings(waypoints: Waypoints) -> Iterator[str]:
    """Where an autopilot that flies the missions departs from the plan, but breaks no rule."""
    route, autopilot = waypoints.route, waypoints.autopilot
    yield from retiming_warnings(route, waypoints.times, autopilot)
    planned_m = Itinerary.of(route.model, route.plan).positions_m
    aloft_m = planned_m[1:-1] if route.scenario.swarm.pads else planned_m
    agl_m = route.scenario.ground.agl_m
    if (lowest_m := (agl_m(aloft_m) - agl_m(route.stops_m[0])).min()) < autopilot.lowest_take_off_m:
        yield (
            f"the plan has a UAV {lowest_m:.1f} m above its home. It takes off to "
            f"{autopilot.lowest_take_off_m:g} m, the least for {autopilot.title}, and waits there; "
            "formations that it flies to are as low as planned. Raise the floor of swarm.region"
        )
    for area in unfenced(route):
        yield (
            f"the flight passes over or under {area.name}, which the fence leaves out, as an "
            "autopilot's areas are closed at every height; a return to launch may enter it"
        )
    for name, berth_m in (
        () if route.model.links.fit_to_fly else berths_m(route)
    ):  # rays keep a berth
        if berth_m < FENCE_BERTH_M:
            yield (
                f"a UAV comes within {berth_m:.1f} m of the fence {name}, so ordinary GPS may set "
                'it off; solve with radio.model = "rays", which keeps clear by errors.hold_m'
            )
