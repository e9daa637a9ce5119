"""Synchronisation's formulas, against a separate implementation and a simulation of samples."""

import json
import math

import numpy as np
import pytest
from scipy.signal import lfilter

from tests.support import GOLDEN
from uavcb.physics.radio.sync import SyncLink, best_lengths_s
from uavcb.scenario.types import OSCILLATORS

CASES = json.loads((GOLDEN / "checks" / "sync.json").read_text())["links"]


def link_of(case):
    kind = OSCILLATORS[case["oscillator"]]
    return SyncLink(
        case["elements"],
        10 ** (case["element_snr_db"] / 10),
        *(case[key] for key in ("range_m", "carrier_hz", "bandwidth_hz")),
        kind.q1_s,
        kind.q2_per_s,
        case["feedback_bps"],
        case["drift_m_s"],
        200e-6,
        math.radians(case["floor_deg"]),
    )


@pytest.mark.parametrize("case", CASES)
def test_a_separate_implementation_agrees(case):
    link, lengths_s = link_of(case), np.array([case["frame_s"], case["pilot_s"]])
    error_deg = math.degrees(math.sqrt(link.variance_rad2(*lengths_s) + link.floor_rad**2))
    assert error_deg == pytest.approx(case["phase_error_deg"], rel=1e-4)
    assert link.airtime_share(*lengths_s) == pytest.approx(case["airtime_share"], abs=1e-4)


def simulated_error_deg(link, frame_s, pilot_s, rng, runs=150, frames=200, steps=16):
    """One element's carrier, heard in noise, fed back in 6 bits and extrapolated; at the best M."""
    step_s, shape = frame_s / steps, (runs, frames * steps)
    frequency = np.cumsum(math.sqrt(link.q2_per_s * step_s) * rng.standard_normal(shape), axis=1)
    white = math.sqrt(link.q1_s * step_s) * rng.standard_normal(shape)
    kept = math.exp(-step_s / 0.5)
    kicks = link.drift_m_s * rng.standard_normal(shape)
    kicks[:, 1:] *= math.sqrt(1 - kept**2)
    speed_m_s = lfilter([1], [1, -kept], kicks)
    delay_s = np.cumsum(white + step_s * (frequency + speed_m_s / 299_792_458), axis=1)
    phase = 2 * np.pi * (link.carrier_hz * delay_s + rng.random((runs, 1)))

    def phase_at(time_s):
        return np.array([np.interp(time_s / step_s, np.arange(shape[1]), row) for row in phase])

    starts_s = frame_s * np.arange(frames - 1)
    true = phase_at(starts_s + pilot_s / 2)
    samples = round(link.bandwidth_hz * pilot_s / link.elements)
    noise = rng.standard_normal((*true.shape, samples, 2)) @ [1, 1j] / math.sqrt(2)
    heard = (math.sqrt(link.element_snr) * np.exp(1j * true)[..., None] + noise).sum(axis=-1)
    fed_back = np.round(np.angle(heard) * 64 / (2 * np.pi)) * 2 * np.pi / 64
    fed_back += 2 * np.pi * np.round((true - fed_back) / (2 * np.pi))  # a locked loop counts turns
    at_end, errors_deg = phase_at(starts_s + frame_s), []
    for back in 2 ** np.arange(8):
        slope = (fed_back[:, back:] - fed_back[:, :-back]) / (back * frame_s)
        error = fed_back[:, back:] + slope * (frame_s - pilot_s / 2) - at_end[:, back:]
        errors_deg.append(math.degrees(math.sqrt((error**2).mean())))
    return min(errors_deg)


@pytest.mark.parametrize("case", CASES)
def test_a_simulation_of_samples_agrees(case):
    link = link_of(case)
    frame_s, pilot_s = np.array([case["frame_s"], case["pilot_s"]])
    simulated_deg = simulated_error_deg(link, frame_s, pilot_s, np.random.default_rng(0))
    assert math.degrees(math.sqrt(link.variance_rad2(frame_s, pilot_s))) == pytest.approx(
        simulated_deg, abs=0.5
    )


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("given", [(), ("frame_s",), ("pilot_s",)])
@pytest.mark.parametrize("fade", [1, 0.05])
def test_the_chosen_lengths_are_the_best_of_a_fine_grid_within_the_limits(case, given, fade):
    link = link_of(case)
    link = link._replace(element_snr=fade * link.element_snr)
    fixed = [case[key] if key in given else None for key in ("frame_s", "pilot_s")]
    axes = [[value] if value else np.geomspace(1e-5, 3, 150) for value in fixed]
    frames_s, pilots_s = np.meshgrid(*axes)
    frames_s, pilots_s = frames_s[frames_s > pilots_s], pilots_s[frames_s > pilots_s]

    def merit(frame_s, pilot_s):
        variance = link.variance_rad2(frame_s, pilot_s) + link.floor_rad**2
        symbols, count, rho = (
            link.bandwidth_hz * pilot_s / link.elements,
            link.elements,
            np.exp(-variance),
        )
        kept = np.min(
            [symbols, link.element_snr * symbols / 8, (np.pi / 4) ** 2 / variance], axis=0
        )
        rate = np.log2(1 + link.element_snr * (count**2 * rho + count * (1 - rho)))
        return np.where(
            kept > 1 - 1e-6, np.maximum(link.airtime_share(frame_s, pilot_s), 0) * rate, 0
        )

    chosen = best_lengths_s(link, *fixed)
    assert merit(*np.array(chosen)) >= merit(frames_s, pilots_s).max() * (1 - 1e-3)
    assert all(value in (None, found) for value, found in zip(fixed, chosen, strict=True))
