"""Pareto local search between a front's plans, as the climbers hold only a few of them."""

from collections.abc import Iterator

import attrs
import numpy as np
import scipy

from uavcb.model.constraints.basic import LEAST_PEAK_WEIGHT
from uavcb.model.limits import Figures
from uavcb.model.plan import Plans
from uavcb.numerics.arrays import Floats, Ints
from uavcb.solver.pareto import nondominated
from uavcb.solver.problem import Problem
from uavcb.solver.structured.gradient.mutation import PlanMutation
from uavcb.solver.structured.shared.thinning import distinct, step_sizes

_NEIGHBOURS = 12
_BLEND_CHANCE = 0.5
_UPLINKS_CHANCE = 0.3
_PATIENCE = 4
"""It ends after so many rounds in which no plan gains more than the front's own spacing."""


def _blended(ours: Plans, theirs: Plans, rng: np.random.Generator) -> Plans:
    """Some go part of the way to the other's formations and weights, and some take its uplinks."""
    count = len(ours)
    alike = (ours.order == theirs.order).all(axis=1) & (rng.random(count) < _BLEND_CHANCE)
    share, taken = alike * rng.uniform(-0.2, 1, count), rng.random(count) < _UPLINKS_CHANCE

    def between(key: str) -> Floats:
        one, other = getattr(ours, key), getattr(theirs, key)
        return np.asarray((one.T + share * (other - one).T).T)

    weights = between("uav_weights").clip(0, 1)
    # Away from a far louder array, all of a quiet one's weights pass zero.
    sends = weights.max(axis=2, keepdims=True) >= LEAST_PEAK_WEIGHT
    mixed = Plans.join([ours, theirs]).take(np.arange(count) + count * taken)
    return attrs.evolve(
        mixed,
        order=ours.order,
        positions_m=between("positions_m"),
        uav_weights=np.where(sends, weights, ours.uav_weights),
        leg_s=between("leg_s"),
        collect_m=None if ours.collect_m is None else between("collect_m"),
    )


def _pairs(steps: Floats, count: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Plans, more often lonely ones, each with one of its neighbours."""
    points = steps / np.maximum(np.ptp(steps, axis=0), 1)
    ranks = range(2, 2 + min(_NEIGHBOURS, len(points) - 1))
    gaps, neighbours = scipy.spatial.KDTree(points).query(points, [*ranks])
    lonely = gaps.mean(axis=1) + 1e-12
    rows = rng.choice(len(points), count, p=lonely / lonely.sum())
    return rows, neighbours[rows, rng.integers(len(ranks), size=count)]


def filled_gaps(
    problem: Problem, front: Plans, evaluations: int, batch: int, rng: np.random.Generator
) -> Iterator[tuple[Plans, Figures]]:
    """New feasible plans, that none so far beats and that lie within the front's best figures."""
    evaluator, most, idle = problem.margin_evaluator, problem.archive_size, 0
    problem.spend(len(front))
    costs, evaluations = evaluator(front).objectives, evaluations - len(front)
    best, sizes = costs.min(axis=0), step_sizes(problem.model.goal.objectives, costs)
    spacing = np.maximum(np.ptp(costs, axis=0) / most, sizes)
    while evaluations >= batch and idle < _PATIENCE and len(front) > 1:
        ours, theirs = map(front.take, _pairs(costs / sizes, batch, rng))
        trials = PlanMutation(problem.model, _blended(ours, theirs, rng), rng).varied()
        problem.spend(batch)
        scores, evaluations = evaluator(trials), evaluations - batch
        rows = np.flatnonzero(scores.feasible & (scores.objectives >= best).all(axis=1))
        both = np.concatenate([costs, scores.objectives[rows]])
        kept = np.flatnonzero(nondominated(both))
        rows = rows[kept[kept >= len(costs)] - len(costs)]
        gains = ((costs[:, None] - scores.objectives[rows]) / spacing).max(axis=2).min(axis=0)
        idle = 0 if (gains > 1).any() else idle + 1
        if len(rows):
            yield trials.take(rows), {name: each[rows] for name, each in scores.figures.items()}
        front = Plans.join([front.take(kept[kept < len(costs)]), trials.take(rows)])
        costs = both[kept]
        if len(front) > 4 * most:
            kept = distinct(costs / sizes, 2 * most)
            front, costs = front.take(kept), costs[kept]
