"""Null steering on NumPy arrays: the few places that stand for each zone, and the weights."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import scipy.linalg

from uavcb.numerics.arrays import Complexes, Floats, Ints, contiguous
from uavcb.numerics.simd import LANES
from uavcb.numerics.threads import parallel_for
from uavcb.physics.radio import nulling
from uavcb.physics.radio.antennas import NO_FADING
from uavcb.physics.radio.field import RESPONSE_TERMS, Field, tile_trials, to_complex
from uavcb.physics.radio.nulling import NullPoints, Scratch

_MOST_NULLING = 1e10
"""Beyond this the weights no longer change, and the solve loses its digits."""
_MOST_RANK_SHARE = 0.6
# Singles keep four digits of the weights up to this μN, and of the phases up to this radius.
_MOST_SINGLE_STRENGTH = 1000.0
_MOST_SINGLE_WAVELENGTHS = 2000.0


def _parts(values: Complexes) -> Floats:
    return np.stack([values.real, values.imag], -1)


def _gram(field: Field, points_m: Floats, likely_m: Floats, levels: Floats) -> Complexes:
    """``(place, place)``: g gᴴ over likely trials, with ``levels`` ``(element, place)``."""
    _, elements, samples = likely_m.shape
    at_m = tile_trials(likely_m.reshape(3, -1), points_m.shape[1])
    g = to_complex(field.channels(at_m, points_m[:, None])[0]).reshape(elements, samples, -1)
    g *= levels[:, None]
    return np.asarray(scipy.linalg.blas.zherk(1.0, g.reshape(elements * samples, -1).T))


def _skeleton(gram: Complexes, tolerance: float, most: int | None) -> tuple[Ints, Complexes]:
    """The places that the others are sums of, and the triangular factor of those sums."""
    least = tolerance * gram.diagonal().real.mean()
    upper, pivots, rank, _ = scipy.linalg.lapack.zpstrf(gram, tol=least)
    rank = min(rank, most or rank)
    if not 0 < rank < _MOST_RANK_SHARE * len(gram):
        return np.arange(len(gram)), np.eye(len(gram), dtype=complex)
    upper = np.triu(upper[:rank])
    sums = scipy.linalg.blas.ztrsm(1.0, upper[:, :rank], upper).conj().T
    return pivots[:rank] - 1, np.triu(scipy.linalg.lapack.zgeqrf(sums)[0][:rank])


def find_null_points(
    field: Field,
    zones_m: Sequence[Floats],
    likely_m: Floats,
    weights: Floats,
    tolerance: float,
    *,
    most: int | None = None,
    amplitudes: Sequence[Floats] = (),
) -> NullPoints:
    """A few places of each zone, and the mixing of their channels that gives all the zone's R.

    Across a narrow zone the channels are nearly dependent, so a pivoted Cholesky factor of their
    Gram matrix finds places that the others are sums of.

    Args:
        zones_m: For each eavesdropper, ``(4, place)``, in whole sets of lanes.
        likely_m: ``(3, element, sample)``: where the array may believe itself.
        tolerance: The share of any place's power that may be lost; with 0, nulling is exact.
        most: Places for each zone, beyond which the rest of its power is lost too.
        amplitudes: Over terrain, each zone's T ``(place, element)``.
    """
    kept_m, blocks, kept_amplitudes = [], [], []
    centre_m = likely_m.mean(axis=(1, 2))
    for zone, points_m in enumerate(zones_m):
        ranges_m = np.linalg.norm(points_m[:3].T - centre_m, axis=1)
        places, mixing = np.arange(len(ranges_m)), np.eye(len(ranges_m), dtype=complex)
        if tolerance:
            levels = weights[:, None] * ranges_m * (amplitudes[zone].T if amplitudes else 1)
            places, mixing = _skeleton(_gram(field, points_m, likely_m, levels), tolerance, most)
        kept_m.append(points_m[:, places])
        blocks.append(mixing * ranges_m[places])
        kept_amplitudes += [each[places] for each in amplitudes[zone : zone + 1]]
    bands = np.zeros((sum(map(len, blocks)), max(map(len, blocks))), dtype=complex)
    ends = np.cumsum([len(block) for block in blocks], dtype=np.intp)
    for end, matrix in zip(ends, blocks, strict=True):
        rows, columns = np.nonzero(matrix)
        bands[end - len(matrix) + rows, columns - rows] = matrix[rows, columns]
    return NullPoints(
        tile_trials(np.concatenate(kept_m, axis=1)),
        _parts(bands),
        ((bands != 0) * np.arange(1, 1 + bands.shape[1])).max(axis=1, initial=1),
        ends,
        likely_m.shape[2] == 1,
        np.concatenate(kept_amplitudes or [NO_FADING.amplitudes]),
    )


def _in_singles(null_points: NullPoints, origin_m: Floats, wavelength_m: float) -> NullPoints:
    """From a new origin. Singles leave out its path to each place, so the mixing takes that in."""
    points_m = null_points.points_m - origin_m[[0, 1, 2, 2], None, None]
    turns = np.linalg.norm(points_m[:3, :, 0], axis=0) / wavelength_m
    places, offsets, _ = null_points.mixing.shape
    mixed = np.minimum(np.arange(places)[:, None] + np.arange(offsets), places - 1)
    mixing = null_points.mixing.view(complex)[..., 0] * np.exp(-2j * np.pi * turns)[mixed]
    return null_points._replace(
        points_m=points_m.astype(np.float32), mixing=_parts(mixing).astype(np.float32)
    )


def null_weights(
    field: Field,
    believed_m: Floats,
    channels: Floats,
    weights: Floats,
    null_points: NullPoints,
    nullings: Floats,
    *,
    singles: bool = False,
) -> Floats:
    """w ``(beam, element, 2, trial)`` of one formation's beams, as ``nulling.null`` takes them.

    With ``singles``, it works in single precision wherever that keeps four digits.
    """
    (elements, count), beams, places = weights.shape, len(nullings), len(null_points.widths)
    assert believed_m.shape == (3, elements, count) and count % LANES == 0
    assert channels.shape == (beams, elements, 2, count)
    if not channels.all():  # an element with no channel is left out, so each beam has its own G
        if beams > 1:
            alone = ((channels[[b]], weights, null_points, nullings[[b]]) for b in range(beams))
            return np.concatenate([null_weights(field, believed_m, *each) for each in alone])
        weights = weights * channels[0].any(axis=1)
    nullings = nullings.clip(1 / _MOST_NULLING, _MOST_NULLING)
    if singles and nullings.max() * elements <= _MOST_SINGLE_STRENGTH:
        origin_m, wavelength_m = believed_m[..., 0].mean(axis=1), field.medium.wavelength_m
        local_m = believed_m - origin_m[:, None, None]
        if np.abs(local_m[..., 0]).max() < _MOST_SINGLE_WAVELENGTHS * wavelength_m:
            believed_m, null_points = local_m, _in_singles(null_points, origin_m, wavelength_m)
    kind = null_points.points_m.dtype
    usable = partial(np.require, dtype=kind, requirements=["C", "W"])
    given = usable(believed_m), usable(channels), usable(weights)
    out = np.empty(channels.shape, kind)

    def work(start: int, stop: int) -> None:
        scratch = Scratch.of(elements, null_points, beams)
        nulling.null(*field, *given, null_points, nullings, scratch, out, start, stop)

    terms = elements * places * (RESPONSE_TERMS + beams * min(places, elements) / 4)
    parallel_for(work, count, terms, LANES)
    return contiguous(out)
