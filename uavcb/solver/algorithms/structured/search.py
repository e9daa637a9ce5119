"""The structured solver from start to end."""

import attrs
import numpy as np

from uavcb.mission.plan import Plans
from uavcb.solver.algorithms.hover import hover_plan
from uavcb.solver.algorithms.structured.clusters import ClusterSearch
from uavcb.solver.algorithms.structured.effort import Allowance
from uavcb.solver.algorithms.structured.front import Assembly
from uavcb.solver.algorithms.structured.tours import draft_tours
from uavcb.solver.algorithms.structured.tuning import TourSearch
from uavcb.solver.problem import Problem

_CLUSTERS_SHARE = 0.25
_SWARM_SHARE = 0.55
_DRAFTING_SHARE = 0.4


@attrs.frozen
class Structured:
    """Designs each cluster and each formation on its own, and assembles a front from the parts."""

    def __call__(self, problem: Problem, rng: np.random.Generator) -> Plans:
        scenario, hover = problem.scenario, hover_plan(problem)
        hovering = problem.evaluate(Plans.of(hover)).objectives[0]
        share = _CLUSTERS_SHARE / len(scenario.clusters)
        designs = [
            ClusterSearch(Allowance.share(problem, cluster.select, share), index, rng).run(hover)
            for index, cluster in enumerate(scenario.clusters)
        ]
        assembly = Assembly(scenario, designs)

        allowance = Allowance.share(problem, scenario.swarm.count, _SWARM_SHARE)
        drafting = allowance.split(_DRAFTING_SHARE)
        drafts = draft_tours(drafting, rng)
        allowance.absorb(drafting)
        for tours in TourSearch(allowance, hover, rng).run(drafts):
            assembly.add(tours)
            problem.evaluate(assembly.plans(1))  # so that a watcher sees the front grow

        most = max(1, min(problem.archive_size, problem.remaining))
        plans = assembly.plans(most, rival=hovering)
        problem.evaluate(plans)
        return plans
