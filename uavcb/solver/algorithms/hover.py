"""The plain reference: nobody moves, and every weight is 1."""

import attrs
import numpy as np

from uavcb.model.plan import Plan, Plans
from uavcb.solver.problem import Problem


def hover_plan(problem: Problem) -> Plan:
    """The first ``select`` sensors beam to the most central UAV: that whose farthest is nearest."""
    scenario = problem.scenario
    start_m = scenario.swarm.positions_m
    clusters, stations = scenario.clusters, scenario.base_stations.count
    return Plan(
        receivers=np.full(
            len(clusters), problem.model.links.broadcast_s_per_bit(start_m, start_m).argmin()
        ),
        sensors=[np.arange(cluster.select) for cluster in clusters],
        sensor_weights=[np.ones(cluster.select) for cluster in clusters],
        order=np.arange(stations),
        positions_m=np.tile(scenario.swarm.positions_m, (stations, 1, 1)),
        uav_weights=np.ones((stations, scenario.swarm.count)),
        leg_s=np.zeros(stations),
    )


@attrs.frozen
class Hover:
    def __call__(self, problem: Problem, rng: np.random.Generator) -> Plans:
        plans = Plans.of(hover_plan(problem))
        problem.evaluate(plans)
        return plans
