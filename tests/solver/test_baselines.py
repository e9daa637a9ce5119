import sys

import moocore
import numpy as np
import pytest

import uavcb
from tests.support import ROOT, pinned, tiny, write_tiny
from uavcb.runs.algorithms import BUILT_IN
from uavcb.solver.archive import Scores

BASELINES = ["mssa", "mopso", "moda", "momvo", "mospo", "nsga2"]


class Zdt1:
    """ZDT1 with 5 variables, whose last four are best at ``optimum``."""

    n_variables, population, archive_size = 5, 100, 100

    def __init__(self, optimum):
        self.remaining, self._optimum = 10_000, optimum

    def objectives(self, x):
        g = 1 + 9 * np.abs(x[:, 1:] - self._optimum).mean(axis=1)
        return np.column_stack([x[:, 0], g * (1 - np.sqrt(x[:, 0] / g))])

    def started(self, x):
        return x

    def evaluate_unit(self, x):
        x = x.clip(0, 1)
        self.remaining -= len(x)
        return Scores(x, self.objectives(x), np.zeros(len(x)))


def median_igd(search, optimum):
    f1, distances = np.linspace(0, 1, 500), []
    for seed in range(3):
        box = Zdt1(optimum)
        front = box.objectives(search(box, np.random.default_rng(seed)))
        assert box.remaining == 0
        distances.append(moocore.igd(front, ref=np.column_stack([f1, 1 - np.sqrt(f1)])))
    return np.median(distances)


@pytest.mark.parametrize("name", BASELINES)
@pytest.mark.slow
def test_zdt1(name):
    assert median_igd(BUILT_IN[name]().search, 0) < (0.2 if name == "moda" else 0.03)


@pytest.mark.parametrize("name", BASELINES)
@pytest.mark.slow
def test_an_optimum_off_the_bounds_is_found_better_than_by_chance(name):
    def by_chance(box, rng):
        scores = box.evaluate_unit(rng.random((box.remaining, 5)))
        return scores.x[moocore.is_nondominated(scores.objectives)]

    share = 0.9 if name == "moda" else 0.7  # MODA is weak as released, on ZDT1 too
    assert median_igd(BUILT_IN[name]().search, 0.35) < share * median_igd(by_chance, 0.35)


@pytest.mark.parametrize("name", ["emssa", *BASELINES])
def test_all_spend_the_same_evaluations(name):
    assert uavcb.solve(tiny(), algorithm=name, evaluations=97).info.evaluations == 97


@pytest.mark.parametrize("name", ["paper-large-los", "field"])
def test_random_laa_flies_even_broadside_lines_at_the_speed_of_least_power(name):
    result = uavcb.solve(pinned(name), algorithm="random-laa")
    scenario, plan = result.scenario, result.plan()
    before_m = scenario.swarm.positions_m
    for station in plan.order:
        line_m = plan.positions_m[station]
        steps_m = np.diff(line_m[line_m[:, 0].argsort()], axis=0)
        assert steps_m == pytest.approx(np.tile(steps_m[0] * [1, 1, 0], (len(steps_m), 1)))
        ray_m = scenario.base_stations.positions_m[station] - line_m.mean(axis=0)
        assert steps_m[0] @ ray_m == pytest.approx(0, abs=1e-5)
        farthest_m = np.linalg.norm(line_m - before_m, axis=1).max()
        assert farthest_m / plan.leg_s[station] == pytest.approx(10.21, abs=0.005)
        before_m = line_m
    gain_dbi = uavcb.evaluate(scenario, plan).links[-1].gain_dbi
    assert gain_dbi == pytest.approx(10 * np.log10(scenario.swarm.count), abs=0.1)


def test_what_an_algorithm_cannot_take_is_refused_with_the_reason(monkeypatch):
    with pytest.raises(
        uavcb.InputError, match=r"cannot hold random-laa's line of 5 UAVs .* 56\.57 m long"
    ):
        uavcb.solve(tiny({"swarm.min_separation_m": 10}), algorithm="random-laa")
    with pytest.raises(uavcb.InputError, match="at least 3"):
        uavcb.solve(tiny({"solver.population": 2}), algorithm="mospo")
    monkeypatch.setitem(sys.modules, "pymoo.core.problem", None)
    with pytest.raises(uavcb.InputError, match=r"pip install '\.\[pymoo\]'"):
        uavcb.solve(tiny(), algorithm="nsga2")


def test_the_documented_example_is_treated_like_any_algorithm(cli, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(ROOT / "docs" / "examples")
    path = write_tiny(tmp_path)
    assert cli("solve", path, "--algorithm", "hill_climb:search,hover").status == 0
    ours = next((tmp_path / "results").rglob("hill*"))
    history = uavcb.read_result(ours).info.history
    assert history[-1]["time_s"] < history[0]["time_s"]
    monkeypatch.setattr("uavcb.runs.custom.importlib", None)  # reading must import nothing
    assert "hill_climb:search" in cli("compare", "results").out and cli("show", ours).status == 0
