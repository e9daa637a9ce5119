"""Missions, read back with pymavlink or the schema, and flown by an autopilot made of Ruckig."""

import json
import re
from pathlib import Path

import attrs
import jsonschema
import numpy as np
import pytest
import ruckig
import shapely
from pymavlink import mavwp
from pymavlink.dialects.v20 import common as mav

import uavcb
from tests.results.flights import (
    BARN_M,
    PADS_M,
    SITE,
    aloft,
    at,
    clearance_m,
    local_m,
    planned,
    sortie,
    unlimited,
    warned,
    written,
)
from tests.support import tiny
from uavcb.analysis.timetable import Timetable
from uavcb.model.seams import Model
from uavcb.results.exports.formats import make_export

# Climb, descent, level and vertical acceleration, and jerk.
DEFAULTS = {"arducopter": (2.5, 1.5, 2.5, 1, 1), "px4": (3, 1.5, 3, 3, 4)}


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


def s_curve(move_m, level_m_s, vertical_m_s, autopilot):
    """Times, and the share of the move flown by each."""
    *_, level_m_s2, vertical_m_s2, jerk_m_s3 = DEFAULTS[autopilot]
    distance_m = np.linalg.norm(move_m)
    if not distance_m:
        return np.zeros(1), np.ones(1)
    parts = np.maximum([np.hypot(*move_m[:2]), abs(move_m[2])], 1e-12) / distance_m
    task, curve = ruckig.InputParameter(1), ruckig.Trajectory(1)
    task.current_position, task.target_position, task.max_jerk = [0], [distance_m], [jerk_m_s3]
    task.max_velocity = [min([level_m_s, vertical_m_s] / parts)]
    task.max_acceleration = [min([level_m_s2, vertical_m_s2] / parts)]
    ruckig.Ruckig(1).calculate(task, curve)
    at_s = np.linspace(0, curve.duration, 300)
    return at_s, np.array([curve.at_time(s)[0][0] for s in at_s]) / distance_m


def fly(items, autopilot="arducopter", home_m=0.0):
    """Rows of a time and a position, as that autopilot reads the items."""
    px4, commands = autopilot == "px4", [item[0] for item in items]
    assert (commands[0], commands[-1]) == (mav.MAV_CMD_NAV_TAKEOFF, mav.MAV_CMD_NAV_LAND)
    speeds_m_s = {1: 5.0, 2: DEFAULTS[autopilot][0], 3: DEFAULTS[autopilot][1]}
    rows, clock_s = [[0, *local_m(*items[0][2][4:6], home_m)]], 0.0
    for command, frame, params in items:
        if command == mav.MAV_CMD_DO_CHANGE_SPEED:
            assert params[0] != 1 or params[1] >= 0.2
            assert params[0] == 1 or 0 < params[1] <= DEFAULTS[autopilot][int(params[0]) - 2]
            speeds_m_s[1 if px4 else params[0]] = params[1]
            continue
        if command == mav.MAV_CMD_NAV_DELAY:
            assert params[0] > 0 and frame == mav.MAV_FRAME_MISSION
            clock_s += params[0]
            continue
        assert frame == mav.MAV_FRAME_GLOBAL_RELATIVE_ALT
        height_m = params[6] if px4 else int(np.float32(params[6]) * np.float32(100)) / 100
        end_m = local_m(*params[4:6], home_m + height_m)
        move_m = (end_m - rows[-1][1:]).round(9)
        at_s, shares = s_curve(
            move_m, speeds_m_s[1], speeds_m_s[2 if move_m[2] > 0 else 3], autopilot
        )
        left_m = np.outer(1 - shares, move_m)
        if move_m.any():
            assert clock_s >= rows[-1][0] - 0.002, "it left before it had come to rest"
            rows += np.column_stack([clock_s + at_s, end_m - left_m]).tolist()
        if px4:
            outside = np.maximum(
                np.hypot(*left_m.T[:2]) / (params[1] or 2), abs(left_m[:, 2]) / 0.8
            )
            clock_s += np.interp(-1, -outside, at_s) + params[0]
        else:
            assert command != mav.MAV_CMD_NAV_WAYPOINT or params[0] >= 1, "a fly-through"
            clock_s += at_s[-1] + int(params[0])
    return np.array(rows)


def flown(timetable, format, folder, autopilot="arducopter"):
    homes_m = timetable.scenario.swarm.positions_m[:, 2] * bool(timetable.scenario.swarm.pads)
    items = missions(timetable, format, folder, autopilot)
    return [fly(each, autopilot, home_m) for each, home_m in zip(items, homes_m, strict=True)]


def reported(timetable, autopilot):
    """The clearance, and the times at which all are in place."""
    note = make_export(timetable, "wpl", autopilot).notes[1]
    times_s = np.array(re.findall(r" at ([\d.]+) s", note), dtype=float)
    return float(re.search(r"keep (\S+) m", note)[1]), times_s


@pytest.mark.parametrize("autopilot", DEFAULTS)
@pytest.mark.parametrize(("format", "case"), [("wpl", sortie), ("qgc", sortie), ("wpl", unlimited)])
def test_the_report_is_what_the_autopilot_flies(tmp_path, format, case, autopilot):
    timetable = case()
    tracks = flown(timetable, format, tmp_path, autopilot)
    (nearest_m, ready_s), (places_m, busy_s) = reported(timetable, autopilot), planned(timetable)
    assert at(tracks, ready_s) == pytest.approx(places_m, abs=0.012)
    assert at(tracks, ready_s + np.diff(busy_s)[:, 0]) == pytest.approx(places_m, abs=0.012)
    assert clearance_m(tracks) == pytest.approx(nearest_m, abs=0.015)
    ground_m = PADS_M if case is sortie else places_m[0] * [1, 1, 0]
    assert at(tracks, [0, 1e6]) == pytest.approx(np.array([ground_m] * 2), abs=0.006)


@pytest.mark.parametrize("autopilot", DEFAULTS)
def test_a_plan_made_for_the_autopilot_keeps_its_times(autopilot):
    timetable = sortie(autopilot)
    assert reported(timetable, None)[1] == pytest.approx(planned(timetable)[1][:, 0], abs=0.02)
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
    # 18 m at 1.5 m/s, and 2.5 s more to start and stop at 1 m/s² and 1 m/s³.
    expected_s = timetable.report.time_s + np.array([12 + 2.5 - 1, 0])
    assert np.array(found.groups(), dtype=float) == pytest.approx(expected_s, abs=0.06)


def test_stricter_speeds_are_commanded_and_other_limits_reported(tmp_path):
    timetable = sortie(max_descent_m_s=0.5, max_jerk_m_s3=0.5, max_speed_m_s=3)
    speeds = [
        params[:2]
        for items in missions(timetable, "wpl", tmp_path)
        for command, _, params in items
        if command == mav.MAV_CMD_DO_CHANGE_SPEED
    ]
    assert max(m_s for kind, m_s in speeds if kind == 3) == 0.5
    assert max(m_s for _, m_s in speeds) <= 3
    assert "cannot hold ArduCopter to swarm.max_jerk_m_s3 " in warned(timetable, "wpl")


def test_a_slow_uav_that_flies_early_is_reported():
    # Planned, both take 400 s and pass 2 m apart or more. At 0.2 m/s each, they meet at (10, 10).
    start_m, end_m = [[10, 0, 110], [0, 10, 110]], [[10, 16, 110], [40, 10, 110]]
    timetable = aloft(start_m, [end_m], 400, {"swarm.min_separation_m": 2})
    assert timetable.report.clearance_m > 2
    assert re.search(r"clearance is 0\.0\d m on the way to station-0", warned(timetable, "wpl"))


@pytest.mark.parametrize(("autopilot", "lowest_m"), [("arducopter", 1), ("px4", 3)])
def test_a_start_on_the_ground_takes_off_to_a_height(tmp_path, autopilot, lowest_m):
    start_m = [[0, 0, 0], [20, 0, 0]]
    timetable = aloft(start_m, [[[0, 9, 15], start_m[1]]], 20, {"swarm.region.z": [0, 30]})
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
    assert (
        re.findall(r"within (\S+) m of the no-fly area mast", warned(timetable, "qgc")) == expected
    )


def test_the_rounding_note_scores_the_missions_positions(tmp_path):
    scenario = tiny(SITE | {"solver.algorithm": "structured", "solver.evaluations": 600})
    result = uavcb.solve(scenario)
    timetable = Timetable.of(Model(scenario), plan := result.plan(result.select("leakage")))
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
