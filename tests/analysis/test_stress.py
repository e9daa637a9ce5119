import csv
import io
import json
import tracemalloc

import attrs
import numpy as np
import pytest
from scipy.special import i0, i1
from scipy.stats import norm

import uavcb
from tests.support import pinned, random_plans, tiny
from uavcb.analysis.stress.conditions import conditions_for
from uavcb.analysis.stress.monte_carlo import stress_plan
from uavcb.model.mission_model import Model


def stressed(scenario, plan, trials=4000, **levels):
    return stress_plan(Model(scenario), plan, conditions_for(scenario, **levels), trials)


def hovering(scenario):
    return uavcb.solve(scenario, algorithm="hover").plan()


@pytest.mark.parametrize("wavefront", ["plane", "spherical"])
def test_with_no_errors_it_equals_the_evaluator(wavefront):
    scenario = tiny(
        {"radio.wavefront": wavefront, "radio.efficiency": 0.7, "swarm.region.z": [60, 90]}
    )
    plan = random_plans(scenario)[0]
    row, report = stressed(scenario, plan, 3), uavcb.evaluate(scenario, plan)
    for name, shares in row.percentiles.items():
        assert list(shares.values()) == pytest.approx([report.figures[name]] * 3, rel=1e-9)
    for ours, link in zip(row.links, report.links, strict=True):
        expected = (link.gain_dbi, 1, link.leakage_db, link.secrecy_rate_bps == 0)
        assert attrs.astuple(ours)[1:5] == pytest.approx(tuple(map(float, expected)), abs=1e-8)
    assert set(row.chances.values()) == {0}


def test_on_the_field_case_each_links_mean_is_the_evaluators():
    result = uavcb.solve(pinned("field"), evaluations=1500)
    plan = result.plan(result.select("leakage"))
    expected_db = [link.leakage_db for link in uavcb.evaluate(result.scenario, plan).links]
    row = stressed(result.scenario, plan, 20_000)
    assert [link.mean_leakage_db for link in row.links] == pytest.approx(expected_db, abs=0.3)


SIGMA = np.radians(50)


@pytest.mark.parametrize(
    ("levels", "coherence"),
    [
        ({"phase_deg": 50}, np.exp(-(SIGMA**2))),
        ({"phase_deg": 50, "phase_model": "von-mises"}, (i1(SIGMA**-2) / i0(SIGMA**-2)) ** 2),
        ({"jitter_m": 0.04}, np.exp(-((2 * np.pi * 0.04 / 0.3331) ** 2))),
        ({"jitter_m": 0.5, "tracked": True}, 1),
        ({"jitter_m": 0.5, "tracked": True, "phase_bits": 2}, np.sinc(1 / 4) ** 2),
    ],
)
def test_the_power_that_each_error_leaves(levels, coherence):
    scenario = tiny({"radio.wavefront": "plane"})
    kept = stressed(scenario, hovering(scenario), 20_000, **levels).links[-1].power_kept
    assert kept == pytest.approx(1 / 5 + (1 - 1 / 5) * coherence, rel=0.01)


def test_silence_costs_its_share_and_sensors_do_not_jitter():
    scenario = tiny({"radio.wavefront": "plane"})
    row = stressed(
        scenario, hovering(scenario), 50, silent_uavs=2, silent_sensors=1, jitter_m=1, tracked=True
    )
    assert [link.power_kept for link in row.links] == pytest.approx([9 / 16, 4 / 9, *[9 / 25] * 3])


def test_an_array_left_with_no_voice_never_finishes():
    scenario = tiny()
    plan = attrs.evolve(hovering(scenario), uav_weights=[[1, 0, 0, 0, 0]] * 3)
    row = stressed(scenario, plan, 200, silent_uavs=1)
    assert row.percentiles["time_s"]["p50"] and row.percentiles["time_s"]["p95"] is None
    assert row.chances["link_broken_chance"] == pytest.approx(1 / 5, abs=0.08)
    # Otherwise the one UAV that speaks leaks about 0 dB to each station, and no trial has a null.
    planned_db = uavcb.evaluate(scenario, plan).leakage_db
    assert row.percentiles["leakage_db"] == pytest.approx(
        {"p5": planned_db, "p50": planned_db, "p95": None}
    )
    json.dumps(row.to_json(), allow_nan=False)


def test_the_chances_of_breaking_a_rule():
    pair = {"swarm.positions": [[0, 0, 110], [10.02, 0, 110]], "swarm.min_separation_m": 10}
    scenario = tiny(pair | {"swarm.separation": "formation"})
    plan = hovering(scenario)
    row = stressed(scenario, plan, 20_000, jitter_m=0.01)
    in_one_formation = norm.cdf(-0.02 / (0.01 * 2**0.5))
    assert row.chances["separation_broken_chance"] == pytest.approx(
        1 - (1 - in_one_formation) ** 3, abs=0.01
    )
    limited = tiny(pair | {"selection.limits.time_s.max": row.percentiles["time_s"]["p95"]})
    chance = stressed(limited, plan, 20_000, jitter_m=0.01).chances["limit_broken_chance"]
    assert chance == pytest.approx(0.05, abs=0.002)


def test_memory_grows_only_by_the_trials_figures():
    scenario, peaks = tiny(), []
    for trials in (6000, 46_000):
        tracemalloc.start()
        stressed(scenario, random_plans(scenario)[0], trials)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 40_000 * 3 * 8 * 1.5


@pytest.fixture
def solved(cli):
    scenario = tiny(
        {"radio.wavefront": "plane", "clusters.0.name": "=cmd", "solver.evaluations": 900}
    )
    return uavcb.solve(scenario, algorithm="structured", out="results")


def test_levels_give_a_row_each_in_every_format(cli, solved):
    command = [
        "stress",
        "results",
        "--phase-deg",
        "0,10",
        "--wavefront",
        "plane",
        "spherical",
        "--trials",
        50,
    ]
    rows = json.loads(cli(*command, "--json").out)
    assert [(row["phase_deg"], row["wavefront"][0]) for row in rows] == [
        (0, "p"),
        (0, "s"),
        (10, "p"),
        (10, "s"),
    ]
    assert (
        rows
        == json.loads(cli(*command, "--json").out)
        != json.loads(cli(*command, "--json", "--seed", 1).out)
    )
    flat = list(csv.DictReader(io.StringIO(cli(*command, "--format", "csv").out)))
    assert (flat[3]["links.0.name"], float(flat[3]["time_s.p95"])) == (
        "'=cmd",
        rows[3]["time_s"]["p95"],
    )
    assert "phase 10°, spherical" in cli(*command).out
    assert f"this plan leaks {rows[1]['leakage_db']['p50']:.1f} dB" in cli("show", "results").out
    uavcb.solve(tiny(), evaluations=10, out="true")
    assert "wavefronts" not in cli("show", "true").out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--phase-deg", "-5"], "--phase-deg: must be at least 0"),
        (["--jitter-m", "0.1,1e6"], "--jitter-m: must be at most 100"),
        (["--jitter-m", "nan"], "finite"),
        (["--eavesdropper-m", "far"], "must be a number"),
        (["--phase-bits", "2.5"], "whole number"),
        (["--silent-uavs", "5"], "the swarm has only 5"),
        (["--trials", "0"], "from 1 to"),
    ],
)
def test_absurd_levels_are_refused(cli, solved, arguments, words):
    done = cli("stress", "results", *arguments)
    assert done.status == 2 and words in done.err
