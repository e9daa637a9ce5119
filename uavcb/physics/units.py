"""Constants, array types and decibels."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

LIGHT_SPEED_M_S = 299_792_458.0
GRAVITY_M_S2 = 9.80665
TOLERANCE = 1e-9
"""How far a value may pass a constraint or a threshold and still count as on it."""


def to_db(ratio: ArrayLike) -> Floats:
    """A power ratio in decibels; zero gives minus infinity."""
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(ratio))


def from_db(level_db: float) -> float:
    """The power ratio of a level in decibels."""
    return float(10 ** (level_db / 10))


def dot(a: Floats, b: Floats) -> Floats:
    """The sum of products over the first axis; the other axes broadcast."""
    total: Floats = np.einsum("i...,i...->...", a, b)
    return total


def norm(vectors: Floats) -> Floats:
    """Lengths of vectors whose coordinate is the first axis."""
    return np.sqrt(dot(vectors, vectors))


def laid_out(values: Floats, shape: tuple[int, ...] | None = None) -> Floats:
    """As kernels are compiled for: writable doubles in C's order, and of just this shape."""
    if shape is not None and values.shape != shape:
        whole = np.empty(shape)
        whole[...] = values
        return whole
    usable = values.flags.carray and values.dtype == np.float64
    return values if usable else np.array(values, dtype=float, order="C")
