"""A mission time that no plan of the ray model can beat. docs/rays.md gives the argument."""

import math
from functools import lru_cache

import numpy as np

from uavcb.model.links.radios import SWARM
from uavcb.model.links.rays.links import peak_gain
from uavcb.model.metrics.mission import TIME_S
from uavcb.model.mission_model import Model
from uavcb.model.terrain_paths import MOST_GAIN_DB
from uavcb.model.timetable import uplinks_combine
from uavcb.numerics.arrays import Floats, norm
from uavcb.physics.units import TOLERANCE, from_db
from uavcb.scenario.schema import Limit, Scenario

_CELLS = 24
_SIGHT_SAMPLES = 24
_DEVIATIONS = 4
"""Of positions, of the ground's height, and of a quantile's sampling error."""
_MOST_EXACT_BROADCASTS = 32


class _BestCase:
    """Links from anywhere that UAVs can be, if none goes higher or farther than a cell allows.

    Arrays are ``(height, reach)``.
    """

    def __init__(self, model: Model, heights_m: Floats, reaches_m: Floats) -> None:
        scenario = self._scenario = model.scenario
        self._model, self._heights_m, self._reaches_m = model, heights_m[:, None], reaches_m
        self._slack_m = _DEVIATIONS * math.hypot(scenario.errors.stray_m, scenario.errors.survey_m)
        q = scenario.radio.confidence
        self._confidence = q - _DEVIATIONS * math.sqrt(q * (1 - q) / scenario.radio.trials)

    def _spans_m(self, sites_m: Floats, *, moving: bool) -> tuple[Floats, Floats, Floats, Floats]:
        """The least and the greatest level distance to any of the sites, and height of a UAV."""
        swarm, region = self._scenario.swarm, self._model.airspace.envelope
        starts_m = norm((swarm.positions_m[:, None, :2] - sites_m[:, :2]).T)
        near_m, far_m = (np.full_like(self._reaches_m, m) for m in (starts_m.min(), starts_m.max()))
        low_m, high_m = (
            swarm.positions_m[:, 2].min(),
            np.full_like(self._heights_m, swarm.positions_m[:, 2].max()),
        )
        if moving:
            edge_m = norm((sites_m - self._model.airspace.clip(sites_m)).T[:2]).min()
            near_m, far_m = np.maximum(near_m - self._reaches_m, edge_m), far_m + self._reaches_m
            low_m, high_m = region.z[0], self._heights_m
        return (near_m - self._slack_m).clip(0), far_m + self._slack_m, np.asarray(low_m), high_m

    def _los_probability(self, near_m: Floats, high_m: Floats, sites_m: Floats) -> Floats:
        """The best chance of line of sight. In half of all trials an array is below its plan."""
        if self._scenario.terrain:
            return np.ones(1)
        links, shares = self._model.links, np.linspace(0, 1, _SIGHT_SAMPLES)[:, None, None]

        def best(top_m: Floats) -> Floats:
            heights_m = np.maximum(shares * top_m, sites_m[:, 2].max() + self._slack_m)
            return np.asarray(links.path_loss.los_probability(heights_m, near_m).max(axis=0))

        return (best(high_m) + best(high_m + self._slack_m)) / 2

    def _ground_gain(
        self, near_m: Floats, far_m: Floats, low_m: Floats, sites_m: Floats
    ) -> tuple[float, Floats]:
        """What the second ray can add: in any trial, and on average as its phase is blurred."""
        if self._scenario.terrain:  # Ld = 0, and all the gain that shadowing may draw
            return from_db(MOST_GAIN_DB), np.full(1, from_db(MOST_GAIN_DB))
        if not (ground := self._scenario.channel.ground):
            return 1.0, np.ones(1)
        up_m = (
            low_m + sites_m[:, 2].min() - self._slack_m - 2 * _DEVIATIONS * ground.unevenness_m
        ).clip(0)
        blur_rad = (
            4
            * np.pi
            * ground.unevenness_m
            * up_m
            / np.hypot(far_m, up_m)
            / self._scenario.radio.wavelength_m
        )
        return 4.0, 2 + 2 * np.exp(-(blur_rad**2) / 2)

    def time_s(
        self, link: int, sites_m: Floats, elements: int, gains: tuple[float, float]
    ) -> Floats:
        """Of a link between the swarm and these sites. ``gains`` are its two antennas' peaks."""
        scenario, links, errors = self._scenario, self._model.links, self._scenario.errors
        radios, channel = links.radios.of_link(link), scenario.channel
        near_m, far_m, low_m, high_m = self._spans_m(
            sites_m, moving=link < 0 or bool(scenario.swarm.pads)
        )
        rise_m = np.maximum(low_m - sites_m[:, 2].max(), sites_m[:, 2].min() - high_m)
        nearest_m = np.hypot(near_m, (rise_m - self._slack_m).clip(0)) + TOLERANCE
        correction = np.ones(1)
        if channel.path_loss_exponent < 2:  # the field falls as 1 / d, so the rest rises with d
            farthest_m = far_m + high_m + np.abs(sites_m[:, 2]).max()
            correction = (farthest_m / nearest_m) ** (2 - channel.path_loss_exponent)
        blur_rad = math.radians(errors.phase_deg)
        if scenario.radio.phasing == "positions" and not channel.ground:
            unknown_m = errors.jitter_m if link < 0 else errors.survey_m
            blur_rad = math.hypot(blur_rad, 2 * math.pi * unknown_m / scenario.radio.wavelength_m)
        coherence, element_w = (
            math.exp(-(blur_rad**2)),
            radios.power_w * radios.efficiency * gains[0],
        )
        most, mean = self._ground_gain(near_m, far_m, low_m, sites_m)
        peak_w = most * np.minimum(element_w * elements**2, radios.cap_w)
        mean_w = mean * element_w * elements * (1 + coherence * (elements - 1))
        clear, blocked = (links.path_loss.gain(nearest_m, los) * correction for los in (1, 0))
        # By Markov's inequality, a level that a share s of trials reach is under the mean over s.
        level_w = np.maximum(clear, blocked) * np.minimum(peak_w, mean_w / self._confidence)
        unseen = self._confidence - self._los_probability(near_m, high_m, sites_m)
        without_w = blocked * np.minimum(peak_w, mean_w / np.maximum(unseen, TOLERANCE))
        gain = gains[1] * links.extra_gains(radios, sites_m[0])[0]
        snr = radios.snr(np.where(unseen > 0, np.minimum(level_w, without_w), level_w) * gain)
        airtime_s = radios.airtime_s(radios.rate_bps(snr))
        if self._model.sorties.most > 1:  # radios may rest on the ground, and all at once
            return airtime_s
        return airtime_s + radios.duty.wait_s(airtime_s)


def has_bound(scenario: Scenario) -> bool:
    """The argument needs the ray model, and its own path loss."""
    return scenario.rays and not scenario.own.path_loss


def _broadcast_s(model: Model) -> float:
    scenario, links, swarm = model.scenario, model.links, model.scenario.swarm
    bits, radios = scenario.data_bits - swarm.data_bits, links.radios.of_link(SWARM)
    listening = swarm.count - scenario.errors.silent_uavs
    if listening == 1 or not bits or scenario.radio.direct_uplink:
        return 0.0
    if not swarm.pads and swarm.count <= _MOST_EXACT_BROADCASTS:
        everyone = np.arange(swarm.count)[None]
        return float(links.broadcasts(swarm.positions_m, everyone, np.array(bits)).time_s.min())
    # Balls of half the separation fit within the farthest UAV's distance and that half.
    farthest_m = scenario.separation_m * max((listening ** (1 / 3) - 1) / 2, 1)
    if not swarm.pads and listening == swarm.count:
        central_m = swarm.positions_m[links.central_uav(swarm.positions_m)]
        farthest_m = float(norm((swarm.positions_m - central_m).T).max())
    gain = peak_gain(swarm.antenna)
    eirp_w = np.minimum(radios.power_w * radios.efficiency * gain, radios.cap_w)
    snr = radios.snr(eirp_w * gain * links.path_loss.distance_gain(np.array(farthest_m)))
    return float(radios.airtime_s(radios.rate_bps(snr), bits)[0])


@np.errstate(all="ignore")
def least_time_s(model: Model) -> float:
    """The least, over how high and how far UAVs go, of that flight and the best links it allows."""
    scenario, swarm, region = model.scenario, model.scenario.swarm, model.airspace.envelope
    start_m = swarm.first_hover_m
    top_m, outside_m = start_m[:, 2].max(), region.distance_m(start_m).max()
    steps_m = [
        z - 2 * TOLERANCE
        for z in model.links.path_loss.los_breakpoints_m
        if top_m < z <= region.z[1]
    ]
    heights_m = np.sort([top_m, *np.linspace(top_m, region.z[1], _CELLS), *steps_m])
    reaches_m = outside_m + np.append(0, np.linspace(0, 1, _CELLS) ** 2 * region.diagonal_m)

    # A cell's flight is that to its near edges, and its links are those from its far edges.
    flight, (level, _, up) = model.flight.at_its_fastest, np.eye(3)[:, :, None, None]
    flight_s = np.maximum(
        flight.least_leg_s(up * (heights_m[:-1] - top_m))[:, None],
        flight.least_leg_s(level * reaches_m[:-1]),
    ) + flight.least_leg_s((start_m - swarm.positions_m).T)
    best, uav = _BestCase(model, heights_m[1:], reaches_m[1:]), peak_gain(swarm.antenna)
    uplinks_s = [
        best.time_s(link, cluster.positions_m, cluster.select, (peak_gain(cluster.antenna), uav))
        for link, cluster in enumerate(scenario.clusters)
    ]
    stations = scenario.base_stations
    gains = uav, peak_gain(stations.antenna)
    each_s = np.array(
        [best.time_s(SWARM, at_m[None], swarm.count, gains) for at_m in stations.positions_m]
    )
    downlinks_s = np.sort(each_s, axis=0)[: stations.visits].sum(axis=0)
    collecting_s = uplinks_combine(scenario).reduce(
        np.broadcast_arrays(np.zeros_like(flight_s), *uplinks_s)
    )
    before_s, after_s = flight_s + collecting_s, downlinks_s + _broadcast_s(model)
    for cluster, uplink_s in zip(scenario.clusters, uplinks_s, strict=True):
        before_s = np.maximum(before_s, cluster.ready_s + uplink_s)
    # Hovering alone takes so many batteries, and each further one a launch and a turnaround.
    rules = model.sorties
    count = rules.fewest(0.0, model.flight.hover_energy_j(collecting_s + after_s))
    again_s = count * flight_s + collecting_s + (count - 1) * rules.turnaround_s
    return float((np.maximum(before_s, again_s) + after_s).min())


@lru_cache(maxsize=8)
def time_bound_s(model: Model) -> float | None:
    """:func:`least_time_s`, where there is one."""
    return least_time_s(model) if has_bound(model.scenario) else None


def proof_of_infeasibility(model: Model) -> str | None:
    """Why no plan can be feasible, if the bound on the time shows that."""
    if (least_s := time_bound_s(model)) is None:
        return None
    if math.isinf(least_s):
        return "from no place in the region does every link reach its slowest rate"
    most_s = model.scenario.goal.constraints.get(TIME_S.name, Limit()).max
    if most_s is not None and least_s > most_s:
        return f"none can take under {least_s:.6g} s"
    return None
