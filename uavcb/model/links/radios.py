"""Radios: from received power to SNR, rate, time and secrecy (Eqs. 7-8), for any link model."""

import math
from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from uavcb.model.links.budget import LinkBudget
from uavcb.model.links.duty_cycle import DutyCycle
from uavcb.numerics.arrays import Bools, Floats
from uavcb.physics.radio.channel import shannon_rate
from uavcb.physics.units import TOLERANCE, from_db, to_db
from uavcb.scenario.rules import has_current_rules
from uavcb.scenario.schema import Rate, Scenario

SWARM = -1
"""In place of a link's number: any link that has the swarm's radio."""
_THRESHOLD_TOLERANCE = from_db(-TOLERANCE)
_LEAST_SHORTFALL_DB = 1e-6
_MOST_SHORTFALL_DB = 300.0
_SINGLE_ANTENNA_MARGIN = from_db(1.0)
_SLOPE_BEYOND = 0.01
"""Past a table's last row a stronger signal is still worth a little: it can be spent on quiet."""


def _min_power_w(level_dbm: float | None) -> float:
    return 0.0 if level_dbm is None else from_db(level_dbm - 30)


def _useful_rates(rates: Sequence[Rate]) -> list[tuple[float, float]]:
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
        extra_loss_db: A cluster's. A station's goes by its place: see :class:`LinkModel`.
        has_table: Whether it has a table of rates, and not Shannon's.
        rows: ``(2, row, link, 1)``: the tables' SINRs and rates. A short one repeats its last row.
        cancels_noise: Whether the eavesdroppers can combine their signals to cancel a jammer's.
    """

    power_w: Floats
    min_power_w: Floats
    bandwidth_hz: Floats
    data_bits: Floats
    noise_w: Floats
    target_gain: Floats
    extra_loss_db: Floats
    has_table: Bools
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
        uplinks = [(c.power_w, c.bandwidth_hz, c.data_bits) for c in clusters]
        downlink = (scenario.swarm.power_w, radio.bandwidth_hz, scenario.data_bits)
        power_w, bandwidth_hz, data_bits = np.array(uplinks + [downlink] * visits).T[:, :, None]
        given = [radio.rates if c.rates is None else c.rates for c in clusters]
        tables = [*map(_useful_rates, given), *[_useful_rates(radio.rates)] * visits]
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
            extra_loss_db=np.c_[[c.extra_loss_db for c in clusters] + [0.0] * visits],
            has_table=np.array([[bool(table)] for table in tables]),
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
    def _by_link(self) -> dict[int, "Radios"]:
        return {}

    def of_link(self, link: int) -> "Radios":
        """One link's settings, as ``(1,)``. ``link`` is its number, or ``SWARM``."""
        if link not in self._by_link:
            keys = ("power_w", "bandwidth_hz", "data_bits", "noise_w", "target_gain", "has_table")
            values = {
                key: getattr(self, key)[link] for key in (*keys, "min_power_w", "extra_loss_db")
            }
            self._by_link[link] = attrs.evolve(self, rows=self.rows[:, :, link], **values)
        return self._by_link[link]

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

    def single_antenna_power_share(self, snr: Floats) -> Floats:
        """What one antenna sends, as a share of the power that gives this SNR.

        That is all of it; or, with a table, a little over the least that keeps the same row.
        """
        with np.errstate(all="ignore"):
            enough = _SINGLE_ANTENNA_MARGIN * self.margin * self.decoding_threshold(snr) / snr
        return np.where(self.has_table & (enough > 0), np.minimum(enough, 1), 1.0)

    def snr(self, received_w: Floats) -> Floats:
        """The linear SNR of a received power: P / (N0 B)."""
        return received_w / self.noise_w

    def combine_eavesdroppers(self, snr: Floats) -> Floats:
        """The eavesdroppers' SINR from each one's, on the first axis: the best, or the sum."""
        return np.asarray(snr.sum(axis=0) if self.colluding else snr.max(axis=0, initial=0))

    def _from_table(self, snr: Floats, column: int, otherwise: Floats) -> Floats:
        """A value of the fastest row met, or 0. A link with no table gets ``otherwise``."""
        if not self.rows.size:
            return otherwise
        if self.rows.ndim == 3:  # one link's
            found = self._steps[1 + column][
                self._steps[0].searchsorted(np.fmax(snr, 0), "right") - 1
            ]
            return np.where(self.has_table, found, otherwise)
        found = np.where(self.has_table, 0.0, otherwise)
        for row in self.rows.swapaxes(0, 1):
            found = np.where(self.has_table & (snr >= self._least_snr(row[0])), row[column], found)
        return found

    def _least_snr(self, needed: Floats) -> Floats:
        return needed * self.margin * _THRESHOLD_TOLERANCE

    @cached_property
    def _steps(self) -> Floats:
        """``(3, 1 + row)``: from which SINR each of one link's rows holds, and that row."""
        rows = self.rows[..., 0]
        return np.pad([self._least_snr(rows[0]), *rows], [(0, 0), (1, 0)])

    def rate_bps(self, snr: Floats) -> Floats:
        """B log2(1 + SINR / margin), or the rate of the table's fastest row that is met."""
        return self._from_table(snr, 1, shannon_rate(self.bandwidth_hz, snr / self.margin))

    def decoding_threshold(self, snr: Floats) -> Floats:
        """The SINR at which anyone decodes the rate that this SINR gives; 0 if it gives none."""
        return self._from_table(snr, 0, snr / self.margin)

    def fallback_snr(self, planned_snr: Floats, snr: Floats) -> Floats:
        """The SINR whose planned rate a link runs at when it gets ``snr``.

        A fade may spend the margin, and a deeper one drops the rate. No link outruns its plan.
        """
        return np.minimum(snr * self.margin, planned_snr)

    @cached_property
    def _table(self) -> Floats:
        """One link's rows, without the repeats that pad them."""
        return np.unique(self.rows[..., 0], axis=1)

    def smooth_bps(self, snr: Floats) -> Floats:
        """An estimate of one link's rate that has a slope everywhere, for gradient descent."""
        if not self.has_table.any():
            return self.rate_bps(snr)
        needs, rates_bps = self._table
        snr = snr / self.margin
        between_bps = np.exp(np.interp(np.log(snr), np.log(needs), np.log(rates_bps)))
        beyond = np.minimum(snr / needs[0], 1) * np.maximum(snr / needs[-1], 1) ** _SLOPE_BEYOND
        return np.asarray(between_bps * beyond)

    def secrecy_margin_bps(self, rate_bps: Floats, eavesdropper_snr: Floats) -> Floats:
        """rate - B log2(1 + the eavesdroppers' SINR)."""
        return rate_bps - shannon_rate(self.bandwidth_hz, eavesdropper_snr)

    def rates_from_sinr(
        self, snr: Floats, eavesdropper_snr: Floats, airtime_share: Floats | float = 1.0
    ) -> dict[str, Floats]:
        """The fields of :class:`LinkBudget` that follow from two linear SINRs of one shape.

        The secrecy rate is the secrecy margin, or 0 if that is less.
        """
        rate_bps = self.rate_bps(snr)
        secrecy_bps = np.maximum(self.secrecy_margin_bps(rate_bps, eavesdropper_snr), 0)
        carried_bps = secrecy_bps if self.secret else rate_bps
        with np.errstate(all="ignore"):
            return {
                "snr": snr,
                "median_snr": snr,
                "eavesdropper_snr": eavesdropper_snr,
                "rate_bps": rate_bps,
                "secrecy_bps": secrecy_bps,
                "time_s": self.airtime_s(airtime_share * carried_bps),
                "shortfall_db": self._shortfall_db(snr, eavesdropper_snr, rate_bps, carried_bps),
            }

    def airtime_s(self, rate_bps: Floats, bits: Floats | float | None = None) -> Floats:
        """The time to send ``bits`` at a rate; by default, each link's own data.

        A duty cycle with no window slows the rate. One with a window adds pauses later.
        """
        with np.errstate(all="ignore"):  # a rate of 0 never ends
            return (self.data_bits if bits is None else bits) / (self.duty.rate_factor * rate_bps)

    def carried_bps(self, links: LinkBudget) -> Floats:
        """The rate at which these links carry data: with secret coding, the secrecy rate."""
        return links.secrecy_bps if self.secret else links.rate_bps

    def _shortfall_db(
        self, snr: Floats, eavesdropper_snr: Floats, rate_bps: Floats, carried_bps: Floats
    ) -> Floats:
        if not self.may_fail:
            return np.zeros(rate_bps.shape)
        short = eavesdropper_snr / np.expm1(rate_bps * (math.log(2) / self.bandwidth_hz))
        if self.rows.size:
            short = np.where(
                self.has_table & (rate_bps <= 0), self.rows[0, 0] * self.margin / snr, short
            )
        shortfall_db = np.maximum(np.fmin(to_db(short), _MOST_SHORTFALL_DB), _LEAST_SHORTFALL_DB)
        return np.where(carried_bps > 0, 0.0, shortfall_db)

    def backed_off(self, links: LinkBudget, power_share: Floats) -> LinkBudget:
        """The same links with a share of their power, if none of it is noise."""
        carried = self.rates_from_sinr(
            power_share * links.snr, power_share * links.eavesdropper_snr, links.airtime_share
        )
        below_db = links.below_min_power_db - to_db(power_share)
        return links._replace(
            eirp_w=power_share * links.eirp_w, below_min_power_db=below_db, **carried
        )

    def marginal_s(self, links: LinkBudget) -> Floats:
        """About -d time / d ln(SNR): the seconds that a stronger signal saves one link."""
        time_s = self.airtime_s(self.smooth_bps(links.snr))
        return time_s * links.snr / ((1 + links.snr) * np.log1p(links.snr))
