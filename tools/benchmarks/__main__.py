"""Run the named sections, or all. The exit status is 1 if a target is missed."""

import importlib
import os
import platform
import sys

from threadpoolctl import threadpool_limits

from uavcb.numerics.threads import core_count
from uavcb.runs.identity import versions

SECTIONS = (
    "kernels",
    "large",
    "evaluation",
    "structured",
    "goals",
    "flight",
    "feasibility",
    "heuristics",
    "rays",
    "bound",
    "ray_rivals",
    "terrain",
    "siting",
    "sensitivity",
    "replanning",
    "episodes",
    "baselines",
    "tui",
    "batch",
)


def main(names):
    if not set(names) <= set(SECTIONS):
        sys.exit(f"usage: tools/benchmark [{' | '.join(SECTIONS)}]...")
    libraries = ", ".join(f"{name} {versions()[name]}" for name in ("python", "numpy", "scipy"))
    print(f"{platform.machine()}, {core_count()} cores, {libraries}")
    missed = 0
    os.environ["OMP_NUM_THREADS"] = "1"  # for the kernels, and for the processes that are timed
    with threadpool_limits(1):
        for name in names or SECTIONS:
            print(f"\n{name}")
            for measure in importlib.import_module(f"tools.benchmarks.{name}").measures():
                print(f"  {measure}", flush=True)
                missed += not measure.met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
