"""The system model, with the scenario's metrics, goal and constraints."""

import copy
from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from uavcb.errors import first_of
from uavcb.model.constraints import CONSTRAINTS
from uavcb.model.constraints.base import Constraint
from uavcb.model.constraints.basic import FINITE, no_fly_constraint
from uavcb.model.flight.airspace import Airspace
from uavcb.model.goal import ResolvedGoal
from uavcb.model.links.base import LinkModel
from uavcb.model.links.closed_form import ClosedForm
from uavcb.model.links.coupling import COUPLING_WAVELENGTHS, SensorSpacing
from uavcb.model.links.rays.links import RayLinks
from uavcb.model.metrics import metrics_of
from uavcb.model.metrics.exposure import SIDELOBE_DB, WORST_SPOT_CHANCE
from uavcb.model.metrics.inputs import MetricInputs
from uavcb.model.metrics.mission import CLEARANCE_M
from uavcb.model.siting import Screening, screening_of
from uavcb.model.system_model import SystemModel
from uavcb.numerics.arrays import Floats, Ints
from uavcb.physics.units import TOLERANCE
from uavcb.scenario.schema import Limit, Scenario

_MOST_RELATIVE_EXCESS = 1e3
# Two UAVs that each stray 0.1 m; but at most that share of the separation.
_SEPARATION_MARGIN_M = 0.2
_MOST_MARGIN_SHARE = 0.1


class Model(SystemModel):
    """All that solvers, analyses and exports may know of the physics.

    Attributes:
        metrics: The built-in figures, then the scenario's airspace.
        constraints: Those of every plan, then the no-fly areas' and the goal's.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.goal, self.metrics = ResolvedGoal.of(scenario), metrics_of(scenario)
        self.constraints = (
            *(constraint for constraint in CONSTRAINTS if constraint.applies(scenario)),
            *map(no_fly_constraint, self.airspace.areas),
            *self.goal.constraints(),
        )
        self._sizes = {rule: rule.size(scenario) for rule in self.constraints}
        if WORST_SPOT_CHANCE.name in self.named:
            self.links = self.links.with_worst_spots()
        if SIDELOBE_DB.name in self.named:
            self.links = self.links.with_sidelobes()

    def with_links(self, links: LinkModel) -> "Model":
        if links is self.links:
            return self
        model = copy.copy(self)
        vars(model).pop("with_margin", None)
        model.links = links
        return model

    @property
    def closed_form(self) -> ClosedForm:
        """The links, for code that only the paper's model runs."""
        assert isinstance(self.links, ClosedForm)
        return self.links

    @property
    def monte_carlo(self) -> RayLinks:
        """The links, for code that only the ray model runs."""
        assert isinstance(self.links, RayLinks)
        return self.links

    @cached_property
    def search_airspace(self) -> Airspace:
        """The airspace that a search aims for: the clearance that the goal asks, and a margin.

        A real aircraft strays from its track, so a plan should not sit on the separation.
        """
        airspace, asked_m = self.airspace, self.goal.bounds.get(CLEARANCE_M, Limit()).min
        if self.flight.fixed_cost:
            start_m = self.scenario.swarm.first_hover_m.T[:, :, None]
            with_margin_m = airspace.separation_m + min(
                _SEPARATION_MARGIN_M, _MOST_MARGIN_SHARE * airspace.separation_m
            )
            allowed_m = max(float(airspace.gap_m(start_m)[0]) - TOLERANCE, airspace.separation_m)
            airspace = attrs.evolve(airspace, separation_m=min(with_margin_m, allowed_m))
        if not asked_m or asked_m < 0:
            return airspace
        return attrs.evolve(
            airspace, separation_m=max(airspace.separation_m, asked_m), on_path=True
        )

    @cached_property
    def with_margin(self) -> "Model":
        """A copy in which a plan must keep :attr:`search_airspace`."""
        model = copy.copy(self)
        model.airspace = self.search_airspace
        return model

    @cached_property
    def screening(self) -> Screening | None:
        """Of the region, over terrain."""
        return screening_of(self) if self.links.terrain else None

    @cached_property
    def hover_place_m(self) -> Floats:
        """``(3,)``: where a swarm works if nothing chooses for it.

        That is where it first hovers; but terrain may hide that from a station, so there it is the
        best place of the screening.
        """
        if screening := self.screening:
            return np.asarray(screening.places_m[screening.mission_s(self.scenario).argmin()])
        return np.asarray(self.scenario.swarm.first_hover_m.mean(axis=0))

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

    def violations(
        self, inputs: MetricInputs, constraints: Sequence[Constraint]
    ) -> tuple[Floats, Floats]:
        """How far each plan breaks each constraint ``(constraint, plan)``, and all ``(plan,)``.

        Both are 0 where it keeps them to the tolerance. A figure that is null keeps any bound.
        """
        # A link that carries nothing takes endless time and energy, which must not hide its lack.
        most = _MOST_RELATIVE_EXCESS if self.links.radios.may_fail else np.inf
        worst = np.empty((len(constraints), len(inputs.flights.time_s)))
        others = 0.0
        sizes = np.array([self._sizes[constraint] for constraint in constraints])
        for row, constraint, size in zip(worst, constraints, sizes, strict=True):
            excess = constraint.excess(inputs)
            if excess.ndim > 1:
                parts = np.where(excess > TOLERANCE, excess, 0.0)
                excess = parts.max(axis=0)
                others = others + (parts.sum(axis=0) - excess) / size
            row[:] = excess
        worst = np.where(worst > TOLERANCE, worst, 0.0)
        return worst, (1 / sizes) @ np.minimum(worst, most * sizes[:, None]) + others

    @staticmethod
    def _follows_from_others(rule: Constraint, amount: float, inputs: MetricInputs) -> bool:
        """A figure is endless if a link carries nothing or a leg takes no time, as others say."""
        if rule is FINITE:
            return all(np.isfinite(array).all() for array in inputs.plans.arrays())
        return bool(np.isinf(amount) and rule.bounds)

    @np.errstate(all="ignore")
    def describe(self, inputs: MetricInputs) -> tuple[str, ...]:
        """A line for each constraint that the first plan breaks."""
        lines, excess = [], self.violations(inputs, self.constraints)[0][:, 0]
        for rule, amount in zip(self.constraints, excess, strict=True):
            if rule.by_link and amount > 0:
                parts = rule.excess(inputs)[:, 0]
                rows = [row for row in (-parts).argsort(kind="stable") if parts[row] > TOLERANCE]
                each = [rule.describe(parts[r], self.scenario, inputs.link_name(r)) for r in rows]
                lines.append(f"{rule.name}: {'; '.join(first_of(each, rule.by_link))}")
            elif amount > 0 and not (lines and self._follows_from_others(rule, amount, inputs)):
                lines.append(f"{rule.name}: {rule.describe(amount, self.scenario)}")
        return tuple(lines)
