"""The two ends of a link: what they can send at most, and how near and far they can be."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uavcb.model.links.radios import SWARM
from uavcb.model.links.rays.links import peak_gain
from uavcb.model.system_model import SystemModel
from uavcb.numerics.arrays import Floats, norm
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.schema import Scenario

DEVIATIONS = 4
"""Allowed for an error of position, and for the count of trials in which something happens."""
_BEYOND = math.erfc(DEVIATIONS / math.sqrt(2))


def tail_share(scenario: Scenario) -> float:
    """An event likelier than this has a trial in which a link reaches its SINR."""
    q = scenario.radio.confidence
    return 1 - q + DEVIATIONS * math.sqrt(q * (1 - q) / scenario.radio.trials)


class Span(NamedTuple):
    """Where UAVs can be, with their errors: level distances to a link's other end, and heights."""

    near_m: Floats
    far_m: Floats
    low_m: Floats
    high_m: Floats


class LinkEnds:
    """A cluster's uplink, or with ``SWARM`` the downlink to a station.

    Attributes:
        sites_m: ``(site, 3)``: the cluster's sensors, or the station.
        elements: How many send at most.
        element_w: One's EIRP at full power, toward its peak.
        target_gain: The other antenna's peak, with ``extra_loss_db``.
        slack_m: What errors of position may add to any distance.
    """

    def __init__(self, model: SystemModel, link: int, sites_m: Floats) -> None:
        scenario, self.model, self.link, self.sites_m = model.scenario, model, link, sites_m
        self.radios, errors = model.links.radios.of_link(link), scenario.errors
        swarm, station = scenario.swarm, scenario.base_stations.antenna
        if link == SWARM:
            self.elements, self.antenna = swarm.count - errors.silent_uavs, swarm.antenna
            gain = peak_gain(station)
        else:
            cluster = scenario.clusters[link]
            self.elements, self.antenna = cluster.select, cluster.antenna
            gain = peak_gain(swarm.antenna) if scenario.rays else 1.0
        self.element_w = float(self.radios.power_w[0]) * model.links.element_gain(link)
        self.target_gain = gain * float(model.links.extra_gains(self.radios, sites_m[0])[0][0])
        self.slack_m = DEVIATIONS * math.hypot(errors.stray_m, errors.survey_m) * scenario.rays

    @property
    def tail(self) -> float:
        """:func:`tail_share`, of the trials in which no element strays beyond the slack."""
        scenario = self.model.scenario
        return tail_share(scenario) / (1 - _BEYOND) ** (2 * self.elements * bool(self.slack_m))

    @property
    def moves(self) -> bool:
        """Whether a plan chooses where the swarm is for it."""
        return self.link == SWARM or bool(self.model.scenario.swarm.pads)

    def span(self, heights_m: Floats, reaches_m: Floats) -> Span:
        """If no UAV goes higher than that, or farther level from its start. They broadcast."""
        starts_m, sites_m = self.model.scenario.swarm.positions_m, self.sites_m[:, :2]
        # Along the line between their centres, so that it holds for an array's centre too.
        way = starts_m[:, :2].mean(axis=0) - sites_m.mean(axis=0)
        way = way / max(float(norm(way)), TOLERANCE)
        near_m = np.asarray((starts_m[:, :2] @ way).min() - (sites_m @ way).max())
        far_m = np.asarray(norm((starts_m[:, None, :2] - sites_m).T).max())
        low_m, high_m = np.asarray(starts_m[:, 2].min()), np.asarray(starts_m[:, 2].max())
        if self.moves:
            region = self.model.airspace.envelope
            corners_m = np.array([(x, y) for x in region.x for y in region.y])
            edge_m = (corners_m @ way).min() - (sites_m @ way).max()
            if len(sites_m) == 1:
                edge_m = norm((self.sites_m - self.model.airspace.clip(self.sites_m))[0, :2])
            near_m = np.maximum(near_m - reaches_m, edge_m)
            far_m = np.minimum(far_m + reaches_m, norm((corners_m[:, None] - sites_m).T).max())
            low_m, high_m = np.asarray(region.z[0]), heights_m
        slack_m = self.slack_m
        return Span((near_m - slack_m).clip(0), far_m + slack_m, low_m - slack_m, high_m + slack_m)

    @cached_property
    def anywhere(self) -> Span:
        return self.span(np.asarray(self.model.airspace.envelope.z[1]), np.asarray(np.inf))

    def snr(self, span: Span, los: Floats | float) -> Floats:
        """The most that a watt of EIRP gives by the direct ray, at this chance of line of sight."""
        site_m, path_loss = self.sites_m[:, 2], self.model.links.path_loss
        rise_m = np.maximum(span.low_m - site_m.max(), site_m.min() - span.high_m)
        rise_m = rise_m.clip(0) * (not self.model.links.terrain)  # a wave leaves for the horizon
        nearest_m = np.hypot(span.near_m, rise_m) + TOLERANCE
        gain = path_loss.gain(nearest_m, los)
        # The field falls as 1 / d, so under an exponent of 2 the rest rises with d.
        if (exponent := self.model.scenario.channel.path_loss_exponent) < 2:
            farthest_m = span.far_m + np.abs(span.high_m) + np.abs(site_m).max()
            gain = gain * (farthest_m / nearest_m) ** (2 - exponent)
        return self.radios.snr(gain * self.target_gain)

    def best_snr(self, span: Span) -> Floats:
        """The same, with line of sight or without."""
        return np.maximum(self.snr(span, 1), self.snr(span, 0))


def link_ends(model: SystemModel) -> tuple[list[LinkEnds], list[LinkEnds]]:
    """Of each cluster, and of each station."""
    scenario = model.scenario
    return (
        [LinkEnds(model, link, each.positions_m) for link, each in enumerate(scenario.clusters)],
        [LinkEnds(model, SWARM, at_m[None]) for at_m in scenario.base_stations.positions_m],
    )
