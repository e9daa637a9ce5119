"""The structured solver for closed-form links, from start to end."""

from collections.abc import Sequence

import attrs
import numpy as np

from uavcb.model.links.arrays import element_count
from uavcb.model.metrics.mission import TIME_S
from uavcb.model.plan import Plan, Plans
from uavcb.solver.hover import hover_plan
from uavcb.solver.metaheuristics.box import BudgetedBox
from uavcb.solver.metaheuristics.mopso import Mopso
from uavcb.solver.problem import Problem
from uavcb.solver.structured.gradient.clusters import ClusterSearch
from uavcb.solver.structured.gradient.collecting import collecting_formations
from uavcb.solver.structured.gradient.gap_filling import filled_gaps
from uavcb.solver.structured.gradient.initial_tours import InitialTours
from uavcb.solver.structured.gradient.local_search import CLIMBERS, PlanSearch, batch_size
from uavcb.solver.structured.gradient.tour_descent import TourDescent
from uavcb.solver.structured.shared.assembly import Assembly, Front
from uavcb.solver.structured.shared.budget import EvaluationBudget
from uavcb.solver.structured.shared.objectives import SubproblemObjectives
from uavcb.solver.structured.shared.tour import Tour, tour_of_plan

_CLUSTERS_SHARE = 0.25
_SWARM_SHARE = 0.55
"""Of the budget. The local search gets the rest, and what these leave."""
_INITIAL_TOURS_SHARE = 0.4
"""Of the swarm's share."""
# Each of what is then left, if no assembled plan is feasible.
_FEASIBILITY_SHARE = 0.4
_EXPLORING_SHARE = 0.4
_SECOND_DESCENT_SHARE = 0.5
_FEW_ELEMENTS = 40
"""In a larger plan random moves fill the nulls, and so find nothing between the descents' plans."""
# What the climbers of such a small one get of what is then left, and at least.
_ENDS_SHARE = 0.45
_ENDS_EVALUATIONS = 3000
_AMPLE = 200
"""With fewer evaluations to spare, only what is needed is done."""
_FRONT_SHARE = 0.1
"""The most of the budget that is kept back to score the front."""


class GradientSearch:
    """Designs the uplinks and the tours apart, assembles them, and improves the whole plans."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng, self._criteria = problem, rng, SubproblemObjectives(problem.model)
        hover = Plans.of(hover_plan(problem.model))
        self._hovering = problem.evaluate(hover)
        mission_s = float(np.nan_to_num(self._hovering.figures[TIME_S.name][0], posinf=1))
        self._assembly = Assembly(problem.model, self._criteria, mission_s)
        self._assembly.add(hover, self._hovering.figures, self._hovering.violation)

    @property
    def _spare(self) -> int:
        """The evaluations left, less those kept back for the front."""
        problem = self._problem
        return problem.remaining - int(min(problem.archive_size, _FRONT_SHARE * problem.budget))

    def run(self) -> Front:
        problem = self._problem
        if not (problem.start and self._replanned(problem.start)):
            self._design()
        if not self._assembly.feasible:
            self._restore_feasibility()
        small = element_count(problem.scenario) <= _FEW_ELEMENTS and len(problem.objectives) > 1
        ends_share = min(max(_ENDS_SHARE, _ENDS_EVALUATIONS / max(self._spare, 1)), 1)
        self._local_search(self._assembly.front(problem.archive_size), ends_share if small else 1)
        if small and self._assembly.feasible and self._spare > _AMPLE + problem.archive_size:
            front, batch = self._assembly.front(problem.archive_size), batch_size(problem.scenario)
            for plans, figures in filled_gaps(problem, front, self._spare, batch, self._rng):
                self._assembly.add(plans, figures, np.zeros(len(plans)))

        most = max(1, min(problem.archive_size, problem.remaining))
        plans = self._assembly.found(most, rival=self._hovering.objectives[0]).plans
        scores = problem.evaluate(plans)
        return Front(_by_rising_sensor(plans), scores.objectives, scores.violation)

    def _design(self) -> None:
        problem = self._problem
        pads = problem.scenario.swarm.pads
        starts = collecting_formations(problem, self._criteria, self._rng) if pads else [None]
        for collect_m in starts:
            hover = hover_plan(problem.model, collect_m)
            self._design_clusters(hover, _CLUSTERS_SHARE / len(starts))
            budget = EvaluationBudget.share(
                problem, problem.scenario.swarm.count, _SWARM_SHARE / len(starts)
            )
            initial_budget = budget.split(_INITIAL_TOURS_SHARE)
            initial = InitialTours(initial_budget, self._criteria, hover, self._rng).run()
            budget.absorb(initial_budget)
            self._descend(budget, hover, initial)

    def _replanned(self, start: Plans) -> bool:
        """Descend from the best of these plans, and say whether any is feasible."""
        problem = self._problem
        self._keep(_power_in_weights(start.without_waypoints()).take(slice(1 + self._spare // 4)))
        plan = self._assembly.front(1)[0]
        self._design_clusters(plan, _CLUSTERS_SHARE)
        budget = EvaluationBudget.share(problem, problem.scenario.swarm.count, _SWARM_SHARE / 2)
        self._descend(budget, plan, [tour_of_plan(problem.scenario, plan)])
        return self._assembly.feasible

    def _design_clusters(self, hover: Plan, share: float) -> None:
        clusters, designs = self._problem.scenario.clusters, []
        for index, cluster in enumerate(clusters):
            budget = EvaluationBudget.share(self._problem, cluster.select, share / len(clusters))
            designs.append(ClusterSearch(budget, self._criteria, hover, index, self._rng).run())
        self._assembly.use_designs(designs)

    def _descend(self, budget: EvaluationBudget, hover: Plan, initial: Sequence[Tour]) -> None:
        for tours in TourDescent(budget, self._criteria, hover, self._rng).run(initial):
            self._assembly.add_tours(tours)
            # So that a watcher sees the front grow.
            ends = len(self._problem.objectives) if self._spare > _AMPLE else 1
            self._problem.evaluate(self._assembly.front(ends))

    def _restore_feasibility(self) -> None:
        """Find a feasible plan: from the nearest ones, or else from where a swarm search ends."""
        self._local_search(self._assembly.front(CLIMBERS), _FEASIBILITY_SHARE)
        while not self._assembly.feasible and (found := self._explore()):
            self._local_search(Plans.join([self._assembly.front(1), found]), 1)
        self._descend_again(self._assembly.front(1)[0])

    def _explore(self) -> Plans | None:
        """The best plans of a short MOPSO run, which is independent of the initial tours."""
        problem = self._problem
        if (evaluations := int(_EXPLORING_SHARE * self._spare)) < CLIMBERS * problem.population:
            return None
        plans = problem.decode(Mopso().search(BudgetedBox(problem, evaluations), self._rng))
        plans = _power_in_weights(plans)
        self._keep(plans)
        return plans

    def _keep(self, plans: Plans) -> None:
        scores = self._problem.evaluate(plans)
        self._assembly.add(plans, scores.figures, scores.violation)

    def _descend_again(self, plan: Plan) -> None:
        """Coarse moves fill the nulls, and only descent finds them again."""
        problem, share = self._problem, _SECOND_DESCENT_SHARE * self._spare / self._problem.budget
        if not self._criteria.penalises_leakage or self._spare < _AMPLE:
            return
        if problem.scenario.swarm.pads:  # its receivers may have moved
            self._design_clusters(plan, _CLUSTERS_SHARE * share)
        budget = EvaluationBudget.share(problem, problem.scenario.swarm.count, share)
        self._descend(budget, plan, [tour_of_plan(problem.scenario, plan)])

    def _local_search(self, starts: Plans, share: float) -> None:
        """Climb from these plans with a share of what is spare, unless that is too little."""
        if (evaluations := int(share * self._spare) - len(starts) - CLIMBERS) >= CLIMBERS:
            local_search = PlanSearch(self._problem, starts, self._rng)
            local_search.run(evaluations)
            self._keep(local_search.plans)
            for plans, figures in local_search.nondominated_trials():
                self._assembly.add(plans, figures, np.zeros(len(plans)))


def _power_in_weights(plans: Plans) -> Plans:
    """The same plans. This side of the solver turns an array down by its weights."""
    if plans.power_share is None:
        return plans
    scales, clusters = np.sqrt(plans.power_share), len(plans.sensors)
    return attrs.evolve(
        plans,
        sensor_weights=[weights * scales[:, [i]] for i, weights in enumerate(plans.sensor_weights)],
        uav_weights=plans.uav_weights * scales[:, clusters:, None],
        power_share=None,
    )


def _by_rising_sensor(plans: Plans) -> Plans:
    ranks = [sensors.argsort(axis=1) for sensors in plans.sensors]
    sorted_ = {
        key: [
            np.take_along_axis(*each, axis=1)
            for each in zip(getattr(plans, key), ranks, strict=True)
        ]
        for key in ("sensors", "sensor_weights")
    }
    return attrs.evolve(plans, **sorted_)
