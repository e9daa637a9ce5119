"""What a mission gives away: leakage (Eq. 12), secrecy and radiated power."""

import numpy as np

from uavcb.model.metrics.base import Across, Metric
from uavcb.scenario.schema import Scenario


def _nobody_listens(scenario: Scenario) -> str | None:
    return None if scenario.eavesdroppers else "the scenario has no eavesdropper"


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
    Across("secrecy_bps", np.minimum),
    "secrecy",
    "Mb/s",
    scale=1e-6,
    decimals=2,
    more_is_better=True,
    resolution=3e-3,
)
PEAK_EIRP_DBM = Metric(
    "peak_eirp_dbm", Across("eirp_dbm", np.maximum), "EIRP", "dBm", resolution=0.1
)
