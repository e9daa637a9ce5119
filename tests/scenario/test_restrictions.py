"""A shape or a row in a file is used as it is meant, or is an error that names it."""

import json
import math
import re
import zipfile

import pytest
import shapely

import uavcb
from tests.support import CASES, tiny, write_tiny

SITE = {"site.origin": {"lat": 45, "lon": 7}}
NO_ERRORS = {"errors": {"phase_deg": 0, "hold_m": 0, "jitter_m": 0, "survey_m": 0}}


def evaluated(name, plan, overrides=None):
    path = CASES / f"{name}.toml"
    return uavcb.evaluate(uavcb.load_scenario(path, overrides), path.with_name(f"{plan}.plan.toml"))


@pytest.mark.parametrize(
    ("name", "plan", "broken"),
    [
        ("no-fly-outline", "east", "enters school"),
        ("keep-in", "east", "leaves fence-1"),
        ("zones/folders", "into", "enters depot"),
        ("zones/folders_where", "into", "enters depot"),
        ("zones/circle", "into", "enters helipad"),
        ("airspace/offset", "offset", "enters depot"),
        ("airspace/unclosed", "into", "enters depot"),
        ("airspace/commas2", "into", "enters depot"),
        ("airspace/path", "into", "enters depot"),
        ("airspace/ring", "into", "enters depot"),
    ],
)
def test_no_restriction_is_dropped(name, plan, broken):
    violations = evaluated(name, plan, {"radio.trials": 200}).violations
    assert violations == (f"no_fly: a UAV {broken}",)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("height-na", "height-na.csv: row 2: height is 'NA'"),
        ("feet-ed50", r"(?s)'datum' says 'ED50'.*'height unit' says ft"),
        ("degrees", r"write \{ lat = 45.0412, lon = 7.0655 \}"),
        ("sensor-rows", "select: is 4, but the cluster has only 1 sensor;"),
        ("horizon", "mast is 60 km away, beyond the radio horizon .36 km"),
        ("zones/error_cells", "(?s)row 3: height '#REF!'.*row 4: height 'a formula with no saved"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(name, words):
    with pytest.raises(uavcb.InputError, match=words):
        uavcb.load_scenario(CASES / f"{name}.toml")


def test_feet_and_another_datum_are_used_once_they_are_named(tmp_path):
    (tmp_path / "a.csv").write_text(
        "lat,lon,height (ft),height unit,datum\n45.0,7.05,100,ft,ED50\n"
    )
    path = write_tiny(tmp_path, SITE | {"base_stations": {"file": "a.csv", "crs": "EPSG:4230"}})
    [mast] = uavcb.load_scenario(path).base_stations.positions
    assert mast[:2] == pytest.approx((3856, -106), abs=6) and mast[2] == pytest.approx(30.48)


def test_a_mast_with_no_height_among_others_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,height\n900,0,30\n0,900,\n")
    with pytest.raises(uavcb.InputError, match="row 3: has no height"):
        uavcb.load_scenario(write_tiny(tmp_path, {"base_stations": {"file": "a.csv"}}))


def test_a_masts_rows_are_one_station():
    assert uavcb.solve(CASES / "mast-rows.toml").figures["time_s"] == pytest.approx(
        [14.70], abs=0.005
    )


def test_a_sensors_rows_are_one_sensor(tmp_path):
    scenario = uavcb.load_scenario(CASES / "sensor-rows.toml", {"clusters.0.select": 1})
    uplink = uavcb.evaluate(scenario, uavcb.solve(scenario, algorithm="hover").plan()).links[0]
    assert (uplink.time_s, uplink.snr_db) == pytest.approx((2.97, 1.9), abs=0.05)
    (tmp_path / "a.csv").write_text("name,x,y\na,300,0\nb,300,0\na,300.2,0\na,320,0\n")
    cluster = {"clusters": [{"file": "a.csv", "select": 1, "data_bits": 1}]}
    assert uavcb.load_scenario(write_tiny(tmp_path, cluster)).clusters[0].names == ("a", "b", "a")


def test_hagl_is_a_height():
    assert uavcb.load_scenario(CASES / "airspace/hagl.toml").base_stations.positions[0][2] == 30


def test_a_star_picks_only_features_that_have_the_property():
    assert uavcb.load_scenario(CASES / "zones/star.toml").listener_names == ["Mill Lane"]


def test_a_road_in_pieces_has_one_listener():
    sure = NO_ERRORS | {"radio.trials": 4000}
    whole, pieces, apart = (
        evaluated(f"zones/road_{name}", "road", sure | more).figures["intercept_chance"]
        for name, more in [
            ("whole", {}),
            ("pieces", {}),
            ("pieces", {"eavesdroppers.merge": False}),
        ]
    )
    assert (whole, pieces, apart) == pytest.approx((0.042, 0.042, 0.589), abs=0.015)


def shapes_file(folder, *geometries, **properties):
    features = [{"properties": properties, "geometry": own.__geo_interface__} for own in geometries]
    (folder / "a.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def test_merge_makes_one_zone_of_areas_that_touch(tmp_path):
    path = write_tiny(tmp_path, SITE | {"eavesdroppers": [{"file": "a.json", "merge": True}]})
    west, east, far = (shapely.box(x, 45.01, x + 0.01, 45.02) for x in (7.01, 7.015, 7.1))
    shapes_file(tmp_path, west, east)
    [zone] = uavcb.load_scenario(path).eavesdroppers
    assert shapely.Polygon(zone.area).area == pytest.approx(1182.4 * 1111.3, rel=1e-3)
    shapes_file(tmp_path, west, far)
    with pytest.raises(uavcb.InputError, match="merge: needs lines alone, or areas that touch"):
        uavcb.load_scenario(path)


def test_a_label_inside_its_area_is_covered_and_a_line_beside_it_is_not(tmp_path):
    path, area = (
        write_tiny(tmp_path, SITE | {"no_fly": [{"file": "a.json"}]}),
        shapely.box(7.01, 45, 7.02, 45.01),
    )
    shapes_file(tmp_path, shapely.GeometryCollection([area, area.centroid]))
    assert len(uavcb.load_scenario(path).no_fly) == 1
    shapes_file(
        tmp_path, shapely.GeometryCollection([area, shapely.LineString([(7, 45), (7, 45.1)])])
    )
    with pytest.raises(uavcb.InputError, match=r"a\.json: feature 1: is no polygon"):
        uavcb.load_scenario(path)


@pytest.mark.parametrize("inclusion", [False, True])
def test_a_circle_closes_no_less_than_it_should(inclusion):
    center, radius_m = ([30, 20], 300) if inclusion else ([200, 0], 30)
    circle = {"circle": {"center": center, "radius_m": radius_m}, "inclusion": inclusion}
    drawn = shapely.Polygon(tiny({"no_fly": [circle]}).no_fly[0].area)
    true = shapely.Point(center).buffer(radius_m, quad_segs=1024)
    outer, inner = (true, drawn) if inclusion else (drawn, true)
    assert outer.buffer(1e-3).covers(inner) and inner.area > 0.99 * outer.area


def test_a_squinting_beam_loses_its_horizontal_cut():
    assert evaluated("zones/squint", "one_uav").links[0].snr_db == pytest.approx(53.83, abs=0.15)


@pytest.mark.parametrize(
    ("keys", "loss_db"),
    [
        ({"beamwidth_deg": {"vertical": 25}}, 12 * (33.69 / 25) ** 2),
        ({"beamwidth_deg": {"vertical": 90}, "bearing_deg": 170}, 12 * (33.69 / 90) ** 2),
        ({"beamwidth_deg": {"horizontal": 65}, "bearing_deg": 32.5}, 3),
    ],
)
def test_beamwidths_give_a_pattern(keys, loss_db):
    antenna = {"base_stations.antenna": {"gain_dbi": 8.5} | keys}
    snr_db = evaluated("airspace/collinear", "one_uav", antenna).links[0].snr_db
    assert snr_db == pytest.approx(71.15 - loss_db, abs=0.05)


@pytest.mark.parametrize(
    ("properties", "radius_m"),
    [
        ({"radius": 2, "uom": "NM"}, 3704),
        ({"radius": 2, "radius_unit": "km"}, 2000),
        ({"Radius (km)": 0.125}, 125),
        ({"radius": "300 ft"}, 91.44),
        ({"radius": "1,500"}, None),
        ({"radius": 2, "uom": "furlong"}, None),
    ],
)
def test_a_radius_has_its_unit_or_is_refused(tmp_path, properties, radius_m):
    shapes_file(tmp_path, shapely.Point(7.2, 45), **properties)
    path = write_tiny(tmp_path, SITE | {"no_fly": [{"file": "a.json"}]})
    if radius_m is None:
        with pytest.raises(uavcb.InputError, match=r"feature 1: has radius = .* no sure length"):
            uavcb.load_scenario(path)
    else:
        drawn = shapely.Polygon(uavcb.load_scenario(path).no_fly[0].area)
        assert drawn.exterior.distance(drawn.centroid) == pytest.approx(radius_m, rel=1e-4)


def test_a_files_inclusion_opens_neither_its_hole_nor_more_than_its_circle(tmp_path):
    path = write_tiny(tmp_path, SITE | {"no_fly": [{"file": "a.json", "inclusion": True}]})
    shapes_file(tmp_path, shapely.box(6.9, 44.9, 7.1, 45.1) - shapely.box(7.01, 45, 7.02, 45.01))
    assert [area.inclusion for area in uavcb.load_scenario(path).no_fly] == [True, False]
    shapes_file(tmp_path, shapely.Point(7, 45), radius=1000)
    corners_m = uavcb.load_scenario(path).no_fly[0].area
    assert max(math.hypot(*corner) for corner in corners_m) == pytest.approx(1000, abs=0.01)


def test_every_column_of_shapes_is_read(tmp_path):
    area = shapely.box(7.01, 45, 7.02, 45.01)
    (tmp_path / "a.csv").write_text(f'name,centroid,geometry\na,{area.centroid},"{area}"\n')
    path = write_tiny(tmp_path, SITE | {"eavesdroppers": [{"file": "a.csv"}]})
    assert any(own.area for own in uavcb.load_scenario(path).eavesdroppers)


def test_every_shape_of_a_placemark_and_every_file_of_a_kmz_is_read(tmp_path):
    kml = (CASES / "airspace/unclosed.kml").read_text("utf-8")
    east = kml.replace("11.60", "11.61")
    twice = re.sub(
        r"(?s)<Polygon.*?Polygon>", lambda own: own[0] + own[0].replace("11.60", "11.61"), kml
    )
    (tmp_path / "a.kml").write_text(twice)
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", kml)
        archive.writestr("files/more.kml", east)
    site = {"site.origin": {"lat": 45.3, "lon": 11.59}}
    one, other = (
        uavcb.load_scenario(write_tiny(tmp_path, site | {"no_fly": [{"file": name}]})).no_fly
        for name in ("a.kml", "a.kmz")
    )
    assert set(one) == set(other) and len(one) == 4
