"""Where over terrain a swarm might hover: a coarse screening of the whole region.

It estimates. The swarm is a point at the ceiling, its flight is straight, and a link has the
diffraction loss of that point with the shadowing that ``confidence`` must allow for.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from uavcb.model.links.arrays import link_names
from uavcb.model.links.radios import SWARM
from uavcb.model.links.rays.links import peak_gain
from uavcb.model.metrics.mission import uplinks_combine
from uavcb.model.system_model import SystemModel
from uavcb.numerics.arrays import Floats
from uavcb.scenario.horizon import link_ends_m
from uavcb.scenario.schema import Scenario

_MOST_PLACES = 12_000
_PLACES_A_CELL = 2
_NO_CONTROL_S_DB = 1e4
_ENDLESS_S = 1e9
_APART_SHARE = 0.06
"""Of the region's diagonal: places nearer than this are one."""


class Screening(NamedTuple):
    """Places ``(place, 3)``, and what a swarm can do from each.

    Attributes:
        link_s: ``(link, place)``: the clusters, then the stations.
        launch_s: The flight from over the pads.
        barred_s: A penalty for losing the pilot, or for a place that a swarm cannot be in.
    """

    places_m: Floats
    link_s: Floats
    launch_s: Floats
    barred_s: Floats

    @classmethod
    def of(cls, model: SystemModel) -> "Screening":
        scenario, swarm, terrain = model.scenario, model.scenario.swarm, model.links.terrain
        assert terrain
        region, over_m = model.airspace.bounds, swarm.over_pads_m.mean(axis=0)
        step_m = max(
            terrain.ground.cell_m / _PLACES_A_CELL,
            math.sqrt(region.size_m[:2].prod() / _MOST_PLACES),
            region.diagonal_m / _MOST_PLACES,
        )
        sides_m = (
            np.linspace(low, high, 1 + int((high - low) / step_m))
            for low, high in (region.x, region.y)
        )
        level_m = np.vstack([over_m[:2], np.stack(np.meshgrid(*sides_m), -1).reshape(-1, 2)])
        places_m = model.airspace.clip(np.c_[level_m, np.full(len(level_m), np.inf)])
        closed = np.subtract(*model.airspace.height_limits_m(places_m)) > 0
        barred_s = np.where(
            closed | model.airspace.blocked(places_m.T, places_m.T), _ENDLESS_S, 0.0
        )
        if model.control:
            barred_s += _NO_CONTROL_S_DB * model.control.excess_db(places_m.T[:, None]).clip(0)
        link_s = [_link_s(model, link, places_m) for link in range(len(link_names(scenario)))]
        launch_s = model.flight.least_leg_s((places_m - over_m).T[:, None])
        return cls(places_m, np.array(link_s), launch_s, barred_s)

    def mission_s(self, scenario: Scenario) -> Floats:
        """``(place,)``: if the swarm does everything from there."""
        uplinks_s, downlinks_s = np.split(self.link_s, [len(scenario.clusters)])
        served_s = np.sort(downlinks_s, axis=0)[: scenario.base_stations.visits].sum(axis=0)
        uplink_s = uplinks_combine(scenario).reduce(uplinks_s, axis=0, initial=0)
        return np.asarray(self.launch_s + uplink_s + served_s + self.barred_s)

    def best_m(self, costs: Floats, count: int) -> Floats:
        """``(place, 3)``: the places of least cost, well apart from each other."""
        apart_m = _APART_SHARE * float(np.hypot(*np.ptp(self.places_m[:, :2], axis=0)))
        costs, rows = costs.copy(), list[int]()
        while len(rows) < count and np.isfinite(costs).any():
            rows.append(int(costs.argmin()))
            costs[np.hypot(*(self.places_m - self.places_m[rows[-1]]).T[:2]) <= apart_m] = np.inf
        return self.places_m[rows]


def _link_s(model: SystemModel, link: int, places_m: Floats) -> Floats:
    """``(place,)``: one link's time, with all its elements in phase."""
    scenario, links, clusters = model.scenario, model.links, model.scenario.clusters
    assert links.terrain
    end_m = link_ends_m(scenario)[link]
    if link < len(clusters):
        radio, count, antenna = link, clusters[link].select, scenario.swarm.antenna
    else:
        radio, count, antenna = SWARM, scenario.swarm.count, scenario.base_stations.antenna
    radios, agl_m = links.radios.of_link(radio), scenario.ground.agl_m
    loss_db = links.terrain.loss_db(places_m, end_m[None])[0]
    loss_db += NormalDist().inv_cdf(scenario.radio.confidence) * links.terrain.shadowing_db(loss_db)
    path = links.path_loss.between(
        places_m.T, agl_m(places_m), end_m[:, None], to_height_m=agl_m(end_m)
    )
    eirp_w = np.minimum(radios.power_w * links.element_gain(radio) * count**2, radios.cap_w)
    snr = radios.snr(eirp_w * path.gain * peak_gain(antenna) * 10 ** (loss_db / -10))
    return np.fmin(radios.airtime_s(radios.smooth_bps(snr + 1e-300)), _ENDLESS_S)
