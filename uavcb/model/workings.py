"""What scoring finds of a population, for metrics and constraints to read."""

from collections.abc import Callable, Mapping
from functools import cached_property, reduce
from typing import TYPE_CHECKING

import attrs
import numpy as np

from uavcb.model.airspace import nearest_m
from uavcb.model.flight import Flights
from uavcb.model.legs import Legs
from uavcb.model.links.radios import LinkFigures
from uavcb.model.plan import Plans
from uavcb.physics.units import Floats

if TYPE_CHECKING:
    from uavcb.model.seams import Model


@attrs.define(eq=False, kw_only=True, slots=False)
class Workings:
    """The plans, and what their links and legs do.

    The evaluator makes these. So do stress, with drawn links, and a solver that puts plans together
    from parts; ``plans`` and ``legs`` are therefore built only if something reads them.

    Attributes:
        links: ``(link, plan)``: the clusters, then the stations.
        broadcast_s: ``(cluster, plan)``.
        known: The figures worked out so far.
        mended: For each fault that had to be mended before scoring, 1 for the plans that had it.
    """

    model: "Model"
    links: LinkFigures
    broadcast_s: Floats
    flights: Flights
    make_plans: Callable[[], Plans]
    given_legs: tuple[Legs, Legs | None] | None = None
    known: dict[str, Floats] = attrs.Factory(dict)
    mended: Mapping[str, Floats] = attrs.Factory(dict)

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
