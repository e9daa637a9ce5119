"""Tight formations to gather into. A shape is ``(uav, 3)`` about its centre, facing east."""

import math

import numpy as np

from uavcb.model.links.arrays import Arrays
from uavcb.numerics.arrays import Floats
from uavcb.physics.flight.separation import least_distance_m
from uavcb.solver.structured.gradient.cost import CostWeights
from uavcb.solver.structured.gradient.formation_descent import FormationDescent
from uavcb.solver.structured.shared.budget import EvaluationBudget

# Shapes descend in batches of at most that many, small enough to pay for so many runs.
_BATCH = 24
_CALLS = 30
_LEAST_RUNS = 6
# The shares of the budget that lattices may take, and their greatest number.
_SCREENED_ARRAYS = 0.1
_SCREENED_CALLS = 0.5
_MOST_SCREENED = 400
_STIFFNESSES = (0.0005, 0.02)
_PARENTS = 0.25
"""The share of a batch that hops."""
_CANDIDATES = 4
"""A lattice is built with this many points a UAV, and the nearest are kept."""
_OFF_CENTRE = 0.4
"""A block's middle lies off its cell's, so that points do not tie."""
_LEAST_SIDE = 1.02
"""In separations."""
_HEXAGONAL_CHANCE = 0.75
_STACKED_CHANCE = 0.5
_DEPTHS = (-2, 1)
"""A shape's depth is its width times four to a power in this range."""
_HOP_TRIES = 40
_UAVS_A_HOP = 12
_SHAKE = 0.03
"""Before a hop, of a wavelength or the separation."""
# A hop ends at most that far beyond the separation, at least so far from all, and neighbours count
# by this power of their distance.
_HOP_WAVELENGTHS = 0.5
_FREE_SEPARATIONS = 0.9
_NEIGHBOUR_POWER = -4.0


def lattice(
    count: int, basis_m: Floats, stretch: Floats, room_m: Floats, shift: Floats
) -> Floats | None:
    """The lattice points nearest the origin that fit a box, or None if too few do.

    Args:
        basis_m: A row for each lattice vector, with no entry left of the diagonal.
        stretch: How many times farther the shape may reach on each axis.
        room_m: The box's sides.
        shift: The origin's place in its cell, from 0 to 1 on each axis.
    """
    steps_m = np.diag(basis_m)
    most = np.floor(room_m / steps_m + 1e-9).astype(int) + 1
    sides = np.ones(3, dtype=int)
    while sides.prod() < _CANDIDATES * count and (sides < most).any():
        sides[np.where(sides < most, sides * steps_m / stretch, np.inf).argmin()] += 1
    points_m = (np.indices(tuple(sides)).reshape(3, -1).T - (sides - 1) // 2) @ basis_m
    # Wrapping each row back along its own axis keeps a sheared lattice in a square outline.
    for axis in (1, 2):
        span_m = sides[axis] * steps_m[axis]
        points_m -= np.floor(points_m[:, axis, None] / span_m + 0.5) * sides[axis] * basis_m[axis]
    corner_m = np.maximum(points_m.min(axis=0), -room_m / 2 - steps_m / 2)
    points_m = points_m[
        ((points_m >= corner_m) & (points_m <= corner_m + room_m + 1e-9)).all(axis=1)
    ]
    if len(points_m) < count:
        return None
    middle_m = points_m.mean(axis=0) + (shift - 0.5) * steps_m
    nearest = (((points_m - middle_m) / stretch) ** 2).sum(axis=1).argsort(kind="stable")[:count]
    shape_m: Floats = points_m[nearest] - points_m[nearest].mean(axis=0)
    return shape_m


def block(count: int, spacing_m: float, stretch: Floats, room_m: Floats) -> Floats | None:
    """A cubic lattice."""
    return lattice(count, spacing_m * np.eye(3), stretch, room_m, np.full(3, _OFF_CENTRE))


def _random_lattice(
    count: int, separation_m: float, wavelength_m: float, room_m: Floats, rng: np.random.Generator
) -> Floats | None:
    """Sheets that face east, hexagonal or square, of a random spacing, depth and stacking."""
    side_m, depth_m = _LEAST_SIDE * separation_m + wavelength_m * rng.random(2) ** 2
    basis_m = np.diag([depth_m, side_m, side_m])
    if room_m[2] > side_m and rng.random() < _HEXAGONAL_CHANCE:
        basis_m[1, 1:] = side_m * math.sqrt(0.75), side_m / 2
        if rng.random() < _STACKED_CHANCE:  # each sheet over the hollows of the last
            rise_m = math.sqrt(max(depth_m**2 - side_m**2 / 3, depth_m**2 / 2))
            basis_m[0] = rise_m, basis_m[1, 1] / 3, side_m / 2
    return lattice(
        count, basis_m, np.array([4 ** rng.uniform(*_DEPTHS), 1, 1]), room_m, rng.random(3)
    )


def highest_gain_shape(
    budget: EvaluationBudget,
    separation_m: float,
    room_m: Floats,
    target_m: Floats,
    rng: np.random.Generator,
) -> Floats | None:
    """The shape with the most gain toward a far target; None if none fits.

    Gain depends only on the shape as the target sees it, so one search serves every station.
    Lattices are screened, and the best descend; then UAVs hop to new places and descend again.
    """
    scenario, links = budget.problem.scenario, budget.problem.model.closed_form
    count, wavelength_m = scenario.swarm.count, scenario.radio.wavelength_m
    affordable = min(_SCREENED_ARRAYS * budget.arrays, _SCREENED_CALLS * budget.calls)
    draws = min(int(affordable), _MOST_SCREENED)
    drawn = (_random_lattice(count, separation_m, wavelength_m, room_m, rng) for _ in range(draws))
    shapes = [shape for shape in drawn if shape is not None]
    if not shapes:
        return None

    def arrays(shapes_m: Floats) -> Arrays:
        targets_m = np.tile(target_m[:, None], shapes_m.shape[2])
        return Arrays(shapes_m, np.ones(shapes_m.shape[1:]), targets_m, aloft=True)

    def best(shapes_m: Floats, keep: int) -> tuple[Floats, Floats]:
        budget.spend(shapes_m.shape[2])
        gain = links.radiate(arrays(shapes_m)).gain
        gain[least_distance_m(shapes_m) < separation_m] = 0
        columns = (-gain).argsort(kind="stable")[:keep]
        return shapes_m.take(columns, axis=2), gain[columns]

    batch = int(np.clip(budget.arrays // (_LEAST_RUNS * _CALLS), 1, _BATCH))
    kept_m, gain = best(np.ascontiguousarray(np.array(shapes).T), batch)
    trial_m = kept_m
    while budget.rounds(trial_m.shape[2]) > 2 * _CALLS:
        low_m = (trial_m.min(axis=1) + trial_m.max(axis=1) - room_m[:, None])[:, None] / 2
        free = np.zeros(trial_m.shape[2])
        descent = FormationDescent(
            budget=budget,
            rng=rng,
            separation_m=separation_m,
            low_m=low_m,
            high_m=low_m + room_m[:, None, None],
            anchor_m=trial_m,
            move_weight=free,
        )
        tuned = arrays(trial_m)
        for stiffness in _STIFFNESSES:
            tuned = descent.run(tuned, CostWeights(free, 1.0), stiffness, _CALLS)
        centred_m = tuned.positions_m - tuned.centre_m[:, None]
        kept_m, gain = best(
            np.concatenate([kept_m, centred_m], axis=2), max(1, int(_PARENTS * batch))
        )
        parents = rng.integers(kept_m.shape[2], size=batch)
        trial_m = _hopped(kept_m.take(parents, axis=2), separation_m, wavelength_m, room_m, rng)
    return kept_m[:, :, 0].T if gain[0] else None


def _hopped(
    shapes_m: Floats,
    separation_m: float,
    wavelength_m: float,
    room_m: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Shapes ``(3, uav, batch)``, each with a UAV or two moved to a free place beside another."""
    _, count, batch = shapes_m.shape
    columns, tries = np.arange(batch), _HOP_TRIES
    shapes_m = shapes_m + _SHAKE * min(wavelength_m, separation_m) * rng.standard_normal(
        shapes_m.shape
    )
    for _ in range(1 + count // _UAVS_A_HOP):
        direction = rng.standard_normal((3, tries, batch)) * (room_m > separation_m)[:, None, None]
        direction /= np.linalg.norm(direction, axis=0) + 1e-300
        hosts_m = shapes_m[:, rng.integers(count, size=(tries, batch)), columns]
        places_m = hosts_m + direction * (
            separation_m + _HOP_WAVELENGTHS * wavelength_m * rng.random((tries, batch))
        )
        gaps_m = np.linalg.norm(places_m[:, :, None] - shapes_m[:, None], axis=0)
        # The free place with the most close neighbours, since only those add gain.
        merit = ((gaps_m + separation_m) ** _NEIGHBOUR_POWER).sum(axis=1) * (
            gaps_m.min(axis=1) > _FREE_SEPARATIONS * separation_m
        )
        mover = (np.linalg.norm(shapes_m, axis=0) * rng.random((count, batch))).argmax(axis=0)
        shapes_m[:, mover, columns] = places_m[:, merit.argmax(axis=0), columns]
    return shapes_m
