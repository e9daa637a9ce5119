"""A tour, which is the swarm's part of a plan, and what the model says of it."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from uavcb.model.constraints.base import Constraint
from uavcb.model.constraints.basic import SEPARATION
from uavcb.model.flight.legs import Legs
from uavcb.model.links.budget import LinkBudget
from uavcb.model.links.radios import SWARM
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan, Plans, collecting_m
from uavcb.numerics.arrays import Bools, Floats, Ints
from uavcb.numerics.rows import normalise_peak
from uavcb.scenario.schema import Scenario
from uavcb.solver.power_range import sendable_weights
from uavcb.solver.structured.shared.budget import EvaluationBudget

_SLOWDOWNS = 1.5 ** np.arange(1, 12)
"""What a tour tries if it breaks a rule at the fastest pace that the flight model allows."""


@attrs.frozen(eq=False, kw_only=True)
class Tour:
    """Formations and their order. Arrays are ``(station, uav)``, in the scenario's order.

    Attributes:
        start_m: ``(uav, 3)``, where the swarm collects.
        positions_m: With a last axis of x, y and z.
        floors_m: How low each UAV may go, so as to keep its line of sight.
        active: Who may transmit. A UAV below the others would lower the array's height.
        eirp_w: What its formations are expected to radiate after descent.
        energy_weight: How much it was placed to save energy (1) rather than time (0).
        flight_weight: What flying counts for, beside the links' time.
        fixed_formation: Whether one formation serves every station, so only weights descend.
    """

    start_m: Floats
    order: Ints
    positions_m: Floats
    weights: Floats
    floors_m: Floats
    active: Bools
    eirp_w: float = np.nan
    energy_weight: float = 0.0
    flight_weight: float = 1.0
    fixed_formation: bool = False

    def each_uav(self) -> dict[str, Floats | Bools]:
        """Copies of the fields that have a value for each station and UAV."""
        keys = ("positions_m", "weights", "floors_m", "active")
        return {key: getattr(self, key).copy() for key in keys}

    def spliced(self, donor: "Tour", stations: Ints) -> "Tour":
        """This tour, with another's formations at some stations."""
        fields = self.each_uav()
        for key, values in fields.items():
            values[stations] = getattr(donor, key)[stations]
        return attrs.evolve(self, **fields)  # type: ignore[arg-type]


class ScoredTour(NamedTuple):
    """A tour and what the evaluator says of it.

    Attributes:
        links: ``(station,)``
        legs: At the fastest pace that breaks no rule, if there is one.
        violation: Of the rules that do not depend on the clusters or the pace.
        expensive: The expensive figures that the scenario names.
        settings: ``(station, 3)`` of a plan's ``SETTINGS``; the gradient solver has no columns.
    """

    tour: Tour
    links: LinkBudget
    legs: Legs
    sortie: Legs | None
    violation: float
    expensive: dict[str, float]
    settings: Floats

    def marginal_s(self, model: Model) -> Floats:
        return np.nan_to_num(model.links.radios.of_link(SWARM).marginal_s(self.links))

    def cost_s(self, penalty_s_db: float) -> Floats:
        return self.links.time_s + penalty_s_db * self.links.leakage_db


def tour_of_plan(scenario: Scenario, plan: Plan) -> Tour:
    """A plan's tour. Its line of sight may hang on any UAV's height or silence, so those stay."""
    return Tour(
        start_m=collecting_m(scenario.swarm, plan),
        order=plan.order,
        positions_m=plan.positions_m,
        weights=normalise_peak(plan.uav_weights),
        floors_m=plan.positions_m[..., 2],
        active=plan.uav_weights > 0,
    )


def with_tour(plan: Plan, tour: Tour) -> Plans:
    return Plans.of(
        attrs.evolve(plan, order=tour.order, positions_m=tour.positions_m, uav_weights=tour.weights)
    )


def repaired(budget: EvaluationBudget, hover: Plan, tour: Tour) -> Tour:
    """The tour after the shared repair. Its start stays, as the clusters are designed for it."""
    positions_m = budget.problem.repair(with_tour(hover, tour)).positions_m[0]
    fixed_formation = tour.fixed_formation and bool((positions_m == positions_m[0]).all())
    floors_m = np.minimum(tour.floors_m, positions_m[..., 2])
    return attrs.evolve(
        tour, positions_m=positions_m, floors_m=floors_m, fixed_formation=fixed_formation
    )


def score_tours(budget: EvaluationBudget, hover: Plan, tours: Sequence[Tour]) -> list[ScoredTour]:
    """Score tours with the clusters of a plan that collects where they start."""
    size = budget.problem.margin_evaluator.chunk
    chunks = (tours[first : first + size] for first in range(0, len(tours), size))
    return [scored for chunk in chunks for scored in _score_chunk(budget, hover, chunk)]


def _score_chunk(budget: EvaluationBudget, hover: Plan, given: Sequence[Tour]) -> list[ScoredTour]:
    model, evaluator = budget.problem.model, budget.problem.margin_evaluator
    clusters = len(model.scenario.clusters)
    for tour in given:
        budget.spend(clusters + len(tour.order))
    tours = [
        attrs.evolve(tour, weights=sendable_weights(model.links, SWARM, tour.weights))
        for tour in given
    ]
    each_plans = [with_tour(hover, tour) for tour in tours]
    each_legs = [
        legs._replace(leg_s=model.flight.least_s(legs))
        for legs in map(model.router.legs_of, each_plans)
    ]
    leg_s = np.concatenate([legs.leg_s for legs in each_legs])
    inputs = evaluator.simulate(attrs.evolve(Plans.join(each_plans), leg_s=leg_s))
    rules = [constraint for constraint in model.constraints if not constraint.bounds]
    with np.errstate(all="ignore"):
        excess, violations = model.violations(inputs, rules)
        named = (metric for name, metric in model.metrics.items() if name in model.named)
        figures = {m.name: m(inputs) for m in named if m.expensive and not m.reduction}
    found = []
    for row, (tour, plans, fastest) in enumerate(zip(tours, each_plans, each_legs, strict=True)):
        legs, violation = fastest, violations[row]
        curable = violation and not excess[rules.index(SEPARATION), row]
        if curable and (slower_s := _slowed_s(budget, plans, legs.leg_s, rules)) is not None:
            legs, violation = legs._replace(leg_s=slower_s), 0.0
        links, sortie = inputs.links.take(slice(clusters, None), row), model.router.sortie_of(plans)
        expensive = {name: float(values[row]) for name, values in figures.items()}
        found.append(
            ScoredTour(tour, links, legs, sortie, violation, expensive, tour.weights[:, :0])
        )
    return found


def _slowed_s(
    budget: EvaluationBudget, plans: Plans, leg_s: Floats, rules: Sequence[Constraint]
) -> Floats | None:
    """``(1, station)``: the least slowing of one plan's legs that keeps the rules, if any does."""
    problem, slower_s = budget.problem, _SLOWDOWNS[:, None] * leg_s
    if not budget.rounds(tries := len(slower_s) * (len(plans.sensors) + leg_s.size)):
        return None
    budget.spend(tries)
    slower = attrs.evolve(Plans.join([plans] * len(slower_s)), leg_s=slower_s)
    kept = problem.model.violations(problem.margin_evaluator.simulate(slower), rules)[1] == 0
    return slower_s[kept][:1] if kept.any() else None
