"""Radios: from received power to SNR, rate, time and secrecy (Eqs. 7-8), for any link model."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import attrs
import numpy as np

from uavcb.model.duty_cycle import DutyCycle
from uavcb.physics.channel import shannon_rate
from uavcb.physics.units import TOLERANCE, Bools, Floats, from_db, to_db
from uavcb.scenario.schema import Rate, Scenario
from uavcb.scenario.stored import has_current_rules

_ON_A_ROW = from_db(-TOLERANCE)
_LEAST_LACK_DB, _MOST_LACK_DB = 1e-6, 300.0
_LONE_SPARE = from_db(1.0)
_SLOPE_BEYOND = 0.01
"""Past a table's last row a stronger signal is still worth a little: it can be spent on quiet."""


class LinkFigures(NamedTuple):
    """What links achieve. Every field ends in the links' own axes, such as ``(link, plan)``."""

    distance_m: Floats
    los_probability: Floats
    gain: Floats
    eirp_w: Floats
    overheard: Floats
    """``(eavesdropper, ...)``: the power toward each, as a share of the target's, floored."""
    leakage_db: Floats
    """The loudest of those; NaN with no eavesdropper."""
    snr: Floats
    eavesdropper_snr: Floats
    """The best of any eavesdropper, or their sum if they collude; 0 if there is none."""
    rate_bps: Floats
    secrecy_bps: Floats
    time_s: Floats
    """With no pauses for the duty cycle, unless those are spread evenly."""
    lack_db: Floats
    """Above 0 if it carries nothing: what it lacks for the slowest rate, or else for secrecy."""
    intercept_chance: Floats
    worst_spot_chance: Floats
    sidelobe_db: Floats
    """This and the last are NaN where they do not apply, or were not sought."""
    below_min_power_db: Floats
    """How far its quietest element is under the radio's least power; 0 or less if it is not."""

    @classmethod
    def of_silence(cls, shape: tuple[int, ...], eavesdroppers: int) -> "LinkFigures":
        """Of links that are never sent: they take no time, and are the worst on no figure."""
        nothing = ("eirp_w", "eavesdropper_snr", "time_s", "lack_db", "below_min_power_db")
        values = dict.fromkeys(cls._fields, np.nan)
        values |= dict.fromkeys((*nothing, "intercept_chance", "worst_spot_chance"), 0.0)
        values |= dict.fromkeys(("snr", "rate_bps", "secrecy_bps"), np.inf)
        found = cls._make(np.full(shape, value) for value in values.values())
        return found._replace(overheard=np.full((eavesdroppers, *shape), np.nan))

    def worst_with(self, other: "LinkFigures") -> "LinkFigures":
        """These links, but with the other's exposure and faults wherever those are worse."""
        more = ("eirp_w", "lack_db", "intercept_chance", "worst_spot_chance", "below_min_power_db")
        worse = {key: np.maximum(getattr(self, key), getattr(other, key)) for key in more}
        return self._replace(secrecy_bps=np.minimum(self.secrecy_bps, other.secrecy_bps), **worse)

    @property
    def eirp_dbm(self) -> Floats:
        return to_db(self.eirp_w) + 30

    def take(self, *index: Any) -> "LinkFigures":
        """The links that an index of the last axes picks."""
        if len(index) == 1 and getattr(index[0], "dtype", None) == np.intp and index[0].ndim:
            return LinkFigures._make([field.take(index[0], -1) for field in self])  # quicker
        return LinkFigures._make([field[..., *index] for field in self])

    @classmethod
    def join(cls, parts: Sequence["LinkFigures"], axis: int = -1) -> "LinkFigures":
        """Parts end to end, along an axis counted from the last."""
        return cls._make(np.concatenate(fields, axis) for fields in zip(*parts, strict=True))


def _min_power_w(level_dbm: float | None) -> float:
    return 0.0 if level_dbm is None else from_db(level_dbm - 30)


def _rising(rates: Sequence[Rate]) -> list[tuple[float, float]]:
    """The SINR and the rate of each row that is ever the fastest, slowest first."""
    rows: list[tuple[float, float]] = []
    for row in sorted(rates, key=lambda row: (row.snr_db, -row.bps)):
        if not rows or row.bps > rows[-1][1]:
            rows.append((from_db(row.snr_db), row.bps))
    return rows


@attrs.frozen(eq=False, kw_only=True)
class Radios:
    """The settings of each link, ``(link, 1)``: the clusters, then the stations served.

    Attributes:
        min_power_w: The least that an element can send; 0 if there is no such limit.
        target_gain: Of the receiver's antenna, as the paper's model takes it.
        tabled: Whether it has a table of rates, and not Shannon's.
        rows: ``(2, row, link, 1)``: the tables' SINRs and rates. A short one repeats its last row.
        cancels_noise: Whether the eavesdroppers can combine their signals to cancel a jammer's.
    """

    power_w: Floats
    min_power_w: Floats
    bandwidth_hz: Floats
    data_bits: Floats
    noise_w: Floats
    target_gain: Floats
    tabled: Bools
    rows: Floats
    efficiency: float
    cap_w: float
    margin: float
    duty: DutyCycle
    secret: bool
    colluding: bool
    cancels_noise: bool

    @classmethod
    def of(cls, scenario: Scenario) -> "Radios":
        radio, clusters, visits = scenario.radio, scenario.clusters, scenario.base_stations.visits
        own = [(c.power_w, c.bandwidth_hz, c.data_bits) for c in clusters]
        downlink = (scenario.swarm.power_w, radio.bandwidth_hz, scenario.data_bits)
        power_w, bandwidth_hz, data_bits = np.array(own + [downlink] * visits).T[:, :, None]
        given = [radio.rates if c.rates is None else c.rates for c in clusters]
        tables = [*map(_rising, given), *[_rising(radio.rates)] * visits]
        station_gain = from_db(scenario.base_stations.antenna.gain_dbi)
        depth = max(map(len, tables))
        rows = [(table + (table[-1:] or [(1.0, 0.0)]) * depth)[:depth] for table in tables]
        least_dbm = [c.min_power_dbm for c in clusters] + [scenario.swarm.min_power_dbm] * visits
        combining = radio.colluding and len(scenario.eavesdroppers) > 1
        return cls(
            power_w=power_w,
            min_power_w=np.c_[[*map(_min_power_w, least_dbm)]],
            bandwidth_hz=bandwidth_hz,
            data_bits=data_bits,
            noise_w=from_db(radio.noise_dbm_per_hz - 30) * bandwidth_hz,
            target_gain=np.c_[[1.0] * len(clusters) + [station_gain] * visits],
            tabled=np.array([[bool(table)] for table in tables]),
            rows=np.reshape(rows, (len(tables), depth, 2)).T[..., None],
            efficiency=radio.efficiency,
            cap_w=math.inf if radio.max_eirp_dbm is None else from_db(radio.max_eirp_dbm - 30),
            margin=from_db(radio.margin_db),
            duty=DutyCycle(radio.duty_cycle, radio.duty_window_s),
            secret=radio.coding == "secret",
            colluding=radio.colluding,
            cancels_noise=combining and has_current_rules(scenario),
        )

    @cached_property
    def _singles(self) -> dict[int, "Radios"]:
        return {}

    def only(self, link: int) -> "Radios":
        """One link's, as ``(1,)``."""
        if link not in self._singles:
            keys = ("power_w", "bandwidth_hz", "data_bits", "noise_w", "target_gain", "tabled")
            own = {key: getattr(self, key)[link] for key in (*keys, "min_power_w")}
            self._singles[link] = attrs.evolve(self, rows=self.rows[:, :, link], **own)
        return self._singles[link]

    @property
    def may_fail(self) -> bool:
        """Whether a link can carry nothing."""
        return self.secret or bool(self.rows.size)

    @property
    def min_power_share(self) -> Floats:
        """The least that ``power_share`` × weight² may be."""
        return np.minimum(self.min_power_w / self.power_w, 1)

    def below_min_power_db(self, element_w: Floats) -> Floats:
        """Of elements that are set to this power; minus infinity with no such limit."""
        return to_db(self.min_power_w / (element_w + 1e-300))

    def lone_power_share(self, snr: Floats) -> Floats:
        """What one antenna sends, as a share of the power that gives this SNR.

        That is all of it; or, with a table, a little over the least that keeps the same row.
        """
        with np.errstate(all="ignore"):
            enough = _LONE_SPARE * self.margin * self.needed(snr) / snr
        return np.where(self.tabled & (enough > 0), np.minimum(enough, 1), 1.0)

    def snr(self, received_w: Floats) -> Floats:
        return received_w / self.noise_w

    def together(self, snr: Floats) -> Floats:
        """The eavesdroppers' SINR, from each one's on the first axis."""
        return np.asarray(snr.sum(axis=0) if self.colluding else snr.max(axis=0, initial=0))

    def _from_table(self, snr: Floats, column: int, otherwise: Floats) -> Floats:
        """A value of the fastest row met, or 0. A link with no table gets ``otherwise``."""
        found = np.where(self.tabled, 0.0, otherwise) if self.rows.size else otherwise
        for row in self.rows.swapaxes(0, 1):
            found = np.where(
                self.tabled & (snr >= row[0] * self.margin * _ON_A_ROW), row[column], found
            )
        return found

    def rate_bps(self, snr: Floats) -> Floats:
        """B log2(1 + SINR / margin), or the table's."""
        return self._from_table(snr, 1, shannon_rate(self.bandwidth_hz, snr / self.margin))

    def needed(self, snr: Floats) -> Floats:
        """The SINR at which anyone decodes the rate that this SINR gives; 0 if it gives none."""
        return self._from_table(snr, 0, snr / self.margin)

    @cached_property
    def _own_table(self) -> Floats:
        """One link's rows, without the repeats that pad them."""
        return np.unique(self.rows[..., 0], axis=1)

    def smooth_bps(self, snr: Floats) -> Floats:
        """A guess at the data's rate that has a slope everywhere, for one link's descent."""
        if not self.tabled.any():
            return self.duty.rate_factor * self.rate_bps(snr)
        needs, rates_bps = self._own_table
        snr = snr / self.margin
        between_bps = np.exp(np.interp(np.log(snr), np.log(needs), np.log(rates_bps)))
        beyond = np.minimum(snr / needs[0], 1) * np.maximum(snr / needs[-1], 1) ** _SLOPE_BEYOND
        return np.asarray(self.duty.rate_factor * between_bps * beyond)

    def carry(self, snr: Floats, eavesdropper_snr: Floats) -> dict[str, Floats]:
        """The fields of :class:`LinkFigures` that follow from the two SINRs."""
        rate_bps = self.rate_bps(snr)
        secrecy_bps = np.maximum(rate_bps - shannon_rate(self.bandwidth_hz, eavesdropper_snr), 0)
        carried_bps = secrecy_bps if self.secret else rate_bps
        with np.errstate(all="ignore"):
            return {
                "snr": snr,
                "eavesdropper_snr": eavesdropper_snr,
                "rate_bps": rate_bps,
                "secrecy_bps": secrecy_bps,
                "time_s": self.data_bits / (self.duty.rate_factor * carried_bps),
                "lack_db": self._lack_db(snr, eavesdropper_snr, rate_bps, carried_bps),
            }

    def _lack_db(self, snr: Floats, heard: Floats, rate_bps: Floats, carried_bps: Floats) -> Floats:
        if not self.may_fail:
            return np.zeros(rate_bps.shape)
        short = heard / np.expm1(rate_bps * (math.log(2) / self.bandwidth_hz))
        if self.rows.size:
            short = np.where(
                self.tabled & (rate_bps <= 0), self.rows[0, 0] * self.margin / snr, short
            )
        lack_db = np.maximum(np.fmin(to_db(short), _MOST_LACK_DB), _LEAST_LACK_DB)
        return np.where(carried_bps > 0, 0.0, lack_db)

    def turned_down(self, links: LinkFigures, power_share: Floats) -> LinkFigures:
        """The same links with a share of their power, if none of it is noise."""
        carried = self.carry(power_share * links.snr, power_share * links.eavesdropper_snr)
        below_db = links.below_min_power_db - to_db(power_share)
        return links._replace(
            eirp_w=power_share * links.eirp_w, below_min_power_db=below_db, **carried
        )

    def worth_s(self, links: LinkFigures) -> Floats:
        """About -d time / d ln(SNR): the seconds that a stronger signal saves one link."""
        time_s = self.data_bits / self.smooth_bps(links.snr)
        return time_s * links.snr / ((1 + links.snr) * np.log1p(links.snr))
