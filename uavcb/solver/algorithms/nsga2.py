"""NSGA-II (Deb et al. 2002) from pymoo, with pymoo's default operators."""

from typing import Any

import attrs
import numpy as np

from uavcb.physics.units import Floats
from uavcb.scenario.schema import Scenario
from uavcb.solver.algorithms.box import Box, BoxAlgorithm, uniform_start
from uavcb.solver.algorithms.pymoo import pymoo


def _pymoo(module: str) -> Any:
    return pymoo(module, "solver.algorithm nsga2")


@attrs.frozen
class Nsga2(BoxAlgorithm):
    def check(self, scenario: Scenario) -> None:
        _pymoo("core.problem")

    def search(self, box: Box, rng: np.random.Generator) -> Floats:
        scores = box.evaluate_unit(uniform_start(box, rng)[: box.remaining])
        problem = _pymoo("core.problem").Problem(
            n_var=box.n_variables, n_obj=scores.objectives.shape[1], n_ieq_constr=1, xl=0.0, xu=1.0
        )
        algorithm = _pymoo("algorithms.moo.nsga2").NSGA2(pop_size=box.population)
        algorithm.setup(problem, termination=("n_gen", 10**12), seed=int(rng.integers(2**31)))
        while True:
            # The repaired points go back to pymoo, as they do to every other algorithm.
            scored = {"X": scores.x, "F": scores.objectives, "G": scores.violation[:, None]}
            algorithm.tell(infills=_pymoo("core.population").Population.new(**scored))
            offspring = algorithm.ask() if box.remaining else None
            if offspring is None:
                return np.asarray(algorithm.opt.get("X"))
            scores = box.evaluate_unit(offspring.get("X")[: box.remaining])
