"""The one table of a plan's figures.

A figure listed here is a column of results and a key of reports, and may be an objective, a
constraint or a limit. New ones go last.
"""

from uavcb.model.metrics import exposure, mission, reliability
from uavcb.model.metrics.base import Metric
from uavcb.model.metrics.user import user_metric
from uavcb.scenario.schema import Scenario, UserFigureName

FROM_STRESS = {
    metric.name: metric
    for metric in (
        reliability.DELIVERED_CHANCE,
        reliability.ONE_LOST_DELIVERED_CHANCE,
        reliability.MISSION_HOLDS_CHANCE,
    )
}
"""Figures that a scenario has only if it names them."""


class _Metrics(dict[str, Metric]):
    """The built-in figures. A user's own is found by the record that its name carries."""

    def __missing__(self, name: str) -> Metric:
        if isinstance(name, UserFigureName):
            return user_metric(name.figure)
        return FROM_STRESS[name]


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
        mission.MIN_AGL_M,
        mission.MAX_AGL_M,
        mission.SORTIES,
    )
)


def metrics_of(scenario: Scenario) -> dict[str, Metric]:
    """The built-in figures, then those from stress that the scenario names, then its own."""
    stressed = [name for name in FROM_STRESS if name in scenario.named_figures]
    return METRICS | {name: METRICS[name] for name in (*stressed, *scenario.own.names)}
