"""Every pair of elements, in blocks small enough to stay in the CPU's cache."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from uavcb.physics.units import Floats, Ints

BLOCK_VALUES = 32_768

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


@lru_cache(maxsize=256)
def _as_partner(count: int, first: int, shifts: int) -> Ints:
    """For each shift × element of a block, the entry in which that element is the partner."""
    shift = np.arange(shifts)[:, None]
    return np.asarray((shift * count + (np.arange(count) - shift - first - 1) % count).ravel())


def pair_sum_gradient(
    amplitudes: Floats, values: Floats, kernel: Callable[[Floats], tuple[Floats, Floats]]
) -> tuple[Floats, Floats, Floats]:
    """Σ v_m v_n F(values_m - values_n) over ordered pairs, for an even F, with its gradient.

    Args:
        amplitudes: v, ``(element, batch)``.
        values: ``(quantity, element, batch)``.
        kernel: From the gaps ``(quantity, ...)`` to F and its gradient, which is overwritten.

    Returns:
        The sum ``(batch,)``, and its gradients by the amplitudes and by the values.
    """
    count, batch = amplitudes.shape
    by_amplitude, by_value = np.zeros_like(amplitudes), np.zeros_like(values)
    for own, other, shifts in pair_blocks(np.concatenate([amplitudes[None], values])):
        term, slope = kernel(own[1:] - other[1:])
        slope *= own[0] * other[0]
        if count % 2 == 0 and shifts.stop >= count // 2:
            term[-1] *= 0.5
            slope[:, -1] *= 0.5
        partner = _as_partner(count, shifts.start, len(term))
        mirrored = (term * own[0]).reshape(-1, batch).take(partner, axis=0).reshape(term.shape)
        by_amplitude += (term * other[0] + mirrored).sum(axis=0)
        slope -= slope.reshape(len(slope), -1, batch).take(partner, axis=1).reshape(slope.shape)
        by_value += slope.sum(axis=1)
    return (amplitudes * by_amplitude).sum(axis=0), 2 * by_amplitude, 2 * by_value
