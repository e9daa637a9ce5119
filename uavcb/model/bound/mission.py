"""The bound on a mission's time, from the least that its flights and links can take."""

import math
from functools import cached_property, lru_cache, partial

import numpy as np

from uavcb.model.bound import lobes, shadows
from uavcb.model.bound.best_snr import most_snr, paper_eirp_w, terrain_snr
from uavcb.model.bound.ends import LinkEnds, Span, link_ends
from uavcb.model.bound.listeners import Listeners
from uavcb.model.links.radios import SWARM
from uavcb.model.links.rays.links import peak_gain
from uavcb.model.metrics.mission import TIME_S
from uavcb.model.mission_model import Model
from uavcb.model.timetable import uplinks_combine
from uavcb.numerics.arrays import Floats, norm
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.schema import Limit

_CELLS = 24
_MOST_EXACT_BROADCASTS = 32
_MOST_REFINED_STATIONS = 24
_POWER_SHARES = np.geomspace(1, 1e-12, 1201)
_UP = np.eye(3)[2, :, None, None]


class TimeBound:
    """Each way of dividing up the plans gives a bound, and the highest counts."""

    def __init__(self, model: Model) -> None:
        self.model, self._scenario = model, model.scenario
        self._uplinks, self._downlinks = link_ends(model)
        self._listeners = Listeners.of(self._downlinks[0])
        self._flight = model.flight.at_its_fastest

    @property
    def exists(self) -> bool:
        """The proof needs the built-in path loss, and a limit to the swarm's gain."""
        if self._scenario.own.path_loss:
            return False
        ends = self._downlinks[0]
        limited = ends.radios.has_table.any() or math.isfinite(ends.radios.cap_w)
        return bool(self._scenario.rays or limited or math.isfinite(paper_eirp_w(ends)))

    def _airtime_s(self, ends: LinkEnds, snr: Floats, uncapped: Floats) -> Floats:
        """Of a link whose SNR is at most the first, and with no cap on its EIRP the second."""
        if self._listeners and ends.link == SWARM:
            rate_bps = self._listeners.most_secrecy_bps(ends, snr, uncapped)
        else:
            rate_bps = ends.radios.rate_bps(snr)
        return ends.radios.airtime_s(rate_bps).reshape(snr.shape)

    def _link_s(self, ends: LinkEnds, span: Span) -> Floats:
        return self._airtime_s(
            ends, *(most_snr(ends, span, w) for w in (ends.radios.cap_w, np.inf))
        )

    def _paused_s(self, airtime_s: Floats) -> Floats:
        if self.model.sorties.most > 1:  # radios may rest on the ground, and all at once
            return airtime_s
        return airtime_s + self.model.links.radios.duty.wait_s(airtime_s)

    @cached_property
    @np.errstate(all="ignore")
    def airtimes_s(self) -> Floats:
        """``(link,)``: the least of each cluster's and each station's, wherever the swarm is."""
        each = (*self._uplinks, *self._downlinks)
        return np.array([self._link_s(ends, ends.anywhere).item() for ends in each])

    @cached_property
    def broadcast_bps(self) -> float:
        """The most that a broadcast carries; infinite if none is needed."""
        scenario, links, swarm = self._scenario, self.model.links, self._scenario.swarm
        listening, radios = swarm.count - scenario.errors.silent_uavs, links.broadcast_radios
        if listening == 1 or not scenario.clusters or scenario.radio.direct_uplink:
            return math.inf
        if not swarm.pads and (swarm.count <= _MOST_EXACT_BROADCASTS or not scenario.rays):
            found = links.broadcasts(swarm.positions_m, np.arange(swarm.count)[None], 1.0)
            return float(radios.carried_bps(found).max())
        # Balls of half the separation fit within the farthest UAV's distance and that half.
        farthest_m = scenario.separation_m * max((listening ** (1 / 3) - 1) / 2, 1)
        if not swarm.pads and listening == swarm.count:
            central_m = swarm.positions_m[links.central_uav(swarm.positions_m)]
            farthest_m = float(norm((swarm.positions_m - central_m).T).max())
        eirp_w, gain = radios.power_w, 1.0
        if scenario.rays:
            eirp_w = np.minimum(self._downlinks[0].element_w, radios.cap_w)
            gain = peak_gain(swarm.antenna)
        snr = radios.snr(eirp_w * gain * links.path_loss.distance_gain(np.array(farthest_m)))
        heard = np.zeros(1)
        if self._listeners:
            heard = self._listeners.single_antenna_snr() * eirp_w / self._downlinks[0].element_w
        rates_bps = radios.rate_bps(snr * _POWER_SHARES)
        margins_bps = radios.secrecy_margin_bps(rates_bps, heard * np.append(_POWER_SHARES[1:], 0))
        return max(float(margins_bps.max()), 0.0)

    def _job_s(self, flight_s: Floats, uplinks_s: list[Floats], downlinks_s: Floats) -> float:
        """The least over cases, given each one's flight from the first hover, and its links."""
        model, scenario, swarm = self.model, self._scenario, self._scenario.swarm
        rise_m = (swarm.first_hover_m - swarm.positions_m).T
        flight_s = flight_s + self._flight.least_leg_s(rise_m)
        bits, radios = scenario.data_bits - swarm.data_bits, model.links.broadcast_radios
        after_s = downlinks_s + radios.airtime_s(np.array(self.broadcast_bps), bits)
        collecting_s = uplinks_combine(scenario).reduce(
            np.broadcast_arrays(np.zeros_like(flight_s), *uplinks_s)
        )
        before_s = flight_s + collecting_s
        for cluster, uplink_s in zip(scenario.clusters, uplinks_s, strict=True):
            before_s = np.maximum(before_s, cluster.ready_s + uplink_s)
        # Hovering alone takes so many batteries. Each further one adds a landing and a launch.
        count = model.sorties.fewest(0.0, model.flight.hover_energy_j(collecting_s + after_s))
        between_s = model.sorties.turnaround_s + self._flight.least_leg_s(-rise_m)
        again_s = count * flight_s + collecting_s + (count - 1) * between_s
        return float((np.maximum(before_s, again_s) + after_s).min())

    def _by_reach_s(self) -> float:
        """Over how high and how far UAVs go: that flight, and the best links that it allows."""
        model, region = self.model, self.model.airspace.envelope
        start_m = self._scenario.swarm.first_hover_m
        top_m, outside_m = start_m[:, 2].max(), region.distance_m(start_m).max()
        jumps_m = model.links.path_loss.los_breakpoints_m
        steps_m = [z - 2 * TOLERANCE for z in jumps_m if top_m < z <= region.z[1]]
        heights_m = np.sort([top_m, *np.linspace(top_m, region.z[1], _CELLS), *steps_m])
        reaches_m = outside_m + np.append(0, np.linspace(0, 1, _CELLS) ** 2 * region.diagonal_m)
        # A cell's flight is that to its near edges, and its links are those from its far edges.
        flight_s = np.maximum(
            self._flight.least_leg_s(_UP * (heights_m[:-1] - top_m))[:, None],
            self._flight.least_leg_s(_UP[::-1] * reaches_m[:-1]),
        )
        uplinks_s, each_s = (
            [
                self._paused_s(self._link_s(ends, ends.span(heights_m[1:, None], reaches_m[1:])))
                for ends in links
            ]
            for links in (self._uplinks, self._downlinks)
        )
        visits = self._scenario.base_stations.visits
        downlinks_s = np.sort(np.broadcast_arrays(*each_s), axis=0)[:visits].sum(axis=0)
        return self._job_s(flight_s, uplinks_s, downlinks_s)

    @property
    def _anywhere_s(self) -> tuple[list[Floats], Floats]:
        uplinks_s, downlinks_s = np.split(self._paused_s(self.airtimes_s), [len(self._uplinks)])
        return [*uplinks_s], downlinks_s

    def _by_lobes_s(self) -> float:
        """Over the heights at which each UAV serves each station."""
        swarm, (uplinks_s, each_s) = self._scenario.swarm, self._anywhere_s
        edges_m = np.linspace(*self.model.airspace.bounds.z, lobes.CELLS + 1)

        def time_s(ends: LinkEnds, gain: Floats) -> Floats:
            snr = ends.best_snr(ends.anywhere) * ends.element_w * swarm.count**2 * gain
            capped = np.minimum(snr, most_snr(ends, ends.anywhere, ends.radios.cap_w))
            return self._airtime_s(ends, capped, snr)

        refined = self._downlinks[:_MOST_REFINED_STATIONS]
        found = [lobes.Lobes.of(ends, edges_m, partial(time_s, ends)) for ends in refined]
        known = [station for station, own in enumerate(found) if own]
        flight_s = self._flight.least_leg_s(_UP[..., None] * lobes.climbs_m(edges_m))
        starts = (edges_m.searchsorted(swarm.first_hover_m[:, 2]) - 1).clip(0, lobes.CELLS - 1)
        alone = self._scenario.base_stations.visits == 1
        tours = len(known) if alone else -(-len(known) // lobes.MOST_STATIONS)
        parts_s = [*np.delete(each_s, known)]
        for part in (known[first::tours] for first in range(tours)):
            own = [each for station in part if (each := found[station])]
            parts_s.append(lobes.tour_s(own, flight_s / (1 if alone else tours), starts))
        return self._job_s(np.zeros(()), uplinks_s, np.asarray((min if alone else sum)(parts_s)))

    def _by_shadows_s(self) -> float:
        """Over where the best-placed UAV serves one station from, with the others at their best."""
        (uplinks_s, each_s), stations = self._anywhere_s, self._scenario.base_stations
        alone, found_s = stations.visits == 1, []

        def time_s(ends: LinkEnds, loss_db: Floats) -> Floats:
            snr = terrain_snr(ends, ends.anywhere, ends.radios.cap_w, loss_db)
            return self._paused_s(self._airtime_s(ends, snr, snr))

        for station, ends in enumerate(self._downlinks):
            flight_s, link_s = np.zeros(1), each_s[[station]]
            if station < _MOST_REFINED_STATIONS:
                flight_s, link_s = shadows.detours(ends, partial(time_s, ends))
            others_s = 0 if alone else np.delete(each_s, station).sum()
            found_s.append(self._job_s(flight_s, uplinks_s, link_s + others_s))
        return (min if alone else max)(found_s)

    @cached_property
    @np.errstate(all="ignore")
    def time_s(self) -> float:
        scenario, least_s = self._scenario, self._by_reach_s()
        if scenario.terrain:
            return max(least_s, self._by_shadows_s())
        return max(least_s, self._by_lobes_s()) if scenario.rays else least_s


@lru_cache(maxsize=8)
def time_bound_s(model: Model) -> float | None:
    """A mission time that no feasible plan can beat, if one can be proved."""
    bound = TimeBound(model)
    return bound.time_s if bound.exists else None


def proof_of_infeasibility(model: Model) -> str | None:
    """Why no plan can be feasible, if the bound on the time shows that."""
    if (least_s := time_bound_s(model)) is None:
        return None
    if math.isinf(least_s):
        return "from no place in the region does every link carry data"
    most_s = model.scenario.goal.constraints.get(TIME_S.name, Limit()).max
    if most_s is not None and least_s > most_s:
        return f"none can take under {least_s:.6g} s"
    return None
