"""Pareto local search between a front's plans."""

import attrs
import numpy as np

import uavcb
from tests.support import hovering, problem_of, tiny
from uavcb.model.plan import Plans
from uavcb.solver.structured.gradient import gap_filling


def test_a_blend_away_from_a_louder_array_silences_none():
    loud = Plans.of(*[hovering(tiny())] * 200)
    quiet = attrs.evolve(loud, uav_weights=0.01 * loud.uav_weights)
    peaks = gap_filling._blended(quiet, loud, np.random.default_rng(0)).uav_weights.max(axis=2)
    assert peaks.min() >= 1e-3 and peaks.max() > 0.5


def test_it_finds_feasible_plans_that_the_front_does_not_beat_within_its_evaluations():
    scenario = tiny({"solver.evaluations": 1000})
    result, problem = uavcb.solve(scenario, algorithm="emssa"), problem_of(scenario)
    front = Plans.of(*map(result.plan, range(len(result))))
    found = gap_filling.filled_gaps(problem, front, 500, 50, np.random.default_rng(0))
    scores = problem.evaluator(Plans.join([plans for plans, _ in found]))
    assert len(scores.feasible) > 10 and scores.feasible.all() and problem.evaluations <= 500
    assert not (result.objectives[:, None] <= scores.objectives).all(axis=2).any()
