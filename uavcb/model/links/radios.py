"""Radios: from received power to SNR, rate, time and secrecy (Eqs. 7-8), for any link model."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import attrs
import numpy as np

from uavcb.physics.channel import shannon_rate
from uavcb.physics.units import TOLERANCE, Bools, Floats, from_db, to_db
from uavcb.scenario.schema import Rate, Scenario

_ON_A_ROW = from_db(-TOLERANCE)
_LEAST_LACK_DB, _MOST_LACK_DB = 1e-6, 300.0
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
    lack_db: Floats
    """Above 0 if it carries nothing: what it lacks for the slowest rate, or else for secrecy."""
    intercept_chance: Floats
    worst_spot_chance: Floats
    sidelobe_db: Floats
    """This and the last are NaN where they do not apply, or were not sought."""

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


def capacity_bps(bandwidth_hz: float, snr_db: float) -> float:
    """Shannon's, which no row of a table can beat."""
    return float(shannon_rate(bandwidth_hz, np.asarray(from_db(snr_db))))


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
        target_gain: Of the receiver's antenna, as the paper's model takes it.
        tabled: Whether it has a table of rates, and not Shannon's.
        rows: ``(2, row, link, 1)``: the tables' SINRs and rates. A short one repeats its last row.
    """

    power_w: Floats
    bandwidth_hz: Floats
    data_bits: Floats
    noise_w: Floats
    target_gain: Floats
    tabled: Bools
    rows: Floats
    efficiency: float
    cap_w: float
    margin: float
    duty_cycle: float
    secret: bool
    colluding: bool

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
        return cls(
            power_w=power_w,
            bandwidth_hz=bandwidth_hz,
            data_bits=data_bits,
            noise_w=from_db(radio.noise_dbm_per_hz - 30) * bandwidth_hz,
            target_gain=np.c_[[1.0] * len(clusters) + [station_gain] * visits],
            tabled=np.array([[bool(table)] for table in tables]),
            rows=np.reshape(rows, (len(tables), depth, 2)).T[..., None],
            efficiency=radio.efficiency,
            cap_w=math.inf if radio.max_eirp_dbm is None else from_db(radio.max_eirp_dbm - 30),
            margin=from_db(radio.margin_db),
            duty_cycle=radio.duty_cycle,
            secret=radio.coding == "secret",
            colluding=radio.colluding,
        )

    @cached_property
    def _singles(self) -> dict[int, "Radios"]:
        return {}

    def only(self, link: int) -> "Radios":
        """One link's, as ``(1,)``."""
        if link not in self._singles:
            keys = ("power_w", "bandwidth_hz", "data_bits", "noise_w", "target_gain", "tabled")
            own = {key: getattr(self, key)[link] for key in keys}
            self._singles[link] = attrs.evolve(self, rows=self.rows[:, :, link], **own)
        return self._singles[link]

    @property
    def may_fail(self) -> bool:
        """Whether a link can carry nothing."""
        return self.secret or bool(self.rows.size)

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
            return self.duty_cycle * self.rate_bps(snr)
        needs, rates_bps = self._own_table
        snr = snr / self.margin
        between_bps = np.exp(np.interp(np.log(snr), np.log(needs), np.log(rates_bps)))
        beyond = np.minimum(snr / needs[0], 1) * np.maximum(snr / needs[-1], 1) ** _SLOPE_BEYOND
        return np.asarray(self.duty_cycle * between_bps * beyond)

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
                "time_s": self.data_bits / (self.duty_cycle * carried_bps),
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
        return links._replace(eirp_w=power_share * links.eirp_w, **carried)

    def worth_s(self, links: LinkFigures) -> Floats:
        """About -d time / d ln(SNR): the seconds that a stronger signal saves one link."""
        time_s = self.data_bits / self.smooth_bps(links.snr)
        return time_s * links.snr / ((1 + links.snr) * np.log1p(links.snr))
