import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.special import gamma

from tests.support import problem_of, random_plans, tiny
from uavcb.numerics.rows import normalise_peak
from uavcb.solver import repair
from uavcb.solver.stops import assign_slots


@given(
    seed=st.integers(0, 999),
    mode=st.sampled_from(["path", "formation"]),
    separation_m=st.floats(0.1, 15),
    spread=st.sampled_from([0, 0.01, 1, 10]),
    flat=st.booleans(),
)
def test_decoded_plans_are_feasible_or_flagged(seed, mode, separation_m, spread, flat):
    scenario = tiny(
        {
            "swarm.separation": mode,
            "swarm.min_separation_m": separation_m,
            "swarm.region.z": [100, 100 if flat else 120],
        }
    )
    problem = problem_of(scenario, seed)
    x = 0.5 + spread * np.random.default_rng(seed).normal(size=(8, problem.n_variables))
    plans = problem.decode(x)
    scores = problem.evaluator(plans, whole=True)
    gaps_m = np.linalg.norm(
        plans.positions_m[:, :, None] - plans.positions_m[:, :, :, None], axis=-1
    )
    in_formation_m = (gaps_m + 1e9 * np.eye(5)).min(axis=(1, 2, 3))
    nearest_m = scores.figures["clearance_m"] if mode == "path" else in_formation_m
    assert (scores.feasible == (nearest_m >= separation_m - 1e-9)).all()
    for plan in plans:
        assert all(line.startswith("min_separation_m") for line in problem.evaluator.broken(plan))


@pytest.mark.parametrize("mode", ["path", "formation"])
def test_levy_steps_part_a_heap_and_spare_the_first_uav(mode):
    scenario = tiny({"swarm.separation": mode})
    plans = random_plans(scenario, 20)
    heap = attrs.evolve(
        plans, positions_m=np.zeros_like(plans.positions_m) + np.array([30, 20, 110])
    )
    problem = problem_of(scenario)
    repaired = problem.repair(heap)
    assert not problem.evaluator(heap).feasible.any()
    assert problem.evaluator(repaired).feasible.mean() >= 0.8
    assert (repaired.positions_m[:, :, 0] == [30, 20, 110]).all()


def test_scored_rows_decode_to_the_scored_plans():
    problem = problem_of(tiny())
    scores = problem.evaluate_unit(
        np.random.default_rng(0).normal(0.5, 2, (10, problem.n_variables))
    )
    feasible = scores.violation == 0
    plans = problem.decode(scores.x[feasible])
    for again in (plans, problem.decode(problem.encode(plans))):
        assert problem.evaluator(again).objectives == pytest.approx(scores.objectives[feasible])


def test_weights_are_scaled_to_a_peak_of_one():
    assert normalise_peak(np.array([[0.1, 0.4], [0, 0]])).tolist() == [[0.25, 1], [1, 1]]


def test_levy_steps_are_mantegnas():
    sigma = (gamma(2.5) * np.sin(0.75 * np.pi) / (gamma(1.25) * 1.5 * 2**0.25)) ** (2 / 3)
    u, v = np.random.default_rng(0).standard_normal((2, 9))
    steps = repair.levy(np.random.default_rng(0), (9,))
    assert steps == pytest.approx(sigma * u / np.abs(v) ** (1 / 1.5), rel=1e-12)


@pytest.mark.parametrize("size_m", [(90, 90, 20), (200, 0, 30), (300, 0, 0)])
def test_a_large_formation_is_dealt_by_the_least_squared_distance(size_m):
    before_m, places_m = np.random.default_rng(0).random((2, 100, 3)) * [[[60, 60, 0]], [size_m]]
    gaps_m2 = ((before_m[:, None] - places_m) ** 2).sum(axis=2)
    dealt_m2 = gaps_m2[range(100), assign_slots(before_m, places_m)].sum()
    assert dealt_m2 == pytest.approx(gaps_m2[linear_sum_assignment(gaps_m2)].sum())
