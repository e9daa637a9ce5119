"""A link's SINR in each trial, and its budget at any power and share φ of artificial noise.

SINR = W (1 - φ) signal / (1 + W φ jamming)
W = min(power · efficiency · share, cap / (F_peak² [(1 - φ)(Σ I|w|)² + φ Σ I²]))
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from uavcb.model.links.budget import LinkBudget
from uavcb.model.links.frames import NO_FRAME, Frame
from uavcb.model.links.radios import Radios
from uavcb.model.links.zones import Zone
from uavcb.numerics.arrays import Floats, Ints, mean
from uavcb.physics.units import from_db, to_db

if TYPE_CHECKING:
    from uavcb.model.links.rays.shadows import Places


class Spots(NamedTuple):
    """Fixed places where an eavesdropper may hear best."""

    places: "Places"
    owners: Ints


class TrialPowers(NamedTuple):
    """One link's trials, which are the last axis.

    Attributes:
        signal, jamming: ``(row, trial)``, over the noise, for a watt: the target, eavesdroppers,
            then the spots.
        coherent, units: (Σ I|w|)² and Σ I², times F_peak².
        levels: ``(receiver, trial)``: the signal times the squared range, without the path's loss.
        spent: Σ I²|w|², over the efficiency.
        decoders: ``(2, uav, trial)``: signal and jamming at the other UAVs of a direct uplink.
        least_weight: The smallest I above 0.
    """

    signal: Floats
    jamming: Floats
    coherent: Floats
    units: Floats
    levels: Floats
    spent: Floats
    decoders: Floats
    distance_m: float
    los_probability: float
    spots: Spots | None = None
    least_weight: float = 1.0
    diffraction_db: float = math.nan
    frame: Frame = NO_FRAME


class OutageEstimator(NamedTuple):
    """Turns trials, on the last axis, into quantiles, chances and means.

    Attributes:
        confidence: The share of trials in which a quantile must hold.
        floor: The least leakage ratio.
        margin_sigmas: A search takes every figure this many standard errors to the bad.
        least_chance: What it adds to each chance for the events too rare to have been drawn.
        smooth: Whether a quantile is the mean of the trials around it, which is less noisy.
    """

    confidence: float
    floor: float
    margin_sigmas: float = 0.0
    least_chance: float = 0.0
    smooth: bool = False

    def _rank(self, count: int) -> int:
        tail = 1 - self.confidence
        return int(
            max(count * tail - self.margin_sigmas * math.sqrt(count * tail * (1 - tail)), 0) + 1e-9
        )

    def _ranked(self, values: Floats, sign: int) -> Floats:
        rank = self._rank(values.shape[-1])
        if self.smooth:
            return mean(np.sort(values)[..., ::sign][..., rank // 3 : 2 * rank + 1])
        rank = rank if sign > 0 else -1 - rank
        return np.partition(values, rank, axis=-1)[..., rank]

    def low(self, values: Floats) -> Floats:
        """The value that ``confidence`` of the trials reach."""
        return self._ranked(values, 1)

    def high(self, values: Floats) -> Floats:
        """The value that ``confidence`` of the trials stay under."""
        return self._ranked(values, -1)

    def median(self, values: Floats) -> Floats:
        """NaN in a search, which has no use for it."""
        searching = self.margin_sigmas or self.smooth
        return np.full(values.shape[:-1], np.nan) if searching else np.median(values, axis=-1)

    def chance(self, events: np.typing.NDArray[np.bool_]) -> Floats:
        count = events.shape[-1]
        share = np.add.reduce(events.view(np.uint8), -1, np.uint32) / count
        spread = self.margin_sigmas * np.sqrt(share * (1 - share) / count)
        return np.asarray(np.minimum(share + spread + self.least_chance, 1))

    def mean(self, values: Floats) -> Floats:
        return mean(values) + self._margin(values) / math.sqrt(values.shape[-1])

    def peak(self, values: Floats) -> Floats:
        """The highest. Fresh trials may pass it, by about a deviation for each of the margin."""
        return np.asarray(values.max(axis=-1) + self._margin(values))

    def _margin(self, values: Floats) -> Floats | float:
        if not self.margin_sigmas:
            return 0.0
        apart = values - mean(values)[..., None]
        return np.asarray(self.margin_sigmas * np.sqrt(np.vecdot(apart, apart) / values.shape[-1]))


Settings = Callable[[TrialPowers], tuple[Floats, Floats]]
"""From a link's trials, shares of power and of noise, ``(setting,)`` each."""


class WorstSpotQuery(NamedTuple):
    """The worst spots to seek: for these settings; of all zones together, or of each ``apart``.

    ``quantile`` ranks them against the listeners' own SINR, and not what the link's rate needs.
    """

    settings: Settings
    estimator: OutageEstimator
    zones: list[Zone]
    apart: bool = False
    quantile: float | None = None


class TrialSinrs(NamedTuple):
    """SINRs and EIRP, ``(setting, trial)``; the spots' are ``(spot, setting, trial)``."""

    target: Floats
    eavesdroppers: Floats
    eirp_w: Floats
    spots: Floats


def eirp_per_watt(powers: TrialPowers, noise_share: Floats) -> Floats:
    """EIRP for a watt, ``(setting, trial)``."""
    return powers.coherent + noise_share[:, None] * (powers.units - powers.coherent)


def trial_sinrs(
    powers: TrialPowers, radios: Radios, power_share: Floats, noise_share: Floats
) -> TrialSinrs:
    """Each trial's SINRs under shares ``(setting,)``. ``radios`` is one link's."""
    eirp = eirp_per_watt(powers, noise_share)
    power_w = radios.power_w * radios.efficiency * power_share[:, None]
    if radios.cap_w < np.inf:
        power_w = np.minimum(power_w, radios.cap_w / (eirp + 1e-300))
    noise_w = power_w * noise_share[:, None]
    signal_w = power_w - noise_w
    target = signal_w * powers.signal[0] / (1 + noise_w * powers.jamming[0])
    for signal, jamming in powers.decoders.swapaxes(0, 1):
        np.minimum(target, signal_w * signal / (1 + noise_w * jamming), out=target)
    sinr = signal_w * powers.signal[1:, None]
    if not radios.cancels_noise:
        sinr /= 1 + noise_w * powers.jamming[1:, None]
    eavesdroppers, spots = sinr[: len(powers.levels) - 1], sinr[len(powers.levels) - 1 :]
    if powers.spots and len(eavesdroppers) > 1:
        for spot, owner in zip(spots, powers.spots.owners, strict=True):
            spot[:] = radios.combine_eavesdroppers(
                np.concatenate([np.delete(eavesdroppers, owner, 0), spot[None]])
            )
    return TrialSinrs(target, radios.combine_eavesdroppers(eavesdroppers), power_w * eirp, spots)


def _below_min_power_db(
    powers: TrialPowers,
    radios: Radios,
    estimator: OutageEstimator,
    power_share: Floats,
    noise_share: Floats,
) -> Floats:
    """``(setting,)``, in the trial in which the EIRP cap turns the link down most."""
    power_w = radios.power_w * power_share
    if radios.cap_w < np.inf and radios.min_power_w.any():
        eirp = estimator.peak(eirp_per_watt(powers, noise_share))
        power_w = np.minimum(power_w, radios.cap_w / (radios.efficiency * eirp + 1e-300))
    return radios.below_min_power_db(power_w * powers.least_weight**2)


def _fixed_figures(
    powers: TrialPowers, leakage_ratio: Floats, gain: Floats, count: int
) -> dict[str, Floats]:
    """The figures ``(count,)`` that no setting changes."""
    diffraction_db = 0.0 if math.isnan(powers.diffraction_db) else powers.diffraction_db
    figures: dict[str, Floats | float] = {
        "distance_m": powers.distance_m,
        "los_probability": powers.los_probability,
        # The array's own, as the diffraction loss has its own line in the budget.
        "gain": gain * from_db(diffraction_db),
        "diffraction_db": powers.diffraction_db,
        "leakage_db": to_db(leakage_ratio.max(axis=0)) if len(leakage_ratio) else np.nan,
        "sidelobe_db": np.nan,
        "airtime_share": powers.frame.airtime_share,
        "sync_shortfall_db": powers.frame.shortfall_db,
    }
    rows = np.empty((len(figures) + len(leakage_ratio), count))
    for index, value in enumerate(figures.values()):
        rows[index] = value
    rows[len(figures) :] = leakage_ratio
    return dict(zip(figures, rows, strict=False), leakage_ratio=rows[len(figures) :])


@np.errstate(all="ignore")
def link_budget(
    powers: TrialPowers,
    radios: Radios,
    estimator: OutageEstimator,
    power_share: Floats,
    noise_share: Floats,
) -> LinkBudget:
    """The link's budget ``(setting,)``, at these shares of power and of noise."""
    sinrs, level = trial_sinrs(powers, radios, power_share, noise_share), mean(powers.levels[0])
    snr = estimator.low(sinrs.target)
    carried = radios.rates_from_sinr(
        snr, estimator.high(sinrs.eavesdroppers), powers.frame.airtime_share
    )
    threshold = radios.decoding_threshold(snr)[:, None]
    chance = worst = np.full(len(snr), np.nan)
    if len(powers.levels) > 1:
        chance = estimator.chance(sinrs.eavesdroppers >= threshold)
    if len(sinrs.spots):
        worst = np.maximum(estimator.chance(sinrs.spots >= threshold).max(axis=0), chance)
    leakage_ratio = np.maximum(estimator.mean(powers.levels[1:]) / level, estimator.floor)[:, None]
    return LinkBudget(
        eirp_w=estimator.peak(sinrs.eirp_w).clip(powers.frame.pilot_eirp_w, radios.cap_w),
        intercept_chance=chance,
        worst_spot_chance=worst,
        below_min_power_db=_below_min_power_db(powers, radios, estimator, power_share, noise_share),
        **_fixed_figures(powers, leakage_ratio, level / mean(powers.spent), len(snr)),
        **carried | {"median_snr": estimator.median(sinrs.target)},
    )


@np.errstate(all="ignore")
def budget_per_trial(
    powers: TrialPowers,
    radios: Radios,
    floor: float,
    sinrs: TrialSinrs,
    planned: tuple[Floats, Floats],
) -> LinkBudget:
    """The figures ``(trial,)`` of a link that was ``planned`` for two SINRs, under one setting.

    Those are the target's and the eavesdroppers'. A sender cannot know what those really hear, so
    its secrecy code stays the planned one, whatever rate it falls back to.
    """
    unknown = np.full(len(powers.spent), np.nan)
    leakage_ratio = np.maximum(powers.levels[1:] / powers.levels[0], floor)
    usable, share = radios.fallback_snr(planned[0], sinrs.target[0]), powers.frame.airtime_share
    carried = radios.rates_from_sinr(usable, sinrs.eavesdroppers[0])
    carried["time_s"] = radios.rates_from_sinr(usable, planned[1], share)["time_s"]
    return LinkBudget(
        eirp_w=sinrs.eirp_w[0].clip(powers.frame.pilot_eirp_w),
        intercept_chance=unknown,
        worst_spot_chance=unknown,
        below_min_power_db=unknown,
        **_fixed_figures(powers, leakage_ratio, powers.levels[0] / powers.spent, len(unknown)),
        **carried | {"snr": sinrs.target[0]},
    )


@np.errstate(all="ignore")
def least_power_shares(
    powers: TrialPowers,
    radios: Radios,
    estimator: OutageEstimator,
    snr: Floats,
    noise_share: Floats,
) -> Floats:
    """``(snr, setting)``: the least share of power that gives each SINR; inf if none does."""
    noise, wanted = noise_share[:, None], snr[:, None, None]
    surplus = (1 - noise) * powers.signal[0] - wanted * noise * powers.jamming[0]
    for signal, jamming in powers.decoders.swapaxes(0, 1):
        np.minimum(surplus, (1 - noise) * signal - wanted * noise * jamming, out=surplus)
    power_w = np.where(surplus > 0, wanted / surplus, np.inf)
    power_w[power_w * eirp_per_watt(powers, noise_share) > radios.cap_w] = np.inf
    share = estimator.high(power_w) / (radios.power_w * radios.efficiency)
    return np.where(share <= 1, share, np.inf)
