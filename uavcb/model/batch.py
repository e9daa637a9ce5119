"""A population's link figures, as users get them."""

import attrs
import numpy as np

from uavcb.model.links.radios import LinkFigures
from uavcb.model.workings import Workings
from uavcb.physics.units import Floats, to_db

_SAME = ("distance_m", "los_probability", "eirp_dbm", "rate_bps", "time_s", "leakage_db")
_SOUGHT = ("intercept_chance", "worst_spot_chance", "sidelobe_db")


@np.errstate(all="ignore")
def public_figures(links: LinkFigures) -> dict[str, Floats]:
    """Link figures by their public names."""
    figures = {key: getattr(links, key) for key in (*_SAME, *_SOUGHT)}
    figures |= {"gain_dbi": to_db(links.gain), "secrecy_rate_bps": links.secrecy_bps}
    return figures | {f"{k}_db": to_db(getattr(links, k)) for k in ("snr", "eavesdropper_snr")}


@attrs.frozen(kw_only=True, eq=False)
class Links:
    """Each array is ``(plan, link)``: the clusters, then the stations served. NaN is null.

    Attributes:
        eavesdropper_db: ``(plan, link, eavesdropper)``.
        uplinks, downlinks: The slices of the links that are each.
    """

    distance_m: Floats
    los_probability: Floats
    gain_dbi: Floats
    eirp_dbm: Floats
    snr_db: Floats
    rate_bps: Floats
    time_s: Floats
    leakage_db: Floats
    eavesdropper_db: Floats
    eavesdropper_snr_db: Floats
    secrecy_rate_bps: Floats
    intercept_chance: Floats
    worst_spot_chance: Floats
    sidelobe_db: Floats
    uplinks: slice
    downlinks: slice

    @classmethod
    def of(cls, *parts: Workings) -> "Links":
        """The arrays are copies, so a function that changes them changes no score."""
        links = LinkFigures.join([part.links for part in parts])
        clusters = len(parts[0].model.scenario.clusters)
        return cls(
            **{key: values.T for key, values in public_figures(links).items()},
            eavesdropper_db=to_db(links.overheard).T,
            uplinks=slice(clusters),
            downlinks=slice(clusters, None),
        )
