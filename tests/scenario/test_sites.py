"""Points from files, and latitudes and longitudes."""

import json
import warnings

import numpy as np
import pytest

import uavcb
from tests.support import pinned, tiny, write_tiny
from uavcb.loading.scenarios import ScenarioFile
from uavcb.physics.geodesy import Frame
from uavcb.runs.algorithms import BUILT_IN
from uavcb.scenario.serialise import from_toml, to_toml

SITE = {"site.origin": {"lat": 38.43, "lon": -120.96}}
CLEAN = "id,lat,lon\nCafé 1,38.435,-120.965\n007,38.4355,-120.966\nc,38.435,-120.965\n"
SAVED = {
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "crlf and blank rows": "\r\n" + CLEAN.replace("\n", "\r\n,,\r\n\r\n"),
    "title": "Survey; north field, 2024\n\n" + CLEAN,
    "title like a header": "Columns: id, lat, lon\n" + CLEAN,
    "excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "capitals": CLEAN.replace("id,lat,lon", "ID,LATITUDE,lng"),
    "units": CLEAN.replace("id,lat,lon", "Name,Lat,Longitude (deg)"),
    "repeated header": CLEAN.replace("\nc,", "\nid,lat,lon\nc,"),
    "extra columns": (
        'note,lon,id,lat,\n"a, b",-120.965,Café 1,38.435\n"two\nlines",-120.966,007,38.4355,,\n'
        ",-120.965,c,38.435,\n"
    ),
    "sexagesimal": (
        'id,lat,lon\nCafé 1,38°26\'06"N,120°57\'54"W\n007,"38°26\'7.8""N",120.966 W\n'
        "c,38.435 N,-120°57.9'\n"
    ),
}


@pytest.fixture
def load(tmp_path):
    """Loads the tiny scenario with its first cluster from a file, and fails on any notice."""

    def call(content, name="points.csv", overrides=SITE, **keys):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        cluster = {"data_bits": 1e7, "select": 1, "file": name, **keys}
        return uavcb.load_scenario(write_tiny(tmp_path, overrides | {"clusters.0": cluster}))

    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        yield call


def features(*points, **members):
    return json.dumps(
        {
            "type": "FeatureCollection",
            "features": [
                {
                    "type": "Feature",
                    "properties": properties,
                    "geometry": {"type": "Point", "coordinates": position},
                }
                for properties, position in points
            ],
        }
        | members
    )


def test_degrees_become_metres(load):
    cluster = load(CLEAN).clusters[0]
    assert cluster.names == ("Café 1", "007", "c")
    # At 38.43°, a degree is 111,005 m northward and 87,317 m eastward.
    assert cluster.positions[0] == pytest.approx((-436.55, 555.03, 0), abs=0.05)
    assert cluster.positions[2] == cluster.positions[0]


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_as_people_save_it_reads_like_the_clean_one(load, form, encoding):
    assert load(SAVED[form].encode(encoding)) == load(CLEAN)


def test_geojson_reads_like_csv(load):
    rows = [line.split(",") for line in CLEAN.splitlines()[1:]]
    text = features(*(({"name": name}, [float(lon), float(lat), 0]) for name, lat, lon in rows))
    assert load(text, "points.geojson") == load(CLEAN)


def test_metres_need_no_origin(load):
    text = "name;x (km);y_m;Height (ft)\na;-0,5;200,25;10\n;1;2;\n"
    cluster = load(text, overrides={}).clusters[0]
    assert cluster.positions == ((-500, 200.25, 3.048), (1000, 2, 0))
    assert cluster.names == ("a", "sensor-1")


def test_columns_names_unusual_headers(load):
    text = CLEAN.replace("id,lat,lon", "Gerät,Breite,Länge")
    assert load(text, columns={"lat": "breite", "lon": "Länge", "name": "Gerät"}) == load(CLEAN)


@pytest.mark.parametrize(
    ("where", "names"),
    [
        ({"site": "north"}, ("n1", "n2")),
        ({"plot": 7}, ("n1", "s1")),
        ({"site": "north", "plot": "07"}, ("n1",)),
        ({"id": ["n2", "s1"]}, ("n2", "s1")),
        ({"id": "*1"}, ("n1", "s1")),
    ],
)
def test_where_picks_rows(load, where, names):
    text = "site,plot,id,x,y\nnorth,07,n1,-500,0\n North,8,n2,-510,0\nsouth,7,s1,-520,0\nw,9,w,?,\n"
    assert load(text, where=where).clusters[0].names == names


def test_a_far_point_is_on_the_ground(load):
    far = load("lat,lon\n38.43,-120.6\n").clusters[0].positions[0]
    assert far[0] == pytest.approx(31_433, abs=5)
    assert far[2] == 0


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("lat,lon,Altitude (m)\n38.435,-120.965,31\n", "Altitude (m)"),
        ("lat,lon,height AMSL\n38.435,-120.965,31\n", "height AMSL"),
        (features(({}, [-120.965, 38.435, 31])), "coordinates.2"),
    ],
)
def test_an_altitude_is_no_height_unless_named(load, text, column):
    with pytest.warns(UserWarning, match="may be above sea level"):
        assert load(text).clusters[0].positions[0][2] == 0
    assert load(text, columns={"z": column}).clusters[0].positions[0][2] == 31


@pytest.mark.parametrize(
    ("text", "keys", "notice"),
    [
        ("lat,lon,height_m\n38.435,-120.965,412\n", {}, "row 2: is over 50 m up"),
        (CLEAN + "d,38.535,-120.965\n", {}, "row 5: is over 3 km from the middle"),
        ("site,x,y\nn,-500,0\n,-510,0\n", {"where": {"site": "n"}}, "row 3, whose site is blank"),
    ],
)
def test_doubtful_rows_get_a_notice(load, text, keys, notice):
    with pytest.warns(UserWarning, match=notice):
        load(text, **keys)


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (CLEAN + "d,,-120.96\n", {}, "row 5: latitude is missing"),
        ("Title\n\n" + CLEAN + "d,38.4,east\n", {}, "row 7: longitude 'east' is not a longitude"),
        (CLEAN + "d,-120.96,38.43\n", {}, "row 5: latitude '-120.96' is impossible.*swapped"),
        (CLEAN + "d,38.43,120.96\n", {}, "row 5: .* km from site.origin.*longitude's sign"),
        (CLEAN + "d,35.43,-120.96\n", {}, "row 5: .* 333 km from site.origin"),
        (CLEAN + "d,-38.43,59.04\n", {}, "row 5: .* 12,7.. km"),
        (CLEAN + "d,38,43,-120,96\n", {}, "row 5: has 5 cells under 3 headers"),
        (CLEAN.replace("007", '"007').replace("\nc", '\n"c'), {}, "row 3: an open quote"),
        ("z,38.43,-120.96\n" + CLEAN, {}, "row 1: looks like a point"),
        (CLEAN + "id,lon,lat\n", {}, "row 5: is a second, different header"),
        ("id,x,y\na,-500,1\nTotal,-500,1\n", {}, "row 3: is a row of 'Total'"),
        ("38.43,-120.96\n", {}, "has no header"),
        ("id,lat,lon\n", {}, "has no points"),
        ("\n", {}, "is empty"),
        ("lat,Latitude,lon\n1,2,3\n", {}, "several columns for lat"),
        ("lat,lon,x,y\n1,2,3,4\n", {}, "both in degrees and in metres"),
        ("X,Y\n-120.965,38.435\n", {}, 'row 2: X and Y look like degrees.*lon = "X"'),
        ("x,y\n678000,4255000\n", {}, "row 2: is over 150 km from swarm.region"),
        ("x;y\n7.000;1200\n", {}, "row 2: x '7.000' is ambiguous"),
        (CLEAN, {"where": {"id": "cafe 1"}}, "no row has id = 'cafe 1'; did you mean"),
        (CLEAN, {"where": {"site": "n"}}, "has no column 'site'"),
        (CLEAN, {"columns": {"z": "h"}}, "has no column 'h'"),
        (features(({}, [38.43, -120.96])), {}, "feature 1: latitude '-120.96' is impossible"),
        (features(({}, [])), {}, "feature 1: latitude is missing"),
        (features(({}, [1, 2])).replace("Point", "Polygon"), {}, "feature 1: is a 'Polygon'"),
        (features(({}, [1, 2]), crs={"properties": {"name": "my own"}}), {}, "not WGS 84"),
        ("{]", {}, "not valid JSON"),
    ],
)
def test_a_mistake_names_the_file_row_and_cause(load, text, keys, words):
    with pytest.raises(uavcb.InputError, match=rf"clusters.0.file: .*points.csv: .*{words}"):
        load(text, **keys)


def test_a_swap_that_is_a_real_place_is_caught(load):
    with pytest.raises(uavcb.InputError, match=r"row 2: .*look swapped"):
        load("lat,lon\n10.816,44.822\n", overrides={"site.origin": {"lat": 44.82, "lon": 10.81}})


def test_degrees_without_an_origin_get_one_suggested(load):
    with pytest.raises(uavcb.InputError, match=r"origin = \{ lat = 38.43500, lon = -120.96500 \}"):
        load(CLEAN, overrides={})
    with pytest.raises(uavcb.InputError, match=r"eavesdroppers.0.position: .* need an origin"):
        tiny({"eavesdroppers.position": {"lat": 38.4, "lon": -120.9}})


def test_places_in_the_scenario_itself():
    place = {"lat": "38°26'06\"N", "lon": -120.965}
    scenario = tiny(
        SITE
        | {
            "eavesdroppers.position": place | {"height_m": 2},
            "swarm.region": {"center": SITE["site.origin"], "size_m": [60, 40], "z": [90, 99]},
            "base_stations.positions": [[5000, 0], place],
            "clusters.0.scatter": {"center": {"lat": 38.44, "lon": -120.96}, "size_m": 0},
        }
    )
    assert scenario.eavesdroppers[0].position == pytest.approx((-436.55, 555.03, 2), abs=0.05)
    assert scenario.base_stations.positions[1] == (*scenario.eavesdroppers[0].position[:2], 0)
    assert (scenario.swarm.region.x, scenario.swarm.region.y) == ((-30, 30), (-20, 20))
    assert scenario.clusters[0].positions[0] == pytest.approx((0, 1110.05, 0), abs=0.05)


def test_a_start_on_the_ground_is_traced_to_its_row(tmp_path):
    (tmp_path / "uavs.csv").write_text("x,y,z\n5,5,110\n9,9,\n")
    with pytest.raises(uavcb.InputError, match=r"uavs.csv: row 3: .* give it a height"):
        uavcb.load_scenario(write_tiny(tmp_path, {"swarm.file": "uavs.csv"}))


def test_a_resolved_scenario_needs_no_file_and_reads_none():
    farm = uavcb.load_scenario(pinned("farm"))
    assert from_toml(to_toml(farm)) == farm
    with pytest.raises(uavcb.InputError, match="a resolved scenario names no file"):
        from_toml('name = "x"\n' + (pinned("farm")).read_text("utf-8"))


def test_another_source_replaces_a_file_with_its_keys():
    farm = uavcb.load_scenario(pinned("farm"), {"clusters.0.scatter.count": 9})
    assert farm.clusters[0].count == 9


def test_an_edit_during_a_batch_does_not_reach_its_later_runs(load, tmp_path):
    before = load(CLEAN)
    file = ScenarioFile.read(tmp_path / "tiny.toml")
    file.resolve({}, print)
    (tmp_path / "points.csv").write_text("x,y\n-500,0\n")
    assert file.resolve({}, print) == before


@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_sensors_that_share_a_position_act_as_one(algorithm):
    scenario = tiny({"clusters.0.positions": [[-500, 200]] * 5})
    result = uavcb.solve(scenario, algorithm=algorithm)
    link = uavcb.evaluate(scenario, result.plan()).links[0]
    assert (link.gain_dbi, link.leakage_db) == pytest.approx((0, 0), abs=1e-9)


@pytest.mark.parametrize("origin", [(38.43, -120.96), (-16.8, 179.999), (78.2, 15.6), (0, 0)])
def test_the_frame_goes_both_ways(origin):
    frame, points_m = Frame(*origin), np.array([[0, 0], [51.18, -95.05], [-9e4, 1.1e5]])
    assert frame.to_local_m(frame.to_degrees(points_m)) == pytest.approx(points_m, abs=1e-6)


@pytest.mark.parametrize(
    "header", ["Ground height", "Ground level height (m)", "Altitude (Z)", "z_alt"]
)
def test_a_height_that_may_be_the_grounds_is_not_used(load, header):
    with pytest.warns(UserWarning, match="is not used"):
        assert load(f"x,y,{header}\n400,300,42\n").clusters[0].positions[0][2] == 0


@pytest.mark.parametrize(
    ("header", "height_m"),
    [
        ("Height above ground level in m", 10),
        ("altitude_above_ground", 10),
        ("Alt AGL (ft)", 3.048),
        ("Height (in)", 0.254),
    ],
)
def test_heights_above_ground(load, header, height_m):
    cluster = load(f"Device ID,x,y,{header}\na,400,300,10\n").clusters[0]
    assert cluster.positions[0][2] == pytest.approx(height_m) and cluster.names == ("a",)


def test_a_mark_of_missing_data_is_no_height(load):
    with pytest.raises(uavcb.InputError, match=r"row 3: .* missing data"):
        load("x,y,z\n400,300,1\n410,300,-9999\n")
    with pytest.warns(UserWarning, match="under the ground"):
        load("x,y,z\n400,300,-99\n")


@pytest.mark.parametrize("row", ["n;c;38.436;-120.966", "c,38.436,-120.966"])
def test_where_reports_a_row_whose_cells_have_slipped(load, row):
    with pytest.warns(UserWarning, match="leaves out row 3, with too few cells"):
        load(f"site,id,lat,lon\nn,a,38.435,-120.965\n{row}\n", where={"site": "n"})


@pytest.mark.parametrize("overrides", [SITE, {}])
@pytest.mark.parametrize("stray", ["0,0", "-9999,-9999"])
def test_one_stray_row_does_not_turn_degrees_into_metres(load, overrides, stray):
    with pytest.raises(uavcb.InputError, match="look like degrees"):
        load(f"X,Y\n-120.9651,38.4351\n-120.9662,38.4362\n{stray}\n", overrides=overrides)


def test_a_lone_point_that_may_be_degrees_gets_a_warning(load):
    with pytest.warns(UserWarning, match="look like degrees"):
        load("X,Y\n-120.96512,38.43512\n", overrides={})


def test_where_reports_a_near_miss(load):
    with pytest.warns(UserWarning, match="leaves out row 3, whose site differs only in punct"):
        load("site,x,y\nnorth,400,300\nnorth.,410,300\nsouth,0,9\n", where={"site": "north"})
