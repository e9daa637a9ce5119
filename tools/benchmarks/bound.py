"""The gap from a solve's fastest plan to the bound on time, as shipped and on other geometries."""

import math

import uavcb
from tools.benchmarks.measure import SCENARIOS, Measure, seconds
from tools.benchmarks.ray_geometries import GEOMETRIES, geometry
from uavcb.model.bound.mission import TimeBound, time_bound_s
from uavcb.model.mission_model import Model
from uavcb.runs.warm_up import warm_up

MOST_GAP = {"plain": 10, "secret": 25}


def gap(title, case, most):
    if (bound_s := time_bound_s(Model(case))) is None:
        return Measure(f"{title}: gap, %", math.inf, most, detail="it has no bound")
    warm_up(case)
    result, proof_s = uavcb.solve(case), seconds(lambda: TimeBound(Model(case)).time_s)
    best_s = result.figures["time_s"].min()
    detail = f"{best_s:.2f} s over {bound_s:.2f} s; solved in {result.info.wall_time_s:.1f} s"
    detail += f", bounded in {proof_s:.2f} s"
    return Measure(f"{title}: gap, %", 100 * (best_s / bound_s - 1), most, least=0, detail=detail)


def measures():
    for path in sorted(SCENARIOS.glob("*.toml")):
        case = uavcb.load_scenario(path)
        yield gap(path.stem, case, MOST_GAP[case.radio.coding])
    for title in GEOMETRIES:
        yield gap(title, geometry(title), math.inf)
