"""A mission's time and energy (Eqs. 11 and 13), and how near its UAVs come."""

import numpy as np

from uavcb.model.airtime import peak_airtime_s, uplink_times_s
from uavcb.model.metrics.base import Across, Metric
from uavcb.model.workings import Workings
from uavcb.physics.units import Floats
from uavcb.scenario.schema import Scenario
from uavcb.scenario.stored import counts_uplink_energy


def _time_s(plans: Workings) -> Floats:
    """It ends with the delivery."""
    mission_s = UPLINK_S(plans) + BROADCAST_S(plans) + FLIGHT_S(plans) + DOWNLINK_S(plans)
    return LAUNCH_S(plans) + mission_s


def uplinks_combine(scenario: Scenario) -> np.ufunc:
    """Clusters that send together take as long as the slowest."""
    return np.add if scenario.radio.uplink == "in-turn" else np.maximum


def _uplink_s(plans: Workings) -> Floats:
    """With the waits for the sensors' sharing and for the duty cycle."""
    return np.asarray(uplink_times_s(plans)[1].max(axis=0, initial=0))


def _broadcast_s(plans: Workings) -> Floats:
    return np.asarray((plans.broadcasts.time_s + plans.waits.broadcast_s).sum(axis=0))


class _WithWaits(Across):
    """The downlinks' times, with their pauses for the duty cycle."""

    def each(self, workings: Workings) -> Floats:
        return super().each(workings) + workings.waits.downlink_s


def _energy_j(plans: Workings) -> Floats:
    """Of all UAVs."""
    scenario, swarm = plans.model.scenario, plans.model.scenario.swarm
    uplink_s = UPLINK_S(plans) if counts_uplink_energy(scenario) else 0
    hovering_s = BROADCAST_S(plans) + DOWNLINK_S(plans) + uplink_s
    return swarm.count * plans.model.flight.hover_w * hovering_s + plans.flights.energy_j


def _peak_uav_energy_j(plans: Workings) -> Floats:
    hovering_s = UPLINK_S(plans) + BROADCAST_S(plans) + DOWNLINK_S(plans)
    return plans.model.flight.hover_w * hovering_s + plans.flights.peak_energy_j


TIME_S = Metric("time_s", _time_s, "time", "s", decimals=2)
ENERGY_J = Metric("energy_j", _energy_j, "energy", "kJ", scale=1e-3)
UPLINK_S = Metric("uplink_s", _uplink_s, "uplink", "s")
BROADCAST_S = Metric("broadcast_s", _broadcast_s, "broadcast", "s")
FLIGHT_S = Metric("flight_s", lambda plans: plans.flights.time_s, "flight", "s")
LAUNCH_S = Metric("launch_s", lambda plans: plans.flights.launch_s, "launch", "s")
RETURN_S = Metric("return_s", lambda plans: plans.flights.return_s, "return", "s")
DOWNLINK_S = Metric("downlink_s", _WithWaits("time_s", np.add, "downlinks"), "downlink", "s")
PEAK_AIRTIME_S = Metric("peak_airtime_s", peak_airtime_s, "peak airtime", "s", reported_only=True)
PEAK_UAV_ENERGY_J = Metric("peak_uav_energy_j", _peak_uav_energy_j, "peak UAV", "kJ", scale=1e-3)
CLEARANCE_M = Metric(
    "clearance_m",
    lambda plans: plans.clearance_m,
    "clearance",
    "m",
    decimals=2,
    more_is_better=True,
    resolution=0.01,
    null_when=lambda scenario: "the swarm has one UAV" if scenario.swarm.count == 1 else None,
    dear=True,
)
