"""Radios: from received power to SNR, rate, time and secrecy (Eqs. 7-8), for any link model."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from uavcb.physics.channel import shannon_rate
from uavcb.physics.units import Floats, from_db, to_db
from uavcb.scenario.schema import Scenario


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
    """The best of any eavesdropper; 0 if there is none."""
    rate_bps: Floats
    secrecy_bps: Floats
    time_s: Floats

    @property
    def eirp_dbm(self) -> Floats:
        return to_db(self.eirp_w) + 30

    def take(self, *index: Any) -> "LinkFigures":
        """The links that an index of the last axes picks."""
        return LinkFigures._make(field[..., *index] for field in self)

    @classmethod
    def join(cls, parts: Sequence["LinkFigures"], axis: int = -1) -> "LinkFigures":
        """Parts end to end, along an axis counted from the last."""
        return cls._make(np.concatenate(fields, axis) for fields in zip(*parts, strict=True))


class Radios(NamedTuple):
    """The settings of each link, ``(link, 1)``: the clusters, then the stations."""

    power_w: Floats
    bandwidth_hz: Floats
    data_bits: Floats
    noise_w: Floats

    @classmethod
    def of(cls, scenario: Scenario) -> "Radios":
        rows = [(c.power_w, c.bandwidth_hz, c.data_bits) for c in scenario.clusters]
        downlink = (scenario.swarm.power_w, scenario.radio.bandwidth_hz, scenario.data_bits)
        columns = np.array(rows + [downlink] * scenario.base_stations.count).T[:, :, None]
        power_w, bandwidth_hz, data_bits = columns
        noise_w = from_db(scenario.radio.noise_dbm_per_hz - 30) * bandwidth_hz
        return cls(power_w, bandwidth_hz, data_bits, noise_w)

    def only(self, links: int | slice) -> "Radios":
        return Radios._make(column[links] for column in self)

    def snr(self, received_w: Floats) -> Floats:
        return received_w / self.noise_w

    def rate_bps(self, snr: Floats) -> Floats:
        """B log2(1 + SNR)."""
        return shannon_rate(self.bandwidth_hz, snr)

    def carry(self, snr: Floats, eavesdropper_snr: Floats) -> dict[str, Floats]:
        """The fields of :class:`LinkFigures` that follow from the two SNRs."""
        rate_bps = self.rate_bps(snr)
        return {
            "snr": snr,
            "eavesdropper_snr": eavesdropper_snr,
            "rate_bps": rate_bps,
            "secrecy_bps": np.maximum(rate_bps - self.rate_bps(eavesdropper_snr), 0),
            "time_s": self.data_bits / rate_bps,
        }

    def turned_down(self, links: LinkFigures, power_share: Floats) -> LinkFigures:
        """The same links with a share of their power."""
        carried = self.carry(power_share * links.snr, power_share * links.eavesdropper_snr)
        return links._replace(eirp_w=power_share * links.eirp_w, **carried)

    @staticmethod
    def worth_s(links: LinkFigures) -> Floats:
        """-d time / d ln(SNR): the seconds that a stronger signal saves."""
        return links.time_s * links.snr / ((1 + links.snr) * np.log1p(links.snr))
