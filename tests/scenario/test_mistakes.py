"""Mistakes as values."""

import pickle

import pytest

import uavcb
from tests.support import tiny, write_tiny
from uavcb.errors import InputError, Mistake


def found_in(path):
    with pytest.raises(InputError) as caught:
        uavcb.load_scenario(path)
    return caught.value.found


def test_an_error_survives_pickling():
    error = InputError("plain", Mistake("a.b", "is bad", details=("c",))).within("f.toml")
    copy = pickle.loads(pickle.dumps(error))
    assert copy.found == error.found
    assert copy.mistakes == ("f.toml: plain", "f.toml: a.b: is bad", "  c")


@pytest.mark.parametrize("odd", ["a:b", "a.b", "efficiency: x"])
def test_an_odd_key_does_not_hide_mistakes_between_keys(tmp_path, odd):
    path = write_tiny(tmp_path, {"radio": {odd: 1}, "clusters.1.select": 7})
    found = found_in(path)
    assert [mistake.key for mistake in found] == [f"radio.{odd}", "clusters.1.select"]
    assert {mistake.places for mistake in found} == {(str(path),)}


def test_a_key_that_reads_like_a_point_is_not_traced_to_its_row(tmp_path):
    (tmp_path / "uavs.csv").write_text("x,y,z\n1,1,5\n")
    swarm = {"region": {axis: [0, 200] for axis in "xy"} | {"z": [90, 99]}, "file": "uavs.csv"}
    found = found_in(write_tiny(tmp_path, {"swarm": swarm | {"positions.0": 1}}))
    assert [mistake.key for mistake in found] == ["swarm.positions.0", "row 2"]
    assert found[1].places[1:] == ("swarm.file", str(tmp_path / "uavs.csv"))


@pytest.mark.parametrize("name", ["  spaced.toml", "see `this`.toml"])
def test_every_error_is_marked_whatever_it_starts_with(cli, name):
    assert cli("check", name).err == f"error: {name}: no such file; check the path\n"


def test_flags_and_lists_in_errors(cli):
    first, second = (uavcb.solve(tiny(), seed=s, evaluations=10, out="r").path for s in (0, 1))
    listing = f"error: r: holds 2 runs; name one of them:\n  {first}\n  {second}\n"
    assert cli("show", "r").err == listing
    wrong = cli("stress", first, "--jitter-m", "a:b").err
    assert wrong == "error: --jitter-m: must be a number, not 'a:b'\n"
