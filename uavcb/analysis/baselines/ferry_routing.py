"""Who carries which cluster's data to which station, so that the last delivery is early."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from uavcb.numerics.arrays import Floats, Ints
from uavcb.numerics.two_opt import sweep_paths, two_opt_path

_GROUPINGS = 5
_HALVINGS = 20


class Stop(NamedTuple):
    """Deliver a cluster's data to a station; or, with no station, collect it."""

    cluster: int
    station: int | None = None


Routes = list[list[Stop]]
"""For each UAV, its stops in turn."""


@attrs.frozen(eq=False, kw_only=True)
class Deliveries:
    """One for each cluster and station. Places are ``(point, 3)``, where the UAVs hover."""

    starts_m: Floats
    clusters_m: Floats
    stations_m: Floats
    collect_s: Floats
    deliver_s: Floats
    """``(cluster, station)``"""
    flight_s: Callable[[Floats, Floats], Floats]
    """The time from places to places."""

    def place_m(self, stop: Stop) -> Floats:
        places_m, row = (
            (self.clusters_m, stop.cluster)
            if stop.station is None
            else (self.stations_m, stop.station)
        )
        return np.asarray(places_m[row])

    def hover_s(self, stop: Stop) -> float:
        return float(self.collect_s[stop.cluster] if stop.station is None else self.deliver_s[stop])

    def route_s(self, start_m: Floats, route: list[Stop]) -> float:
        places_m = np.array([start_m, *map(self.place_m, route)])
        flown_s = float(self.flight_s(places_m[:-1], places_m[1:]).sum())
        return flown_s + sum(map(self.hover_s, route))


def ferry_routes(deliveries: Deliveries) -> Routes:
    """A delivery for each UAV; or, with too few, the soonest done of several ways to share them."""
    options, uavs = [_longest_first(deliveries)], len(deliveries.starts_m)
    if uavs < deliveries.deliver_s.size:
        most = min(uavs, len(deliveries.clusters_m))
        counts = np.unique(np.geomspace(1, most, _GROUPINGS).round().astype(int))
        options += [_rounds(deliveries, groups) for groups in counts]
    return min(
        options, key=lambda routes: max(map(deliveries.route_s, deliveries.starts_m, routes))
    )


def _longest_first(deliveries: Deliveries) -> Routes:
    """Each delivery goes to the UAV that would finish it soonest, which may hold the data."""
    at_m, clock_s = deliveries.starts_m.copy(), np.zeros(len(deliveries.starts_m))
    carry_s = np.array(
        [deliveries.flight_s(each, deliveries.stations_m) for each in deliveries.clusters_m]
    )
    holds = np.zeros((len(carry_s), len(at_m)), dtype=bool)
    routes: Routes = [[] for _ in at_m]
    for delivery in (-carry_s).argsort(axis=None, kind="stable").tolist():
        cluster, station = divmod(delivery, len(deliveries.stations_m))
        fetch_s = (
            deliveries.flight_s(at_m, deliveries.clusters_m[cluster])
            + deliveries.collect_s[cluster]
        )
        direct_s = deliveries.flight_s(at_m, deliveries.stations_m[station])
        there_s = clock_s + np.where(holds[cluster], direct_s, fetch_s + carry_s[cluster, station])
        uav = int(there_s.argmin())
        if not holds[cluster, uav]:
            routes[uav].append(Stop(cluster))
        routes[uav].append(Stop(cluster, station))
        holds[cluster, uav], at_m[uav] = True, deliveries.stations_m[station]
        clock_s[uav] = there_s[uav] + deliveries.deliver_s[cluster, station]
    return routes


def _rounds(deliveries: Deliveries, groups: int) -> Routes:
    """Clusters and UAVs form groups. A UAV collects from all of its group, then does a round."""
    trip = sweep_paths(deliveries.starts_m.mean(axis=0), deliveries.clusters_m)[0]
    groups_m = np.array_split(deliveries.starts_m, groups)
    routes: Routes = []
    for clusters, group_m in zip(np.array_split(trip, groups), groups_m, strict=True):
        from_m, stay_s = (
            deliveries.clusters_m[clusters[-1]],
            deliveries.deliver_s[clusters].sum(axis=0),
        )
        cuts = (
            _cut(deliveries, from_m, order, stay_s, len(group_m))
            for order in sweep_paths(from_m, deliveries.stations_m)
        )
        _, rounds = min(cuts, key=lambda cut: cut[0])
        for stations in rounds:
            order = two_opt_path(from_m, deliveries.stations_m[stations], np.arange(len(stations)))
            stops = itertools.product([None, *stations[order].tolist()], clusters.tolist())
            routes.append([Stop(cluster, station) for station, cluster in stops])
        routes += [[] for _ in group_m[len(rounds) :]]
    return routes


def _cut(
    deliveries: Deliveries, from_m: Floats, order: Ints, stay_s: Floats, most: int
) -> tuple[float, list[Ints]]:
    """The earliest deadline that at most ``most`` stretches of a trip all meet, and those."""
    places_m = deliveries.stations_m[order]
    first_s = deliveries.flight_s(from_m, places_m) + stay_s[order]
    next_s = deliveries.flight_s(places_m[:-1], places_m[1:]) + stay_s[order[1:]]

    def breaks(deadline_s: float) -> list[int]:
        found, clock_s = [], first_s[0]
        for stop, step_s in enumerate(next_s.tolist(), 1):
            if (clock_s := clock_s + step_s) > deadline_s:
                found.append(stop)
                clock_s = first_s[stop]
        return found

    early_s, late_s = first_s.max(), first_s.max() + next_s.sum() + 1
    for _ in range(_HALVINGS):
        middle_s = (early_s + late_s) / 2
        early_s, late_s = (
            (early_s, middle_s) if len(breaks(middle_s)) < most else (middle_s, late_s)
        )
    return late_s, np.split(order, breaks(late_s))
