"""Whole missions under drawn errors, in any link model. They fly as planned."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import attrs
import numpy as np

from uavcb.analysis.stress.wrong_ground import on_wrong_ground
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

    Args:
        draw: Which wrong ground it flies over, if the conditions have one.
    """

    def __init__(
        self, model: Model, plan: Plan, conditions: Conditions, seed: int, draw: int = 0
    ) -> None:
        scenario, self._swarm = model.scenario, model.scenario.swarm
        if conditions.ground != "given":
            scenario = on_wrong_ground(scenario, conditions.ground, draw, seed)
        self._scenario, self._conditions, self._seed = scenario, conditions, seed
        self._rng = dict(
            zip(_STREAMS, np.random.default_rng(seed).spawn(len(_STREAMS)), strict=True)
        )
        self._planned = Evaluator(model).simulate(Plans.of(plan))
        self._plan = self._planned.plans[0]
        radio = attrs.evolve(scenario.radio, wavefront=conditions.wavefront)
        self.model = Model(attrs.evolve(scenario, radio=radio, errors=Errors()))
        silenced = attrs.evolve(scenario, errors=Errors(silent_uavs=conditions.silent_uavs))
        self._arrays = [link_array(silenced, plan, link) for link in served_links(scenario, plan)]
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

    def _strayed(self, planned: Legs, ends_m: list[tuple[Floats, Floats]]) -> Legs:
        """The planned transits between ends ``(3, uav, mission)``, by waypoints that stray."""
        starts_m, stops_m, count = [], [], ends_m[0][0].shape[2]
        for transit, (from_m, to_m) in enumerate(ends_m):
            by_m = [self._perturbed(m.T[:, :, None], count) for m in planned.stops_m(transit)[:-1]]
            starts_m += [from_m, *by_m]
            stops_m += [*by_m, to_m]
        paced = planned.paced(np.tile(planned.leg_s, (count, 1)))
        lines_m = (
            np.stack(each_m, axis=-1).reshape(paced.ends_m.shape) for each_m in (starts_m, stops_m)
        )
        return Legs.between(next(lines_m), next(lines_m), paced.leg_s, paced.firsts)

    def _metric_inputs(
        self,
        links: LinkBudget,
        broadcasts: LinkBudget,
        formations_m: list[Floats],
        sharing: LinkBudget | None = None,
    ) -> MetricInputs:
        """With the legs between the formations; one mission's, if nobody strays."""
        swarm, plan, planned = self._swarm, self._plan, self._planned
        count = links.snr.shape[1]
        differing = count if self._stray_m else 1
        start_m = self._perturbed(collecting_m(swarm, plan).T[:, :, None], count)
        stops_m = [m[..., :differing] for m in (start_m, *(formations_m[s] for s in plan.order))]
        ends_m = [(stops_m[visit], stops_m[visit + 1]) for visit in plan.order.argsort()]
        legs, sortie = self._strayed(planned.legs, ends_m), None
        if planned.sortie:
            pads_m, over_m = (
                m.T[:, :, None].repeat(differing, 2) for m in (swarm.positions_m, swarm.over_pads_m)
            )
            ends_m = [
                (pads_m, over_m),
                (over_m, stops_m[0]),
                (stops_m[-1], over_m),
                (over_m, pads_m),
            ]
            sortie = self._strayed(planned.sortie, ends_m)
        return MetricInputs(
            model=self.model,
            links=links,
            broadcasts=broadcasts,
            sharing=sharing,
            flights=Flights._make(np.repeat(values, count) for values in planned.flights),
            get_plans=lambda: planned.plans.take(np.zeros(count, dtype=np.intp)),
            given_legs=(legs, sortie),
        )

    def off_band_m(self, missions: MetricInputs) -> Floats:
        """How far each leaves the band. On wrong ground only ``region.z``'s own floor counts.

        What the planned floor adds to that is there for just such errors.
        """
        airspace = self.model.airspace.without_margin()

        def off_m(legs: Legs) -> Floats:
            if self._conditions.ground == "given":
                return np.asarray(airspace.off_band_m(legs.starts_m, legs.ends_m).max(axis=(0, 1)))
            return np.asarray(
                airspace.bounds.z[0] - airspace.agl_m(legs.starts_m, legs.ends_m)[0].min(axis=0)
            )

        return missions.worst_aloft(off_m)

    def _broadcasts_as_planned(self, count: int) -> LinkBudget:
        return self._planned.broadcasts.take(np.zeros(count, dtype=np.intp))
