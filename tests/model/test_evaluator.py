import json

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uavcb
from tests.support import GOLDEN, RAYS, numbers, random_plans, tiny
from uavcb.loading.plan_file import plan_toml, read_plan
from uavcb.loading.scenarios import with_overrides
from uavcb.model import evaluator
from uavcb.model.evaluator import Evaluator
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plans

CHECKS = ["plane-ideal", "plane-errors", "spherical-ideal", "spherical-errors"]


def check_case(name):
    scenario = uavcb.load_scenario(GOLDEN / "checks" / f"{name}.scenario.toml")
    return scenario, read_plan(GOLDEN / "checks" / f"{name}.plan.toml", scenario)


@pytest.mark.golden
@pytest.mark.parametrize("name", CHECKS)
def test_whole_missions_match_a_separate_implementation(name):
    expected = json.loads((GOLDEN / "checks" / f"{name}.expected.json").read_text())
    report = uavcb.evaluate(*check_case(name))
    assert {name: report.figures[name] for name in expected} == pytest.approx(expected, rel=1e-9)
    assert report.feasible
    last = report.timeline[-1]
    assert last.start_s + last.duration_s == pytest.approx(report.time_s)


@given(st.sampled_from(CHECKS), st.floats(0, 7), st.floats(-1e4, 1e4), st.floats(-1e4, 1e4))
def test_turning_and_shifting_the_world_changes_no_figure(name, angle, east_m, north_m):
    scenario, plan = check_case(name)
    cos, sin = np.cos(angle), np.sin(angle)

    def moved(points_m):
        turned_m = np.array(points_m) @ [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]
        return (turned_m + np.array([east_m, north_m, 0])).tolist()

    changes = {
        "swarm.region.x": [east_m - 150, east_m + 150],
        "swarm.region.y": [north_m - 150, north_m + 150],
        "swarm.positions": moved(scenario.swarm.positions),
        "base_stations.positions": moved(scenario.base_stations.positions),
    }
    changes |= {
        f"clusters.{i}.positions": moved(c.positions) for i, c in enumerate(scenario.clusters)
    }
    for index, eavesdropper in enumerate(scenario.eavesdroppers):
        changes[f"eavesdroppers.{index}.position"] = moved(eavesdropper.position)
    after = uavcb.evaluate(
        with_overrides(scenario, changes), attrs.evolve(plan, positions_m=moved(plan.positions_m))
    )
    assert numbers(after.figures) == pytest.approx(
        numbers(uavcb.evaluate(scenario, plan).figures), rel=1e-7
    )


def test_chunks_and_single_plans_give_the_populations_figures(monkeypatch):
    clusters = [
        {"data_bits": 1e7 * select, "select": select, "scatter": {"center": [900, 300 * index]}}
        for index, select in enumerate([4, 3, 4])
    ]
    scenario = tiny({"clusters": clusters, "eavesdroppers.uncertainty_m": 5})
    plans = random_plans(scenario, 7)
    untouched = plans.take(np.arange(7))
    whole = Evaluator(Model(scenario))(plans, whole=True)
    monkeypatch.setattr(evaluator, "CHUNK_ELEMENTS", 60)
    assert Evaluator(Model(scenario))(plans).objectives == pytest.approx(
        whole.objectives, rel=1e-12
    )
    report = uavcb.evaluate(scenario, plans[5])
    whole.figures["sidelobe_db"][5] = report.sidelobe_db  # which is not sought there
    assert numbers(report.figures) == pytest.approx(
        numbers({k: v[5] for k, v in whole.figures.items()}), rel=1e-12
    )
    for link, cluster, w in zip(
        report.links, scenario.clusters, plans[5].sensor_weights, strict=False
    ):
        assert link.gain_dbi == pytest.approx(10 * np.log10(w.sum() ** 2 / (w @ w)), abs=0.1)
        assert link.time_s * link.rate_bps == pytest.approx(cluster.data_bits)
    assert plans == untouched


def changed(array, index, value):
    array = array.copy()
    array[index] = value
    return array


@pytest.mark.parametrize(
    ("key", "index", "value", "constraint"),
    [
        ("receivers", 0, 5, "indices"),
        ("receivers", 0, -1, "indices"),
        ("order", slice(None), 1, "order"),
        ("uav_weights", (0, 0), 1.001, "weights"),
        ("uav_weights", (0, 0), -0.001, "weights"),
        ("uav_weights", 1, 1e-4, "weights"),
        ("uav_weights", 1, 0, "weights"),
        ("positions_m", (0, 0, 2), 120.001, "region"),
        ("positions_m", (0, 0, 2), np.nan, "finite"),
        ("positions_m", (1, slice(2)), [5, 5, 110], "min_separation_m"),
        ("leg_s", 0, 0, "max_speed_m_s"),
        ("leg_s", 0, 0.01, "max_speed_m_s"),
        ("leg_s", 0, -1, "leg_s"),
    ],
)
def test_each_constraint_is_flagged(key, index, value, constraint):
    scenario = tiny()
    good = random_plans(scenario)[0]
    bad = attrs.evolve(good, **{key: changed(getattr(good, key), index, value)})
    assert Evaluator(Model(scenario))(Plans.of(good, bad)).feasible.tolist() == [True, False]
    report = uavcb.evaluate(scenario, bad)
    assert any(line.startswith(f"{constraint}:") for line in report.violations)
    json.dumps(report.to_json(), allow_nan=False)


def test_a_repeated_sensor_and_an_empty_battery_are_flagged():
    plan = random_plans(tiny())[0]
    repeated = attrs.evolve(plan, sensors=[[0, 1, 2, 2], plan.sensors[1]])
    assert uavcb.evaluate(tiny(), repeated).violations[0].startswith("select:")
    peak_j = uavcb.evaluate(tiny(), plan).peak_uav_energy_j
    assert uavcb.evaluate(tiny({"swarm.battery_j": peak_j}), plan).feasible
    assert uavcb.evaluate(tiny({"swarm.battery_j": peak_j - 2}), plan).violations == (
        f"battery_j: a UAV spends 2 J more than its battery holds: {peak_j:.6g} J, "
        f"of {peak_j - 2:.6g}",
    )


def test_crossing_paths_break_only_path_separation():
    start_m = [[0, 0, 110], [10, 0, 110]]
    scenarios = {
        mode: tiny({"swarm.positions": start_m, "swarm.separation": mode})
        for mode in ("path", "formation")
    }
    plan = attrs.evolve(random_plans(scenarios["path"])[0], positions_m=[start_m[::-1]] * 3)
    reports = {mode: uavcb.evaluate(scenario, plan) for mode, scenario in scenarios.items()}
    assert [report.feasible for report in reports.values()] == [False, True]
    assert [report.clearance_m for report in reports.values()] == [0, 0]


def test_single_antennas_worked_out_by_hand():
    scenario = tiny(
        {
            "clusters": [{"data_bits": 1e6, "select": 1, "positions": [[0, 0]]}],
            "swarm.positions": [[0, 0, 100]],
            "base_stations.positions": [[1000, 0, 100]],
            "eavesdroppers": [{"position": [0, 2000, 100]}, {"position": [0, 4000, 100]}],
        }
    )
    plan = attrs.evolve(random_plans(scenario)[0], positions_m=[[[0, 0, 100]]], leg_s=[0])

    def rate_bps(distance_m):
        loss = (4 * np.pi * 0.9e9 / 299_792_458 * distance_m) ** 2 * 10**0.1
        return 2e6 * np.log2(1 + 0.1 / loss / (10**-18.7 * 2e6))

    report = uavcb.evaluate(scenario, plan)
    assert report.time_s == pytest.approx(1e6 / rate_bps(100) + 1e6 / rate_bps(1000))
    assert (report.broadcast_s, report.clearance_m) == (0, None)
    assert report.links[1].eirp_dbm == pytest.approx(20)
    assert report.links[1].secrecy_rate_bps == pytest.approx(rate_bps(1000) - rate_bps(2000))


def test_no_eavesdropper_leaves_two_objectives():
    scenario = tiny({"eavesdroppers": []})
    plans = random_plans(scenario)
    assert Evaluator(Model(scenario))(plans).objectives.shape == (6, 2)
    report = uavcb.evaluate(scenario, plans[0])
    assert (report.leakage_db, report.worst_leakage_db, report.feasible) == (None, None, True)
    assert report.links[0].secrecy_rate_bps == report.links[0].rate_bps


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"leg_s": [1, 2]}, "leg_s: has 2 items; this scenario needs 3"),
        ({"sensors": [[0, 1, 2, 3], [0]]}, "sensors.1: has 1 items"),
        ({"sensors": [[0, 1, 2, 3]]}, "sensors: has 1 items"),
        ({"sensors": [[0, 1, 2, 9], [0, 1, 2]]}, "sensors.0: has 9, but .* 0 to 8"),
        ({"order": [0, 0, 1]}, "order: must hold each"),
        ({"leg_s": [1, np.nan, 1]}, "leg_s.1: must be a finite number"),
        ({"positions_m": np.zeros((3, 5, 2))}, "positions_m.0.0: has 2 items"),
    ],
)
def test_malformed_plan_files(tmp_path, changes, words):
    path = tmp_path / "plan.toml"
    path.write_text(plan_toml(attrs.evolve(random_plans(tiny())[0], **changes)))
    with pytest.raises(uavcb.InputError, match=rf"plan\.toml: {words}"):
        read_plan(path, tiny())


@pytest.mark.parametrize("overrides", [{"radio.coding": "secret"}, RAYS], ids=["paper", "rays"])
def test_eavesdroppers_can_be_placed_at_scoring(overrides):
    one = {"eavesdroppers": [{"position": [1500, 900, 2], "uncertainty_m": 10}]}
    scenario, places_m = tiny(overrides | one), [[900, -300, 2], [-2000, 50, 9], [1500, 900, 2]]
    plans = random_plans(scenario, 3)
    each = uavcb.evaluate_all(scenario, plans, eavesdroppers_m=np.array(places_m)[:, None])
    shared = uavcb.evaluate_all(scenario, plans, eavesdroppers_m=places_m[:1])
    for row, place_m in enumerate(places_m):
        moved = tiny(overrides | one | {"eavesdroppers.position": place_m})
        expected = uavcb.evaluate_all(moved, plans).figures
        for name, values in expected.items():
            assert each.figures[name][row] == pytest.approx(values[row], nan_ok=True), name
            assert row or shared.figures[name] == pytest.approx(values, nan_ok=True), name
    assert each.figures["leakage_db"][1] != pytest.approx(shared.figures["leakage_db"][1])
    with pytest.raises(uavcb.InputError, match=r"eavesdroppers_m: .* shape \(1, 3\)"):
        uavcb.evaluate_all(scenario, plans, eavesdroppers_m=places_m)
