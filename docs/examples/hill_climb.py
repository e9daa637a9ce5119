"""An algorithm of your own: hill climbers, each on its own mix of the objectives.

uavcb solve SCENARIO --algorithm hill_climb:search --set solver.options.step=0.2
"""

import numpy as np


def search(problem, rng):
    step = problem.options.get("step", 0.3)
    mixes = rng.dirichlet(np.ones(len(problem.objectives)), problem.population)
    first = problem.evaluate_unit(rng.random((problem.population, problem.n_variables)))
    scale = first.objectives.std(axis=0) + 1e-9

    def cost(scores):
        return (scores.objectives / scale * mixes).sum(axis=1) + 1e6 * scores.violation

    # Keep the x that comes back: it is the repaired point that was scored.
    x, best = first.x, cost(first)
    while problem.remaining >= problem.population:
        nudged = rng.random(x.shape) < 0.02
        trial = problem.evaluate_unit(x + nudged * rng.normal(0, step, x.shape))
        better = cost(trial) < best
        x[better], best[better] = trial.x[better], cost(trial)[better]

    # uavcb scores these again, and keeps the feasible front.
    return problem.decode(x)
