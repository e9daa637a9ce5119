"""Compiling: it shows, it happens once, and the commands that need no kernel load no compiler."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.processes import UAVCB
from tests.support import ROOT, SCENARIOS, write_tiny

A_KERNEL = """
from uavcb.physics.flight.separation import *
print(least_distance_m(np.eye(3)[..., None]))
"""


@pytest.mark.skipif(os.name != "posix", reason="it uses /dev/null as a home")
@pytest.mark.slow
def test_kernels_work_with_nowhere_to_cache_them(tmp_path):
    shutil.copytree(
        ROOT / "uavcb", tmp_path / "uavcb", ignore=shutil.ignore_patterns("__pycache__")
    )
    (tmp_path / "uavcb/physics/flight/__pycache__").touch()  # which stops even root
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), "/dev/null/x")
    done = subprocess.run(
        [sys.executable, "-c", A_KERNEL],
        cwd=tmp_path,
        env=os.environ | homes | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert "1.414" in done.stdout and "Compiling" in done.stderr


@pytest.mark.slow
def test_a_damaged_cache_of_kernels_heals(tmp_path):
    command, cached = (
        [sys.executable, "-c", A_KERNEL],
        os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
    )

    def compiles():
        done = subprocess.run(command, env=cached, capture_output=True, text=True)
        assert "1.414" in done.stdout
        return "Compiling" in done.stderr

    assert compiles()
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:60])
    assert compiles() and not compiles()


@pytest.mark.slow
def test_workers_share_the_compiling_and_the_next_command_has_none(tmp_path):
    def counts(out, *arguments):
        command = [*UAVCB, "solve", write_tiny(tmp_path), "--out", tmp_path / out, *arguments]
        cached = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(command, env=cached, capture_output=True, text=True, check=True)
        return [*map(int, re.findall(r"Compiling kernel (\d+)", done.stderr))]

    shown = counts("first", "--seed", "0-1", "--jobs", "2")
    assert shown and shown[-1] <= len([*tmp_path.rglob("*.nbc")]) and shown == sorted(set(shown))
    assert not counts("second")


AFTER_WARMING_UP = """
import sys, uavcb
from uavcb.numerics.compile_progress import COMPILE_PROGRESS
from uavcb.runs.warm_up import warm_up
scenario = uavcb.load_scenario(sys.argv[1])
warm_up(scenario)
COMPILE_PROGRESS.show = print
for algorithm in "structured", "emssa":
    uavcb.solve(scenario, algorithm=algorithm, evaluations=300)
"""


@pytest.mark.slow
def test_no_compiling_is_left_to_eat_into_a_time_limit(tmp_path):
    cached = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    for name in "field", "farm":
        command = [sys.executable, "-c", AFTER_WARMING_UP, SCENARIOS / f"{name}.toml"]
        done = subprocess.run(command, env=cached, capture_output=True, text=True, check=True)
        assert "Compiling" in done.stderr and not done.stdout


def test_two_processes_compile_a_kernel_once(tmp_path):
    command = [sys.executable, "-c", "from uavcb.numerics.rows import *; extremes(np.eye(2))"]
    cached = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    both = [subprocess.Popen(command, env=cached, stderr=subprocess.PIPE) for _ in range(2)]
    assert sorted(each.communicate()[1].count(b"Compiling") for each in both) == [0, 1]


def test_checking_any_shipped_scenario_loads_no_compiler():
    code = "import sys, uavcb.cli.main as m; m.run(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", code, "check", *SCENARIOS.glob("*.toml")]
    words = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "uavcb.model.mission_model" in words and not {"numba", "llvmlite"} & {*words}
