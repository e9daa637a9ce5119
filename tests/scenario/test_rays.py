"""The keys of real radios and of the ray model, and antenna files."""

import json

import numpy as np
import pytest

import uavcb
from tests.support import RAYS, ROAD, tiny, write_tiny
from uavcb.analysis.warnings.scenario import scenario_warnings
from uavcb.loading.scenarios import with_overrides
from uavcb.model.mission_model import Model
from uavcb.scenario.hashing import problem_hash
from uavcb.scenario.serialise import from_toml, to_toml

SITE = {"site.origin": {"lat": 50, "lon": 8}}
SECTOR = {"bearing_deg": [85, 115], "range_m": [1000, 5000]}


def listener(**keys):
    return {"eavesdroppers": [keys]}


@pytest.mark.parametrize(
    "overrides",
    [
        {"radio.phasing": "feedback"},
        {"radio.trials": 500},
        {"radio.confidence": 0.9},
        {"channel.ground": {}},
        {"errors.hold_m": 0.2},
        {"errors.survey_m": 1},
        ROAD,
        listener(sector=SECTOR),
        {"eavesdroppers.height_m": 1.5},
        {"swarm.antenna.gain_dbi": 3},
        {"base_stations.antenna": "dipole"},
        {"goal.objectives": ["intercept_chance"]},
        {"goal.constraints.worst_spot_chance.max": 0.1},
        {"selection.strategy": "intercept_chance"},
    ],
    ids=str,
)
def test_a_key_of_the_ray_model_is_refused_in_the_papers(overrides):
    with pytest.raises(uavcb.InputError, match=r'radio\.model = "rays"'):
        tiny(overrides)
    scenario = tiny(overrides | {"radio.model": "rays"})
    assert from_toml(to_toml(scenario)) == scenario
    assert problem_hash(scenario) != problem_hash(tiny())


@pytest.mark.parametrize(
    ("overrides", "text"),
    [
        ({"radio.trials": 2_000_000}, "radio.trials: must be at most 1,000,000"),
        (
            {"radio.trials": 10**6, "eavesdroppers": [{"position": [900, 0]}] * 9},
            "at most 500,000 with 9",
        ),
        ({"radio.confidence": 0.999}, "give at least 5,000"),
        (listener(line=[[900, 0]] * 2001), "has 2,001 corners; the limit is 2,000"),
        (listener(line=[[900, 0], [900, 0]]), "line: has no length"),
        (listener(line=[[900, 0, 5], [800, 0, 5]]), "has heights"),
        (
            listener(area=[[900, 0], [990, 90], [990, 0], [900, 90]]),
            r"crosses itself at \[945, 45\]",
        ),
        (listener(sector=SECTOR | {"bearing_deg": [10, 10]}), "bearing_deg: must be"),
        (listener(sector=SECTOR | {"range_m": [-5, 10]}), "range_m: must be"),
        (listener(sector=SECTOR, position=[900, 0]), "found position and sector"),
        (listener(sector=SECTOR, uncertainty_m=5), "goes with position"),
        (listener(name="who"), "position: is required"),
        ({"swarm.antenna": "yagi"}, 'swarm.antenna: cannot be .yagi.; write "isotropic"'),
        ({"swarm.antenna": {"bearing_deg": 9}}, "has no pattern for bearing_deg"),
        ({"swarm.antenna": {"gain_db": 9}}, "did you mean 'gain_dbi'"),
        ({"goal.constraints.intercept_chance.max": 5}, "write 5% as 0.05"),
        ({"swarm.positions": [[0, 0, 100], [2.5, 0, 100]]}, "three deviations of errors.hold_m"),
        (
            {"radio": {"noise_figure_db": 6, "noise_dbm_per_hz": -157}},
            "noise_figure_db makes it -168",
        ),
    ],
)
def test_a_mistake_names_its_key_and_fix(overrides, text):
    with pytest.raises(uavcb.InputError, match=text):
        tiny(RAYS | overrides)


def test_datasheet_units_stand_in_and_follow_overrides():
    sheet = tiny({"radio.noise_figure_db": 6, "swarm.power_dbm": 30, "clusters.0.data_bytes": 1e6})
    plain = tiny({"radio.noise_dbm_per_hz": -168, "swarm.power_w": 1, "clusters.0.data_bits": 8e6})
    assert problem_hash(sheet) == problem_hash(plain) and from_toml(to_toml(sheet)) == sheet
    changed = with_overrides(
        sheet, {"radio.noise_figure_db": 9, "swarm.power_dbm": 20, "clusters.0.data_bytes": 5}
    )
    found = changed.radio.noise_dbm_per_hz, changed.swarm.power_w, changed.clusters[0].data_bits
    assert found == pytest.approx((-165, 0.1, 40))
    assert with_overrides(sheet, {"swarm.power_w": 2}).swarm.power_dbm is None


def test_an_eavesdropper_without_a_height_stands_at_its_own():
    each = [
        {"position": [900, 0]},
        {"position": [900, 9, 0]},
        {"position": [900, 20], "height_m": 4},
    ]
    assert [e.position[2] for e in tiny(RAYS | {"eavesdroppers": each}).eavesdroppers] == [
        1.5,
        0,
        4,
    ]
    switched = with_overrides(tiny({"eavesdroppers": each[:2]}), {"radio.model": "rays"})
    assert [e.position[2] for e in switched.eavesdroppers] == [1.5, 0]
    raised = with_overrides(switched, {"eavesdroppers.height_m": 7})
    assert [e.position[2] for e in raised.eavesdroppers] == [7, 0]


def test_zones_come_from_geojson_or_degrees(tmp_path):
    ring = [[8.01, 50], [8.02, 50], [8.02, 50.01], [8.01, 50]]
    shapes = {"lane": ("MultiLineString", [ring[:2], ring[1:3]]), "town": ("Polygon", [ring])}
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": kind, "coordinates": at},
        }
        for name, (kind, at) in shapes.items()
    ]
    (tmp_path / "z.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    typed = {"line": [{"lat": lat, "lon": lon} for lon, lat in ring[:2]]}
    zones = {"eavesdroppers": [{"file": "z.geojson", "height_m": 2, "merge": False}, typed]}
    scenario = uavcb.load_scenario(write_tiny(tmp_path, RAYS | SITE | zones))
    lane, _, town, last = scenario.eavesdroppers
    assert scenario.listener_names == ["lane", "lane", "town", "eavesdropper-3"]
    assert lane.line == last.line and len(town.area) == 3 and town.height_m == 2
    assert lane.line[0][0] == pytest.approx(717, abs=0.5)


def msi(gain="GAIN 15.0 dBd", step=1, row="{} {:.2f}", sign=1):
    lines = ["NAME mast", "FREQUENCY 920", gain, "POLARIZATION Vertical", "COMMENT made up"]
    for cut, slope in (("HORIZONTAL", 10), ("VERTICAL", 20)):
        lines += [
            f"{cut} {360 // step}",
            *(row.format(a, sign * a / slope) for a in range(0, 360, step)),
        ]
    return "\r\n".join(lines)


def antenna_of(folder, text):
    (folder / "mast.msi").write_text(text)
    table = {"base_stations.antenna": {"file": "mast.msi", "bearing_deg": 240}}
    scenario = uavcb.load_scenario(write_tiny(folder, RAYS | table))
    assert from_toml(to_toml(scenario)) == scenario
    return scenario.base_stations.antenna


@pytest.mark.parametrize(
    ("text", "gain_dbi"),
    [
        (msi(), 17.15),
        (msi("Gain (dBi)\t15"), 15),
        (msi("GAIN 15,5dBi").replace(".", ","), 15.5),
        (msi(row="{}.0\t{:.2f}\t", sign=-1), 17.15),
        (msi(step=5), 17.15),
    ],
    ids=range(5),
)
def test_an_antenna_file_is_carried_whole(tmp_path, text, gain_dbi):
    antenna = antenna_of(tmp_path, text)
    assert (antenna.gain_dbi, antenna.bearing_deg) == (gain_dbi, 240)
    assert antenna.horizontal_db[:350] == pytest.approx(np.arange(350) / 10)
    assert antenna.vertical_db[:350] == pytest.approx(np.arange(350) / 20)


def test_a_pattern_for_another_band_is_doubted(tmp_path):
    with pytest.warns(UserWarning, match="line 2: the pattern is for 1850 MHz, but .* 900 MHz"):
        antenna_of(tmp_path, msi().replace("920", "1.85 GHz"))


def test_a_gain_without_a_unit_is_in_dbd(tmp_path):
    with pytest.warns(UserWarning, match="line 3: GAIN has no unit, so it is taken as dBd"):
        assert antenna_of(tmp_path, msi("GAIN 15")).gain_dbi == 17.15


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (msi(""), "has no GAIN"),
        (msi("GAIN high"), "line 3: 'GAIN high' must read like"),
        (msi()[:-300], "VERTICAL: has 3.. rows, not 360|must be an angle"),
        (msi().replace("7 0.70", "7 n/a", 1), "line 14: '7 n/a' must be an angle and a loss"),
        (msi().replace("7 0.70", "7 -9", 1), "HORIZONTAL: mixes gains and losses"),
        ("x,y\n1,2", "has no HORIZONTAL or VERTICAL line"),
    ],
    ids=range(6),
)
def test_a_bad_antenna_file_is_named(tmp_path, text, said):
    with pytest.raises(uavcb.InputError, match=f"antenna.file: .*mast.msi: .*({said})"):
        antenna_of(tmp_path, text)


@pytest.mark.parametrize(
    ("overrides", "key", "text"),
    [
        ({"swarm.power_w": 22}, "swarm.power_w", "write power_dbm = 22"),
        ({"clusters.power_dbm": 0.1}, "clusters.0.power_dbm", "write power_w"),
        ({"radio.max_eirp_dbm": 4}, "radio.max_eirp_dbm", "if that is watts"),
        ({"radio.noise_dbm_per_hz": -105}, "radio.noise_dbm_per_hz", "whole band"),
        ({"radio.rates": [{"snr_db": 5, "bps": 6}]}, "radio.rates", "bits a second"),
        ({"swarm.battery_j": 90}, "swarm.battery_j", "write battery_wh"),
        ({"swarm.battery_wh": 5200}, "swarm.battery_wh", "mAh"),
        ({"base_stations.positions": [[5000, 900]]}, "base_stations", "at ground level"),
        (
            {"radio.phasing": "positions", "errors.jitter_m": 0.2},
            "errors.jitter_m",
            "hardly a beam",
        ),
        ({"radio.phasing": "positions", "errors.survey_m": 2}, "errors.survey_m", '"feedback"'),
        ({"swarm.min_separation_m": 1}, "swarm.min_separation_m", "6 wavelengths"),
        ({"radio.wavefront": "plane"}, "radio.wavefront", "is ignored"),
        (
            {"clusters.positions": [[-500, 200 + step, 1] for step in range(4)]},
            "clusters.0.select",
            "6 wavelengths",
        ),
    ],
)
def test_what_will_mislead_gets_a_warning(overrides, key, text):
    assert not scenario_warnings(Model(tiny(RAYS | {"swarm.power_dbm": 40})))
    [warning] = scenario_warnings(Model(tiny(RAYS | overrides)))
    assert warning.key == key and text in warning.text
