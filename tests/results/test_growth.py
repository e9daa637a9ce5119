"""Results and scenarios gain columns and keys, and old files stay good."""

import json
import re
import shutil
import tomllib

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import uavcb
from tests.support import AS_THE_PAPER, GOLDEN, ROOT, tiny
from uavcb.model.metrics import METRICS
from uavcb.model.metrics.base import Metric
from uavcb.results.folder import find_results
from uavcb.results.parquet import read_header
from uavcb.scenario import schema
from uavcb.scenario.hashing import problem_hash
from uavcb.scenario.serialise import from_toml, to_toml

FIRST = GOLDEN / "formats" / "1"
LATER = Metric("later_s", lambda inputs: 2 * inputs.flights.time_s, "later", "s")


@pytest.fixture
def mixed(tmp_path):
    """A folder whose first file is of format 1, and the new result of the same problem."""
    (tmp_path / "results" / "a").mkdir(parents=True)
    shutil.copy(FIRST / "result.parquet", tmp_path / "results" / "a")
    scenario = uavcb.load_scenario(
        FIRST / "source.toml", AS_THE_PAPER | {"selection.strategy": "time"}
    )
    return uavcb.solve(scenario, seed=1, out=tmp_path / "results")


@pytest.mark.parametrize("path", find_results([GOLDEN]), ids=lambda p: p.parent.name)
def test_a_stored_problem_keeps_its_hash(path):
    assert problem_hash(uavcb.read_result(path).scenario) == read_header(path).problem


def test_a_new_key_changes_the_problem_only_off_its_default():
    later = attrs.make_class("Radio", {"later_db": attrs.field(default=0.0)}, (schema.Radio,))
    at_default, changed = (attrs.evolve(tiny(), radio=later(later_db=db)) for db in (0, 3))
    assert problem_hash(tiny()) == problem_hash(at_default) != problem_hash(changed)


def test_a_file_with_a_column_more_or_less_opens(tmp_path, monkeypatch):
    before = uavcb.solve(tiny(), out=tmp_path).path
    with monkeypatch.context() as later:
        later.setitem(METRICS, LATER.name, LATER)
        grown = uavcb.read_result(before)
        assert grown.figures["later_s"] == pytest.approx(2 * grown.figures["flight_s"])
        after = uavcb.solve(tiny(), seed=1, out=tmp_path).path
        sought = uavcb.solve(tiny({"goal.objectives": ["later_s"]}), out=tmp_path).path
    assert "later_s" in pq.read_schema(after).names
    assert list(uavcb.read_result(after).figures) == list(uavcb.read_result(before).figures)
    with pytest.raises(uavcb.InputError, match="later_s is no figure of this uavcb; upgrade"):
        uavcb.read_result(sought)


def test_old_and_new_results_compare_and_plot_together(mixed, cli):
    [row] = json.loads(cli("compare", "--format", "json").out)
    assert row["seeds"] == 2 and row["worst_secrecy_bps"] is not None
    for kind in ("front", "convergence"):
        assert cli("plot", "--kind", kind, "--out", "both.png").status == 0
    assert "EIRP" in cli("show", "results/a").out


def test_the_documented_read_keeps_every_column(mixed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "peak_eirp_dbm" not in pq.read_table("results").column_names
    page, names = (ROOT / "docs" / "results.md").read_text("utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", page, flags=re.DOTALL)[1], names)
    table = names["table"]
    assert table["peak_eirp_dbm"].drop_null() == pa.chunked_array([mixed.figures["peak_eirp_dbm"]])
    assert table.num_rows == len(mixed) + len(uavcb.read_result(FIRST / "result.parquet"))
    assert json.loads(table["objectives"][-1].as_py()) == ["time_s", "leakage_db", "energy_j"]


def test_an_old_result_has_only_its_last_hypervolume():
    with pytest.warns(UserWarning, match="kept only the last front"):
        [line] = uavcb.plot(FIRST / "result.parquet", "hypervolume").axes[0].lines
    assert np.isnan(line.get_ydata()[:-1]).all() and line.get_ydata()[-1] > 0


@pytest.mark.parametrize("key", ["efficiency", "min_separation_m"])
def test_a_stored_scenario_opens_with_values_that_are_now_out_of_range(key):
    text = re.sub(f"{key} = .*", f"{key} = 1e-15", to_toml(tiny()))
    assert to_toml(from_toml(text)) == text
    with pytest.raises(uavcb.InputError, match="must be at least 1e-12"):
        uavcb.load_scenario(tomllib.loads(text))
