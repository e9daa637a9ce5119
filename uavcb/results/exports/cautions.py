"""Warnings about an exported plan."""

from collections.abc import Iterator

import numpy as np

from uavcb.analysis.autopilots import Autopilot
from uavcb.analysis.route import Route, Times
from uavcb.analysis.waypoints import Waypoints
from uavcb.model.flight import FlightModel
from uavcb.physics.separation import least_distance_m
from uavcb.physics.units import TOLERANCE
from uavcb.results.exports.fence import berths_m

FENCE_BERTH_M = 2.5
_ROUNDING_M = 0.02
_LATE_S = 0.1


def has_flight_limits(route: Route, autopilot: Autopilot) -> bool:
    return any(getattr(route.timetable.scenario.swarm, key) for key in autopilot.limits)


def retiming(route: Route, times: Times) -> str | None:
    """Words for a mission that takes longer than its plan."""
    planned_s = route.mission_s(route.in_step(route.timetable.model.flight))
    if (flown_s := route.mission_s(times)) < planned_s + _LATE_S:
        return None
    return f"the mission takes {flown_s:.1f} s, not the plan's {planned_s:.1f} s"


def _tight_added_legs(route: Route) -> dict[int, float]:
    """The clearance of each leg that the plan does not have and that breaks the separation."""
    model, legs = route.timetable.model, route.legs
    if model.scenario.swarm.pads:
        return {}
    clearance_m = least_distance_m(legs.ends_m, legs.starts_m).tolist()
    added = [0, *range(route.working.stop - 1, len(clearance_m))]
    least_m = model.airspace.separation_m - TOLERANCE
    return {leg: clearance_m[leg] for leg in added if clearance_m[leg] < least_m}


def route_warnings(
    route: Route, times: Times, autopilot: Autopilot, flight: FlightModel
) -> Iterator[str]:
    """Where the whole flight departs from the plan: its time, its energy, and the added legs."""
    timetable = route.timetable
    swarm, separation_m = timetable.scenario.swarm, timetable.model.airspace.separation_m
    if not has_flight_limits(route, autopilot) and (retimed := retiming(route, times)):
        yield (
            f"retimed for {autopilot.title}: {retimed}, which was made without flight limits; "
            "set swarm.autopilot and solve again"
        )
    if swarm.battery_j and (spent_j := route.peak_energy_j(flight, times)) > swarm.battery_j + 1:
        yield (
            f"from lift-off to touch-down a UAV spends about {spent_j:.0f} J, and its battery has "
            f"{swarm.battery_j:.0f} J; plan with [swarm.pads] and swarm.autopilot"
        )
    if tight := _tight_added_legs(route):
        leg = min(tight, key=tight.__getitem__)
        yield (
            f"{route.leg_name(leg)}, which the plan does not have, brings two UAVs within "
            f"{tight[leg]:.2f} m, and the separation is {separation_m:g} m; plan with [swarm.pads]"
        )


def mission_warnings(waypoints: Waypoints) -> Iterator[str]:
    """Where an autopilot that flies the missions departs from the plan."""
    route, autopilot = waypoints.route, waypoints.autopilot
    timetable, title = route.timetable, autopilot.title
    swarm, separation_m = timetable.scenario.swarm, timetable.model.airspace.separation_m
    yield from route_warnings(
        route, waypoints.times, autopilot, autopilot.in_step(swarm, strict=True)
    )
    clearance_m = waypoints.clearance_m.copy()
    clearance_m[[*_tight_added_legs(route)]] = np.inf  # no pace would part those
    leg = int(clearance_m.argmin())
    if clearance_m[leg] < separation_m - _ROUNDING_M:
        yield (
            f"the missions' clearance is {clearance_m[leg]:.2f} m on "
            f"{route.leg_name(leg)}, under the separation of {separation_m:g} m. {title} flies "
            "each UAV at its own pace; plan with more separation, or keep them in step with "
            "--format skybrush"
        )
    beyond = [
        f"swarm.{key}"
        for key, limit in autopilot.stricter(swarm).items()
        if limit < autopilot.limits[key]
        and not (key == "max_descent_m_s" and autopilot.sets_vertical_speed)
    ]
    if beyond:
        yield (
            f"a mission cannot hold {title} to {', '.join(beyond)} throughout, so the replay uses "
            "its higher defaults there; if your aircraft are set lower, use --format skybrush"
        )
    lowest_m = (timetable.positions_m[1:-1] if swarm.pads else timetable.positions_m)[..., 2]
    if (lowest_m := (lowest_m - route.stops_m[0, :, 2]).min()) < autopilot.lowest_take_off_m:
        yield (
            f"the plan has a UAV {lowest_m:.1f} m above its home. It takes off to "
            f"{autopilot.lowest_take_off_m:g} m, the least for {title}, and waits there; "
            "formations that it flies to are as low as planned. Raise the floor of swarm.region"
        )
    for name, berth_m in berths_m(route):
        if berth_m < FENCE_BERTH_M:
            yield (
                f"a UAV comes within {berth_m:.1f} m of the no-fly area {name}, so ordinary GPS "
                "may set off the fence; plan with a larger area than the one that you fence"
            )
