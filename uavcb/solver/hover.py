"""The plain reference: nobody moves, and every weight is 1."""

import attrs
import numpy as np

from uavcb.model.links.arrays import nearest_stations
from uavcb.model.links.radios import SWARM
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan, Plans
from uavcb.numerics.arrays import Floats
from uavcb.solver.power_range import sendable_weights
from uavcb.solver.problem import Problem
from uavcb.solver.stops import nearest_collect_m


def hover_plan(model: Model, collect_m: Floats | None = None) -> Plan:
    """The first ``select`` sensors beam to the most central UAV: that whose farthest is nearest.

    A swarm with pads hovers at ``collect_m``; by default, as near to them as it can.
    If any station will do, it serves the nearest. Elements that the EIRP cap leaves no room for,
    even at their least power, are silent.
    """
    scenario = model.scenario
    if scenario.swarm.pads and collect_m is None:
        collect_m = nearest_collect_m(model)
    start_m = scenario.swarm.positions_m if collect_m is None else collect_m
    clusters, stations = scenario.clusters, scenario.base_stations.count
    links, everyone = model.links, np.ones((stations, scenario.swarm.count))
    return Plan(
        receivers=np.full(len(clusters), model.links.central_uav(start_m)),
        sensors=[model.uncoupled(i, np.arange(c.select)[None])[0] for i, c in enumerate(clusters)],
        sensor_weights=[
            sendable_weights(links, index, np.ones(c.select)) for index, c in enumerate(clusters)
        ],
        order=np.sort(nearest_stations(scenario)[: scenario.base_stations.visits]),
        positions_m=np.tile(start_m, (stations, 1, 1)),
        uav_weights=sendable_weights(links, SWARM, everyone),
        leg_s=np.zeros(stations),
        collect_m=collect_m,
    )


@attrs.frozen
class Hover:
    def __call__(self, problem: Problem, rng: np.random.Generator) -> Plans:
        plans = Plans.of(hover_plan(problem.model))
        problem.evaluate(plans)
        return plans
