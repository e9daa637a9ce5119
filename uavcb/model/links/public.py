"""A population's link figures, as users get them."""

from collections.abc import Mapping

import attrs
import numpy as np

from uavcb.model.links.budget import LinkBudget
from uavcb.numerics.arrays import Floats
from uavcb.physics.units import to_db

_SAME = ("distance_m", "los_probability", "eirp_dbm", "rate_bps", "time_s", "leakage_db")
_OPTIONAL = ("intercept_chance", "worst_spot_chance", "sidelobe_db", "diffraction_db")


@np.errstate(all="ignore")
def public_figures(links: LinkBudget) -> dict[str, Floats]:
    """Link figures by their public names."""
    figures = {key: getattr(links, key) for key in (*_SAME, *_OPTIONAL)}
    figures |= {"gain_dbi": to_db(links.gain), "secrecy_rate_bps": links.secrecy_bps}
    return figures | {
        f"{k}_db": to_db(getattr(links, k)) for k in ("snr", "median_snr", "eavesdropper_snr")
    }


@attrs.frozen(kw_only=True, eq=False)
class Links:
    """Each array is ``(plan, link)``: the clusters, then the stations served. NaN is null.

    Attributes:
        eavesdropper_db: ``(plan, link, eavesdropper)``.
        uplinks, downlinks: The slices of the links that are each.
        figures: ``(plan,)`` for each of the plans' built-in figures.
    """

    distance_m: Floats
    los_probability: Floats
    gain_dbi: Floats
    eirp_dbm: Floats
    snr_db: Floats
    median_snr_db: Floats
    rate_bps: Floats
    time_s: Floats
    leakage_db: Floats
    eavesdropper_db: Floats
    eavesdropper_snr_db: Floats
    secrecy_rate_bps: Floats
    intercept_chance: Floats
    worst_spot_chance: Floats
    sidelobe_db: Floats
    diffraction_db: Floats
    uplinks: slice
    downlinks: slice
    figures: Mapping[str, Floats]

    @classmethod
    def of(cls, links: LinkBudget, clusters: int, figures: Mapping[str, Floats]) -> "Links":
        """The arrays are copies, so a function that changes them changes no score."""
        return cls(
            **{key: values.T.copy() for key, values in public_figures(links).items()},
            eavesdropper_db=to_db(links.leakage_ratio).T,
            uplinks=slice(clusters),
            downlinks=slice(clusters, None),
            figures=figures,
        )
