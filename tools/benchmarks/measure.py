"""What the sections share."""

import contextlib
import math
import subprocess
import sys
import time
import warnings
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

import uavcb
from uavcb.model.evaluator import Evaluator

SCENARIOS = Path(__file__).parents[2] / "scenarios"
FROZEN = SCENARIOS.parent / "golden" / "frozen"
PAPER = ("paper-small-los", "paper-small-prob", "paper-large-los", "paper-large-prob")


class Measure(NamedTuple):
    what: str
    value: float
    most: float = math.inf
    least: float = -math.inf
    detail: str = ""

    @property
    def met(self):
        return self.least <= self.value <= self.most

    def __str__(self):
        bounds = [f"≤ {self.most:g}"] * (self.most < math.inf)
        bounds += [f"≥ {self.least:g}"] * (self.least > -math.inf)
        verdict = ("met" if self.met else "MISSED") if bounds else ""
        return f"{self.what:<66} {self.value:9.2f} {' '.join(bounds):>9} {verdict:<6} {self.detail}"


def path_of(name):
    """A shipped scenario's file; or its frozen copy, without flight limits, if it has one."""
    frozen = FROZEN / f"{name}.toml"
    return frozen if frozen.exists() else SCENARIOS / f"{name}.toml"


def scenario(name, overrides=None):
    with warnings.catch_warnings(action="ignore"):
        return uavcb.load_scenario(path_of(name), overrides)


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def best_seconds(*works, rounds):
    """The least time of each. They take turns, so that a busy machine slows all alike."""
    return np.min([[seconds(work) for work in works] for _ in range(rounds)], axis=0)


def peak_megabytes(code):
    """The most memory that a new process holds while it runs the code."""
    # Linux passes ru_maxrss on to a child, so the process is started from a small one.
    report = "import resource as r; print(r.getrusage(r.RUSAGE_SELF).ru_maxrss)"
    starter = "import subprocess, sys; sys.exit(subprocess.call(sys.argv[1:]))"
    command = [sys.executable, "-c", starter, sys.executable, "-c", f"{code}\n{report}"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return int(done.stdout.split()[-1]) / (1e6 if sys.platform == "darwin" else 1e3)


def solving_megabytes(name, uavs, **settings):
    return peak_megabytes(
        "import contextlib, uavcb\nfrom tools.benchmarks.measure import scenario\n"
        "with contextlib.suppress(uavcb.NoFeasiblePlan):\n"
        f"    uavcb.solve(scenario({name!r}, {{'swarm.scatter.count': {uavs}}}), **{settings!r})"
    )


@contextlib.contextmanager
def timing(owner, method, callers=None):
    """The list of the times that a method's calls take. ``callers`` collects their objects."""
    spent_s, original = [], getattr(owner, method)

    def timed(*arguments, **keywords):
        started = time.perf_counter()
        returned = original(*arguments, **keywords)
        spent_s.append(time.perf_counter() - started)
        if callers is not None:
            callers.append(arguments[0])
        return returned

    with mock.patch.object(owner, method, timed):
        yield spent_s


def overhead(case, algorithm):
    """A run's wall time, the part of it spent in the evaluator, and the result."""
    with timing(Evaluator, "__call__") as spent_s:
        result = uavcb.solve(case, algorithm=algorithm)
    return result.info.wall_time_s, sum(spent_s), result
