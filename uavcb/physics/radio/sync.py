"""Phase synchronisation by feedback: what a frame costs in airtime, and leaves in phase error.

A frame of period T holds pilots (Tp in all, one element at a time), the target's feedback, and then
data. Each element extrapolates its newest phase along the slope from M frames before. Lengths are
in seconds, and broadcast together. docs/sync.md has the evidence.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from uavcb.numerics.arrays import Floats
from uavcb.physics.units import LIGHT_SPEED_M_S, TOLERANCE, to_db

LEAST_PILOT_SNR = 8.0
"""Of one element's whole pilot. Below it, a phase estimate slips by whole turns."""
MOST_ERROR_DEG = 45.0
HOVER_CORRELATION_S = 0.5
_HEADER_BITS = 64
_PHASE_BITS = 6
_BASELINES = 2.0 ** np.arange(8)
"""M"""
_LONGEST_S = 100.0
_SHORTEST_DATA_S = 1e-6
# Each pass of the search narrows a grid of so many steps to two either side of its best.
_STEPS = 21
_PASSES = 5


class SyncLink(NamedTuple):
    """One array and its target.

    Attributes:
        elements: N, those that send.
        element_snr: γ, of one element's pilot at the target, as a power ratio.
        q1_s, q2_per_s: The oscillators' Allan variance is q1 / τ + q2 τ / 3.
        drift_m_s: v, the deviation of an element's speed along the path.
        floor_rad: The hardware's own phase error, which adds in quadrature.
    """

    elements: int
    element_snr: float
    range_m: float
    carrier_hz: float
    bandwidth_hz: float
    q1_s: float
    q2_per_s: float
    feedback_bps: float
    drift_m_s: float
    turnaround_s: float
    floor_rad: float

    @property
    def feedback_s(self) -> float:
        """T0 = 2 turnarounds + 2 range / c + (64 + 6 N) bits / the feedback's rate."""
        bits = _HEADER_BITS + _PHASE_BITS * self.elements
        return 2 * (self.turnaround_s + self.range_m / LIGHT_SPEED_M_S) + bits / self.feedback_bps

    def airtime_share(self, frame_s: Floats, pilot_s: Floats) -> Floats:
        """1 - (Tp + T0) / T."""
        return 1 - (pilot_s + self.feedback_s) / frame_s

    def pilot_snr(self, pilot_s: Floats) -> Floats:
        """E = γ B Tp / N."""
        return self.element_snr * self.bandwidth_hz * pilot_s / self.elements

    def variance_rad2(self, frame_s: Floats, pilot_s: Floats) -> Floats:
        """Of an element's phase at the frame's end, with the best M and without the floor.

        With the estimate's age a = T - Tp / 2, S = M T, r = a / S, ω = 2π f and k = ω / c:

            noise       R ((1 + r)² + r²), with R = 1 / (2 E) + (2π / 64)² / 12
            oscillator  ω² (q1 a (1 + r) + q2 a² (a + S) / 3)
            hover       (1 + r) D(a) + r (1 + r) D(S) - r D(a + S),
                        with D(t) = 2 (k v τ)² (t / τ - 1 + exp(-t / τ))
        """
        omega, tau_s = 2 * math.pi * self.carrier_hz, HOVER_CORRELATION_S
        age_s, span_s = (
            np.asarray(frame_s - pilot_s / 2)[..., None],
            np.multiply.outer(frame_s, _BASELINES),
        )
        ratio = age_s / span_s

        def wander(time_s: Floats) -> Floats:
            scale_rad = omega / LIGHT_SPEED_M_S * self.drift_m_s * tau_s
            return 2 * scale_rad**2 * (time_s / tau_s + np.expm1(-time_s / tau_s))

        estimate = 1 / (2 * self.pilot_snr(pilot_s)) + (2 * math.pi / 2**_PHASE_BITS) ** 2 / 12
        noise = np.asarray(estimate)[..., None] * ((1 + ratio) ** 2 + ratio**2)
        oscillator = (
            omega**2
            * age_s
            * (self.q1_s * (1 + ratio) + self.q2_per_s * age_s * (age_s + span_s) / 3)
        )
        hover = (1 + ratio) * (wander(age_s) + ratio * wander(span_s)) - ratio * wander(
            age_s + span_s
        )
        return np.asarray((noise + oscillator + hover.clip(0)).min(axis=-1))

    def shortfall_db(self, frame_s: Floats, pilot_s: Floats, variance_rad2: Floats) -> Floats:
        """The worst of four limits; 0 or less if all are kept.

        They are E ≥ 8, a symbol for each pilot, an error of at most 45°, and room for data.
        """
        ratios = np.broadcast_arrays(
            LEAST_PILOT_SNR / self.pilot_snr(pilot_s),
            self.elements / (self.bandwidth_hz * pilot_s),
            (variance_rad2 + self.floor_rad**2) / math.radians(MOST_ERROR_DEG) ** 2,
            (pilot_s + self.feedback_s + _SHORTEST_DATA_S) / frame_s,
        )
        return to_db(np.max(ratios, axis=0))

    def efficiency_bps_hz(self, frame_s: Floats, pilot_s: Floats, variance_rad2: Floats) -> Floats:
        """share · log2(1 + γ (N² ρ + N (1 - ρ))), with ρ = exp(-variance) and the floor in it."""
        count, coherence = self.elements, np.exp(-variance_rad2 - self.floor_rad**2)
        snr = self.element_snr * count * (1 + (count - 1) * coherence)
        return np.asarray(self.airtime_share(frame_s, pilot_s) * np.log1p(snr) / math.log(2))


@lru_cache(maxsize=4096)
def best_lengths_s(
    link: SyncLink, frame_s: float | None, pilot_s: float | None
) -> tuple[float, float]:
    """T and Tp, where they are not given: the most efficient within the limits, or the nearest."""
    longest_s = frame_s or _LONGEST_S
    symbols_s = min(link.elements / link.bandwidth_hz, longest_s)
    bounds = np.log([[pilot_s or symbols_s, pilot_s or longest_s], [_SHORTEST_DATA_S, _LONGEST_S]])
    for _ in range(_PASSES):
        axes = np.linspace(bounds[:, 0], bounds[:, 1], _STEPS)
        pilots_s, data_s = np.meshgrid(*np.exp(axes.T), indexing="ij")
        frames_s = (
            np.full(data_s.shape, frame_s) if frame_s else pilots_s + link.feedback_s + data_s
        )
        variance_rad2 = link.variance_rad2(frames_s, pilots_s)
        lack_db = link.shortfall_db(frames_s, pilots_s, variance_rad2)
        merit = np.where(
            lack_db > TOLERANCE, -lack_db, link.efficiency_bps_hz(frames_s, pilots_s, variance_rad2)
        )
        best = np.unravel_index(merit.argmax(), merit.shape)
        bounds = axes[np.add.outer(best, [-2, 2]).clip(0, _STEPS - 1), [[0], [1]]]
    return float(frames_s[best]), pilot_s or float(pilots_s[best])
