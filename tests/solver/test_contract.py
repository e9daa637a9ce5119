"""What every algorithm promises."""

import moocore
import numpy as np
import pytest

import uavcb
from tests.support import SORTIE, tiny
from uavcb.runs.algorithms import BUILT_IN

pytestmark = pytest.mark.parametrize("algorithm", BUILT_IN)

ALONE = {
    "clusters": [{"data_bits": 1e6, "select": 1, "positions": [[300, 0]]}],
    "swarm.scatter.count": 1,
    "base_stations.positions": [[4000, 0]],
}
SHAPES = {
    "usual": {},
    "a sortie": SORTIE,
    "one UAV from its pad": ALONE | SORTIE | {"swarm.use": 1},
    "one of each": ALONE,
    "no room": ALONE | {"swarm.region": {"x": [0, 0], "y": [0, 0], "z": [100, 100]}},
    "no eavesdropper": {"eavesdroppers": []},
    "flat, with errors": {
        "swarm.region.z": [80, 80],
        "errors.phase_deg": 5,
        "eavesdroppers.uncertainty_m": 9,
    },
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_front_is_feasible_sorted_nondominated_and_truly_scored(algorithm, shape):
    scenario = tiny(SHAPES[shape])
    result = uavcb.solve(scenario, algorithm=algorithm)
    front = result.objectives
    assert 1 <= len(result) <= scenario.solver.archive
    assert (np.diff(front[:, 0]) >= 0).all()
    assert moocore.is_nondominated(front).all()
    for row in range(len(result)):
        report = uavcb.evaluate(scenario, result.plan(row))
        assert report.feasible
        stored, scored = (
            np.array([*f.values()], float) for f in (result.figures_of(row), report.figures)
        )
        assert stored == pytest.approx(scored, rel=1e-9, abs=1e-9, nan_ok=True)


@pytest.mark.parametrize("budget", [1, 7, 95])
def test_the_budget_is_kept(algorithm, budget):
    scenario = tiny({"swarm.separation": "formation"})
    result = uavcb.solve(scenario, algorithm=algorithm, evaluations=budget)
    assert 1 <= result.info.evaluations <= budget


def test_a_seed_repeats_watched_or_not(algorithm):
    seen = []
    watched = uavcb.solve(tiny(), algorithm=algorithm, seed=3, progress=seen.append)
    assert watched.plans == uavcb.solve(tiny(), algorithm=algorithm, seed=3).plans
    assert (np.diff([progress.evaluations for progress in seen]) >= 0).all()
    assert seen[-1].front.shape[1:] == (3,) and len(seen[-1].front)


def test_the_best_on_each_objective_is_never_lost(algorithm):
    result = uavcb.solve(tiny({"solver.archive": 3}), algorithm=algorithm)
    for name in result.scenario.objectives:
        history = [checkpoint[name] for checkpoint in result.info.history]
        assert (np.diff(history) <= 0).all()
        assert result.figures[name].min() == pytest.approx(history[-1], rel=1e-6)


def test_cancelling_keeps_the_plans_so_far_and_saves_nothing(algorithm, tmp_path):
    result = uavcb.solve(
        tiny(), algorithm=algorithm, out=tmp_path, progress=lambda now: len(now.front) > 0
    )
    assert result.cancelled and len(result) and result.info.evaluations < 200
    assert not list(tmp_path.rglob("*.*"))


def test_a_run_with_no_feasible_plan_names_the_constraint(algorithm):
    with pytest.raises(uavcb.NoFeasiblePlan, match="battery_j"):
        uavcb.solve(tiny({"swarm.battery_j": 10}), algorithm=algorithm)


def test_thinning_keeps_a_plan_that_meets_the_limits(algorithm):
    scenario, scored = tiny({"solver.archive": 4, "solver.evaluations": 600}), []

    def recorded(problem, rng):
        add = problem.record.add
        problem.record.add = lambda *given: scored.append(given[1]) or add(*given)
        return BUILT_IN[algorithm]()(problem, rng)

    uavcb.solve(scenario, algorithm=recorded)
    seen = np.concatenate([each.objectives[each.feasible] for each in scored])
    front = seen[moocore.is_nondominated(seen)]
    middle = front[front[:, 0].argsort()[len(front) // 2]]
    limits = {name: {"max": v} for name, v in zip(scenario.objectives, middle, strict=True)}
    result = uavcb.solve(scenario, algorithm=algorithm, overrides={"selection.limits": limits})
    assert not result.unmet_limits and len(result) <= 4
