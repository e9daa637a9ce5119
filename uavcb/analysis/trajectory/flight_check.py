"""What a whole flight breaks, as it is replayed. No mission is written that breaks anything."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from uavcb.analysis.trajectory.autopilots import Autopilot
from uavcb.analysis.trajectory.route import Route
from uavcb.analysis.trajectory.waypoints import ROUNDING_M, Waypoints
from uavcb.model.flight.dynamics import FlightModel
from uavcb.model.itinerary import Times
from uavcb.model.limits import overshoot
from uavcb.model.sorties import job_s
from uavcb.numerics.arrays import Floats
from uavcb.physics.flight.separation import least_distance_m
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.datasheets import AUTOPILOTS
from uavcb.scenario.schema import Limit, Swarm
from uavcb.scenario.site_defaults import GPS_SEPARATION_M, gives_hold

_PLAN_THE_SORTIE = "plan the whole sortie, with [swarm.pads] and swarm.autopilot"


class Replay(NamedTuple):
    """A route as it will be flown."""

    route: Route
    flight: FlightModel
    times: Times
    stops_m: Floats
    """``(stop, uav, 3)``"""
    clearance_m: Floats
    """``(leg,)``"""
    gap_m: Floats
    """``(leg,)``: the clearance as the airspace measures it."""

    @classmethod
    def in_step(cls, route: Route, flight: FlightModel) -> "Replay":
        """On timed trajectories, with one shared progress."""
        ways_m = route.legs.ends_m, route.legs.starts_m
        apart_m = least_distance_m(*ways_m), route.model.airspace.gap_m(*ways_m)
        return cls(route, flight, route.in_step(flight), route.stops_m, *apart_m)

    @classmethod
    def of_missions(cls, waypoints: Waypoints) -> "Replay":
        flight = waypoints.autopilot.in_step(waypoints.route.model.flight, strict=True)
        apart_m = np.array([(leg.clearance_m, leg.gap_m) for leg in waypoints.legs]).T
        return cls(waypoints.route, flight, waypoints.times, waypoints.positions_m, *apart_m)

    @property
    def figures(self) -> dict[str, float]:
        """Those of a plan's figures that the replay may change."""
        itinerary, delivery_s = self.route.itinerary, np.array(self.route.mission_s(self.times))
        count, return_s = itinerary.sorties, self.times.arrive_s[-1] - delivery_s
        figures = {"time_s": float(job_s(count, delivery_s, return_s, itinerary.ground_s))}
        if self.route.scenario.swarm.count > 1:
            figures["clearance_m"] = float(self.clearance_m.min()) + ROUNDING_M
        if self.route.scenario.swarm.pads:  # or the plan's energies are not a whole flight's
            each_j = self.route.energies_j(self.flight, self.times)
            figures |= {
                "energy_j": count * float(each_j.sum()),
                "peak_uav_energy_j": float(each_j.max()),
            }
        return figures


def flight_faults(replay: Replay) -> Iterator[str]:
    """Each rule of the scenario that the flight breaks, with the cure."""
    yield from separation_faults(replay)
    yield from _battery_faults(replay)
    yield from _airspace_faults(replay)
    yield from limit_faults(
        replay.figures, replay.route.scenario.goal.constraints, "goal.constraints"
    )


def separation_faults(replay: Replay) -> Iterator[str]:
    route, airspace = replay.route, replay.route.model.airspace
    leg = int(replay.gap_m.argmin())
    if replay.gap_m[leg] >= airspace.separation_m - ROUNDING_M:
        return
    if leg in (0, len(replay.gap_m) - 1):
        cure = "start the UAVs that far apart as seen from above, or give them [swarm.pads]"
    elif (
        airspace.gap_m(route.legs.ends_m, route.legs.starts_m)[leg]
        < airspace.separation_m - ROUNDING_M
    ):
        cure = 'solve with swarm.separation = "path"'
    else:
        cure = "keep them in step with --format skybrush, or choose another plan"
    nearest_m, separation_m = replay.clearance_m[leg], airspace.separation_m
    what = f"within {nearest_m:.2f} m, and the separation is {separation_m:.3g} m"
    if nearest_m >= separation_m - ROUNDING_M:
        what = "nearer above one another than swarm.min_vertical_separation_m allows"
    yield f"on {route.leg_name(leg)} two UAVs come {what}; {cure}"


def _battery_faults(replay: Replay) -> Iterator[str]:
    swarm = replay.route.scenario.swarm
    spent_j = replay.route.energies_j(replay.flight, replay.times).max()
    if swarm.battery_j and spent_j > swarm.battery_j + TOLERANCE:
        cure = "fly a plan that spends less" if swarm.pads and swarm.autopilot else _PLAN_THE_SORTIE
        yield (
            f"from lift-off to touch-down a UAV spends {spent_j:,.0f} J, and its battery has "
            f"{swarm.battery_j:,.0f} J; fit a larger one, or {cure}"
        )


def _ground_faults(replay: Replay) -> Iterator[str]:
    """Every leg but the take-off and the landing keeps the band, with the waypoints as rounded."""
    airspace, aloft_m = replay.route.model.airspace.without_margin(), replay.stops_m[1:-1]
    off_m = airspace.off_band_m(aloft_m[:-1].T, aloft_m[1:].T).max(axis=1)
    for side, each_m in zip(("under the floor", "over the ceiling"), off_m, strict=True):
        if each_m.max() > ROUNDING_M:
            yield (
                f"on {replay.route.leg_name(1 + int(each_m.argmax()))} a UAV flies "
                f"{each_m.max():.3g} m {side} of swarm.region.z; "
                "leave out the plan's waypoints, or solve again"
            )


def _airspace_faults(replay: Replay) -> Iterator[str]:
    airspace, stops_m = replay.route.model.airspace, replay.stops_m
    if replay.route.scenario.terrain:
        yield from _ground_faults(replay)
    elif (top_m := stops_m[..., 2].max()) > airspace.bounds.z[1] + ROUNDING_M:
        yield f"the take-off goes to {top_m:.3g} m, above swarm.region; raise the region"
    for area in airspace.areas:
        if area.crossed(stops_m[:-1].T, stops_m[1:].T).any():
            yield (
                f"a UAV {area.verb} {area.name}, along whose edge it flies; choose another plan, "
                'or solve with radio.model = "rays", which keeps clear by errors.hold_m'
            )


def limit_faults(
    figures: Mapping[str, float], limits: Mapping[str, Limit], at: str
) -> Iterator[str]:
    for name, limit in limits.items():
        if name in figures and overshoot(np.array(figures[name]), limit):
            side = "max" if limit.max is not None and figures[name] > limit.max else "min"
            yield (
                f"{name} is {figures[name]:.6g}, and {at}.{name} has {side} = "
                f"{getattr(limit, side):g}; relax that, or fly a plan that has room"
            )


def gps_faults(replay: Replay) -> Iterator[str]:
    """Only a scenario that says how well its UAVs hover may bring them nearer than GPS allows."""
    scenario, nearest_m = replay.route.scenario, replay.clearance_m.min()
    if nearest_m < GPS_SEPARATION_M - ROUNDING_M and not gives_hold(scenario):
        yield (
            f"two UAVs come within {nearest_m:.2f} m, and ordinary GPS cannot part them under "
            f"{GPS_SEPARATION_M:g} m; solve with swarm.min_separation_m = {GPS_SEPARATION_M:g}, or "
            "say how well yours hold their places with errors.hold_m, in the ray model"
        )


def uncommanded_faults(swarm: Swarm, autopilot: Autopilot) -> Iterator[str]:
    """Limits of the scenario that are under the autopilot's limits, and that no mission can set.

    Those that only came with ``swarm.autopilot`` go with it, when another autopilot flies.
    """
    preset = AUTOPILOTS.get(swarm.autopilot or "", {})
    limits = autopilot.limits | {"max_speed_m_s": autopilot.limits["max_climb_m_s"]}
    if autopilot.sets_vertical_speed:
        del limits["max_descent_m_s"]
    for key, default in limits.items():
        if (limit := getattr(swarm, key)) and limit < default and limit != preset.get(key):
            yield (
                f"{autopilot.title} flies up to {default:g} where swarm.{key} is {limit:g}, and no "
                "mission can hold it to that throughout; use --format skybrush, or raise the limit"
            )
