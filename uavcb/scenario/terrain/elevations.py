"""The ground's height above the sea under a flight, for zones whose limits are above the sea."""

from functools import cache

import numpy as np

from uavcb.errors import InputError
from uavcb.numerics.arrays import Floats
from uavcb.physics.geodesy import Frame
from uavcb.physics.terrain.elevation import ElevationModel
from uavcb.scenario.schema import StoredGrid
from uavcb.scenario.sites.formats.files import PointFiles
from uavcb.scenario.sites.frame.reach import Box
from uavcb.scenario.sites.zones.heights import Elevations
from uavcb.scenario.terrain.keys import ElevationFiles
from uavcb.scenario.terrain.storage import elevation_model, stored


def terrain_elevations(
    source: StoredGrid | ElevationFiles,
    files: PointFiles,
    frame: Frame,
    flown_m: Floats,
    error_m: float,
) -> Elevations:
    """Under the box about ``flown_m``, widened by the model's error. It is read when asked."""
    low_m, high_m = flown_m.min(axis=0)[:2], flown_m.max(axis=0)[:2]

    @cache
    def ground() -> ElevationModel | None:
        if isinstance(source, StoredGrid):
            return elevation_model(source)
        from uavcb.scenario.terrain.rasters import read_window

        box_m = tuple(np.r_[np.minimum(low_m, 0) - 1, np.maximum(high_m, 0) + 1])
        try:
            window = read_window(
                [*map(files.path, source.file)], source.crs, source.unit, frame, box_m
            )
        except InputError:  # reported once, when the scenario is stood on its ground
            return None
        return elevation_model(stored("", *window[:3]))

    def elevations_m(box: Box) -> tuple[float, float] | None:
        if not (model := ground()):
            return None
        least_m, most_m = model.height_range_m(*np.reshape(box, (2, 2)).clip(low_m, high_m))
        ends_m = model.origin_m + least_m - error_m, model.origin_m + most_m + error_m
        return ends_m if np.isfinite(ends_m).all() else None

    return elevations_m
