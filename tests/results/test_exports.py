"""Tables and maps, read back by other code than the writers', and what an export replaces."""

import csv
import re

import numpy as np
import pytest
import shapely
from pymavlink import mavwp

import uavcb
from tests.results.flights import (
    BARN_M,
    NAMES,
    PADS_M,
    aloft,
    features,
    local_m,
    planned,
    sortie,
    unlimited,
    warned,
    written,
)
from tests.support import AS_THE_PAPER, tiny
from uavcb.analysis.trajectory.flight_plan import FlightPlan
from uavcb.model.mission_model import Model
from uavcb.results.exports.formats import make_export

AT_THE_ANTIMERIDIAN = AS_THE_PAPER | {"site.origin": {"lat": -16.8, "lon": 179.99}}


@pytest.fixture
def flown():
    return unlimited()


def tables(timetable, folder):
    paths = written(timetable, "csv", folder)
    return [list(csv.DictReader(path.read_text("utf-8-sig").splitlines())) for path in paths]


def columns(rows, *keys):
    return np.array([[float(row[key]) for key in keys] for row in rows])


def coherence_at(rows, target_m, wavelength_m):
    range_m = np.linalg.norm(columns(rows, "x_m", "y_m", "z_m") - target_m, axis=1)
    weights, phases_deg = columns(rows, "weight", "phase_deg").T
    phasors = np.exp(1j * (np.radians(phases_deg) - 2 * np.pi * range_m / wavelength_m))
    return abs(weights @ phasors) / weights.sum()


def test_csv_gives_times_and_phases_that_focus_each_beam(flown, tmp_path):
    *uavs, sensors = tables(flown, tmp_path)
    assert ",".join(uavs[0][0]) == (
        "uav,name,stop,station,arrive_s,leave_s,x_m,y_m,z_m,lat,lon,weight,phase_deg"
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
    kinds = [feature["properties"]["kind"] for feature in features(flown)]
    counts = {"sensor": 15, "start": 5, "station": 3, "eavesdropper": 1}
    assert {k: kinds.count(k) for k in kinds} == counts | {"uplink": 2, "downlink": 3, "track": 5}
    track = features(flown)[-1]
    places = zip(track["geometry"]["coordinates"], track["properties"]["heights_m"], strict=True)
    recovered_m = [local_m(lat, lon, height_m) for (lon, lat), height_m in places]
    assert recovered_m == pytest.approx(planned(flown)[0][:, -1], abs=1e-3)


def test_geojson_cuts_a_line_at_the_antimeridian(flown):
    scenario = tiny(AT_THE_ANTIMERIDIAN)
    found = features(FlightPlan.of(Model(scenario), flown.plan))
    (link,) = (f for f in found if f["properties"].get("target") == "station-0")
    (_, leaves), (enters, _) = link["geometry"]["coordinates"]
    assert (leaves[0], enters[0], leaves[1]) == (180, -180, enters[1])


def test_csv_has_the_launch_and_the_return(tmp_path):
    timetable = sortie()
    *uavs, sensors = tables(timetable, tmp_path)
    (places_m, times_s), last = planned(timetable), timetable.report.timeline[-1]
    kinds = ["pad", "over pad", "collect", *["station"] * 3, "over pad", "pad"]
    for uav, rows in enumerate(uavs):
        assert [row["kind"] for row in rows] == kinds
        assert [bool(row["weight"]) for row in rows] == [kind == "station" for kind in kinds]
        pad_m, over_m = PADS_M[uav], [*PADS_M[uav, :2], 20]
        expected_m = np.array([pad_m, over_m, *places_m[:, uav], over_m, pad_m])
        assert columns(rows, "x_m", "y_m", "z_m") == pytest.approx(expected_m)
        assert columns(rows[2:-2], "arrive_s", "leave_s") == pytest.approx(times_s, abs=1e-6)
        assert float(rows[-1]["arrive_s"]) == pytest.approx(last.start_s + last.duration_s)
    rows = [row for row in sensors if row["receiver_uav"] == "2"]
    wavelength_m = timetable.scenario.radio.wavelength_m
    assert coherence_at(rows, places_m[0, 2], wavelength_m) == pytest.approx(1)


def test_geojson_has_pads_the_collecting_formation_and_no_fly_areas():
    by_kind = {}
    for feature in features(sortie()):
        by_kind.setdefault(feature["properties"]["kind"], []).append(feature)
    for kind, expected_m in [("pad", PADS_M), ("collect", sortie().plan.collect_m)]:
        found_m = [
            local_m(*f["geometry"]["coordinates"][::-1], f["properties"]["height_m"])
            for f in by_kind[kind]
        ]
        assert found_m == pytest.approx(expected_m, abs=1e-3)
    receiver = by_kind["collect"][0]["geometry"]["coordinates"]
    assert by_kind["uplink"][0]["geometry"]["coordinates"][1] == receiver
    stops = by_kind["track"][0]["properties"]["stops"]
    assert all(
        stops[f["properties"]["stop"]] == f["properties"]["name"] for f in by_kind["station"]
    )
    (ring,) = by_kind["no_fly"][0]["geometry"]["coordinates"]
    assert ring[0] == ring[-1] and shapely.LinearRing(ring).is_ccw
    barn = shapely.Polygon([local_m(lat, lon)[:2] for lon, lat in ring])
    assert barn.hausdorff_distance(shapely.Polygon(BARN_M)) < 1e-3


def test_geojson_cuts_an_area_at_the_antimeridian(flown):
    area = {"name": "reef", "area": [[900, 0], [1300, 0], [1300, 90], [900, 90]]}
    scenario = tiny(AT_THE_ANTIMERIDIAN | {"no_fly": [area]})
    geometry = features(FlightPlan.of(Model(scenario), flown.plan))[-1]["geometry"]
    west, east = sorted(part.bounds for part in shapely.geometry.shape(geometry).geoms)
    assert (west[0], east[2]) == (-180, 180) and west[2] < -179.99 and east[0] > 179.99


@pytest.mark.parametrize(
    ("sideways_m", "separation_m", "expected"),
    [(8, 6, []), (5.5, 6, ["under the separation"]), (3, 2, [])],
)
def test_clearance_warnings(sideways_m, separation_m, expected):
    passing = aloft(
        [[0, 0, 110], [20, sideways_m, 110]],
        [[[20, 0, 110], [0, sideways_m, 110]]],
        9,
        {"swarm.min_separation_m": separation_m},
    )
    warnings = warned(passing, "geojson")
    assert re.findall("under the separation", warnings) == expected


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


def test_maps_and_missions_need_an_origin(flown):
    timetable = FlightPlan.of(Model(tiny()), flown.plan)
    assert ",lat," not in make_export(timetable, "csv").content["uav-00.csv"]
    for format in ("geojson", "qgc", "wpl"):
        with pytest.raises(uavcb.InputError, match=r"add a \[site\] table"):
            make_export(timetable, format)


def test_missions_for_the_other_autopilot_are_replaced(flown, tmp_path):
    path = written(flown, "wpl", tmp_path, "px4")[0]
    written(flown, "wpl", tmp_path)
    assert path.read_text().splitlines()[-1].split()[7] != "NaN"


def test_a_mission_that_a_ground_station_has_saved_is_kept(flown, tmp_path):
    path = written(flown, "wpl", tmp_path)[0]
    loader = mavwp.MAVWPLoader()
    loader.load(str(path))
    loader.save(str(path))
    with pytest.raises(uavcb.InputError, match="so it is kept"):
        written(flown, "wpl", tmp_path)
