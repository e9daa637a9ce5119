"""MOPSO, the multi-objective particle swarm, with the settings of Coello's program."""

import attrs
import numpy as np

from uavcb.numerics.arrays import Bools, Floats
from uavcb.solver.archive import Archive, Grid, Scores
from uavcb.solver.metaheuristics.box import Box, BoxAlgorithm, evaluate, iterations, uniform_start

_INERTIA = 0.4
_MUTATING_SHARE = 0.5


def dominates(ours: Scores, theirs: Scores) -> Bools:
    """Row by row. Of two rows that are not both feasible, the one that violates less wins."""
    no_worse = (ours.objectives <= theirs.objectives).all(axis=1)
    better = no_worse & (ours.objectives < theirs.objectives).any(axis=1)
    feasible = (ours.violation <= 0) & (theirs.violation <= 0)
    return np.where(feasible, better, ours.violation < theirs.violation)


@attrs.frozen
class Mopso(BoxAlgorithm):
    def search(self, box: Box, rng: np.random.Generator) -> Floats:
        archive = Archive(box.archive_size, Grid(), rng)
        best = evaluate(box, archive, uniform_start(box, rng))
        x, velocity = best.x.copy(), np.zeros_like(best.x)
        for elapsed in iterations(box, box.population):
            cognitive, social = rng.random((2, *x.shape))
            velocity = (
                _INERTIA * velocity
                + cognitive * (best.x - x)
                + social * (archive.guides(len(x)) - x)
            )
            free = x + velocity
            x = free.clip(0, 1)
            np.negative(velocity, out=velocity, where=x != free)
            _mutate(x, max(0, 1 - elapsed / _MUTATING_SHARE) ** 1.5, rng)
            now = evaluate(box, archive, x)
            if not box.remaining:
                break
            x = now.x
            replaced = dominates(now, best) | (~dominates(best, now) & (rng.random(len(x)) < 0.5))
            for kept, new in zip(
                *(attrs.astuple(s, recurse=False) for s in (best, now)), strict=True
            ):
                kept[replaced] = new[replaced]
        return archive.x


def _mutate(x: Floats, chance: float, rng: np.random.Generator) -> None:
    """With this chance, redraw one coordinate of a particle within half the chance of its value."""
    rows = np.flatnonzero(rng.random(len(x)) < chance)
    columns = rng.integers(x.shape[1], size=len(rows))
    low, high = ((x[rows, columns] + side * chance / 2).clip(0, 1) for side in (-1, 1))
    x[rows, columns] = rng.uniform(low, high)
