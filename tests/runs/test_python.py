"""Python as a way in: constructors, arrays, tables, pymoo and given plans."""

import json

import numpy as np
import pytest

import uavcb
from tests.support import (
    PADS,
    RAYS,
    SORTIE,
    TINY,
    document,
    hovering,
    random_plans,
    tiny,
    write_tiny,
)
from uavcb.solver.metaheuristics.pymoo import KINDS, directions


@pytest.mark.parametrize("changes", [{"radio.bandwidth_hz": 5e5}, RAYS | PADS, SORTIE])
def test_dicts_and_constructors_give_the_files_scenario(changes, tmp_path):
    keys, file = document(changes), uavcb.load_scenario(write_tiny(tmp_path, changes))
    built = uavcb.Scenario(
        **keys
        | {
            "clusters": [uavcb.Cluster(**table) for table in keys["clusters"]],
            "swarm": uavcb.Swarm(**keys["swarm"]),
            "base_stations": uavcb.BaseStations(**keys["base_stations"]),
            "eavesdroppers": [uavcb.Eavesdropper(**table) for table in keys["eavesdroppers"]],
        }
    )
    assert built == uavcb.load_scenario(keys) == file
    parts = {key: getattr(file, key) for key in ("name", *keys) if key != "format"}
    assert uavcb.Scenario(**parts) == file
    assert isinstance(file, uavcb.Scenario) and isinstance(file.swarm, uavcb.Swarm)


def test_constructors_take_arrays_and_name_mistakes():
    assert uavcb.Eavesdropper(position=np.array([1000, 0])).position == (1000, 0, 0)
    assert uavcb.Cluster(positions=np.eye(2), data_bits=8, select=np.int64(1)).power_w == 0.1
    goal = uavcb.Goal(objectives=["time_s"], constraints={"energy_j": uavcb.Limit(max=5)})
    assert uavcb.Scenario(**TINY, goal=goal).goal.constraints["energy_j"].max == 5
    for make, text in {
        lambda: uavcb.Eavesdropper(
            positon=(1, 2)
        ): "Eavesdropper.positon: unknown key; did you mean",
        lambda: uavcb.Eavesdropper(position={"lat": 1, "lon": 2}): "as a dict",
        lambda: uavcb.Cluster(positions=[(0, 0)], select=1): "Cluster.data_bits: is required",
        lambda: uavcb.Swarm(scatter={"count": 2}): "Swarm.region: is required",
        lambda: uavcb.Scenario(): "swarm: is required",
        lambda: uavcb.Scenario(**TINY, goal={"objectives": ["time"]}): "did you mean 'time_s'",
    }.items():
        with pytest.raises(uavcb.InputError, match=text):
            make()


@pytest.mark.parametrize("changes", [{}, RAYS])
def test_a_populations_links_are_each_reports(changes, monkeypatch):
    monkeypatch.setattr("uavcb.model.evaluator.CHUNK_ELEMENTS", 40)
    scenario = tiny(changes)
    plans = random_plans(scenario, 5)
    links = uavcb.evaluate_all(scenario, plans).links
    for row, link in enumerate(uavcb.evaluate(scenario, plans[4]).links):
        for key in ("snr_db", "gain_dbi", "secrecy_rate_bps", "time_s", "eavesdropper_db"):
            assert getattr(links, key)[4, row] == pytest.approx(getattr(link, key))


def test_cuts_and_patterns_meet_the_reports_levels():
    scenario = tiny()
    plan = random_plans(scenario)[0]
    angles_deg, levels_db = uavcb.beam_cut(scenario, plan, "station-1")
    east_m, north_m, _ = scenario.base_stations.positions_m[1] - plan.positions_m[1].mean(axis=0)
    assert np.interp(
        np.degrees(np.arctan2(east_m, north_m)) % 360, angles_deg, levels_db
    ) == pytest.approx(0, abs=1e-6)
    ray_m = np.array([1500, 900, 0]) - plan.positions_m[1].mean(axis=0)
    range_m = np.linalg.norm(ray_m)
    where = np.degrees([np.arctan2(*ray_m[:2]), np.arcsin(ray_m[2] / range_m)])
    grid_db = uavcb.beam_pattern(scenario, plan, 3, [[where[0]], [0]], [where[1], 5, 9], range_m)
    assert grid_db.shape == (2, 3)
    assert grid_db[0, 0] == pytest.approx(uavcb.evaluate(scenario, plan).links[3].leakage_db)


def test_tables_are_the_commands(cli, tmp_path):
    import pyarrow as pa

    result = uavcb.solve(tiny({"name": "<b>"}), out="results")
    table = uavcb.stress(
        result.scenario, result.plan(), trials=50, phase_deg=np.array([0, 9]), jitter_m=0.01
    )
    rows = json.loads(
        cli(
            "stress", "results", "--trials", 50, "--phase-deg", "0,9", "--jitter-m", 0.01, "--json"
        ).out
    )
    assert table["time_s.p50"] == [row["time_s"]["p50"] for row in rows]
    assert uavcb.compare(result).rows() == json.loads(cli("compare", "--format", "json").out)
    [path] = uavcb.export(result, tmp_path / "a.toml", plan=1)
    assert path.read_text() == cli("export", "results", "--plan", 1).out
    assert pa.table(result.table())["time_s"].to_pylist() == result.figures["time_s"].tolist()
    assert result.report().table()["kind"][-1] == "broadcast"
    assert "&lt;b&gt;" in result._repr_html_() and "worst_leakage_db" in str(result)
    assert "station-2" in result.report()._repr_html_() and "feasible" in str(result.report())


@pytest.mark.parametrize("name", [name for name in KINDS if "AGE" not in name])  # slow to compile
def test_each_of_pymoos_algorithms_spends_the_budget(name):
    result = uavcb.solve(tiny({"swarm.battery_j": 3e4}), algorithm=f"pymoo:{name}", evaluations=75)
    assert result.info.evaluations == 75 and "pymoo" in result.info.versions


def test_pymoos_names_options_and_directions():
    assert [len(directions(count, 30)) for count in (2, 3, 4)] == [30, 28, 20]
    one = tiny({"goal.objectives": ["time_s"]})
    assert len(uavcb.solve(one, algorithm="pymoo:nsga-III", evaluations=30)) == 1
    with pytest.raises(uavcb.InputError, match=r"cannot be .*NSGA3, "):
        uavcb.solve(tiny(), algorithm="pymoo:NSGA33")
    with pytest.raises(uavcb.InputError, match="alfa: is no argument of RVEA"):
        uavcb.solve(tiny(), algorithm="pymoo:RVEA", overrides={"solver.options.alfa": 3})


def test_a_pymoo_run_does_not_depend_on_the_one_before():
    first, _, again = (
        uavcb.solve(tiny(goal), algorithm="pymoo:SPEA2", evaluations=60)
        for goal in ({}, {"goal.objectives": ["time_s", "energy_j"]}, {})
    )
    assert again.plans == first.plans


def test_too_few_parents_are_refused():
    with pytest.raises(uavcb.InputError, match="population: must be at least 4 for GDE3, not 3"):
        uavcb.solve(tiny({"solver.population": 3}), algorithm="pymoo:GDE3")


def test_a_plan_turned_down_by_its_weights_stays_so_in_the_box():
    scenario = tiny({"goal.constraints.peak_eirp_dbm.max": 30})
    plan = hovering(scenario, uav_weights=np.full((3, 5), 0.4))
    problem = uavcb.Problem(scenario)
    again = problem.decode(problem.encode(uavcb.Plans.of(plan)))
    before, after = (uavcb.evaluate_all(scenario, own).links.eirp_dbm for own in (plan, again))
    assert after == pytest.approx(before)


def test_the_adapter_gives_pymoo_the_repaired_points():
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize

    problem = uavcb.Problem(tiny({"swarm.min_separation_m": 8}))
    found = minimize(uavcb.to_pymoo(problem), NSGA2(pop_size=10), ("n_eval", 50), seed=0)
    assert problem.evaluations == 50
    assert uavcb.evaluate_all(
        problem.scenario, problem.decode(found.X)
    ).objectives == pytest.approx(found.F)


@pytest.mark.parametrize("algorithm", ["emssa", "mopso", "nsga2", "pymoo:MOEAD", "pymoo:CMOPSO"])
def test_a_population_starts_from_given_plans(algorithm):
    good = uavcb.solve(tiny(), algorithm="structured")
    cold, warm = (
        uavcb.solve(tiny(), algorithm=algorithm, evaluations=20, start=s) for s in (None, good)
    )
    assert (
        warm.figures["time_s"][0]
        <= good.figures["time_s"][0] * (1 + 1e-9)
        < cold.figures["time_s"][0]
    )
    assert (warm.objectives.min(axis=0) <= good.objectives.min(axis=0) + 1e-6).all()
    assert warm.run != cold.run and len(uavcb.compare([cold, warm])["label"]) == 2


def test_starts_and_labels_on_the_command_line(cli, tmp_path):
    path = write_tiny(tmp_path)
    good = uavcb.solve(path, algorithm="hover", out="good")
    done = cli(
        "solve",
        path,
        "--algorithm",
        "Ours=emssa,MOEA/D=pymoo:MOEAD",
        "--start",
        "good",
        "--jobs",
        1,
    )
    table = uavcb.compare("results")
    assert done.status == 0 and table["label"] == ["MOEA/D", "Ours"]
    assert table["time_s"][1] <= good.figures["time_s"][0] * (1 + 1e-9)
    assert (
        "an algorithm that searches"
        in cli("solve", path, "--algorithm", "hover", "--start", "good").err
    )
    assert cli("solve", path, "--set", "swarm.use=3", "--start", "good").status == 0
    assert "one label twice" in cli("solve", path, "--algorithm", "A=emssa,A=mssa").err


def test_hypervolume_rises_to_compares():
    results = [uavcb.solve(tiny(), algorithm=name) for name in ("emssa", "mopso")]
    lines = uavcb.plot(results, "hypervolume").axes[0].lines
    assert [line.get_ydata()[-1] for line in lines] == pytest.approx(
        uavcb.compare(results)["hypervolume"]
    )
    assert all(y[0] == 0 and len(set(y)) > 3 for y in (line.get_ydata() for line in lines))
