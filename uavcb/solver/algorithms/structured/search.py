"""The structured solver from start to end."""

from collections.abc import Sequence
from functools import partial

import attrs
import numpy as np

from uavcb.model.metrics.mission import TIME_S
from uavcb.model.plan import Plan, Plans
from uavcb.solver.algorithms.box import Rationed
from uavcb.solver.algorithms.emssa import Emssa
from uavcb.solver.algorithms.hover import hover_plan
from uavcb.solver.algorithms.mopso import Mopso
from uavcb.solver.algorithms.structured.aims import Aims
from uavcb.solver.algorithms.structured.any_station import (
    Search,
    search_any_station,
    so_far_if_spent,
)
from uavcb.solver.algorithms.structured.assembly import Assembly, Found
from uavcb.solver.algorithms.structured.clusters import ClusterSearch
from uavcb.solver.algorithms.structured.collecting import collecting_formations
from uavcb.solver.algorithms.structured.effort import Allowance
from uavcb.solver.algorithms.structured.pacing import in_time
from uavcb.solver.algorithms.structured.privacy import search_with_privacy
from uavcb.solver.algorithms.structured.rays.search import RaySearch
from uavcb.solver.algorithms.structured.refining import LANES, Refining
from uavcb.solver.algorithms.structured.scoring import Tour
from uavcb.solver.algorithms.structured.tours import Drafting, tour_of_plan
from uavcb.solver.algorithms.structured.tuning import TourSearch
from uavcb.solver.parts import as_part
from uavcb.solver.problem import Algorithm, Problem, Stopped

_CLUSTERS_SHARE = 0.25
_SWARM_SHARE = 0.55
"""Of the budget. The refining gets the rest, and what these leave."""
_DRAFTING_SHARE = 0.4
"""Of the swarm's share."""
_MENDING_SHARE, _EXPLORING_SHARE, _RETUNING_SHARE = 0.4, 0.4, 0.5
"""Each of what is then left, if no assembled plan is feasible."""
_AMPLE = 200
"""With fewer evaluations to spare, only what is needed is done."""
_FRONT_SHARE = 0.1
"""The most of the budget that is kept back to score the front."""
_RETRY_SHARE = 0.25
"""Of the budget, for each method that tries again."""


@attrs.frozen
class Structured:
    """Designs each cluster and formation on its own, assembles a front, and refines it."""

    def __call__(self, problem: Problem, rng: np.random.Generator) -> Plans:
        hurried, search = np.isfinite(problem.seconds_left), partial(search_with_privacy, _search)
        return (in_time(problem, rng, search) if hurried else search(problem, rng)).plans

    def retry(self, problem: Problem, rng: np.random.Generator) -> Plans:
        """After a search that found no feasible plan: on other trials, by each method in turn."""
        return search_with_privacy(_by_each_method, problem, rng).plans


def _by_each_method(problem: Problem, rng: np.random.Generator) -> Found:
    """The first feasible plans of this search, EMSSA or MOPSO; or else the nearest of each."""
    methods: list[Search] = [_search, partial(_found_by, Emssa()), partial(_found_by, Mopso())]
    found = []
    for method in methods:
        solver = attrs.evolve(problem.scenario.solver, seed=int(rng.integers(2**63)))
        evaluations = min(problem.remaining, max(int(_RETRY_SHARE * problem.budget), 1))
        part = attrs.evolve(problem.scenario, solver=solver)
        search = partial(so_far_if_spent, problem, method, rng)
        found.append(as_part(problem, part, evaluations, rng, search))
        if found[-1].violation.min() <= 0 or not problem.remaining:
            break
    plans, costs, violation = zip(*found, strict=True)
    return Found(Plans.join(plans), np.concatenate(costs), np.concatenate(violation))


def _found_by(algorithm: Algorithm, problem: Problem, rng: np.random.Generator) -> Found:
    algorithm(problem, rng)
    if not (so_far := problem.record.so_far()):
        raise Stopped
    return Found(*so_far)


def _search(problem: Problem, rng: np.random.Generator) -> Found:
    if problem.scenario.base_stations.visits < problem.scenario.base_stations.count:
        return search_any_station(problem, rng, _search)
    return (RaySearch if problem.scenario.rays else _Search)(problem, rng).run()


class _Search:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng, self._aims = problem, rng, Aims(problem.model)
        hover = Plans.of(hover_plan(problem.model))
        self._hovering = problem.evaluate(hover)
        mission_s = float(np.nan_to_num(self._hovering.figures[TIME_S.name][0], posinf=1))
        self._assembly = Assembly(problem.model, self._aims, mission_s)
        self._assembly.add(hover, self._hovering.figures, self._hovering.violation)

    @property
    def _spare(self) -> int:
        """The evaluations left, less those kept back for the front."""
        problem = self._problem
        return problem.remaining - int(min(problem.archive_size, _FRONT_SHARE * problem.budget))

    def run(self) -> Found:
        problem = self._problem
        pads = problem.scenario.swarm.pads
        starts = collecting_formations(problem, self._aims, self._rng) if pads else [None]
        for collect_m in starts:
            hover = hover_plan(problem.model, collect_m)
            self._design_clusters(hover, _CLUSTERS_SHARE / len(starts))
            allowance = Allowance.share(
                problem, problem.scenario.swarm.count, _SWARM_SHARE / len(starts)
            )
            drafting = allowance.split(_DRAFTING_SHARE)
            drafts = Drafting(drafting, self._aims, hover, self._rng).run()
            allowance.absorb(drafting)
            self._tune(allowance, hover, drafts)

        if not self._assembly.feasible:
            self._mend()
        self._refine(self._assembly.front(problem.archive_size), 1)

        most = max(1, min(problem.archive_size, problem.remaining))
        plans = self._assembly.found(most, rival=self._hovering.objectives[0]).plans
        scores = problem.evaluate(plans)
        return Found(_by_rising_sensor(plans), scores.objectives, scores.violation)

    def _design_clusters(self, hover: Plan, share: float) -> None:
        clusters, designs = self._problem.scenario.clusters, []
        for index, cluster in enumerate(clusters):
            allowance = Allowance.share(self._problem, cluster.select, share / len(clusters))
            designs.append(ClusterSearch(allowance, self._aims, hover, index, self._rng).run())
        self._assembly.use_designs(designs)

    def _tune(self, allowance: Allowance, hover: Plan, drafts: Sequence[Tour]) -> None:
        for tours in TourSearch(allowance, self._aims, hover, self._rng).run(drafts):
            self._assembly.add_tours(tours)
            # So that a watcher sees the front grow.
            ends = len(self._problem.objectives) if self._spare > _AMPLE else 1
            self._problem.evaluate(self._assembly.front(ends))

    def _mend(self) -> None:
        """Find a feasible plan: from the nearest ones, or else from where a swarm search ends."""
        self._refine(self._assembly.front(LANES), _MENDING_SHARE)
        while not self._assembly.feasible and (found := self._explore()):
            self._refine(Plans.join([self._assembly.front(1), found]), 1)
        self._retune(self._assembly.front(1)[0])

    def _explore(self) -> Plans | None:
        """The best plans of a short MOPSO run, which owes nothing to the drafts."""
        problem = self._problem
        if (evaluations := int(_EXPLORING_SHARE * self._spare)) < LANES * problem.population:
            return None
        plans = problem.decode(Mopso().search(Rationed(problem, evaluations), self._rng))
        plans = _power_in_weights(plans)
        self._keep(plans)
        return plans

    def _keep(self, plans: Plans) -> None:
        scores = self._problem.evaluate(plans)
        self._assembly.add(plans, scores.figures, scores.violation)

    def _retune(self, plan: Plan) -> None:
        """Coarse moves fill the nulls, and only descent finds them again."""
        problem, share = self._problem, _RETUNING_SHARE * self._spare / self._problem.budget
        if not self._aims.quiet or self._spare < _AMPLE:
            return
        if problem.scenario.swarm.pads:  # its receivers may have moved
            self._design_clusters(plan, _CLUSTERS_SHARE * share)
        allowance = Allowance.share(problem, problem.scenario.swarm.count, share)
        self._tune(allowance, plan, [tour_of_plan(problem.scenario, plan)])

    def _refine(self, starts: Plans, share: float) -> None:
        """Climb from these plans with a share of what is spare, unless that is too little."""
        if (evaluations := int(share * self._spare) - len(starts) - LANES) >= LANES:
            refining = Refining(self._problem, starts, self._rng)
            refining.run(evaluations)
            self._keep(refining.plans)
            for plans, figures in refining.by_the_way():
                self._assembly.add(plans, figures, np.zeros(len(plans)))


def _power_in_weights(plans: Plans) -> Plans:
    """The same plans. This side of the solver turns an array down by its weights."""
    if plans.power_share is None:
        return plans
    scales, clusters = np.sqrt(plans.power_share), len(plans.sensors)
    return attrs.evolve(
        plans,
        sensor_weights=[own * scales[:, [i]] for i, own in enumerate(plans.sensor_weights)],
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
