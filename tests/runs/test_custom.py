"""Two algorithms that differ are never taken for one, and one is never taken for two."""

import functools
import importlib
import json
import subprocess
import sys

import numpy as np
import pytest

import uavcb
from tests.support import tiny
from uavcb.runs.custom import algorithm_source

DRAWS = 5
MODULE = """
import dataclasses, functools, logging, threading
import numpy as np

LOG, LOCK, RNG = logging.getLogger("mine"), threading.Lock(), np.random.default_rng(1)
WORDS = {"a", "b", "c", "d"}

@functools.cache
def draws():
    return 5

@dataclasses.dataclass
class Search:
    step: float = 0.1

    def __call__(self, problem, rng):
        LOG.debug("%s", (LOCK, RNG, [word for word in WORDS]))
        return problem.decode(rng.random((draws(), problem.n_variables)))

search = Search()
"""


def sample(problem, rng, draws=None, start=None):
    x = rng.random((draws or DRAWS, problem.n_variables))
    return problem.decode(problem.evaluate_unit(x).x)


def test_a_changed_global_is_another_run(monkeypatch, tmp_path):
    assert uavcb.solve(tiny(), algorithm=sample, out=tmp_path).info.evaluations == 5
    monkeypatch.setitem(globals(), "DRAWS", 9)
    assert uavcb.solve(tiny(), algorithm=sample, out=tmp_path).info.evaluations == 9


def test_every_element_of_a_bound_array_counts():
    zeros, one_off = np.zeros((2, 100, 100))
    one_off[50, 50] = 1
    hashes = [
        algorithm_source(functools.partial(sample, start=start))
        for start in (zeros, one_off, zeros.copy())
    ]
    assert hashes[0] == hashes[2] != hashes[1]


def test_the_hash_is_of_the_loaded_code_and_the_same_in_every_process(tmp_path, monkeypatch):
    def in_a_new_process():
        code = "import mine, uavcb.runs.custom as c; print(c.algorithm_source(mine.search))"
        return subprocess.check_output(
            [sys.executable, "-c", code], cwd=tmp_path, text=True
        ).strip()

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    (tmp_path / "mine.py").write_text(MODULE)
    loaded = importlib.import_module("mine").search
    assert algorithm_source(loaded) == in_a_new_process()
    (tmp_path / "mine.py").write_text(MODULE.replace("return 5", "return 50"))
    assert algorithm_source(loaded) != in_a_new_process()
    del sys.modules["mine"]


@pytest.mark.parametrize("draws", [[3, 8], [np.int64(3), np.int64(8)]])
def test_compare_keeps_bound_arguments_apart(cli, draws):
    for seed, count in enumerate(draws):
        uavcb.solve(tiny(), algorithm=functools.partial(sample, draws=count), seed=seed, out="r")
    rows = json.loads(cli("compare", "r", "--format", "json").out)
    assert [(row["solver.arguments.draws"], row["seeds"]) for row in rows] == [(3, 1), (8, 1)]
