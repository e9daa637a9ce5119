"""The structured solver against NSGA-II, on goals other than the paper's."""

import numpy as np

from tools.benchmarks.geometries import swarm
from tools.benchmarks.measure import Measure, scenario
from tools.benchmarks.structured import front
from uavcb.model.goal import best_figures
from uavcb.model.metrics import METRICS

GOALS = {
    "secrecy": {"objectives": ["time_s", "worst_secrecy_bps"]},
    "worst link": {"objectives": ["worst_leakage_db", "energy_j", "peak_eirp_dbm"]},
    "bounded": {
        "objectives": ["time_s", "peak_uav_energy_j"],
        "constraints": {"worst_leakage_db": {"max": -4}, "peak_eirp_dbm": {"max": 41}},
    },
}
CASES = {
    "field": ("field", {}),
    "farm": ("farm", {}),
    "paper-small-prob": ("paper-small-prob", {}),
    "3 UAVs, 2 stations": (
        "field",
        swarm(3, z=[40, 120]) | {"base_stations.positions": [[4000, -900], [-1200, 3500]]},
    ),
}


def lead_steps(case, ours, theirs):
    """On each objective, how many steps our best is ahead of theirs."""
    if not len(ours) or not len(theirs):
        return np.full(len(case.objectives), np.inf if len(ours) else -np.inf if len(theirs) else 0)
    bests = zip(case.objectives, ours.min(axis=0), theirs.min(axis=0), strict=True)
    return np.array([(other - own) / METRICS[name].step(own) for name, own, other in bests])


def measures():
    for goal, table in GOALS.items():
        for title, (name, overrides) in CASES.items():
            case = scenario(name, overrides | {"goal": table})
            (ours, ours_s), (theirs, theirs_s) = front(case, "structured"), front(case, "nsga2")
            bests = (
                ", ".join(f"{value:.5g}" for value in best_figures(each, case.objectives).values())
                if len(each)
                else "none"
                for each in (ours, theirs)
            )
            yield Measure(
                f"{goal}, {title}: least lead over NSGA-II's best, in steps",
                lead_steps(case, ours, theirs).min(),
                least=0,
                detail=f"{' against '.join(bests)}; {ours_s:.1f} s against {theirs_s:.1f} s",
            )
