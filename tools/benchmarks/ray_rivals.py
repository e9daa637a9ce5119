"""The structured solver in the ray model, against rivals with ten times its wall time."""

import contextlib
import itertools
import time

import attrs
import numpy as np

import uavcb
from tools.benchmarks.goals import lead_steps
from tools.benchmarks.measure import Measure
from tools.benchmarks.ray_geometries import GEOMETRIES, geometry
from tools.benchmarks.rays import retried
from tools.benchmarks.structured import front
from uavcb.model.bound.mission import time_bound_s
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plans
from uavcb.solver.hover import hover_plan
from uavcb.solver.structured.any_station import search_any_station
from uavcb.solver.structured.sampling.candidates import CandidateEvaluator
from uavcb.solver.structured.sampling.operating_points import FINE, OperatingPointCache
from uavcb.solver.structured.shared.assembly import Front
from uavcb.solver.structured.shared.objectives import SubproblemObjectives

RIVALS, TIMES_AS_LONG = ("emssa", "nsga2"), 10
_PROBE_EVALUATIONS = 120
_NOISE_STEPS = 1
"""Figures come from trials, so a lead of less than a step either way is a tie."""


def tuned_hover(problem, rng):
    """Hovering, with each link's best power and noise."""
    model = problem.model.with_links(problem.model.links.for_search(16, 3.5))
    if problem.scenario.base_stations.serve == "any":
        return _each_station(problem, rng)
    return CandidateEvaluator(
        OperatingPointCache(problem, model, SubproblemObjectives(model), FINE)
    )([hover_plan(model)])[0].plans


def _each_station(problem, rng):
    def search(part, rng):
        plans = tuned_hover(part, rng)
        scores = part.evaluate(plans)
        return Front(plans, scores.objectives, scores.violation)

    return search_any_station(problem, rng, search).plans


def in_time(case, algorithm, seconds):
    """A rival's front, with as many evaluations as a short run shows to fit the time."""
    marks = []
    with contextlib.suppress(uavcb.NoFeasiblePlan):
        uavcb.solve(
            attrs.evolve(
                case, radio=attrs.evolve(case.radio, trials=max(case.radio.trials // 4, 1500))
            ),
            algorithm=algorithm,
            evaluations=_PROBE_EVALUATIONS,
            progress=lambda so_far: marks.append((so_far.evaluations, time.process_time())),
        )
    (first, began_s), (last, ended_s) = marks[0], marks[-1]
    return front(case, algorithm, evaluations=int(seconds * (last - first) / (ended_s - began_s)))[
        0
    ]


def against_rivals(title):
    case = geometry(title)
    began_s = time.process_time()  # on one thread, the wall time of an idle machine
    try:
        result = uavcb.solve(case)
    except uavcb.NoFeasiblePlan as error:
        return Measure(f"{title}: least lead, in steps", -np.inf, least=0, detail=str(error)), None
    wall_s = time.process_time() - began_s
    theirs = [
        front(case, tuned_hover)[0],
        *(in_time(case, r, TIMES_AS_LONG * wall_s) for r in RIVALS),
    ]
    leads = [lead_steps(case, result.objectives, each).min() for each in theirs]
    time_s = result.figures["time_s"][0]
    again = retried(case, Plans.of(result.plan(0)))
    gap, moved = time_s / time_bound_s(Model(case)) - 1, again.figures["time_s"][0] / time_s - 1
    detail = (
        f"{', '.join(f'{lead:.1f}' for lead in leads)}; {wall_s:.1f} s; gap {gap:.1%}; "
        f"moves {moved:+.2%}{'' if again.feasible[0] else ', and breaks a constraint'}"
    )
    measure = Measure(
        f"{title}: least lead, in steps", min(leads), least=-_NOISE_STEPS, detail=detail
    )
    return measure, (case.radio.coding, gap, abs(moved), not again.feasible[0])


def measures():
    rows = []
    uavcb.solve(geometry("a road, turned"), evaluations=30)  # so that compiling is not timed
    for title in GEOMETRIES:
        measure, row = against_rivals(title)
        rows += [row] * bool(row)
        yield measure
    for coding, own in itertools.groupby(sorted(rows), key=lambda row: row[0]):
        gap = 100 * np.median([row[1] for row in own])
        yield Measure(
            f"median gap with {coding} coding, %", gap, 10 if coding == "plain" else np.inf
        )
    yield Measure(
        "most change of time on ten times the trials, %", 100 * max(r[2] for r in rows), 2
    )
    yield Measure("geometries that then break a constraint", sum(row[3] for row in rows), 0)
