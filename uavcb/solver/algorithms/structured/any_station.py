"""Missions that any one station will end: each likely station is a problem of its own."""

from collections.abc import Callable
from functools import partial

import attrs
import numpy as np

from uavcb.model.links.arrays import nearest_stations
from uavcb.model.plan import Plans, unserved
from uavcb.scenario.types import Points
from uavcb.solver.algorithms.structured.assembly import Found
from uavcb.solver.pareto import nondominated, protected
from uavcb.solver.parts import as_part
from uavcb.solver.problem import Problem, Stopped

_MOST_STATIONS, _LEAST_EVALUATIONS = 12, 40
_SCOUTING_SHARE = 0.3
"""Of the budget, for a first look at the nearest stations. Those that are best get the rest."""
Search = Callable[[Problem, np.random.Generator], Found]


def search_any_station(problem: Problem, rng: np.random.Generator, search: Search) -> Found:
    scouting = max(int(_SCOUTING_SHARE * problem.remaining), 1)
    count = np.clip(scouting // _LEAST_EVALUATIONS, 1, _MOST_STATIONS)
    stations = nearest_stations(problem.scenario)[:count].tolist()
    found = []
    if len(stations) > 1:
        found = [_serving(problem, own, scouting // len(stations), rng, search) for own in stations]
        best = best_of(found)
        stations = list(dict.fromkeys(best.plans.order[protected(best.costs), 0].tolist()))
    share = problem.remaining // len(stations)
    return best_of([*found, *(_serving(problem, own, share, rng, search) for own in stations)])


def best_of(found: list[Found]) -> Found:
    """The feasible plans that none beats, or the one that is nearest to feasible."""
    plans, *columns = zip(*found, strict=True)
    costs, violation = map(np.concatenate, columns)
    rows = np.flatnonzero(violation <= 0)
    rows = rows[nondominated(costs[rows])] if len(rows) else violation.argsort()[:1]
    return Found(Plans.join(plans).take(rows), costs[rows], violation[rows])


def _serving(
    problem: Problem, station: int, evaluations: int, rng: np.random.Generator, search: Search
) -> Found:
    scenario, stations = problem.scenario, problem.scenario.base_stations
    alone = attrs.evolve(
        stations,
        positions=Points((stations.positions[station],)),
        names=(stations.names[station],),
        serve="all",
    )

    def widened(plans: Plans) -> Plans:
        return unserved(plans, plans.order + station, stations.count)

    own = attrs.evolve(scenario, base_stations=alone)
    found = as_part(
        problem, own, evaluations, rng, partial(so_far_if_spent, problem, search, rng), widened
    )
    return found._replace(plans=widened(found.plans))


def so_far_if_spent(
    whole: Problem, search: Search, rng: np.random.Generator, part: Problem
) -> Found:
    try:
        return search(part, rng)
    except Stopped:
        if whole.cancelled or whole.timed_out or (so_far := part.record.so_far()) is None:
            raise
        return Found(*so_far)
