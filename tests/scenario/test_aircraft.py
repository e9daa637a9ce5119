"""Autopilots, datasheets, pads and no-fly areas in a scenario."""

import json

import pytest

import uavcb
from tests.support import PADS, SCENARIOS, SORTIE, document, tiny, write_tiny
from uavcb.analysis.warnings.scenario import scenario_warnings
from uavcb.loading.scenarios import with_overrides
from uavcb.model.mission_model import Model
from uavcb.scenario.hashing import problem_hash
from uavcb.scenario.serialise import from_toml, to_toml

DATASHEET = {"mass_kg": 25, "rotors": 6, "rotor_diameter_m": 0.76, "hover_w": 3000}
SITE = {"site.origin": {"lat": 50, "lon": 8}}
RING = [[8.001, 50.001], [8.002, 50.001], [8.002, 50.002], [8.001, 50.001]]


def warned(overrides):
    return [warning.key for warning in scenario_warnings(Model(tiny(overrides)))]


def test_a_preset_is_its_limits_and_gives_way_to_a_key():
    swarm = tiny({"swarm.autopilot": "ArduCopter", "swarm.max_jerk_m_s3": 2}).swarm
    own = {
        "max_climb_m_s": 2.5,
        "max_descent_m_s": 1.5,
        "max_acceleration_m_s2": 2.5,
        "max_vertical_acceleration_m_s2": 1,
        "max_jerk_m_s3": 2,
    }
    assert {key: getattr(swarm, key) for key in own} == own


def test_a_datasheets_keys_are_the_same_problem_as_their_twins():
    sheet = tiny({"swarm.battery_wh": 100, "swarm.reserve": 0.25, "swarm.use": 3})
    assert sheet.swarm.battery_j == 270_000
    assert problem_hash(sheet) == problem_hash(
        tiny({"swarm.battery_j": 270e3, "swarm.scatter.count": 3})
    )


def test_the_default_aircraft_follows_from_its_datasheet():
    frame = tiny({"swarm.airframe": {"rotors": 1, "rotor_diameter_m": 0.8}}).swarm.airframe
    constants = frame.induced_w, frame.blade_profile_w, frame.induced_velocity_m_s
    assert constants == pytest.approx((88.63, 79.86, 4.03), rel=2e-3)


def test_a_heavy_aircraft_hovers_on_its_datasheets_power():
    assert Model(tiny({"swarm.airframe": DATASHEET})).flight.hover_w == pytest.approx(3000)
    assert warned({"swarm.airframe": DATASHEET}) == warned({}) == []


@pytest.mark.filterwarnings("ignore:swarm")
@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"swarm.autopilot": "px4"},
        {"swarm.reserve": 0.5},
        {"swarm.battery_j": 4e5},
        {"swarm.airframe.mass_kg": 1.5},
        {"swarm.airframe.blade_profile_w": 70},
        {"swarm.use": 2},
        {"swarm.positions": [[0, 0, 50]]},
        {"swarm.pads.positions": [[0, 0]]},
    ],
)
def test_an_override_means_the_same_on_the_file_and_on_the_object(overrides):
    path = SCENARIOS / "vineyard.toml"
    changed = uavcb.load_scenario(path, overrides)
    assert with_overrides(uavcb.load_scenario(path), overrides) == changed
    assert from_toml(to_toml(changed)) == changed


def test_use_takes_the_first_pads_with_their_names():
    swarm = tiny(PADS | {"swarm.pads.names": list("abcde"), "swarm.use": 2}).swarm
    assert swarm.names == ("a", "b") and swarm.positions == ((-20, 0, 0), (-10, 0, 2))


def area(*corners):
    return {"no_fly": [{"name": "mast", "area": list(corners)}]}


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (PADS | {"swarm.min_separation_m": 11}, r"pads.positions.1: is 10 m from pad 0"),
        ({"swarm.pads.positions": [[0, 0], [0, 0, 9]]}, "is 0 m from pad 0, seen from above"),
        ({"swarm.pads.positions": [[0, 0, 100]]}, "region.z: starts at 100 m, not above the pads"),
        (
            PADS | area([-5, -5], [5, -5], [0, 5]),
            "pads.positions.2: is inside the no-fly area mast",
        ),
        (area([0, 0], [60, 0], [60, 30], [0, 30]), r"swarm.positions.\d: is inside the no-fly"),
        (PADS | area([0, 0], [99, 0], [99, 99], [0, 99]), "all of swarm.region is covered by mast"),
        (area([70, 0], [80, 10], [80, 0], [70, 10]), r"0.area: crosses itself at \[75, 5\]"),
        (area([70, 0], [80, 0]), "0.area: encloses nothing"),
        (area([70, 0], [80, 0], [90, 0]), "0.area: encloses nothing"),
        (area([70, 0, 9], [80, 0, 9], [80, 9, 9]), "0.area: has heights"),
        ({"no_fly": [{"name": "x"}]}, "no_fly.0.area: is required"),
        (SORTIE | {"swarm.battery_wh": 3}, "battery_wh: leaves 10,800 J, but the launch and"),
        ({"swarm.use": 6}, "swarm.use: is 6, but there are only 5"),
        ({"swarm.use": 0}, "swarm.use: must be at least 1"),
        ({"swarm.autopilot": "dji"}, "swarm.autopilot: cannot be 'dji'"),
        ({"swarm.max_climb_m_s": 0}, "max_climb_m_s: must be at least"),
        ({"swarm.reserve": 0.2}, "swarm.reserve: goes with battery_wh"),
        ({"swarm.battery_wh": 90, "swarm.reserve": 20}, "swarm.reserve: must be at most"),
        ({"swarm.battery_wh": 90, "swarm.battery_j": 5e4}, "battery_j: is 50000, but battery_wh"),
        ({"swarm.airframe.rotors": 4}, "rotor_diameter_m: is required with rotors"),
        ({"swarm.airframe": DATASHEET | {"hover_w": 300}}, "hover_w: is 300 W, but lifting 25 kg"),
        (
            {"swarm": document()["swarm"] | {"pads": {"positions": [[0, 0]]}}},
            "swarm.scatter: is not used with swarm.pads",
        ),
    ],
)
def test_mistakes_are_named_before_any_search(overrides, words):
    with pytest.raises(uavcb.InputError, match=words):
        tiny(overrides)


def test_a_battery_that_covers_the_sortie_is_not_refused():
    least_j = uavcb.solve(tiny(SORTIE), algorithm="hover").figures["peak_uav_energy_j"][0]
    assert len(uavcb.solve(tiny(SORTIE | {"swarm.battery_j": least_j}), algorithm="structured"))


def with_file(tmp_path, *geometries, **keys):
    features = [
        {"type": "Feature", "properties": {"name": f"n{index}"}, "geometry": geometry}
        for index, geometry in enumerate(geometries)
    ]
    (tmp_path / "a.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    return uavcb.load_scenario(
        write_tiny(tmp_path, SITE | {"no_fly": [{"file": "a.geojson", **keys}]})
    )


def test_areas_from_geojson_and_from_degrees(tmp_path):
    one = {"type": "Polygon", "coordinates": [RING]}
    two = {
        "type": "MultiPolygon",
        "coordinates": [[RING], [[[lon + 0.01, lat] for lon, lat in RING[::-1]]]],
    }
    areas = with_file(tmp_path, one, two).no_fly
    assert [each.name for each in areas] == ["n0", "n1", "n1"]
    typed = tiny(SITE | area(*({"lat": lat, "lon": lon} for lon, lat in RING[:3]))).no_fly[0]
    assert areas[0].area == typed.area and typed.area[0] == pytest.approx((71.7, 111.2, 0), abs=0.1)
    assert len(with_file(tmp_path, one, two, where={"name": "n1"}).no_fly) == 2


@pytest.mark.parametrize(
    ("geometry", "words"),
    [
        ({"type": "Point", "coordinates": [8, 50]}, "is no polygon, closed line or circle"),
        ({"type": "Polygon", "coordinates": RING}, "feature 1 .*: has the coordinates"),
        ({"type": "Polygon", "coordinates": []}, "feature 1 .*: has the coordinates"),
        ({"type": "Polygon", "coordinates": [[p[::-1] for p in RING]]}, "look swapped"),
        ({"type": "Polygon", "coordinates": [[[4e5, 5e6]] * 4]}, "has a corner that is impossible"),
    ],
)
def test_bad_files_of_areas(tmp_path, geometry, words):
    with pytest.raises(uavcb.InputError, match=rf"no_fly\.0\.file: .*a\.geojson: .*{words}"):
        with_file(tmp_path, geometry)


def test_check_says_when_there_are_no_limits(cli):
    assert "no flight limits" in cli("check", SCENARIOS / "paper-small-los.toml").out
    for name in ("farm", "field", "nb-iot", "vineyard"):
        assert "flight limits (arducopter)" in cli("check", SCENARIOS / f"{name}.toml").out
