"""Scoring partial plans: formations, sensors and receivers fixed; power, noise and speed open."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from uavcb.model.bound.mission import TimeBound
from uavcb.model.constraints.basic import FINITE, with_valid_indices
from uavcb.model.evaluator import Evaluation
from uavcb.model.flight.dynamics import Flights
from uavcb.model.goal import TIE_BREAKS, costs
from uavcb.model.links.budget import LinkBudget
from uavcb.model.metrics import METRICS
from uavcb.model.metrics.exposure import INTERCEPT_CHANCE
from uavcb.model.metrics.inputs import MetricInputs
from uavcb.model.metrics.mission import ENERGY_J, TIME_S
from uavcb.model.plan import SETTINGS, Plan, Plans, collecting_m
from uavcb.numerics.arrays import Bools, Floats, Ints
from uavcb.solver.structured.sampling.operating_points import (
    OperatingPointCache,
    OperatingPoints,
    finite,
)

_MOST_TRIED = 6
_EVERY_LINK = 0.5
"""What the sum of all links' chances counts for in a tie, beside the worst link's."""
_LOOKED_AT = 3
_DOUBT = (2, 8), (0.01, 0)
"""By the number of new downlinks, the share of their time that it may seem to lose, and go on."""
_NEARLY_IDEAL = 1.01
_LOST_TO_UPLINKS = 0.05
"""Of the downlinks' time: what a candidate whose uplinks have changed too may lose on them."""


class ScoredCandidate(NamedTuple):
    """A partial plan under each policy and speed, a row each.

    Attributes:
        plans: With those settings.
        ties: ``(row, figure)`` of ``TIE_BREAKS``.
        relaxed_objectives: ``(row, objective)``, with a table's rates interpolated.
        link_s: ``(station,)``, at their fastest.
        flight_s: ``(2,)``, at the fastest pace: see :meth:`CandidateEvaluator._flight_s`.
    """

    plan: Plan
    plans: Plans
    scores: Evaluation
    ties: Floats
    relaxed_objectives: Floats
    link_s: Floats
    flight_s: Floats


def _ideal_links(bound: TimeBound) -> tuple[LinkBudget, LinkBudget]:
    """Links and broadcasts ``(link, 1)`` that no plan's beat on time. Their other figures are void.

    With a table they have its top rate, as one climber counts the rates between its rows.
    """
    radios, scenario = bound.model.links.radios, bound.model.scenario
    time_s, broadcast_bps = np.zeros(radios.power_w.shape), np.array(np.inf)
    if bound.exists and not radios.secret:  # with secret coding the bound is too far off to help
        time_s, broadcast_bps = bound.airtimes_s[:, None], np.array(bound.broadcast_bps)
    time_s = np.where(radios.has_table, radios.airtime_s(radios.rate_bps(np.array(np.inf))), time_s)
    broadcast_s = radios.airtime_s(broadcast_bps, radios.data_bits[: len(scenario.clusters)])
    links, broadcasts = (
        LinkBudget.of_no_transmission(each_s.shape, 0)._replace(time_s=each_s)
        for each_s in (time_s, broadcast_s)
    )
    return links, broadcasts


class CandidateEvaluator:
    def __init__(self, cache: OperatingPointCache) -> None:
        self.cache, self._model = cache, cache.model.with_margin
        model = self._model
        self._rules = [rule for rule in model.constraints if not rule.bounds and rule is not FINITE]
        self._bounds = [rule for rule in model.constraints if rule.bounds]
        named = {*model.named, TIME_S.name, INTERCEPT_CHANCE.name}  # the last two for privacy
        self._names = [name for name in model.metrics if name in named]
        self._speeds_m_s = [np.inf]
        if model.flight.least_energy_speed_m_s < 0.9 * model.flight.top_speed_m_s:
            self._speeds_m_s.append(model.flight.least_energy_speed_m_s)
        self._looks = 0
        self._ideal = _ideal_links(TimeBound(cache.model))

    def operating_points(self, plan: Plan) -> list[OperatingPoints]:
        links = range(len(plan.sensors) + len(plan.order))
        return self.cache.of_links(plan, links)

    def broadcasts(self, plan: Plan) -> LinkBudget:
        """``(cluster, 1)``"""
        links, at_m = self._model.links, collecting_m(self._model.scenario.swarm, plan)
        bits = links.radios.data_bits[: len(plan.sensors)]
        return links.broadcasts(at_m, plan.receivers[None], bits, plan.is_direct[None])

    def _picked(self, plan: Plan) -> tuple[LinkBudget, Floats, Floats]:
        """Each link under each policy: its budget, its settings, and its relaxed time."""
        picked = [points.take(self.cache.picks(points)) for points in self.operating_points(plan)]
        links = LinkBudget._make(
            np.stack(f, axis=-2) for f in zip(*(m.links for m in picked), strict=True)
        )
        return (
            links,
            np.stack([m.settings for m in picked], axis=1),
            np.array([m.relaxed_time_s for m in picked]),
        )

    def flown(self, partial_plans: Sequence[Plan]) -> MetricInputs:
        """Each partial plan at each speed, before any trials: with links as fast as can be."""
        model = self._model
        plans = Plans.of(*partial_plans).take(
            np.arange(len(partial_plans)).repeat(len(self._speeds_m_s))
        )
        legs = model.router.legs_of(plans)
        speeds_m_s = np.tile(np.repeat(self._speeds_m_s, plans.order.shape[1]), len(partial_plans))
        legs = legs._replace(leg_s=model.flight.least_s(legs, speeds_m_s))
        plans, index_errors = with_valid_indices(
            model.scenario, attrs.evolve(plans, leg_s=legs.leg_s)
        )
        sortie, first = model.router.sortie_of(plans), np.zeros(len(plans), dtype=np.intp)
        return MetricInputs(
            model=model,
            links=self._ideal[0].take(first),
            broadcasts=self._ideal[1].take(first),
            flights=model.flight.fly(legs, sortie),
            get_plans=lambda: plans,
            given_legs=(legs, sortie),
            index_errors=index_errors,
        )

    @np.errstate(all="ignore")
    def broken(self, flown: MetricInputs) -> Floats:
        return self._model.violations(flown, self._rules)[1]

    def expensive(self, flown: MetricInputs) -> dict[str, Floats]:
        """The expensive figures that no link changes."""
        metrics = (METRICS[name] for name in self._names)
        return {
            metric.name: metric(flown)
            for metric in metrics
            if metric.expensive and not metric.reduction
        }

    @np.errstate(all="ignore")
    def __call__(
        self,
        partial_plans: Sequence[Plan],
        parent: ScoredCandidate | None = None,
        may_gain: Callable[[MetricInputs], Bools] | None = None,
    ) -> list[ScoredCandidate]:
        """Score them all; or, given their parent, only the first few that pass the screening.

        ``may_gain`` says of :meth:`flown` plans which are worth their trials.
        """
        flown, paces = self.flown(partial_plans), len(self._speeds_m_s)
        broken, expensive = self.broken(flown).reshape(-1, paces), self.expensive(flown)
        rows = np.arange(len(partial_plans))
        if parent:
            rows = rows[broken.min(axis=1) <= parent.scores.violation.min()][:_MOST_TRIED]
            if may_gain:
                rows = rows[may_gain(flown).reshape(-1, paces)[rows].any(axis=1)]
            flight_s = self._flight_s(flown.flights)[::paces]
            rows = rows[
                [
                    i
                    for i, row in enumerate(rows.tolist())
                    if self._passes_screening(partial_plans[row], flight_s[row], parent)
                ]
            ]
        return [
            self._score(
                partial_plans[index],
                flown,
                index * paces + np.arange(paces),
                broken[index],
                expensive,
            )
            for index in rows.tolist()
        ]

    def has_ideal_links(self, candidate: ScoredCandidate) -> bool:
        """Whether its downlinks are all but as fast as any can be."""
        ideal_s = self._ideal[0].time_s[len(candidate.plan.sensors) :].sum()
        return bool(candidate.link_s.sum() <= _NEARLY_IDEAL * ideal_s)

    def _flight_s(self, flights: Flights) -> Floats:
        """``(plan, 2)``: with the launch; and, if energy counts, as hovering of that energy."""
        time_s, model = flights.time_s + flights.launch_s, self._model
        hover_s = flights.energy_j / model.flight.hover_energy_j(
            np.ones(1), model.scenario.swarm.count
        )
        return np.column_stack([time_s, hover_s if ENERGY_J.name in model.named else time_s])

    def _passes_screening(self, plan: Plan, flight_s: Floats, parent: ScoredCandidate) -> bool:
        """False if it would be worse in every way, were all its new downlinks like one of them.

        The slowest few take turns. This drops most candidates, and little of their gain.
        """
        before, clusters = parent.plan, len(plan.sensors)
        changed = (plan.positions_m != before.positions_m).any(axis=(1, 2))
        changed |= (plan.uav_weights != before.uav_weights).any(axis=1)
        if changed.sum() < 2 or not parent.scores.feasible.any():
            return True
        self._looks += 1
        slowest = (-parent.link_s * changed).argsort()[: changed.sum()]
        station = int(slowest[self._looks % min(len(slowest), _LOOKED_AT)])
        then, now = (self._least_costs(each, clusters + station) for each in (before, plan))
        downlinks_s = parent.link_s @ changed
        by_range = self._by_range(plan, parent)
        lost_s = (parent.link_s * changed) @ (by_range / by_range[station] * now[0] / then[0] - 1)
        lost_s += (flight_s - parent.flight_s).min()
        lost_s -= np.interp(changed.sum(), *_DOUBT) * downlinks_s
        swarm = self._model.scenario.swarm
        if clusters and (collecting_m(swarm, plan) != collecting_m(swarm, before)).any():
            lost_s -= _LOST_TO_UPLINKS * downlinks_s
        return bool(lost_s <= 0 or (now < then)[1:].any())

    def _by_range(self, plan: Plan, parent: ScoredCandidate) -> Floats:
        """``(station,)``: about the factor on each downlink's time that its new place makes."""
        scenario, links = self._model.scenario, self._model.links
        centres_m = np.array([each.positions_m.mean(axis=1) for each in (parent.plan, plan)]).T
        eirp_w = np.minimum(scenario.swarm.power_w * scenario.swarm.count**2, links.radios.cap_w)
        stations_m = scenario.base_stations.positions_m.T[..., None]
        before_s, now_s = links.estimated_airtime_s(centres_m, stations_m, eirp_w).T
        return np.asarray(np.nan_to_num(now_s / before_s, nan=1, posinf=1))

    def _least_costs(self, plan: Plan, link: int) -> Floats:
        """Of the goal's figures of links. The first is the time, between a table's rates."""
        points = self.cache.of(plan, link)
        least = self.cache.costs(points.links).min(axis=0)
        least[0] = min(least[0], points.relaxed_time_s.min())
        return np.asarray(least)

    def _score(
        self,
        plan: Plan,
        flown: MetricInputs,
        rows: Ints,
        broken: Floats,
        expensive: dict[str, Floats],
    ) -> ScoredCandidate:
        model, (links, settings, relaxed_time_s) = self._model, self._picked(plan)
        pace, policy = np.divmod(np.arange(len(rows) * self.cache.policies), self.cache.policies)
        chosen = dict(zip(SETTINGS, settings[..., policy].swapaxes(1, 2), strict=True))
        plans = attrs.evolve(flown.plans.take(rows[pace]), **chosen)
        inputs = MetricInputs(
            model=model,
            links=links.take(policy),
            broadcasts=self.broadcasts(plan).take(np.zeros_like(policy)),
            flights=Flights._make(values[rows[pace]] for values in flown.flights),
            get_plans=lambda: plans,
            cached={name: values[rows[pace]] for name, values in expensive.items()},
        )
        figures = {name: METRICS[name](inputs) for name in self._names}
        excess, violation = model.violations(inputs, self._bounds)
        objectives = relaxed_objectives = finite(costs(figures, model.scenario.objectives))
        ties = np.nan_to_num(np.column_stack([tie(inputs) for tie in TIE_BREAKS]))
        # Or a link could be overheard for nothing, so long as another is overheard more.
        ties[:, 0] += _EVERY_LINK * np.nan_to_num(inputs.links.intercept_chance.sum(axis=0))
        if (relaxed_time_s[:, 0] < links.time_s[:, 0]).any():
            relaxed_links = inputs.links._replace(
                time_s=np.minimum(links.time_s, relaxed_time_s)[:, policy]
            )
            relaxed = attrs.evolve(
                inputs, links=relaxed_links, cached={k: inputs.cached[k] for k in expensive}
            )
            names = model.scenario.objectives
            relaxed_objectives = finite(
                costs({name: METRICS[name](relaxed) for name in names}, names)
            )
        scores = Evaluation(figures, objectives, excess, violation + broken[pace])
        link_s = finite(links.time_s[len(plan.sensors) :, 0]).clip(1e-9)
        flight_s = self._flight_s(inputs.flights)[0]
        return ScoredCandidate(plan, plans, scores, ties, relaxed_objectives, link_s, flight_s)
