"""A tour, which is the swarm's part of a plan, and what the model says of it."""

from typing import NamedTuple

import attrs
import numpy as np

from uavcb.model.constraints.basic import SEPARATION
from uavcb.model.legs import Legs
from uavcb.model.links.radios import LinkFigures
from uavcb.model.metrics import METRICS
from uavcb.model.plan import Plan, Plans
from uavcb.model.seams import Model
from uavcb.physics.units import Bools, Floats, Ints
from uavcb.solver.algorithms.structured.effort import Allowance
from uavcb.solver.power_range import sendable_weights

_SLOWDOWNS = 1.5 ** np.arange(1, 12)
"""What a tour tries if it breaks a rule at the fastest pace that the flight model allows."""


@attrs.frozen(eq=False, kw_only=True)
class Tour:
    """Formations and their order. Arrays are ``(station, uav)``, in the scenario's order.

    Attributes:
        start_m: ``(uav, 3)``, where the swarm collects.
        positions_m: With a last axis of x, y and z.
        floors_m: How low each UAV may go, so as to keep its line of sight.
        speaking: Who may transmit. A UAV below the others would lower the array's height.
        eirp_w: What its formations are expected to radiate once tuned.
        thrift: How much it was placed to save energy (1) rather than time (0).
        flight_price: What flying counts for, beside the links' time.
        pinned: Whether one formation serves every station, so that only weights are tuned.
    """

    start_m: Floats
    order: Ints
    positions_m: Floats
    weights: Floats
    floors_m: Floats
    speaking: Bools
    eirp_w: float = np.nan
    thrift: float = 0.0
    flight_price: float = 1.0
    pinned: bool = False

    def each_uav(self) -> dict[str, Floats | Bools]:
        """Copies of the fields that have a value for each station and UAV."""
        keys = ("positions_m", "weights", "floors_m", "speaking")
        return {key: getattr(self, key).copy() for key in keys}

    def spliced(self, donor: "Tour", stations: Ints) -> "Tour":
        """This tour, with another's formations at some stations."""
        fields = self.each_uav()
        for key, values in fields.items():
            values[stations] = getattr(donor, key)[stations]
        return attrs.evolve(self, **fields)  # type: ignore[arg-type]


class Scored(NamedTuple):
    """A tour and what the evaluator says of it.

    Attributes:
        links: ``(station,)``
        legs: At the fastest pace that breaks no rule, if there is one.
        violation: Of the rules that do not depend on the clusters or the pace.
        dear: The dear figures that the scenario names.
        settings: ``(station, 3)`` of a plan's ``SETTINGS``; the paper's side has no columns.
    """

    tour: Tour
    links: LinkFigures
    legs: Legs
    sortie: Legs | None
    violation: float
    dear: dict[str, float]
    settings: Floats

    def worth_s(self, model: Model) -> Floats:
        return np.nan_to_num(model.links.radios.only(-1).worth_s(self.links))

    def cost_s(self, price_s_db: float) -> Floats:
        return self.links.time_s + price_s_db * self.links.leakage_db


def with_tour(plan: Plan, tour: Tour) -> Plans:
    return Plans.of(
        attrs.evolve(plan, order=tour.order, positions_m=tour.positions_m, uav_weights=tour.weights)
    )


def repaired(allowance: Allowance, hover: Plan, tour: Tour) -> Tour:
    """The tour after the shared repair. Its start stays, as the clusters are designed for it."""
    positions_m = allowance.problem.repair(with_tour(hover, tour)).positions_m[0]
    pinned = tour.pinned and bool((positions_m == positions_m[0]).all())
    floors_m = np.minimum(tour.floors_m, positions_m[..., 2])
    return attrs.evolve(tour, positions_m=positions_m, floors_m=floors_m, pinned=pinned)


def score(allowance: Allowance, hover: Plan, tour: Tour) -> Scored:
    """Score the tour with the clusters of a plan that collects where it starts."""
    model, evaluator = allowance.problem.model, allowance.problem.wary_evaluator
    tour = attrs.evolve(tour, weights=sendable_weights(model.links, -1, tour.weights))
    clusters, plans = len(model.scenario.clusters), with_tour(hover, tour)
    legs = Legs.of(model.scenario.swarm, plans)
    legs = legs._replace(leg_s=model.flight.least_s(legs))
    rules = [constraint for constraint in model.constraints if not constraint.bounds]
    allowance.spend(clusters + len(tour.order))
    workings = evaluator.work_out(attrs.evolve(plans, leg_s=legs.leg_s))
    figures = evaluator.judge(workings).figures
    excess, [violation] = model.breaches(workings, rules)
    tries = len(_SLOWDOWNS) * (clusters + len(tour.order))
    if violation and not excess[rules.index(SEPARATION), 0] and allowance.rounds(tries):
        allowance.spend(tries)
        slower_s = _SLOWDOWNS[:, None] * legs.leg_s
        slower = attrs.evolve(Plans.join([plans] * len(slower_s)), leg_s=slower_s)
        mended = np.flatnonzero(model.breaches(evaluator.work_out(slower), rules)[1] == 0)
        if len(mended):
            legs, violation = legs._replace(leg_s=slower_s[mended[:1]]), 0.0
    dear = {
        name: float(values[0])
        for name, values in figures.items()
        if METRICS[name].dear and not METRICS[name].across
    }
    links = workings.links.take(slice(clusters, None), 0)
    return Scored(tour, links, legs, workings.sortie, violation, dear, tour.weights[:, :0])
