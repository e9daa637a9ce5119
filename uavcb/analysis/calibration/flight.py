"""What flight logs say of the hover and the legs: ``hold_m``, the hover power, and lateness."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from uavcb.analysis.trajectory.flight_plan import FlightPlan
from uavcb.analysis.trajectory.route import Route
from uavcb.loading.logs.flight import Track
from uavcb.numerics.arrays import Floats, norm

_LEAST_RADIUS_M = 2.0
"""A UAV is at a stop within this distance, or four deviations of the planned hover."""
LEAST_HOVER_S = 5.0
_PLANNED_STEP_S = 0.05


class Leg(NamedTuple):
    """One UAV's way from a stop to the next. Both times run from radius to radius."""

    name: str
    uav: str
    planned_s: float
    flown_s: float

    @property
    def late_s(self) -> float:
        return self.flown_s - self.planned_s


@attrs.frozen(kw_only=True)
class FlightFit:
    """Of all tracks together. A figure is None if they do not tell it.

    Attributes:
        hover_s: The time in hovers that they rest on, summed over UAVs.
        hold_m: The root mean square of the offset from the planned place, on each axis.
        left_alone: A line for each track or figure of which nothing is made.
    """

    hover_s: float
    hold_m: float | None
    hover_w: float | None
    legs: tuple[Leg, ...]
    left_alone: tuple[str, ...]


def _visits(positions_m: Floats, stops_m: Floats, radius_m: float) -> dict[int, tuple[int, int]]:
    """The first and the last sample at each stop that a track reaches, in their order."""
    near = norm((positions_m[:, None] - stops_m).T) < radius_m
    firsts, since = dict[int, int](), 0
    for stop, there in enumerate(near):
        if there[since:].any():
            since = firsts[stop] = since + int(there[since:].argmax())
    ends = [*[*firsts.values()][1:], len(positions_m)]
    return {
        stop: (first, first + int(np.flatnonzero(near[stop, first : max(end, first + 1)])[-1]))
        for (stop, first), end in zip(firsts.items(), ends, strict=False)
    }


def _stops(route: Route, uav: int, radius_m: float) -> tuple[list[str], Floats]:
    """One UAV's ground, hovers and ground again, with heights from its take-off.

    Hovers too near to tell apart count as one.
    """
    at_m = route.stops_m[[0, *route.itinerary.working, -1], uav] - [0, 0, route.stops_m[0, uav, 2]]
    names = ["", "the launch", *(f"to {name}" for name in route.working_names[1:]), "the return"]
    kept = np.append(True, norm(np.diff(at_m, axis=0).T) > 2 * radius_m)
    return [*itertools.compress(names, kept)], at_m[kept]


def fit_flight(flight_plan: FlightPlan, tracks: Sequence[Track]) -> FlightFit:
    """Of the first sortie in each track. A track with no name is the UAV's whose stops it nears."""
    model, scenario = flight_plan.model, flight_plan.scenario
    route, names = Route.of(model, flight_plan.plan, flight_plan.itinerary), scenario.swarm.names
    radius_m = max(_LEAST_RADIUS_M, 4 * scenario.errors.hold_m)
    planned_s = np.arange(0, route.in_step(model.flight).arrive_s[-1] + 1, _PLANNED_STEP_S)
    ground_m = route.stops_m[0] * [0, 0, 1]
    hovers_m = route.stops_m[route.itinerary.working] - ground_m
    legs, left_alone, samples = [], [], [np.empty((0, 3))]
    for track in tracks:
        time_s, at_m, uav = track.time_s, track.positions_m, track.uav
        if uav is None:
            some_m = at_m[:: 1 + len(at_m) // 2000, None, None]
            uav = int(norm((some_m - hovers_m).T).min(axis=2).sum(axis=1).argmin())
        leg_names, stops_m = _stops(route, uav, radius_m)
        flown = _visits(at_m, stops_m, radius_m)
        if not (hovered := flown.keys() - {0, len(stops_m) - 1}):
            nearest_m = norm((at_m[:, None] - hovers_m[:, uav]).T).min()
            left_alone.append(
                f"{track.source}: comes no nearer than {nearest_m:,.1f} m to a hover of "
                f"{names[uav]}; is it this plan's flight?"
            )
            continue
        planned_m = route.positions_m(model.flight, planned_s)[:, uav].T - ground_m[uav]
        planned = _visits(planned_m, stops_m, radius_m)
        for stop in sorted(flown.keys() & planned.keys()):
            if stop - 1 in flown and stop - 1 in planned:
                taken_s = (
                    s[v[stop][0]] - s[v[stop - 1][1]]
                    for s, v in ((planned_s, planned), (time_s, flown))
                )
                legs.append(Leg(leg_names[stop], names[uav], *map(float, taken_s)))
        for first, last in (flown[stop] for stop in hovered):
            visit = np.arange(first, last + 1)
            off_m = norm((at_m[visit, None] - hovers_m[:, uav]).T).min(axis=0)
            # It has settled from when it first comes as near as it usually is.
            settled = np.flatnonzero(off_m <= np.median(off_m))
            if len(own := visit[settled[0] : settled[-1] + 1]) > 1:
                samples.append(
                    np.c_[np.gradient(time_s[own]), off_m[own - first], track.power_w[own]]
                )
    steps_s, offsets_m, powers_w = np.concatenate(samples).T
    hold_m = hover_w = None
    if steps_s.sum() < LEAST_HOVER_S:
        left_alone.append(
            f"hold_m and the hover power: the logs have under {LEAST_HOVER_S:g} s of steady hover"
        )
    else:
        hold_m, known = float(np.sqrt(np.average(offsets_m**2, weights=steps_s) / 3)), powers_w > 0
        if steps_s[known].sum() < LEAST_HOVER_S:
            left_alone.append("the hover power: the logs have no battery current")
        else:
            hover_w = float(np.average(powers_w[known], weights=steps_s[known]))
    return FlightFit(
        hover_s=float(steps_s.sum()),
        hold_m=hold_m,
        hover_w=hover_w,
        legs=tuple(legs),
        left_alone=tuple(left_alone),
    )
