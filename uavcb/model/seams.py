"""A scenario compiled into the four seams."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import attrs
import numpy as np

from uavcb.errors import first_of
from uavcb.model.airspace import Airspace
from uavcb.model.constraints import CONSTRAINTS
from uavcb.model.constraints.base import Constraint
from uavcb.model.constraints.basic import FINITE, keeping_out
from uavcb.model.coupling import COUPLING_WAVELENGTHS, SensorSpacing
from uavcb.model.flight import FlightModel
from uavcb.model.goal import Goal
from uavcb.model.links.base import LinkModel
from uavcb.model.links.closed_form import ClosedForm
from uavcb.model.links.paper import PaperLinks
from uavcb.model.links.rays.links import RayLinks
from uavcb.model.metrics import metrics_of
from uavcb.model.metrics.exposure import SIDELOBE_DB, WORST_SPOT_CHANCE
from uavcb.model.metrics.mission import CLEARANCE_M
from uavcb.model.workings import Workings
from uavcb.physics.units import TOLERANCE, Floats, Ints
from uavcb.scenario.schema import Limit, Scenario

if TYPE_CHECKING:
    from uavcb.model.no_fly import Detours

LINK_MODELS: dict[str, type[LinkModel]] = {"paper": PaperLinks, "rays": RayLinks}
_ENDLESS = 1e3
GUARD_M, _GUARD_SHARE = 0.2, 0.1
"""Two UAVs that each stray 0.1 m; but at most that share of the separation."""


class Model:
    """All that solvers, analyses and exports may know of the physics.

    Attributes:
        metrics: The built-in figures, then the scenario's own.
        constraints: Those of every plan, then the no-fly areas' and the goal's.
        named: The figures that the scenario's goal and selection name.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.links: LinkModel = LINK_MODELS[scenario.radio.model](scenario)
        self.flight: FlightModel = FlightModel(scenario.swarm)
        self.airspace: Airspace = Airspace.of(scenario)
        self.goal, self.metrics = Goal.of(scenario), metrics_of(scenario)
        self.constraints = (
            *(constraint for constraint in CONSTRAINTS if constraint.applies(scenario)),
            *map(keeping_out, self.airspace.areas),
            *self.goal.constraints(),
        )
        self._sizes = {rule: rule.size(scenario) for rule in self.constraints}
        selection = scenario.selection
        self.named = {*(m.name for m in self.goal.metrics), *selection.limits, selection.strategy}
        if WORST_SPOT_CHANCE.name in self.named:
            self.links = self.links.with_spots()
        if SIDELOBE_DB.name in self.named:
            self.links = self.links.with_lobes()

    def with_links(self, links: LinkModel) -> "Model":
        if links is self.links:
            return self
        model = copy.copy(self)
        vars(model).pop("guarded", None)
        model.links = links
        return model

    @property
    def closed_form(self) -> ClosedForm:
        """The links, for code that only the paper's model runs."""
        assert isinstance(self.links, ClosedForm)
        return self.links

    @cached_property
    def spacing(self) -> Airspace:
        """The airspace that a search aims for: the clearance that the goal asks, and a guard.

        A real aircraft strays from its track, so a plan should not sit on the separation.
        """
        own, asked_m = self.airspace, self.goal.bounds.get(CLEARANCE_M, Limit()).min
        if self.flight.fixed_cost:
            swarm = self.scenario.swarm
            start_m = (swarm.over_pads_m if swarm.pads else swarm.positions_m).T[:, :, None]
            guarded_m = own.separation_m + min(GUARD_M, _GUARD_SHARE * own.separation_m)
            allowed_m = max(float(own.gap_m(start_m)[0]) - TOLERANCE, own.separation_m)
            own = attrs.evolve(own, separation_m=min(guarded_m, allowed_m))
        if not asked_m or asked_m < 0:
            return own
        return attrs.evolve(own, separation_m=max(own.separation_m, asked_m), on_path=True)

    @cached_property
    def guarded(self) -> "Model":
        """The same, but a plan must keep :attr:`spacing`."""
        model = copy.copy(self)
        model.airspace = self.spacing
        return model

    @cached_property
    def detours(self) -> "Detours | None":
        """Ways round the no-fly areas, if there are any."""
        if not self.airspace.areas:
            return None
        from uavcb.model.no_fly import Detours

        return Detours(self.airspace.areas)

    @cached_property
    def sensor_spacings(self) -> dict[int, SensorSpacing]:
        """By cluster. The paper's model lets any sensors send together, as the paper does."""
        least_m = COUPLING_WAVELENGTHS * self.scenario.radio.wavelength_m
        return {
            index: SensorSpacing(cluster.positions_m, cluster.select, least_m)
            for index, cluster in enumerate(self.scenario.clusters)
            if self.scenario.rays and cluster.select > 1
        }

    def uncoupled(self, cluster: int, sensors: Ints) -> Ints:
        """A cluster's selections ``(selection, select)``, kept apart where the model needs that."""
        spacing = self.sensor_spacings.get(cluster)
        return spacing.apart(sensors) if spacing else sensors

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
        # A link that carries nothing takes endless time and energy, which must not hide its lack.
        most = _ENDLESS if self.links.radios.may_fail else np.inf
        worst = np.empty((len(constraints), len(workings.flights.time_s)))
        others = 0.0
        sizes = np.array([self._sizes[constraint] for constraint in constraints])
        for row, constraint, size in zip(worst, constraints, sizes, strict=True):
            excess = constraint.excess(workings)
            if excess.ndim > 1:
                parts = np.where(excess > TOLERANCE, excess, 0.0)
                excess = parts.max(axis=0)
                others = others + (parts.sum(axis=0) - excess) / size
            row[:] = excess
        worst = np.where(worst > TOLERANCE, worst, 0.0)
        return worst, (1 / sizes) @ np.minimum(worst, most * sizes[:, None]) + others

    @staticmethod
    def _follows_from_others(rule: Constraint, amount: float, workings: Workings) -> bool:
        """A figure is endless if a link carries nothing or a leg takes no time, as others say."""
        if rule is FINITE:
            return all(np.isfinite(array).all() for array in workings.plans.arrays())
        return bool(np.isinf(amount) and rule.bounds)

    @np.errstate(all="ignore")
    def describe(self, workings: Workings) -> tuple[str, ...]:
        """A line for each constraint that the first plan breaks."""
        lines, excess = [], self.breaches(workings, self.constraints)[0][:, 0]
        for rule, amount in zip(self.constraints, excess, strict=True):
            if rule.by_link and amount > 0:
                parts = rule.excess(workings)[:, 0]
                rows = [row for row in (-parts).argsort(kind="stable") if parts[row] > TOLERANCE]
                each = [rule.describe(parts[r], self.scenario, workings.link_name(r)) for r in rows]
                lines.append(f"{rule.name}: {'; '.join(first_of(each, rule.by_link))}")
            elif amount > 0 and not (lines and self._follows_from_others(rule, amount, workings)):
                lines.append(f"{rule.name}: {rule.describe(amount, self.scenario)}")
        return tuple(lines)
