"""Missions without beamforming: the paper's multi-hop and ferry (section 8.1.2), and one relay UAV.

All use single antennas with the scenario's radios, channel and aircraft. They keep the flight
limits, follow the ground and go round no-fly areas, but ignore the separation and the link to the
pilot. They take the fewest sorties that fit the battery, or overrun it in one.
"""

import itertools
from bisect import bisect_left
from collections.abc import Callable
from functools import cache, partial
from typing import Any, Literal

import attrs
import numpy as np
from scipy.optimize import linear_sum_assignment

from uavcb.analysis.baselines.ferry_routing import Deliveries, ferry_routes
from uavcb.analysis.baselines.simulator import AIR, Hops, Simulator
from uavcb.model.links.radios import SWARM
from uavcb.model.mission_model import Model
from uavcb.numerics.arrays import Floats, Ints, finite_or_none
from uavcb.numerics.two_opt import sweep_paths

_STAND_OFFS = (0, 1, 3)
"""In heights. An upright antenna hears nothing from overhead, so a ferry may stop short."""
_RELAY_SIDE = 3
_RELAY_SITES = 12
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
    sorties: float = 1
    worst_secrecy_bps: float | None
    intercept_chance: float | None
    worst_spot_chance: float | None


def _multi_hop(simulator: Simulator) -> None:
    """Each group chains itself from its cluster to one station after another.

    n UAVs cut the way into n + 1 equal hops, each of which passes all the data on before the next
    begins. The first UAV keeps the data, so the sensors send it once. With fewer UAVs than
    clusters, each UAV takes several clusters in turn.
    """
    scenario, stations_m = simulator.scenario, simulator.stations_m
    clusters, count = len(simulator.bits), scenario.swarm.count
    # UAVs left over go to the clusters with most data.
    ranked = (-simulator.bits).argsort(kind="stable")
    groups = min(clusters, count)
    group_of = np.sort(np.arange(count) % groups)

    def chain_m(cluster: int, station: int, size: int) -> Floats:
        shares = np.arange(1, size + 1)[:, None] / (size + 1)
        return simulator.aloft(
            (1 - shares) * simulator.clusters_m[cluster] + shares * stations_m[station], high=True
        )

    def order_of(cluster: int, size: int, from_m: Floats) -> Ints:
        """The shortest trip of the last UAV, which flies farthest."""
        ends_m = np.array(
            [chain_m(cluster, station, size)[-1] for station in range(len(stations_m))]
        )
        return sweep_paths(from_m, ends_m)[0]

    sizes, centre_m = np.bincount(group_of), simulator.at_m.mean(axis=0)
    orders = [order_of(ranked[group], size, centre_m) for group, size in enumerate(sizes)]
    firsts_m = [chain_m(ranked[group], orders[group][0], size) for group, size in enumerate(sizes)]
    gaps_m2 = ((np.concatenate(firsts_m)[:, None] - simulator.at_m) ** 2).sum(axis=2)
    assigned = linear_sum_assignment(gaps_m2)[1]
    for rank, cluster in enumerate(ranked):
        uavs = assigned[group_of == rank % groups]
        first = rank < groups
        order = orders[rank] if first else order_of(cluster, len(uavs), simulator.at_m[uavs[-1]])
        for visit, station in enumerate(order):
            places_m = chain_m(cluster, station, len(uavs))
            simulator.fly(uavs, places_m)
            if visit == 0:
                wait_s = simulator.unready_s(cluster, simulator.clock_s[uavs[0]])
                simulator.hover(
                    uavs, wait_s + simulator.collect_s(cluster, places_m[0]), uplink=True
                )
            for uav, pair in zip(uavs, itertools.pairwise(places_m), strict=False):
                simulator.transmit(uavs, uav, simulator.send_s(AIR, cluster, *pair))
            simulator.transmit(uavs, uavs[-1], simulator.deliver_s(cluster, places_m[-1], station))


def _best_over(simulator: Simulator, link: int, site_m: Floats) -> Floats:
    """Where a ferry hovers for a cluster or (``SWARM``) a station."""
    above_m = simulator.aloft(site_m[None])[0]
    if simulator.hops.isotropic or link == len(simulator.scenario.clusters):
        return np.asarray(above_m)
    way_m = (simulator.at_m.mean(axis=0) - site_m) * [1, 1, 0]
    way_m *= (above_m[2] - site_m[2]) / (np.linalg.norm(way_m) + 1e-9)
    places_m = simulator.aloft(site_m + np.outer(_STAND_OFFS, way_m))
    ends = [(at_m, site_m)[:: 1 if link < 0 else -1] for at_m in places_m]
    return np.asarray(places_m[np.argmin([simulator.hops(link, *pair).time_s for pair in ends])])


def _ferry(simulator: Simulator) -> None:
    """Each cluster's data is collected from overhead and carried to above each station."""
    clusters_m = np.array(
        [_best_over(simulator, *each) for each in enumerate(simulator.clusters_m)]
    )
    stations_m = np.array([_best_over(simulator, SWARM, at_m) for at_m in simulator.stations_m])
    deliveries = Deliveries(
        starts_m=simulator.at_m.copy(),
        clusters_m=clusters_m,
        stations_m=stations_m,
        collect_s=np.array([simulator.collect_s(*each) for each in enumerate(clusters_m)]),
        deliver_s=np.array(
            [
                [simulator.deliver_s(cluster, at_m, s) for s, at_m in enumerate(stations_m)]
                for cluster in range(len(clusters_m))
            ]
        ),
        flight_s=simulator.alone_s,
    )
    if not np.isfinite(deliveries.collect_s.sum() + deliveries.deliver_s.sum()):
        simulator.hover(np.array([0]), np.inf)
        return
    for uav, route in enumerate(ferry_routes(deliveries)):
        for stop in route:
            simulator.fly(alone := np.array([uav]), deliveries.place_m(stop))
            if stop.station is None:
                wait_s = simulator.unready_s(stop.cluster, simulator.clock_s[uav])
                simulator.hover(alone, wait_s + deliveries.hover_s(stop), uplink=True)
            else:
                simulator.transmit(alone, uav, deliveries.hover_s(stop))


def _relay(place_m: Floats, simulator: Simulator) -> None:
    """The nearest UAV flies to one place, collects all the data there, and sends it on."""
    uav, loads = (
        np.linalg.norm(simulator.at_m - place_m, axis=1).argmin()[None],
        range(len(simulator.bits)),
    )
    simulator.fly(uav, place_m)
    arrival_s, uplinks_s = simulator.clock_s[uav[0]], 0.0
    for load in loads:
        turn_s = uplinks_s if simulator.scenario.radio.uplink == "in-turn" else 0.0
        start_s = max(turn_s, simulator.unready_s(load, arrival_s))
        uplinks_s = max(uplinks_s, start_s + simulator.collect_s(load, place_m))
    simulator.hover(uav, uplinks_s, uplink=True)
    for load, station in itertools.product(loads, range(len(simulator.stations_m))):
        simulator.transmit(uav, uav[0], simulator.deliver_s(load, place_m, station))


def _relay_place_m(model: Model) -> Floats:
    """The fastest of a grid over the region, and over a UAV's start; or of the screening's best."""
    scenario, region = model.scenario, model.airspace.bounds
    start_m = scenario.swarm.positions_m[model.links.central_uav(scenario.swarm.positions_m)]
    past_m = model.airspace.berth_m
    steps_m = [z + past_m for z in model.links.useful_heights_m]
    heights_m = np.unique(
        np.clip([*np.linspace(*region.z, 3 * _RELAY_SIDE), *steps_m, start_m[2]], *region.z)
    )
    grid_m = itertools.product(*(np.linspace(*side, _RELAY_SIDE) for side in (region.x, region.y)))
    places_m = np.array([[*level_m, z] for level_m in (start_m[:2], *grid_m) for z in heights_m])
    places_m = model.airspace.clip(places_m)
    if screening := model.screening:
        places_m = screening.places_m[screening.best(screening.mission_s(scenario), _RELAY_SITES)]
    places_m = places_m[~model.airspace.blocked(places_m.T, places_m.T)]
    if not len(places_m):
        return np.asarray(start_m.clip([-np.inf, -np.inf, region.z[0]]))
    hops = Hops(model, model.links.for_search())
    tried = [_simulated(model, hops, partial(_relay, at_m), np.inf) for at_m in places_m]
    drained = [(own["peak_uav_energy_j"] or np.inf) > model.sorties.battery_j for own in tried]
    return np.asarray(
        places_m[np.lexsort([[own["time_s"] or np.inf for own in tried], drained])[0]]
    )


@np.errstate(invalid="ignore")
def _simulated(
    model: Model, hops: Hops, strategy: Callable[[Simulator], None], speed_m_s: float
) -> dict[str, Any]:
    @cache
    def flown(sorties: int) -> dict[str, float]:
        simulator = Simulator(model, hops, speed_m_s, sorties)
        strategy(simulator)
        return simulator.finish()

    def fits(sorties: int) -> bool:
        return flown(sorties)["peak_uav_energy_j"] <= model.sorties.battery_j

    most = model.sorties.most
    fewest = bisect_left(range(most), True, lo=1, key=fits) if not fits(1) and fits(most) else 1
    figures = {key: finite_or_none(value) for key, value in flown(fewest).items()}
    return {"speed_m_s": speed_m_s} | figures


def _without_silence(model: Model) -> Model:
    """A single antenna that falls silent delivers nothing, so the rivals' never do."""
    scenario = model.scenario
    if not scenario.errors.silent_uavs:
        return model
    return Model(attrs.evolve(scenario, errors=attrs.evolve(scenario.errors, silent_uavs=0)))


def fastest_baselines(model: Model, hops: Hops | None = None) -> list[Outcome]:
    """The relay and the ferry at the top speed. By default, worst spots only if the goal asks."""
    model = _without_silence(model)
    simulated = partial(_simulated, model, hops or Hops(model, model.links))
    relay, top_m_s = partial(_relay, _relay_place_m(model)), model.flight.top_speed_m_s
    return [
        Outcome(mission="relay", speed="top", **simulated(relay, top_m_s)),
        Outcome(mission="ferry", speed="top", **simulated(_ferry, top_m_s)),
    ]


def simulate_baselines(model: Model) -> list[Outcome]:
    """The paper's two, at the top speed and at the speed of least energy; then the relay.

    For a ferry that is the airframe's best. A chain's is higher, because UAVs with short legs
    stay aloft for as long as the farthest flies.
    """
    model = _without_silence(model)
    top_m_s, alone_m_s = model.flight.top_speed_m_s, model.flight.least_energy_speed_m_s
    simulated = partial(_simulated, model, hops := Hops(model, model.links.with_worst_spots()))
    speeds_m_s = np.linspace(top_m_s, alone_m_s, _SPEEDS).tolist()
    chains = [simulated(_multi_hop, speed_m_s) for speed_m_s in speeds_m_s]
    least_energy = min(chains, key=lambda figures: figures["energy_j"] or np.inf)
    relay, ferry = fastest_baselines(model, hops)
    return [
        Outcome(mission="multi-hop", speed="top", **chains[0]),
        Outcome(mission="multi-hop", speed="least-energy", **least_energy),
        ferry,
        Outcome(mission="ferry", speed="least-energy", **simulated(_ferry, alone_m_s)),
        relay,
    ]
