"""Whole missions under drawn errors, in any link model. They fly as planned."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import attrs
import numpy as np

from uavcb.model.evaluator import CHUNK_ELEMENTS, Evaluator
from uavcb.model.flight.dynamics import Flights
from uavcb.model.flight.legs import Legs
from uavcb.model.links.arrays import link_array, served_links
from uavcb.model.links.budget import LinkBudget
from uavcb.model.links.conditions import Conditions
from uavcb.model.metrics.inputs import MetricInputs
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan, Plans, collecting_m
from uavcb.numerics.arrays import Floats
from uavcb.scenario.schema import Errors

_STREAMS = ("phase", "reference", "jitter", "eavesdropper", "silence")


class Samples(NamedTuple):
    """Some missions, and what each link did in them: ``(link, trial)``.

    Attributes:
        kept: The power at the target, over its mean with no errors.
        target_power, eavesdropper_power: At the target and at each eavesdropper, in one unit.
        outages: In the ray model, where a link lost its planned ``rate``, or its ``secrecy``. Rows
            are those of :meth:`MetricInputs.all_transmissions`.
    """

    inputs: MetricInputs
    gain: Floats
    kept: Floats
    target_power: Floats
    eavesdropper_power: Floats
    outages: dict[str, Floats]


class Sampler(ABC):
    """Draws chunks of missions. Each kind of error has its own stream, so rows share their draws.

    Attributes:
        model: The scenario's with no errors of its own, as they are drawn here.
        chunk: How many missions to draw at once.
    """

    def __init__(self, model: Model, plan: Plan, conditions: Conditions, seed: int) -> None:
        scenario = model.scenario
        self._scenario, self._conditions, self._seed = scenario, conditions, seed
        self._rng = dict(
            zip(_STREAMS, np.random.default_rng(seed).spawn(len(_STREAMS)), strict=True)
        )
        self._planned = Evaluator(model).simulate(Plans.of(plan))
        self._plan = self._planned.plans[0]
        radio = attrs.evolve(scenario.radio, wavefront=conditions.wavefront)
        self.model = Model(attrs.evolve(scenario, radio=radio, errors=Errors()))
        self._arrays = [link_array(scenario, plan, link) for link in served_links(scenario, plan)]
        self.chunk = max(1, 4 * CHUNK_ELEMENTS // sum(len(a.weights) for a in self._arrays))

    @abstractmethod
    def draw(self, count: int) -> Samples: ...

    @property
    def _stray_m(self) -> float:
        return math.hypot(self._conditions.hold_m, self._conditions.jitter_m)

    def _perturbed(self, positions_m: Floats, count: int) -> Floats:
        noise = self._rng["jitter"].standard_normal((*positions_m.shape[:2], count))
        return positions_m + self._stray_m * noise

    def _formations_m(self, count: int) -> list[Floats]:
        return [self._perturbed(array.positions_m, count) for array in self._arrays if array.aloft]

    def _metric_inputs(
        self,
        links: LinkBudget,
        broadcasts: LinkBudget,
        formations_m: list[Floats],
        sharing: LinkBudget | None = None,
    ) -> MetricInputs:
        """With the legs between the formations; one mission's, if nobody strays."""
        swarm, plan, planned = self._scenario.swarm, self._plan, self._planned
        count = links.snr.shape[1]
        start_m = self._perturbed(collecting_m(swarm, plan).T[:, :, None], count)
        differing = count if self._stray_m else 1
        stops_m = np.stack([start_m, *(formations_m[s] for s in plan.order)], axis=-1)
        visits = plan.order.argsort()
        starts_m, ends_m = (
            stops_m[:, :, :differing, stops].reshape(3, swarm.count, -1)
            for stops in (visits, visits + 1)
        )
        legs = Legs.between(starts_m, ends_m, np.tile(plan.leg_s, (differing, 1)))
        first_m, last_m = (stops_m[:, :, :differing, stop] for stop in (0, -1))
        return MetricInputs(
            model=self.model,
            links=links,
            broadcasts=broadcasts,
            sharing=sharing,
            flights=Flights._make(np.repeat(values, count) for values in planned.flights),
            get_plans=lambda: planned.plans.take(np.zeros(count, dtype=np.intp)),
            given_legs=(legs, self.model.flight.sortie(first_m, last_m) if swarm.pads else None),
        )

    def _broadcasts_as_planned(self, count: int) -> LinkBudget:
        return self._planned.broadcasts.take(np.zeros(count, dtype=np.intp))
