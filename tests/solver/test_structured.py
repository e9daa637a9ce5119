from functools import cache

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uavcb
from tests.support import pinned, problem_of, tiny
from uavcb.model.links.arrays import Arrays, link_array
from uavcb.numerics.lbfgs import minimise_lbfgs
from uavcb.numerics.two_opt import two_opt_path
from uavcb.physics.flight.separation import least_distance_m
from uavcb.solver.structured.gradient import initial_tours, shapes
from uavcb.solver.structured.gradient.cost import CostWeights
from uavcb.solver.structured.gradient.formation_descent import FormationDescent
from uavcb.solver.structured.gradient.separating_planes import separating_planes
from uavcb.solver.structured.shared import routing, thinning
from uavcb.solver.structured.shared.budget import EvaluationBudget


@cache
def solved(name, evaluations=None):
    return uavcb.solve(pinned(name), algorithm="structured", evaluations=evaluations)


@pytest.mark.parametrize(
    ("name", "evaluations", "floor"),
    [
        ("paper-small-los", None, (181, -599.9, 470e3)),
        ("paper-large-prob", None, (337, -719.9, 1780e3)),
        ("field", None, (198.5, -258, 516e3)),
        ("paper-small-prob", 1500, (240, -500, 630e3)),
    ],
)
@pytest.mark.slow
def test_quality_floors(name, evaluations, floor):
    assert (solved(name, evaluations).objectives <= floor).all(axis=1).any()


def test_an_ideal_model_gives_a_few_plans_and_quiet_costs_a_sliver():
    result = solved("paper-small-los")
    quietest, fastest = (result.figures_of(result.select(by)) for by in ("leakage", "time"))
    assert len(result) <= 12 and quietest["leakage_db"] == -600
    assert quietest["time_s"] < 1.005 * fastest["time_s"]


def test_the_quietest_plan_holds_under_drawn_errors():
    """Real errors and real phasors, sharing no formula with the evaluator."""
    result, rng, trials = solved("field", 3000), np.random.default_rng(0), 20_000
    scenario, plan = result.scenario, result.plan(result.select("leakage"))
    report, k = uavcb.evaluate(scenario, plan), 2 * np.pi * 0.9e9 / 299_792_458
    for index, link in enumerate(report.links):
        positions_m, weights, target_m, *_ = link_array(scenario, plan, index)
        planned_m, target_m = positions_m[..., 0].T, target_m[:, 0]
        jitter_m = 0.005 * (link.kind == "downlink")
        true_m = planned_m + rng.normal(0, jitter_m, (trials, *planned_m.shape))
        phases = rng.normal(0, np.radians(5), true_m.shape[:2])
        phases -= k * np.linalg.norm(target_m - planned_m, axis=1)
        points_m = [target_m] + [
            e.position + rng.normal(0, e.uncertainty_m, (trials, 1, 3)) * [1, 1, 0]
            for e in scenario.eavesdroppers
        ]
        powers = []
        for point_m in points_m:
            distance_m = np.linalg.norm(point_m - true_m, axis=-1)
            range_m = np.linalg.norm(point_m - planned_m.mean(axis=0), axis=-1)
            field = range_m / distance_m * np.exp(1j * (k * distance_m + phases)) @ weights[:, 0]
            powers.append(np.mean(np.abs(field) ** 2))
        assert 10 * np.log10(max(powers[1:]) / powers[0]) == pytest.approx(link.leakage_db, abs=0.3)
        assert link.leakage_db > link.leakage_limit_db - 0.05


def test_a_gain_above_n_is_real_in_the_integral():
    scenario = tiny({"swarm.scatter.count": 8, "solver.evaluations": 3000})
    plan = uavcb.solve(scenario, algorithm="structured").plan()
    offsets_m = plan.positions_m[0] - plan.positions_m[0].mean(axis=0)
    ray_m = scenario.base_stations.positions_m[0] - plan.positions_m[0].mean(axis=0)
    directions = np.random.default_rng(0).normal(size=(400_000, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    turns = (directions - ray_m / np.linalg.norm(ray_m)) @ offsets_m.T / scenario.radio.wavelength_m
    mean = np.mean(np.abs(np.exp(2j * np.pi * turns) @ plan.uav_weights[0]) ** 2)
    gain_dbi = uavcb.evaluate(scenario, plan).links[2].gain_dbi
    assert gain_dbi == pytest.approx(10 * np.log10(plan.uav_weights[0].sum() ** 2 / mean), abs=0.05)
    assert gain_dbi > 10 * np.log10(8) + 0.5


@settings(max_examples=30)
@given(
    uavs=st.sampled_from([1, 2, 3, 6, 11]),
    carrier_hz=st.sampled_from([3e7, 9e8, 2.8e10]),
    side_m=st.sampled_from([0, 3, 60, 700]),
    z=st.sampled_from([[100, 120], [60, 60], [15, 100]]),
    separation=st.sampled_from(["path", "formation"]),
    wavefront=st.sampled_from(["plane", "spherical"]),
    uncertainties_m=st.lists(st.sampled_from([0, 20]), max_size=2),
    data_bits=st.sampled_from([1e4, 1e8, 1e11]),
    evaluations=st.sampled_from([20, 150, 900]),
)
@pytest.mark.slow
def test_any_geometry_gets_a_plan_no_worse_than_hovering(
    uavs, carrier_hz, side_m, z, separation, wavefront, uncertainties_m, data_bits, evaluations
):
    listeners = [
        {"position": [1500, 900 * i], "uncertainty_m": m} for i, m in enumerate(uncertainties_m)
    ]
    scenario = tiny(
        {
            "swarm.scatter.count": uavs,
            "swarm.region.y": [0, side_m],
            "swarm.region.z": z,
            "swarm.separation": separation,
            "radio": {"carrier_hz": carrier_hz, "wavefront": wavefront},
            "eavesdroppers": listeners,
            "clusters.data_bits": data_bits,
        }
    )
    hovering = uavcb.solve(scenario, algorithm="hover").objectives
    ours = uavcb.solve(scenario, algorithm="structured", evaluations=evaluations).objectives
    assert (ours <= hovering + 1e-9 * np.abs(hovering)).all(axis=1).any()


def test_a_battery_too_small_for_hovering_is_met():
    long_links = {"clusters.data_bits": 1e9, "solver.evaluations": 3000}  # so that gathering pays
    hovering_j = uavcb.solve(tiny(long_links), algorithm="hover").figures["peak_uav_energy_j"][0]
    result = uavcb.solve(
        tiny(long_links | {"swarm.battery_j": 0.98 * hovering_j}), algorithm="structured"
    )
    assert result.figures["peak_uav_energy_j"].max() <= 0.98 * hovering_j


@pytest.mark.slow
def test_an_eavesdropper_behind_the_station_gets_a_front_with_a_quiet_end():
    scenario = tiny(
        {
            "base_stations.positions": [[3000, 50]],
            "eavesdroppers": [{"position": [3300, 50]}],
            "clusters": [{"data_bits": 1e8, "select": 1, "positions": [[-900, 500]]}],
            "solver": {},
        }
    )
    ours, emssa = (uavcb.solve(scenario, algorithm=a).objectives for a in ("structured", "emssa"))
    assert (ours[:, None] <= emssa).all(axis=2).any(axis=0).mean() >= 0.95


def test_hover_is_the_plain_reference():
    scenario = tiny({"swarm.positions": [[0, 0, 100], [30, 0, 100], [20, 0, 100], [60, 0, 100]]})
    plan = uavcb.solve(scenario, algorithm="hover").plan().to_lists()
    assert (plan["receivers"], plan["sensors"]) == ([1, 1], [[0, 1, 2, 3], [0, 1, 2]])
    assert plan["leg_s"] == [0, 0, 0] and plan["uav_weights"] == [[1] * 4] * 3


def assert_gradient(cost, x, step):
    _, gradient = cost(x)
    direction = np.random.default_rng(0).normal(size=x.shape)
    expected = (cost(x + step * direction)[0] - cost(x - step * direction)[0]) / (2 * step)
    assert (gradient * direction).reshape(-1, x.shape[-1]).sum(axis=0) == pytest.approx(
        expected, rel=1e-4
    )


def test_the_gradient_of_a_formations_cost():
    scenario = tiny(
        {"eavesdroppers": [{"position": [900, 0], "uncertainty_m": 9}, {"position": [0, 900]}]}
    )
    rng = np.random.default_rng(1)
    x = rng.uniform(0.2, 1, (4, 5, 3))
    setting = {
        "low_m": x,
        "high_m": x,
        "anchor_m": x[:3] + rng.random((3, 5, 3)),
        "move_weight": np.ones(3),
    }
    descent = FormationDescent(
        budget=EvaluationBudget(problem_of(scenario), 9, 9), rng=rng, separation_m=0.5, **setting
    )
    kept_apart, target_m = (
        separating_planes(x[:3], 0.5, 1, rng),
        scenario.base_stations.positions_m.T,
    )

    def cost(x):
        arrays = Arrays(x[:3], x[3], target_m, aloft=True)
        return descent.cost(arrays, CostWeights(np.full(3, 0.2), 1e-2), kept_apart, 1e-3, 0.05)

    assert_gradient(cost, x, 1e-4)  # a finer step would drown in the singles' rounding


def test_the_gradient_of_a_routes_cost():
    scenario = tiny({"swarm.region.z": [60, 90], "clusters.data_bits": 1e9})
    tours = [
        attrs.evolve(
            initial_tours.stationary_tour(problem_of(scenario).model, scenario.swarm.positions_m),
            energy_weight=energy_weight,
            eirp_w=2.5,
        )
        for energy_weight in (0, 0.6)
    ]
    placing = routing.Placement(EvaluationBudget(problem_of(scenario), 99, 99), tours)
    shifts_m = np.random.default_rng(0).uniform(-5, 5, (3, 3, 2))
    assert_gradient(lambda x: placing.cost(x, 0.5), shifts_m, 1e-4)


def test_descent_solves_each_column_within_its_bounds():
    def rosenbrock(x):
        valley = x[1] - x[0] ** 2
        slope = [2 * (x[0] - 1) - 400 * x[0] * valley, 200 * valley]
        return (1 - x[0]) ** 2 + 100 * valley**2, np.array(slope)

    high = np.array([[2, 0.5], [2, 2]])
    x, _ = minimise_lbfgs(
        rosenbrock, np.full((2, 2), -1.0), -2 * np.ones((2, 2)), high, 300, tolerance=1e-14
    )
    assert pytest.approx(np.array([[1, 1], [0.5, 0.25]]), abs=1e-3) == x.T


@given(st.integers(1, 40), st.integers(0, 99), st.sampled_from([0, 1.2, 20]))
def test_lattices_keep_the_separation_and_fit(count, seed, height_m):
    room_m = np.array([30, 30, height_m])
    shape_m = shapes._random_lattice(count, 0.5, 0.33, room_m, np.random.default_rng(seed))
    assert least_distance_m(shape_m.T[:, :, None])[0] >= 0.5
    assert (np.ptp(shape_m, axis=0) <= room_m + 1e-9).all() and len(shape_m) == count


def test_two_opt_untangles_a_trip():
    points_m = np.outer([3, 1, 4, 2], [1.0, 0, 0])
    assert two_opt_path(np.zeros(3), points_m, np.arange(4)).tolist() == [1, 3, 0, 2]


def test_near_copies_give_way_to_the_best_all_round_plan_but_no_best_does():
    steps = np.array([[0, 700], [0.1, 200.4], [0.2, 200], [0.3, 199.95], [200, 0]])
    assert sorted(thinning.distinct(steps, 9)) == [0, 2, 4]
    passing = np.array([False, True, False, False, False])
    assert sorted(thinning.distinct(steps, 3, passing)) == [0, 1, 4]


@pytest.mark.slow
def test_thinning_keeps_the_fastest_plan_and_one_within_narrow_limits():
    assert solved("field").figures["time_s"][0] < 194.8
    limits = {"time_s": {"max": 194.8}, "leakage_db": {"max": -160}}
    overrides = {"selection.limits": limits, "solver.archive": 4}
    assert not uavcb.solve(pinned("field"), overrides=overrides).unmet_limits
