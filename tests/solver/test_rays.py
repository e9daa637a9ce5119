"""Solving the ray model: every algorithm, and the structured solver's targets."""

import numpy as np
import pytest

import uavcb
from tests.support import (
    RAYS,
    ROAD,
    SCENARIOS,
    TABLE,
    hovering,
    problem_of,
    tiny,
)
from tools.benchmarks.ray_geometries import geometry
from tools.benchmarks.rays import retried
from uavcb.model.bound.mission import time_bound_s
from uavcb.model.mission_model import Model
from uavcb.runs.algorithms import BUILT_IN
from uavcb.solver.structured.sampling.local_search import PartialPlanSearch

GOAL = {"goal.objectives": ["time_s", "intercept_chance"], "radio.rates": TABLE}


@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_every_algorithm_gives_figures_that_evaluate_repeats(algorithm, tmp_path):
    scenario = tiny(RAYS | GOAL | {"base_stations.serve": "any"})
    result = uavcb.read_result(uavcb.solve(scenario, algorithm=algorithm, out=tmp_path).path)
    assert result.info.evaluations <= 40
    assert uavcb.evaluate(scenario, result.plan()).figures == pytest.approx(
        result.figures_of(), rel=1e-12
    )
    assert np.isnan(result.figures["worst_spot_chance"]).sum() == len(result) - 1
    if algorithm not in ("hover", "random-laa"):
        assert set(result.plans.settings) == {"power_share", "noise_share", "nulling"}


def test_the_settings_come_last_in_the_unit_box_and_round_trip():
    problem = problem_of(tiny(RAYS))
    x = np.random.default_rng(0).random((4, problem.n_variables))
    x[0, -9:] = [1] * 3 + [0] * 6
    plans = problem.decode(x)
    assert [values[0].tolist() for values in plans.settings.values()] == [[1] * 3, [0] * 3, [0] * 3]
    again = problem.decode(problem.encode(plans))
    for key, values in plans.settings.items():
        assert again.settings[key] == pytest.approx(values)


@pytest.mark.slow
def test_roadside_with_noise_is_private_by_direct_uplinks_and_its_claims_hold():
    jamming = {"radio.artificial_noise": True, "goal.constraints.intercept_chance.max": 0.05}
    result = uavcb.solve(
        SCENARIOS / "roadside.toml", evaluations=1000, overrides=jamming | {"radio.trials": 5000}
    )
    assert time_bound_s(result.model) == pytest.approx(140.5)  # and 204.5 with broadcasts
    assert result.figures["time_s"][0] < 204.5 and result.plans.direct.all()
    again = retried(result.scenario, result.plans)
    assert again.feasible.all() and (again.objectives == result.objectives).all()


@pytest.mark.slow
def test_a_secret_mission_gathers_into_a_shape_that_parts_a_station_from_its_listener(monkeypatch):
    in_line = {
        "eavesdroppers.0.position": [1500, 285],
        "base_stations.positions": [[5000, 900, 30]],
    }
    scenario = tiny(RAYS | in_line | {"radio.coding": "secret", "goal.objectives": ["time_s"]})
    ours = uavcb.solve(scenario, algorithm="structured", evaluations=2500)
    moves_m = ours.plan().positions_m[0] - scenario.swarm.positions_m
    assert np.ptp(moves_m, axis=0).max() > 3  # the shape changed, and did not only shift
    assert ours.plan().noise_share[-1] > 0
    monkeypatch.setattr(PartialPlanSearch, "run", lambda *_, **__: None)
    unsearched = uavcb.solve(scenario, algorithm="structured", evaluations=2500)
    assert ours.figures["time_s"][0] < 0.9 * unsearched.figures["time_s"][0]


def test_the_bound_counts_what_the_ground_ray_can_add():
    """Under an EIRP cap, only the ground's reflection lets a link beat free space."""
    alone = {"swarm.use": 1, "eavesdroppers": [], "radio.max_eirp_dbm": 10, "errors": {}}
    alone |= {
        "swarm.min_power_dbm": -30,
        "clusters.min_power_dbm": -30,
        "goal.objectives": ["time_s"],
    }
    scenario = tiny(RAYS | alone | {"channel.ground.unevenness_m": 0})
    time_s = uavcb.solve(scenario, algorithm="structured", evaluations=300).figures["time_s"][0]
    in_free_space = tiny(RAYS | alone | {"channel.ground": None})
    assert time_bound_s(Model(scenario)) <= time_s < time_bound_s(Model(in_free_space))


def test_a_bound_on_the_worst_spot_is_kept():
    bound = {"goal.constraints.worst_spot_chance.max": 0.1, "goal.objectives": ["time_s"]}
    scenario = tiny(RAYS | ROAD | GOAL | bound | {"base_stations.positions": [[5000, 900, 30]]})
    assert uavcb.evaluate(scenario, hovering(scenario)).worst_spot_chance > 0.9
    result = uavcb.solve(scenario, algorithm="structured", evaluations=300)
    assert 0 <= result.figures["worst_spot_chance"].max() <= 0.1


def test_with_nothing_feasible_the_link_and_its_lack_are_named():
    far = {"base_stations.positions": [[5000, 900, 30], [60_000, 0, 30]], "radio.rates": TABLE[1:]}
    with pytest.raises(
        uavcb.NoFeasiblePlan, match=r"rates: the downlink to station-1 lacks [\d.]+ dB"
    ):
        uavcb.solve(tiny(RAYS | far), algorithm="structured", evaluations=200)


@pytest.mark.parametrize("serve", ["all", "any"])
def test_a_cancelled_run_keeps_its_best(serve):
    scenario = tiny(RAYS | {"base_stations.serve": serve, "solver.evaluations": 5000})
    result = uavcb.solve(scenario, algorithm="structured", progress=lambda p: p.evaluations > 12)
    assert result.cancelled and result.info.evaluations < 20 and len(result)


@pytest.mark.parametrize(
    "goal", [{}, {"objectives": ["time_s"], "constraints": {"leakage_db": {"max": -75}}}]
)
@pytest.mark.slow
def test_a_goal_of_leakage_gets_strong_nulling_though_power_does_not_change_it(goal):
    changes = {"radio.trials": 1000, "goal": goal, "selection.strategy": "time"}
    scenario = uavcb.load_scenario(geometry("the paper's goal, no ground"), changes)
    result = uavcb.solve(scenario, evaluations=4000)
    assert result.figures["leakage_db"].min() < -70  # with little nulling, -63
