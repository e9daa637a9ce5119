"""The structured solver over terrain: the ridge, a larger region, other sites, and wrong ground."""

import itertools
import time

import numpy as np

import uavcb
from tools.benchmarks.heuristics import shortfall_steps
from tools.benchmarks.measure import Measure, peak_megabytes, scenario
from tools.benchmarks.ray_rivals import TIMES_AS_LONG
from tools.benchmarks.structured import front

SITES = 10
"""With a plan. Those without one that come up on the way are checked too."""
_LEAST_RIVAL_S = 100
_MAST_SEARCH_M = 1000
_TEN_TIMES = {"swarm.region.x": [-8000, 3070], "swarm.region.y": [-5000, 7650]}
_SOLVING = (
    "import uavcb\nfrom tools.benchmarks.measure import scenario\nuavcb.solve(scenario('ridge'))"
)
_WRONG_GROUND = ("shifted", "noisy", "coarse")


def site(seed):
    """The ridge's mission from another origin, with a road 3 km off and a mast on a far hill."""
    rng = np.random.default_rng(seed)
    origin = {
        "lat": round(rng.uniform(36.55, 36.63), 4),
        "lon": round(rng.uniform(-84.285, -84.205), 4),
    }
    to_mast, to_road = np.exp(2j * np.pi * rng.random(2)) * [rng.uniform(8e3, 10e3), 3e3]
    road = [[round(at.real), round(at.imag)] for at in to_road * (1 + 0.5j * np.array([-1, 1]))]

    def with_masts(places_m):
        return scenario(
            "ridge",
            {
                "site.origin": origin,
                "swarm.region": {"x": [-1500, 1500], "y": [-1500, 1500], "z": [30, 120]},
                "base_stations.positions": [[x, y, 30] for x, y in places_m.tolist()],
                "base_stations.names": [f"mast-{i}" for i in range(len(places_m))],
                "eavesdroppers.0.line": road,
            },
        )

    steps_m = np.linspace(-_MAST_SEARCH_M, _MAST_SEARCH_M, 15)
    offsets_m = np.array([*itertools.product(steps_m, steps_m)])
    places_m = np.add(offsets_m, [to_mast.real, to_mast.imag]).round()
    tops_m = with_masts(places_m).base_stations.positions_m[:, 2]
    return with_masts(places_m[[tops_m.argmax()]])


def timed(case):
    began_s = time.process_time()  # on one thread, the wall time of an idle machine
    return uavcb.solve(case), time.process_time() - began_s


def against_nsga2(seed):
    """The measure, and whether the structured solver found a plan."""
    case, began_s = site(seed), time.process_time()
    ours = front(case, "structured")[0]
    wall_s = time.process_time() - began_s
    limit_s = max(TIMES_AS_LONG * wall_s, _LEAST_RIVAL_S)
    theirs = front(case, "nsga2", evaluations=10**7, time_limit=limit_s)[0]
    rival_s = time.process_time() - began_s - wall_s
    ends = (
        f"{m[:, 0].min():.0f} s, {m[:, 1].min():.1%}" if len(m) else "no plan"
        for m in (ours, theirs)
    )
    detail = f"{wall_s:.0f} s against {rival_s:.0f} s; best {' against '.join(ends)}"
    steps = shortfall_steps(case, ours, theirs)
    return Measure(f"site {seed}: steps behind NSGA-II", steps, 1, detail=detail), len(ours) > 0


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


def site_measures():
    seeds, with_plans = itertools.count(), 0
    while with_plans < SITES:
        measure, found = against_nsga2(next(seeds))
        with_plans += found
        yield measure


def measures():
    yield from ridge_measures()
    yield from site_measures()
