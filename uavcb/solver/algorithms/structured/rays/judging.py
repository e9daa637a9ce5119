"""What a sketch is worth. A sketch is a plan whose powers, noise and paces are yet to be chosen."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from uavcb.model.constraints.basic import FINITE, usable_indices
from uavcb.model.evaluator import Evaluation
from uavcb.model.flight import Flights
from uavcb.model.goal import TIE_BREAKS, costs
from uavcb.model.legs import Legs
from uavcb.model.links.radios import LinkFigures
from uavcb.model.metrics import METRICS
from uavcb.model.metrics.exposure import INTERCEPT_CHANCE
from uavcb.model.metrics.mission import TIME_S
from uavcb.model.plan import SETTINGS, Plan, Plans, collecting_m
from uavcb.model.workings import Workings
from uavcb.physics.units import Floats, Ints
from uavcb.solver.algorithms.structured.rays.menus import Menu, Menus, finite

_MOST_TRIED = 6
_EVERY_LINK = 0.5
"""What the sum of all links' chances counts for in a tie, beside the worst link's."""
_FIRST_LOOKS, _WORSE, _LEAST_STATIONS = 2, 0.05, 4
"""With many stations, a sketch is dropped if the slowest few are that much worse than before."""


class Judged(NamedTuple):
    """A sketch under each policy and pace, a row each.

    Attributes:
        plans: With those settings.
        ties: ``(row, figure)`` of ``TIE_BREAKS``.
        hopes: ``(row, objective)``, if a table's rates rose smoothly between its rows.
        link_s: ``(station,)``, at their fastest.
        flight_s: With the launch, at the fastest pace.
    """

    sketch: Plan
    plans: Plans
    scores: Evaluation
    ties: Floats
    hopes: Floats
    link_s: Floats
    flight_s: float


class Judge:
    def __init__(self, menus: Menus) -> None:
        self.menus, self._model = menus, menus.model.guarded
        model = self._model
        self._rules = [rule for rule in model.constraints if not rule.bounds and rule is not FINITE]
        self._bounds = [rule for rule in model.constraints if rule.bounds]
        named = {*model.named, TIME_S.name, INTERCEPT_CHANCE.name}  # the last two for privacy
        self._names = [name for name in model.metrics if name in named]
        self._speeds_m_s = [np.inf]
        if model.flight.least_energy_speed_m_s < 0.9 * model.flight.top_speed_m_s:
            self._speeds_m_s.append(model.flight.least_energy_speed_m_s)
        self._stand_ins: tuple[LinkFigures, LinkFigures] | None = None

    def link_menus(self, sketch: Plan) -> list[Menu]:
        links = range(len(sketch.sensors) + len(sketch.order))
        return [self.menus.of(sketch, link) for link in links]

    def broadcasts(self, sketch: Plan) -> LinkFigures:
        """``(cluster, 1)``"""
        links, at_m = self._model.links, collecting_m(self._model.scenario.swarm, sketch)
        bits = links.radios.data_bits[: len(sketch.sensors)]
        return links.broadcasts(at_m, sketch.receivers[None], bits, sketch.is_direct[None])

    def _picked(self, sketch: Plan) -> tuple[LinkFigures, Floats, Floats]:
        """Each link under each policy: its figures, its settings, and its hoped time."""
        picked = [menu.take(self.menus.picks(menu)) for menu in self.link_menus(sketch)]
        links = LinkFigures._make(
            np.stack(f, axis=-2) for f in zip(*(m.links for m in picked), strict=True)
        )
        return (
            links,
            np.stack([m.settings for m in picked], axis=1),
            np.array([m.hope_s for m in picked]),
        )

    def flown(self, sketches: Sequence[Plan]) -> Workings:
        """Each sketch at each pace. The links are only stand-ins, as trials are dear."""
        model, swarm = self._model, self._model.scenario.swarm
        if self._stand_ins is None:
            self._stand_ins = self._picked(sketches[0])[0], self.broadcasts(sketches[0])
        plans = Plans.of(*sketches).take(np.arange(len(sketches)).repeat(len(self._speeds_m_s)))
        legs = Legs.of(swarm, plans)
        speeds_m_s = np.tile(np.repeat(self._speeds_m_s, plans.order.shape[1]), len(sketches))
        legs = legs._replace(leg_s=model.flight.least_s(legs, speeds_m_s))
        plans, mended = usable_indices(model.scenario, attrs.evolve(plans, leg_s=legs.leg_s))
        sortie, first = model.flight.sortie_of(plans), np.zeros(len(plans), dtype=np.intp)
        return Workings(
            model=model,
            links=self._stand_ins[0].take(first),
            broadcasts=self._stand_ins[1].take(first),
            flights=model.flight.fly(legs, sortie),
            make_plans=lambda: plans,
            given_legs=(legs, sortie),
            mended=mended,
        )

    @np.errstate(all="ignore")
    def broken(self, flown: Workings) -> Floats:
        return self._model.breaches(flown, self._rules)[1]

    def dear(self, flown: Workings) -> dict[str, Floats]:
        """The dear figures that no link changes."""
        own = (METRICS[name] for name in self._names)
        return {metric.name: metric(flown) for metric in own if metric.dear and not metric.across}

    @np.errstate(all="ignore")
    def __call__(self, sketches: Sequence[Plan], parent: Judged | None = None) -> list[Judged]:
        """The sketches; or, of the first few that fly as well as their parent, the promising."""
        flown, paces = self.flown(sketches), len(self._speeds_m_s)
        broken, dear = self.broken(flown).reshape(-1, paces), self.dear(flown)
        rows = np.arange(len(sketches))
        if parent:
            rows = rows[broken.min(axis=1) <= parent.scores.violation.min()][:_MOST_TRIED]
            flight_s = (flown.flights.time_s + flown.flights.launch_s)[::paces]
            rows = rows[
                [
                    i
                    for i, row in enumerate(rows.tolist())
                    if self._promises(sketches[row], flight_s[row], parent)
                ]
            ]
        return [
            self._judged(
                sketches[index], flown, index * paces + np.arange(paces), broken[index], dear
            )
            for index in rows.tolist()
        ]

    def _promises(self, sketch: Plan, flight_s: float, parent: Judged) -> bool:
        """False if the parent's slowest links are clearly worse in every way, flight included."""
        if len(sketch.order) < _LEAST_STATIONS or not parent.scores.feasible.any():
            return True
        links = (-parent.link_s).argsort()[:_FIRST_LOOKS]
        before, now = (
            np.array(
                [
                    self.menus.costs(self.menus.of(own, link).links).min(axis=0)
                    for link in links + len(sketch.sensors)
                ]
            )
            for own in (parent.sketch, sketch)
        )
        lost_s = (now - before)[:, 0].sum() + flight_s - parent.flight_s
        return bool(lost_s < _WORSE * before[:, 0].sum() or (now < before)[:, 1:].all(axis=0).any())

    def _judged(
        self, sketch: Plan, flown: Workings, own: Ints, broken: Floats, dear: dict[str, Floats]
    ) -> Judged:
        model, (links, settings, hope_s) = self._model, self._picked(sketch)
        pace, policy = np.divmod(np.arange(len(own) * self.menus.policies), self.menus.policies)
        chosen = dict(zip(SETTINGS, settings[..., policy].swapaxes(1, 2), strict=True))
        plans = attrs.evolve(flown.plans.take(own[pace]), **chosen)
        workings = Workings(
            model=model,
            links=links.take(policy),
            broadcasts=self.broadcasts(sketch).take(0 * policy),
            flights=Flights._make(values[own[pace]] for values in flown.flights),
            make_plans=lambda: plans,
            known={name: values[own[pace]] for name, values in dear.items()},
        )
        figures = {name: METRICS[name](workings) for name in self._names}
        excess, violation = model.breaches(workings, self._bounds)
        objectives = hopes = finite(costs(figures, model.scenario.objectives))
        ties = np.nan_to_num(np.column_stack([tie(workings) for tie in TIE_BREAKS]))
        # Or a link could be overheard for nothing, so long as another is overheard more.
        ties[:, 0] += _EVERY_LINK * np.nan_to_num(workings.links.intercept_chance.sum(axis=0))
        if (hope_s[:, 0] < links.time_s[:, 0]).any():
            hoped = workings.links._replace(time_s=np.minimum(links.time_s, hope_s)[:, policy])
            hoping = attrs.evolve(workings, links=hoped, known={k: workings.known[k] for k in dear})
            names = model.scenario.objectives
            hopes = finite(costs({name: METRICS[name](hoping) for name in names}, names))
        scores = Evaluation(figures, objectives, excess, violation + broken[pace])
        link_s = finite(links.time_s[len(sketch.sensors) :, 0]).clip(1e-9)
        flight_s = float(workings.flights.time_s[0] + workings.flights.launch_s[0])
        return Judged(sketch, plans, scores, ties, hopes, link_s, flight_s)
