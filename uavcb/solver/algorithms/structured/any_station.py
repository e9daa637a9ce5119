"""Missions that any one station will end: each likely station is a problem of its own."""

from collections.abc import Callable

import attrs
import numpy as np

from uavcb.model.links.arrays import nearest_stations
from uavcb.model.plan import Plans, unserved
from uavcb.scenario.types import Points
from uavcb.solver.algorithms.structured.assembly import Found
from uavcb.solver.pareto import nondominated, protected
from uavcb.solver.problem import Problem, Progress, Stopped

_MOST_STATIONS, _LEAST_EVALUATIONS = 12, 40
_SCOUTING_SHARE = 0.3
"""Of the budget, for a first look at the nearest stations. Those that are best get the rest."""
Search = Callable[[Problem, np.random.Generator], Found]


def search_any_station(problem: Problem, rng: np.random.Generator, search: Search) -> Plans:
    scouting = max(int(_SCOUTING_SHARE * problem.remaining), 1)
    count = np.clip(scouting // _LEAST_EVALUATIONS, 1, _MOST_STATIONS)
    stations = nearest_stations(problem.scenario)[:count].tolist()
    found = []
    if len(stations) > 1:
        found = [_serving(problem, own, scouting // len(stations), rng, search) for own in stations]
        best = _best(found)
        stations = list(dict.fromkeys(best.plans.order[protected(best.costs), 0].tolist()))
    share = problem.remaining // len(stations)
    return _best([*found, *(_serving(problem, own, share, rng, search) for own in stations)]).plans


def _best(found: list[Found]) -> Found:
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
    solver, charged = attrs.evolve(scenario.solver, evaluations=evaluations), 0

    def charge(progress: Progress) -> None:
        nonlocal charged
        more, charged = progress.evaluations - charged, progress.evaluations
        problem.spend(more)

    def widened(plans: Plans) -> Plans:
        return unserved(plans, plans.order + station, stations.count)

    part = Problem(attrs.evolve(scenario, base_stations=alone, solver=solver), rng, charge)
    try:
        found = search(part, rng)
    except Stopped:
        if problem.cancelled or (so_far := part.record.so_far()) is None:
            raise
        found = Found(*so_far)
    finally:
        problem.record.absorb(part.record, widened, problem.evaluations)
    return found._replace(plans=widened(found.plans))
