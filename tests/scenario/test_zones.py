"""Zones as their publishers write and shape them. The origin is (45.3, 11.6)."""

import itertools
import json
import math

import attrs
import numpy as np
import pytest
import shapely
from pymap3d import vincenty

import uavcb
from tests import terrain_twins
from tests.support import CASES, PADS, RAYS, hovering, tiny, write_tiny
from uavcb.loading.scenarios import with_overrides
from uavcb.model.flight.no_fly import Area, footprint
from uavcb.model.links.zones import Zone
from uavcb.physics.geodesy import Frame
from uavcb.scenario.schema import MAX_CORNERS, NoFly
from uavcb.scenario.serialise import from_toml, to_toml

FRAME = Frame(45.3, 11.6)
SITE = {"site.origin": {"lat": 45.3, "lon": 11.6}}
SQUARE = shapely.box(30, -20, 70, 20)
FAR_SQUARE = shapely.box(300, 0, 500, 200)


def in_degrees(shape):
    return shapely.transform(shape, lambda at_m: FRAME.to_degrees(at_m)[:, ::-1])


def geojson(*features):
    """Of shapes in metres, each with its properties."""
    each = [
        {"geometry": in_degrees(shape).__geo_interface__, "properties": own}
        for shape, own in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": each})


@pytest.fixture
def read(tmp_path):
    def areas(text, name="a.json", keys=None, table="no_fly", **overrides):
        (tmp_path / name).write_text(text, "utf-8")
        path = write_tiny(tmp_path, SITE | {table: [{"file": name} | (keys or {})]} | overrides)
        scenario = uavcb.load_scenario(path)
        assert from_toml(to_toml(scenario)) == scenario
        return getattr(scenario, table)

    return areas


def assert_closes(area, true, within_m):
    """All of the true shape, and no more than so much beyond it."""
    drawn = footprint(area)
    assert drawn.buffer(0.02).covers(true) and true.buffer(within_m).covers(drawn)


@pytest.mark.parametrize(
    ("name", "expected", "within_m"),
    [
        ("zones/names", [("Alder Marsh bird reserve", SQUARE)], 0.02),
        ("zones/ed269", [("depot", SQUARE)], 0.02),
        ("zones/corners", [(None, shapely.Point(3050, 0).buffer(3000, 512))], 0.5),
        ("zones/wpl_fence", [(None, SQUARE), (None, shapely.Point(-60, 40).buffer(15))], 0.2),
        ("airspace/walls", [("depot", SQUARE)], 0.02),
        ("airspace/radius", [("helipad", shapely.Point(60, 0).buffer(30))], 0.2),
        ("airspace/sliver", [("reed beds", FAR_SQUARE.buffer(-2))], 5),
        ("airspace/clear", [], 0),
    ],
)
def test_the_right_areas(name, expected, within_m):
    areas = uavcb.load_scenario(CASES / f"{name}.toml").no_fly
    assert len(areas) == len(expected)
    for area, (called, shape) in zip(areas, expected, strict=True):
        assert called in (None, area.name)
        assert_closes(area, shape, within_m)


def test_the_other_cases():
    def loaded(name):
        return uavcb.load_scenario(CASES / f"{name}.toml", {"errors.hold_m": 0})

    [triangle], [floor], [hole] = (
        loaded(f"zones/{n}").no_fly for n in ("openair", "floor", "hole")
    )
    corners_m = [(108.9, 154.4), (326.8, 154.4), (217.9, 463.1)]
    assert np.array(triangle.area)[:, :2] == pytest.approx(np.array(corners_m), abs=0.1)
    assert (triangle.floor_m, triangle.ceiling_m, floor.floor_m, len(hole.holes)) == (
        None,
        152.4,
        120,
        1,
    )
    assert footprint(*loaded("zones/pinch").no_fly).area == pytest.approx(40_000 - 2400, abs=5)
    assert footprint(*loaded("airspace/sliver").no_fly).area == pytest.approx(40_000, abs=5)
    [lane] = loaded("zones/overpass").eavesdroppers
    assert lane.name == "Mill Lane"
    assert np.array(lane.line)[:, :2] == pytest.approx(
        np.array([[500, -400], [550, 0], [500, 400]]), abs=0.1
    )
    assert loaded("airspace/amsl").swarm.positions == ((0, 0, 50),)
    assert loaded("airspace/eve_points").listener_names == ["mast A", "mast B"]
    assert len(loaded("zones/road_many").eavesdroppers) == len(loaded("zones/hidden").clusters) == 1


FT = 0.3048


@pytest.mark.parametrize(
    ("limits", "heights_m"),
    [
        ({"lower": "GND", "upper": "500ft AGL"}, (None, 500 * FT)),
        ({"lower": "1,000 ft ASFC", "upper": "UNLIMITED"}, (1000 * FT, None)),
        ({"lower": "2500 ft MSL", "upper": "FL 95"}, (2500 * FT - 400, 9500 * FT - 400 + 600)),
        ({"lower": "FL65", "upper": "FL 660"}, (6500 * FT - 400 - 600, 66000 * FT + 200)),
        ({"floor": "300 m AMSL", "ceiling": "600 m WGS84"}, (None, 600 - 400 + 110)),
        ({"floor_m": 30, "ceiling_m": 90}, (30, 90)),
        ({"LOWER_VAL": 700, "LOWER_UOM": "FT", "LOWER_CODE": "SFC"}, (700 * FT, None)),
        (
            {
                "lowerLimit": 0,
                "upperLimit": 99999,
                "uomDimensions": "FT",
                "upperVerticalReference": "AGL",
            },
            (None, 99999 * FT),
        ),
        ({"CEILING": 100, "UNIT": "feet"}, (None, None)),
    ],
)
def test_heights_close_no_less(read, limits, heights_m):
    [area] = read(geojson((FAR_SQUARE, limits)), **{"site.elevation_m": 400})
    assert (area.floor_m, area.ceiling_m) == pytest.approx(heights_m, abs=1e-3)


@pytest.mark.parametrize(
    "floor", ["2500 ft MSL", "FL65", "120", "120 m", "by NOTAM", "1000 ft AGL or 3000 ft MSL"]
)
def test_a_floor_that_cannot_be_resolved_closes_every_height(read, floor):
    with pytest.warns(
        UserWarning, match=r"a\.json: feature 1 \('a'\) has a floor of .* at every height"
    ):
        [area] = read(geojson((FAR_SQUARE, {"name": "a", "lower": floor, "upper": "900 m AGL"})))
    assert area.floor_m is area.ceiling_m is None


def test_over_terrain_heights_above_the_sea_count_from_the_worst_ground(tmp_path):
    ridge = uavcb.load_scenario(terrain_twins.RIDGE)
    low_m, ground = ridge.swarm.region.low_m[:2], ridge.ground
    inside_m = low_m + 100 + np.random.default_rng(0).uniform(0, 300, (2000, 2))
    ring = ridge.site.frame.to_degrees(
        shapely.get_coordinates(shapely.box(*low_m + 100, *low_m + 400))
    )
    zone = {"geometry": {"type": "Polygon", "coordinates": [ring[:, ::-1].tolist()]}}
    zone |= {"type": "Feature", "properties": {"lower": "1200 m AMSL", "upper": "1500 m AMSL"}}
    (tmp_path / "a.json").write_text(json.dumps(zone))
    given = {"no_fly": [{"file": str(tmp_path / "a.json")}]}
    elevations_m = ground.origin_m + ground.height_m(inside_m)
    for scenario in uavcb.load_scenario(terrain_twins.RIDGE, given), with_overrides(ridge, given):
        [area] = scenario.no_fly
        assert 5 <= 1200 - elevations_m.max() - area.floor_m < 60
        assert 5 <= area.ceiling_m - (1500 - elevations_m.min()) < 60


def test_a_way_enters_a_prism_only_at_its_heights():
    """Against points a few centimetres apart."""
    zone = NoFly(
        name="a", area=[(*at, 0) for at in SQUARE.exterior.coords], floor_m=40, ceiling_m=60
    )
    starts_m, ends_m = np.random.default_rng(0).uniform([0, -50, 20], [100, 50, 80], (2, 1500, 3))
    ends_m[::5, 2] = starts_m[::5, 2]
    at_m = np.linspace(starts_m, ends_m, 3000)
    inside = ((at_m > [30, -20, 40]) & (at_m < [70, 20, 60])).all(axis=2).any(axis=0)
    assert (
        Area(zone).entered(starts_m.T, ends_m.T) != inside
    ).sum() <= 1 and 200 < inside.sum() < 1000


LOW = {"area": [[-5, -100], [20, -100], [20, 100], [-5, 100]], "name": "low", "ceiling_m": 40}
LID = {"area": [[-900, -900], [900, -900], [900, 900], [-900, 900]], "name": "lid", "floor_m": 110}
REAL = (
    RAYS
    | SITE
    | PADS
    | {"swarm.autopilot": "arducopter", "swarm.pads.positions": [[-30, 0], [-30, 10]]}
)


@pytest.mark.parametrize("algorithm", ["structured", "mopso"])
def test_a_plan_flies_over_one_zone_and_under_another(algorithm, tmp_path):
    solved = {"algorithm": algorithm, "evaluations": 200}
    result = uavcb.solve(tiny(REAL | {"no_fly": [LOW, LID], "eavesdroppers": []}), **solved)
    assert result.figures["max_agl_m"].max() < 110
    with pytest.warns(UserWarning) as caught:
        uavcb.export(result, tmp_path / "missions", "wpl")
    assert sum("passes over or under" in str(own.message) for own in caught) == 2
    high = attrs.evolve(result.plan(), positions_m=result.plan().positions_m + np.array([0, 0, 12]))
    assert "no_fly: a UAV enters lid" in uavcb.evaluate(result.scenario, high).violations


def test_the_hole_that_a_flight_is_in_becomes_its_fence(tmp_path):
    ring = {"area": LID["area"], "holes": [[[-35, -5], [65, -5], [65, 45], [-35, 45]]]}
    scenario = tiny(REAL | {"no_fly": [ring], "eavesdroppers": []})
    uavcb.export(uavcb.store(scenario, hovering(scenario)), tmp_path, "wpl")
    again = tiny(REAL | {"eavesdroppers": []})
    [fence] = with_overrides(
        again, {"no_fly": [{"file": str(tmp_path / "fence.waypoints")}]}
    ).no_fly
    assert fence.inclusion and footprint(fence).area == pytest.approx(5000, abs=3)


@pytest.mark.parametrize(
    ("areas", "words"),
    [
        ([LID | {"floor_m": 90}], "all of swarm.region is covered by lid"),
        ([LID, LID | {"name": "mat", "floor_m": 50, "ceiling_m": 112}], "covered by lid and mat"),
        ([LOW | {"floor_m": 50}], "no_fly.0.ceiling_m: is not above floor_m"),
        ([LID | {"inclusion": True}], "no_fly.0.floor_m: does not go with inclusion"),
        ([LID | {"floor_m": 20, "ceiling_m": 30}], "swarm.pads.positions.0: is inside"),
    ],
)
def test_mistakes_of_heights(areas, words):
    with pytest.raises(uavcb.InputError, match=words):
        tiny(REAL | {"no_fly": areas})


OPENAIR = """* Made up
AC R
AN Range east * a comment
AL SFC
AH 1000ft AGL
V X=45:18:00 N 011:39:00 E
{}
AC D
AN far and damaged
DP 48:00:00 N 011:00:00 E
DP 48:10 nowhere
DP 48:00:00 N 011:30:00 E
"""


def arc_m(*bearings_deg):
    """A mile from that centre, by Vincenty's formulae."""
    each = [vincenty.vreckon(45.3, 11.65, 1852, deg) for deg in np.linspace(*bearings_deg, 400)]
    return FRAME.to_local_m(np.array(each, dtype=float)).tolist()


@pytest.mark.parametrize(
    ("lines", "corners"),
    [
        ("DC 1", lambda: arc_m(0, 360)),
        ("DC\N{NO-BREAK SPACE}1", lambda: arc_m(0, 360)),
        ("DA 1,0,360", lambda: arc_m(0, 360)),
        ("da\t1, 350, 100", lambda: arc_m(350, 460)),
        ("V D=-\nDA 1,10,200", lambda: arc_m(10, -160)),
        ("DB 45:18:59.99N 11:39:00E, 45°17'00.01\"N 011:39.0 E", lambda: arc_m(0, 180)),
        (
            "DP 45:18:00 N 011:43:00 E\nDA 1,60,120",
            lambda: [*FRAME.to_local_m(np.array([[45.3, 11 + 43 / 60]])), *arc_m(60, 120)],
        ),
    ],
)
def test_openair_arcs(read, lines, corners):
    [area] = read(OPENAIR.format(lines), "a.txt")
    assert (area.name, area.ceiling_m) == ("Range east", 304.8)
    assert_closes(area, shapely.Polygon(corners()).buffer(-0.2), 1.5)


def test_a_damaged_airspace_matters_only_nearby(read):
    with pytest.raises(
        uavcb.InputError, match=r"a.txt: line 2 \('Range east'\): line 8, 'DP 45', cannot"
    ):
        read(OPENAIR.format("DC 1\nDP 45"), "a.txt")


def test_ed269_circles_layers_and_zones_with_no_restriction(read):
    def volume(shape, lower, upper):
        limits = {"lowerLimit": lower, "upperLimit": upper, "uomDimensions": "FT"}
        references = dict.fromkeys(("lowerVerticalReference", "upperVerticalReference"), "AGL")
        return limits | references | {"horizontalProjection": shape}

    circle = {
        "type": "Circle",
        "center": FRAME.to_degrees(np.array([900.0, 0]))[::-1].tolist(),
        "radius": 500,
    }
    square = in_degrees(FAR_SQUARE).__geo_interface__
    zones = [
        {
            "identifier": "A1",
            "restriction": "PROHIBITED",
            "geometry": [volume(circle, 0, 100), volume(square, 100, 400)],
        },
        {"identifier": "A2", "restriction": "NO_RESTRICTION", "geometry": [volume(square, 0, 400)]},
    ]
    for document in zones, {"title": "made up", "features": zones}:
        low, high = read(json.dumps(document))
        assert (low.name, low.floor_m, low.ceiling_m, high.floor_m) == ("A1", None, 30.48, 30.48)
        assert_closes(low, shapely.Point(900, 0).buffer(152.4), 1)


def test_walls_with_no_lid_enclose_an_area(read):
    corners = shapely.get_coordinates(in_degrees(FAR_SQUARE)).tolist()
    wall = "<Placemark><name>box</name><Polygon><outerBoundaryIs><LinearRing><coordinates>{}"
    wall += "</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>"
    walls = "".join(
        wall.format(f"{a},{b},0 {c},{d},0 {c}, {d}, 90 {a},{b},90")
        for (a, b), (c, d) in itertools.pairwise(corners)
    )
    [area] = read(f"<kml><Document>{walls}</Document></kml>", "a.kml")
    assert_closes(area, FAR_SQUARE, 0.02)


def test_an_overpass_relation_keeps_its_hole(read):
    def way(role, line):
        corners = shapely.get_coordinates(in_degrees(line))
        return {
            "type": "way",
            "ref": 1,
            "role": role,
            "geometry": [{"lon": x, "lat": y} for x, y in corners.tolist()],
        }

    outline, hole = shapely.get_coordinates(FAR_SQUARE), shapely.box(350, 50, 400, 100)
    halves = [way("outer", shapely.LineString(own)) for own in (outline[:3], outline[:1:-1])]
    relation = {"type": "relation", "id": 7, "tags": {"type": "multipolygon", "name": "reserve"}}
    [area] = read(
        json.dumps({"elements": [relation | {"members": [*halves, way("inner", hole.exterior)]}]})
    )
    assert_closes(area, FAR_SQUARE - hole, 0.02)
    with pytest.raises(
        uavcb.InputError, match=r"relation 7 \('reserve'\): lacks some of its nodes"
    ):
        read(json.dumps({"elements": [relation | {"members": [{"type": "way", "ref": 1}]}]}))


def test_mission_planners_lists(read):
    corners = "".join(
        f"{lat} {lon}\n" for lon, lat in in_degrees(FAR_SQUARE.buffer(600, 1)).exterior.coords
    )
    [fence] = read(f"#saved by APM Planner\n45.3 11.6\n{corners}", "a.fen")
    assert fence.inclusion and len(fence.area) == 8
    with pytest.raises(
        uavcb.InputError, match="line 2: begins a fence of size 4 that is not whole"
    ):
        read(
            "".join((CASES / "zones/fence.waypoints").read_text().splitlines(True)[:4]),
            "a.waypoints",
        )


def test_a_bow_tie_closes_its_hull_and_lobes_that_touch_do_not(read):
    with pytest.warns(UserWarning, match="feature 1: crosses itself, so all within"):
        [area] = read(geojson((shapely.Polygon([(300, 0), (500, 200), (500, 0), (300, 200)]), {})))
    assert_closes(area, FAR_SQUARE, 0.02)
    lobes = [
        (300, 0),
        (400, 0),
        (400, 100),
        (500, 100),
        (500, 200),
        (400, 200),
        (400, 100),
        (300, 100),
    ]
    [area] = read(geojson((shapely.Polygon(lobes), {})))
    assert footprint(area).area == pytest.approx(20_000, abs=1)


def test_many_corners_are_thinned_outward(read):
    turns = np.linspace(0, 2 * np.pi, 20_000, endpoint=False)
    radii_m = (
        2000 + 3 * np.random.default_rng(0).standard_normal(len(turns)).cumsum().clip(-99, 99) / 10
    )
    shore = shapely.Polygon(np.c_[3000 + radii_m * np.cos(turns), radii_m * np.sin(turns)])
    [area] = read(geojson((shore, {})))
    assert len(area.area) <= MAX_CORNERS
    assert_closes(area, shore, 5)


def test_a_vast_zone_is_cut_to_the_surroundings_and_its_long_edge_is_read_both_ways(read):
    """Its south edge passes 1 km north of the site; and farther, as a great circle."""
    south_deg = 45.3 + 1000 / 111_140
    ring = [[5, south_deg], [18, south_deg], [18, 50], [5, 50]]
    [area] = read(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    assert footprint(area).distance(shapely.Point(0, 0)) == pytest.approx(1000, abs=2)
    ring = [
        [5, 45.1],
        [18, 45.1],
        [18, 40],
        [5, 40],
    ]  # here the great circle bulges toward the site
    [area] = read(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    top_deg = math.degrees(math.atan(math.tan(math.radians(45.1)) / math.cos(math.radians(6.5))))
    assert footprint(area).distance(shapely.Point(0, 0)) == pytest.approx(
        (45.3 - top_deg) * 111_140, abs=20
    )


@pytest.mark.slow
def test_a_country_is_ordinary_input(cli, tmp_path):
    centres = np.random.default_rng(0).uniform([11.2, 45], [12, 45.6], (10_000, 2))
    boxes = shapely.box(*centres.T, *(centres + 0.001).T)
    features = [
        {"geometry": own.__geo_interface__, "properties": {"id": i}} for i, own in enumerate(boxes)
    ]
    (tmp_path / "a.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    path = write_tiny(tmp_path, SITE | {"no_fly": [{"file": "a.json"}]})
    done = cli("check", path)
    assert done.status == 0 and "256 shapes" in done.out and "m or more from the flight" in done.out
    local = shapely.transform(boxes, lambda at: FRAME.to_local_m(at[:, ::-1]))
    ranges_m = np.sort(shapely.distance(local, shapely.box(0, 0, 60, 40)))[:256]
    kept = [
        footprint(own).distance(shapely.box(0, 0, 60, 40))
        for own in uavcb.load_scenario(path).no_fly
    ]
    assert sorted(kept) == pytest.approx(ranges_m, abs=0.01)
    assert "0 shapes" in cli("check", path, "--set", "site.origin.lat=30").out
    swapped = cli("check", path, "--set", "site.origin={lat=11.6,lon=45.3}")
    assert swapped.status == 2 and "look swapped" in swapped.err


def test_where_not_leaves_features_out(read):
    text = geojson((FAR_SQUARE, {"class": "R"}), (shapely.Point(0, 0).buffer(900), {"class": "G"}))
    assert len(read(text, keys={"where_not": {"class": ["g"]}})) == 1


def test_a_road_that_forks_has_one_listener_anywhere_on_it(read):
    pieces = [
        [(500, 0), (500, 300)],
        [(500, 300), (900, 300)],
        [(500, 300), (500, 500)],
        [(950, 300), (1050, 300)],
    ]
    text = geojson(*((shapely.LineString(own), {}) for own in [*pieces, pieces[0][::-1]]))
    [road] = read(text, keys={"merge": True}, table="eavesdroppers")
    east_m, north_m = Zone.of(road).level_m(np.linspace(0, 1, 2000, endpoint=False)[None])
    assert [np.mean(north_m < 299.9), np.mean(east_m > 920)] == pytest.approx([0.3, 0.1], abs=2e-3)


def test_a_scenario_is_drawn_before_it_is_solved(cli):
    assert (
        cli("plot", CASES / "zones/wpl_fence.toml", "--kind", "map", "--out", "a.png").status == 0
    )
    page = uavcb.plot(CASES / "zones/floor.toml", "map")
    assert "upper airspace (from 120 m up to 3,000 m)" in [
        own.get_text() for own in page.axes[1].texts
    ]
    assert (
        "solve it"
        in cli("plot", CASES / "zones/floor.toml", "--kind", "beam", "--out", "b.png").err
    )
