"""Every command, algorithm and export over real ground."""

import asyncio
import csv
import json
import shutil
import zipfile
from pathlib import Path

import attrs
import numpy as np
import pymap3d
import pytest

import uavcb
from tests import terrain_twins as twins
from tests.screens import shows
from tests.support import tiny
from uavcb.analysis.baselines.strategies import simulate_baselines
from uavcb.analysis.radio.profile import PathProfile
from uavcb.analysis.site_survey import HeightTrace
from uavcb.runs.algorithms import BUILT_IN
from uavcb.tui.app import Browser

BRIEF = {"radio.trials": 500, "solver.evaluations": 150}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """Solved from a copy of the elevation model, which is then gone."""
    folder = tmp_path_factory.mktemp("ridge")
    copy = shutil.copy(twins.JACKSBORO, folder)
    solved = uavcb.solve(
        uavcb.load_scenario(twins.RIDGE, BRIEF | {"terrain.file": copy}), out=folder
    )
    Path(copy).unlink()
    return uavcb.read_result(solved.path)


def assert_in_band(track_m):
    over_peaks_m, _, highest_m = twins.clearances_m(np.array(track_m), 0.5)
    assert over_peaks_m > 36.1 and highest_m < 118.9


def test_commands_take_a_result_without_its_file(cli, result):
    assert "terrain in cells of 74.6 × 92.5 m" in cli("check", twins.RIDGE).out
    assert "terrain" in cli("show", result.path).out
    assert cli("export", result.path, "--format", "toml", "--out", "plan.toml").status == 0
    report = json.loads(
        cli("evaluate", twins.RIDGE, "plan.toml", "--set", "radio.trials=500", "--json").out
    )
    assert report["feasible"] and report["time_s"] == pytest.approx(result.figures_of()["time_s"])
    assert 36 < report["min_agl_m"] < report["max_agl_m"] < 119
    assert 0 <= report["links"][1]["diffraction_db"] < 10
    held, loose = json.loads(
        cli("stress", result.path, "--trials", 300, "--hold-m", "0,8", "--json").out
    )
    assert held["band_broken_chance"] == 0 < 0.5 < loose["band_broken_chance"]


def test_a_profile_and_a_trace_of_heights_are_the_plans(result):
    plan, model = result.plan(), result.model
    profile, report = PathProfile.of(model, plan, 1), result.report()
    assert profile.diffraction_db == pytest.approx(report.links[1].diffraction_db)
    assert profile.ray_m[-1] - profile.ground_m[-1] == pytest.approx(30)
    assert profile.fresnel_m.max() == pytest.approx(
        np.sqrt(0.32764 * profile.distance_m[-1]) / 2, rel=1e-4
    )
    assert len(uavcb.plot(result, "profile").axes) == 2
    trace = HeightTrace.of(model, plan)
    assert trace.at_s[-1] == pytest.approx(report.time_s + report.return_s)
    assert trace.agl_m[:, [0, -1]] == pytest.approx(0, abs=1e-6)
    assert trace.agl_m.max() == pytest.approx(report.max_agl_m, abs=1)


def test_views_of_terrain_are_refused_on_flat_ground(cli):
    flat = uavcb.solve(tiny(), algorithm="hover", out=".").path
    assert (
        "needs a scenario with [terrain]"
        in cli("plot", flat, "--kind", "sites", "--out", "a.png").err
    )
    assert "--ground: needs a scenario" in cli("stress", flat, "--ground", "noisy").err
    assert (
        cli("plot", flat, "--kind", "profile", "--link", "cluster-1", "--out", "a.png").status == 0
    )


def test_the_tui_shows_the_relief_and_the_profile(result):
    async def tour():
        async with Browser([result.path]).run_test(size=(120, 40)) as pilot:
            await shows(pilot, "by private")
            await pilot.press("4")
            assert "▓" in await shows(pilot, "• track")
            await pilot.press("g")
            await shows(pilot, "dB of diffraction", "swarm to mast")

    asyncio.run(tour())


def test_a_run_with_no_control_link_is_stored(cli):
    settings = "--set", "swarm.max_control_loss_db=inf", "--set", "radio.trials=200"
    assert cli("solve", twins.RIDGE, "--algorithm", "hover", *settings).status == 0
    stored = uavcb.read_result("results/ridge")
    assert uavcb.load_scenario(twins.RIDGE, stored.overrides).swarm == stored.scenario.swarm
    assert stored.model.control is None


def test_rival_missions_follow_the_ground(result):
    outcomes = simulate_baselines(result.model)
    rivals = {each.mission: attrs.asdict(each) for each in outcomes if each.speed == "top"}
    # The mast is 18.7 km off, and the way there climbs and descends.
    assert 1.2 * 18_700 / 12 < rivals["ferry"]["time_s"] < 2.5 * 18_700 / 12
    assert rivals["relay"]["time_s"] > result.figures["time_s"].min()


@pytest.mark.filterwarnings("ignore:not private", "ignore:this uavcb scores")
@pytest.mark.parametrize("autopilot", ["arducopter", "px4"])
def test_missions_keep_the_band_with_heights_above_each_home(cli, result, autopilot):
    stock = {
        "swarm.max_jerk_m_s3": 4,
        "swarm.max_vertical_acceleration_m_s2": 3,
        "swarm.max_acceleration_m_s2": 3,
    }
    scenario = uavcb.load_scenario(result.scenario, stock)
    uavcb.export(
        attrs.evolve(result, scenario=scenario), "missions", "wpl", plan=0, autopilot=autopilot
    )
    homes_m = set()
    for path in Path("missions").glob("uav-*"):
        items = np.loadtxt(path, skiprows=1)
        flown = items[np.isin(items[:, 3], (16, 22)) & (items[:, 2] == 3)]
        home_m = twins.elevation_m(*items[0, 8:10]).item() - twins.elevation_m(*twins.ORIGIN).item()
        east_m, north_m, _ = pymap3d.geodetic2enu(*flown[:, 8:10].T, 0, *twins.ORIGIN, 0)
        assert_in_band(np.c_[east_m, north_m, flown[:, 10] + home_m])
        homes_m.add(round(home_m, 1))
        assert len(flown) > 4
    assert len(homes_m) > 3


def test_the_other_exports_carry_the_waypoints(cli, result):
    for format, out in (
        ("skybrush", "a.zip"),
        ("csv", "tables"),
        ("geojson", "a.json"),
        ("nec", "a.nec"),
    ):
        assert cli("export", result.path, "--format", format, "--out", out, "--plan", 0).status == 0
    with zipfile.ZipFile("a.zip") as archive:
        _, north_m, west_m, up_m = np.loadtxt(
            archive.open("uav-03.csv"), delimiter=",", skiprows=1
        ).T
    away = np.flatnonzero(np.hypot(north_m - north_m[0], west_m - west_m[0]) > 0.1)
    assert_in_band(np.c_[-west_m, north_m, up_m][away[0] : away[-1]])
    rows = list(csv.DictReader(Path("tables/uav-03.csv").read_text("utf-8-sig").splitlines()))
    assert [row["kind"] for row in rows].count("waypoint") == result.plan(0).waypoint_count > 0
    features = {
        f["properties"]["kind"]: f["properties"]
        for f in json.loads(Path("a.json").read_text())["features"]
    }
    assert (features["station"]["height_m"], features["pad"]["height_m"]) == (30, 0)
    assert features["track"]["stops"][features["station"]["stop"]] == "mast"


def test_the_gate_refuses_a_flight_through_a_hill(cli, result):
    plans = attrs.evolve(result.plans, waypoints_m=result.plans.waypoints_m - np.array([0, 0, 80]))
    with pytest.raises(uavcb.RunError, match=r"no mission is written: on the way.*under the floor"):
        uavcb.export(attrs.evolve(result, plans=plans), "a.zip", "skybrush", plan=0)
    assert not Path("a.zip").exists()


@pytest.mark.slow
def test_the_report_and_the_plots_are_drawn(cli, result):
    page = uavcb.report(result, "a.html").read_text("utf-8")
    assert all(
        text in page for text in ("Gusts", "How soon a", "Height above the ground", "noisy ground")
    )
    for kind in "map", "exposure", "beam", "sites", "profile":
        assert cli("plot", result.path, "--kind", kind, "--out", f"{kind}.png").status == 0


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_every_algorithm_finds_a_plan_that_keeps_the_band(algorithm):
    scenario = uavcb.load_scenario(twins.RIDGE, BRIEF | {"solver.evaluations": 600})
    result = uavcb.solve(scenario, algorithm=algorithm)
    plan, over_m = result.plan(), scenario.swarm.over_pads_m
    stops_m = [
        over_m,
        *plan.waypoints_of(0),
        plan.collect_m,
        *plan.waypoints_of(1),
        *plan.positions_m,
        *plan.waypoints_of(2),
        over_m,
    ]
    for track_m in np.swapaxes(stops_m, 0, 1):
        assert_in_band(track_m)
    assert result.report().feasible
