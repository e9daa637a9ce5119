"""MODA, the multi-objective dragonfly algorithm (Mirjalili 2016), as its program runs."""

import attrs
import numpy as np

from uavcb.numerics.arrays import Bools, Floats, Ints
from uavcb.solver.archive import Archive, Neighbours, roulette
from uavcb.solver.metaheuristics.box import Box, BoxAlgorithm, evaluate, iterations, uniform_start
from uavcb.solver.repair import levy

_TOP_SPEED = 0.1
_FIRST_LOOK = 48


@attrs.frozen
class Moda(BoxAlgorithm):
    def search(self, box: Box, rng: np.random.Generator) -> Floats:
        archive, x = Archive(box.archive_size, Neighbours(), rng), uniform_start(box, rng)
        velocity = rng.random(x.shape)
        for elapsed in iterations(box, box.population):
            x = evaluate(box, archive, x).x
            food = archive.guides(1)[0]
            enemy = archive.x[roulette(rng, Neighbours.counts(archive.objectives), 1)[0]]
            _fly(x, velocity, food, enemy, elapsed, rng)
        return archive.x


def _neighbours(x: Floats, point: Floats, radius: float) -> Ints:
    """The rows that differ from this one by more than 0 and at most the radius, everywhere."""

    def near(gaps: Floats) -> Bools:
        return np.asarray((gaps.max(axis=1) <= radius) & (gaps.min(axis=1) > 0))

    # A few coordinates rule most rows out.
    rows = np.flatnonzero(near(np.abs(x[:, :_FIRST_LOOK] - point[:_FIRST_LOOK])))
    return rows.compress(near(np.abs(x[rows] - point))) if len(rows) else rows


def _fly(
    x: Floats,
    velocity: Floats,
    food: Floats,
    enemy: Floats,
    elapsed: float,
    rng: np.random.Generator,
) -> None:
    """Move each dragonfly in turn, in place."""
    radius, inertia = 0.25 + 2 * elapsed, 0.9 - 0.7 * elapsed
    swarming, feeding = max(0, 0.1 - 0.2 * elapsed), rng.uniform(0, 2)
    sees_food, sees_enemy = (np.abs(x - point).max(axis=1) <= radius for point in (food, enemy))
    for index, (position, speed) in enumerate(zip(x, velocity, strict=False)):
        # Late in a run the neighbours weigh nothing for one that sees the food.
        rows = _neighbours(x, position, radius) if swarming or not sees_food[index] else ()
        if len(rows) >= 2:
            cohesion, alignment = x[rows].mean(axis=0) - position, velocity[rows].mean(axis=0)
            urges = np.array([-len(rows) * cohesion, alignment, cohesion])
        else:
            urges = speed[None]
        if sees_food[index]:
            fleeing = enemy + position if sees_enemy[index] else 0  # the plus is the author's
            speed[:] = (
                inertia * speed
                + swarming * (urges.sum(axis=0) + fleeing)
                + feeding * (food - position)
            )
        elif len(rows) >= 2:
            speed[:] = inertia * speed + (rng.random(urges.shape) * urges).sum(axis=0)
        else:
            speed[:] = 0
            position += 0.01 * levy(rng, position.shape) * position
        position += speed.clip(-_TOP_SPEED, _TOP_SPEED, out=speed)
        position.clip(0, 1, out=position)
