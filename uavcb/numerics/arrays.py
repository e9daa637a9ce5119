"""Array types, and vector algebra with the coordinate on the first axis."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


class WithGradient(NamedTuple):
    """A value ``(batch,)`` and its gradient."""

    value: Floats
    gradient: Floats


def dot(a: Floats, b: Floats) -> Floats:
    """The sum of products over the first axis; the other axes broadcast."""
    total: Floats = np.einsum("i...,i...->...", a, b)
    return total


def norm(vectors: Floats) -> Floats:
    """Lengths of vectors whose coordinate is the first axis."""
    return np.sqrt(dot(vectors, vectors))


def mean(values: Floats) -> Floats:
    """Along the last axis. It takes a third of the time of NumPy's, for short rows."""
    found: Floats = np.add.reduce(values, -1) / values.shape[-1]
    return found


def with_heights(places_m: Floats, heights_m: Floats | float) -> Floats:
    """A copy of places ``(..., 3)``, with these as their z."""
    moved_m = np.array(places_m, dtype=float, order="C")
    moved_m[..., 2] = heights_m
    return moved_m


def contiguous(values: Floats, shape: tuple[int, ...] | None = None) -> Floats:
    """As kernels are compiled for: writable doubles in C's order, and of just this shape."""
    if shape is not None and values.shape != shape:
        whole = np.empty(shape)
        whole[...] = values
        return whole
    usable = values.flags.carray and values.dtype == np.float64
    return values if usable else np.array(values, dtype=float, order="C")


def finite_or_none(value: Any) -> float | None:
    """A figure as a float, or None where it does not apply or is not finite."""
    return float(value) if value is not None and math.isfinite(value) else None
