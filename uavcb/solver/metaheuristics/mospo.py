"""MOSPO, the multi-objective stochastic paint optimiser (Khodadadi et al. 2022)."""

import attrs
import numpy as np

from uavcb.errors import InputError, Mistake
from uavcb.numerics.arrays import Floats, Ints
from uavcb.scenario.schema import Scenario
from uavcb.solver.archive import Archive, Grid
from uavcb.solver.metaheuristics.box import Box, BoxAlgorithm, evaluate, iterations, uniform_start

_GRID = Grid(divisions=28, margin=0.1, guide_power=-4, drop_power=2)


@attrs.frozen
class Mospo(BoxAlgorithm):
    """As in the released program, the palette is never sorted or updated."""

    def check(self, scenario: Scenario) -> None:
        if scenario.solver.population < 3:
            raise InputError(
                Mistake("solver.population", "must be at least 3 for mospo's three groups")
            )

    def search(self, box: Box, rng: np.random.Generator) -> Floats:
        archive = Archive(box.archive_size, _GRID, rng)
        palette = evaluate(box, archive, uniform_start(box, rng)).x
        for _ in iterations(box, 4 * box.population):
            evaluate(box, archive, _mixes(palette, archive.guides(len(palette)), rng))
        return archive.x


def _mixes(palette: Floats, leaders: Floats, rng: np.random.Generator) -> Floats:
    """Four candidates for each colour, from fresh draws of the three groups."""
    count = len(palette)
    edges = np.array([0, count // 3, 2 * (count // 3), count])
    groups = edges[1:].searchsorted(np.arange(count), side="right")

    def colour(group: int | Ints) -> Floats:
        return palette[rng.integers(edges[group], edges[group + 1], size=count)]

    def some(colours: Floats) -> Floats:
        return rng.random(palette.shape) * colours

    anyone = palette[rng.integers(count, size=count)]
    steps = [
        some(colour(0) - colour(2)),
        some(colour(groups) - colour(groups)),
        some((colour(0) + colour(1) + colour(2)) / 3),
        (some(colour(0)) + some(colour(1)) + some(colour(2)) + some(anyone)) / 4,
    ]
    return (leaders[:, None] + np.stack(steps, axis=1)).reshape(4 * count, -1)
