"""The field of an array by two rays, on NumPy arrays. Trials come in multiples of ``LANES``."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavcb.numerics.arrays import Complexes, Floats, contiguous
from uavcb.numerics.simd import LANES as LANES
from uavcb.numerics.threads import parallel_for
from uavcb.physics.radio import steering, two_ray
from uavcb.physics.radio.antennas import NO_FADING, Fading, Medium, Pattern

RESPONSE_TERMS = 8


def tile_trials(values: NDArray[Any], trials: int = LANES) -> NDArray[Any]:
    """Values that are the same in every trial, with a last axis of trials."""
    return np.repeat(values[..., None], trials, axis=-1)


def to_complex(parts: Floats) -> Complexes:
    """``(..., 2, trial)`` as complex numbers."""
    return np.asarray(parts[..., 0, :] + 1j * parts[..., 1, :])


def to_re_im(values: Complexes) -> Floats:
    """Complex numbers ``(..., trial)`` as their real and imaginary parts ``(..., 2, trial)``."""
    return np.stack([values.real, values.imag], axis=-2)


def antenna_gain(pattern: Pattern, rays_m: Floats) -> Floats:
    """The linear power gain F² along rays ``(3, ..., trial)``, as ``(..., trial)``."""
    if not pattern.dipole and not len(pattern.horizontal_db):
        return np.asarray(pattern.peak**2)
    out = np.empty((1, rays_m[0].size))
    assert out.size % LANES == 0
    spare = two_ray.Scratch.of(1, threading.get_ident()).spare
    two_ray.amplitudes(pattern, contiguous(rays_m).reshape(3, -1), out, spare)
    return np.square(out, out=out).reshape(rays_m.shape[1:])


class Field(NamedTuple):
    """Elements of one kind. Positions are ``(3, element, trial)``, points ``(4, point, trial)``."""

    pattern: Pattern
    medium: Medium

    def channels(self, at_m: Floats, points_m: Floats, fading: Fading = NO_FADING) -> Floats:
        """Each element's complex response a, in 1/m, as ``(point, element, 2, trial)``.

        :mod:`uavcb.physics.radio.two_ray` gives its equation.
        """
        out = np.empty((points_m.shape[1], at_m.shape[1], 2, at_m.shape[2]))
        at_m, points_m = self._checked(at_m, points_m, fading)
        self._run(two_ray.responses, points_m.shape[1], at_m, points_m, fading, out)
        return out

    def powers(
        self, at_m: Floats, excitations: Floats, points_m: Floats, fading: Fading = NO_FADING
    ) -> Floats:
        """The signal's and the artificial noise's power at each point: ``(2, point, trial)``.

        They are |Σ a_n x_n|² and Σ |a_n|² I_n² - |Σ a_n y_n|² in 1/m², by :func:`excite`'s x and y.
        """
        out = np.empty((2, points_m.shape[1], at_m.shape[2]))
        assert excitations.shape == (at_m.shape[1], 5, at_m.shape[2])
        at_m, points_m = self._checked(at_m, points_m, fading)
        self._run(
            two_ray.powers, points_m.shape[1], at_m, contiguous(excitations), points_m, fading, out
        )
        return out

    @staticmethod
    def _checked(at_m: Floats, points_m: Floats, fading: Fading) -> tuple[Floats, Floats]:
        """The kernels check no bounds."""
        assert (len(at_m), len(points_m), at_m.shape[2] % LANES) == (3, 4, 0)
        assert points_m.shape[2] in (LANES, at_m.shape[2])
        assert not len(fading.sites) or (len(fading.sites), fading.amplitudes.shape[1]) == (
            points_m.shape[1],
            at_m.shape[1],
        )
        return contiguous(at_m), contiguous(points_m)

    def _run(self, kernel: Callable[..., None], points: int, at_m: Floats, *rest: Any) -> None:
        def work(start: int, stop: int) -> None:
            scratch = two_ray.Scratch.of(at_m.shape[1], threading.get_ident())
            kernel(*self, at_m, *rest, scratch, start, stop)

        parallel_for(work, at_m.shape[2], RESPONSE_TERMS * points * at_m.shape[1], LANES)


def excite(
    channel: Floats, weights: Floats, errors: Floats, nulled: Floats | None = None
) -> tuple[Floats, Floats]:
    """The excitations ``(element, 5, trial)``, and Σ I|w|, Σ I² and Σ I²|w|² ``(3, trial)``.

    :func:`uavcb.physics.radio.steering.excite` describes the arguments.
    """
    elements, count = weights.shape
    assert channel.shape[1:] == errors.shape == (elements, 2, count) and count % LANES == 0
    assert nulled is None or nulled.shape == errors.shape
    excitations, sums = np.empty((elements, 5, count)), np.empty((3, count))
    given = contiguous(channel), contiguous(weights), contiguous(errors)
    nulled = contiguous(errors[:0] if nulled is None else nulled)
    work = partial(steering.excite, *given, nulled, excitations, sums)
    parallel_for(work, count, RESPONSE_TERMS * elements, LANES)
    return excitations, sums
