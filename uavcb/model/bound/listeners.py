"""The least that an eavesdropper hears of the swarm, and so the most secrecy that it can have."""

import math
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import scipy

from uavcb.model.bound.ends import DEVIATIONS, LinkEnds, tail_share
from uavcb.model.bound.ground_ray import GroundRay
from uavcb.model.links.patterns import pattern_of
from uavcb.numerics.arrays import Floats, norm

_SAMPLES = 2048
_HEIGHTS, _RANGES = 32, 8
_NOISE_SHARES = np.append(0, np.geomspace(0.004, 1, 48))
_LEVELS = np.append(1 - _NOISE_SHARES[:-1], 0)
_MOST_VARIANCE_RAD2 = 0.05
"""Of the unknown phase. The rest is taken as known, which keeps sin ε near ε."""
_REMAINDER_DEVIATIONS = 7
_FIRST_ORDER = 0.99
_SHARES = np.arange(_SAMPLES // 32, _SAMPLES + 1, _SAMPLES // 32)
"""The counts of the best-placed samples that are tried."""


def _gaussian_level(chance: Floats) -> Floats:
    """What |Z|² passes with at least this chance, for any complex Gaussian Z of E|Z|² = 1."""
    levels, turn = np.linspace(0, 12, 241), np.cos((np.arange(32) + 0.5) * np.pi / 64) ** 2
    split = np.linspace(0.5, 1, 21)[:, None]
    variances = split * turn + (1 - split) * (1 - turn)
    chances = np.exp(-levels[:, None, None] / (2 * variances)).mean(axis=2).min(axis=1)
    return np.asarray(levels[(np.searchsorted(-chances, -chance, "right") - 1).clip(0)])


class _Heard(NamedTuple):
    """One eavesdropper's samples, from an element anywhere in the region at full power.

    Attributes:
        least, most: ``(sample,)``: its SNR, under the least path gain that the array may share.
        bearings_rad: ``(2, sample)``: the ends of the range in which the region sees it.
    """

    least: Floats
    most: Floats
    bearings_rad: Floats


class Listeners:
    """Of the swarm's own links, where :class:`GroundRay` holds and nothing else hinders them."""

    def __init__(self, ends: LinkEnds, ray: GroundRay) -> None:
        self._ends, self._ray, self._scenario = ends, ray, ends.model.scenario
        region = ends.model.airspace.envelope
        self._middle_m = (region.low_m + region.high_m)[:2] / 2
        self._radius_m = float(norm(region.size_m[:2])) / 2 + ends.slack_m
        self._heights_m = np.linspace(
            region.z[0] - ends.slack_m, region.z[1] + ends.slack_m, _HEIGHTS
        )
        self._leak_ratios = cache(self.leak_ratios)
        found = _SHARES / _SAMPLES
        self._shares = found - DEVIATIONS * np.sqrt(found * (1 - found) / _SAMPLES)

    @classmethod
    def of(cls, ends: LinkEnds) -> "Listeners | None":
        scenario, ray = ends.model.scenario, GroundRay.of(ends)
        counts = ends.radios.secret and scenario.eavesdroppers and not scenario.interferers
        return cls(ends, ray) if ray and counts else None

    def _bearings_rad(self, at_m: Floats) -> Floats:
        east_m, north_m = (at_m[:2].T - self._middle_m).T
        half_rad = np.arcsin(np.minimum(self._radius_m / np.hypot(east_m, north_m), 1))
        half_rad = np.where(half_rad < np.pi / 2, half_rad, np.pi)
        return np.asarray(np.arctan2(north_m, east_m) + np.array([-half_rad, half_rad]))

    def _samples(self, index: int) -> _Heard:
        from uavcb.model.links.rays.draws import stratified  # only now, as Numba is slow to import
        from uavcb.physics.radio.field import antenna_gain

        scenario, links, heights_m = self._scenario, self._ends.model.links, self._heights_m
        u = stratified(np.random.default_rng(0), 3, _SAMPLES)
        at_m, ground = links.zones[index].places_m(u[:2], scenario.ground), scenario.channel.ground
        ground_m = (ground.unevenness_m if ground else 0) * scipy.special.ndtri(u[2])
        level_m = norm((at_m[:2].T - self._middle_m).T)
        near_m, far_m = (level_m - self._radius_m).clip(1e-3), level_m + self._radius_m
        ranges_m = np.linspace(near_m, far_m, _RANGES, axis=1)
        found = self._ray.amplitudes(heights_m, ranges_m, at_m[2, :, None], ground_m[:, None])
        own_m, other_m = np.abs(heights_m).max() + np.abs(ground_m), np.abs(at_m[2] - ground_m)
        by_height, by_range, _ = self._ray.slopes(own_m, other_m, near_m)
        between = (by_height * np.diff(heights_m)[0] + by_range * np.diff(ranges_m)[:, 0]) / 2
        rise_m = np.abs(heights_m[[0, -1], None] - at_m[2]).max(axis=0)
        farthest_m = np.hypot(far_m, rise_m)
        least = (found.min(axis=(1, 2)) - between).clip(0) / farthest_m
        most = np.minimum(found.max(axis=(1, 2)) + between, self._ray.most) / near_m

        seen = links.path_loss.los_probability(heights_m[:1].clip(0), far_m) >= 1
        each = [
            d**2 * links.path_loss.gain(d, los)
            for d in (near_m, farthest_m)
            for los in (np.ones(1), seen.astype(float))
        ]
        pattern = pattern_of(scenario.eavesdroppers[index].antenna, np.ones(2))
        steepest_m = np.array([near_m, 0 * near_m, rise_m])
        gain = 0.0 if len(pattern.horizontal_db) else antenna_gain(pattern, steepest_m)
        snr = self._ends.radios.snr(np.min(each, axis=0) * gain * self._ends.element_w)
        return _Heard(snr * least**2, snr * most**2, self._bearings_rad(at_m))

    @cached_property
    def _heard(self) -> list[_Heard]:
        return [self._samples(index) for index in range(len(self._scenario.eavesdroppers))]

    def single_antenna_snr(self) -> float:
        """The least ``eavesdropper_snr`` of one UAV at full power."""
        enough = _SHARES[self._shares > self._ends.tail][:1]
        return max(float(np.sort(each.least)[-enough].sum()) for each in self._heard)

    def _variance_rad2(self, heard: _Heard, station_m: Floats) -> Floats:
        """``(sample,)``: of the phase that the array cannot know, toward each."""
        errors, target_rad = self._scenario.errors, self._bearings_rad(station_m)
        apart_rad = heard.bearings_rad - target_rad[::-1, None]
        aside = np.diff(np.floor(apart_rad / np.pi), axis=0)[0] == 0
        across_m = errors.jitter_m * np.abs(np.sin(apart_rad)).min(axis=0) * aside
        # A steep ray is shortened less by a level move.
        top_m = (
            np.abs(self._heights_m).max()
            + np.abs(self._ends.model.links.eavesdroppers_m[:, 2]).max()
        )
        nearest_m = self._radius_m / np.sin(np.diff(heard.bearings_rad, axis=0)[0] / 2).clip(1e-12)
        across_m *= nearest_m - self._radius_m > 10 * top_m
        jitter_rad = _FIRST_ORDER * 2 * np.pi * across_m / self._scenario.radio.wavelength_m
        return np.asarray(
            np.minimum(math.radians(errors.phase_deg) ** 2 + jitter_rad**2, _MOST_VARIANCE_RAD2)
        )

    def leak_ratios(self, ends: LinkEnds) -> Floats:
        """``(noise share,)``: κ, the least ``eavesdropper_snr`` over a downlink's own SINR."""
        count, tail, ratios = ends.elements, ends.tail, np.zeros(len(_NOISE_SHARES))
        reached = 1 - tail_share(self._scenario)
        with np.errstate(divide="ignore"):
            chance = 2 * tail / (reached * self._shares).clip(0) + _REMAINDER_DEVIATIONS**-2
        jamming = _NOISE_SHARES[:, None] * count * (not ends.radios.cancels_noise)
        for heard in self._heard:
            variance = self._variance_rad2(heard, ends.sites_m[0])
            remainder = _REMAINDER_DEVIATIONS * variance.max() / math.sqrt(6) * 1.01
            levels = (np.sqrt(_gaussian_level(chance)) - remainder).clip(0) ** 2
            scales = variance * np.exp(-variance) * heard.least / (1 + jamming * heard.most)
            ratios = np.maximum(ratios, (np.sort(scales)[:, -_SHARES] * levels).max(axis=1))
        own = ends.best_snr(ends.anywhere) * ends.element_w * count * self._ray.most**2
        return np.asarray(ratios / own)

    def most_secrecy_bps(self, ends: LinkEnds, snr: Floats, uncapped: Floats) -> Floats:
        """Of a downlink that would have at most these SNRs with no artificial noise.

        A SINR L leaves it a noise share of at most 1 - L / ``uncapped``. Between two shares of the
        list, it has the rate of the lesser, and leaks as with the greater.
        """
        radios, snr, uncapped = ends.radios, snr[..., None], uncapped[..., None]
        ratios = self._leak_ratios(ends)[1:]
        if ends.elements == 1:  # which can neither null nor jam
            ratios = self.single_antenna_snr() / (uncapped + 1e-300)
        highest, lowest = (
            np.minimum(uncapped * share, snr) for share in (_LEVELS[:-1], _LEVELS[1:])
        )
        # With Shannon's rate the secrecy rises with L wherever there is any.
        heard = ratios * (lowest if radios.has_table.any() else highest)
        margins_bps = radios.secrecy_margin_bps(radios.rate_bps(highest), heard)
        return np.asarray(margins_bps.max(axis=-1).clip(0))
