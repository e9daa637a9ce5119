"""The sensors' sharing: each broadcasts its part of a cluster's data to those that will send it.

A sensor sends as a swarm's broadcast does: by the direct ray, at the fastest rate that reaches all
the senders, and with no more power than that needs. What an eavesdropper hears of one antenna is
linear in its power, so each sensor's trials are run once and serve every plan.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from uavcb.model.links.budget import LinkBudget
from uavcb.model.links.rays.draws import Draws
from uavcb.model.links.rays.sinr import TrialSinrs, WorstSpotQuery, trial_sinrs
from uavcb.model.links.rays.trials import TrialEngine
from uavcb.numerics.arrays import Floats, Ints
from uavcb.numerics.simd import LANES

_SHORTLIST = 3
"""By each ranking on the first block of trials, so many sensors get all the trials."""
_PILOT_RANKS = 64
_SPOT_QUANTILE = 0.99
_KEPT_TRIALS = 1_000_000
_FULL_POWER = np.ones(1), np.zeros(1)


class SensorPowers(NamedTuple):
    """How each sensor that has to share sends, ``(sensor,)``.

    Attributes:
        path_gain: To the sender that hears it worst.
        level: Its power, as a share of the most that the radio and the EIRP cap allow.
    """

    sensors: Ints
    path_gain: Floats
    level: Floats
    snr: Floats


class Sharing:
    """One cluster's, on the trials of one link model."""

    def __init__(self, engine: TrialEngine, cluster: int) -> None:
        self._engine, self._cluster = engine, cluster
        links = self._links = engine.links
        self._radios = links.radios.of_link(cluster)
        self._positions_m = links.scenario.clusters[cluster].positions_m
        self._element_gain = links.element_gain(cluster)
        self._most_w = min(self._radios.power_w[0], self._radios.cap_w / self._element_gain)
        self._eavesdropper_sinrs = lru_cache(_KEPT_TRIALS // links.trials + 1)(self._run_trials)
        self._gains_to = lru_cache(_KEPT_TRIALS // len(self._positions_m))(self._find_gains_to)

    def _find_gains_to(self, sender: int) -> Floats:
        """``(sensor,)``. The sender's own data has no way to go."""
        transmitter, count = self._engine.transmitter, len(self._positions_m)
        rays_m = np.resize(
            self._positions_m[sender] - self._positions_m, (count + -count % LANES, 3)
        )
        with np.errstate(invalid="ignore"):
            gains = transmitter.direct_ray_gain(
                transmitter.sensor_patterns[self._cluster], rays_m.T
            )[:count]
        gains /= self._links.interference.noise_rise(
            self._radios,
            self._positions_m[sender, :, None],
            transmitter.sensor_patterns[self._cluster],
        )
        loss_db = transmitter.direct_ray_loss_db(self._positions_m[sender], self._positions_m)
        return np.where(
            rays_m[:count].any(axis=1), gains * 10 ** (np.nan_to_num(loss_db) / -10), np.inf
        )

    def powers(self, senders: Ints) -> SensorPowers:
        radios = self._radios
        gains = np.min([self._gains_to(sender) for sender in senders.tolist()], axis=0)
        sensors = np.flatnonzero(np.isfinite(gains))
        snr = radios.snr(self._most_w * radios.efficiency * gains[sensors])
        least = min(radios.min_power_w[0] / self._most_w, 1)
        level = np.maximum(radios.single_antenna_power_share(snr), least)
        return SensorPowers(sensors, gains[sensors], level, level * snr)

    def settings(self, senders: Ints) -> tuple[Ints, Floats, Floats]:
        """The sensors that share, each one's power in watts, and its rate."""
        powers = self.powers(senders)
        return powers.sensors, powers.level * self._most_w, self._radios.rate_bps(powers.snr)

    def most_exposed(self, senders: Ints) -> tuple[int, float, tuple[Floats, Floats]]:
        """That sensor, its path's gain, and its shares of power and noise."""
        powers = self.powers(senders)
        row = self.shortlist(powers)[0]
        power_share = powers.level[row] * self._most_w / self._radios.power_w
        return int(powers.sensors[row]), float(powers.path_gain[row]), (power_share, np.zeros(1))

    def _sinrs(self, sensor: int, draws: Draws, query: WorstSpotQuery | None = None) -> TrialSinrs:
        """Of one sensor at the most power."""
        source = self._engine.transmitter.sharing(self._cluster, sensor, 1.0, draws)
        return trial_sinrs(self._engine.run(source, query), self._radios, *_FULL_POWER)

    def _run_trials(self, sensor: int, spots: bool) -> TrialSinrs:
        engine, zones = self._engine, self._links.zones
        query = WorstSpotQuery(
            lambda _: _FULL_POWER, engine.estimator, zones, quantile=_SPOT_QUANTILE
        )
        return self._sinrs(sensor, engine.draws, query if spots else None)

    @cached_property
    def _pilot_snrs(self) -> Floats:
        """``(sensor, rank)``: the eavesdroppers' SNR at the most power, from the highest down."""
        draws, sensors = self._engine.draws.first_block(), range(len(self._positions_m))
        each = (self._sinrs(sensor, draws).eavesdroppers[0] for sensor in sensors)
        return np.array([np.quantile(snrs, np.linspace(1, 0, _PILOT_RANKS)) for snrs in each])

    @np.errstate(all="ignore")
    def shortlist(self, powers: SensorPowers) -> Ints:
        """The rows of the powers that may be the worst on some figure; the most exposed first."""
        radios, weakest = self._radios, powers.snr.argmin()
        if not self._links.zones:
            return np.array([weakest])
        eavesdropper_sinr = self._pilot_snrs[powers.sensors] * powers.level[:, None]
        over = eavesdropper_sinr / (radios.decoding_threshold(powers.snr)[:, None] + 1e-30)
        peaks = over.max(axis=1)
        by_chance = np.lexsort([-peaks, -np.count_nonzero(over >= 1, axis=1)])
        by_peak = np.argsort(-peaks, kind="stable")
        carried = radios.rates_from_sinr(powers.snr, self._engine.estimator.high(eavesdropper_sinr))
        by_secrecy = np.lexsort([-carried["eavesdropper_snr"], carried["secrecy_bps"]])
        rankings = by_chance, by_peak, by_secrecy
        rows = [*np.concatenate([ranking[:_SHORTLIST] for ranking in rankings]), weakest]
        return np.array([*dict.fromkeys(rows)])

    @np.errstate(all="ignore")
    def link_budget(self, senders: Ints, *, spots: bool) -> LinkBudget:
        """``(1,)``: the worst of the sensors on each figure."""
        radios, estimator, powers = self._radios, self._engine.estimator, self.powers(senders)
        found = LinkBudget.of_no_transmission((1,), len(self._links.zones))
        if not len(powers.sensors):
            return found
        rows = self.shortlist(powers)
        level, snr = powers.level[rows, None], powers.snr[rows]
        eavesdropper_snr = np.zeros(len(rows))
        chance = spot_chance = np.full(1, np.nan)
        if self._links.zones:
            each = [
                self._eavesdropper_sinrs(sensor, spots) for sensor in powers.sensors[rows].tolist()
            ]
            eavesdropper_sinr = level * np.concatenate([sinrs.eavesdroppers for sinrs in each])
            threshold, eavesdropper_snr = (
                radios.decoding_threshold(snr)[:, None],
                estimator.high(eavesdropper_sinr),
            )
            chance = estimator.chance(eavesdropper_sinr >= threshold).max(keepdims=True)
            if spots:
                thresholds = zip(each, threshold / level, strict=True)
                at_spots = [
                    estimator.chance(sinrs.spots >= least).max() for sinrs, least in thresholds
                ]
                spot_chance = np.maximum(max(at_spots), chance)
        carried = radios.rates_from_sinr(snr, eavesdropper_snr)
        least = {key: carried[key].min(keepdims=True) for key in ("snr", "rate_bps", "secrecy_bps")}
        most = {
            key: carried[key].max(keepdims=True) for key in ("eavesdropper_snr", "shortfall_db")
        }
        return found._replace(
            eirp_w=self._most_w * self._element_gain * powers.level.max(keepdims=True),
            intercept_chance=chance,
            worst_spot_chance=spot_chance,
            below_min_power_db=radios.below_min_power_db(np.array([self._most_w])),
            **least,
            **most,
        )
