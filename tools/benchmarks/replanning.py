"""Replanning from a stored front, against a full solve of the changed scenario."""

import time

import numpy as np

import uavcb
from tools.benchmarks.measure import Measure, scenario

SCENARIOS = ("vineyard", "roadside", "relief", "flood", "ridge")


def changes(case):
    """By name, the overrides of each thing that goes wrong on the day."""
    swarm, masts_m = case.swarm, np.array(case.base_stations.positions)
    turned = (masts_m[:, :2] @ [1, 1j]) * np.exp(1j * np.radians(1 if case.terrain else 10))
    return {
        "a lost UAV": {"swarm.use": [*swarm.names[:1], *swarm.names[2:]]},
        "moved pads": {
            "swarm.pads.positions": np.add(swarm.pads.positions, [-20, -10, 0]).tolist()
        },
        "new wind": {"wind": {"speed_m_s": 6, "from_deg": 250}, "swarm.max_airspeed_m_s": 18},
        "a moved mast": {
            "base_stations.positions": np.c_[turned.real, turned.imag, masts_m[:, 2]].tolist()
        },
    }


def fastest(case, start=None):
    """The fastest plan's time, and the run's."""
    began_s = time.process_time()
    result = uavcb.solve(case, start=start, threads=1)
    return result.figures["time_s"].min(), time.process_time() - began_s


def measures():
    for name in SCENARIOS:
        stored = uavcb.solve(scenario(name))
        for change, overrides in changes(stored.scenario).items():
            case = scenario(name, overrides)
            (full_s, full_run_s), (again_s, run_s) = fastest(case), fastest(case, stored)
            title, detail = f"{name}, {change}", f"{again_s:.1f} s against {full_s:.1f} s"
            yield Measure(
                f"{title}: fastest plan / full solve's", again_s / full_s, 1.02, detail=detail
            )
            detail = f"{run_s:.1f} s against {full_run_s:.1f} s"
            yield Measure(
                f"{title}: run time / full solve's", run_s / full_run_s, 0.2, detail=detail
            )
