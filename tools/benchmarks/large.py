"""Large swarms: against NSGA-II, 1,024 UAVs against 64, and runs that must end on time."""

import contextlib
import math
import time

import numpy as np

import uavcb
from tools.benchmarks.measure import Measure, peak_megabytes, scenario, seconds
from tools.benchmarks.ray_rivals import TIMES_AS_LONG
from tools.benchmarks.structured import front
from uavcb.runs.warm_up import warm_up

LIMIT_S = 20


def crowded(name, count):
    """With a region that gives each UAV the room that it has among 64."""
    side = [0, round(100 * math.sqrt(count / 64))]
    return scenario(
        name, {"swarm.scatter": {"count": count}, "swarm.region.x": side, "swarm.region.y": side}
    )


def on_time(name, count, algorithm):
    case, ticks_s = crowded(name, count), []
    warm_up(case)
    ticks_s.append(time.perf_counter())
    with contextlib.suppress(uavcb.NoFeasiblePlan):
        uavcb.solve(
            case,
            algorithm=algorithm,
            evaluations=10**6,
            time_limit=LIMIT_S,
            progress=lambda _: ticks_s.append(time.perf_counter()),
        )
    ticks_s.append(time.perf_counter())
    title = f"{algorithm} on {name} with {count:,} UAVs"
    yield Measure(f"{title}: time / its limit", (ticks_s[-1] - ticks_s[0]) / LIMIT_S, 1.1)
    yield Measure(f"{title}: longest silence, s", np.diff(ticks_s).max(), 1)


def against_nsga2(name, count):
    case = scenario(name, {"swarm.scatter": {"count": count}})
    warm_up(case)
    result = uavcb.solve(case)
    wall_s, ours_s = result.info.wall_time_s, result.figures["time_s"].min()
    theirs = front(case, "nsga2", evaluations=10**7, time_limit=TIMES_AS_LONG * wall_s)[0]
    theirs_s = theirs[:, 0].min(initial=np.inf)
    detail = f"{ours_s:.1f} s against {theirs_s:.1f} s; solved in {wall_s:.1f} s"
    title = f"{name} with {count} UAVs: fastest plan / NSGA-II's"
    return Measure(title, ours_s / theirs_s, 1, detail=detail)


def measures():
    yield against_nsga2("secret", 48)
    yield against_nsga2("field", 96)
    for case in (
        ("field", 1024, "structured"),
        ("field", 1024, "emssa"),
        ("secret", 64, "structured"),
    ):
        yield from on_time(*case)
    code = "import uavcb, tools.benchmarks.large as l\n"
    code += "assert uavcb.solve(l.crowded('secret', {})).plan().nulling[-8:].any()"
    peaks_mb = []
    few_s, many_s = (
        seconds(lambda count=count: peaks_mb.append(peak_megabytes(code.format(count))))
        for count in (64, 1024)
    )
    detail = f"{many_s:.0f} s against {few_s:.0f} s"
    yield Measure("secret: a solve with 1,024 UAVs / with 64", many_s / few_s, 20, detail=detail)
    yield Measure("secret with 1,024 UAVs: peak MB", peaks_mb[1], 2000)
