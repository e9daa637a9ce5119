"""MOMVO, the multi-objective multi-verse optimiser (Mirjalili, Jangir et al. 2017)."""

import attrs
import numpy as np

from uavcb.numerics.arrays import Floats
from uavcb.solver.archive import Archive, Neighbours
from uavcb.solver.metaheuristics.box import Box, BoxAlgorithm, evaluate, iterations, uniform_start


@attrs.frozen
class Momvo(BoxAlgorithm):
    def search(self, box: Box, rng: np.random.Generator) -> Floats:
        archive, x = Archive(box.archive_size, Neighbours(), rng), uniform_start(box, rng)
        for elapsed in iterations(box, box.population):
            scores = evaluate(box, archive, x)
            x, guide = scores.x, archive.guides(1)
            # The released program's roulette always lands on the best of the first objective.
            donor = x[scores.objectives[:, 0].argmin()].copy()
            ranked = np.sort(scores.objectives, axis=0)
            inflation = ranked[:, :1] / np.maximum(
                np.linalg.norm(ranked, axis=1, keepdims=True), 1e-300
            )
            exchange, wormhole, distance = rng.random((3, *x.shape))
            x = np.where(exchange < inflation, donor, x)
            travelled = guide + (1 - elapsed ** (1 / 6)) * (2 * distance - 1)
            x = np.where(wormhole < 0.2 + 0.8 * elapsed, travelled, x)
            x[0] = donor
        return archive.x
