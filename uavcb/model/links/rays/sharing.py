"""The sensors' sharing: each broadcasts its part of a cluster's data to those that will send it.

A sensor sends as a swarm's broadcast does: by the direct ray, at the fastest rate that reaches all
the senders, and with no more power than that needs. What an eavesdropper hears of one antenna is
linear in its power, so each sensor's trials are run once and serve every plan.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from uavcb.model.links.radios import LinkFigures
from uavcb.model.links.rays.draws import Draws
from uavcb.model.links.rays.hearing import Played, Sought, play
from uavcb.model.links.rays.trials import Sender
from uavcb.physics.fields import LANES
from uavcb.physics.units import Floats, Ints

if TYPE_CHECKING:
    from uavcb.model.links.rays.links import RayLinks

_SHORTLIST = 3
"""By each ranking on the first block of trials, so many sensors get all the trials."""
_PILOT_RANKS = 64
_SPOT_QUANTILE = 0.99
_KEPT_TRIALS = 1_000_000
_FULL_POWER = np.ones(1), np.zeros(1)


class Setting(NamedTuple):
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

    def __init__(self, links: "RayLinks", cluster: int) -> None:
        self._links, self._cluster, self._radios = links, cluster, links.radios.only(cluster)
        self._positions_m = links.scenario.clusters[cluster].positions_m
        self._element_gain = links.element_gain(cluster)
        self._most_w = min(self._radios.power_w[0], self._radios.cap_w / self._element_gain)
        self._overheard = lru_cache(_KEPT_TRIALS // links.trials + 1)(self._run_trials)
        self._gains_to = lru_cache(_KEPT_TRIALS // len(self._positions_m))(self._find_gains_to)

    def _find_gains_to(self, sender: int) -> Floats:
        """``(sensor,)``. The sender's own data has no way to go."""
        engine, count = self._links.engine, len(self._positions_m)
        rays_m = np.resize(
            self._positions_m[sender] - self._positions_m, (count + -count % LANES, 3)
        )
        with np.errstate(invalid="ignore"):
            gains = engine.direct_ray_gain(engine.sensor_patterns[self._cluster], rays_m.T)[:count]
        return np.where(rays_m[:count].any(axis=1), gains, np.inf)

    def setting(self, senders: Ints) -> Setting:
        radios = self._radios
        gains = np.min([self._gains_to(sender) for sender in senders.tolist()], axis=0)
        sensors = np.flatnonzero(np.isfinite(gains))
        snr = radios.snr(self._most_w * radios.efficiency * gains[sensors])
        least = min(radios.min_power_w[0] / self._most_w, 1)
        level = np.maximum(radios.lone_power_share(snr), least)
        return Setting(sensors, gains[sensors], level, level * snr)

    def most_exposed(self, senders: Ints) -> tuple[int, float, tuple[Floats, Floats]]:
        """That sensor, its path's gain, and its shares of power and noise."""
        setting = self.setting(senders)
        row = self.shortlist(setting)[0]
        power_share = setting.level[row] * self._most_w / self._radios.power_w
        return int(setting.sensors[row]), float(setting.path_gain[row]), (power_share, np.zeros(1))

    def senders(
        self, sensor: int, path_gain: float, draws: Draws, link: int = 0
    ) -> Iterator[Sender]:
        return self._links.engine.sharers(self._cluster, sensor, path_gain, draws, link)

    def _played(self, senders: Iterator[Sender], sought: Sought | None = None) -> Played:
        engine = self._links.engine
        pattern = engine.sensor_patterns[self._cluster]
        heard = engine.hear(senders, pattern, self._radios, self._links.draws, sought)
        return play(heard, self._radios, *_FULL_POWER)

    def _run_trials(self, sensor: int, spots: bool) -> Played:
        """At the most power."""
        links = self._links
        sought = Sought(lambda _: _FULL_POWER, links.tails, links.zones, quantile=_SPOT_QUANTILE)
        return self._played(self.senders(sensor, 1.0, links.draws), sought if spots else None)

    @cached_property
    def _pilot_snrs(self) -> Floats:
        """``(sensor, rank)``: the eavesdroppers' SNR at the most power, from the highest down."""
        draws, sensors = self._links.draws, range(len(self._positions_m))
        each = (self._played(islice(self.senders(s, 1.0, draws), 1)).listeners[0] for s in sensors)
        return np.array([np.quantile(snrs, np.linspace(1, 0, _PILOT_RANKS)) for snrs in each])

    @np.errstate(all="ignore")
    def shortlist(self, setting: Setting) -> Ints:
        """The rows of the setting that may be the worst on some figure; the most exposed first."""
        radios, weakest = self._radios, setting.snr.argmin()
        if not self._links.zones:
            return np.array([weakest])
        heard = self._pilot_snrs[setting.sensors] * setting.level[:, None]
        over = heard / (radios.needed(setting.snr)[:, None] + 1e-30)
        peaks = over.max(axis=1)
        by_chance = np.lexsort([-peaks, -np.count_nonzero(over >= 1, axis=1)])
        by_peak = np.argsort(-peaks, kind="stable")
        carried = radios.carry(setting.snr, self._links.tails.high(heard))
        by_secrecy = np.lexsort([-carried["eavesdropper_snr"], carried["secrecy_bps"]])
        rankings = by_chance, by_peak, by_secrecy
        rows = [*np.concatenate([ranking[:_SHORTLIST] for ranking in rankings]), weakest]
        return np.array([*dict.fromkeys(rows)])

    @np.errstate(all="ignore")
    def figures(self, senders: Ints, *, spots: bool) -> LinkFigures:
        """``(1,)``: of the worst sensor on each."""
        radios, tails, setting = self._radios, self._links.tails, self.setting(senders)
        found = LinkFigures.of_silence((1,), len(self._links.zones))
        if not len(setting.sensors):
            return found
        rows = self.shortlist(setting)
        level, snr = setting.level[rows, None], setting.snr[rows]
        eavesdropper_snr = np.zeros(len(rows))
        chance = spot_chance = np.full(1, np.nan)
        if self._links.zones:
            each = [self._overheard(sensor, spots) for sensor in setting.sensors[rows].tolist()]
            heard = level * np.concatenate([played.listeners for played in each])
            needed, eavesdropper_snr = radios.needed(snr)[:, None], tails.high(heard)
            chance = tails.chance(heard >= needed).max(keepdims=True)
            if spots:
                thresholds = zip(each, needed / level, strict=True)
                at_spots = [tails.chance(own.spots >= least).max() for own, least in thresholds]
                spot_chance = np.maximum(max(at_spots), chance)
        carried = radios.carry(snr, eavesdropper_snr)
        least = {key: carried[key].min(keepdims=True) for key in ("snr", "rate_bps", "secrecy_bps")}
        most = {key: carried[key].max(keepdims=True) for key in ("eavesdropper_snr", "lack_db")}
        return found._replace(
            eirp_w=self._most_w * self._element_gain * setting.level.max(keepdims=True),
            intercept_chance=chance,
            worst_spot_chance=spot_chance,
            below_min_power_db=radios.below_min_power_db(np.array([self._most_w])),
            **least,
            **most,
        )
