"""Each link's synchronisation frame, from ``[radio.sync]``."""

import math
from typing import NamedTuple

import numpy as np

from uavcb.model.links.radios import Radios
from uavcb.physics.radio.sync import SyncLink, best_lengths_s
from uavcb.physics.units import from_db, to_db
from uavcb.scenario.schema import Scenario

_UPLINK_DRIFT_SHARE = 0.1
"""The receiving UAV's drift moves all the sensors' paths almost alike."""
_FEEDBACK_BPS_PER_HZ = 0.1
_LEAST_SNR = 1e-12
_LEAST_SHARE = 1e-6
"""A frame with no room for data breaks a constraint, and must not make the time negative."""
# Lengths are chosen for an SNR and a range rounded to the bad, so that like links share the work.
_SNR_STEP_DB = 0.05
_RANGE_STEP_M = 300.0


class Frame(NamedTuple):
    """The defaults are those of a link that is not synchronised by pilots.

    Attributes:
        phase_error_deg: At the frame's end, with the hardware's floor.
        drift_rad: The same without the floor.
        shortfall_db: Above 0 if the link cannot keep in phase.
    """

    element_snr_db: float = math.nan
    phase_error_deg: float = math.nan
    airtime_share: float = 1.0
    frame_s: float = math.nan
    pilot_s: float = math.nan
    pilot_eirp_w: float = 0.0
    drift_rad: float = 0.0
    shortfall_db: float = 0.0


NO_FRAME = Frame()


def frame_of(
    scenario: Scenario,
    radios: Radios,
    elements: int,
    element_snr: float,
    range_m: float,
    *,
    aloft: bool,
) -> Frame:
    """``radios`` is the link's, and ``element_snr`` a power ratio."""
    sync = scenario.radio.sync
    assert sync
    bandwidth_hz = float(radios.bandwidth_hz[0])
    slowest_bps = (
        radios.rows[1].min() if radios.has_table.any() else _FEEDBACK_BPS_PER_HZ * bandwidth_hz
    )
    link = SyncLink(
        elements,
        float(np.fmax(element_snr, _LEAST_SNR)),
        range_m,
        scenario.radio.carrier_hz,
        bandwidth_hz,
        sync.oscillator.q1_s,
        sync.oscillator.q2_per_s,
        sync.feedback_bps or float(slowest_bps),
        sync.drift_m_s * (1 if aloft else _UPLINK_DRIFT_SHARE),
        sync.turnaround_s,
        math.radians(scenario.errors.phase_deg),
    )
    snr_db = float(to_db(np.array(link.element_snr)))
    rounded = link._replace(
        element_snr=from_db(_SNR_STEP_DB * math.floor(snr_db / _SNR_STEP_DB)),
        range_m=_RANGE_STEP_M * math.ceil(range_m / _RANGE_STEP_M),
    )
    frame_s, pilot_s = map(np.array, best_lengths_s(rounded, sync.frame_s, sync.pilot_s))
    variance_rad2 = link.variance_rad2(frame_s, pilot_s)
    return Frame(
        element_snr_db=snr_db,
        phase_error_deg=math.degrees(math.sqrt(variance_rad2 + link.floor_rad**2)),
        airtime_share=max(float(link.airtime_share(frame_s, pilot_s)), _LEAST_SHARE),
        frame_s=float(frame_s),
        pilot_s=float(pilot_s),
        drift_rad=math.sqrt(variance_rad2),
        shortfall_db=float(link.shortfall_db(frame_s, pilot_s, variance_rad2)),
    )
