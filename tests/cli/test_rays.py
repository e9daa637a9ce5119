"""Every command on a result of the ray model."""

import csv
import json

import numpy as np
import pytest

import uavcb
from tests.support import PADS, RAYS, ROAD, TABLE, hovering, tiny, write_tiny
from uavcb.analysis.baselines.strategies import simulate_baselines
from uavcb.analysis.radio.beam import Beam
from uavcb.analysis.stress.conditions import conditions_for
from uavcb.analysis.stress.monte_carlo import stress_plan
from uavcb.model.mission_model import Model

SECTOR = {"sector": {"bearing_deg": [170, 200], "range_m": [900, 2000]}}
WHOLE = RAYS | PADS | {
    "site.origin": {"lat": 50, "lon": 8},
    "radio.rates": TABLE,
    "base_stations.serve": "any",
    "base_stations.positions": [[-9000, 9000, 25], [5000, 900, 30]],
    "eavesdroppers": [*ROAD["eavesdroppers"], SECTOR],
    "goal.objectives": ["time_s", "intercept_chance"],
    "solver.algorithm": "structured",
}  # fmt: skip


@pytest.fixture(params=[{}, {"clusters": [], "swarm.data_bits": 5e7}], ids=["clusters", "none"])
def solved(request, cli, tmp_path):
    overrides = {k: v for k, v in WHOLE.items() if not (request.param and k == "clusters.antenna")}
    path = write_tiny(tmp_path, overrides | request.param)
    done = cli("solve", path, "--jobs", 1)
    assert done.status == 0 and "overheard" in done.out and "worst spot" in done.out
    return path


def test_every_command(cli, solved, tmp_path):
    result = uavcb.read_result("results")
    last = len(result) - 1
    shown = json.loads(cli("show", "results", "--plan", last, "--json").out)
    assert (
        shown["worst_spot_chance"]
        == shown["front"][last]["worst_spot_chance"]
        >= shown["intercept_chance"]
    )
    assert shown["time_gap"] == pytest.approx(shown["time_s"] / shown["time_bound_s"] - 1)
    assert [link["name"] for link in shown["links"]][-1:] == ["station-1"]
    assert (
        "No plan can take less than" in cli("show", "results", "--select", "worst_spot_chance").out
    )
    assert "ray model" in cli("check", solved).out
    assert (
        "The whole mission holds in"
        in cli("stress", "results", "--hold-m", "0,1", "--trials", 100).out
    )
    commands = [
        ("export", "results", "--out", "plan.toml"),
        ("evaluate", solved, "plan.toml"),
        ("strategies", solved, "--plan", "plan.toml"),
        ("compare",),
        ("stress", "results", "--format", "csv", "--trials", 50, "--phase-bits", 3),
        *(
            ("export", "results", "--format", f, "--out", f)
            for f in ("csv", "geojson", "qgc", "skybrush", "nec")
        ),
        *(
            ("plot", "results", "--kind", k, "--out", "p.svg")
            for k in ("front", "beam", "map", "formations")
        ),
    ]
    for command in commands:
        done = cli(*command)
        assert done.status == 0, (command, done.err)
        assert ("only at the planned places" in done.err) == (command[-1] in ("csv", "nec"))
    assert "is not served" in cli("export", "results", "--format", "nec", "--link", "station-0").err
    features = json.loads((tmp_path / "geojson").read_text())["features"]
    listeners = [
        f["geometry"]["type"] for f in features if f["properties"]["kind"] == "eavesdropper"
    ]
    assert listeners == ["LineString", "Polygon"]
    with (tmp_path / "csv" / "uav-02.csv").open() as file:
        [row] = (row for row in csv.DictReader(file) if row["station"])
    sent = uavcb.steer(result.scenario, result.plan(), "station-1").weights[2]
    assert float(row["amplitude"]) * np.exp(
        1j * np.radians(float(row["phase_deg"]))
    ) == pytest.approx(sent, abs=1e-5)


@pytest.mark.slow
def test_verify_pins_a_ray_result(cli, tmp_path):
    arguments = ("verify", write_tiny(tmp_path, WHOLE), "--golden", "golden", "--jobs", 1)
    assert [cli(*arguments, *more).status for more in (["--update"], [])] == [0, 0]


def stressed(scenario, plan, **levels):
    return stress_plan(Model(scenario), plan, conditions_for(scenario, **levels), 4000)


def test_stress_at_the_scenarios_levels_is_the_evaluator_on_other_draws():
    scenario = tiny(RAYS | {"radio.trials": 8000})
    plan = hovering(scenario, noise_share=[0.1] * 3, nulling=[1, 0, 3])
    report, row = uavcb.evaluate(scenario, plan), stressed(scenario, plan)
    for ours, link in zip(row.links, report.links, strict=True):
        assert ours.mean_leakage_db == pytest.approx(link.leakage_db, abs=0.4)
        assert ours.mean_leakage_db != link.leakage_db
        assert ours.rate_lost_chance == pytest.approx(0.05, abs=0.015)
        assert ours.secrecy_lost_chance == pytest.approx(link.intercept_chance, abs=0.015)
    assert row.chances["rate_broken_chance"] == pytest.approx(1 - 0.95**4, abs=0.025)
    assert row.holds_chance <= 1 - row.chances["rate_broken_chance"]


def test_a_cut_through_a_fixed_eavesdropper_has_the_evaluators_level():
    scenario = tiny(
        RAYS
        | {"eavesdroppers.uncertainty_m": 0, "errors.hold_m": 0, "channel.ground.unevenness_m": 0}
    )
    beam = Beam(Model(scenario), hovering(scenario), 1)
    for marker in beam.markers:
        level_db = beam.levels_db("azimuth", marker, np.array([marker.azimuth_deg]))
        assert level_db == pytest.approx(marker.level_db, abs=0.5)


def test_the_relay_is_one_uav_and_a_ferry_stops_short_of_a_dipoles_null():
    one = {"swarm.use": 1, "clusters.positions": [[-500, 200, 1]], "clusters.select": 1}
    scenario = tiny(
        RAYS
        | one
        | {"radio.rates": [{"snr_db": -20, "bps": 2e4}], "base_stations.antenna": "dipole"}
    )
    *_, ferry, relay = simulate_baselines(Model(scenario))
    hover = uavcb.evaluate(scenario, hovering(scenario))
    assert (relay.time_s, relay.energy_j) == pytest.approx((hover.time_s, hover.energy_j))
    assert (
        relay.time_s < ferry.time_s
        and ferry.intercept_chance < relay.intercept_chance <= relay.worst_spot_chance
    )
