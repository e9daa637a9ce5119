"""Radios as datasheets give them, listeners from files, and which defaults make a new problem."""

import json

import pytest
import shapely

import uavcb
from tests.support import CASES, GOLDEN, RAYS, tiny
from uavcb.model.links.zones import Zone
from uavcb.scenario.hashing import problem_hash
from uavcb.scenario.serialise import from_toml, to_toml


def test_datasheet_keys_give_the_same_problem_and_follow_overrides():
    band = {"radio.noise_figure_db": 7, "radio.bandwidth_hz": 1e6}
    rows = [{"sensitivity_dbm": -97, "bps": 1e5}]
    sheet = {"radio.rates": rows, "radio.max_erp_dbm": 27, "base_stations.antenna.gain_dbd": 8}
    sheet = tiny(band | sheet | {"clusters.0.rates": rows, "clusters.0.bandwidth_hz": 1e5})
    plain = {"radio.rates": [{"snr_db": 10, "bps": 1e5}], "radio.max_eirp_dbm": 29.15}
    plain |= {"clusters.0.rates": [{"snr_db": 20, "bps": 1e5}], "clusters.0.bandwidth_hz": 1e5}
    plain = tiny(band | plain | {"base_stations.antenna.gain_dbi": 10.15})
    assert problem_hash(sheet) == problem_hash(plain) and from_toml(to_toml(sheet)) == sheet
    changed = uavcb.load_scenario(sheet, {"radio.noise_figure_db": 4, "radio.max_erp_dbm": 14})
    assert (changed.radio.rates[0].snr_db, changed.clusters[0].rates[0].snr_db) == (13, 23)
    assert changed.radio.max_eirp_dbm == pytest.approx(16.15)


def test_the_least_power_follows_the_most_with_rays_unless_it_is_given():
    assert tiny().swarm.min_power_dbm is None
    scenario = tiny(RAYS | {"clusters.min_power_dbm": -10})
    louder = uavcb.load_scenario(scenario, {"swarm.power_dbm": 27, "clusters.power_dbm": 27})
    assert scenario.swarm.min_power_dbm == -10
    assert (louder.swarm.min_power_dbm, louder.clusters[0].min_power_dbm) == (-3, -10)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"swarm.min_power_dbm": 21}, "swarm.min_power_dbm: is 21, above the radio's most"),
        ({"radio.artificial_noise": False}, "radio.artificial_noise: needs radio.model"),
        ({"radio.rates": [{"sensitivity_dbm": -120, "bps": 1e5}]}, "Shannon.*noise_figure_db"),
        (
            {"radio.rates": [{"snr_db": 4, "bps": 1e6}], "clusters.1.bandwidth_hz": 125e3},
            "clusters.1.rates: .* over 226,531 b/s .* its own rates",
        ),
        (
            {"radio.rates": [{"snr_db": 4, "sensitivity_dbm": -80, "bps": 1e5}]},
            "radio.rates.0.snr_db: is 4, but sensitivity_dbm makes it",
        ),
        ({"base_stations.antenna": {"gain_dbi": 8, "gain_dbd": 8}}, "gain_dbd makes it 10.15"),
        (RAYS | {"eavesdroppers.holes": [[[0, 0], [1, 0], [0, 1]]]}, "holes: goes with area"),
    ],
)
def test_mistakes(overrides, words):
    with pytest.raises(uavcb.InputError, match=words):
        tiny(overrides)


def test_a_rate_above_shannons_limit_is_refused():
    with pytest.raises(uavcb.InputError, match=r"radio\.rates: .* 226,531 b/s"):
        uavcb.load_scenario(CASES / "beyond-shannon.toml")


def test_only_a_key_that_changes_figures_makes_another_problem():
    idle = {"radio.duty_window_s": 60, "clusters.sharing": "wired", "clusters.sharing_s": 9}
    assert problem_hash(tiny(idle)) == problem_hash(tiny())
    each = [{}, {"radio.direct_uplink": True}, {"clusters.sharing_s": 9}, {"radio.duty_cycle": 0.5}]
    each += [each[-1] | {"radio.duty_window_s": 0}, RAYS, RAYS | {"clusters.sharing": "wired"}]
    assert len({problem_hash(tiny(own)) for own in each}) == len(each)


def test_an_old_result_keeps_its_model_until_it_is_solved_again():
    stored = uavcb.read_result(GOLDEN / "formats" / "2" / "result.parquet")
    changed = uavcb.load_scenario(stored.scenario, {"errors.phase_deg": 7})
    assert (changed.swarm.min_power_dbm, changed.clusters[0].sharing) == (None, "wired")
    free = {"goal.constraints": {}, "radio.rates": []}
    again = uavcb.solve(stored.scenario, algorithm="hover", overrides=free).scenario
    assert (again.swarm.min_power_dbm, again.clusters[0].sharing) == (-10, "radio")


def test_a_point_in_a_file_is_a_listener():
    report = uavcb.evaluate(CASES / "listener-point.toml", CASES / "stay.plan.toml")
    assert report.intercept_chance == 1 and not report.feasible
    village, pin = uavcb.load_scenario(
        CASES / "listener-point.toml",
        {"eavesdroppers.uncertainty_m": 9, "eavesdroppers.height_m": 4},
    ).eavesdroppers
    assert village.area and (pin.name, pin.uncertainty_m) == ("neighbour", 9)
    assert pin.position == pytest.approx((500, 0, 4), abs=0.1)


def test_a_listener_with_no_place_is_an_error_unless_where_leaves_it_out(tmp_path):
    document = json.loads((CASES / "listener-point.geojson").read_text())
    document["features"][1]["geometry"] = None
    (tmp_path / "lost.geojson").write_text(json.dumps(document))
    lost = {"eavesdroppers.file": str(tmp_path / "lost.geojson")}
    with pytest.raises(
        uavcb.InputError, match=r"lost\.geojson: feature 2 .'neighbour'.: is no polygon"
    ):
        uavcb.load_scenario(CASES / "listener-point.toml", lost)
    picked = lost | {"eavesdroppers.where": {"name": "far village"}}
    assert len(uavcb.load_scenario(CASES / "listener-point.toml", picked).eavesdroppers) == 1


def test_a_zone_keeps_its_holes():
    scenario = uavcb.load_scenario(CASES / "ring.toml")
    report = uavcb.evaluate(scenario, CASES / "stay.plan.toml")
    assert report.feasible and report.intercept_chance == report.worst_spot_chance == 0
    zone = Zone.of(scenario.eavesdroppers[0])
    assert zone.shape.area == pytest.approx(6000**2 - 5000**2, rel=1e-3)
    assert not zone.shape.contains(shapely.Point(0, 0)) and from_toml(to_toml(scenario)) == scenario
