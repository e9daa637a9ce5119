"""Missions that any one station will end: each likely station is a problem of its own."""

from collections.abc import Callable
from functools import partial

import attrs
import numpy as np

from uavcb.model.bound.mission import time_bound_s
from uavcb.model.links.arrays import nearest_stations
from uavcb.model.metrics.mission import ENERGY_J, TIME_S
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plans, served, unserved
from uavcb.scenario.schema import Scenario
from uavcb.scenario.types import ExtraLosses, Points
from uavcb.solver.pareto import nondominated
from uavcb.solver.problem import Problem, Stopped
from uavcb.solver.structured.shared.assembly import Front
from uavcb.solver.structured.shared.thinning import step_sizes
from uavcb.solver.subproblems import solve_subproblem

_MOST_STATIONS = 12
_LEAST_EVALUATIONS = 40
_SCOUTING_SHARE = 0.3
"""Of the budget, for a first look at the nearest stations. Those that are best get the rest."""
_NEARLY = 1.01
_NEARLY_FEASIBLE = 0.5
Search = Callable[[Problem, np.random.Generator], Front]


def search_any_station(problem: Problem, rng: np.random.Generator, search: Search) -> Front:
    scouting = max(int(_SCOUTING_SHARE * problem.remaining), 1)
    count = np.clip(scouting // _LEAST_EVALUATIONS, 1, _MOST_STATIONS)
    stations = nearest_stations(problem.scenario)[:count].tolist()
    found: list[Front] = []
    if len(stations) > 1:
        for station in stations:
            if not (found and _is_settled(problem, station, best_of(found))):
                evaluations = scouting // len(stations)
                found.append(_serving(problem, station, evaluations, rng, partial(_scout, search)))
        stations = _worth_more(problem, found)
    share = problem.remaining // len(stations)
    for station in stations:
        own = [front for front in found if front.plans.order[0, 0] == station]
        start = own[0].plans if own and _is_settled(problem, station, own[0]) else None
        if not start and station != stations[0] and _is_settled(problem, station, best_of(found)):
            continue
        found.append(_serving(problem, station, share, rng, search, start))
    return best_of(found)


def _scout(search: Search, problem: Problem, rng: np.random.Generator) -> Front:
    problem.scouting = True
    return search(problem, rng)


def _is_settled(problem: Problem, station: int, best: Front) -> bool:
    """Whether a plan is about as fast as any to this station can be.

    If that counts, it must never be overheard. Energy is taken to follow the time.
    """
    objectives = problem.model.goal.objectives
    if TIME_S not in objectives or best.violation.min() > 0:
        return False
    others = [i for i, metric in enumerate(objectives) if metric not in (TIME_S, ENERGY_J)]
    if not all(objectives[column].is_chance for column in others):
        return False
    unheard = ~best.costs[:, others].any(axis=1)
    least_s = unheard.any() and time_bound_s(Model(_only(problem.scenario, station)))
    return bool(
        least_s and (best.costs[unheard, objectives.index(TIME_S)] < _NEARLY * least_s).any()
    )


def _only(scenario: Scenario, station: int) -> Scenario:
    stations = scenario.base_stations
    alone = attrs.evolve(
        stations,
        positions=Points((stations.positions[station],)),
        names=(stations.names[station],),
        serve="all",
        extra_loss_db=ExtraLosses((scenario.extra_losses_db[len(scenario.clusters) + station],)),
    )
    return attrs.evolve(scenario, base_stations=alone)


def _worth_more(problem: Problem, found: list[Front]) -> list[int]:
    """Few stations, which between them come within a step of the best on each objective.

    A first look may end just short of feasible, so the nearest that would beat them counts too.
    """
    best = best_of(found)
    costs, served = np.nan_to_num(best.costs), best.plans.order[:, 0]
    least, sizes = costs.min(axis=0), step_sizes(problem.model.goal.objectives, costs)
    near = costs <= least + sizes
    stations: list[int] = []
    for row, column in zip(costs.argmin(axis=0), near.T, strict=True):
        if not np.isin(served[column], stations).any():
            stations.append(int(served[row]))
    nearest = (best_of([front]) for front in found if front.violation.min() > 0)
    for front in sorted(nearest, key=lambda front: front.violation[0]):
        if front.violation[0] < _NEARLY_FEASIBLE and (front.costs < least - sizes).any():
            return [*dict.fromkeys([int(front.plans.order[0, 0]), *stations])]
    return stations


def best_of(found: list[Front]) -> Front:
    """The feasible plans that none beats, or the one that is nearest to feasible."""
    plans, *columns = zip(*found, strict=True)
    costs, violation = map(np.concatenate, columns)
    rows = np.flatnonzero(violation <= 0)
    rows = rows[nondominated(costs[rows])] if len(rows) else violation.argsort()[:1]
    return Front(Plans.join(plans).take(rows), costs[rows], violation[rows])


def _serving(
    problem: Problem,
    station: int,
    evaluations: int,
    rng: np.random.Generator,
    search: Search,
    start: Plans | None = None,
) -> Front:
    stations, start = problem.scenario.base_stations, start or problem.start

    def widened(plans: Plans) -> Plans:
        return unserved(plans, plans.order + station, stations.count)

    found = solve_subproblem(
        problem,
        _only(problem.scenario, station),
        evaluations,
        rng,
        partial(search_or_best_so_far, problem, search, rng),
        widened,
        start and served(attrs.evolve(start, order=np.full_like(start.order, station))),
    )
    return found._replace(plans=widened(found.plans))


def search_or_best_so_far(
    whole: Problem, search: Search, rng: np.random.Generator, part: Problem
) -> Front:
    try:
        return search(part, rng)
    except Stopped:
        if whole.cancelled or whole.timed_out or (so_far := part.record.so_far()) is None:
            raise
        return Front(*so_far)
