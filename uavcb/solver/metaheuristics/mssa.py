"""MSSA, the multi-objective salp swarm (Mirjalili et al. 2017)."""

import attrs
import numpy as np

from uavcb.numerics.arrays import Floats
from uavcb.solver.archive import Archive, Neighbours
from uavcb.solver.metaheuristics.box import Box, BoxAlgorithm, evaluate, iterations, uniform_start
from uavcb.solver.metaheuristics.salps import move_chain, step_size


@attrs.frozen
class Mssa(BoxAlgorithm):
    def search(self, box: Box, rng: np.random.Generator) -> Floats:
        archive, x = Archive(box.archive_size, Neighbours(), rng), uniform_start(box, rng)
        for elapsed in iterations(box, box.population):
            x = evaluate(box, archive, x).x
            steps = rng.uniform(-1, 1, (max(len(x) // 2, 1), box.n_variables))
            move_chain(x, archive.guides(1), step_size(elapsed) * steps, 0)
        return archive.x
