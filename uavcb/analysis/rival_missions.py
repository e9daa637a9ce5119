"""The paper's two missions without beamforming: a multi-hop relay, and ferrying (section 8.1.2).

Both use single antennas with the scenario's channel and power models, fly level at the height of
the swarm's start, and may leave the region. They keep the flight limits and go round no-fly areas,
but ignore the separation and the battery. With pads they launch and return; without, nobody flies
home, and like Eq. 13 their energy omits hovering while the sensors transmit.
"""

from collections.abc import Callable
from typing import Literal

import attrs
import numpy as np
from scipy.optimize import linear_sum_assignment

from uavcb.analysis.ferries import Errands, ferry_routes
from uavcb.model.seams import Model
from uavcb.physics.trips import swept_trips
from uavcb.physics.units import Floats, Ints, norm

_HEADROOM_M = 10.0
_SPEEDS = 13


@attrs.frozen(kw_only=True)
class Outcome:
    mission: Literal["multi-hop", "ferry"]
    speed: Literal["top", "least-energy"]
    speed_m_s: float
    time_s: float
    energy_j: float
    peak_uav_energy_j: float
    """With the hovering that ``energy_j`` omits."""


class _Mission:
    """Each UAV's place, clock and energy, as a mission is played out."""

    def __init__(self, model: Model, speed_m_s: float) -> None:
        scenario = self.scenario = model.scenario
        self.links, self._flight = model.links, model.flight.held_to(speed_m_s)
        self._airspace, self._detours = model.airspace, model.detours
        self.clusters_m = np.array([c.positions_m.mean(axis=0) for c in scenario.clusters])
        self.stations_m = scenario.base_stations.positions_m
        swarm = scenario.swarm
        self.at_m = (swarm.over_pads_m if swarm.pads else swarm.positions_m).copy()
        self._aloft = np.full(swarm.count, not swarm.pads)
        tallest_m = max(self.clusters_m[:, 2].max(), self.stations_m[:, 2].max())
        self._height_m = max(self.at_m[:, 2].mean(), tallest_m + _HEADROOM_M)
        self.clock_s, self.energy_j, self._uncounted_j = np.zeros((3, scenario.swarm.count))

    def aloft(self, points_m: Floats) -> Floats:
        """Where to hover for ``(point, 3)``: above each, or as near as no-fly areas allow."""
        above_m = points_m * np.array([1, 1, 0]) + np.array([0, 0, self._height_m])
        return np.array([*map(self._detours.outside_m, above_m)] if self._detours else above_m)

    def _leg(self, uavs: Ints, moves_m: Floats) -> None:
        """Straight flights that arrive together, as fast as the mission's speed allows."""
        leg_s = self._flight.least_leg_s(moves_m.T)
        self.energy_j[uavs] += self._flight.leg_energy_j(moves_m.T, leg_s)
        self.clock_s[uavs] += leg_s

    def _rise_m(self, uavs: Ints) -> Floats:
        return np.asarray((self.scenario.swarm.over_pads_m - self.scenario.swarm.positions_m)[uavs])

    def fly(self, uavs: Ints, to_m: Floats) -> None:
        """Take off if need be, and fly one leg; or, with an area in the way, each its own way."""
        if not self._aloft[uavs].all():
            self._leg(uavs, self._rise_m(uavs))
            self._aloft[uavs] = True
        to_m = np.reshape(to_m, (-1, 3))
        if self._detours and self._airspace.blocked(self.at_m[uavs].T, to_m.T).any():
            for uav, end_m in zip(uavs[:, None], to_m, strict=True):
                stops_m = self._detours.stops_m(self.at_m[uav][0], end_m)
                for move_m in np.diff(stops_m, axis=0, prepend=self.at_m[uav]):
                    self._leg(uav, move_m[None])
            self.hover(uavs, self.clock_s[uavs].max() - self.clock_s[uavs])
        else:
            self._leg(uavs, to_m - self.at_m[uavs])
        self.at_m[uavs] = to_m

    def land(self) -> None:
        """Each UAV that left its pad flies back alone."""
        swarm = self.scenario.swarm
        for uav in np.flatnonzero(self._aloft & bool(swarm.pads))[:, None]:
            self.fly(uav, swarm.over_pads_m[uav])
            self._leg(uav, -self._rise_m(uav))

    def alone_s(self, from_m: Floats, to_m: Floats) -> Floats:
        """The times that one UAV takes between places ``(..., 3)``."""
        return self._flight.least_leg_s((to_m - from_m).T[:, None])

    def hover(self, uavs: Ints, seconds: Floats | float, *, uplink: bool = False) -> None:
        self.clock_s[uavs] += seconds
        uncounted = uplink and not self.scenario.swarm.pads
        (self._uncounted_j if uncounted else self.energy_j)[uavs] += self._flight.hover_w * seconds

    def _link_s(self, link: int, cluster: int, from_m: Floats, to_m: Floats) -> float:
        """The time of one cluster's data from one antenna, with a link's radio."""
        rate_bps = self.links.point_rate_bps(link, from_m[:, None], to_m[:, None])
        return float(self.scenario.clusters[cluster].data_bits / rate_bps[0])

    def collect_s(self, cluster: int, uav_m: Floats) -> float:
        """One sensor at the cluster's centre sends its data."""
        return self._link_s(cluster, cluster, self.clusters_m[cluster], uav_m)

    def deliver_s(self, cluster: int, uav_m: Floats, station: int) -> float:
        return self._link_s(-1, cluster, uav_m, self.stations_m[station])

    def finish(self) -> dict[str, float]:
        """The figures. The time ends with the last delivery, and the energy with the landing."""
        time_s = float(self.clock_s.max())
        self.land()
        return {
            "time_s": time_s,
            "energy_j": float(self.energy_j.sum()),
            "peak_uav_energy_j": float((self.energy_j + self._uncounted_j).max()),
        }


def _multi_hop(mission: _Mission) -> None:
    """Each group strings itself from its cluster to one station after another.

    n UAVs cut the way into n + 1 equal hops, each of which passes all the data on before the next
    begins. The first UAV keeps the data, so the sensors send it once. With fewer UAVs than
    clusters, each UAV takes several clusters in turn.
    """
    scenario, stations_m = mission.scenario, mission.stations_m
    clusters, count = len(scenario.clusters), scenario.swarm.count
    # UAVs left over go to the clusters with most data.
    ranked = np.argsort([-cluster.data_bits for cluster in scenario.clusters], kind="stable")
    groups = min(clusters, count)
    group_of = np.sort(np.arange(count) % groups)

    def string_m(cluster: int, station: int, size: int) -> Floats:
        shares = np.arange(1, size + 1)[:, None] / (size + 1)
        return mission.aloft(
            (1 - shares) * mission.clusters_m[cluster] + shares * stations_m[station]
        )

    def order_of(cluster: int, size: int, from_m: Floats) -> Ints:
        """The shortest trip of the last UAV, which flies farthest."""
        ends_m = np.array(
            [string_m(cluster, station, size)[-1] for station in range(len(stations_m))]
        )
        return swept_trips(from_m, ends_m)[0]

    sizes, centre_m = np.bincount(group_of), mission.at_m.mean(axis=0)
    orders = [order_of(ranked[group], size, centre_m) for group, size in enumerate(sizes)]
    firsts_m = [string_m(ranked[group], orders[group][0], size) for group, size in enumerate(sizes)]
    gaps_m2 = ((np.concatenate(firsts_m)[:, None] - mission.at_m) ** 2).sum(axis=2)
    dealt = linear_sum_assignment(gaps_m2)[1]
    for rank, cluster in enumerate(ranked):
        uavs = dealt[group_of == rank % groups]
        first = rank < groups
        order = orders[rank] if first else order_of(cluster, len(uavs), mission.at_m[uavs[-1]])
        for visit, station in enumerate(order):
            places_m = string_m(cluster, station, len(uavs))
            mission.fly(uavs, places_m)
            if visit == 0:
                mission.hover(uavs, mission.collect_s(cluster, places_m[0]), uplink=True)
            per_bit_s = mission.links.air_s_per_bit(norm(np.diff(places_m, axis=0).T)).sum()
            relay_s = scenario.clusters[cluster].data_bits * per_bit_s
            mission.hover(uavs, relay_s + mission.deliver_s(cluster, places_m[-1], station))


def _ferry(mission: _Mission) -> None:
    """Each cluster's data is collected from overhead and carried to above each station."""
    clusters_m, stations_m = mission.aloft(mission.clusters_m), mission.aloft(mission.stations_m)
    errands = Errands(
        starts_m=mission.at_m.copy(),
        clusters_m=clusters_m,
        stations_m=stations_m,
        collect_s=np.array([mission.collect_s(*each) for each in enumerate(clusters_m)]),
        deliver_s=np.array(
            [
                [mission.deliver_s(cluster, at_m, s) for s, at_m in enumerate(stations_m)]
                for cluster in range(len(clusters_m))
            ]
        ),
        flight_s=mission.alone_s,
    )
    for uav, route in enumerate(ferry_routes(errands)):
        for stop in route:
            mission.fly(np.array([uav]), errands.place_m(stop))
            mission.hover(np.array([uav]), errands.hover_s(stop), uplink=stop.station is None)


def _played(model: Model, play: Callable[[_Mission], None], speed_m_s: float) -> dict[str, float]:
    mission = _Mission(model, speed_m_s)
    play(mission)
    return {"speed_m_s": speed_m_s, **mission.finish()}


def simulate_rival_missions(model: Model) -> list[Outcome]:
    """Both missions, each at the top speed and at the speed of least energy.

    For a ferry that is the airframe's best. A string's is higher, because UAVs with short legs
    stay aloft for as long as the farthest flies.
    """
    top_m_s, alone_m_s = model.flight.top_speed_m_s, model.flight.least_energy_speed_m_s
    strings = [
        _played(model, _multi_hop, speed)
        for speed in np.linspace(top_m_s, alone_m_s, _SPEEDS).tolist()
    ]
    return [
        Outcome(mission="multi-hop", speed="top", **strings[0]),
        Outcome(
            mission="multi-hop", speed="least-energy", **min(strings, key=lambda f: f["energy_j"])
        ),
        Outcome(mission="ferry", speed="top", **_played(model, _ferry, top_m_s)),
        Outcome(mission="ferry", speed="least-energy", **_played(model, _ferry, alone_m_s)),
    ]
