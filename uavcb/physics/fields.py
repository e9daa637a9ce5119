"""The ray kernels, for callers that hold plain arrays. Trials come in whole sets of ``LANES``."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from uavcb.physics import nulling, rays
from uavcb.physics.antennas import Medium, Pattern
from uavcb.physics.lanes import LANES as LANES
from uavcb.physics.lanes import room_for
from uavcb.physics.nulling import Probes as Probes
from uavcb.physics.nulling import Room
from uavcb.physics.threads import in_parts
from uavcb.physics.units import Complexes, Floats, laid_out

_MOST_NULLING = 1e10
"""Beyond this the weights no longer change, and the solve loses its digits."""
_MOST_RANK_SHARE = 0.6
_RESPONSE_TERMS = 8


def fixed(values: NDArray[Any], trials: int = LANES) -> NDArray[Any]:
    """Values that are the same in every trial, with a last axis of trials."""
    return np.repeat(values[..., None], trials, axis=-1)


def joined(parts: Floats) -> Complexes:
    """``(..., 2, trial)`` as complex numbers."""
    return np.asarray(parts[..., 0, :] + 1j * parts[..., 1, :])


def parted(values: Complexes) -> Floats:
    return np.stack([values.real, values.imag], axis=-2)


def antenna_gain(pattern: Pattern, rays_m: Floats) -> Floats:
    """F² along rays ``(3, ..., trial)``."""
    if not pattern.dipole and not len(pattern.horizontal_db):
        return np.asarray(pattern.peak**2)
    out = np.empty((1, rays_m[0].size))
    assert out.size % LANES == 0
    rays.amplitudes(pattern, laid_out(rays_m).reshape(3, -1), out, room_for(3))
    return np.square(out, out=out).reshape(rays_m.shape[1:])


class Field(NamedTuple):
    """Elements of one kind. Positions are ``(3, element, trial)``, points ``(4, point, trial)``."""

    pattern: Pattern
    medium: Medium

    def channels(self, at_m: Floats, points_m: Floats) -> Floats:
        """a at weight 1, ``(point, element, 2, trial)``."""
        out = np.empty((points_m.shape[1], at_m.shape[1], 2, at_m.shape[2]))
        at_m, points_m = self._checked(at_m, points_m)
        self._run(rays.responses, points_m.shape[1], at_m, points_m, out)
        return out

    def powers(self, at_m: Floats, drives: Floats, points_m: Floats) -> Floats:
        """The signal and the jam, ``(2, point, trial)``."""
        out = np.empty((2, points_m.shape[1], at_m.shape[2]))
        assert drives.shape == (at_m.shape[1], 5, at_m.shape[2])
        at_m, points_m = self._checked(at_m, points_m)
        self._run(rays.powers, points_m.shape[1], at_m, laid_out(drives), points_m, out)
        return out

    @staticmethod
    def _checked(at_m: Floats, points_m: Floats) -> tuple[Floats, Floats]:
        """The kernels check no bounds."""
        assert (len(at_m), len(points_m), at_m.shape[2] % LANES) == (3, 4, 0)
        assert points_m.shape[2] in (LANES, at_m.shape[2])
        return laid_out(at_m), laid_out(points_m)

    def _run(self, kernel: Callable[..., None], points: int, at_m: Floats, *rest: Floats) -> None:
        def work(start: int, stop: int) -> None:
            kernel(*self, at_m, *rest, room_for(1, at_m.shape[1], 2), room_for(3), start, stop)

        in_parts(work, at_m.shape[2], _RESPONSE_TERMS * points * at_m.shape[1], LANES)

    def drive(
        self,
        believed_m: Floats,
        channel: Floats,
        weights: Floats,
        errors: Floats,
        probes: Probes,
        strength: float,
    ) -> tuple[Floats, Floats]:
        """The drives and the sums of :func:`uavcb.physics.nulling.drive`."""
        elements, count = weights.shape
        assert believed_m.shape == (3, elements, count) and count % LANES == 0
        assert channel.shape[1:] == errors.shape == (elements, 2, count)
        drives, sums = np.empty((elements, 5, count)), np.empty((3, count))
        given = laid_out(believed_m), laid_out(channel), laid_out(weights), laid_out(errors)
        places, strength = (
            probes.points_m.shape[1],
            min(max(strength, 1 / _MOST_NULLING), _MOST_NULLING),
        )

        def work(start: int, stop: int) -> None:
            room = Room.of(elements, places)
            nulling.drive(*self, *given, probes, float(strength), room, drives, sums, start, stop)

        in_parts(
            work, count, elements * (1 + places) * (_RESPONSE_TERMS + min(places, elements)), LANES
        )
        return drives, sums

    def probes(
        self,
        zones_m: Sequence[Floats],
        likely_m: Floats,
        weights: Floats,
        tolerance: float,
        *,
        steady: bool,
        most: int | None = None,
    ) -> Probes:
        """A few places of each zone, and the mixing of their channels that gives all the zone's R.

        Across a narrow zone the channels are nearly dependent, so a pivoted Cholesky factor of
        their Gram matrix finds places that the others are sums of.

        Args:
            zones_m: For each eavesdropper, ``(4, place)``.
            likely_m: ``(3, element, trial)``, a sample of where the array may believe itself.
            tolerance: The share of any place's power that may be lost; 0 keeps all the places.
            most: Places for each zone, beyond which the rest of its power is lost too.
        """
        kept_m, blocks = [], []
        for points_m in zones_m:
            ranges_m = np.linalg.norm(points_m[:3].T - likely_m.mean(axis=(1, 2)), axis=1)
            places, mixing = np.arange(len(ranges_m)), np.diag(ranges_m + 0j)
            if tolerance:
                g = joined(self.channels(likely_m, fixed(points_m))) * weights[:, None]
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
        bands = np.zeros((sum(map(len, blocks)), max(map(len, blocks), default=0)), dtype=complex)
        ends = np.cumsum([len(own) for own in blocks], dtype=np.intp)
        for end, own in zip(ends, blocks, strict=True):
            rows, columns = np.nonzero(np.triu(own))
            bands[end - len(own) + rows, columns - rows] = own[rows, columns]
        widths = ((bands != 0) * np.arange(1, 1 + bands.shape[1])).max(axis=1, initial=1)
        points_m = fixed(np.concatenate([np.empty((4, 0)), *kept_m], axis=1))
        return Probes(points_m, np.stack([bands.real, bands.imag], -1), widths, ends, steady)


NO_PROBES = Probes(
    np.empty((4, 0, LANES)), np.empty((0, 0, 2)), np.empty(0, np.intp), np.empty(0, np.intp), True
)
