"""The ground's height g(x, y) above that at the origin. Places are ``(..., 2 or 3)``."""

import itertools
import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from uavcb.numerics.arrays import Bools, Floats

MAPPING_UNIT_M = 10_000.0


class Grid(NamedTuple):
    """An elevation model in its own cells, as kernels take it.

    Attributes:
        heights_m: ``(row, column)``, at the cells' centres. An unknown one has its neighbour's.
        peaks_m: ``(row - 1, column - 1)``: the highest of each four cells; inf if one is unknown.
        mapping: ``(2, 10)``: the column and the row, as cubics in x and y.
    """

    heights_m: Floats
    peaks_m: Floats
    mapping: Floats


def cubic(c: Any, east_m: Any, north_m: Any) -> Any:
    """A cubic in x and y with these ten coefficients."""
    x, y = east_m / MAPPING_UNIT_M, north_m / MAPPING_UNIT_M
    without_x = c[0] + y * (c[1] + y * (c[2] + y * c[3]))
    return without_x + x * (c[4] + y * (c[5] + y * c[6]) + x * (c[7] + y * c[8] + x * c[9]))


def bilinear(values: Floats, column: Any, row: Any) -> Any:
    """Between the centres of cells ``(row, column)``. Beyond the edge it is the edge's value."""
    rows, columns = values.shape
    column, row = (
        np.fmin(np.fmax(column, 0.0), columns - 1.0),
        np.fmin(np.fmax(row, 0.0), rows - 1.0),
    )
    j, i = np.minimum(np.intp(column), columns - 2), np.minimum(np.intp(row), rows - 2)
    upper = values[i, j] + (column - j) * (values[i, j + 1] - values[i, j])
    lower = values[i + 1, j] + (column - j) * (values[i + 1, j + 1] - values[i + 1, j])
    return upper + (row - i) * (lower - upper)


def _highest_of_four(values: Floats) -> Floats:
    pairs = np.maximum(values[1:], values[:-1])
    return np.maximum(pairs[:, 1:], pairs[:, :-1])


class FlatGround:
    """g = 0 everywhere."""

    def height_m(self, places_m: Floats) -> Floats:
        return np.zeros(places_m.shape[:-1])

    def lifted(self, places_m: Floats) -> Floats:
        """Places ``(..., 3)`` whose heights are above the ground, in the frame of the origin's."""
        return places_m

    def agl_m(self, places_m: Floats) -> Floats:
        """The heights above the ground of places in the frame of the origin's."""
        return places_m[..., 2] - self.height_m(places_m)

    def is_known(self, places_m: Floats) -> Bools:
        return np.ones(places_m.shape[:-1], dtype=bool)


FLAT = FlatGround()


class ElevationModel(FlatGround):
    """Heights at the centres of cells, interpolated bilinearly.

    Args:
        elevations_m: ``(row, column)``, above any datum; NaN where they are unknown.
        highest_m: The same of the highest point in each cell, if a cell stands for several.
    """

    def __init__(
        self, elevations_m: Floats, mapping: Floats, highest_m: Floats | None = None
    ) -> None:
        self.elevations_m, self.mapping = elevations_m, mapping
        self._highest_m = elevations_m if highest_m is None else highest_m
        self._raised: dict[float, Grid] = {}
        self.origin_m = float(bilinear(elevations_m, *self.cells(np.zeros(2))))
        self.cells_a_metre = np.hypot(mapping[:, 1], mapping[:, 4]) / MAPPING_UNIT_M

    @cached_property
    def grid(self) -> Grid:
        heights_m, top_m = self.elevations_m - self.origin_m, self._highest_m - self.origin_m
        if (unknown := np.isnan(heights_m)).any():
            from scipy.ndimage import distance_transform_edt

            heights_m = heights_m[*distance_transform_edt(unknown, return_indices=True)[1]]
        top_m = np.where(unknown, np.inf, np.fmax(top_m, heights_m))
        return Grid(heights_m, _highest_of_four(top_m), self.mapping)

    def raised(self, error_m: float) -> Grid:
        """Each height plus an error; or, if it is more, the ground half a cell aslant."""
        if error_m not in self._raised:
            heights_m = self.grid.heights_m
            padded_m = np.pad(heights_m, 1, mode="edge")
            between_m = (
                padded_m[1:, 1:] + padded_m[1:, :-1] + padded_m[:-1, 1:] + padded_m[:-1, :-1]
            ) / 4
            raised_m = np.maximum(_highest_of_four(between_m), heights_m + error_m)
            self._raised[error_m] = self.grid._replace(heights_m=raised_m)
        return self._raised[error_m]

    @property
    def cell_m(self) -> float:
        """A cell's shorter side."""
        return float(1 / self.cells_a_metre.max())

    def cells(self, places_m: Floats) -> Floats:
        """``(2, ...)``: the column and the row, counted from the first cell's centre."""
        both = self.mapping.T.reshape(10, 2, *[1] * (places_m.ndim - 1))
        return np.asarray(cubic(both, places_m[..., 0], places_m[..., 1]))

    def height_m(self, places_m: Floats) -> Floats:
        return np.asarray(bilinear(self.grid.heights_m, *self.cells(places_m)))

    def lifted(self, places_m: Floats) -> Floats:
        lifted_m = np.array(places_m, dtype=float)
        lifted_m[..., 2] += self.height_m(places_m)
        return lifted_m

    def is_known(self, places_m: Floats) -> Bools:
        return np.isfinite(self.peak_m(places_m))

    def peak_m(self, places_m: Floats, margin_m: float = 0.0) -> Floats:
        """The highest of the four cells about any place within a margin; inf off the model."""
        peaks_m, spans, known = self.grid.peaks_m, [], np.True_
        each = zip(
            self.cells(places_m), margin_m * self.cells_a_metre, peaks_m.shape[::-1], strict=True
        )
        for at, reach, count in each:
            known = known & (at - reach >= 0) & (at + reach < count)
            first, last = (
                np.fmin(np.fmax(at + way, 0), count - 1).astype(np.intp) for way in (-reach, reach)
            )
            spans.append([np.minimum(first + k, last) for k in range(1 + math.ceil(2 * reach))])
        highest_m = np.max([peaks_m[row, column] for column, row in itertools.product(*spans)], 0)
        return np.where(known, highest_m, np.inf)

    def height_range_m(self, low_m: Floats, high_m: Floats) -> tuple[float, float]:
        """Bounds on g between two corners of a box."""
        edge = np.linspace(0, 1, 9)
        places_m = low_m[:2] + np.stack(np.meshgrid(edge, edge), -1) * (high_m - low_m)[:2]
        columns, rows = (
            slice(max(int(at.min()), 0), int(at.max()) + 2) for at in self.cells(places_m)
        )
        heights_m = self.grid.heights_m[rows, columns]
        return float(heights_m.min()), float(heights_m.max())


class Band(NamedTuple):
    """Where a UAV may be: from ``floor_m`` over the highest cell about it, to ``ceiling_m`` over g.

    It keeps ``margin_m`` from both, and from a higher cell beside it.
    """

    ground: ElevationModel
    floor_m: float
    ceiling_m: float
    margin_m: float

    def limits_m(self, places_m: Floats) -> tuple[Floats, Floats]:
        """The lowest and the highest z over each place."""
        return (
            self.ground.peak_m(places_m, self.margin_m) + (self.floor_m + self.margin_m),
            self.ground.height_m(places_m) + (self.ceiling_m - self.margin_m),
        )
