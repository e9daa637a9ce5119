"""The field of an array by two rays, on NumPy arrays. Trials come in multiples of ``LANES``."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from uavcb.numerics.arrays import Complexes, Floats, contiguous
from uavcb.numerics.simd import LANES as LANES
from uavcb.numerics.simd import aligned_scratch
from uavcb.numerics.threads import parallel_for
from uavcb.physics.radio import nulling, two_ray
from uavcb.physics.radio.antennas import NO_FADING, Fading, Medium, Pattern
from uavcb.physics.radio.nulling import NullPoints as NullPoints
from uavcb.physics.radio.nulling import Scratch

_MOST_NULLING = 1e10
"""Beyond this the weights no longer change, and the solve loses its digits."""
_MOST_RANK_SHARE = 0.6
_RESPONSE_TERMS = 8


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
    two_ray.amplitudes(pattern, contiguous(rays_m).reshape(3, -1), out, aligned_scratch(3))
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

        They are |Σ a_n x_n|² and Σ |a_n|² I_n² - |Σ a_n y_n|² in 1/m², by :meth:`excite`'s x and y.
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
            kernel(
                *self,
                at_m,
                *rest,
                aligned_scratch(1, at_m.shape[1], 2),
                aligned_scratch(3),
                start,
                stop,
            )

        parallel_for(work, at_m.shape[2], _RESPONSE_TERMS * points * at_m.shape[1], LANES)

    def excite(
        self,
        believed_m: Floats,
        channel: Floats,
        weights: Floats,
        errors: Floats,
        null_points: NullPoints,
        strength: float,
    ) -> tuple[Floats, Floats]:
        """The excitations ``(element, 5, trial)``, and Σ I|w|, Σ I² and Σ I²|w|² ``(3, trial)``.

        :func:`uavcb.physics.radio.nulling.excite` describes the arguments. ``strength`` is μ.
        """
        elements, count = weights.shape
        assert believed_m.shape == (3, elements, count) and count % LANES == 0
        assert channel.shape[1:] == errors.shape == (elements, 2, count)
        excitations, sums = np.empty((elements, 5, count)), np.empty((3, count))
        given = contiguous(believed_m), contiguous(channel), contiguous(weights), contiguous(errors)
        places, strength = (
            null_points.points_m.shape[1],
            min(max(strength, 1 / _MOST_NULLING), _MOST_NULLING),
        )

        def work(start: int, stop: int) -> None:
            scratch = Scratch.of(elements, places)
            nulling.excite(
                *self, *given, null_points, float(strength), scratch, excitations, sums, start, stop
            )

        parallel_for(
            work, count, elements * (1 + places) * (_RESPONSE_TERMS + min(places, elements)), LANES
        )
        return excitations, sums

    def null_points(
        self,
        zones_m: Sequence[Floats],
        likely_m: Floats,
        weights: Floats,
        tolerance: float,
        *,
        steady: bool,
        most: int | None = None,
        amplitudes: Sequence[Floats] = (),
    ) -> NullPoints:
        """A few places of each zone, and the mixing of their channels that gives all the zone's R.

        Across a narrow zone the channels are nearly dependent, so a pivoted Cholesky factor of
        their Gram matrix finds places that the others are sums of.

        Args:
            zones_m: For each eavesdropper, ``(4, place)``.
            likely_m: ``(3, element, trial)``, a sample of where the array may believe itself.
            tolerance: The share of any place's power that may be lost; 0 keeps all the places.
            most: Places for each zone, beyond which the rest of its power is lost too.
            amplitudes: Over terrain, each zone's T ``(place, element)``.
        """
        kept_m, blocks, kept_amplitudes = [], [], []
        for zone, points_m in enumerate(zones_m):
            ranges_m = np.linalg.norm(points_m[:3].T - likely_m.mean(axis=(1, 2)), axis=1)
            places, mixing = np.arange(len(ranges_m)), np.diag(ranges_m + 0j)
            if tolerance:
                g = to_complex(self.channels(likely_m, tile_trials(points_m))) * weights[:, None]
                if amplitudes:
                    g *= amplitudes[zone][..., None]
                g = g.reshape(len(g), -1) * ranges_m[:, None]
                gram = scipy.linalg.blas.zherk(1.0, g.T, trans=2).conj()
                least = tolerance * gram.diagonal().real.mean()
                upper, pivots, rank, _ = scipy.linalg.lapack.zpstrf(gram, tol=least)
                rank = min(rank, most or rank)
                if 0 < rank < _MOST_RANK_SHARE * len(g):
                    upper, places = np.triu(upper[:rank]), pivots[:rank] - 1
                    sums = np.linalg.solve(upper[:, :rank], upper).conj().T
                    mixing = np.linalg.qr(sums, mode="r") * ranges_m[places]
            kept_m.append(points_m[:, places])
            blocks.append(mixing)
            kept_amplitudes += [each[places] for each in amplitudes[zone : zone + 1]]
        bands = np.zeros((sum(map(len, blocks)), max(map(len, blocks), default=0)), dtype=complex)
        ends = np.cumsum([len(block) for block in blocks], dtype=np.intp)
        for end, matrix in zip(ends, blocks, strict=True):
            rows, columns = np.nonzero(np.triu(matrix))
            bands[end - len(matrix) + rows, columns - rows] = matrix[rows, columns]
        widths = ((bands != 0) * np.arange(1, 1 + bands.shape[1])).max(axis=1, initial=1)
        points_m = tile_trials(np.concatenate([np.empty((4, 0)), *kept_m], axis=1))
        return NullPoints(
            points_m,
            np.stack([bands.real, bands.imag], -1),
            widths,
            ends,
            steady,
            np.concatenate(kept_amplitudes or [NO_FADING.amplitudes]),
        )


NO_NULL_POINTS = NullPoints(
    np.empty((4, 0, LANES)),
    np.empty((0, 0, 2)),
    np.empty(0, np.intp),
    np.empty(0, np.intp),
    True,
    NO_FADING.amplitudes,
)
