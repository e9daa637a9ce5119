"""What simulating a population finds, for metrics and constraints to read."""

from collections.abc import Callable, Mapping
from functools import cache, cached_property, reduce

import attrs
import numpy as np

from uavcb.model.flight.airspace import Airspace
from uavcb.model.flight.dynamics import Flights
from uavcb.model.flight.legs import Legs
from uavcb.model.flight.router import ALOFT
from uavcb.model.links.budget import LinkBudget
from uavcb.model.plan import Plans
from uavcb.model.system_model import SystemModel
from uavcb.model.timetable import Timetable
from uavcb.numerics.arrays import Floats, Ints


def _once(make: Callable[[], Plans]) -> Callable[[], Plans]:
    return cache(make)


@attrs.define(eq=False, kw_only=True, slots=False)
class MetricInputs:
    """The plans, and what their links and legs do.

    The evaluator makes these. So do stress, with drawn links, and a solver that puts plans together
    from parts; ``plans`` and ``legs`` are therefore built only if something reads them.

    Attributes:
        links: ``(link, plan)``: the clusters, then the stations served, with all the data.
        broadcasts: ``(cluster, plan)``.
        sharing: The same, of the worst sensor as a cluster shares its data, if that counts.
        stations: ``(plan, visit)``: which those are. ``plans`` has only their rows.
        cached: The figures worked out so far.
        index_errors: For each fault in indices, 1 for the plans that had it before it was fixed.
    """

    model: SystemModel
    links: LinkBudget
    broadcasts: LinkBudget
    sharing: LinkBudget | None = None
    flights: Flights
    get_plans: Callable[[], Plans] = attrs.field(converter=_once)
    given_legs: tuple[Legs, Legs | None] | None = None
    cached: dict[str, Floats] = attrs.Factory(dict)
    index_errors: Mapping[str, Floats] = attrs.Factory(dict)
    stations: Ints | None = None

    def all_transmissions(self, figure: str) -> Floats:
        """A link figure ``(row, plan)`` of the links, then any broadcasts, then any sharing."""
        parts = [self.links]
        if self.model.scenario.swarm.count > 1:
            parts.append(self.broadcasts)
        if self.sharing:
            parts.append(self.sharing)
        return np.concatenate([getattr(part, figure) for part in parts])

    @cached_property
    def timetable(self) -> Timetable:
        airtimes_s = self.links.time_s, self.broadcasts.time_s
        return Timetable.of(self.model, *airtimes_s, self.flights, self.get_plans)

    def in_one_sortie(self, budget: LinkBudget) -> LinkBudget:
        """``links`` or ``broadcasts``, with the times of one sortie's data."""
        return budget._replace(time_s=budget.time_s / self.timetable.sorties)

    def link_name(self, row: int) -> str:
        """Of a row of :meth:`all_transmissions`, in the first plan."""
        scenario = self.model.scenario
        stations = (
            range(scenario.base_stations.count) if self.stations is None else self.stations[0]
        )
        names = [f"the uplink of {cluster.name}" for cluster in scenario.clusters]
        names += [f"the downlink to {scenario.base_stations.names[i]}" for i in stations]
        if scenario.swarm.count > 1:
            names += [f"the broadcast of {cluster.name}'s data" for cluster in scenario.clusters]
        return [*names, *(f"the sharing within {cluster.name}" for cluster in scenario.clusters)][
            row
        ]

    @property
    def plans(self) -> Plans:
        return self.get_plans()

    @cached_property
    def legs(self) -> Legs:
        """To the stations."""
        return self.given_legs[0] if self.given_legs else self.model.router.legs_of(self.plans)

    @cached_property
    def sortie(self) -> Legs | None:
        """From the pads and back, if there are pads."""
        return self.given_legs[1] if self.given_legs else self.model.router.sortie_of(self.plans)

    @property
    def all_legs(self) -> tuple[Legs, ...]:
        return (self.legs, self.sortie) if self.sortie else (self.legs,)

    def worst_aloft(self, measure: Callable[[Legs], Floats]) -> Floats:
        """``(..., plan)``: a measure's most, of ``(..., column)``, bar take-off and landing."""
        worst = self.legs.by_plan(measure(self.legs), np.maximum).max(axis=-1)
        if sortie := self.sortie:
            worst = np.maximum(
                worst, sortie.by_plan(measure(sortie), np.maximum)[..., ALOFT].max(axis=-1)
            )
        return np.asarray(worst)

    @cached_property
    def off_band_m(self) -> Floats:
        """``(2, plan)``: how far a UAV flies under the floor, and over the ceiling."""
        off_band_m = self.model.airspace.off_band_m
        return self.worst_aloft(lambda legs: off_band_m(legs.starts_m, legs.ends_m).max(axis=1))

    def least_gap_m(self, airspace: Airspace) -> Floats:
        """``(plan,)``: how near two UAVs come, as an airspace measures it."""
        return reduce(np.minimum, map(airspace.least_gap_m, self.all_legs))

    @cached_property
    def clearance_m(self) -> Floats:
        """Infinite for a swarm of one."""
        return self.least_gap_m(attrs.evolve(self.model.airspace, on_path=True, height_scale=1.0))
