"""Missions, read back with pymavlink or the schema, and flown by the autopilots' twins."""

import json
import re
from pathlib import Path

import attrs
import jsonschema
import numpy as np
import pytest
import shapely
from pymavlink import mavwp
from pymavlink.dialects.v20 import common as mav

import uavcb
from tests.results.autopilots import DEFAULTS, fly
from tests.results.flights import (
    BARN_M,
    PADS_M,
    SITE,
    aloft,
    at,
    clearance_m,
    local_m,
    planned,
    refusal,
    sortie,
    unlimited,
    warned,
    written,
)
from tests.support import tiny
from uavcb.analysis.trajectory.flight_plan import FlightPlan
from uavcb.model.mission_model import Model
from uavcb.results.exports.formats import make_export


def wpl_items(path):
    loader = mavwp.MAVWPLoader()
    loader.load(str(path))
    return [
        (i.command, i.frame, [i.param1, i.param2, i.param3, i.param4, i.x, i.y, i.z])
        for i in loader.wpoints[1:]
    ]


def qgc_document(path):
    document = json.loads(path.read_text("utf-8"))
    schema = Path(__file__).with_name("qgc_plan.schema.json").read_text("utf-8")
    jsonschema.validate(document, json.loads(schema))
    return document


def missions(timetable, format, folder, autopilot=None):
    paths = [p for p in written(timetable, format, folder, autopilot) if p.stem != "fence"]
    if format == "wpl":
        return [wpl_items(path) for path in paths]
    return [
        [(i["command"], i["frame"], i["params"]) for i in qgc_document(path)["mission"]["items"]]
        for path in paths
    ]


def flown(timetable, format, folder, autopilot="arducopter"):
    homes_m = timetable.scenario.swarm.positions_m[:, 2] * bool(timetable.scenario.swarm.pads)
    items = missions(timetable, format, folder, autopilot)
    return [fly(each, autopilot, home_m) for each, home_m in zip(items, homes_m, strict=True)]


def reported(timetable, autopilot):
    """The clearance, and the times at which all are in place."""
    note = make_export(timetable, "wpl", autopilot).notes[-2]
    times_s = np.array(re.findall(r" at ([\d.]+) s", note), dtype=float)
    return float(re.search(r"keep (\S+) m", note)[1]), times_s


@pytest.mark.parametrize("autopilot", DEFAULTS)
@pytest.mark.parametrize(("format", "case"), [("wpl", sortie), ("qgc", sortie), ("wpl", unlimited)])
@pytest.mark.slow
def test_the_report_is_what_the_autopilot_flies(tmp_path, format, case, autopilot):
    timetable = case()
    tracks = flown(timetable, format, tmp_path, autopilot)
    (nearest_m, ready_s), (places_m, busy_s) = reported(timetable, autopilot), planned(timetable)
    off_m = 0.012 if autopilot == "arducopter" else 0.15  # PX4 is in place within 0.1 m
    assert at(tracks, ready_s) == pytest.approx(places_m, abs=off_m)
    assert at(tracks, ready_s + np.diff(busy_s)[:, 0]) == pytest.approx(places_m, abs=off_m)
    assert clearance_m(tracks) == pytest.approx(nearest_m, abs=1.25 * off_m)
    ground_m = PADS_M if case is sortie else places_m[0] * [1, 1, 0]
    assert at(tracks, [0, 1e6]) == pytest.approx(np.array([ground_m] * 2), abs=0.006)


def test_arducopters_limit_on_snap_adds_under_0_6_s_a_leg():
    timetable = sortie()
    late_s = reported(timetable, None)[1] - planned(timetable)[1][:, 0]
    assert (late_s > 0.3).all() and (late_s < 0.6 * np.array([2, 3, 3, 4])).all()
    assert "retimed" not in warned(timetable, "qgc")


def test_uavs_leave_and_arrive_together(tmp_path):
    start_m = [[0, 0, 110], [0, 20, 110], [0, 40, 110]]
    timetable = aloft(start_m, [[[60, 0, 110], [9, 20, 110], [0, 40, 104]]], 2)
    (_, ready_s), busy_s = reported(timetable, None), np.ptp(planned(timetable)[1][0])
    halfway_m = at(flown(timetable, "qgc", tmp_path), [(ready_s[0] + busy_s + ready_s[1]) / 2])
    assert halfway_m[0] == pytest.approx(
        np.array([[30, 0, 110], [4.5, 20, 110], [0, 40, 107]]), abs=0.1
    )


def test_a_uav_that_stays_has_no_waypoint(tmp_path):
    counts = [
        [item[0] for item in items].count(mav.MAV_CMD_NAV_WAYPOINT)
        for items in missions(sortie(), "qgc", tmp_path)
    ]
    assert counts == [5, 5, 4]


def test_a_plan_without_limits_is_retimed():
    timetable = aloft([[0, 0, 120], [20, 0, 110]], [[[0, 0, 102], [20, 0, 110]]], 1)
    found = re.search(r"takes (\S+) s, not the plan's (\S+) s.*without", warned(timetable, "wpl"))
    # 18 m at 1.5 m/s, 2.5 s more to start and stop at 1 m/s² and 1 m/s³, and 0.3 s for snap.
    expected_s = timetable.report.time_s + np.array([12 + 2.8 - 1, 0])
    assert np.array(found.groups(), dtype=float) == pytest.approx(expected_s, abs=0.06)


def test_stricter_speeds_are_commanded_and_other_limits_refused(tmp_path):
    timetable = sortie(max_descent_m_s=0.5, max_speed_m_s=3)
    speeds = [
        params[:2]
        for items in missions(timetable, "wpl", tmp_path)
        for command, _, params in items
        if command == mav.MAV_CMD_DO_CHANGE_SPEED
    ]
    assert max(m_s for kind, m_s in speeds if kind == 3) == 0.5
    assert max(m_s for _, m_s in speeds) <= 3
    assert "swarm.max_jerk_m_s3 is 0.5" in refusal(sortie(max_jerk_m_s3=0.5), "wpl")
    assert make_export(sortie(max_jerk_m_s3=0.5), "skybrush").content


def test_a_slow_uav_that_flies_early_is_refused():
    # Planned, both take 400 s and pass 2 m apart or more. At 0.2 m/s each, they meet at (10, 10).
    start_m, end_m = [[10, 0, 110], [0, 10, 110]], [[10, 16, 110], [40, 10, 110]]
    timetable = aloft(start_m, [end_m], 400, {"swarm.min_separation_m": 2})
    assert timetable.report.clearance_m > 2
    assert re.search(
        r"way to station-0 two UAVs come within 0\.0\d m.*skybrush", refusal(timetable, "wpl")
    )


@pytest.mark.parametrize(("autopilot", "lowest_m"), [("arducopter", 1), ("px4", 3)])
def test_a_start_on_the_ground_takes_off_to_a_height(tmp_path, autopilot, lowest_m):
    start_m = [[0, 0, 0], [20, 0, 0]]
    near = {"swarm.region.z": [0, 30], "base_stations.positions": [[900, 0]]}
    timetable = aloft(start_m, [[[0, 9, 15], start_m[1]]], 20, near)
    for items in missions(timetable, "qgc", tmp_path, autopilot):
        heights_m = [params[6] for _, frame, params in items[:-1] if frame != 2]
        assert heights_m[0] == min(heights_m) == pytest.approx(lowest_m, abs=0.001)
    assert f"takes off to {lowest_m} m" in warned(timetable, "qgc", autopilot)


def test_the_dialects(tmp_path):
    for autopilot, firmware in [(None, 12), ("arducopter", 3)]:
        path = written(sortie("px4"), "qgc", tmp_path, autopilot)[0]
        assert qgc_document(path)["mission"]["firmwareType"] == firmware
    items = missions(sortie("px4"), "wpl", tmp_path)[0]
    assert all(np.isnan(params[3]) for _, frame, params in items if frame != 2)


@pytest.mark.parametrize("format", ["qgc", "wpl"])
def test_the_fence_holds_the_flight_and_shuts_out_the_areas(tmp_path, format):
    path = written(sortie(), format, tmp_path)[-1]
    if format == "qgc":
        polygons = qgc_document(path)["geoFence"]["polygons"]
        assert [polygon["inclusion"] for polygon in polygons] == [True, False]
        corners = [polygon["polygon"] for polygon in polygons]
    else:
        items = wpl_items(path)
        assert [(command, p[0]) for command, _, p in items] == [(5001, 4)] * 4 + [(5002, 4)] * 4
        corners = np.reshape([params[4:6] for *_, params in items], (2, 4, 2))
    inside, barn = (shapely.Polygon([local_m(*each)[:2] for each in ring]) for ring in corners)
    assert inside.bounds == pytest.approx([-40, -10, 70, 50], abs=0.01)
    assert barn.hausdorff_distance(shapely.Polygon(BARN_M)) < 0.01
    assert not inside.exterior.is_ccw and not barn.exterior.is_ccw


@pytest.mark.parametrize(("north_m", "expected"), [(1, ["1.0"]), (3, [])])
def test_a_way_close_by_a_no_fly_area_is_reported(north_m, expected):
    area = {"no_fly": [{"name": "mast", "area": [[20, north_m], [25, 9], [15, 9]]}]}
    timetable = aloft([[0, 0, 110], [0, 30, 110]], [[[50, 0, 110], [0, 30, 110]]], 20, area)
    assert re.findall(r"within (\S+) m of the fence mast", warned(timetable, "qgc")) == expected


def test_the_rounding_note_scores_the_missions_positions(tmp_path):
    scenario = tiny(SITE | {"solver.algorithm": "structured", "solver.evaluations": 600})
    result = uavcb.solve(scenario)
    timetable = FlightPlan.of(Model(scenario), plan := result.plan(result.select("leakage")))
    stops_m = at(flown(timetable, "wpl", tmp_path), reported(timetable, None)[1] + 0.1)
    rounded = uavcb.evaluate(
        tiny({"swarm.positions": stops_m[0].tolist(), "swarm.region.x": [-1, 61]}),
        attrs.evolve(plan, positions_m=stops_m[1:][np.argsort(plan.order)]),
    )
    note = make_export(timetable, "wpl").notes[0]
    before_db, after_db = map(float, re.search(r"leakage from (\S+) to (\S+) dB", note).groups())
    assert after_db == pytest.approx(rounded.leakage_db, abs=0.06)
    assert after_db > before_db + 10
    assert "uavcb stress" in note


def test_the_rounding_note_counts_the_launch():
    note = make_export(sortie(), "qgc").notes[0]
    times_s = np.array(re.search(r"needed from (\S+) to (\S+) s", note).groups(), dtype=float)
    assert times_s == pytest.approx(sortie().report.time_s, abs=0.02)
