"""A goal, from the scenario's file to every algorithm's front."""

import attrs
import numpy as np
import pytest

import uavcb
from tests.support import random_plans, tiny
from uavcb.model import mission_model
from uavcb.model.constraints.base import Constraint
from uavcb.model.metrics import METRICS
from uavcb.model.metrics.base import Metric
from uavcb.runs.algorithms import BUILT_IN
from uavcb.scenario.hashing import problem_hash
from uavcb.solver.pareto import nondominated

FAR = {"eavesdroppers.0.position": [9000, 9000]}
"""So far off that any plan has some secrecy."""
GOALS = {
    "one": ["worst_secrecy_bps"],
    "no time": ["energy_j", "clearance_m"],
    "four": ["worst_secrecy_bps", "time_s", "peak_eirp_dbm", "worst_leakage_db"],
}
SEARCHERS = [name for name in BUILT_IN if name not in ("hover", "random-laa")]


def climber(problem, rng):
    scores = problem.evaluate_unit(rng.random((problem.budget, problem.n_variables)))
    return problem.decode(scores.x)


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("algorithm", [*BUILT_IN, climber])
def test_every_algorithm_seeks_the_goal(algorithm, goal, tmp_path):
    names, seen = GOALS[goal], []
    scenario = tiny(FAR | {"goal.objectives": names})
    path = uavcb.solve(scenario, algorithm=algorithm, out=tmp_path, progress=seen.append).path
    result = uavcb.read_result(path)
    signs = [-1 if name in ("worst_secrecy_bps", "clearance_m") else 1 for name in names]
    figures = np.column_stack([result.figures[name] for name in names])
    assert (result.objectives == signs * figures).all() and (figures[:, 0] > 0).all()
    assert nondominated(result.objectives).all()
    assert (np.diff(result.figures["time_s"]) >= 0).all()
    assert seen[-1].objectives == tuple(names) == tuple(result.header.objectives)
    best = signs * result.objectives.min(axis=0)
    assert [result.info.history[-1][name] for name in names] == pytest.approx(best)
    assert result.figures[names[0]][result.select(names[0])] == best[0]


@pytest.mark.parametrize("algorithm", [*SEARCHERS, climber])
def test_constraints_steer_every_search(algorithm):
    bounds = {"peak_eirp_dbm": {"max": 31.5}, "clearance_m": {"min": 2}}
    free, bound = (
        uavcb.solve(tiny({"goal.constraints": given}), algorithm=algorithm)
        for given in ({}, bounds)
    )
    assert free.figures["peak_eirp_dbm"].max() > 31.5 >= bound.figures["peak_eirp_dbm"].max()
    assert bound.figures["clearance_m"].min() >= 2


@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_a_goal_that_cannot_be_met_is_named(algorithm):
    scenario = tiny({"goal.constraints.worst_secrecy_bps.min": 1e9})
    with pytest.raises(
        uavcb.NoFeasiblePlan, match=r"worst_secrecy_bps: is \S+ below the goal's min"
    ):
        uavcb.solve(scenario, algorithm=algorithm)


def test_a_report_gives_the_worst_links_excess_and_a_search_sees_all():
    plan = random_plans(tiny())[0]
    eirps_dbm = np.array([link.eirp_dbm for link in uavcb.evaluate(tiny(), plan).links])
    scenario = tiny({"goal.constraints.peak_eirp_dbm.max": 20})
    assert uavcb.evaluate(scenario, plan).violations == (
        f"peak_eirp_dbm: is {eirps_dbm.max():.6g}, above the goal's max of 20 on "
        f"the downlink to station-{eirps_dbm.argmax() - 2}; and 4 more",
    )
    problem = uavcb.Problem(scenario, np.random.default_rng(0))
    violation = problem.evaluate(uavcb.Plans.of(plan)).violation[0]
    assert violation == pytest.approx((eirps_dbm - 20).clip(0).sum() / 10)


def climb_m_s(inputs):
    legs = inputs.legs
    return legs.by_plan(legs.moves_m[2].max(axis=0)) / np.maximum(legs.leg_s, 1e-12)


@pytest.mark.parametrize("algorithm", SEARCHERS)
def test_a_new_constraint_and_a_new_figure_need_only_their_tables(algorithm, monkeypatch, tmp_path):
    rule = Constraint("climb", "{:.3g}", lambda inputs: climb_m_s(inputs).T - 2.5)
    monkeypatch.setattr(mission_model, "CONSTRAINTS", [*mission_model.CONSTRAINTS, rule])
    east = Metric("east_m", lambda w: w.plans.positions_m[..., 0].mean(axis=(1, 2)), "east", "m")
    monkeypatch.setitem(METRICS, east.name, attrs.evolve(east, more_is_better=True))
    changes = {"swarm.region.z": [70, 120], "clusters.data_bits": 1e9, "solver.evaluations": 1500}
    scenario = tiny(changes | {"goal.objectives": ["time_s", "east_m"]})
    result = uavcb.read_result(uavcb.solve(scenario, algorithm=algorithm, out=tmp_path).path)
    assert -result.objectives[:, 1] == pytest.approx(result.plans.positions_m[..., 0].mean((1, 2)))
    for plan in map(result.plan, range(len(result))):
        heights_m = np.array([scenario.swarm.positions_m, *plan.positions_m[plan.order]])[..., 2]
        assert (np.diff(heights_m, axis=0).max(axis=1) <= 2.5 * plan.leg_s[plan.order] + 1e-6).all()
    if algorithm == "structured":  # it still climbs into line of sight
        hovering_s = uavcb.solve(scenario, algorithm="hover").figures["time_s"][0]
        assert result.figures["time_s"][0] < 0.8 * hovering_s
        assert result.figures["east_m"].max() > 48  # from 33


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"goal.objectives": []}, "goal.objectives: has 0 figures; name 1 to 4"),
        ({"goal.objectives": list(METRICS)[:5]}, "goal.objectives: has 5"),
        ({"goal.objectives": "time_s"}, "goal.objectives: must be a list"),
        ({"goal.objectives": ["time"]}, "objectives.0: 'time' is no figure; did you mean 'time_s'"),
        ({"goal.objectives": ["time_s"] * 2}, "objectives.1: names time_s twice"),
        ({"goal.objectives": ["leakage_db"], "eavesdroppers": []}, "null, as .* no eavesdropper"),
        ({"goal.objectives": ["clearance_m"], "swarm.scatter.count": 1}, "null, as .* one UAV"),
        ({"goal.constraints.secrecy.min": 1}, "goal.constraints.secrecy: unknown figure"),
        ({"goal.constraints.time_s": {}}, "goal.constraints.time_s: needs min or max"),
        ({"goal.objectives": ["time_s"], "selection.weights": [1, 2, 3]}, "in order: time_s$"),
        ({"goal.objectives": GOALS["four"], "solver.archive": 3}, "archive: must be at least 4"),
        ({"selection.strategy": "secrecy"}, "selection.strategy: cannot be 'secrecy'"),
    ],
)
def test_mistakes_in_a_goal(overrides, words):
    with pytest.raises(uavcb.InputError, match=words):
        tiny(overrides)


def test_only_a_goal_that_differs_makes_another_problem():
    spelt_out = {"goal": {"objectives": ["time_s", "leakage_db", "energy_j"], "constraints": {}}}
    changes = [{}, spelt_out, {"goal.objectives": ["time_s"]}, {"goal.constraints.time_s.max": 90}]
    default, same, *others = (problem_hash(tiny(each)) for each in changes)
    assert default == same and len({default, *others}) == 3


def test_weights_follow_the_goal_and_short_strategies_their_own_figures():
    goal = FAR | {"goal.objectives": ["worst_secrecy_bps", "flight_s"]}
    result = uavcb.solve(tiny(goal | {"selection": {"strategy": "weighted", "weights": [1, 0]}}))
    assert result.chosen == result.figures["worst_secrecy_bps"].argmax()
    assert result.chosen != result.figures["flight_s"].argmin()
    for strategy, name in ("time", "time_s"), ("leakage", "leakage_db"), ("energy", "energy_j"):
        assert result.select(strategy) == result.figures[name].argmin()
