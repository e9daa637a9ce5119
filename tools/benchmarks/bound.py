"""Each shipped scenario's solve, and the gap from its fastest plan to the bound on time."""

import math

import uavcb
from tools.benchmarks.measure import SCENARIOS, Measure, seconds
from uavcb.model.bound.mission import TimeBound, time_bound_s
from uavcb.model.mission_model import Model
from uavcb.model.warm_up import warm_up


def measures():
    for path in sorted(SCENARIOS.glob("*.toml")):
        case = uavcb.load_scenario(path)
        most = 25 if case.radio.coding == "secret" else 10
        if (bound_s := time_bound_s(Model(case))) is None:
            yield Measure(f"{path.stem}: gap, %", math.inf, most, detail="it has no bound")
            continue
        warm_up(case)
        result, proof_s = uavcb.solve(case), seconds(lambda c=case: TimeBound(Model(c)).time_s)
        best_s = result.figures["time_s"].min()
        detail = f"{best_s:.2f} s over {bound_s:.2f} s; solved in {result.info.wall_time_s:.1f} s"
        detail += f", bounded in {proof_s:.2f} s"
        yield Measure(f"{path.stem}: gap, %", 100 * (best_s / bound_s - 1), most, detail=detail)
