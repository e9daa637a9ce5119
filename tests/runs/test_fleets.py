"""How many UAVs to buy, replanning on the day, and storing a given plan."""

import json
import re

import attrs
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import uavcb
from tests.support import PADS, RAYS, TABLE, hovering, tiny, write_tiny
from uavcb.loading.plan_file import plan_toml
from uavcb.model.mission_model import Model
from uavcb.scenario.hashing import problem_hash
from uavcb.scenario.serialise import from_toml, to_toml
from uavcb.solver.replanning import carried_over, fitted

NAMED = PADS | {"swarm.pads.names": [*"ABCDE"]}
NEAR = {"base_stations.positions": [[6000, 900, 30]]}
FAR = RAYS | {
    "radio.rates": TABLE,
    "radio.trials": 400,
    "base_stations.positions": [[16000, 900, 30]],
    "swarm.pads": {"grid": {"center": [30, 20], "spacing_m": 8}},
    "swarm.use": 4,
    "eavesdroppers": [],
    "solver": {"evaluations": 300},
    "goal.objectives": ["time_s"],
    "selection": {},
}


def test_use_takes_names():
    scenario = tiny(NAMED | {"swarm.use": ["d", "A", "C"]})
    assert scenario.swarm.names == ("A", "C", "D")
    assert scenario.swarm.positions == tuple(tiny(NAMED).swarm.positions[i] for i in (0, 2, 3))
    assert from_toml(to_toml(scenario)) == scenario
    by_count, by_name = (tiny(NAMED | {"swarm.use": use}) for use in (2, ["A", "B"]))
    assert problem_hash(by_count) == problem_hash(by_name)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"swarm.use": ["A", "F"]}, "swarm.use: 'F' is no UAV; choose from A, B"),
        ({"swarm.use": ["A", "a"]}, "names 'a' twice"),
        ({"swarm.use": []}, "names no UAV"),
        ({"swarm.use": "A"}, 'a count, or names such as ["A", "C"]'),
        ({"swarm.pads.grid": {"spacing_m": 8}}, "swarm.pads.grid.count: is required"),
        ({"base_stations.extra_loss_db": [1, 2]}, "has 2 numbers for 3 stations"),
        ({"goal.constraints.delivered_chance.min": 0.9}, 'radio.model = "rays"'),
        (RAYS | {"goal.objectives": ["delivered_chance"]}, "bound it in goal.constraints"),
    ],
)
def test_mistakes(overrides, words):
    with pytest.raises(uavcb.InputError) as caught:
        tiny(NAMED | overrides)
    assert words in str(caught.value)


def test_a_grid_of_pads():
    grid = {"swarm.pads.grid": {"center": [30, 20], "spacing_m": 8, "count": 12}}
    at_m = tiny(grid).swarm.positions_m
    assert at_m.mean(axis=0) == pytest.approx([30, 20, 0]) and pdist(at_m).min() == 8
    assert np.ptp(at_m, axis=0).tolist() == [24, 16, 0]
    assert tiny(grid | {"swarm.use": 2}).swarm.positions == ((26, 20, 0), (34, 20, 0))
    assert tiny(FAR | {"swarm.use": 7}).swarm.count == 7


def test_a_loss_of_nothing_is_the_same_problem():
    none, some = (tiny({"base_stations.extra_loss_db": [0, db, 0]}) for db in (0, 1))
    assert problem_hash(tiny()) == problem_hash(none) != problem_hash(some)


def test_the_chances_are_those_of_stress():
    names = "delivered_chance", "one_lost_delivered_chance", "mission_holds_chance"
    scenario = tiny(
        FAR | NEAR | {"swarm.use": 2, "goal.constraints": {n: {"min": 0.99} for n in names}}
    )
    plan = uavcb.solve(tiny(FAR | NEAR | {"swarm.use": 2})).plan()
    report, rows = uavcb.evaluate(scenario, plan), uavcb.stress(scenario, plan, silent_uavs=[0, 1])
    expected = [*rows["delivered_chance"], rows["mission_holds_chance"][0]]
    assert [report.figures[name] for name in names] == expected and expected[1] < 0.99
    assert any(line.startswith("one_lost_delivered_chance: is 0") for line in report.violations)


@pytest.mark.parametrize("algorithm", ["structured", "mopso"])
@pytest.mark.slow
def test_a_search_keeps_a_bound_on_delivery(algorithm):
    """On a battery that the fastest plan just needs, a fade or a loss drains it."""
    free = uavcb.solve(tiny(FAR), algorithm=algorithm)
    tight = FAR | {"swarm.battery_j": 1.02 * free.figures_of()["peak_uav_energy_j"]}
    assert uavcb.stress(tiny(tight), free.plan(), silent_uavs=1)["delivered_chance"][0] < 0.99
    tight |= {"swarm.turnaround_s": 10, "goal.constraints.one_lost_delivered_chance.min": 0.99}
    result = uavcb.solve(tiny(tight), algorithm=algorithm)
    stressed = uavcb.stress(result.scenario, result.plan(), silent_uavs=1)["delivered_chance"]
    assert stressed == [result.figures_of()["one_lost_delivered_chance"]] and stressed[0] >= 0.99


@pytest.mark.slow
def test_a_sweep_names_the_least_fleet_that_holds(cli, tmp_path):
    path = write_tiny(tmp_path, FAR | {"base_stations.positions": [[7000, 900, 30]]})
    done = cli("solve", path, "--sweep", "swarm.use=1,2,3", "--jobs", 1)
    lost = {
        run.scenario.swarm.count: uavcb.stress(run.scenario, run.plan(), silent_uavs=1)
        for run in map(uavcb.read_result, tmp_path.glob("results/*/*.parquet"))
        if run.scenario.swarm.count > 1
    }
    two, three = (lost[count]["delivered_chance"][0] for count in (2, 3))
    assert two < 0.95 <= three and "the least that holds is 3 UAVs" in done.out
    assert re.search(rf"\n2 .* {100 * two:.1f} +yes\n3 ★", done.out)


def test_a_plan_follows_its_uavs_and_stations_by_name():
    before = tiny(NAMED | {"base_stations.names": [*"xyz"]})
    plan = attrs.evolve(hovering(before), order=[2, 0, 1], receivers=[1, 3])
    plan.uav_weights[:] = np.arange(1, 16).reshape(3, 5) / 15
    stations = {"positions": [[200, -6000], [5000, 900]], "names": ["z", "x"]}
    now = tiny(NAMED | {"swarm.use": [*"ACDE"], "base_stations": stations})
    carried = fitted(plan, before, Model(now))
    assert carried.order.tolist() == [0, 1] and carried.receivers[1] == 2
    assert np.array_equal(carried.uav_weights, plan.uav_weights[[2, 0]][:, [0, 2, 3, 4]])
    assert np.array_equal(carried.collect_m, plan.collect_m[[0, 2, 3, 4]])


@pytest.mark.parametrize(
    "change",
    [
        {"swarm.use": 3},
        {"swarm.use": 6},
        {"swarm.pads.grid.center": [20, 30]},
        {"wind": {"speed_m_s": 8, "from_deg": 90}, "swarm.max_airspeed_m_s": 20},
        {"base_stations.positions": [[9000, 12000, 30], [-5000, 0, 30]]},
        {"clusters.select": 2, "radio.model": "rays", "base_stations.serve": "any"},
    ],
)
@pytest.mark.slow
def test_replanning_comes_near_a_full_solve(change):
    stored, now = uavcb.solve(tiny(FAR)), tiny(FAR | change | {"solver.evaluations": 3000})
    full, again = uavcb.solve(now), uavcb.solve(now, start=stored)
    assert again.figures["time_s"][0] < 1.03 * full.figures["time_s"][0]
    assert again.info.evaluations <= 300 and again.run != full.run


@pytest.mark.parametrize("algorithm", ["structured", "emssa"])
def test_replanning_in_the_papers_model(cli, tmp_path, algorithm):
    path = write_tiny(tmp_path, {"solver": {"algorithm": algorithm, "evaluations": 600}})
    stored = uavcb.solve(path, out="before")
    assert cli("solve", path, "--from", "before", "--set", "swarm.use=4", "--jobs", 1).status == 0
    again = uavcb.read_result("results")
    carried = carried_over(stored.plans, stored.chosen, stored.scenario, again.scenario)
    assert (
        again.figures["time_s"][0]
        <= 1.001 * uavcb.evaluate_all(again.scenario, carried).figures["time_s"].min()
    )


REAL = RAYS | NAMED | {"site.origin": {"lat": 44.9, "lon": -0.15}, "swarm.autopilot": "arducopter"}


def test_a_given_plan_is_stored_stressed_and_exported(cli, tmp_path):
    path = write_tiny(tmp_path, REAL)
    (tmp_path / "plan.toml").write_text(plan_toml(plan := hovering(tiny(REAL))))
    done = cli("evaluate", path, "plan.toml", "--out", "given", "--json")
    stored = uavcb.read_result("given")
    assert done.status == 0 and stored.plan() == plan
    assert stored.figures_of().items() <= json.loads(done.out).items()
    assert "a given plan" in cli("show", "given").out
    assert cli("export", "given", "--format", "wpl", "--out", "missions").status == 0

    def stressed(*settings):
        return json.loads(cli("stress", "given", "--trials", 200, "--json", *settings).out)[0]

    fewer = attrs.evolve(
        plan,
        receivers=[0],
        positions_m=plan.positions_m[:, [0, 2]],
        collect_m=plan.collect_m[[0, 2]],
        uav_weights=plan.uav_weights[:, [0, 2]],
    )
    by_hand = uavcb.stress(tiny(REAL | {"swarm.use": ["A", "C"]}), fewer, trials=200)
    assert (
        stressed("--set", 'swarm.use=["A","C"]')["links"][1]["mean_gain_dbi"]
        == by_hand["links.1.mean_gain_dbi"][0]
    )
    assert (
        stressed("--set", "base_stations.extra_loss_db=9")["time_s"]["p50"]
        > stressed()["time_s"]["p50"]
    )
    refused = cli("stress", "given", "--set", "clusters.select=2")
    assert refused.status == 2 and "use `uavcb solve --from`" in refused.err


def test_an_infeasible_plan_is_stored_but_not_flown_or_compared(cli, tmp_path):
    scenario = tiny(REAL)
    plan = hovering(scenario)
    plan.positions_m[0, 1] = plan.positions_m[0, 0]
    uavcb.store(scenario, attrs.evolve(plan, leg_s=[20, 20]), "given")
    refused = cli("export", "given", "--format", "wpl", "--plan", 0, "--out", "missions")
    assert refused.status == 1 and "no mission is written" in refused.err
    assert "a given plan, which is infeasible" in cli("compare", "given").err
    assert cli("stress", "given", "--trials", 50).status == 0
