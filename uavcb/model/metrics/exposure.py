"""What a mission gives away: leakage (Eq. 12), secrecy and radiated power."""

import numpy as np

from uavcb.model.metrics.base import Across, Metric
from uavcb.scenario.schema import Scenario


def _nobody_listens(scenario: Scenario) -> str | None:
    return None if scenario.eavesdroppers else "the scenario has no eavesdropper"


def _no_chances(scenario: Scenario) -> str | None:
    return _nobody_listens(scenario) if scenario.rays else 'it needs radio.model = "rays"'


def _chance(name: str, label: str, *, dear: bool) -> Metric:
    worst = Across(name, np.maximum, "every")
    return Metric(
        name, worst, label, "%", scale=100, resolution=0.02, null_when=_no_chances, dear=dear
    )


LEAKAGE_DB = Metric(
    "leakage_db",
    Across("leakage_db", np.add),
    "leakage",
    "dB",
    resolution=0.5,
    null_when=_nobody_listens,
)
WORST_LEAKAGE_DB = Metric(
    "worst_leakage_db",
    Across("leakage_db", np.maximum),
    "worst link",
    "dB",
    resolution=0.1,
    null_when=_nobody_listens,
)
WORST_SECRECY_BPS = Metric(
    "worst_secrecy_bps",
    Across("secrecy_bps", np.minimum, "every"),
    "secrecy",
    "Mb/s",
    scale=1e-6,
    decimals=2,
    more_is_better=True,
    resolution=3e-3,
)
PEAK_EIRP_DBM = Metric(
    "peak_eirp_dbm", Across("eirp_dbm", np.maximum, "every"), "EIRP", "dBm", resolution=0.1
)
INTERCEPT_CHANCE = _chance("intercept_chance", "overheard", dear=False)
WORST_SPOT_CHANCE = _chance("worst_spot_chance", "worst spot", dear=True)
"""NaN unless the scenario names it, or the plan is being shown."""


def _no_array(scenario: Scenario) -> str | None:
    counts = [scenario.swarm.count, *(cluster.select for cluster in scenario.clusters)]
    return "every array has one element" if max(counts) == 1 else None


SIDELOBE_DB = Metric(
    "sidelobe_db",
    Across("sidelobe_db", np.fmax),
    "sidelobe",
    "dB",
    resolution=0.1,
    null_when=_no_array,
    dear=True,
)
"""NaN unless the scenario names it, or it is sought for a result or a report."""
