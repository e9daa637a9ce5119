"""A mission's time and energy (Eqs. 11 and 13), and how near its UAVs come."""

from functools import partial
from operator import attrgetter

import numpy as np

from uavcb.model.flight.legs import Legs
from uavcb.model.metrics.base import LinkReduction, Metric
from uavcb.model.metrics.inputs import MetricInputs
from uavcb.numerics.arrays import Floats


class _DownlinkTimes(LinkReduction):
    """The downlinks' times, with their pauses for the duty cycle."""

    def each(self, inputs: MetricInputs) -> Floats:
        return inputs.timetable.downlinks_s


def _energy_j(inputs: MetricInputs) -> Floats:
    """Of all UAVs, in all sorties."""
    model, timetable = inputs.model, inputs.timetable
    hover_j = timetable.phases.counted_hover_energy_j(model, model.scenario.swarm.count)
    return timetable.sorties * (hover_j + inputs.flights.energy_j)


def _phase(name: str) -> Metric:
    return Metric(f"{name}_s", attrgetter(f"timetable.phases.{name}_s"), name, "s")


def _agl_m(inputs: MetricInputs, sign: int) -> Floats:
    """The greatest height above the ground; or, with a sign of -1, the least."""

    def measure(legs: Legs) -> Floats:
        lowest_m, highest_m = inputs.model.airspace.agl_m(legs.starts_m, legs.ends_m)
        return np.asarray((highest_m if sign > 0 else -lowest_m).max(axis=0))

    return sign * inputs.worst_aloft(measure)


TIME_S = Metric("time_s", attrgetter("timetable.job_s"), "time", "s", decimals=2)
ENERGY_J = Metric("energy_j", _energy_j, "energy", "kJ", scale=1e-3)
FLIGHT_ENERGY_J = Metric(
    "flight_energy_j",
    lambda inputs: inputs.timetable.sorties * inputs.flights.energy_j,
    "flight energy",
    "kJ",
    scale=1e-3,
    reported_only=True,
)
MIN_RATE_BPS = Metric(
    "min_rate_bps",
    LinkReduction("rate_bps", np.minimum),
    "least rate",
    "Mb/s",
    scale=1e-6,
    decimals=2,
    more_is_better=True,
    reported_only=True,
)
SORTIES = Metric(
    "sorties", attrgetter("timetable.sorties"), "sorties", decimals=0, reported_only=True
)
UPLINK_S = _phase("uplink")
BROADCAST_S = _phase("broadcast")
FLIGHT_S = _phase("flight")
LAUNCH_S = _phase("launch")
RETURN_S = _phase("return")
DOWNLINK_S = Metric("downlink_s", _DownlinkTimes("time_s", np.add, "downlinks"), "downlink", "s")
PEAK_AIRTIME_S = Metric(
    "peak_airtime_s",
    attrgetter("timetable.peak_airtime_s"),
    "peak airtime",
    "s",
    reported_only=True,
)
PEAK_UAV_ENERGY_J = Metric(
    "peak_uav_energy_j", attrgetter("timetable.peak_uav_energy_j"), "peak UAV", "kJ", scale=1e-3
)
CLEARANCE_M = Metric(
    "clearance_m",
    lambda inputs: inputs.clearance_m,
    "clearance",
    "m",
    decimals=2,
    more_is_better=True,
    resolution=0.01,
    null_when=lambda scenario: "the swarm has one UAV" if scenario.swarm.count == 1 else None,
    expensive=True,
)


MIN_AGL_M = Metric(
    "min_agl_m",
    partial(_agl_m, sign=-1),
    "lowest",
    "m",
    more_is_better=True,
    resolution=0.01,
    expensive=True,
)
MAX_AGL_M = Metric(
    "max_agl_m", partial(_agl_m, sign=1), "highest", "m", resolution=0.01, expensive=True
)
