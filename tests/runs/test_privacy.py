"""The default choice is the fastest private plan, and "no feasible plan" is the last resort."""

import numpy as np
import pytest

import uavcb
from tests.support import CASES, RAYS, SCENARIOS, SORTIE, hovering, tiny, write_tiny
from uavcb.model.evaluator import Evaluation
from uavcb.model.metrics import METRICS
from uavcb.model.mission_model import Model
from uavcb.runs.front import front_rows
from uavcb.solver.selection import choose

DEFAULT = {"selection": {}}
HOPELESS = DEFAULT | SORTIE | {"site.origin": {"lat": 45, "lon": 7}, "swarm.max_speed_m_s": 10}
HOPELESS |= {"eavesdroppers.antenna.gain_dbi": 80, "radio.model": "paper", "errors.hold_m": 0}


def figures_of(**given):
    count = len(given["time_s"])
    return {name: np.array(given.get(name, [0] * count), dtype=float) for name in METRICS}


@pytest.mark.parametrize(
    ("overrides", "chances", "row"),
    [
        ({}, [1, 0.05, 0], 1),
        ({"radio.confidence": 0.99}, [1, 0.05, 0], 2),
        ({"goal.constraints.intercept_chance.max": 0.5}, [0.4, 0.05, 0], 0),
        ({}, [1, 0.2, 0.3], 1),
        ({}, [1, 1, 1], 0),
        ({"eavesdroppers": []}, [np.nan] * 3, 0),
        ({"selection.strategy": "time"}, [1, 0.05, 0], 0),
        ({"selection.limits.time_s.max": 2.5}, [1, 0.5, 0], 1),
    ],
)
def test_the_choice_with_rays(overrides, chances, row):
    figures = figures_of(time_s=[1, 2, 3], intercept_chance=chances)
    assert choose(figures, tiny(RAYS | DEFAULT | overrides)).row == row


@pytest.mark.parametrize(("secrecy_bps", "row"), [([0, 1, 9], 1), ([0, 0, 0], 2)])
def test_the_choice_in_the_papers_model(secrecy_bps, row):
    figures = figures_of(time_s=[1, 2, 3], leakage_db=[-1, -2, -3], worst_secrecy_bps=secrecy_bps)
    assert choose(figures, tiny(DEFAULT)).row == row


@pytest.mark.parametrize("objectives", [["time_s", "leakage_db", "energy_j"], ["time_s"]])
@pytest.mark.parametrize(("name", "most_s"), [("fastest", 14.484), ("fastest-rays", 130)])
@pytest.mark.slow
def test_the_default_solver_finds_a_private_plan_whatever_the_goal(name, most_s, objectives):
    overrides = {"goal.objectives": objectives}
    result = uavcb.solve(CASES / f"{name}.toml", evaluations=3000, overrides=overrides)
    report = result.report()
    assert report.private and report.feasible and report.time_s < most_s
    assert report.time_s == pytest.approx(result.figures["time_s"][result.private].min())
    assert result.privacy_warning(report) is None


def test_the_faster_plan_that_leaks_stays_on_the_front_and_its_warning_names_the_private_one():
    result = uavcb.solve(CASES / "fastest-rays.toml", overrides={"goal.objectives": ["time_s"]})
    assert result.private.tolist() == [False, True] and result.select("time") == 0
    assert result.privacy_warning(result.report(0)).endswith("plan 1 is private: use --plan 1")


@pytest.mark.parametrize("algorithm", ["emssa", "mopso", "nsga2"])
@pytest.mark.slow
def test_population_algorithms_look_for_one_too(algorithm):
    def solved(strategy):
        overrides = {"goal.objectives": ["time_s"], "selection.strategy": strategy}
        path = CASES / "fastest-rays.toml"
        return uavcb.solve(path, algorithm=algorithm, evaluations=400, overrides=overrides)

    assert solved("private").header.private and not solved("time").header.private


def test_with_no_private_plan_solve_says_so_and_no_mission_is_written_unasked(cli, tmp_path):
    done = cli("solve", write_tiny(tmp_path, HOPELESS), "--jobs", 1)
    assert done.status == 0 and "warning" not in done.err
    assert "worst link" in done.out and "No private plan was found" in done.out
    result = uavcb.read_result("results")
    assert result.figures_of()["leakage_db"] == result.figures["leakage_db"].min()
    for flags in ["qgc"], ["wpl"], ["skybrush"], ["qgc", "--select", "private"]:
        refused = cli("export", "results", "--out", "out.zip", "--format", *flags)
        assert refused.status == 1 and f"--plan {result.chosen}" in refused.err
    with pytest.raises(uavcb.RunError, match="no private plan"):
        uavcb.export(result, "out.zip", "qgc")
    assert not (tmp_path / "out.zip").exists()
    for flags in ["--plan", result.chosen], ["--select", "leakage"]:
        named = cli("export", "results", "--format", "qgc", "--out", "missions", *flags)
        assert named.status == 0 and "not private" in named.err


def test_the_least_exposed_plan_is_sought_when_none_is_private():
    blind = HOPELESS | {"goal.objectives": ["time_s"], "solver.algorithm": "structured"}
    result = uavcb.solve(tiny(blind), evaluations=1500)
    assert result.figures_of()["leakage_db"] < result.figures["leakage_db"][0] - 20


def test_plans_that_differ_only_by_noise_are_one_plan():
    goal = {"goal.objectives": ["time_s", "intercept_chance"], "radio.trials": 20_000}
    time_s, chances = [484.17, 484.29, 484.42, 600, 700], [0.030, 0.029, 0.028, 0.027, 0.01]
    figures = figures_of(time_s=time_s, intercept_chance=chances)
    scores = Evaluation(figures, np.c_[time_s, chances], np.zeros((0, 5)), np.zeros(5))
    rows = front_rows(
        scores, 5, Model(tiny(RAYS | DEFAULT | goal)), np.random.default_rng(0), np.zeros(5, bool)
    )
    assert rows.tolist() == [0, 4]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["no-plan-one-uav", "thin-secrecy"])
@pytest.mark.filterwarnings("ignore:.*no plan can be exported")
@pytest.mark.slow
def test_thin_margins_get_a_plan(name, seed):
    overrides = {"radio.trials": 5000} if name == "no-plan-one-uav" else {}
    result = uavcb.solve(CASES / f"{name}.toml", seed=seed, evaluations=300, overrides=overrides)
    assert result.report().feasible


@pytest.mark.parametrize("model", [{}, RAYS], ids=["paper", "rays"])
@pytest.mark.slow
def test_no_feasible_plan_comes_after_the_whole_budget_with_the_value_and_the_bound(model):
    scenario = tiny(model | {"goal.constraints.leakage_db.max": -900})
    words = r"no feasible plan in 150 evaluations.* is -[\d.]+, above the goal's max of -900"
    with pytest.raises(uavcb.NoFeasiblePlan, match=words):
        uavcb.solve(scenario, algorithm="structured", evaluations=150)


@pytest.mark.parametrize(
    ("overrides", "proof"),
    [
        ({"radio.rates": [{"snr_db": 80, "bps": 1e6}]}, "does every link carry data"),
        ({"goal.constraints.time_s.max": 1}, r"none can take under [\d.]+ s"),
    ],
)
def test_or_sooner_with_a_proof(overrides, proof):
    seen = []
    with pytest.raises(uavcb.NoFeasiblePlan, match=f"no feasible plan exists, as .*{proof}"):
        scenario = tiny(RAYS | overrides | {"radio.trials": 100})
        uavcb.solve(scenario, algorithm="structured", evaluations=600, progress=seen.append)
    assert seen[-1].evaluations < 400


@pytest.mark.slow
def test_dead_links_raise_no_numpy_warning():
    with pytest.raises(uavcb.NoFeasiblePlan, match="station-1 lacks 13"):
        uavcb.solve(
            CASES / "runtime-warning.toml",
            overrides={"errors": {"hold_m": 0, "jitter_m": 0, "survey_m": 0}},
        )


def test_a_plan_of_finite_numbers_is_not_called_not_finite():
    scenario = tiny()
    moved_m = hovering(scenario).positions_m * [0.9, 0.9, 1]
    report = uavcb.evaluate(scenario, hovering(scenario, positions_m=moved_m))
    assert [line.partition(":")[0] for line in report.violations] == ["max_speed_m_s"]


def test_the_best_secrecy_is_found_however_little_data_there_is():
    result = uavcb.solve(CASES / "secrecy-end.toml")
    assert result.figures["worst_secrecy_bps"].max() > 20.2e6


def test_with_no_listener_roadside_takes_the_least_time_by_direct_uplinks():
    overrides = {"eavesdroppers": [], "radio.trials": 1000}
    result = uavcb.solve(SCENARIOS / "roadside.toml", evaluations=200, overrides=overrides)
    assert result.figures_of()["time_s"] == pytest.approx(140.5)


def test_the_shipped_scenarios_start_with_no_warning(cli):
    done = cli("solve", *sorted(SCENARIOS.glob("*.toml")), "--dry-run")
    assert done.status == 0 and "warning" not in done.err
