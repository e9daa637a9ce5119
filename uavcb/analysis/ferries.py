"""Who carries which cluster's data to which station, so that the last delivery is early."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from uavcb.physics.trips import shortest_trip, swept_trips
from uavcb.physics.units import Floats, Ints

_GROUPINGS = 5
_HALVINGS = 20


class Stop(NamedTuple):
    """Deliver a cluster's data to a station; or, with no station, collect it."""

    cluster: int
    station: int | None = None


Routes = list[list[Stop]]
"""For each UAV, its stops in turn."""


@attrs.frozen(eq=False, kw_only=True)
class Errands:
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


def ferry_routes(errands: Errands) -> Routes:
    """An errand for each UAV; or, with too few, the soonest done of several ways to share them."""
    options, uavs = [_longest_first(errands)], len(errands.starts_m)
    if uavs < errands.deliver_s.size:
        most = min(uavs, len(errands.clusters_m))
        counts = np.unique(np.geomspace(1, most, _GROUPINGS).round().astype(int))
        options += [_rounds(errands, groups) for groups in counts]
    return min(options, key=lambda routes: max(map(errands.route_s, errands.starts_m, routes)))


def _longest_first(errands: Errands) -> Routes:
    """Each errand goes to the UAV that would finish it soonest, which may hold the data already."""
    at_m, clock_s = errands.starts_m.copy(), np.zeros(len(errands.starts_m))
    carry_s = np.array([errands.flight_s(each, errands.stations_m) for each in errands.clusters_m])
    holds = np.zeros((len(carry_s), len(at_m)), dtype=bool)
    routes: Routes = [[] for _ in at_m]
    for errand in (-carry_s).argsort(axis=None, kind="stable").tolist():
        cluster, station = divmod(errand, len(errands.stations_m))
        fetch_s = errands.flight_s(at_m, errands.clusters_m[cluster]) + errands.collect_s[cluster]
        direct_s = errands.flight_s(at_m, errands.stations_m[station])
        there_s = clock_s + np.where(holds[cluster], direct_s, fetch_s + carry_s[cluster, station])
        uav = int(there_s.argmin())
        routes[uav] += [Stop(cluster)] * (not holds[cluster, uav]) + [Stop(cluster, station)]
        holds[cluster, uav], at_m[uav] = True, errands.stations_m[station]
        clock_s[uav] = there_s[uav] + errands.deliver_s[cluster, station]
    return routes


def _rounds(errands: Errands, groups: int) -> Routes:
    """Clusters and UAVs form groups. A UAV collects from all of its group, then does a round."""
    trip = swept_trips(errands.starts_m.mean(axis=0), errands.clusters_m)[0]
    crews = np.array_split(errands.starts_m, groups)
    routes: Routes = []
    for clusters, crew in zip(np.array_split(trip, groups), crews, strict=True):
        from_m, stay_s = errands.clusters_m[clusters[-1]], errands.deliver_s[clusters].sum(axis=0)
        cuts = (
            _cut(errands, from_m, order, stay_s, len(crew))
            for order in swept_trips(from_m, errands.stations_m)
        )
        _, rounds = min(cuts, key=lambda cut: cut[0])
        for stations in rounds:
            order = shortest_trip(from_m, errands.stations_m[stations], np.arange(len(stations)))
            stops = itertools.product([None, *stations[order].tolist()], clusters.tolist())
            routes.append([Stop(cluster, station) for station, cluster in stops])
        routes += [[] for _ in crew[len(rounds) :]]
    return routes


def _cut(
    errands: Errands, from_m: Floats, order: Ints, stay_s: Floats, most: int
) -> tuple[float, list[Ints]]:
    """The earliest deadline that at most ``most`` stretches of a trip all meet, and those."""
    places_m = errands.stations_m[order]
    first_s = errands.flight_s(from_m, places_m) + stay_s[order]
    next_s = errands.flight_s(places_m[:-1], places_m[1:]) + stay_s[order[1:]]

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
