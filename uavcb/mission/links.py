"""Link budgets: from what an array radiates to the time its data takes (Eqs. 5-8)."""

from typing import NamedTuple

import numpy as np

from uavcb.mission.arrays import Radiation
from uavcb.physics.channel import excess_loss, los_probability, path_gain, shannon_rate
from uavcb.physics.units import Floats, from_db, norm, to_db
from uavcb.scenario.model import Scenario


class Radios(NamedTuple):
    """The settings of each link, ``(link, 1)``: the clusters, then the stations."""

    power_w: Floats
    bandwidth_hz: Floats
    data_bits: Floats

    @classmethod
    def of(cls, scenario: Scenario) -> "Radios":
        rows = [(c.power_w, c.bandwidth_hz, c.data_bits) for c in scenario.clusters]
        downlink = (scenario.swarm.power_w, scenario.radio.bandwidth_hz, scenario.data_bits)
        return cls(*np.array(rows + [downlink] * scenario.base_stations.count).T[:, :, None])

    def only(self, links: int | slice) -> "Radios":
        return Radios(*(column[links] for column in self))


class Path(NamedTuple):
    """The way from an array to a point."""

    distance_m: Floats
    los_probability: Floats
    channel_gain: Floats


class Budget(NamedTuple):
    """The budget of links; every field has their shape."""

    distance_m: Floats
    los_probability: Floats
    eirp_w: Floats
    snr: Floats
    rate_bps: Floats
    time_s: Floats


def path_to(scenario: Scenario, centre_m: Floats, height_m: Floats, point_m: Floats) -> Path:
    """g_c = 1 / (K0 d^α (P μ_LoS + (1 - P) μ_NLoS)). The first axis of a position is x, y, z."""
    channel = scenario.channel
    ray_m = point_m - centre_m
    distance_m = norm(ray_m)
    probability = los_probability(
        channel.environment, np.maximum(height_m, point_m[2]), norm(ray_m[:2])
    )
    loss = excess_loss(probability, from_db(channel.los_excess_db), from_db(channel.nlos_excess_db))
    gain = path_gain(distance_m, scenario.radio.wavelength_m, channel.path_loss_exponent) / loss
    return Path(distance_m, probability, gain)


def link_budget(scenario: Scenario, radios: Radios, path: Path, units_gain: Floats) -> Budget:
    """rate = B log2(1 + power · S · gain · g_c / noise), where ``units_gain`` is S · gain."""
    eirp_w = radios.power_w * units_gain
    snr = eirp_w * path.channel_gain / (scenario.radio.noise_w_per_hz * radios.bandwidth_hz)
    rate_bps = shannon_rate(radios.bandwidth_hz, snr)
    return Budget(
        path.distance_m, path.los_probability, eirp_w, snr, rate_bps, radios.data_bits / rate_bps
    )


def target_budget(scenario: Scenario, radios: Radios, radiation: Radiation) -> Budget:
    """The budget from each array to its own target."""
    path = path_to(scenario, radiation.centre_m, radiation.height_m, radiation.target_m)
    return link_budget(scenario, radios, path, radiation.power_units * radiation.gain)


def floored(scenario: Scenario, overheard: Floats) -> Floats:
    """Power ratios, none deeper than ``null_floor_db``."""
    return np.maximum(overheard, from_db(scenario.radio.null_floor_db))


def leakage_db(scenario: Scenario, overheard: Floats) -> Floats:
    """The floored level at the worst eavesdropper (the first axis); NaN if there is none."""
    if not len(overheard):
        return np.full(overheard.shape[1:], np.nan)
    return np.maximum(to_db(floored(scenario, overheard.max(axis=0))), scenario.radio.null_floor_db)


def secrecy_rate_bps(
    scenario: Scenario, radios: Radios, radiation: Radiation, rate_bps: Floats, points_m: Floats
) -> Floats:
    """max(0, rate - the best eavesdropper's rate). ``points_m`` is ``(eavesdropper, 3, ...)``."""
    best_bps = np.zeros_like(rate_bps)
    for point_m, ratio in zip(points_m, floored(scenario, radiation.overheard), strict=True):
        path = path_to(scenario, radiation.centre_m, radiation.height_m, point_m)
        units_gain = radiation.power_units * radiation.gain * ratio
        best_bps = np.maximum(best_bps, link_budget(scenario, radios, path, units_gain).rate_bps)
    return np.maximum(rate_bps - best_bps, 0)


def air_seconds_per_bit(scenario: Scenario, distance_m: Floats) -> Floats:
    """The time that a bit takes from one UAV to another, in clear air (Eq. 8)."""
    radio = scenario.radio
    with np.errstate(divide="ignore"):  # no distance takes no time
        gain = path_gain(distance_m, radio.wavelength_m, scenario.channel.path_loss_exponent)
    snr = scenario.swarm.power_w * gain / (radio.noise_w_per_hz * radio.bandwidth_hz)
    return 1 / shannon_rate(radio.bandwidth_hz, snr)


def broadcast_seconds_per_bit(scenario: Scenario) -> Floats:
    """For each UAV as a receiver, the time that a bit takes to reach the farthest other."""
    start_m = scenario.swarm.positions_m
    farthest_m = np.array([norm((start_m - position_m).T).max() for position_m in start_m])
    return air_seconds_per_bit(scenario, farthest_m)
