"""Output replaces only uavcb's own unedited files, and a folder changes whole or not at all."""

import json
import os
import pathlib
import tomllib
import zipfile
from xml.etree import ElementTree

import pytest
from PIL import Image

import uavcb
from tests.results.flights import ORIGIN
from tests.support import tiny
from uavcb.results import outputs

OPENERS = {
    "a.png": lambda path: Image.open(path).verify(),
    "a.svg": ElementTree.parse,
    "a.toml": lambda path: tomllib.loads(path.read_text()),
    "a.geojson": lambda path: json.loads(path.read_text()),
    "a.zip": lambda path: zipfile.ZipFile(path).close(),
}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    hover = ORIGIN | {"solver.algorithm": "hover", "swarm.positions": [[0, 0, 110], [9, 0, 110]]}
    return uavcb.solve(tiny(hover), out=tmp_path_factory.mktemp("results")).path


@pytest.mark.parametrize(
    "command",
    [
        "report --out a.html",
        *(f"plot --kind front --out a.{ending}" for ending in ("png", "svg", "pdf")),
        "export --out a.toml",
        "export --format geojson --out a.geojson",
        "export --format nec --out a.nec",
        "export --format skybrush --out a.zip",
    ],
)
@pytest.mark.slow
def test_only_an_unedited_output_is_replaced(cli, result, tmp_path, command):
    (name, *flags), path = command.split(), tmp_path / command.split()[-1]
    assert cli(name, result, *flags).status == cli(name, result, *flags).status == 0
    OPENERS.get(path.name, str)(path)
    own = path.read_bytes()
    for data in (b"try uav_weights = 0.5", own + b"\n", own[:40] + b"7" + own[40:]):
        path.write_bytes(data)
        done = cli(name, result, *flags)
        assert done.status == 2 and "so it is kept" in done.err and path.read_bytes() == data


def test_a_printed_export_may_be_replaced_too(cli, result, tmp_path):
    (tmp_path / "a.toml").write_bytes(cli("export", result).out.encode())
    assert cli("export", result, "--out", "a.toml").status == 0


@pytest.mark.parametrize("format", ["csv", "qgc", "wpl"])
@pytest.mark.filterwarnings("ignore:not private")
def test_a_file_with_one_digit_changed_is_kept(cli, result, tmp_path, format):
    paths = uavcb.export(result, tmp_path / "m", format, plan=0)
    assert sorted(paths) == sorted((tmp_path / "m").iterdir())
    (path := paths[0]).write_text(edited := path.read_text().replace("110.0", "115.0"))
    assert cli("export", result, "--format", format, "--out", "m").status == 2
    assert path.read_text() == edited


def held(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*") if path.is_file()}


@pytest.mark.parametrize("with_subfolder", [False, True])
def test_a_folder_never_holds_two_plans(tmp_path, monkeypatch, with_subfolder):
    folder, names = tmp_path / "m", ("uav-00", "uav-01", "uav-02")
    old, new = (dict.fromkeys(names, plan) for plan in (b"old", b"new"))
    outputs.write_folder(folder, old, "csv")
    (folder / "notes").write_bytes(b"mine")
    if with_subfolder:
        (folder / "logs").mkdir()
    seen = []

    def watched(step):
        def call(*arguments):
            done = step(*arguments)
            seen.append(held(folder))
            return done

        return call

    for step in ("rename", "replace"):
        monkeypatch.setattr(pathlib.Path, step, watched(getattr(pathlib.Path, step)))
    outputs.write_folder(folder, new, "csv")
    assert held(folder) == new | {"notes": b"mine"} and not [*tmp_path.glob(".uavcb*")]
    assert len(seen) > 3 and not any({b"old", b"new"} <= set(own.values()) for own in seen)
    assert with_subfolder or {len(own) for own in seen} <= {0, 4}


def test_a_full_disk_leaves_the_old_missions(tmp_path, monkeypatch):
    outputs.write_folder(tmp_path / "m", old := {"a": b"old", "b": b"old"}, "csv")
    room = iter(range(2))

    def sync(_):
        if next(room, None) is None:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(uavcb.RunError, match="No space left"):
        outputs.write_folder(tmp_path / "m", {"a": b"new", "b": b"new"}, "csv")
    assert held(tmp_path / "m") == old and not [*tmp_path.glob(".uavcb*")]
