"""Separation as linear constraints that each formation can meet on its own.

If a pair's gap lies beyond one plane at both ends of a leg, it lies beyond that plane all the way.
So a plane for each pair and leg lets all formations move at once without their paths colliding.
"""

from typing import NamedTuple

import numpy as np
import scipy  # loads its subpackages on first use, which a batch's driver never reaches

from uavcb.physics.separation import nearest_gap_m
from uavcb.physics.units import Floats, Ints, dot, norm

_NUDGE_M = 1e-12


class Walls(NamedTuple):
    """Rows of normal · (r_m - r_n) ≥ separation, over positions ``(3, uav, batch)`` flattened."""

    rows: "scipy.sparse.csr_array"
    transposed: "scipy.sparse.csr_array"
    columns: Ints
    """The formation that each row belongs to."""

    def penalty(self, positions_m: Floats, least_m: float) -> tuple[Floats, Floats]:
        """Each formation's sum of squared shortfalls in m², and its gradient."""
        short_m = np.maximum(least_m - self.rows @ positions_m.ravel(), 0)
        total_m2 = np.bincount(self.columns, short_m * short_m, minlength=positions_m.shape[2])
        return total_m2.astype(float), -2 * (self.transposed @ short_m).reshape(positions_m.shape)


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


def walls(
    ends_m: Floats,
    separation_m: float,
    near_m: float,
    rng: np.random.Generator,
    legs: tuple[Floats, Ints] | None = None,
) -> Walls:
    """The constraints of pairs that now come within ``near_m``.

    Args:
        ends_m: ``(3, uav, batch)`` formations.
        legs: To keep paths apart too: where each formation is flown from, and which column that is
            (-1 for the swarm's start).
    """
    _, count, batch = ends_m.shape
    first, second = np.triu_indices(count, 1)
    found: list[tuple[Ints, Ints, Floats]] = []
    for column in range(batch):
        gap_m = ends_m[:, first, column] - ends_m[:, second, column]
        if legs:
            start_gap_m = legs[0][:, first, column] - legs[0][:, second, column]
            gap_m, _ = nearest_gap_m(start_gap_m, gap_m - start_gap_m)
        pairs = np.flatnonzero(norm(gap_m) < near_m)
        normal = _unit(gap_m[:, pairs], rng)
        if legs and legs[1][column] < 0:
            normal = _tangent(normal, start_gap_m[:, pairs], separation_m)
        elif legs:
            found.append((pairs, np.full(len(pairs), legs[1][column]), normal))
        found.append((pairs, np.full(len(pairs), column), normal))
    pairs, columns, normals = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
    axes = np.arange(3)[:, None] * count
    variables = np.concatenate([axes + first[pairs], axes + second[pairs]]) * batch + columns
    rows = scipy.sparse.csr_array(
        (
            np.concatenate([normals, -normals]).T.ravel(),
            variables.T.ravel(),
            6 * np.arange(len(pairs) + 1),
        ),
        shape=(len(pairs), ends_m.size),
    )
    return Walls(rows, rows.T.tocsr(), columns)
