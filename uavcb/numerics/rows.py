"""Work along the short rows of a population, where NumPy is slow."""

import numpy as np

from uavcb.numerics.arrays import Bools, Floats, Ints, contiguous
from uavcb.numerics.loops import lazy_kernel


@lazy_kernel()
def _extremes(rows: Floats, found: Floats) -> None:
    for row in range(len(rows)):
        least = most = rows[row, 0]
        for column in range(rows.shape[1]):
            value = rows[row, column]
            least = value if value < least or value != value else least
            most = value if value > most or value != value else most
        found[0, row], found[1, row] = least, most


def extremes(values: Floats) -> Floats:
    """``(2, ...)``: the least and the largest along the last axis; NaN if any is."""
    rows = contiguous(values).reshape(-1, values.shape[-1])
    found = np.empty((2, len(rows)))
    _extremes(rows, found)
    return found.reshape(2, *values.shape[:-1])


@lazy_kernel()
def _faults(indices: Ints, count: int, last_row: Ints, found: Bools) -> None:
    for row in range(len(indices)):
        for column in range(indices.shape[1]):
            index = indices[row, column]
            if 0 <= index < count:
                found[1, row] |= last_row[index] == row + 1
                last_row[index] = row + 1
            else:
                found[0, row] = True


def index_faults(indices: Ints, count: int) -> Bools:
    """``(2, row)``: the rows with an index outside ``range(count)``, and with one twice."""
    found = np.zeros((2, len(indices)), dtype=bool)
    _faults(np.array(indices, np.intp, order="C"), count, np.zeros(count, np.intp), found)
    return found


@lazy_kernel()
def _normalise_peak(rows: Floats, scaled: Floats) -> None:
    for row in range(len(rows)):
        most = 0.0
        for column in range(rows.shape[1]):
            value = rows[row, column]
            scaled[row, column] = value = 0.0 if value < 0 else 1.0 if value > 1 else value
            most = value if value > most or value != value else most
        for column in range(rows.shape[1]):
            scaled[row, column] = scaled[row, column] / most if most > 0 else 1.0


def normalise_peak(weights: Floats) -> Floats:
    """Weights ``(..., element)`` scaled so that the largest is 1. All zeros become all ones."""
    scaled, count = np.empty(weights.shape), weights.shape[-1]
    _normalise_peak(contiguous(weights).reshape(-1, count), scaled.reshape(-1, count))
    return scaled


@lazy_kernel()
def _reaching(rows: Floats, ranked: Floats, found: Ints) -> None:
    count = found.shape[1]
    for row in range(len(rows)):
        least, ties, place = ranked[row, -count], 0, 0
        for rank in range(1, count + 1):
            ties += ranked[row, -rank] == least
        for column in range(rows.shape[1]):
            tied = rows[row, column] == least and ties > 0
            if (tied or rows[row, column] > least) and place < count:
                found[row, place], place, ties = column, place + 1, ties - tied


def largest_columns(rows: Floats, count: int) -> Ints:
    """``(row, count)``, in rising order. Of equal values, the first are taken."""
    rows, found = contiguous(rows), np.zeros((len(rows), count), dtype=np.intp)
    _reaching(rows, np.sort(rows, axis=1), found)
    return found


def least_first(values: Floats, count: int) -> Ints:
    """The first ``count`` of a stable argsort, without sorting the rest."""
    last = min(count, len(values)) - 1
    rows = np.flatnonzero(~(values > np.partition(values, last)[last]))
    return rows[values[rows].argsort(kind="stable")[:count]]
