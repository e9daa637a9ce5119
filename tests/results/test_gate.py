"""No mission is written that breaks a rule when it is replayed, and fences fit a small board."""

import json

import numpy as np
import pytest
import shapely

import uavcb
from tests.results.flights import aloft, clearance_m, local_m, refusal, sortie
from tests.results.test_missions import flown
from tests.results.test_skybrush import tracks_of
from tests.support import CASES, GOLDEN, RAYS, write_tiny
from uavcb.analysis.trajectory.flight_plan import FlightPlan
from uavcb.results.exports.formats import FLOWN_FORMATS, make_export

START_M = [[0, 0, 110], [20, 0, 110]]


@pytest.mark.parametrize("format", FLOWN_FORMATS)
@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("stacked", "take-off two UAVs come within 0.00 m"),
        ("flat-battery", "its battery has 10,000 J"),
        ("unmet", "selection.limits.peak_eirp_dbm has max = 14"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*no plan can be exported")
def test_an_unsafe_mission_is_not_written(cli, tmp_path, case, words, format):
    cli("solve", CASES / f"{case}.toml", "--jobs", 1, "--set", "radio.trials=200")
    done = cli("export", "results", "--format", format, "--out", "out")
    assert done.status == 1 and words in done.err
    with pytest.raises(uavcb.RunError, match=words):
        uavcb.export("results", "out", format)
    assert not (tmp_path / "out").exists()
    named = cli("export", "results", "--format", format, "--out", "out", "--plan", 0)
    assert named.status == (case != "unmet")


@pytest.mark.parametrize(
    ("said", "status"), [({}, 1), ({"errors.hold_m": 0.3}, 0), ({"errors.hold_m": 0.1}, 0)]
)
def test_under_5_m_needs_the_scenarios_own_hold(cli, tmp_path, said, status):
    close = {
        "site.origin": {"lat": 50, "lon": 8},
        "radio.trials": 200,
        "eavesdroppers": [],
        "swarm.min_separation_m": 2,
        "swarm.positions": [[0, 0, 110], [4, 0, 110]],
        "solver.algorithm": "hover",
    }
    cli("solve", write_tiny(tmp_path, close | said), "--jobs", 1)
    done = cli("export", "results", "--format", "wpl", "--out", "out")
    assert done.status == status and ("errors.hold_m" in done.err) == bool(status)


def test_a_bound_that_only_the_replay_breaks_is_refused():
    stations_m = [[[0, 0, 101], [20, 0, 110]]]
    planned_s = aloft(START_M, stations_m, 1).report.time_s
    bounded = aloft(START_M, stations_m, 1, {"goal.constraints.time_s.max": planned_s + 1})
    assert bounded.report.feasible and "goal.constraints.time_s has max" in refusal(bounded, "wpl")


def test_a_take_off_above_the_region_is_refused():
    start_m, low = [[0, 0, 2], [20, 0, 2]], {"swarm.region.z": [0, 2]}
    timetable = aloft(start_m, [start_m], 0, low | {"base_stations.positions": [[900, 0]]})
    assert "take-off goes to 3 m, above swarm.region" in refusal(timetable, "qgc", "px4")
    assert make_export(timetable, "qgc", "arducopter").content


def test_a_pass_through_downwash_is_refused():
    start_m, end_m = [[0, 0, 104], [20, 0, 112]], [[40, 0, 104], [20, 0, 112]]
    assert make_export(aloft(start_m, [end_m], 20), "wpl").content
    wary = aloft(start_m, [end_m], 20, {"swarm.min_vertical_separation_m": 9})
    assert "min_vertical_separation_m" in refusal(wary, "wpl")


def test_a_leg_is_slowed_until_the_replay_keeps_the_separation(tmp_path):
    # In step they pass 2.9 m apart. At its own pace the short mover gets ahead.
    start_m, end_m = [[0, 20, 110], [12, 15.5, 110]], [[60, 20, 110], [12, 23.5, 110]]
    free, apart = (aloft(start_m, [end_m], 4, {"swarm.min_separation_m": m}) for m in (0.5, 2.5))
    assert apart.report.clearance_m > 2.5
    hurried_m, slowed_m = (clearance_m(flown(own, "wpl", tmp_path)) for own in (free, apart))
    assert hurried_m < 2.1 and slowed_m > 2.48


def test_another_autopilot_is_not_held_to_the_first_ones_defaults():
    assert make_export(sortie("arducopter"), "qgc", "px4").content


@pytest.mark.golden
@pytest.mark.parametrize("name", ["farm", "relief", "roadside", "vineyard"])
@pytest.mark.slow
def test_every_plan_of_a_shipped_site_exports(name):
    result = uavcb.read_result(GOLDEN / "scenarios" / name / "structured-seed0.parquet")
    model = type(result.model)(uavcb.load_scenario(result.scenario, {"radio.trials": 2000}))
    for row in range(len(result)):
        timetable = FlightPlan.of(model, result.plan(row))
        assert all(make_export(timetable, format).content for format in ("wpl", "skybrush"))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_plan_that_export_would_refuse_is_not_on_the_front(tmp_path):
    site = RAYS | {"site.origin": {"lat": 50, "lon": 8}, "swarm.positions": START_M}
    site |= {"solver.algorithm": "emssa", "solver.evaluations": 100, "radio.trials": 200}
    free = uavcb.solve(write_tiny(tmp_path, site))
    # With no pads, a plan's own energy leaves out the take-off and the landing.
    battery_j = 33.2e3 + np.median(free.figures["peak_uav_energy_j"])
    small = uavcb.solve(write_tiny(tmp_path, site | {"swarm.battery_j": battery_j}))
    assert free.figures["peak_uav_energy_j"].max() < battery_j and len(small) < len(free)
    assert all(uavcb.export(small, tmp_path / "m", "wpl", plan=row) for row in range(len(small)))


def fence(timetable):
    polygons = json.loads(make_export(timetable, "qgc").content["uav-00.plan"])["geoFence"]
    return [
        (own["inclusion"], shapely.Polygon([local_m(*corner)[:2] for corner in own["polygon"]]))
        for own in polygons["polygons"]
    ]


def ring_m(x_m, y_m, radius_m, corners):
    turns = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    return np.c_[x_m + radius_m * np.cos(turns), y_m + radius_m * np.sin(turns)].tolist()


def test_a_fence_leaves_out_far_areas_and_coarsens_near_ones_outward():
    near_m = ring_m(40, 25, 15, 500)
    areas = {"no_fly": [{"area": ring_m(6000, 0, 500, 100)}, {"area": near_m}]}
    (_, inside), (inclusion, near) = fence(aloft(START_M, [START_M], 0, areas))
    assert len(inside.exterior.coords) + len(near.exterior.coords) - 2 <= 70
    assert not inclusion and near.covers(shapely.Polygon(near_m)) and near.area < 760


@pytest.mark.parametrize("corners", [5, 400])
def test_an_inclusion_fence_is_the_one_exported(corners):
    own = shapely.Polygon(ring_m(10, 0, 25, corners))
    keep_in = {"no_fly": [{"area": ring_m(10, 0, 25, corners), "inclusion": True}]}
    [(inclusion, exported)] = fence(aloft(START_M, [START_M], 0, keep_in))
    assert inclusion and own.buffer(0.01).covers(exported) and len(exported.exterior.coords) <= 71
    assert exported.area > (0.999 if corners == 5 else 0.6) * own.area
    assert "leaves fence-1" in refusal(
        aloft(START_M, [[[0, 30, 110], START_M[1]]], 9, keep_in), "wpl"
    )


def test_a_fence_that_cannot_fit_is_refused():
    posts = [{"area": ring_m(x, y, 0.4, 4)} for x in range(3, 18, 2) for y in (1.5, 3, 4.5, 6)]
    end_m = [[0, 30, 110], [20, 30, 110]]
    assert "over 70 points" in refusal(aloft(START_M, [end_m], 9, {"no_fly": posts}), "wpl")


def test_arducopter_is_told_of_its_fences_own_ceiling():
    assert "FENCE_TYPE = 5 and FENCE_ALT_MAX = 50" in make_export(sortie(), "wpl").notes[-1]


def test_the_battery_must_last_the_slow_landing():
    planned_j = sortie().report.figures["peak_uav_energy_j"]
    landing_j = 168.49 * (10 / 0.5 - 10 / 1.5)
    assert "its battery has" in refusal(sortie(battery_j=planned_j + landing_j), "wpl")
    assert make_export(sortie(battery_j=planned_j + landing_j + 1000), "wpl").content


def test_solve_says_when_no_plan_can_be_exported():
    with pytest.warns(UserWarning, match=r"no plan can be exported .* its battery has 10,000 J"):
        uavcb.solve(CASES / "flat-battery.toml", overrides={"radio.trials": 200})


def test_a_default_hold_does_not_become_the_users_by_way_of_a_resolved_file(cli, tmp_path):
    close = {"site.origin": {"lat": 50, "lon": 8}, "swarm.min_separation_m": 1}
    for said in ({}, {"errors.hold_m": 0.3}):
        resolved = cli("check", write_tiny(tmp_path, close | said), "--resolved").out
        assert ("hold_m" in resolved) == bool(said)


def test_an_area_inside_the_exported_inclusion_is_exported_too():
    areas = [{"area": ring_m(0, 0, 500, 6), "inclusion": True}, {"area": ring_m(200, 0, 50, 4)}]
    found = fence(aloft(START_M, [START_M], 0, {"no_fly": areas}))
    assert [inclusion for inclusion, _ in found] == [True, False]


def test_trajectories_for_an_autopilot_keep_to_its_top_speed():
    far = {"swarm.region.x": [0, 900], "swarm.autopilot": "arducopter"}
    timetable = aloft(START_M, [[[800, 0, 110], [820, 0, 110]]], 51, far)
    fastest_m_s = [
        np.max(np.diff(track[:, 1]) / np.diff(track[:, 0]))
        for track in (tracks_of(timetable, own)[0] for own in (None, "px4"))
    ]
    assert fastest_m_s[0] > 19 and fastest_m_s[1] == pytest.approx(12, abs=0.1)
