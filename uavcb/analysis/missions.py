"""Whole missions under drawn errors, in either link model. They fly as planned."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from uavcb.model.evaluator import CHUNK_ELEMENTS, Evaluator
from uavcb.model.flight import Flights
from uavcb.model.legs import Legs
from uavcb.model.links.arrays import Arrays, link_array, served_links
from uavcb.model.links.closed_form import Drawn, Radiation
from uavcb.model.links.conditions import Conditions, drawn_phase_rad, drawn_speaking
from uavcb.model.links.radios import LinkFigures
from uavcb.model.plan import Plan, Plans, collecting_m
from uavcb.model.seams import Model
from uavcb.model.workings import Workings
from uavcb.physics.units import Floats
from uavcb.scenario.schema import Errors

_STREAMS = ("phase", "reference", "jitter", "eavesdropper", "silence")


class Flown(NamedTuple):
    """Some missions, and what each link did in them: ``(link, trial)``.

    Attributes:
        kept: The power at the target, over its mean with no errors.
        main, heard: The power at the target and at each eavesdropper, in one unit.
        lapses: In the ray model, where a link lost its planned ``rate``, or its ``secrecy``. Rows
            are those of :meth:`Workings.all_sent`.
    """

    workings: Workings
    gain: Floats
    kept: Floats
    main: Floats
    heard: Floats
    lapses: dict[str, Floats]


class Missions(ABC):
    """Draws chunks of missions. Each kind of error has its own stream, so rows share their luck.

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
        self._planned = Evaluator(model).work_out(Plans.of(plan))
        self._plan = self._planned.plans[0]
        radio = attrs.evolve(scenario.radio, wavefront=conditions.wavefront)
        self.model = Model(attrs.evolve(scenario, radio=radio, errors=Errors()))
        self._arrays = [link_array(scenario, plan, link) for link in served_links(scenario, plan)]
        self.chunk = max(1, 4 * CHUNK_ELEMENTS // sum(len(a.weights) for a in self._arrays))

    @abstractmethod
    def draw(self, count: int) -> Flown: ...

    @property
    def _stray_m(self) -> float:
        return math.hypot(self._conditions.hold_m, self._conditions.jitter_m)

    def _strayed(self, positions_m: Floats, count: int) -> Floats:
        noise = self._rng["jitter"].standard_normal((*positions_m.shape[:2], count))
        return positions_m + self._stray_m * noise

    def _formations_m(self, count: int) -> list[Floats]:
        return [self._strayed(array.positions_m, count) for array in self._arrays if array.aloft]

    def _workings(
        self,
        links: LinkFigures,
        broadcasts: LinkFigures,
        formations_m: list[Floats],
        sharing: LinkFigures | None = None,
    ) -> Workings:
        """With the legs between the formations; one mission's, if nobody strays."""
        swarm, plan, planned = self._scenario.swarm, self._plan, self._planned
        count = links.snr.shape[1]
        start_m = self._strayed(collecting_m(swarm, plan).T[:, :, None], count)
        differing = count if self._stray_m else 1
        stops_m = np.stack([start_m, *(formations_m[s] for s in plan.order)], axis=-1)
        visits = plan.order.argsort()
        starts_m, ends_m = (
            stops_m[:, :, :differing, stops].reshape(3, swarm.count, -1)
            for stops in (visits, visits + 1)
        )
        legs = Legs.between(starts_m, ends_m, np.tile(plan.leg_s, (differing, 1)))
        first_m, last_m = (stops_m[:, :, :differing, stop] for stop in (0, -1))
        return Workings(
            model=self.model,
            links=links,
            broadcasts=broadcasts,
            sharing=sharing,
            flights=Flights._make(np.repeat(values, count) for values in planned.flights),
            make_plans=lambda: planned.plans.take(np.zeros(count, dtype=np.intp)),
            given_legs=(legs, self.model.flight.sortie(first_m, last_m) if swarm.pads else None),
        )

    def _broadcasts_as_planned(self, count: int) -> LinkFigures:
        return self._planned.broadcasts.take(np.zeros(count, dtype=np.intp))


class PaperMissions(Missions):
    """Real phasors are summed, with none of the model's expectations."""

    def _listeners_m(self, count: int) -> Floats:
        """``(eavesdropper, 3, trial)``. Each stays in one place for a whole mission."""
        listeners, given_m = self._scenario.eavesdroppers, self._conditions.eavesdropper_m
        sigma_m = np.reshape(
            [e.uncertainty_m if given_m is None else given_m for e in listeners], (-1, 1, 1)
        )
        noise = self._rng["eavesdropper"].standard_normal((len(listeners), 3, count))
        noise[:, 2] = 0
        return np.asarray(self.model.links.listeners_m[:, :, None] + sigma_m * noise)

    def _steering_turns(self, planned: Arrays, true_m: Floats, count: int) -> Floats:
        """The delays that the elements really apply."""
        conditions = self._conditions
        believed_m = true_m if conditions.tracked else planned.positions_m
        turns = self.model.closed_form.delay_turns(planned, believed_m)
        if conditions.phase_bits:
            steps = 2**conditions.phase_bits
            turns = np.rint((turns + self._rng["reference"].random(count)) * steps) / steps
        phase_rad = drawn_phase_rad(self._rng["phase"], conditions, (len(turns), count))
        return turns + phase_rad / (2 * math.pi)

    def _radiate(
        self, planned: Arrays, true_m: Floats, speaking: Floats, listeners_m: Floats
    ) -> Radiation:
        turns = self._steering_turns(planned, true_m, speaking.shape[1])
        drawn = Drawn(true_m, planned.weights * speaking, turns, listeners_m)
        return self.model.closed_form.radiate_drawn(planned, drawn)

    @cached_property
    def _flawless(self) -> Floats:
        return np.array([self.model.closed_form.radiate(array).main for array in self._arrays])

    def draw(self, count: int) -> Flown:
        conditions, links, silence = self._conditions, self.model.closed_form, self._rng["silence"]
        clusters, listeners_m = len(self._scenario.clusters), self._listeners_m(count)
        uavs = drawn_speaking(silence, self._scenario.swarm.count, conditions.silent_uavs, count)
        formations_m, each = self._formations_m(count), []
        for array in self._arrays[:clusters]:
            sensors = drawn_speaking(silence, len(array.weights), conditions.silent_sensors, count)
            each.append(self._radiate(array, array.positions_m, sensors, listeners_m))
        for array, true_m in zip(self._arrays[clusters:], formations_m, strict=True):
            each.append(self._radiate(array, true_m, uavs, listeners_m))
        radiation = Radiation._make(np.stack(f, axis=-2) for f in zip(*each, strict=True))
        figures = links.figures(radiation, links.radios, listeners_m[:, :, None])
        workings = self._workings(figures, self._broadcasts_as_planned(count), formations_m)
        main = radiation.main
        return Flown(workings, radiation.gain, main / self._flawless, main, radiation.heard, {})
