"""The highest level outside an array's main lobe, on the azimuth cut through its target.

No path changes faster with azimuth than the array's radius R. So samples λ/4R apart find every
lobe within 3 dB of its peak (Bernstein's inequality), and those that may be highest are then
sampled eight times finer.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from uavcb.model.links.arrays import Arrays
from uavcb.numerics.arrays import Floats, norm

PowerPattern = Callable[[Floats], Floats]
"""From rays ``(3, point)`` to their share of the target's power."""
_FINER = 8
_AROUND = np.arange(-_FINER + 1, _FINER) / _FINER
_LEAST_SAMPLES = 64
_AT_ONCE = 65_536
_FIRST_REACH = 8
_FLAT = 1e-9


def sample_count(array: Arrays, wavelength_m: float) -> int:
    """Of a whole turn; one of a few sizes, so that their sines are shared."""
    radius_m = float(norm((array.positions_m - array.centre_m[:, None])[:2]).max())
    wanted = (
        8
        * math.pi
        * min(radius_m, float(norm((array.target_m - array.centre_m)[:2])[0]))
        / wavelength_m
    )
    return int(2 ** (math.ceil(4 * math.log2(wanted + _LEAST_SAMPLES)) / 4))


@lru_cache(maxsize=16)
def _turn(count: int) -> np.typing.NDArray[np.complex128]:
    return np.exp(2j * np.pi * np.arange(count) / count)


def _first_minimum(levels: Floats) -> int | None:
    """Where levels that have fallen first rise."""
    change = np.diff(levels)
    fallen = np.logical_or.accumulate(change < -_FLAT * levels[1:])
    rises = np.flatnonzero(fallen & (change > _FLAT * levels[1:]))
    return int(rises[0]) if len(rises) else None


def peak_sidelobe(
    array: Arrays, wavelength_m: float, fine: PowerPattern, rough: PowerPattern, most: int
) -> float:
    """As a share of the target's power. The minima count, so a beam with no lobes has its back.

    ``rough`` may stand in for ``fine`` in finding lobes, of which ``most`` are looked at closely.
    """
    east_m, north_m, up_m = (array.target_m - array.centre_m)[:, 0]
    count = sample_count(array, wavelength_m)

    def at(pattern: PowerPattern, turned: np.typing.NDArray[np.complex128]) -> Floats:
        parts = []
        for first in range(0, len(turned), _AT_ONCE):
            level_m = complex(east_m, north_m) * turned[first : first + _AT_ONCE]
            parts.append(
                pattern(np.array([level_m.real, level_m.imag, np.full(len(level_m), up_m)]))
            )
        return np.concatenate(parts) if len(parts) > 1 else parts[0]

    def finely(steps: Floats) -> Floats:
        return at(fine, np.exp((2j * np.pi / count) * steps.ravel())).reshape(steps.shape)

    reach, edges = _FIRST_REACH, list[int | None]([None])
    while None in edges:
        if reach > 4 * count:
            return float(finely(np.array([count / 2]))[0])
        sides = finely(np.outer([1, -1], np.arange(_FINER * reach) / _FINER))
        edges, reach = [*map(_first_minimum, sides)], 4 * reach
    first, last = (edges[0] or 0) / _FINER, count - (edges[1] or 0) / _FINER
    first, last = min(first, last), max(first, last)
    steps = np.arange(math.floor(first), math.ceil(last) + 1)
    levels = at(rough, _turn(count).take(steps, mode="wrap"))
    levels[[0, -1]] = 0  # which are in the main lobe, or on its edge
    likely = np.flatnonzero(levels >= levels.max() / 2)
    likely = likely[(-levels[likely]).argsort(kind="stable")[:most]]
    near = finely(
        (np.append(steps[likely], (first + 1, last - 1))[:, None] + _AROUND).clip(first, last)
    )
    return float(near.max())
