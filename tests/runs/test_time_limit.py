"""Time limits, cancelling and threads. A made-up clock stands in for time."""

import itertools
import subprocess
import sys
import time

import pytest

import uavcb
from tests.support import RAYS, tiny, write_tiny
from uavcb.numerics import threads
from uavcb.runs import time_limit


@pytest.mark.parametrize("model", [{}, RAYS], ids=["paper", "rays"])
@pytest.mark.parametrize("algorithm", ["structured", "emssa"])
def test_a_time_limit_ends_a_run_with_feasible_plans(model, algorithm, monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(time, "perf_counter", lambda: next(ticks) / 10)
    result = uavcb.solve(tiny(model), algorithm=algorithm, evaluations=10**6, time_limit=30)
    assert result.info.timed_out and 25 < result.info.wall_time_s <= 33
    assert uavcb.evaluate(result.scenario, result.plan()).feasible


@pytest.mark.parametrize("algorithm", ["structured", "emssa"])
def test_nulling_is_left_out_if_scoring_it_would_overrun(algorithm, monkeypatch):
    monkeypatch.setattr(time_limit, "_seconds", lambda _, nulling: 100.0 * bool(nulling))
    scenario = tiny(RAYS | {"goal.objectives": ["leakage_db"]})
    assert uavcb.solve(scenario, algorithm=algorithm, time_limit=1e4).plans.nulling.any()
    with pytest.warns(UserWarning, match="solved without nulling"):
        result = uavcb.solve(scenario, algorithm=algorithm, time_limit=100)
    assert not result.plans.filled("nulling").any()


def test_a_limited_run_is_never_taken_for_a_full_one(cli, tmp_path):
    command = "solve", write_tiny(tmp_path), "--jobs", 1
    assert "stopped at its limit of 1e-06 s" in cli(*command, "--time-limit", 1e-6).out
    assert "its limit" in cli("show", "results").out and "time_limit_s" in cli("compare").out
    assert "1 done" in cli(*command).err and len(uavcb.compare("results")["label"]) == 2
    assert "above 0" in cli(*command, "--time-limit", 0).err


@pytest.mark.parametrize("model", [{}, RAYS], ids=["paper", "rays"])
@pytest.mark.slow
def test_threads_give_the_same_result_and_kernels_report_progress(model, monkeypatch):
    monkeypatch.setattr(threads, "_LEAST_TERMS", 1000)
    seen = []
    one, three = (
        uavcb.solve(
            tiny(model), algorithm="structured", evaluations=40, threads=n, progress=seen.append
        )
        for n in (1, 3)
    )
    assert one.plans == three.plans and (one.objectives == three.objectives).all()
    assert any(a.evaluations == b.evaluations for a, b in itertools.pairwise(seen))


def test_a_warning_reaches_the_terminal_as_plain_words():
    code = (
        "import numpy, warnings; from uavcb.streams import guard_streams; guard_streams(); "
        "numpy.ones(1) / 0; warnings.warn('raise the time limit')"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stderr == "warning: raise the time limit\n"
