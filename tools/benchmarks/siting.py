"""The structured solver over terrain: the ridge, a larger region, other sites, and wrong ground."""

import time

import numpy as np

import uavcb
from tools.benchmarks.heuristics import shortfall_steps
from tools.benchmarks.measure import Measure, peak_megabytes, scenario
from tools.benchmarks.ray_rivals import TIMES_AS_LONG
from tools.benchmarks.structured import front

SITES = range(10)
_TEN_TIMES = {"swarm.region.x": [-8000, 3070], "swarm.region.y": [-5000, 7650]}
_SOLVING = (
    "import uavcb\nfrom tools.benchmarks.measure import scenario\nuavcb.solve(scenario('ridge'))"
)
_WRONG_GROUND = ("shifted", "noisy", "coarse")


def site(seed):
    """The ridge's mission from another origin, with a mast 8 to 11 km off and a road 3 km off."""
    rng = np.random.default_rng(seed)
    origin = {
        "lat": round(rng.uniform(36.55, 36.63), 4),
        "lon": round(rng.uniform(-84.285, -84.205), 4),
    }
    to_mast, to_road = np.exp(2j * np.pi * rng.random(2)) * [rng.uniform(8e3, 11e3), 3e3]
    mast, *road = (
        [round(at.real), round(at.imag)]
        for at in (to_mast, *to_road * (1 + 0.5j * np.array([-1, 1])))
    )
    return scenario(
        "ridge",
        {
            "site.origin": origin,
            "swarm.region": {"x": [-1500, 1500], "y": [-1500, 1500], "z": [30, 120]},
            "base_stations.positions": [[*mast, 30]],
            "eavesdroppers.0.line": road,
        },
    )


def timed(case):
    began_s = time.process_time()  # on one thread, the wall time of an idle machine
    return uavcb.solve(case), time.process_time() - began_s


def against_nsga2(seed):
    case, began_s = site(seed), time.process_time()
    ours = front(case, "structured")[0]
    wall_s = time.process_time() - began_s
    theirs = front(case, "nsga2", evaluations=10**7, time_limit=TIMES_AS_LONG * wall_s)[0]
    ends = (
        f"{m[:, 0].min():.0f} s, {m[:, 1].min():.1%}" if len(m) else "no plan"
        for m in (ours, theirs)
    )
    detail = f"{wall_s:.0f} s; best {' against '.join(ends)}"
    return Measure(
        f"site {seed}: steps behind NSGA-II", shortfall_steps(case, ours, theirs), 1, detail=detail
    )


def on_wrong_ground(result):
    """How much more often a link loses its rate, or is overheard, than on the ground given."""
    worst = np.zeros(2)
    for row in range(len(result)):
        rows = uavcb.stress(
            result.scenario, result.plan(row), trials=8000, ground=["given", *_WRONG_GROUND]
        )
        chances = np.array([rows[f"{name}_broken_chance"] for name in ("rate", "secrecy")])
        worst = np.maximum(worst, (chances[:, 1:] - chances[:, :1]).max(axis=1))
    for name, more in zip(("rate is lost", "overheard"), worst, strict=True):
        yield Measure(f"on wrong ground, points more often that {name}", 100 * more)


def ridge_measures():
    uavcb.solve(site(0), evaluations=30)  # so that compiling is not timed
    result, wall_s = timed(scenario("ridge"))
    chances = result.figures["intercept_chance"]
    detail = f"overheard {chances[0]:.0%}, and at least {chances.min():.0%}"
    yield Measure("ridge: fastest plan, s", result.figures["time_s"][0], 610, detail=detail)
    yield Measure("ridge: wall time, s", wall_s, 120)
    yield Measure("ridge: memory, MB", peak_megabytes(_SOLVING), 2000)
    large, large_s = timed(scenario("ridge", _TEN_TIMES))
    detail = f"{large_s:.0f} s; fastest plan {large.figures['time_s'][0]:.0f} s"
    yield Measure("ten times the area: wall time / ridge's", large_s / wall_s, 10, detail=detail)
    yield from on_wrong_ground(result)


def measures():
    yield from ridge_measures()
    yield from map(against_nsga2, SITES)
