import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uavcb
from tests.support import GOLDEN, SCENARIOS, document, pinned, tiny, write_tiny
from uavcb import InputError, load_scenario
from uavcb.scenario.hashing import problem_hash
from uavcb.scenario.overrides import parse_settings
from uavcb.scenario.parsing.text import decoded
from uavcb.scenario.resolve import resolve
from uavcb.scenario.serialise import from_toml, to_toml

FAR = [[9000, 0]]


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"radio.carier_hz": 1e9}, "radio.carier_hz: unknown key; did you mean 'carrier_hz'"),
        ({"swarm.scater": {}}, "did you mean 'scatter'"),
        ({"radios": {}}, "radios: unknown key; did you mean 'radio'"),
        ({"radio": 5}, "radio: must be a table"),
        ({"radio.carrier_hz": "900e6"}, "radio.carrier_hz: must be a number, without quotes"),
        ({"radio.carrier_hz": 900}, "radio.carrier_hz: must be at least 100000"),
        ({"radio.efficiency": True}, "radio.efficiency: must be a number"),
        ({"radio.efficiency": 0}, "radio.efficiency: must be at least 1e-12"),
        ({"radio.efficiency": 1e-300}, "radio.efficiency: must be at least 1e-12, not 1e-300"),
        ({"swarm.airframe.rotor_solidity": 0}, "rotor_solidity: must be above 0"),
        ({"radio.bandwidth_hz": float("nan")}, "radio.bandwidth_hz: must be a finite number"),
        ({"swarm.battery_j": 10**400}, "swarm.battery_j: must be a finite number"),
        ({"radio.null_floor_db": -121}, "radio.null_floor_db: must be at least -120"),
        ({"radio.wavefront": "plain"}, "did you mean 'plane'"),
        ({"clusters.0.select": 2.5}, "clusters.0.select: must be a whole number"),
        ({"clusters.1.select": 7}, "clusters.1.select: is 7, but the cluster has only 6"),
        ({"clusters.0.names": ["a"]}, "clusters.0.names: has 1 names for 9"),
        ({"clusters": []}, "clusters: needs at least one"),
        ({"clusters": {"select": 1}}, "clusters: must be a list of tables"),
        ({"clusters.0": {"positions": FAR}}, "clusters.0.data_bits: is required"),
        ({"swarm.positions": [[0, 0, 99]]}, "swarm.positions.0: .* is outside swarm.region"),
        ({"swarm.positions": [[0, 0, 100], [0.3, 0, 100]]}, "swarm.positions.1: starts 0.3 m"),
        ({"swarm.positions": [1, 2, 3]}, "swarm.positions: must be a list of points"),
        ({"swarm.positions": [[1, 2, 3, 4]]}, r"swarm.positions.0: must be \[x, y\]"),
        ({"swarm.min_separation_m": 1e-300}, "swarm.min_separation_m: must be at least 1e-12"),
        ({"swarm.min_separation_m": 90}, "swarm.region: is too small"),
        ({"swarm.region.z": [120, 100]}, r"swarm.region.z: .* write \[100, 120\]"),
        ({"base_stations": {}}, "base_stations: needs exactly one of positions"),
        ({"base_stations.positions": [[5, 5, 99.5]]}, "base_stations.positions.0: is within 1 m"),
        ({"clusters.0.positions": [[1500, 900.5]] * 4}, "eavesdroppers.0.position: .* sensor 0"),
        ({"clusters.0.positions": [[1400, 900], [1600, 900]] * 2}, "centre of cluster-1"),
        ({"selection.weights": [1, 1]}, "selection.weights: needs a number for each"),
        ({"selection.limits.time": {"max": 1}}, "did you mean 'time_s'"),
        ({"selection.limits.time_s": 5}, "selection.limits.time_s: must be a table"),
        ({"selection.limits.time_s": {"min": 2, "max": 1}}, "swap them"),
        ({"format": 4}, "format: 4 is newer .* upgrade"),
        ({"format": "1"}, "format: must be 3"),
        ({"swarm.scatter.count": 1025}, "swarm.scatter.count: must be at most 1,024"),
        ({"swarm.positions": FAR * 1025}, "swarm.positions: .* the limit is 1,024"),
        ({"clusters.0.select": 1025}, "at most 1,024"),
        ({"clusters.0.positions": FAR * 10_001}, "the limit is 10,000"),
        ({"base_stations.positions": FAR * 257}, "the limit is 256"),
        ({"clusters": [{}] * 257}, "the limit is 256"),
        ({"eavesdroppers": [{}] * 65}, "the limit is 64"),
    ],
)
def test_a_mistake_names_file_key_and_fix(tmp_path, overrides, words):
    with pytest.raises(InputError, match=rf"tiny\.toml: .*{words}"):
        load_scenario(write_tiny(tmp_path, overrides))


def test_all_mistakes_are_listed_at_once():
    wrong = {"radio.efficiency": 2, "errors.phase": 1, "clusters.1.scatter.count": 0}
    with pytest.raises(InputError) as caught:
        tiny(wrong)
    assert {mistake.partition(":")[0] for mistake in caught.value.mistakes} == set(wrong)


def test_a_bad_key_does_not_hide_mistakes_between_other_keys():
    with pytest.raises(InputError, match=r"(?s)carier_hz.*clusters\.1\.select.*selection\.weights"):
        tiny({"radio.carier_hz": 1, "clusters.select": 8, "selection.weights": [1, 1]})


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        (b"name = ", "not valid TOML"),
        (b"\x00\x01\x81\xff" * 9, "not a text file|not valid TOML"),
        (b"a = " + b"[" * 5000, "nested too deeply|not valid TOML"),
        (b"", "swarm: is required"),
    ],
)
def test_files_that_are_no_scenario(tmp_path, contents, words):
    (tmp_path / "bad.toml").write_bytes(contents)
    with pytest.raises(InputError, match=words):
        load_scenario(tmp_path / "bad.toml")


def test_a_huge_file_is_refused(tmp_path):
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(50_000_001)
    with pytest.raises(InputError, match="limit of 50 MB"):
        load_scenario(tmp_path / "huge.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_as_editors_save_them(tmp_path, encoding):
    path = write_tiny(tmp_path, {"description": "Zürich"})
    clean = load_scenario(path)
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert load_scenario(path) == clean


def test_harmless_spellings():
    loose = {"swarm.scatter.count": 5.0, "radio.wavefront": "Plane", "solver.algorithm": "EMSSA"}
    assert tiny(loose) == tiny({"radio.wavefront": "plane"})


def test_defaults_follow_other_keys():
    scenario = tiny({"radio.bandwidth_hz": 1e6, "clusters.1.bandwidth_hz": 180e3})
    assert [cluster.bandwidth_hz for cluster in scenario.clusters] == [1e6, 180e3]
    assert (scenario.solver.label, scenario.clusters[1].name) == ("emssa", "cluster-2")
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        scenario.name = "other"


@given(
    name=st.text(st.characters(codec="utf-8", exclude_characters="\r"), min_size=1).filter(
        str.strip
    ),
    carrier_hz=st.floats(1e6, 1e11),
    count=st.integers(1, 12),
    seed=st.integers(0, 2**63 - 1),
    battery_j=st.none() | st.floats(1, 1e9),
)
def test_scenarios_round_trip(name, carrier_hz, count, seed, battery_j):
    scenario = tiny(
        {
            "name": name,
            "radio.carrier_hz": carrier_hz,
            "swarm.scatter": {"count": count, "seed": seed},
            "swarm.battery_j": battery_j,
            "selection.limits.clearance_m.min": 3,
        }
    )
    assert from_toml(to_toml(scenario)) == scenario


@pytest.mark.parametrize("path", sorted(SCENARIOS.glob("*.toml")), ids=lambda path: path.stem)
def test_shipped_scenarios_round_trip(path):
    scenario = load_scenario(path)
    assert scenario.name == path.stem
    assert from_toml(to_toml(scenario)) == scenario


def test_the_problem_hash_is_of_the_physics_alone():
    base = problem_hash(tiny())
    assert problem_hash(tiny({"name": "x", "solver.seed": 4, "clusters.0.name": "y"})) == base
    assert problem_hash(tiny({"eavesdroppers.uncertainty_m": 1})) != base


def test_overrides(tmp_path):
    settings = ["clusters.data_bits=1e6", "clusters.0.select=2", "radio.wavefront=plane"]
    scenario = load_scenario(write_tiny(tmp_path), parse_settings(settings))
    assert [(c.data_bits, c.select) for c in scenario.clusters] == [(1e6, 2), (1e6, 3)]
    assert scenario.radio.wavefront == "plane"
    assert load_scenario(pinned("field"), {"swarm.scatter.count": 3}).swarm.count == 3
    with pytest.raises(InputError, match="clusters has 2 items"):
        load_scenario(write_tiny(tmp_path), {"clusters.2.select": 1})


def test_each_set_of_points_has_its_own_stream():
    twins = document({"clusters.scatter": {"count": 6}})
    first, second = resolve(twins).clusters
    assert not np.isin(first.positions_m[:, :2], second.positions_m).any()


@pytest.mark.golden
def test_scatter_never_changes(file_regression):
    scenario = tiny()
    points = [*scenario.swarm.positions, *(p for c in scenario.clusters for p in c.positions)]
    text = "".join(f"{x!r},{y!r},{z!r}\n" for x, y, z in points)
    file_regression.check(text, fullpath=GOLDEN / "scatter.csv")


def test_the_scenario_may_be_passed_by_name(tmp_path):
    assert uavcb.load_scenario(scenario=write_tiny(tmp_path)) == tiny()


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Вышка северная у реки", "cp1251"),
        ("−120.9639", "utf-8"),
        ("Vige 👨‍🎨 ✅", "utf-8"),
        ("viña", "cp1252"),
        ("Süd, ±5°", "cp1252"),
        ("鷹 Ã© ¤§¶", "utf-8"),
        ("鷹", "utf-16"),
        ("Süd", "utf-16-be"),
    ],
)
def test_a_name_survives_its_encoding(name, encoding):
    text = f'name,lat,lon\n"{name}",45.1,7.2\n'
    assert decoded(text.encode(encoding)) == text
