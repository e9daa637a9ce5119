"""Searching for plans that keep the goal's bounds on delivery, which no search can see.

The algorithm runs on the scenario, and its best plans are stressed. While one misses a bound, it
runs again on a harder scenario: with a silent UAV, and then with rarer fades too.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from uavcb.analysis.stress.delivery import StressingEvaluator
from uavcb.model.goal import ResolvedGoal
from uavcb.model.metrics.exposure import INTERCEPT_CHANCE
from uavcb.model.metrics.reliability import MISSION_HOLDS_CHANCE, ONE_LOST_DELIVERED_CHANCE
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plans
from uavcb.scenario.schema import Limit, Scenario
from uavcb.solver.pareto import protected
from uavcb.solver.problem import Algorithm, Problem, Stopped
from uavcb.solver.subproblems import solve_subproblem

_MOST_CONFIDENCE = 0.999


def _least_chances(scenario: Scenario) -> dict[str, float]:
    bounds = ResolvedGoal.of(scenario).bounds
    return {m.name: limit.min for m, limit in bounds.items() if m.from_stress and limit.min}


def _ever_harder(scenario: Scenario) -> Iterator[Scenario]:
    least = _least_chances(scenario)
    yield scenario
    spare = scenario.swarm.count > 1 and not scenario.errors.silent_uavs
    if spare and ONE_LOST_DELIVERED_CHANCE.name in least:
        scenario = attrs.evolve(scenario, errors=attrs.evolve(scenario.errors, silent_uavs=1))
        yield scenario
    # By the union bound: half of the days that may fail go to fades, shared among the links.
    failing = (1 - max(least.values())) / 2
    links = len(scenario.clusters) + scenario.base_stations.visits
    confidence = min(max(1 - failing / links, scenario.radio.confidence), _MOST_CONFIDENCE)
    bounds = dict(scenario.goal.constraints)
    if MISSION_HOLDS_CHANCE.name in least and scenario.eavesdroppers:
        given = bounds.get(INTERCEPT_CHANCE.name, Limit()).max
        bounds[INTERCEPT_CHANCE.name] = Limit(max=min(failing, 1 if given is None else given))
    yield attrs.evolve(
        scenario,
        radio=attrs.evolve(scenario.radio, confidence=confidence),
        goal=attrs.evolve(scenario.goal, constraints=bounds),
    )


def for_bad_days(algorithm: Algorithm, scenario: Scenario) -> Algorithm:
    """The algorithm; run on ever harder scenarios, if the goal bounds a chance of delivery."""
    if not _least_chances(scenario):
        return algorithm

    def search(problem: Problem, rng: np.random.Generator) -> Plans:
        def found_in(part: Problem) -> Plans | None:
            try:
                return algorithm(part, rng)
            except Stopped:
                if problem.cancelled or problem.timed_out:
                    raise
                return part.record.best()

        found, scenarios = [], [*_ever_harder(scenario)]
        for done, harder in enumerate(scenarios):
            evaluations = -(-problem.remaining // (len(scenarios) - done))
            if evaluations and (
                plans := solve_subproblem(problem, harder, evaluations, rng, found_in)
            ):
                found.append(plans)
                if _ends_hold(problem, plans):
                    break
        if not found:
            raise Stopped
        return Plans.join(found)

    return search


def _ends_hold(problem: Problem, plans: Plans) -> bool:
    """Whether the best plan on each objective is feasible, stress and all."""
    ends = protected(np.nan_to_num(problem.evaluator(plans).objectives))
    return bool(StressingEvaluator(Model(problem.scenario))(plans.take(ends)).feasible.all())
