"""The structured solver where every move has a price."""

import attrs
import numpy as np
import pytest

import uavcb
from tests.support import SCENARIOS, SORTIE, tiny
from tests.twins import closest_m
from uavcb.model.flight.legs import Legs
from uavcb.model.mission_model import Model
from uavcb.solver.stops import nearest_collect_m


def without_leg(scenario, plan, visit):
    """The plan with one station served from the formation before it."""
    positions_m, before = plan.positions_m.copy(), plan.order[visit - 1]
    positions_m[plan.order[visit]] = positions_m[before] if visit else scenario.swarm.positions_m
    legs = Legs.of(scenario.swarm, uavcb.Plans.of(attrs.evolve(plan, positions_m=positions_m)))
    leg_s = Model(scenario).flight.least_leg_s(legs.moves_m)
    return attrs.evolve(plan, positions_m=positions_m, leg_s=leg_s)


@pytest.mark.slow
def test_every_short_leg_pays_and_the_fastest_plan_has_none():
    result = uavcb.solve(
        SCENARIOS / "farm.toml", evaluations=5000, overrides={"radio.model": "paper"}
    )
    scenario, tried = result.scenario, 0
    assert result.figures["flight_s"][0] == 0 and result.figures["clearance_m"].min() > 6.1
    for row in range(len(result)):
        plan = result.plan(row)
        longest_m = Legs.of(scenario.swarm, uavcb.Plans.of(plan)).distance_m.max(axis=0)[plan.order]
        for visit in np.flatnonzero((longest_m > 0) & (longest_m < 1)):
            other, tried = uavcb.evaluate(scenario, without_leg(scenario, plan, visit)), tried + 1
            assert not other.feasible or other.leakage_db > result.figures["leakage_db"][row] + 0.5
    assert tried


@pytest.mark.parametrize("overrides", [SORTIE, {"swarm.autopilot": "arducopter"}])
@pytest.mark.slow
def test_it_beats_or_matches_its_rivals_on_each_objective(overrides):
    scenario = tiny(overrides | {"solver": {"evaluations": 1500}, "swarm.region.z": [70, 120]})
    ours = uavcb.solve(scenario).objectives.min(axis=0)
    for rival in ("hover", "emssa", "nsga2"):
        assert (ours <= uavcb.solve(scenario, algorithm=rival).objectives.min(axis=0)).all()


def test_it_launches_straight_into_line_of_sight():
    changes = {"swarm.region.z": [70, 120], "clusters.data_bits": 1e9, "solver": {}}
    plan = uavcb.solve(tiny(SORTIE | changes), evaluations=3000).plan()
    assert plan.collect_m[:, 2].mean() > 95


def test_the_launch_parts_round_an_area_in_its_way():
    wall = {
        "no_fly": [{"area": [[-30, 9], [-25, 9], [-25, 31], [-30, 31]]}],
        "swarm.region.y": [-40, 80],
    }
    pads = {"swarm.pads.positions": [[-60, y] for y in range(-40, 81, 30)]}
    model = Model(tiny(SORTIE | pads | wall))
    over_m, collect_m = model.scenario.swarm.over_pads_m, nearest_collect_m(model)
    assert not model.airspace.blocked(over_m.T, collect_m.T).any()
    assert closest_m(over_m, collect_m) >= 3 and len(uavcb.solve(model.scenario, algorithm="hover"))
