"""An elevation model as text, so that a resolved scenario and its result need no file.

Heights are whole centimetres, as little-endian int32, row by row. Each is stored as its difference
from the one before, compressed by zlib and written in base64. -2³⁰ marks unknown ground.
"""

import base64
import hashlib
import zlib
from functools import lru_cache

import numpy as np

from uavcb.errors import InputError, Mistake
from uavcb.numerics.arrays import Floats
from uavcb.physics.terrain.elevation import ElevationModel
from uavcb.scenario.schema import MAX_GROUND_CELLS, StoredGrid

_UNKNOWN_CM = -(2**30)


def _centimetres(heights_m: Floats) -> np.typing.NDArray[np.int32]:
    return np.nan_to_num(np.rint(100 * heights_m), nan=_UNKNOWN_CM).astype("<i4").ravel()


def _text(heights_m: Floats) -> str:
    steps_cm = np.diff(_centimetres(heights_m), prepend=0).astype("<i4")
    return base64.b64encode(zlib.compress(steps_cm.tobytes())).decode()


def _heights_m(text: str, shape: tuple[int, ...]) -> Floats:
    data = zlib.decompressobj().decompress(base64.b64decode(text), 4 * MAX_GROUND_CELLS)
    heights_cm = np.frombuffer(data, "<i4").cumsum().reshape(shape)
    return np.where(heights_cm == _UNKNOWN_CM, np.nan, heights_cm / 100)


def stored(
    source: str, elevations_m: Floats, mapping: Floats, highest_m: Floats | None
) -> StoredGrid:
    return StoredGrid(
        source=source,
        shape=elevations_m.shape,
        mapping=tuple(mapping.ravel().tolist()),
        elevations=_text(elevations_m),
        highest=None if highest_m is None else _text(highest_m),
    )


@lru_cache(maxsize=4)
def elevation_model(grid: StoredGrid) -> ElevationModel:
    """The inverse of :func:`stored`."""
    try:
        highest_m = _heights_m(grid.highest, grid.shape) if grid.highest else None
        elevations_m = _heights_m(grid.elevations, grid.shape)
        model = ElevationModel(elevations_m, np.reshape(grid.mapping, (2, 10)), highest_m)
    except (ValueError, zlib.error):
        raise InputError(
            Mistake("terrain.grid", "is damaged; give terrain.file in its place")
        ) from None
    return model


def digest(grid: StoredGrid) -> str:
    """A hash of the heights that no version of zlib changes."""
    return hashlib.sha256(_centimetres(elevation_model(grid).elevations_m).tobytes()).hexdigest()[
        :16
    ]
