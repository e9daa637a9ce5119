"""Work along the short rows of a population, where NumPy is slow."""

import numpy as np

from uavcb.physics.loops import loop
from uavcb.physics.units import Bools, Floats, Ints, laid_out


@loop()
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
    rows = laid_out(values).reshape(-1, values.shape[-1])
    found = np.empty((2, len(rows)))
    _extremes(rows, found)
    return found.reshape(2, *values.shape[:-1])


@loop()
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
