"""A simulator of missions with single antennas, hop by hop and leg by leg."""

import numpy as np

from uavcb.model.flight.router import Router
from uavcb.model.links.arrays import nearest_stations
from uavcb.model.links.base import LinkModel
from uavcb.model.links.budget import LinkBudget
from uavcb.model.links.duty_cycle import AirtimeBudget, transmit
from uavcb.model.links.radios import SWARM
from uavcb.model.mission_model import Model
from uavcb.model.sorties import job_s
from uavcb.model.timetable import PhaseTimes
from uavcb.numerics.arrays import Floats, Ints, with_heights

_HEADROOM_M = 10.0
AIR = -2
"""In place of a link's number: from one UAV to another."""


class Hops:
    """Single antennas' links, each scored once; and single UAVs' routes, which may go anywhere."""

    def __init__(self, model: Model, links: LinkModel) -> None:
        self.router = Router(model.airspace, model.flight, None, confined=False)
        self._links, self.isotropic = links, links.plain_antenna.kind == "isotropic"
        self._known: dict[tuple[int, bytes, bytes], LinkBudget] = {}

    def sharing(self, cluster: int) -> LinkBudget | None:
        """Of the sensors that pass their data to the one nearest to the cluster's centre."""
        at_m = self._links.scenario.clusters[cluster].positions_m
        central = np.linalg.norm(at_m - at_m.mean(axis=0), axis=1).argmin()
        found = self._links.sharing(cluster, central[None])
        return found.take(0) if found else None

    def __call__(self, link: int, from_m: Floats, to_m: Floats) -> LinkBudget:
        """``link`` is a cluster's number, ``SWARM`` to a station, or ``AIR``."""
        links, key = self._links, (link, from_m.tobytes(), to_m.tobytes())
        if key not in self._known and link == AIR:
            first = np.zeros((1, 1), dtype=np.intp)
            self._known[key] = links.broadcasts(np.array([from_m, to_m]), first, 1.0).take(0, 0)
        elif key not in self._known:
            self._known[key] = links.hop(link, from_m, to_m)
        return self._known[key]

    def airtime_s(self, link: int, hop: LinkBudget, bits: float) -> float:
        radios = self._links.broadcast_radios if link == AIR else self._links.radios.of_link(link)
        return float(radios.airtime_s(radios.carried_bps(hop), bits))


class Simulator:
    """Each UAV's place, clock and energy, as one sortie of a mission is played out.

    Attributes:
        clusters_m, bits: Where each load of data is, and its size. What the swarm already carries
            comes last, at its start.
        stations_m: Those to deliver to; the nearest, if any will do.
    """

    def __init__(self, model: Model, hops: Hops, speed_m_s: float, sorties: int = 1) -> None:
        scenario = self.scenario = model.scenario
        self.hops, self._flight = hops, model.flight.with_top_speed(speed_m_s)
        self._airspace, self._ground = model.airspace, scenario.ground
        self._router = hops.router
        swarm, stations = scenario.swarm, scenario.base_stations
        self.stations_m = stations.positions_m[
            np.sort(nearest_stations(scenario)[: stations.visits])
        ]
        loads = [(c.positions_m.mean(axis=0), c.data_bits) for c in scenario.clusters]
        if swarm.data_bits:
            loads.append(
                (self._ground.lifted(swarm.positions_m.mean(axis=0) * [1, 1, 0]), swarm.data_bits)
            )
        self.clusters_m, self.bits = map(np.array, zip(*loads, strict=True))
        self._sorties, self.bits = sorties, self.bits / sorties
        self._uav_airtime_s, self._sensor_airtime_s = np.zeros(swarm.count), 0.0
        self._used: list[LinkBudget] = []
        self._duty = model.links.radios.duty
        self._uav_radios = [AirtimeBudget(self._duty) for _ in range(swarm.count)]
        self.at_m = swarm.first_hover_m.copy()
        self._aloft = np.full(swarm.count, not swarm.pads)
        tallest_m = self._ground.agl_m(np.vstack([self.clusters_m, self.stations_m])).max()
        self._height_m = max(self._ground.agl_m(self.at_m).mean(), tallest_m + _HEADROOM_M)
        self._model, self._flight_j = model, np.zeros(swarm.count)
        self._phases = PhaseTimes._make(np.zeros((len(PhaseTimes._fields), swarm.count)))

    @property
    def clock_s(self) -> Floats:
        """``(uav,)``: each one's time so far."""
        return self._phases.delivery_s

    def aloft(self, points_m: Floats, *, high: bool = False) -> Floats:
        """Where to hover for ``(point, 3)``: above each, or as near as no-fly areas allow.

        Over terrain that is within the band; and at its ceiling if ``high``, to see over hills.
        """
        above_m = with_heights(points_m, self._height_m)
        if detours := self._router.detours(above_m):
            above_m = np.array([*map(detours.outside_m, above_m)])
        if not self.scenario.terrain:
            return above_m
        floor_m, ceiling_m = self._airspace.height_limits_m(above_m)
        wanted_m = ceiling_m if high else np.minimum(self._ground.lifted(above_m)[:, 2], ceiling_m)
        return with_heights(above_m, np.maximum(wanted_m, floor_m))

    def _leg(self, uavs: Ints, moves_m: Floats) -> None:
        """Straight flights that arrive together, as fast as the mission's speed allows."""
        leg_s = self._flight.least_leg_s(moves_m.T)
        self._flight_j[uavs] += self._flight.leg_energy_j(moves_m.T, leg_s)
        self._phases.flight_s[uavs] += leg_s

    def _rise_m(self, uavs: Ints) -> Floats:
        return np.asarray((self.scenario.swarm.over_pads_m - self.scenario.swarm.positions_m)[uavs])

    def _route_m(self, from_m: Floats, to_m: Floats) -> Floats:
        """``(stop, 3)``, with both ends; none if no-fly areas or unknown ground leave no way."""
        stops_m = np.array([from_m, to_m])
        if self._airspace.may_obstruct:
            stops_m = np.array(
                [from_m, *self._router.waypoints_m(from_m[None], to_m[None])[:, 0], to_m]
            )
        ends_m = stops_m[:-1].T, stops_m[1:].T
        barred = self._airspace.blocked(*ends_m).any() or not self._airspace.is_known(*ends_m).all()
        return stops_m[:0] if barred else stops_m

    def fly(self, uavs: Ints, to_m: Floats) -> None:
        """Take off if need be, and fly one leg; or, with anything in the way, each its own way."""
        if not self._aloft[uavs].all():
            self._leg(uavs, self._rise_m(uavs))
            self._aloft[uavs] = True
        to_m = np.reshape(to_m, (-1, 3))
        routes_m = [self._route_m(*ends_m) for ends_m in zip(self.at_m[uavs], to_m, strict=True)]
        if any(len(stops_m) != 2 for stops_m in routes_m):
            for uav, stops_m in zip(uavs[:, None], routes_m, strict=True):
                for move_m in np.diff(stops_m, axis=0):
                    self._leg(uav, move_m[None])
                self.hover(uav, 0.0 if len(stops_m) else np.inf)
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
        seconds = np.nan_to_num(seconds, nan=0.0, posinf=np.inf)  # the endless wait for the endless
        (self._phases.uplink_s if uplink else self._phases.downlink_s)[uavs] += seconds

    def send_s(self, link: int, cluster: int, from_m: Floats, to_m: Floats) -> float:
        """The time of one load over a hop, which counts toward how the mission is overheard."""
        self._used.append(self.hops(link, from_m, to_m))
        return self.hops.airtime_s(link, self._used[-1], self.bits[cluster])

    def transmit(self, uavs: Ints, sender: int, airtime_s: float) -> None:
        """The UAVs hover while one of them sends, within its duty cycle."""
        start_s = self.clock_s[sender]
        self._uav_airtime_s[sender] += airtime_s
        end_s = transmit([self._uav_radios[sender]], start_s, airtime_s)
        self.hover(uavs, end_s - start_s if self._duty.may_wait else airtime_s)

    def collect_s(self, cluster: int, uav_m: Floats) -> float:
        """One sensor at the cluster's centre sends its data, within its duty cycle."""
        if cluster == len(self.scenario.clusters):
            return 0.0
        if shared := self.hops.sharing(cluster):
            self._used.append(shared)
        airtime_s = self.send_s(cluster, cluster, self.clusters_m[cluster], uav_m)
        self._sensor_airtime_s = max(self._sensor_airtime_s, airtime_s)
        return airtime_s + float(self._duty.wait_s(np.array(airtime_s)))

    def unready_s(self, cluster: int, clock_s: float) -> float:
        """How long after this time the cluster's sensors have shared their data."""
        clusters = self.scenario.clusters
        return max(clusters[cluster].ready_s - clock_s, 0.0) if cluster < len(clusters) else 0.0

    def deliver_s(self, cluster: int, uav_m: Floats, station: int) -> float:
        return self.send_s(SWARM, cluster, uav_m, self.stations_m[station])

    def finish(self) -> dict[str, float]:
        """Of the job. The time ends with the last delivery, and the energy with the landing."""
        time_s, count = self.clock_s.max(), np.array(float(self._sorties))
        self.land()
        if count > 1:
            aloft_s, airtime_s = (
                self.clock_s.max(),
                self._uav_airtime_s.max(initial=self._sensor_airtime_s),
            )
            ground_s = self._model.sorties.ground_s(count, aloft_s, airtime_s)
            time_s = job_s(count, time_s, aloft_s - time_s, ground_s)
        hover_j = self._phases.hover_energy_j(self._model)
        counted_j = self._phases.counted_hover_energy_j(self._model)
        used = LinkBudget._make(map(np.array, zip(*self._used, strict=True)))
        return {
            "worst_secrecy_bps": float(np.fmin.reduce(used.secrecy_bps)),
            "intercept_chance": float(used.intercept_chance.max()),
            "worst_spot_chance": float(used.worst_spot_chance.max()),
            "sorties": self._sorties,
            "time_s": float(time_s),
            "energy_j": self._sorties * float((self._flight_j + counted_j).sum()),
            "peak_uav_energy_j": float((self._flight_j + hover_j).max()),
        }
