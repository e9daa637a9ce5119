"""How often a job works out, over whole missions with drawn errors.

No single link gives these, so a search takes them for null.
:mod:`uavcb.analysis.stress.delivery` works them out for the plans that it returns.
"""

import numpy as np

from uavcb.model.metrics.base import Metric
from uavcb.scenario.schema import Scenario


def _null_when(scenario: Scenario) -> str | None:
    return None if scenario.rays else "the paper's model has no fades"


def _of_days(name: str, label: str) -> Metric:
    return Metric(
        name,
        lambda inputs: np.full(len(inputs.flights.time_s), np.nan),
        label,
        "%",
        scale=100,
        more_is_better=True,
        resolution=0.01,
        null_when=_null_when,
        expensive=True,
        from_stress=True,
    )


DELIVERED_CHANCE = _of_days("delivered_chance", "delivered")
ONE_LOST_DELIVERED_CHANCE = _of_days("one_lost_delivered_chance", "with one lost")
MISSION_HOLDS_CHANCE = _of_days("mission_holds_chance", "all holds")
