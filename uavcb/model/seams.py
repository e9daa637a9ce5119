"""A scenario compiled into the four seams."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from uavcb.model.airspace import Airspace
from uavcb.model.constraints import CONSTRAINTS
from uavcb.model.constraints.base import Constraint
from uavcb.model.constraints.basic import keeping_out
from uavcb.model.flight import FlightModel
from uavcb.model.goal import Goal
from uavcb.model.links.base import LinkModel
from uavcb.model.links.paper import PaperLinks
from uavcb.model.metrics.mission import CLEARANCE_M
from uavcb.model.workings import Workings
from uavcb.physics.units import TOLERANCE, Floats
from uavcb.scenario.schema import Limit, Scenario


class Model:
    """All that solvers, analyses and exports may know of the physics.

    Attributes:
        constraints: Those of every plan, then the no-fly areas' and the goal's.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.links: LinkModel = PaperLinks(scenario)
        self.flight: FlightModel = FlightModel(scenario.swarm)
        self.airspace: Airspace = Airspace.of(scenario)
        self.goal = Goal.of(scenario)
        self.constraints = (
            *CONSTRAINTS,
            *map(keeping_out, self.airspace.areas),
            *self.goal.constraints(),
        )

    @cached_property
    def spacing(self) -> Airspace:
        """The airspace that a search aims for: widened to the clearance that the goal asks."""
        asked_m, own = self.goal.bounds.get(CLEARANCE_M, Limit()).min, self.airspace
        if not asked_m or asked_m < 0:
            return own
        return attrs.evolve(own, separation_m=max(own.separation_m, asked_m), on_path=True)

    @cached_property
    def spherical(self) -> "Model":
        """The same, under true wavefronts."""
        radio = attrs.evolve(self.scenario.radio, wavefront="spherical")
        return Model(attrs.evolve(self.scenario, radio=radio))

    def breaches(
        self, workings: Workings, constraints: Sequence[Constraint]
    ) -> tuple[Floats, Floats]:
        """How far each plan breaks each constraint ``(constraint, plan)``, and all ``(plan,)``.

        Both are 0 where it keeps them to the tolerance. A figure that is null keeps any bound.
        """
        worst = np.empty((len(constraints), len(workings.flights.time_s)))
        others = 0.0
        sizes = np.array([constraint.size(self.scenario) for constraint in constraints])
        for row, constraint, size in zip(worst, constraints, sizes, strict=True):
            excess = constraint.excess(workings)
            if excess.ndim > 1:
                parts = np.where(excess > TOLERANCE, excess, 0.0)
                excess = parts.max(axis=0)
                others = others + (parts.sum(axis=0) - excess) / size
            row[:] = excess
        worst = np.where(worst > TOLERANCE, worst, 0.0)
        return worst, (1 / sizes) @ worst + others

    def describe(self, excess: Floats) -> tuple[str, ...]:
        """A line for each constraint that one plan breaks. ``excess`` is ``(constraint,)``."""
        return tuple(
            f"{constraint.name}: {constraint.words.format(amount)}"
            for constraint, amount in zip(self.constraints, excess, strict=True)
            if amount > 0
        )
