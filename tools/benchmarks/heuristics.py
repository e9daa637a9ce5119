"""What each of the structured solver's heuristics pays: its front with and without it."""

from functools import cache
from unittest import mock

import numpy as np

from tools.benchmarks.feasibility import site
from tools.benchmarks.geometries import GEOMETRIES
from tools.benchmarks.goals import GOALS
from tools.benchmarks.measure import Measure, scenario
from tools.benchmarks.structured import front
from uavcb.loading.scenarios import with_overrides
from uavcb.model import mission_model
from uavcb.model.constraints.base import Constraint
from uavcb.model.metrics import METRICS
from uavcb.solver import structured
from uavcb.solver.structured.gradient.mutation import PlanMutation

SEEDS = range(5)
_MANY = {"clusters.scatter": {"count": 600, "center": [-500, 400]}, "swarm.scatter": {"count": 4}}
CASES = GEOMETRIES | {"600 sensors": ("field", _MANY)}
FENCE = "a fence that the solver is not told of"
_FENCE = Constraint("fence", "{}", lambda w: 70 - w.plans.positions_m[..., 0].min(axis=2).T)


def nothing(*_, **__):
    return []


def same(_, given, *__):
    return given


def random_subsets(search, count):
    keys = search._rng.random((count, search._cluster.count))
    return keys.argsort(axis=1)[:, : search._cluster.select]


def fastest_pace(model, scored):
    return scored.legs.leg_s, model.flight.fly(scored.legs, scored.sortie)


def one_order(model, start_m):
    return [np.arange(model.scenario.base_stations.count)]


def one_second(scored, _):
    return np.ones(len(scored.tour.order))


HEURISTICS = {
    "compact and thin subsets": (
        "gradient.clusters.ClusterSearch._subsets",
        random_subsets,
        "600 sensors",
    ),
    "swapping sensors": ("gradient.clusters.ClusterSearch._swapped", same, "field"),
    "descent on sensors' weights": (
        "gradient.clusters.ClusterSearch._polished",
        same,
        "3 UAVs, errors",
    ),
    "layers of line of sight": (
        "gradient.initial_tours.InitialTours._layers",
        lambda tours: [tours._scenario.swarm.region],
        "spans line of sight",
    ),
    "sending a few up": (
        "gradient.initial_tours.InitialTours._raised_subsets",
        nothing,
        "a short mission, 8 UAVs",
    ),
    "the shape of most gain": (
        "gradient.initial_tours.InitialTours._facing",
        nothing,
        "paper-small-los",
    ),
    "hops in that shape": (
        "gradient.shapes._hopped",
        lambda shapes_m, *_: shapes_m,
        "wide, much data",
    ),
    "a compact lattice": (
        "gradient.initial_tours.InitialTours._compact",
        nothing,
        "little data, slow UAVs",
    ),
    "a narrow lattice": ("gradient.initial_tours.InitialTours._narrow", nothing, "field"),
    "placing for energy": (
        "gradient.initial_tours.InitialTours._energy_saving",
        nothing,
        "wide, much data",
    ),
    "placing as if flight were free": (
        "gradient.initial_tours.InitialTours._free_flight",
        nothing,
        "wide, shuffled",
        "secrecy",
    ),
    "visiting orders": ("gradient.initial_tours.visiting_orders", one_order, "wide, shuffled"),
    "assigning slots to UAVs": ("gradient.initial_tours.with_assigned_slots", same, "field"),
    "smoothing nulls": (
        "gradient.tour_descent.smoothing_schedule",
        lambda _: [1e-6],
        "4 eavesdroppers",
    ),
    "weighing leakage by a link's marginal time": (
        "shared.tour.ScoredTour.marginal_s",
        one_second,
        "little data, slow UAVs",
    ),
    "extreme leakage weights": (
        "gradient.tour_descent.EXTREME_LEAKAGE_WEIGHTS",
        (),
        "one in line",
        "worst link",
    ),
    "mixing leakage weights": (
        "gradient.tour_descent.TourDescent._mixes",
        nothing,
        "4 eavesdroppers",
    ),
    "hard stations first": (
        "gradient.tour_descent.TourDescent._served_first",
        nothing,
        "4 eavesdroppers",
    ),
    "stretched formations": (
        "gradient.tour_descent.TourDescent._stretched",
        nothing,
        "one in line, a tight start",
    ),
    "slower legs": ("shared.assembly.leg_time_options", fastest_pace, "wide"),
    "a ladder of EIRPs": ("shared.objectives._CAPS", 1, "paper-small-prob", "worst link"),
    "local search": (
        "gradient.search.GradientSearch._local_search",
        lambda *_: False,
        "a short mission",
    ),
    "filling the front's gaps": ("gradient.search.filled_gaps", nothing, "a short mission"),
    "lining up toward a listener": (
        "gradient.mutation.PlanMutation._line_up",
        nothing,
        "a short mission",
    ),
    "descending again": (
        "gradient.search.GradientSearch._descend_again",
        nothing,
        "paper-small-los",
        FENCE,
    ),
}
"""What to replace so as to switch it off, with what, and a geometry (and goal) that needs it."""
MOVES = {
    "limiting the longest move": "_limit_moves",
    "keeping line of sight": "_to_los_breakpoint",
}
"""The local search's moves beyond one for each of a plan's keys. They are tried on small sites."""
SMALL_SITES = range(24)


def case_of(geometry, goal=None):
    name, overrides = CASES.get(geometry, (geometry, {}))
    return scenario(name, overrides | ({"goal": GOALS[goal]} if goal in GOALS else {}))


def switched_off(heuristic):
    target, stand_in, *_ = HEURISTICS[heuristic]
    return mock.patch(f"{structured.__name__}.{target}", stand_in)


def shortfall_steps(case, ours, theirs):
    """The most steps by which all our plans are behind one of theirs, on some objective."""
    if not len(ours) or not len(theirs):
        return np.inf if len(theirs) else 0.0
    bests = zip(case.objectives, theirs.min(axis=0), strict=True)
    steps = [METRICS[name].step(best) for name, best in bests]
    return float(((ours[:, None] - theirs) / steps).max(axis=2).min(axis=0).max())


def front_of(seed, *where):
    constraints = [*mission_model.CONSTRAINTS, *[_FENCE] * (FENCE in where)]
    with mock.patch.object(mission_model, "CONSTRAINTS", constraints):
        return front(case_of(*where), "structured", seed=seed)[0]


whole_front = cache(front_of)


def pay_steps(heuristic, seed):
    """How far the front without it falls short of that with it, less the reverse."""
    where = HEURISTICS[heuristic][2:]
    case, whole = case_of(*where), whole_front(seed, *where)
    with switched_off(heuristic):
        without = front_of(seed, *where)
    return shortfall_steps(case, without, whole) - max(shortfall_steps(case, whole, without), 0)


def least_costs(seed):
    """The least time and energy on a small site, in steps of 0.1%."""
    case = with_overrides(site(seed), {"goal.objectives": ["time_s", "energy_j"]})
    return 1e3 * np.log(front(case, "structured")[0].min(axis=0) + 1e-9)


def measures():
    for heuristic, (_, _, *where) in HEURISTICS.items():
        pays = [pay_steps(heuristic, seed) for seed in SEEDS]
        detail = f"{' with '.join(where)}: {', '.join(f'{pay:.1f}' for pay in pays)}"
        yield Measure(f"{heuristic}: steps gained", np.median(pays), least=1, detail=detail)
    whole = np.array([least_costs(seed) for seed in SMALL_SITES])
    for move, method in MOVES.items():
        with mock.patch.object(PlanMutation, method, nothing):
            pays = np.array([least_costs(seed) for seed in SMALL_SITES]) - whole
        detail = f"the mean on {len(pays)} small sites; at most {pays.max():.0f}"
        yield Measure(f"{move}: steps gained", pays.mean(), least=0.5, detail=detail)
