"""The constraints of real radios: a plan's shares are in range, and every link carries data."""

import numpy as np

from uavcb.model.constraints.base import Constraint
from uavcb.model.metrics.mission import TIME_S
from uavcb.model.plan import SETTINGS
from uavcb.model.workings import Workings
from uavcb.physics.units import Floats
from uavcb.scenario.schema import Scenario

_LARGE_DB, _MOST_NAMED = 10.0, 4


def _out_of_range(workings: Workings) -> Floats:
    plans, stray = workings.plans, np.zeros(len(workings.flights.time_s))
    for key, values in plans.settings.items():
        setting = SETTINGS[key]
        # The end that is not the default would leave a link no signal.
        inside = ((values > 0) & (values < setting.most)) | (values == setting.default)
        stray += ~inside.all(axis=1)
    return stray


def _lack_db(workings: Workings, *, has_rate: bool) -> Floats:
    counts = (workings.with_broadcasts("rate_bps") > 0) == has_rate
    return np.where(counts, workings.with_broadcasts("lack_db"), 0.0)


def has_rates(scenario: Scenario) -> bool:
    return bool(scenario.radio.rates or any(cluster.rates for cluster in scenario.clusters))


SHARES = Constraint(
    "shares",
    "each " + ", each ".join(f"{key} must be {own.words}" for key, own in SETTINGS.items()),
    _out_of_range,
)
RATES = Constraint(
    "rates",
    "{link} lacks {:.3g} dB for its slowest rate",
    lambda workings: _lack_db(workings, has_rate=False),
    size=lambda _: _LARGE_DB,
    bounds=TIME_S.name,
    applies=has_rates,
    by_link=_MOST_NAMED,
)
SECRECY = Constraint(
    "secrecy",
    "{link} lacks {:.3g} dB over the eavesdroppers for any secrecy",
    lambda workings: _lack_db(workings, has_rate=True),
    size=lambda _: _LARGE_DB,
    bounds=TIME_S.name,
    applies=lambda scenario: scenario.radio.coding == "secret",
    by_link=_MOST_NAMED,
)
