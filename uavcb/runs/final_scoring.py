"""From what an algorithm returns to a result's front: scored anew, in the time that is left."""

import contextlib
import math
import time

import numpy as np

from uavcb.analysis.deferred_metrics import fill_sidelobes, fill_worst_spot
from uavcb.analysis.stress.delivery import StressingEvaluator
from uavcb.errors import InputError, NoFeasiblePlan, RunError
from uavcb.labels import counted
from uavcb.model.bound.mission import proof_of_infeasibility
from uavcb.model.evaluator import Evaluation, Evaluator
from uavcb.model.limits import within_limits
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan, Plans
from uavcb.model.plan_shapes import check_shapes
from uavcb.model.siting import what_binds
from uavcb.numerics.arrays import Floats
from uavcb.physics.units import TOLERANCE
from uavcb.runs.flyable import unflyable
from uavcb.runs.front import front_rows
from uavcb.scenario.schema import Solver
from uavcb.solver.hover import hover_plan
from uavcb.solver.pareto import protected
from uavcb.solver.problem import Problem, Stopped
from uavcb.solver.selection import choose

_AFTER_CANCELLING_S = 0.4


class FinalScoring:
    """Past its deadline, or soon after a cancel, it stops with the feasible plans scored so far."""

    def __init__(self, problem: Problem, deadline_s: float) -> None:
        # The ray model's figures come from draws that no search has seen.
        self._problem, self._model = problem, Model(problem.scenario)
        self._deadline_s, self._has_one = deadline_s, False
        problem.deadline_s = math.inf
        self.heartbeat()

    def heartbeat(self) -> None:
        problem = self._problem
        if not problem.cancelled:
            with contextlib.suppress(Stopped):
                problem.report()
        if problem.cancelled:
            self._deadline_s = min(self._deadline_s, time.perf_counter() + _AFTER_CANCELLING_S)
        if self._has_one and time.perf_counter() > self._deadline_s:
            problem.timed_out |= not problem.cancelled
            raise Stopped

    def _scored(self, plans: Plans) -> tuple[Plans, Evaluation]:
        """The plans that there was time for, in their order."""
        model = self._model
        if len(plans) == 1 and math.isinf(self._deadline_s):  # or its trials would be run twice
            model = model.with_links(model.links.with_worst_spots())
        evaluator, parts = StressingEvaluator(model), []
        short_of_time = model.links.trials or math.isfinite(self._deadline_s)
        step = 1 if short_of_time else evaluator.chunk
        with contextlib.suppress(Stopped):
            for first in range(0, len(plans), step):
                parts.append(evaluator(plans.take(slice(first, first + step)), whole=True))
                self._has_one |= bool(parts[-1].feasible.any())
                self.heartbeat()
        scores = Evaluation.join(parts)
        return plans.take(slice(len(scores.violation))), scores

    def front(
        self, returned: object, rng: np.random.Generator
    ) -> tuple[Plans, dict[str, Floats], int]:
        """The feasible, non-dominated plans by rising time, their figures, and the chosen row."""
        problem, scenario, model = self._problem, self._problem.scenario, self._model
        own, candidates = _plans_of(problem, returned), problem.record.private.candidates
        short_of_time = problem.cancelled or problem.timed_out or math.isfinite(self._deadline_s)
        # With little time, the plan that may be chosen comes first.
        first, last = (candidates[:1], candidates[1:]) if short_of_time else ([], candidates)
        count = sum(map(len, first)) + len(own)
        plans, scores = self._scored(Plans.join([*first, own, *last]))
        limits = scenario.selection.limits
        if not (within_limits(scores.figures, limits) & scores.feasible).any() and (
            not (problem.cancelled or problem.timed_out)
            and (thinned_away := problem.record.best_within_limits())
        ):
            self._has_one, count = False, count + len(thinned_away)
            plans, scores = self._scored(Plans.join([thinned_away, plans]))
        barred, timed_out = np.zeros(len(plans), dtype=bool), problem.timed_out
        with contextlib.suppress(Stopped):  # export replays the plan that it is given anyway
            barred = unflyable(model, plans, scores, self.heartbeat)
        rows = front_rows(scores, count, model, rng, barred)
        if not scores.feasible[rows[0]]:
            raise NoFeasiblePlan(self._why_none(plans[rows[0]]))
        plans, figures = (
            model.router.with_waypoints(plans.take(rows)),
            {name: scores.figures[name][rows] for name in model.metrics},
        )
        chosen = choose(figures, scenario).row
        with contextlib.suppress(Stopped):  # what is left out is worked out when it is shown
            self.heartbeat()
            fill_worst_spot(model, plans, figures, chosen)
            if not problem.start:
                fill_sidelobes(model, plans, figures, [chosen])
                fill_sidelobes(model, plans, figures, None)
        problem.timed_out = timed_out
        return plans, figures, chosen

    def _why_none(self, nearest: Plan) -> str:
        problem, broken = self._problem, "; ".join(StressingEvaluator(self._model).broken(nearest))
        if self._model.screening and (binding := what_binds(self._model)):
            return f"no feasible plan, as {binding}. The nearest breaks {broken}. Relax that"
        if proof := proof_of_infeasibility(self._model):
            return f"no feasible plan exists, as {proof}. The nearest breaks {broken}. Relax that"
        algorithm, by = problem.scenario.solver.algorithm, ""
        more = "more time" if problem.timed_out else "more evaluations"
        if algorithm != Solver().algorithm:
            by = f" was found by {algorithm}"
            default = f"--algorithm {Solver().algorithm}"
            more = default if problem.remaining else f"{more} or {default}"
        if self._broadcast_fails(nearest) and not problem.scenario.radio.direct_uplink:
            more = f"radio.direct_uplink = true, which needs no broadcast, or {more}"
        return (
            f"no feasible plan{by} in {counted(problem.evaluations, 'evaluation')}. "
            f"The nearest breaks {broken}. Relax that constraint, or try {more}"
        )

    def _broadcast_fails(self, plan: Plan) -> bool:
        """Whether a broadcast breaks a rule that is kept link by link."""
        inputs = Evaluator(self._model).simulate(Plans.of(plan))
        first = len(inputs.links.time_s)
        rows = slice(
            first, first + len(plan.sensors) if self._model.scenario.swarm.count > 1 else first
        )
        with np.errstate(all="ignore"):
            rules = (rule for rule in self._model.constraints if rule.by_link)
            return any((rule.excess(inputs)[rows] > TOLERANCE).any() for rule in rules)


def _best_first(problem: Problem) -> Plans | None:
    """The best plans scored, with each objective's best first. With none yet, hovering."""
    if not (so_far := problem.record.so_far()):
        stopped = problem.cancelled or problem.timed_out
        return Plans.of(hover_plan(problem.model)) if stopped else None
    plans, objectives, _ = so_far
    rows = dict.fromkeys([*protected(np.nan_to_num(objectives)).tolist(), *range(len(plans))])
    return plans.take(np.array([*rows])) if problem.cancelled or problem.timed_out else plans


def _plans_of(problem: Problem, returned: object) -> Plans:
    """What the algorithm returned; or, if it was stopped, the best that it had scored.

    Plans given to start from join them, as population algorithms may let their best go.
    """
    name = problem.scenario.solver.algorithm
    plans = _best_first(problem) if returned is None else returned
    if plans is not None and not isinstance(plans, Plans):
        raise RunError(
            f"{name} returned {type(plans).__name__}, not Plans; return problem.decode(x)"
        )
    if not plans:
        raise NoFeasiblePlan(f"{name} ended with no plan")
    # Otherwise the rescoring would be a search that nobody counts.
    if len(plans) > max(problem.evaluations, problem.archive_size):
        raise RunError(
            f"{name} returned {len(plans):,} plans after {problem.evaluations:,} evaluations; "
            "score plans with the problem before returning them"
        )
    try:
        check_shapes(plans, problem.scenario)
    except InputError as error:
        raise RunError(f"{name} returned bad plans: {error}") from None
    return (
        Plans.join([plans, problem.start])
        if problem.start and name != Solver().algorithm
        else plans
    )
