import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uavcb
from tests.support import AS_THE_PAPER, GOLDEN, numbers, tiny
from uavcb.loading.scenarios import with_overrides
from uavcb.results import folder
from uavcb.results.parquet import read_header, to_bytes
from uavcb.scenario.schema import FORMAT


def assert_same(read, result):
    assert (read.scenario, read.plans, read.header) == (
        result.scenario,
        result.plans,
        result.header,
    )
    assert read.chosen == result.chosen
    np.testing.assert_equal(read.figures, result.figures)


@settings(max_examples=10)
@given(st.integers(0, 2**63 - 1), st.integers(1, 4), st.integers(1, 9), st.booleans())
def test_results_round_trip(tmp_path_factory, seed, uavs, select, overheard):
    overrides = {"clusters.0.select": select} | ({} if overheard else {"eavesdroppers": []})
    scenario = tiny({"swarm.scatter.count": uavs, "selection.strategy": "topsis"})
    result = uavcb.solve(scenario, seed=seed, overrides=overrides, out=tmp_path_factory.mktemp("r"))
    assert_same(uavcb.read_result(result.path), result)


def test_a_folder_reads_as_one_table(tmp_path):
    first = uavcb.solve(tiny(), out=tmp_path)
    second = uavcb.solve(tiny({"name": "_a=b", "eavesdroppers": []}), out=tmp_path)
    table = pq.read_table(tmp_path)
    assert table.num_rows == len(first) + len(second)
    assert table["leakage_db"].null_count == len(second)
    row = pq.read_table(first.path).to_pylist()[-1]
    assert first.plan(len(first) - 1).to_lists().items() <= row.items()
    run = json.loads(pq.read_schema(first.path).metadata[b"uavcb.run"])
    assert (run["evaluations"], run["versions"]["numpy"]) == (200, np.__version__)


def test_a_flipped_bit_never_reads_as_a_wrong_number(tmp_path):
    result = uavcb.solve(tiny({"solver.archive": 3}))
    contents, path = to_bytes(result), tmp_path / "flipped.parquet"
    refused = 0
    for place in np.random.default_rng(0).integers(0, 8 * len(contents), 400):
        flipped = bytearray(contents)
        flipped[place // 8] ^= 1 << place % 8
        path.write_bytes(flipped)
        try:
            assert_same(uavcb.read_result(path), result)
        except uavcb.InputError:
            refused += 1
    assert refused > 100


def test_files_that_are_no_result(tmp_path):
    result = uavcb.solve(tiny(), out=tmp_path)
    table = pq.read_table(result.path)
    newer = table.replace_schema_metadata(table.schema.metadata | {b"uavcb.format": b"4"})
    pq.write_table(newer, tmp_path / "newer")
    pq.write_table(pa.table({"a": [1]}), tmp_path / "foreign")
    (tmp_path / "cut").write_bytes(result.path.read_bytes()[:-30])
    (tmp_path / "text").write_text("time_s")
    cases = {"newer": "upgrade", "foreign": "not a uavcb", "cut": "cut short", "text": "not a Parq"}
    for name, words in cases.items():
        for read in (uavcb.read_result, read_header):
            with pytest.raises(uavcb.InputError, match=f"{name}: .*{words}"):
                read(tmp_path / name)


@pytest.mark.parametrize("name", ["../../up", "/abs", "..", ".x", "a\\b", "CON", "é" * 200, "a\nb"])
def test_a_name_stays_inside_the_folder(tmp_path, name):
    result = uavcb.solve(tiny({"name": name, "solver.label": name}), evaluations=10, out=tmp_path)
    assert result.path.resolve().parent.parent == tmp_path.resolve()
    assert pq.read_table(tmp_path)["scenario"][0].as_py() == name


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "kept").write_text("old")
    monkeypatch.setattr(folder.os, "fsync", full)
    with pytest.raises(uavcb.RunError, match="No space left"):
        folder.write_whole(tmp_path / "kept", b"new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.golden
@pytest.mark.parametrize("sample", sorted((GOLDEN / "formats").iterdir()), ids=lambda p: p.name)
def test_every_format_version_still_opens_whole(sample):
    result = uavcb.read_result(sample / "result.parquet")
    stored = {"selection.strategy": result.scenario.selection.strategy}
    if sample.name == "1":  # it has a site, and names no model
        stored |= AS_THE_PAPER
    for name in ("source.toml", "scenario.toml"):  # a file gets today's defaults
        today = with_overrides(result.scenario, {}, FORMAT)
        assert uavcb.load_scenario(sample / name, stored) == today
    report = uavcb.evaluate(result.scenario, sample / "plan.toml")
    assert report.feasible and numbers(report.figures) == pytest.approx(
        numbers(result.figures_of()), rel=1e-9
    )
