"""The link budget: what a link model says of each link."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from uavcb.numerics.arrays import Floats
from uavcb.physics.units import to_db


class LinkBudget(NamedTuple):
    """Gains, SINRs, rates and exposure. Each field ends in the links' axes: ``(link, plan)``."""

    distance_m: Floats
    los_probability: Floats
    gain: Floats
    """The array's, toward its target, as a power ratio."""
    eirp_w: Floats
    leakage_ratio: Floats
    """``(eavesdropper, ...)``: the power toward each, as a share of the target's, floored."""
    leakage_db: Floats
    """The highest of those; NaN with no eavesdropper."""
    snr: Floats
    """At the target, as a power ratio. With artificial noise it is an SINR."""
    eavesdropper_snr: Floats
    """The best of any eavesdropper, or their sum if they collude; 0 if there is none."""
    rate_bps: Floats
    secrecy_bps: Floats
    time_s: Floats
    """With no pauses for the duty cycle, unless those are spread evenly."""
    shortfall_db: Floats
    """Above 0 if it carries nothing: what it lacks for the slowest rate, or else for secrecy."""
    intercept_chance: Floats
    worst_spot_chance: Floats
    sidelobe_db: Floats
    """This and the last are NaN where they do not apply, or were not asked for."""
    below_min_power_db: Floats
    """How far its quietest element is under the radio's least power; 0 or less if it is not."""
    diffraction_db: Floats
    """What terrain takes from the path to the target; NaN on flat ground."""
    airtime_share: Floats
    """What pilots and feedback leave for data. ``time_s`` counts it, and the rates do not."""
    sync_shortfall_db: Floats
    """Above 0 if the array cannot keep in phase."""
    median_snr: Floats
    """What a log should show. ``snr`` is the low tail that the rate is chosen for."""

    @classmethod
    def of_no_transmission(cls, shape: tuple[int, ...], eavesdroppers: int) -> "LinkBudget":
        """Of links that are never sent: they take no time, and are the worst on no figure."""
        nothing = ("eirp_w", "eavesdropper_snr", "time_s", "shortfall_db", "below_min_power_db")
        values = dict.fromkeys(cls._fields, np.nan)
        values |= dict.fromkeys((*nothing, "intercept_chance", "worst_spot_chance"), 0.0)
        values |= {"airtime_share": 1.0, "sync_shortfall_db": 0.0}
        values |= dict.fromkeys(("snr", "rate_bps", "secrecy_bps"), np.inf)
        found = cls._make(np.full(shape, value) for value in values.values())
        return found._replace(leakage_ratio=np.full((eavesdroppers, *shape), np.nan))

    def worst_with(self, other: "LinkBudget") -> "LinkBudget":
        """These links, but with the other's exposure and faults wherever those are worse."""
        more = (
            "eirp_w",
            "shortfall_db",
            "intercept_chance",
            "worst_spot_chance",
            "below_min_power_db",
        )
        worse = {key: np.maximum(getattr(self, key), getattr(other, key)) for key in more}
        return self._replace(secrecy_bps=np.minimum(self.secrecy_bps, other.secrecy_bps), **worse)

    @property
    def eirp_dbm(self) -> Floats:
        return to_db(self.eirp_w) + 30

    def take(self, *index: Any) -> "LinkBudget":
        """The links that an index of the last axes picks."""
        if len(index) == 1 and getattr(index[0], "dtype", None) == np.intp and index[0].ndim:
            return LinkBudget._make([field.take(index[0], -1) for field in self])  # quicker
        return LinkBudget._make([field[..., *index] for field in self])

    @classmethod
    def join(cls, parts: Sequence["LinkBudget"], axis: int = -1) -> "LinkBudget":
        """Parts end to end, along an axis counted from the last."""
        return cls._make(np.concatenate(fields, axis) for fields in zip(*parts, strict=True))
