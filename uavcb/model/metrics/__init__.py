"""The metric seam: the one table of a plan's figures.

A figure listed here is a column of results and a key of reports, and may be an objective, a
constraint or a limit. New ones go last.
"""

from typing import Any, TypeVar

import numpy as np

from uavcb.model.metrics import exposure, mission
from uavcb.model.metrics.base import Metric
from uavcb.model.metrics.own import own_metric
from uavcb.scenario.schema import OwnName, Scenario

T = TypeVar("T")


class _Metrics(dict[str, Metric]):
    """The built-in figures. A user's own is found by the record that its name carries."""

    def __missing__(self, name: str) -> Metric:
        if isinstance(name, OwnName):
            return own_metric(name.figure)
        raise KeyError(name)


METRICS = _Metrics(
    (metric.name, metric)
    for metric in (
        mission.TIME_S,
        exposure.LEAKAGE_DB,
        mission.ENERGY_J,
        mission.UPLINK_S,
        mission.BROADCAST_S,
        mission.FLIGHT_S,
        mission.DOWNLINK_S,
        exposure.WORST_LEAKAGE_DB,
        mission.PEAK_UAV_ENERGY_J,
        mission.CLEARANCE_M,
        exposure.WORST_SECRECY_BPS,
        exposure.PEAK_EIRP_DBM,
        mission.LAUNCH_S,
        mission.RETURN_S,
        exposure.INTERCEPT_CHANCE,
        exposure.WORST_SPOT_CHANCE,
        exposure.SIDELOBE_DB,
        mission.PEAK_AIRTIME_S,
    )
)
_RAYS_ONLY = [name for name, metric in METRICS.items() if metric.is_chance]


def metrics_of(scenario: Scenario) -> dict[str, Metric]:
    """The built-in figures, then the scenario's own."""
    return METRICS | {name: METRICS[name] for name in scenario.own.names}


class _PaperFigures(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        if name not in _RAYS_ONLY:
            raise KeyError(name)
        time_s = self[mission.TIME_S.name]
        return np.full(len(time_s), np.nan) if isinstance(time_s, np.ndarray) else None


def listed(figures: dict[str, T], scenario: Scenario) -> dict[str, T]:
    """Figures for a user's program, which may loop over them and expect numbers.

    The paper's model does not list the ray model's own, though each can be looked up, as null.
    """
    if scenario.rays:
        return figures
    return _PaperFigures({name: own for name, own in figures.items() if name not in _RAYS_ONLY})
