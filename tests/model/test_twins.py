"""The fast model against the slow twin of each formula."""

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uavcb
from tests import twins
from tests.support import random_plans, tiny
from uavcb.model.evaluator import Evaluator
from uavcb.model.links.arrays import link_array
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plans


def assert_close(ours, twin):
    ours, twin = ({k: v for k, v in each.items() if v is not None} for each in (ours, twin))
    assert ours == pytest.approx(twin, rel=1e-6, abs=1e-7)


@settings(max_examples=60)
@given(
    seed=st.integers(0, 999),
    uavs=st.integers(1, 6),
    wavefront=st.sampled_from(["plane", "spherical"]),
    environment=st.sampled_from(["urban-macro", "rural-macro", "urban-micro"]),
    z=st.sampled_from([[3, 12], [10, 45], [60, 140]]),
    errors=st.sampled_from([{}, {"phase_deg": 12, "jitter_m": 0.01}]),
    uncertainties_m=st.lists(st.sampled_from([0, 3, 30]), max_size=3),
)
def test_every_figure_and_link(seed, uavs, wavefront, environment, z, errors, uncertainties_m):
    listeners = [
        {"position": [9000 - 4000 * index, -7000, 20 * index], "uncertainty_m": sigma_m}
        for index, sigma_m in enumerate(uncertainties_m)
    ]
    scenario = tiny(
        {
            "radio": {"wavefront": wavefront, "efficiency": 0.8, "null_floor_db": -12},
            "channel": {"environment": environment, "path_loss_exponent": 2.1},
            "errors": errors,
            "swarm.scatter.count": uavs,
            "swarm.region.z": z,
            "swarm.power_w": 0.3,
            "clusters.0.bandwidth_hz": 5e5,
            "eavesdroppers": listeners,
        }
    )
    plan = random_plans(scenario, 1, seed)[0]
    (figures, links), report = twins.mission(scenario, plan), uavcb.evaluate(scenario, plan)
    assert_close({k: v for k, v in report.figures.items() if k != "sidelobe_db"}, figures)
    for ours, twin in zip(report.links, links, strict=True):
        assert_close({key: getattr(ours, key) for key in twin}, twin)


def links_of(scenario, plan):
    return Evaluator(Model(scenario)).simulate(Plans.of(plan)).links


def test_turning_links_down_is_scoring_them_with_smaller_weights():
    scenario = tiny({"eavesdroppers.0.position": [9000, 9000]})
    plan, radios = random_plans(scenario)[0], Model(scenario).links.radios
    weaker = attrs.evolve(
        plan, uav_weights=plan.uav_weights / 2, sensor_weights=[w / 2 for w in plan.sensor_weights]
    )
    turned = radios.backed_off(links_of(scenario, plan), np.array(0.25))
    for guessed, scored in zip(turned, links_of(scenario, weaker), strict=True):
        assert guessed == pytest.approx(scored, rel=1e-9, nan_ok=True)


def test_a_signals_worth_is_the_slope_of_its_time():
    scenario = tiny()
    plan, step = random_plans(scenario)[0], 1e-5
    louder_s, softer_s = (
        links_of(tiny({"radio.noise_dbm_per_hz": -157 - way * twins.db(np.exp(step))}), plan).time_s
        for way in (1, -1)
    )
    marginal_s = Model(scenario).links.radios.marginal_s(links_of(scenario, plan))
    assert marginal_s == pytest.approx((softer_s - louder_s) / (2 * step), rel=1e-6)


def test_a_cut_is_the_twins_power_at_exact_points():
    points_m = np.array([[900.0, 40, 0], [-300, 700, 90]])
    scenario = tiny({"errors.phase_deg": 9, "eavesdroppers": [{"position": p} for p in points_m]})
    array = link_array(scenario, random_plans(scenario)[0], 3)
    main, _, heard = twins.array_powers(
        scenario, array.positions_m[..., 0].T, array.weights[:, 0], array.target_m[:, 0], 0
    )
    pattern = Model(scenario).links.pattern(array, 2)(points_m.T - array.centre_m)
    assert pattern == pytest.approx(np.array(heard) / main, rel=1e-7)


def test_a_leg_its_least_time_and_everyones_place():
    flight = Model(tiny({"swarm.max_speed_m_s": 10})).flight
    moves_m = np.array([[30.0, 0], [40, 0], [0, 5]])
    assert flight.least_leg_s(moves_m) == flight.least_leg_s(moves_m, 99) == 5
    assert flight.least_leg_s(moves_m, 2) == 25
    at_m = flight.positions_m(np.ones((3, 2)), moves_m, np.array(5), np.array(2))
    assert at_m == pytest.approx(1 + 0.4 * moves_m)
