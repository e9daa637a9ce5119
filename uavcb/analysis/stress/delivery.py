"""The chances that a job is delivered, as figures of a plan."""

from collections.abc import Collection

import attrs
import numpy as np

from uavcb.analysis.stress.monte_carlo import DEFAULT_TRIALS, stress_plan
from uavcb.model.evaluator import Evaluator
from uavcb.model.links.conditions import scenario_conditions
from uavcb.model.metrics import FROM_STRESS
from uavcb.model.metrics.inputs import MetricInputs
from uavcb.model.metrics.reliability import (
    DELIVERED_CHANCE,
    MISSION_HOLDS_CHANCE,
    ONE_LOST_DELIVERED_CHANCE,
)
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan, Plans
from uavcb.numerics.arrays import Floats


def delivery_chances(model: Model, plan: Plan, names: Collection[str]) -> dict[str, float]:
    """Those of the named figures that come from stress, on the draws of ``uavcb stress``."""
    scenario, found = model.scenario, dict[str, float]()
    if DELIVERED_CHANCE.null_when(scenario):
        return found
    conditions = scenario_conditions(scenario)
    if DELIVERED_CHANCE.name in names or MISSION_HOLDS_CHANCE.name in names:
        days = stress_plan(model, plan, conditions, DEFAULT_TRIALS)
        found[DELIVERED_CHANCE.name] = days.delivered_chance
        found[MISSION_HOLDS_CHANCE.name] = days.holds_chance or 0.0
    if ONE_LOST_DELIVERED_CHANCE.name in names:
        lost = attrs.evolve(conditions, silent_uavs=max(conditions.silent_uavs, 1))
        found[ONE_LOST_DELIVERED_CHANCE.name] = (
            stress_plan(model, plan, lost, DEFAULT_TRIALS).delivered_chance
            if scenario.swarm.count > 1
            else 0.0
        )
    return found


class StressingEvaluator(Evaluator):
    """The evaluator of results and reports: it also has those chances that the scenario names."""

    def simulate(self, plans: Plans, eavesdroppers_m: Floats | None = None) -> MetricInputs:
        inputs, model = super().simulate(plans, eavesdroppers_m), self.model
        if model.named.isdisjoint(FROM_STRESS):
            return inputs
        # A plan with a bad index or number is flagged for that, and cannot be flown.
        unsound = sum(inputs.index_errors.values()) + ~np.isfinite(inputs.timetable.job_s)
        for row in np.flatnonzero(unsound == 0).tolist():
            for name, chance in delivery_chances(model, plans[row], model.named).items():
                inputs.cached.setdefault(name, np.full(len(plans), np.nan))[row] = chance
        return inputs
