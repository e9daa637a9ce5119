"""Separation as linear constraints that each formation can meet on its own.

If a pair's gap lies beyond one plane at both ends of a leg, it lies beyond that plane all the way.
So a plane for each pair and leg lets all formations move at once without their paths colliding.
"""

from typing import NamedTuple

import numpy as np
import scipy  # loads its subpackages on first use, which a batch's driver never reaches

from uavcb.numerics.arrays import Floats, Ints, dot, norm
from uavcb.physics.flight.separation import near_pairs, nearest_gap_m

_NUDGE_M = 1e-12


class SeparatingPlanes(NamedTuple):
    """Rows of normal · (r_m - r_n) ≥ separation, over positions ``(3, uav, batch)`` flattened."""

    rows: "scipy.sparse.csr_array"
    transposed: "scipy.sparse.csc_array"
    columns: Ints
    """The formation that each row belongs to."""

    def of(self, formations: Ints, batch: int) -> "SeparatingPlanes":
        """Those of some of the formations, in rising order, as a batch of their own."""
        places = np.full(batch, -1)
        places[formations] = np.arange(len(formations))
        kept = np.flatnonzero(places[self.columns] >= 0)
        coordinates, columns = (
            self.rows.indices.reshape(-1, 6)[kept] // batch,
            places[self.columns[kept]],
        )
        size = self.rows.shape[1] // batch * len(formations)
        variables = coordinates * len(formations) + columns[:, None]
        return _planes(self.rows.data.reshape(-1, 6)[kept], variables, columns, size)

    def penalty(self, positions_m: Floats, least_m: float) -> tuple[Floats, Floats]:
        """Each formation's sum of squared shortfalls in m², and its gradient."""
        short_m = np.maximum(least_m - self.rows @ positions_m.ravel(), 0)
        total_m2 = np.bincount(self.columns, short_m * short_m, minlength=positions_m.shape[2])
        return total_m2.astype(float), -2 * (self.transposed @ short_m).reshape(positions_m.shape)


def _planes(factors: Floats, variables: Ints, columns: Ints, size: int) -> SeparatingPlanes:
    """From each row's six factors and variables."""
    entries = factors.ravel(), variables.ravel(), 6 * np.arange(len(columns) + 1)
    rows = scipy.sparse.csr_array(entries, shape=(len(columns), size))
    return SeparatingPlanes(rows, rows.T, columns)


def _unit(vectors: Floats, rng: np.random.Generator) -> Floats:
    """Directions; a random one where two UAVs meet exactly."""
    vectors = vectors + _NUDGE_M * rng.standard_normal(vectors.shape)
    return vectors / norm(vectors)


def _tangent(normal: Floats, start_gap_m: Floats, separation_m: float) -> Floats:
    """The normals, turned just enough that the fixed start meets them too."""
    length_m = norm(start_gap_m)
    along = start_gap_m / length_m
    least = np.minimum(separation_m / length_m, 1)
    across = normal - dot(normal, along) * along
    turned = least * along + np.sqrt(1 - least**2) * across / (norm(across) + 1e-300)
    return np.where(dot(normal, along) < least, turned, normal)


def separating_planes(
    ends_m: Floats,
    separation_m: float,
    near_m: float,
    rng: np.random.Generator,
    legs: tuple[Floats, Ints] | None = None,
) -> SeparatingPlanes:
    """The constraints of pairs that now come within ``near_m``.

    Args:
        ends_m: ``(3, uav, batch)`` formations.
        legs: To keep paths apart too: where each formation is flown from, and which column that is
            (-1 for the swarm's start).
    """
    _, count, batch = ends_m.shape
    columns, first, second = near_pairs(ends_m, legs[0] if legs else None, near_m)
    gap_m = ends_m[:, first, columns] - ends_m[:, second, columns]
    if legs:
        start_gap_m = legs[0][:, first, columns] - legs[0][:, second, columns]
        normals = _unit(nearest_gap_m(start_gap_m, gap_m - start_gap_m)[0], rng)
        fixed, before = legs[1][columns] < 0, legs[1][columns]
        normals[:, fixed] = _tangent(normals[:, fixed], start_gap_m[:, fixed], separation_m)
        # The formation that a leg starts from must meet its plane too.
        first, second, normals = (
            np.concatenate([x, x[..., ~fixed]], -1) for x in (first, second, normals)
        )
        columns = np.append(columns, before[~fixed])
    else:
        normals = _unit(gap_m, rng)
    axes = np.arange(3)[:, None] * count
    variables = np.concatenate([axes + first, axes + second]) * batch + columns
    return _planes(np.concatenate([normals, -normals]).T, variables.T, columns, ends_m.size)
