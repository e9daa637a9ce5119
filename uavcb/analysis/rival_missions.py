"""Missions without beamforming: the paper's multi-hop and ferry (section 8.1.2), and one relay UAV.

All use single antennas with the scenario's radios, channel and aircraft. They keep the flight
limits and go round no-fly areas, but ignore the separation and the battery.
"""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import attrs
import numpy as np
from scipy.optimize import linear_sum_assignment

from uavcb.analysis.errand import AIR, Hops, Mission
from uavcb.analysis.ferries import Errands, ferry_routes
from uavcb.analysis.report import known
from uavcb.model.seams import Model
from uavcb.physics.trips import swept_trips
from uavcb.physics.units import Floats, Ints

_STAND_OFFS = (0, 1, 3)
"""In heights. An upright antenna hears nothing from overhead, so a ferry may stop short."""
_RELAY_SIDE, _STEP_DEVIATIONS = 3, 3
_SPEEDS = 13


@attrs.frozen(kw_only=True)
class Outcome:
    mission: Literal["multi-hop", "ferry", "relay"]
    speed: Literal["top", "least-energy"]
    speed_m_s: float
    time_s: float | None
    """None, like the energies, if a hop carries nothing."""
    energy_j: float | None
    peak_uav_energy_j: float | None
    """With the hovering that ``energy_j`` omits."""
    worst_secrecy_bps: float | None
    intercept_chance: float | None
    worst_spot_chance: float | None


def _multi_hop(mission: Mission) -> None:
    """Each group strings itself from its cluster to one station after another.

    n UAVs cut the way into n + 1 equal hops, each of which passes all the data on before the next
    begins. The first UAV keeps the data, so the sensors send it once. With fewer UAVs than
    clusters, each UAV takes several clusters in turn.
    """
    scenario, stations_m = mission.scenario, mission.stations_m
    clusters, count = len(mission.bits), scenario.swarm.count
    # UAVs left over go to the clusters with most data.
    ranked = (-mission.bits).argsort(kind="stable")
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
                wait_s = mission.unready_s(cluster, mission.clock_s[uavs[0]])
                mission.hover(uavs, wait_s + mission.collect_s(cluster, places_m[0]), uplink=True)
            for uav, pair in zip(uavs, itertools.pairwise(places_m), strict=False):
                mission.transmit(uavs, uav, mission.send_s(AIR, cluster, *pair))
            mission.transmit(uavs, uavs[-1], mission.deliver_s(cluster, places_m[-1], station))


def _best_over(mission: Mission, link: int, site_m: Floats) -> Floats:
    """Where a ferry hovers for a cluster or (-1) a station."""
    above_m = mission.aloft(site_m[None])[0]
    if not mission.scenario.rays or link == len(mission.scenario.clusters):
        return np.asarray(above_m)
    way_m = (mission.at_m.mean(axis=0) - site_m) * [1, 1, 0]
    way_m *= (above_m[2] - site_m[2]) / (np.linalg.norm(way_m) + 1e-9)
    places_m = mission.aloft(site_m + np.outer(_STAND_OFFS, way_m))
    ends = [(at_m, site_m)[:: 1 if link < 0 else -1] for at_m in places_m]
    return np.asarray(places_m[np.argmin([mission.hops(link, *pair).time_s for pair in ends])])


def _ferry(mission: Mission) -> None:
    """Each cluster's data is collected from overhead and carried to above each station."""
    clusters_m = np.array([_best_over(mission, *each) for each in enumerate(mission.clusters_m)])
    stations_m = np.array([_best_over(mission, -1, at_m) for at_m in mission.stations_m])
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
    if not np.isfinite(errands.collect_s.sum() + errands.deliver_s.sum()):
        mission.hover(np.array([0]), np.inf)
        return
    for uav, route in enumerate(ferry_routes(errands)):
        for stop in route:
            mission.fly(alone := np.array([uav]), errands.place_m(stop))
            if stop.station is None:
                wait_s = mission.unready_s(stop.cluster, mission.clock_s[uav])
                mission.hover(alone, wait_s + errands.hover_s(stop), uplink=True)
            else:
                mission.transmit(alone, uav, errands.hover_s(stop))


def _relay(place_m: Floats, mission: Mission) -> None:
    """The nearest UAV flies to one place, collects all the data there, and sends it on."""
    uav, loads = (
        np.linalg.norm(mission.at_m - place_m, axis=1).argmin()[None],
        range(len(mission.bits)),
    )
    mission.fly(uav, place_m)
    arrival_s, uplinks_s = mission.clock_s[uav[0]], 0.0
    for load in loads:
        turn_s = uplinks_s if mission.scenario.radio.uplink == "in-turn" else 0.0
        start_s = max(turn_s, mission.unready_s(load, arrival_s))
        uplinks_s = max(uplinks_s, start_s + mission.collect_s(load, place_m))
    mission.hover(uav, uplinks_s, uplink=True)
    for load, station in itertools.product(loads, range(len(mission.stations_m))):
        mission.transmit(uav, uav[0], mission.deliver_s(load, place_m, station))


def _relay_place_m(model: Model) -> Floats:
    """The fastest of a grid over the region, and of the places over a UAV's start."""
    scenario, region = model.scenario, model.airspace.region
    start_m = scenario.swarm.positions_m[model.links.central_uav(scenario.swarm.positions_m)]
    past_m = _STEP_DEVIATIONS * scenario.errors.stray_m * scenario.rays
    steps_m = [z + past_m for z in model.links.useful_heights_m]
    heights_m = np.unique(
        np.clip([*np.linspace(*region.z, 3 * _RELAY_SIDE), *steps_m, start_m[2]], *region.z)
    )
    grid_m = itertools.product(*(np.linspace(*side, _RELAY_SIDE) for side in (region.x, region.y)))
    places_m = np.array([[*level_m, z] for level_m in (start_m[:2], *grid_m) for z in heights_m])
    places_m = places_m.clip(region.low_m, region.high_m)
    places_m = places_m[~model.airspace.blocked(places_m.T, places_m.T)]
    if not len(places_m):
        return np.asarray(start_m.clip([-np.inf, -np.inf, region.z[0]]))
    hops = Hops(model.links.for_search())
    tried = [_played(model, hops, partial(_relay, at_m), np.inf)["time_s"] for at_m in places_m]
    return np.asarray(places_m[np.argmin([time_s or np.inf for time_s in tried])])


@np.errstate(invalid="ignore")
def _played(
    model: Model, hops: Hops, play: Callable[[Mission], None], speed_m_s: float
) -> dict[str, Any]:
    mission = Mission(model, hops, speed_m_s)
    play(mission)
    return {"speed_m_s": speed_m_s} | {key: known(value) for key, value in mission.finish().items()}


def fastest_rivals(model: Model, hops: Hops | None = None) -> list[Outcome]:
    """The relay and the ferry at the top speed. By default, worst spots only if the goal asks."""
    played = partial(_played, model, hops or Hops(model.links))
    relay, top_m_s = partial(_relay, _relay_place_m(model)), model.flight.top_speed_m_s
    return [
        Outcome(mission="relay", speed="top", **played(relay, top_m_s)),
        Outcome(mission="ferry", speed="top", **played(_ferry, top_m_s)),
    ]


def simulate_rival_missions(model: Model) -> list[Outcome]:
    """The paper's two, at the top speed and at the speed of least energy; then the relay.

    For a ferry that is the airframe's best. A string's is higher, because UAVs with short legs
    stay aloft for as long as the farthest flies.
    """
    top_m_s, alone_m_s = model.flight.top_speed_m_s, model.flight.least_energy_speed_m_s
    played = partial(_played, model, hops := Hops(model.links.with_spots()))
    speeds_m_s = np.linspace(top_m_s, alone_m_s, _SPEEDS).tolist()
    strings = [played(_multi_hop, speed_m_s) for speed_m_s in speeds_m_s]
    thriftiest = min(strings, key=lambda figures: figures["energy_j"] or np.inf)
    relay, ferry = fastest_rivals(model, hops)
    return [
        Outcome(mission="multi-hop", speed="top", **strings[0]),
        Outcome(mission="multi-hop", speed="least-energy", **thriftiest),
        ferry,
        Outcome(mission="ferry", speed="least-energy", **played(_ferry, alone_m_s)),
        relay,
    ]
