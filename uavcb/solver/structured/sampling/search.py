"""The structured solver in the ray model, from start to end."""

from typing import Any

import attrs
import numpy as np

from uavcb.model.links.arrays import element_count
from uavcb.model.metrics.mission import TIME_S
from uavcb.model.plan import Plan
from uavcb.numerics.arrays import Floats
from uavcb.solver.hover import hover_plan
from uavcb.solver.problem import Problem
from uavcb.solver.structured.sampling.candidates import CandidateEvaluator
from uavcb.solver.structured.sampling.link_design import neighbouring_nullings
from uavcb.solver.structured.sampling.local_search import PartialPlanSearch
from uavcb.solver.structured.sampling.operating_points import (
    COARSE,
    FINE,
    OperatingPointCache,
    OperatingPoints,
    Resolution,
)
from uavcb.solver.structured.sampling.sites import sited
from uavcb.solver.structured.shared.assembly import Assembly, Front
from uavcb.solver.structured.shared.budget import EvaluationBudget
from uavcb.solver.structured.shared.objectives import SubproblemObjectives
from uavcb.solver.structured.shared.routing import Placement, visiting_orders, with_assigned_slots
from uavcb.solver.structured.shared.thinning import combinations
from uavcb.solver.structured.shared.tour import ScoredTour, tour_of_plan
from uavcb.solver.structured.shared.uplinks import Uplinks

# Of the budget: for restarts from new shapes, for the first pass, and for the second.
_RESTART_SHARE = 0.009
_FIRST_PASS_SHARE = 0.02
_SECOND_PASS_SHARE = 0.008
_REPLANNING_SHARE = 0.02
# It goes on for so many rounds, while a faster rate is partly in reach and would gain that share.
_REPLANNING_ROUNDS = 3
_WORTH_ANOTHER_ROUND = 0.05
# A small budget gives each of those that share, up to so many evaluations.
_LEAST_SHARE = 0.1
_LEAST_EVALUATIONS = 30
_FEW_STATIONS = 2.7
_LEAST_SCREENED_SHARE = 1 / 3
_EASY_ELEMENTS = 60
"""A plan with fewer elements gets more of the budget, and one with more gets less."""
# Times the search's trials; and the standard errors that the last choices keep from thresholds.
_SECOND_PASS_TRIAL_FACTOR = 4
_FINAL_TRIAL_FACTOR = 16
_FINAL_MARGIN_SIGMAS = 3.5
# Below that scale, the last choices try no other nulling.
_FIRST_NULLING = 1.0
_LEAST_SCALE_FOR_NULLING = 0.5
_LOST_RATE = 1.03
"""Times the least mission time of the search."""
_FINALISTS = 8
# Over terrain each plan of the front has a place of its own.
_TERRAIN_FINALISTS = 20
_GAP_SHARE = 0.03
_MIXES = 24
_PLACEMENT_SHARE = 0.02


class SamplingSearch:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self._criteria = SubproblemObjectives(problem.model, may_null=problem.may_null)
        scenario = self._scenario = problem.scenario
        self._scale = float(np.clip(np.sqrt(_EASY_ELEMENTS / element_count(scenario)), 0.05, 1.5))
        self._finalists = _TERRAIN_FINALISTS if problem.model.screening else _FINALISTS

    def _cache(self, effort: int, resolution: Resolution = COARSE) -> OperatingPointCache:
        model = self._problem.model
        if model.links.radios.has_table.any() or self._criteria.bounded or resolution is FINE:
            links = model.monte_carlo.for_search(
                effort, _FINAL_MARGIN_SIGMAS if resolution is FINE else 2
            )
        else:  # no threshold is near
            links = model.monte_carlo.for_search(effort, 0, smooth=True)
        return OperatingPointCache(
            self._problem, model.with_links(links), self._criteria, resolution
        )

    def _evaluations(self, share: float) -> float:
        budget, stations = self._scenario.solver.evaluations, self._scenario.base_stations.count
        # With more stations, more of the candidates are dropped after one link.
        share *= float(np.clip(_FEW_STATIONS / stations, _LEAST_SCREENED_SHARE, 1))
        return max(
            share * self._scale * budget,
            min(_LEAST_SHARE * budget, _LEAST_EVALUATIONS * min(3 * self._scale, 1)),
        )

    def run(self) -> Front:
        problem, hover = self._problem, hover_plan(self._problem.model)
        links = range(len(hover.filled("nulling")))
        first = _FIRST_NULLING if self._criteria.penalises_leakage else 0.0
        nulls = [first if self._criteria.nulls(link) else 0.0 for link in links]
        evaluator = CandidateEvaluator(self._cache(1))
        first_pass = PartialPlanSearch(problem, evaluator, self._criteria, self._rng)
        firsts = [hover, attrs.evolve(hover, nulling=nulls)]
        if self._scenario.may_be_direct:
            firsts += [attrs.evolve(plan, direct=~hover.is_direct) for plan in firsts]
        starts = evaluator([*firsts, *self._given()])
        for candidate in starts:  # so that a run which ends here has plans
            problem.note(candidate.plans, candidate.scores)
        first_pass.offer(starts)
        if problem.start and any(each.scores.feasible.any() for each in starts[len(firsts) :]):
            return self._replanned(first_pass, evaluator)
        first_pass.redesign()
        self._route(first_pass, evaluator)
        first_pass.run(self._evaluations(_RESTART_SHARE), restart=True)
        first_pass.redesign()
        first_pass.run(self._evaluations(_FIRST_PASS_SHARE) / 2)
        self._route(first_pass, evaluator)
        first_pass.run(self._evaluations(_FIRST_PASS_SHARE) / 2, resume=True)
        finalists, gap_share = self._finalists, _GAP_SHARE if problem.model.screening else 0
        if gap_share:
            first_pass.fill_gaps(self._evaluations(gap_share) / _SECOND_PASS_TRIAL_FACTOR)
        partial_plans, last_pass = first_pass.partial_plans(finalists), first_pass
        if problem.scouting:
            return self._assembled([*partial_plans, hover], 0, _SECOND_PASS_TRIAL_FACTOR)
        # Climbers come to fit their draws, so the last steps are taken on others.
        if problem.remaining > 4 * _SECOND_PASS_TRIAL_FACTOR * _FINAL_TRIAL_FACTOR * _FINALISTS:
            evaluator = CandidateEvaluator(self._cache(_SECOND_PASS_TRIAL_FACTOR))
            second_pass = PartialPlanSearch(problem, evaluator, self._criteria, self._rng)
            second_pass.offer(evaluator(partial_plans))
            second_pass.run(self._evaluations(_SECOND_PASS_SHARE))
            if gap_share:
                second_pass.fill_gaps(self._evaluations(gap_share))
            partial_plans, last_pass = second_pass.partial_plans(finalists), second_pass
        reach = int(self._scale > _LEAST_SCALE_FOR_NULLING)
        front = self._assembled([*partial_plans, hover], reach)
        if self._lost_a_rate(front, last_pass) and (regained := self._regained(partial_plans)):
            return self._assembled([*regained, *partial_plans, hover], reach)
        return front

    def _lost_a_rate(self, front: Front, local_search: PartialPlanSearch) -> bool:
        """Climbers stop on a rate's very threshold, which the last trials may find them under."""
        problem = self._problem
        if TIME_S.name not in problem.objectives or not problem.model.links.radios.has_table.any():
            return False
        column = problem.objectives.index(TIME_S.name)
        return bool(front.costs[:, column].min() > _LOST_RATE * local_search.least_cost(column))

    def _regained(self, partial_plans: list[Plan]) -> list[Plan]:
        """After a climb on those last trials, with their margin; none if the budget is short."""
        problem, evaluations = self._problem, _FINAL_TRIAL_FACTOR * _LEAST_EVALUATIONS
        if problem.remaining < 3 * evaluations:
            return []
        evaluator = CandidateEvaluator(self._cache(_FINAL_TRIAL_FACTOR, FINE))
        local_search = PartialPlanSearch(problem, evaluator, self._criteria, self._rng)
        local_search.offer(evaluator(partial_plans[: len(problem.objectives) + 1]))
        local_search.favour_first()
        local_search.run(evaluations)
        return local_search.partial_plans(len(problem.objectives))

    def _replanned(self, local_search: PartialPlanSearch, evaluator: CandidateEvaluator) -> Front:
        """A short climb from plans whose links have been designed already."""
        model = self._problem.model
        if model.screening:  # a mast that has moved may be best seen from elsewhere
            local_search.offer(
                evaluator(sited(model, local_search.partial_plans(1)[0], quiet=False))
            )
        else:
            self._route(local_search, evaluator)
        local_search.favour_first()
        for _ in range(_REPLANNING_ROUNDS):
            local_search.run(self._evaluations(_REPLANNING_SHARE))
            if local_search.relaxed_gain < _WORTH_ANOTHER_ROUND:
                break
            local_search.run(self._evaluations(_REPLANNING_SHARE) / 3, restart=True)
        return self._assembled(local_search.partial_plans(self._problem.archive_size), reach=0)

    def _given(self) -> list[Plan]:
        """The distinct plans to start from, with their powers and speeds left open."""
        start, scenario = self._problem.start, self._scenario
        open_keys: dict[str, Any] = dict.fromkeys(("power_share", "noise_share"))
        open_keys |= {"leg_s": np.zeros(scenario.base_stations.count)}
        open_keys |= {} if self._problem.may_null else {"nulling": None}
        each = (
            (attrs.evolve(start[row].without_waypoints(), **open_keys) for row in range(len(start)))
            if start
            else ()
        )
        return [*{b"".join(map(np.ndarray.tobytes, plan.arrays())): plan for plan in each}.values()]

    def _route(self, local_search: PartialPlanSearch, evaluator: CandidateEvaluator) -> None:
        """Offer the best formations again, ordered and placed by the smooth estimate of cost."""
        problem, scenario = self._problem, self._scenario
        if problem.model.screening:  # over terrain that cost has no useful gradient
            plans = local_search.partial_plans(len(problem.objectives))
            quiet = self._criteria.penalises_leakage
            local_search.offer(
                evaluator(
                    [new for plan in plans for new in sited(problem.model, plan, quiet=quiet)]
                )
            )
            return
        budget = EvaluationBudget.share(problem, scenario.swarm.count, _PLACEMENT_SHARE)
        if not budget.rounds(scenario.base_stations.count):
            return
        plan, floor_m = local_search.partial_plans(1)[0], problem.model.airspace.bounds.z[0]
        downlinks = evaluator.operating_points(plan)[len(scenario.clusters) :]
        eirp_w = float(np.mean([points.links.eirp_w.max() for points in downlinks]))
        tour = tour_of_plan(scenario, plan)
        tour = attrs.evolve(tour, eirp_w=eirp_w, floors_m=np.minimum(tour.floors_m, floor_m))
        tours = [
            attrs.evolve(tour, order=order)
            for order in visiting_orders(problem.model, tour.start_m)
        ]
        tours = [tours[0], *tours[1 : budget.rounds(len(tour.order))]]
        placed, costs_s = Placement(
            budget, [with_assigned_slots(problem.model, t) for t in tours]
        ).run(1)
        best = placed[int(np.nan_to_num(costs_s, nan=np.inf).argmin())]
        moved = attrs.evolve(
            plan, order=best.order, positions_m=best.positions_m, uav_weights=best.weights
        )
        local_search.offer(evaluator([moved]))

    def _assembled(
        self, partial_plans: list[Plan], reach: int, most_effort: int = _FINAL_TRIAL_FACTOR
    ) -> Front:
        """Score the finalists finely, on fresh draws, and combine their links' operating points.

        The last is always among them. ``reach`` is that of :func:`neighbouring_nullings`.
        """
        problem, scenario, criteria = self._problem, self._scenario, self._criteria
        effort = int(np.clip(problem.remaining / (3 * len(partial_plans) + 1), 1, most_effort))
        cache = self._cache(effort, FINE)
        evaluator, assembly = CandidateEvaluator(cache), None
        most = min(
            problem.remaining // (3 * effort),
            int(self._finalists * 3 * self._scale) + len(problem.objectives),
        )
        *finalists, last = partial_plans
        for plan in [*finalists[: most - 1], last] if most > 1 else partial_plans[:1]:
            tried = [
                neighbouring_nullings(nulling, reach) if criteria.nulls(link) else [0.0]
                for link, nulling in enumerate(plan.filled("nulling"))
            ]
            each = cache.under_nullings(plan, tried)
            mission_s = sum(float(cache.costs(points.links)[0, 0]) for points in each)
            assembly = assembly or Assembly(cache.model, criteria, mission_s)
            assembly.use_designs(self._uplinks(plan, each, evaluator.broadcasts(plan).time_s[:, 0]))
            assembly.add_tours(
                self._tours(plan, each[len(scenario.clusters) :], evaluator, mission_s)
            )
        assert assembly
        return assembly.found(problem.archive_size)

    @staticmethod
    def _uplinks(plan: Plan, cache: list[OperatingPoints], broadcast_s: Floats) -> list[Uplinks]:
        parts = plan.receivers, plan.sensors, plan.sensor_weights, plan.is_direct
        designs = zip(*parts, broadcast_s, strict=True)
        return [
            Uplinks._make(
                [
                    *(np.array([part] * len(points.beams)) for part in design),
                    points.settings.T,
                    points.links,
                ]
            )
            for design, points in zip(designs, cache, strict=False)
        ]

    def _tours(
        self,
        plan: Plan,
        cache: list[OperatingPoints],
        evaluator: CandidateEvaluator,
        mission_s: float,
    ) -> list[ScoredTour]:
        """The plan's tour, under good combinations of the stations' operating points."""
        columns, options = (
            self._criteria.columns,
            [evaluator.cache.costs(points.links) for points in cache],
        )
        sizes = [TIME_S.step(mission_s)]
        sizes += [
            column.metric.step(least)
            for column, least in zip(columns, options[0].min(axis=0)[1:], strict=True)
        ]
        combines = [np.add, *(column.combine for column in columns)]
        flown, tour = evaluator.flown([plan]), tour_of_plan(self._scenario, plan)
        violation, expensive = evaluator.broken(flown), evaluator.expensive(flown)
        first = flown.plans.take(slice(1))
        legs, sortie = (
            self._problem.model.router.legs_of(first),
            self._problem.model.router.sortie_of(first),
        )
        tours = []
        for picks in combinations([costs / sizes for costs in options], combines, _MIXES):
            chosen = OperatingPoints.join(
                [points.take(pick[None]) for points, pick in zip(cache, picks, strict=True)]
            )
            figures = {name: float(values[0]) for name, values in expensive.items()}
            tours.append(
                ScoredTour(
                    tour, chosen.links, legs, sortie, violation[0], figures, chosen.settings.T
                )
            )
        return tours
