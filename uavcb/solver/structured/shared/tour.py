"""A tour, which is the swarm's part of a plan, and what the model says of it."""

from typing import NamedTuple

import attrs
import numpy as np

from uavcb.model.constraints.basic import SEPARATION
from uavcb.model.flight.legs import Legs
from uavcb.model.links.budget import LinkBudget
from uavcb.model.links.radios import SWARM
from uavcb.model.metrics import METRICS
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


def score_tour(budget: EvaluationBudget, hover: Plan, tour: Tour) -> ScoredTour:
    """Score the tour with the clusters of a plan that collects where it starts."""
    model, evaluator = budget.problem.model, budget.problem.margin_evaluator
    tour = attrs.evolve(tour, weights=sendable_weights(model.links, SWARM, tour.weights))
    clusters, plans = len(model.scenario.clusters), with_tour(hover, tour)
    legs = model.router.legs_of(plans)
    legs = legs._replace(leg_s=model.flight.least_s(legs))
    rules = [constraint for constraint in model.constraints if not constraint.bounds]
    budget.spend(clusters + len(tour.order))
    inputs = evaluator.simulate(attrs.evolve(plans, leg_s=legs.leg_s))
    figures = evaluator.score(inputs).figures
    excess, [violation] = model.violations(inputs, rules)
    tries = len(_SLOWDOWNS) * (clusters + len(tour.order))
    if violation and not excess[rules.index(SEPARATION), 0] and budget.rounds(tries):
        budget.spend(tries)
        slower_s = _SLOWDOWNS[:, None] * legs.leg_s
        slower = attrs.evolve(Plans.join([plans] * len(slower_s)), leg_s=slower_s)
        index_errors = np.flatnonzero(model.violations(evaluator.simulate(slower), rules)[1] == 0)
        if len(index_errors):
            legs, violation = legs._replace(leg_s=slower_s[index_errors[:1]]), 0.0
    expensive = {
        name: float(values[0])
        for name, values in figures.items()
        if METRICS[name].expensive and not METRICS[name].reduction
    }
    links = inputs.links.take(slice(clusters, None), 0)
    return ScoredTour(tour, links, legs, inputs.sortie, violation, expensive, tour.weights[:, :0])
