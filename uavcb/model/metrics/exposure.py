"""What a mission gives away: leakage (Eq. 12), secrecy and radiated power."""

import numpy as np

from uavcb.model.metrics.base import LinkReduction, Metric
from uavcb.scenario.schema import Scenario


def _without_eavesdroppers(scenario: Scenario) -> str | None:
    return None if scenario.eavesdroppers else "the scenario has no eavesdropper"


def _without_trials(scenario: Scenario) -> str | None:
    return _without_eavesdroppers(scenario) if scenario.rays else 'it needs radio.model = "rays"'


def _chance(name: str, label: str, *, expensive: bool) -> Metric:
    worst = LinkReduction(name, np.maximum, "every")
    return Metric(
        name,
        worst,
        label,
        "%",
        scale=100,
        resolution=0.02,
        null_when=_without_trials,
        expensive=expensive,
    )


LEAKAGE_DB = Metric(
    "leakage_db",
    LinkReduction("leakage_db", np.add),
    "leakage",
    "dB",
    resolution=0.5,
    null_when=_without_eavesdroppers,
)
WORST_LEAKAGE_DB = Metric(
    "worst_leakage_db",
    LinkReduction("leakage_db", np.maximum),
    "worst link",
    "dB",
    resolution=0.1,
    null_when=_without_eavesdroppers,
)
WORST_SECRECY_BPS = Metric(
    "worst_secrecy_bps",
    LinkReduction("secrecy_bps", np.minimum, "every"),
    "secrecy",
    "Mb/s",
    scale=1e-6,
    decimals=2,
    more_is_better=True,
    resolution=3e-3,
)
PEAK_EIRP_DBM = Metric(
    "peak_eirp_dbm", LinkReduction("eirp_dbm", np.maximum, "every"), "EIRP", "dBm", resolution=0.1
)
INTERCEPT_CHANCE = _chance("intercept_chance", "overheard", expensive=False)
WORST_SPOT_CHANCE = _chance("worst_spot_chance", "worst spot", expensive=True)
"""NaN unless the scenario names it, or the plan is being shown."""


def _no_array(scenario: Scenario) -> str | None:
    counts = [scenario.swarm.count, *(cluster.select for cluster in scenario.clusters)]
    return "every array has one element" if max(counts) == 1 else None


SIDELOBE_DB = Metric(
    "sidelobe_db",
    LinkReduction("sidelobe_db", np.fmax),
    "sidelobe",
    "dB",
    resolution=0.1,
    null_when=_no_array,
    expensive=True,
)
"""NaN unless the scenario names it, or it is worked out for a result or a report."""
