"""Every pair of elements, in blocks small enough to stay in the CPU's cache."""

from collections.abc import Callable, Iterator

import numpy as np

from uavcb.physics.units import Floats

BLOCK_VALUES = 16_384

# glibc hands freed memory back to the kernel until it has seen a large block freed (mallopt(3),
# "dynamic mmap threshold"). Without this, the page faults on each block's temporaries can double
# the time of an evaluation.
np.empty(16_000_000, dtype=np.uint8)


def pair_blocks(values: Floats) -> Iterator[tuple[Floats, Floats, slice]]:
    """Pair element n with element n + shift (mod N), for each shift from 1 to N // 2.

    That meets every pair without gathering by index. For even N the last shift meets each of its
    pairs twice.

    Args:
        values: ``(quantity, element, batch)``.

    Yields:
        The elements ``(quantity, 1, element, batch)``, their partners
        ``(quantity, shift, element, batch)``, and which shifts these are, counted from 0.
    """
    quantities, count, batch = values.shape
    shifts = count // 2
    if not shifts or not batch:
        return
    ring = np.empty((quantities, count + shifts, batch))
    ring[:, :count] = values
    ring[:, count:] = values[:, :shifts]
    across, down, along = ring.strides
    shifted: Floats = np.ndarray(
        (quantities, shifts + 1, count, batch), buffer=ring, strides=(across, down, down, along)
    )
    step = max(1, BLOCK_VALUES // (count * batch))
    for first in range(0, shifts, step):
        yield shifted[:, :1], shifted[:, first + 1 : first + step + 1], slice(first, first + step)


def pair_sum(values: Floats, term: Callable[[Floats, Floats], Floats]) -> Floats:
    """Σ term(m, n) over ordered pairs m ≠ n, for a symmetric term. Returns ``(batch,)``."""
    _, count, batch = values.shape
    by_shift = np.empty((count // 2, batch))
    for own, other, shifts in pair_blocks(values):
        by_shift[shifts] = term(own, other).sum(axis=1)
    by_shift[: (count - 1) // 2] *= 2
    total: Floats = by_shift.sum(axis=0)
    return total
