"""A mission's time and energy (Eqs. 11 and 13), and how near its UAVs come."""

import numpy as np

from uavcb.model.metrics.base import Across, Metric
from uavcb.model.workings import Workings
from uavcb.physics.units import Floats


def _time_s(plans: Workings) -> Floats:
    return UPLINK_S(plans) + BROADCAST_S(plans) + FLIGHT_S(plans) + DOWNLINK_S(plans)


def _energy_j(plans: Workings) -> Floats:
    """Of all UAVs. Like Eq. 13, it leaves out hovering during the uplink."""
    swarm_w = plans.model.scenario.swarm.count * plans.model.flight.hover_w
    return swarm_w * (BROADCAST_S(plans) + DOWNLINK_S(plans)) + plans.flights.energy_j


def _peak_uav_energy_j(plans: Workings) -> Floats:
    hovering_s = UPLINK_S(plans) + BROADCAST_S(plans) + DOWNLINK_S(plans)
    return plans.model.flight.hover_w * hovering_s + plans.flights.peak_energy_j


TIME_S = Metric("time_s", _time_s, "time", "s", decimals=2)
ENERGY_J = Metric("energy_j", _energy_j, "energy", "kJ", scale=1e-3)
UPLINK_S = Metric("uplink_s", Across("time_s", np.maximum, "uplinks"), "uplink", "s")
BROADCAST_S = Metric("broadcast_s", lambda plans: plans.broadcast_s.sum(axis=0), "broadcast", "s")
FLIGHT_S = Metric("flight_s", lambda plans: plans.flights.time_s, "flight", "s")
DOWNLINK_S = Metric("downlink_s", Across("time_s", np.add, "downlinks"), "downlink", "s")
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
