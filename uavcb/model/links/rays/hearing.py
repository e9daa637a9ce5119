"""What a link's receivers hear in each trial, and its figures at any power and share of noise.

SINR = W (1 - φ) signal / (1 + W φ jam)
W = min(power · efficiency · share, cap / (F_peak² [(1 - φ)(Σ I|w|)² + φ Σ I²]))
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uavcb.model.links.radios import LinkFigures, Radios
from uavcb.model.zones import Zone
from uavcb.physics.units import Floats, Ints, to_db


class Spots(NamedTuple):
    """Fixed places where an eavesdropper may hear best."""

    places_m: Floats
    """``(3, spot)``"""
    owners: Ints


class Heard(NamedTuple):
    """One link's trials, which are the last axis.

    Attributes:
        signal, jam: ``(row, trial)``, over the noise, for a watt: the target, the eavesdroppers,
            then the spots.
        coherent, units: (Σ I|w|)² and Σ I², times F_peak².
        levels: ``(receiver, trial)``: the signal times the squared range, without the path's loss.
        spent: Σ I²|w|², over the efficiency.
        audience: ``(2, uav, trial)``: the signal and the jam at the other UAVs of a direct uplink.
        least_weight: The smallest I above 0.
    """

    signal: Floats
    jam: Floats
    coherent: Floats
    units: Floats
    levels: Floats
    spent: Floats
    audience: Floats
    distance_m: float
    los_probability: float
    spots: Spots | None = None
    least_weight: float = 1.0


class Tails(NamedTuple):
    """How trials become figures.

    Attributes:
        guard: A search takes every figure this many standard errors to the bad.
        least_chance: What it adds to each chance for the events too rare to have been drawn.
        floor: Of leakage.
        smooth: Whether a quantile is the mean of the trials around it, which is less noisy.
    """

    confidence: float
    floor: float
    guard: float = 0.0
    least_chance: float = 0.0
    smooth: bool = False

    def _rank(self, count: int) -> int:
        tail = 1 - self.confidence
        return int(max(count * tail - self.guard * math.sqrt(count * tail * (1 - tail)), 0) + 1e-9)

    def _ranked(self, values: Floats, sign: int) -> Floats:
        rank = self._rank(values.shape[-1])
        if self.smooth:
            return np.asarray(
                np.sort(values)[..., ::sign][..., rank // 3 : 2 * rank + 1].mean(axis=-1)
            )
        rank = rank if sign > 0 else -1 - rank
        return np.partition(values, rank, axis=-1)[..., rank]

    def low(self, values: Floats) -> Floats:
        return self._ranked(values, 1)

    def high(self, values: Floats) -> Floats:
        return self._ranked(values, -1)

    def chance(self, events: np.typing.NDArray[np.bool_]) -> Floats:
        count = events.shape[-1]
        share = np.count_nonzero(events, axis=-1) / count
        spread = self.guard * np.sqrt(share * (1 - share) / count)
        return np.asarray(np.minimum(share + spread + self.least_chance, 1))

    def mean(self, values: Floats) -> Floats:
        spread = values.std(axis=-1) / math.sqrt(values.shape[-1]) if self.guard else 0
        return np.asarray(values.mean(axis=-1) + self.guard * spread)

    def peak(self, values: Floats) -> Floats:
        """The highest. Fresh trials may pass it, by about a deviation for each of the guard."""
        return np.asarray(values.max(axis=-1) + (self.guard and self.guard * values.std(axis=-1)))


Settings = Callable[[Heard], tuple[Floats, Floats]]
"""From a link's trials, shares of power and of noise, ``(setting,)`` each."""


class Sought(NamedTuple):
    """The worst spots to seek: for these settings; of all zones together, or of each ``apart``.

    ``quantile`` ranks them against the listeners' own SINR, and not what the link's rate needs.
    """

    settings: Settings
    tails: Tails
    zones: list[Zone]
    apart: bool = False
    quantile: float | None = None


class Played(NamedTuple):
    """SINRs and EIRP, ``(setting, trial)``; the spots' are ``(spot, setting, trial)``."""

    target: Floats
    listeners: Floats
    eirp_w: Floats
    spots: Floats


def bracket(heard: Heard, noise_share: Floats) -> Floats:
    """EIRP for a watt, ``(setting, trial)``."""
    return heard.coherent + noise_share[:, None] * (heard.units - heard.coherent)


def play(heard: Heard, radios: Radios, power_share: Floats, noise_share: Floats) -> Played:
    """Each trial under each setting. ``radios`` is one link's."""
    eirp = bracket(heard, noise_share)
    power_w = radios.power_w * radios.efficiency * power_share[:, None]
    power_w = np.minimum(power_w, radios.cap_w / (eirp + 1e-300))
    noise_w = power_w * noise_share[:, None]
    signal_w = power_w - noise_w
    target = signal_w * heard.signal[0] / (1 + noise_w * heard.jam[0])
    for signal, jam in heard.audience.swapaxes(0, 1):
        np.minimum(target, signal_w * signal / (1 + noise_w * jam), out=target)
    sinr = signal_w * heard.signal[1:, None]
    if not radios.cancels_noise:
        sinr /= 1 + noise_w * heard.jam[1:, None]
    listeners, spots = np.split(sinr, [len(heard.levels) - 1])
    if heard.spots and len(listeners) > 1:
        for spot, owner in zip(spots, heard.spots.owners, strict=True):
            spot[:] = radios.together(np.concatenate([np.delete(listeners, owner, 0), spot[None]]))
    return Played(target, radios.together(listeners), power_w * eirp, spots)


def _below_min_power_db(
    heard: Heard, radios: Radios, tails: Tails, power_share: Floats, noise_share: Floats
) -> Floats:
    """``(setting,)``, in the trial in which the EIRP cap turns the link down most."""
    power_w = radios.power_w * power_share
    if radios.cap_w < np.inf:
        eirp = tails.peak(bracket(heard, noise_share))
        power_w = np.minimum(power_w, radios.cap_w / (radios.efficiency * eirp + 1e-300))
    return radios.below_min_power_db(power_w * heard.least_weight**2)


def _budget(
    heard: Heard, overheard: Floats, gain: Floats, shape: tuple[int, ...]
) -> dict[str, Floats]:
    """The figures that no setting changes."""
    loudest = to_db(overheard.max(axis=0)) if len(overheard) else np.nan
    return {
        "distance_m": np.full(shape, heard.distance_m),
        "los_probability": np.full(shape, heard.los_probability),
        "gain": np.full(shape, gain),
        "overheard": np.broadcast_to(overheard, (len(overheard), *shape)),
        "leakage_db": np.full(shape, loudest),
        "sidelobe_db": np.full(shape, np.nan),
    }


@np.errstate(all="ignore")
def price(
    heard: Heard, radios: Radios, tails: Tails, power_share: Floats, noise_share: Floats
) -> LinkFigures:
    """The link's figures ``(setting,)``."""
    played, level = play(heard, radios, power_share, noise_share), heard.levels[0].mean()
    snr = tails.low(played.target)
    carried = radios.carry(snr, tails.high(played.listeners))
    needed = radios.needed(snr)[:, None]
    chance = worst = np.full(len(snr), np.nan)
    if len(heard.levels) > 1:
        chance = tails.chance(played.listeners >= needed)
    if len(played.spots):
        worst = np.maximum(tails.chance(played.spots >= needed).max(axis=0), chance)
    overheard = np.maximum(tails.mean(heard.levels[1:]) / level, tails.floor)[:, None]
    return LinkFigures(
        eirp_w=np.minimum(tails.peak(played.eirp_w), radios.cap_w),
        intercept_chance=chance,
        worst_spot_chance=worst,
        below_min_power_db=_below_min_power_db(heard, radios, tails, power_share, noise_share),
        **_budget(heard, overheard, level / heard.spent.mean(), snr.shape),
        **carried,
    )


@np.errstate(all="ignore")
def each_trial(heard: Heard, radios: Radios, floor: float, played: Played) -> LinkFigures:
    """The figures ``(trial,)`` of radios that follow each trial's SINR, under one setting."""
    unknown = np.full(len(heard.spent), np.nan)
    overheard = np.maximum(heard.levels[1:] / heard.levels[0], floor)
    return LinkFigures(
        eirp_w=played.eirp_w[0],
        intercept_chance=unknown,
        worst_spot_chance=unknown,
        below_min_power_db=unknown,
        **_budget(heard, overheard, heard.levels[0] / heard.spent, unknown.shape),
        **radios.carry(played.target[0], played.listeners[0]),
    )


@np.errstate(all="ignore")
def least_shares(
    heard: Heard, radios: Radios, tails: Tails, snr: Floats, noise_share: Floats
) -> Floats:
    """``(snr, setting)``: the least share of power that gives each SINR; inf if none does."""
    noise, wanted = noise_share[:, None], snr[:, None, None]
    surplus = (1 - noise) * heard.signal[0] - wanted * noise * heard.jam[0]
    for signal, jam in heard.audience.swapaxes(0, 1):
        np.minimum(surplus, (1 - noise) * signal - wanted * noise * jam, out=surplus)
    power_w = np.where(surplus > 0, wanted / surplus, np.inf)
    power_w[power_w * bracket(heard, noise_share) > radios.cap_w] = np.inf
    share = tails.high(power_w) / (radios.power_w * radios.efficiency)
    return np.where(share <= 1, share, np.inf)
