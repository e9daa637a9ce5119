"""``uavcb sensitivity`` beside the solve, on every shipped scenario."""

import time

import uavcb
from tools.benchmarks.measure import SCENARIOS, Measure


def measures():
    uavcb.solve(SCENARIOS / "ridge.toml", evaluations=30)  # so that compiling is not timed
    for path in sorted(SCENARIOS.glob("*.toml")):
        began_s = time.process_time()  # on one thread, the wall time of an idle machine
        result = uavcb.solve(path)
        solve_s = time.process_time() - began_s
        uavcb.sensitivity(result)
        study_s = time.process_time() - began_s - solve_s
        detail = f"{study_s:.1f} s against {solve_s:.1f} s"
        yield Measure(f"{path.stem}: sensitivity / solve", study_s / solve_s, 3, detail=detail)
