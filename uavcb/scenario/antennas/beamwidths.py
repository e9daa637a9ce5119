"""An antenna's two cuts from the half-power beamwidths on its datasheet."""

from typing import Annotated

import attrs
import numpy as np

from uavcb.numerics.arrays import Floats
from uavcb.scenario.types import Bounds

_MOST_LOSS_DB = 30.0


@attrs.frozen(kw_only=True)
class Beamwidths:
    """In degrees. One that is left out is all round."""

    horizontal: Annotated[float, Bounds(2, 360)] | None = None
    vertical: Annotated[float, Bounds(2, 180)] | None = None

    def cuts(self) -> dict[str, list[float]]:
        """Each loses min(12 (angle / beamwidth)², 30) dB, as in 3GPP TR 38.901 Table 7.3-1."""

        def loss_db(off_deg: Floats, width_deg: float | None) -> Floats:
            narrow = width_deg and width_deg < 360
            return np.minimum(
                12 * (off_deg / (width_deg or 1)) ** 2, _MOST_LOSS_DB if narrow else 0
            )

        off_deg = np.asarray(180 - abs(np.arange(360) - 180), dtype=float)
        level_db, behind = loss_db(off_deg, self.horizontal), off_deg > 90
        upright_db = loss_db(90 - abs(off_deg - 90), self.vertical) + level_db[180] * behind
        return {
            "horizontal_db": level_db.round(4).tolist(),
            "vertical_db": upright_db.round(4).tolist(),
        }
