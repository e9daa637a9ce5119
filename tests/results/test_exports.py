"""Exports, read back by readers that share no code with the writers."""

import csv
import json
import re
from pathlib import Path

import attrs
import jsonschema
import numpy as np
import pymap3d
import pytest
from pymavlink import mavwp
from pymavlink.dialects.v20 import common as mav

import uavcb
from tests.support import tiny
from uavcb.analysis.timetable import Timetable, Waypoints
from uavcb.model.seams import Model
from uavcb.results.exports.formats import make_export, write_export

LAT, LON = -37.81, 144.96
NAMES = ["=1+1", "../up", "Zoë", "zoë", "e"]
SITE = {"site.origin": {"lat": LAT, "lon": LON}, "swarm.names": NAMES}


@pytest.fixture(scope="module")
def flown():
    """A plan in which UAV 0 never moves, UAV 1 barely does, and UAV 2 goes straight up."""
    scenario = tiny(SITE | {"swarm.separation": "formation"})
    plan = uavcb.solve(scenario).plan()
    positions_m, start_m = plan.positions_m.copy(), scenario.swarm.positions_m
    positions_m[:, :3] = start_m[:3]
    positions_m[:, 1, 0] += [0.03, 0.001, 0.2]
    positions_m[:, 2, 2] = [101, 119, 110]
    plan = attrs.evolve(plan, positions_m=positions_m, order=[2, 0, 1], leg_s=[6, 5, 8])
    return Timetable.of(Model(scenario), plan)


def written(timetable, format, folder):
    return write_export(make_export(timetable, format), folder / "out")


def planned(timetable):
    """Positions ``(stop, uav, 3)``, and when the swarm must be at each stop, from the report."""
    scenario, plan = timetable.scenario, timetable.plan
    report = uavcb.evaluate(scenario, plan)
    sends = [
        (s.start_s, s.start_s + s.duration_s) for s in report.timeline if s.phase == "downlink"
    ]
    times_s = np.array([(0, report.uplink_s + report.broadcast_s), *sends])
    return np.array([scenario.swarm.positions, *plan.positions_m[plan.order]]), times_s


def local_m(lat, lon, height_m):
    return np.array([*pymap3d.geodetic2enu(lat, lon, 0, LAT, LON, 0)[:2], height_m])


def wpl_items(path):
    loader = mavwp.MAVWPLoader()
    loader.load(str(path))
    home, *items = loader.wpoints
    assert (home.x, home.y) == (items[0].x, items[0].y)
    return [(i.command, i.frame, [i.param1, i.param2, 0, 0, i.x, i.y, i.z]) for i in items]


def qgc_items(path):
    document = json.loads(path.read_text("utf-8"))
    schema = Path(__file__).with_name("qgc_plan.schema.json").read_text("utf-8")
    jsonschema.validate(document, json.loads(schema))
    return [(i["command"], i["frame"], i["params"]) for i in document["mission"]["items"]]


def fly(items, limits_apart):
    """Positions, and times of arriving and leaving. ArduCopter limits level and vertical speed
    apart, and a simpler autopilot flies each leg at the last speed that it was given."""
    (command, _, params), *rest = items
    assert command == mav.MAV_CMD_NAV_TAKEOFF
    here_m, clock_s, stops = local_m(*params[4:]), 0.0, []
    limits_m_s, last_m_s = {1: 5.0, 2: 2.5, 3: 1.5}, 5.0
    for command, frame, params in rest:
        if command == mav.MAV_CMD_DO_CHANGE_SPEED:
            assert params[0] != 1 or 0.2 <= params[1] <= 30
            limits_m_s[params[0]] = last_m_s = params[1]
            continue
        assert (command, frame) == (mav.MAV_CMD_NAV_WAYPOINT, mav.MAV_FRAME_GLOBAL_RELATIVE_ALT)
        move_m = local_m(*params[4:]) - here_m
        rise_s = abs(move_m[2]) / limits_m_s[2 if move_m[2] > 0 else 3]
        level_s = np.hypot(*move_m[:2]) / limits_m_s[1]
        clock_s += max(level_s, rise_s) if limits_apart else np.linalg.norm(move_m) / last_m_s
        here_m = here_m + move_m
        stops.append([*here_m, clock_s, clock_s + params[0]])
        clock_s += params[0]
    return np.array(stops)


@pytest.mark.parametrize("limits_apart", [False, True])
@pytest.mark.parametrize(("format", "read"), [("wpl", wpl_items), ("qgc", qgc_items)])
def test_missions_keep_the_swarms_timetable(flown, tmp_path, format, read, limits_apart):
    written(flown, format, tmp_path)
    paths = sorted((tmp_path / "out").iterdir())
    assert len(paths) == len(NAMES)
    positions_m, times_s = planned(flown)
    for uav, path in enumerate(paths):
        stops = fly(read(path), limits_apart)
        assert stops[:, :3] == pytest.approx(positions_m[:, uav], abs=0.006)
        assert stops[:, 4] == pytest.approx(times_s[:, 1], abs=0.005)
        assert (stops[:, 3] <= times_s[:, 0] + 0.005).all()
        if uav > 2:
            assert stops[:, 3] == pytest.approx(times_s[:, 0], abs=0.005)


def columns(rows, *keys):
    return np.array([[float(row[key]) for key in keys] for row in rows])


def coherence_at(rows, target_m, wavelength_m):
    range_m = np.linalg.norm(columns(rows, "x_m", "y_m", "z_m") - target_m, axis=1)
    weights, phases_deg = columns(rows, "weight", "phase_deg").T
    phasors = np.exp(1j * (np.radians(phases_deg) - 2 * np.pi * range_m / wavelength_m))
    return abs(weights @ phasors) / weights.sum()


def test_csv_gives_times_and_phases_that_focus_each_beam(flown, tmp_path):
    *uavs, sensors = (
        list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
        for path in written(flown, "csv", tmp_path)
    )
    scenario, plan, wavelength_m = flown.scenario, flown.plan, flown.scenario.radio.wavelength_m
    positions_m, times_s = planned(flown)
    assert [rows[0]["name"] for rows in uavs] == ["'=1+1", *NAMES[1:]]
    for uav, rows in enumerate(uavs):
        assert columns(rows, "arrive_s", "leave_s") == pytest.approx(times_s, abs=1e-6)
        recovered_m = [local_m(*place) for place in columns(rows, "lat", "lon", "z_m")]
        assert recovered_m == pytest.approx(positions_m[:, uav], abs=1e-4)
    for stop, station in enumerate(plan.order, 1):
        rows, target_m = [rows[stop] for rows in uavs], scenario.base_stations.positions[station]
        assert columns(rows, "weight")[:, 0] == pytest.approx(plan.uav_weights[station], abs=1e-9)
        assert coherence_at(rows, target_m, wavelength_m) == pytest.approx(1)
    for cluster, chosen in zip(scenario.clusters, plan.sensors, strict=True):
        rows = [row for row in sensors if row["cluster"] == cluster.name]
        assert [row["name"] for row in rows] == [cluster.names[sensor] for sensor in chosen]
        target_m = scenario.swarm.positions[int(rows[0]["receiver_uav"])]
        assert coherence_at(rows, target_m, wavelength_m) == pytest.approx(1)


def test_geojson_has_sites_links_and_tracks(flown):
    features = json.loads(make_export(flown, "geojson").content)["features"]
    kinds = [feature["properties"]["kind"] for feature in features]
    counts = {"sensor": 15, "start": 5, "station": 3, "eavesdropper": 1}
    assert {k: kinds.count(k) for k in kinds} == counts | {"uplink": 2, "downlink": 3, "track": 5}
    track = features[-1]
    places = zip(track["geometry"]["coordinates"], track["properties"]["heights_m"], strict=True)
    recovered_m = [local_m(lat, lon, height_m) for (lon, lat), height_m in places]
    assert recovered_m == pytest.approx(planned(flown)[0][:, -1], abs=1e-3)


def test_geojson_cuts_a_line_at_the_antimeridian(flown):
    scenario = tiny({"site.origin": {"lat": -16.8, "lon": 179.99}})
    features = json.loads(make_export(Timetable.of(Model(scenario), flown.plan), "geojson").content)
    (link,) = (f for f in features["features"] if f["properties"].get("target") == "station-0")
    (_, leaves), (enters, _) = link["geometry"]["coordinates"]
    assert (leaves[0], enters[0], leaves[1]) == (180, -180, enters[1])


def test_the_rounding_note_scores_the_missions_positions(tmp_path):
    scenario = tiny(SITE | {"solver.algorithm": "structured", "solver.evaluations": 600})
    result = uavcb.solve(scenario)
    timetable = Timetable.of(Model(scenario), plan := result.plan(result.select("leakage")))
    stops_m = np.array(
        [fly(wpl_items(p), False)[:, :3] for p in written(timetable, "wpl", tmp_path)]
    )
    rounded = uavcb.evaluate(
        tiny({"swarm.positions": stops_m[:, 0].tolist(), "swarm.region.x": [-1, 61]}),
        attrs.evolve(plan, positions_m=stops_m[:, 1:].swapaxes(0, 1)[np.argsort(plan.order)]),
    )
    note = make_export(timetable, "wpl").notes[0]
    before_db, after_db = map(float, re.search(r"leakage from (\S+) to (\S+) dB", note).groups())
    assert after_db == pytest.approx(rounded.leakage_db, abs=0.06)
    assert after_db > before_db + 10
    assert "uavcb stress" in note


def two_uavs(start_m, end_m, leg_s, separation_m):
    swarm = {"swarm.positions": start_m, "swarm.min_separation_m": separation_m}
    one_leg = {"swarm.separation": "formation", "base_stations.positions": [[5000, 900]]}
    scenario = tiny({"site.origin": SITE["site.origin"]} | swarm | one_leg)
    plan = uavcb.solve(scenario, algorithm="hover").plan()
    return Timetable.of(Model(scenario), attrs.evolve(plan, positions_m=[end_m], leg_s=[leg_s]))


@pytest.mark.parametrize(
    ("sideways_m", "separation_m", "expected"),
    [(8, 6, []), (5.5, 6, ["under the separation"]), (3, 2, ["ordinary GPS"])],
)
def test_clearance_warnings(sideways_m, separation_m, expected):
    passing = two_uavs(
        [[0, 0, 110], [20, sideways_m, 110]], [[20, 0, 110], [0, sideways_m, 110]], 9, separation_m
    )
    warnings = " ".join(make_export(passing, "geojson").warnings)
    assert re.findall("under the separation|ordinary GPS", warnings) == expected


def test_a_slow_uav_that_flies_early_is_reported():
    # Planned, both take 400 s and pass 2 m apart or more. At 0.2 m/s each, they meet at (10, 10).
    timetable = two_uavs([[10, 0, 110], [0, 10, 110]], [[10, 16, 110], [40, 10, 110]], 400, 2)
    assert timetable.report.clearance_m > 2
    warnings = " ".join(make_export(timetable, "wpl").warnings)
    assert re.search(r"the missions' clearance is 0\.0\d m", warnings)


def test_lateness_from_acceleration():
    timetable = two_uavs([[0, 0, 110], [0, 9, 110]], [[50, 0, 110], [50, 9, 110]], 10, 6)
    waypoints = Waypoints.of(timetable, timetable.scenario.site.frame)
    assert waypoints.lateness_s(2.5) == pytest.approx([2, 2], abs=0.01)  # v/a
    assert waypoints.lateness_s(0.125) == pytest.approx([30, 30], abs=0.01)  # 2 √(d/a) - 10 s


@pytest.mark.parametrize("format", ["csv", "qgc", "wpl"])
def test_an_export_replaces_only_its_own_files(flown, tmp_path, format):
    paths = written(flown, format, tmp_path)
    assert written(flown, format, tmp_path) == paths
    stale = paths[0].with_name(f"uav-09{paths[0].suffix}")
    stale.write_bytes(paths[0].read_bytes())
    with pytest.raises(uavcb.InputError, match="from another swarm"):
        written(flown, format, tmp_path)
    stale.unlink()
    paths[-1].write_text("mine")
    with pytest.raises(uavcb.InputError, match="so it is kept"):
        written(flown, format, tmp_path)
    assert paths[-1].read_text() == "mine"


def test_only_csv_and_toml_do_without_an_origin(flown):
    timetable = Timetable.of(Model(tiny()), flown.plan)
    assert ",lat," not in make_export(timetable, "csv").content["uav-00.csv"]
    for format in ("geojson", "qgc", "wpl"):
        with pytest.raises(uavcb.InputError, match=r"add a \[site\] table"):
            make_export(timetable, format)


@pytest.mark.parametrize(
    ("height_m", "expected"), [(118, []), (101, [("0.0", "2.2")]), (120, []), (105, [])]
)
def test_fast_descents_are_reported(height_m, expected):
    start_m = [[0, 0, 110], [20, 0, 110]]
    timetable = two_uavs(start_m, [[0, 0, height_m], start_m[1]], 4.09, 2)
    warnings = " ".join(make_export(timetable, "wpl").warnings)
    assert re.findall(r"climb at up to (\S+) m/s and descend at up to (\S+)", warnings) == expected


def test_a_mission_that_a_ground_station_has_saved_is_kept(flown, tmp_path):
    path = written(flown, "wpl", tmp_path)[0]
    loader = mavwp.MAVWPLoader()
    loader.load(str(path))
    loader.save(str(path))
    with pytest.raises(uavcb.InputError, match="so it is kept"):
        written(flown, "wpl", tmp_path)
