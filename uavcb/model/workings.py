"""What scoring finds of a population, for metrics and constraints to read."""

from collections.abc import Callable, Mapping
from functools import cached_property, reduce
from typing import TYPE_CHECKING

import attrs
import numpy as np

from uavcb.model.airspace import nearest_m
from uavcb.model.airtime import Waits, swarm_waits
from uavcb.model.flight import Flights
from uavcb.model.legs import Legs
from uavcb.model.links.radios import LinkFigures
from uavcb.model.plan import Plans
from uavcb.physics.units import Floats, Ints

if TYPE_CHECKING:
    from uavcb.model.seams import Model


@attrs.define(eq=False, kw_only=True, slots=False)
class Workings:
    """The plans, and what their links and legs do.

    The evaluator makes these. So do stress, with drawn links, and a solver that puts plans together
    from parts; ``plans`` and ``legs`` are therefore built only if something reads them.

    Attributes:
        links: ``(link, plan)``: the clusters, then the stations served.
        broadcasts: ``(cluster, plan)``.
        sharing: The same, of the worst sensor as a cluster shares its data, if that counts.
        stations: ``(plan, visit)``: which those are. ``plans`` has only their rows.
        known: The figures worked out so far.
        mended: For each fault that had to be mended before scoring, 1 for the plans that had it.
    """

    model: "Model"
    links: LinkFigures
    broadcasts: LinkFigures
    sharing: LinkFigures | None = None
    flights: Flights
    make_plans: Callable[[], Plans]
    given_legs: tuple[Legs, Legs | None] | None = None
    known: dict[str, Floats] = attrs.Factory(dict)
    mended: Mapping[str, Floats] = attrs.Factory(dict)
    stations: Ints | None = None

    def all_sent(self, figure: str) -> Floats:
        """A link figure ``(row, plan)`` of the links, then any broadcasts, then any sharing."""
        parts = [self.links]
        if self.model.scenario.swarm.count > 1:
            parts.append(self.broadcasts)
        if self.sharing:
            parts.append(self.sharing)
        return np.concatenate([getattr(part, figure) for part in parts])

    @cached_property
    def waits(self) -> Waits:
        return swarm_waits(self)

    def link_name(self, row: int) -> str:
        """Of a row of :meth:`all_sent`, in the first plan."""
        scenario = self.model.scenario
        stations = (
            range(scenario.base_stations.count) if self.stations is None else self.stations[0]
        )
        names = [f"the uplink of {cluster.name}" for cluster in scenario.clusters]
        names += [f"the downlink to {scenario.base_stations.names[own]}" for own in stations]
        if scenario.swarm.count > 1:
            names += [f"the broadcast of {cluster.name}'s data" for cluster in scenario.clusters]
        return [*names, *(f"the sharing within {own.name}" for own in scenario.clusters)][row]

    @cached_property
    def plans(self) -> Plans:
        return self.make_plans()

    @cached_property
    def legs(self) -> Legs:
        """To the stations."""
        return (
            self.given_legs[0]
            if self.given_legs
            else Legs.of(self.model.scenario.swarm, self.plans)
        )

    @cached_property
    def sortie(self) -> Legs | None:
        """From the pads and back, if there are pads."""
        return self.given_legs[1] if self.given_legs else self.model.flight.sortie_of(self.plans)

    @property
    def all_legs(self) -> tuple[Legs, ...]:
        return (self.legs, self.sortie) if self.sortie else (self.legs,)

    def nearest_m(self, *, on_path: bool) -> Floats:
        """The least distance between two UAVs: in the formations, or at any moment."""
        return reduce(np.minimum, (nearest_m(legs, on_path=on_path) for legs in self.all_legs))

    @cached_property
    def clearance_m(self) -> Floats:
        """Infinite for a swarm of one."""
        return self.nearest_m(on_path=True)
