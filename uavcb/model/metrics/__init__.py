"""A plan's figures: the built-in ones, those from stress, and a user's own."""

from uavcb.model.metrics import reliability
from uavcb.model.metrics.base import Metric
from uavcb.model.metrics.built_in import BUILT_IN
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


METRICS = _Metrics(BUILT_IN)


def metrics_of(scenario: Scenario) -> dict[str, Metric]:
    """The built-in figures, then those from stress that the scenario names, then its own."""
    stressed = [name for name in FROM_STRESS if name in scenario.named_figures]
    return METRICS | {name: METRICS[name] for name in (*stressed, *scenario.own.names)}
