"""Stochastic local search over partial plans, whose powers, noise and speeds are still open.

With a table of rates, one more climber uses interpolated rates, to cross the table's plateaus.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from uavcb.model.goal import TIE_BREAKS
from uavcb.model.metrics.inputs import MetricInputs
from uavcb.model.plan import Plan
from uavcb.numerics.arrays import Bools, Floats
from uavcb.solver.problem import Problem
from uavcb.solver.structured.sampling.candidates import CandidateEvaluator, ScoredCandidate
from uavcb.solver.structured.sampling.link_design import LinkDesign
from uavcb.solver.structured.sampling.mutation import FormationMutation
from uavcb.solver.structured.sampling.sites import between
from uavcb.solver.structured.shared.local_search import LocalSearch
from uavcb.solver.structured.shared.objectives import SubproblemObjectives
from uavcb.solver.structured.shared.thinning import distinct, step_sizes

_PROPOSED = 12
"""Candidates a round. Many cannot be flown, which is cheap to find."""
_REDESIGN_CHANCES = (0.08, 0.1, 0.05)
"""That a round is spent on nulling, on sensors, or on receivers."""
# What a step of another objective counts for beside a step of its own, and of each tie-break.
_OTHERS = 2e-3
_TIES = (1e-4, 1e-7)
# A climber stalls once so many of its rounds gain less than that many steps.
_WORTHWHILE_STEPS = 0.5
_PATIENCE = 14
# A round counts in full from so many evaluations, at least that much, and that much for another.
_WHOLE_ROUND = 4
_LEAST_ROUND = 0.4
_SHARED_ROUND = 0.6
_HOPELESS_STEPS = 0.3
"""A candidate gets no trials if it would lose so much even with the best links."""
_INFEASIBLE = 1e12
_TRIED_IN_A_GAP = 4
_BETWEEN_CHANCE = 0.6


def _alike(one: Plan, other: Plan) -> bool:
    return one.positions_m.tobytes() == other.positions_m.tobytes() and one == other


class PartialPlanSearch(LocalSearch[ScoredCandidate]):
    """Every climber may take any candidate that another has tried."""

    def __init__(
        self,
        problem: Problem,
        evaluator: CandidateEvaluator,
        criteria: SubproblemObjectives,
        rng: np.random.Generator,
    ) -> None:
        count = len(problem.objectives)
        super().__init__(problem, rng, count + 1 if count > 2 else count, _OTHERS)
        self._evaluator = evaluator
        self._mutation = FormationMutation(problem.model, rng, hides=criteria.penalises_leakage)
        self._design = LinkDesign(evaluator.cache, criteria, rng)
        self._relaxed_climber = None
        if problem.model.links.radios.has_table.any():
            self._relaxed_climber = len(self._weights)
            self._weights = np.vstack([self._weights, self._weights[0]])
        self._nulls = any(map(criteria.nulls, range(len(problem.scenario.clusters) + 1)))
        bounded = problem.model.goal.bounds
        self._summed = [m for m in bounded if m.reduction and m.reduction.combine is np.add]
        self._held: list[tuple[ScoredCandidate, int]] = []
        self._idle = np.zeros(len(self._weights))
        self._gained = np.zeros(len(self._weights))
        self._resting = np.zeros(len(self._weights), dtype=bool)

    def favour_first(self) -> None:
        """Let only the first objective's climbers propose. The rest take what suits them."""
        self._resting = self._weights[:, 0] < self._weights[0, 0]

    @property
    def relaxed_gain(self) -> float:
        """The share of the first objective that rates between a table's rows would save."""
        if self._relaxed_climber is None:
            return 0.0
        (best, row), (relaxed, its_row) = self._held[0], self._held[self._relaxed_climber]
        cost = best.scores.objectives[row, 0]
        return float((cost - relaxed.relaxed_objectives[its_row, 0]) / (abs(cost) + 1e-300))

    def least_cost(self, column: int) -> float:
        """Of one objective, among the feasible plans so far; infinite if there are none."""
        return float(self._front_costs[:, column].min(initial=np.inf))

    def _costs(self, candidate: ScoredCandidate, climber: int) -> Floats:
        """``(row,)``, in steps. Any feasible row beats any other."""
        values = (
            candidate.relaxed_objectives
            if climber == self._relaxed_climber
            else candidate.scores.objectives
        )
        steps = values / self._steps @ self._weights[climber]
        ties = candidate.ties / [tie.step(0) for tie in TIE_BREAKS] @ _TIES
        violation = candidate.scores.violation
        return np.where(violation > 0, _INFEASIBLE * (1 + violation), steps + ties)

    def offer(self, found: Sequence[ScoredCandidate]) -> None:
        """Let each climber take the best of these. One that has stalled wakes if it gains."""
        feasible = [each for each in found if each.scores.feasible.any()]
        if feasible:
            self._keep(feasible)
        gains, before = np.zeros(len(self._weights)), self._held
        self._held = []
        for climber in range(len(self._weights)):
            rivals = [*[each for each, _ in before[climber : climber + 1]], *found]
            each_costs = [self._costs(candidate, climber) for candidate in rivals]
            best = int(np.argmin([costs.min() for costs in each_costs]))
            self._held.append((rivals[best], int(each_costs[best].argmin())))
            was, now = each_costs[0].min(), each_costs[best].min()
            # While infeasible, a step is a hundredth of the violation.
            gains[climber] = (
                was - now if now < _INFEASIBLE else 100 * (was - now) / (was - _INFEASIBLE)
            )
        self._gained += gains if before else 0
        woken = (self._gained > _WORTHWHILE_STEPS) & ~self._resting
        self._idle[woken], self._gained[woken] = 0, 0

    def _keep(self, feasible: list[ScoredCandidate]) -> None:
        """Hold the candidates that have a plan on the front, and show the run the new ones."""
        each = [candidate.scores.objectives[candidate.scores.feasible] for candidate in feasible]
        owners, costs = np.repeat(range(len(each)), list(map(len, each))), np.concatenate(each)
        for index in np.unique(owners[self._archive([feasible[i] for i in owners], costs)]):
            self._problem.note(feasible[index].plans, feasible[index].scores)
        self._scale_to(self._front_costs.min(axis=0), np.vstack([self._front_costs, costs]))

    def _policy(self, climber: int) -> int:
        """The climber's own. Policies tie if power changes nothing, but choose other designs."""
        (candidate, row), cache = self._held[climber], self._evaluator.cache
        costs = self._costs(candidate, climber)
        tied = set((np.flatnonzero(costs == costs[row]) % cache.policies).tolist())
        # Operating points keep a bound on the worst link, but not one on the sum of links.
        wanted = [*self._metrics[climber : climber + 1]]
        if self._summed and not candidate.scores.feasible[row]:
            wanted = self._summed
        # For one figure a climber gives up all the time that it may, and for all at once a little.
        favoured = cache.favouring(
            wanted or (self._metrics if climber != self._relaxed_climber else ())
        )
        return (max if wanted else min)(tied.intersection(favoured), default=row % cache.policies)

    def _proposed(self, climber: int, *, restart: bool) -> list[Plan]:
        (candidate, _), redesign = self._held[climber], self._design
        plan = candidate.plan
        kind = np.searchsorted(np.cumsum(_REDESIGN_CHANCES), self._rng.random())
        policy = self._policy(climber) if kind < len(_REDESIGN_CHANCES) else 0
        if kind == 0 and self._nulls:
            return [redesign.nulled(plan, policy)]
        if kind == 1 and plan.sensors:
            return [redesign.reselect_sensors(plan, policy)]
        if kind == 2 and plan.sensors and (others := redesign.reselect_receivers(plan, policy)):
            return others
        change = self._mutation.restarted if restart else self._mutation.varied
        tried = (change(plan, candidate.link_s) for _ in range(_PROPOSED))
        return [each for each in tried if not _alike(each, plan)]

    def redesign(self) -> None:
        """Give every climber's links a first design of their own."""
        done: list[tuple[Plan, int]] = []
        for climber in range(len(self._weights)):
            plan, policy = self._held[climber][0].plan, self._policy(climber)
            if any(plan is other and policy == its_policy for other, its_policy in done):
                continue
            plan = self._design.reselect_sensors(plan, policy)
            plan = self._design.nulled(plan, policy) if self._nulls else plan
            others = self._design.reselect_receivers(plan, policy) if plan.sensors else []
            self.offer(self._evaluator([plan, *others]))
            done.append((self._held[climber][0].plan, policy))

    def _flight_columns(self, climber: int) -> list[int] | None:
        """The objectives that a climber cares most for, and could still gain on.

        None if it is infeasible, or one of them cannot be known before the trials.
        """
        (candidate, row), weights = self._held[climber], self._weights[climber]
        model, columns = self._evaluator.cache.model, []
        for column in np.flatnonzero(weights == weights.max()).tolist():
            metric, held = self._metrics[column], candidate.scores.objectives[row, column]
            if metric.is_chance and held <= model.monte_carlo.estimator.least_chance:
                continue
            if metric.reduction or metric in model.goal.user_metrics:
                return None
            columns.append(column)
        return columns if candidate.scores.feasible[row] else None

    def _may_gain(self, climber: int, flown: MetricInputs) -> Bools:
        """Which plans could help a climber on what it cares most for, if their links were ideal."""
        if climber == self._relaxed_climber:  # a longer flight may be what reaches the next rate
            climber = 0
        (candidate, row), lost = self._held[climber], np.zeros(len(flown.plans))
        held = candidate.scores.objectives[row]
        for column in self._flight_columns(climber) or ():
            metric, weight = self._metrics[column], self._weights[climber, column]
            lost += weight * (metric.sign * metric(flown) - held[column]) / self._steps[column]
        return np.asarray(~(lost > _HOPELESS_STEPS))

    def _tire(self, climber: int, evaluations: float) -> None:
        """Count a round: also for those who share its plan, and can only fly that better."""
        parent = self._held[climber][0]
        if not self._evaluator.has_ideal_links(parent):
            self._idle[climber] += np.clip(evaluations / _WHOLE_ROUND, _LEAST_ROUND, 1)
            return
        for other, (held, _) in enumerate(self._held):
            shares = held is parent and self._flight_columns(other) is not None
            self._idle[other] += 1 if other == climber else _SHARED_ROUND * shares

    def run(self, evaluations: float, *, restart: bool = False, resume: bool = False) -> None:
        """Climb until so many evaluations are spent, or every climber has stalled.

        To ``resume``, those that stalled in the run before on the flight alone stay so.
        """
        cache = self._evaluator.cache
        until, climber = cache.spent + evaluations, 0
        for each in range(len(self._weights)):
            if not resume or self._flight_columns(each) is None:
                self._idle[each] = self._gained[each] = 0
        self._idle[self._resting] = _PATIENCE
        while cache.spent < until and (self._idle < _PATIENCE).any():
            climber = (climber + 1) % len(self._weights)
            if self._idle[climber] >= _PATIENCE:
                continue
            parent = self._held[climber][0]
            spent = cache.spent
            partial_plans, found = self._proposed(climber, restart=restart), []
            if partial_plans:
                found = self._evaluator(partial_plans, parent, partial(self._may_gain, climber))
            self._tire(climber, cache.spent - spent)
            self.offer(found)

    def fill_gaps(self, evaluations: float) -> None:
        """Over terrain, try places between neighbours of the front, most often in its widest gaps.

        The climbers hold only the front's ends, and the ground gives its middle no smooth shape.
        """
        cache, rng, model = self._evaluator.cache, self._rng, self._problem.model
        until = cache.spent + evaluations
        for _ in range(int(evaluations)):
            order = self._front_costs[:, 0].argsort()
            steps = np.abs(np.diff(self._front_costs[order], axis=0)) / self._steps
            gaps = np.sort(steps, axis=1)[:, -2:].min(axis=1, initial=np.inf)
            if cache.spent >= until or not (gaps > 1).any():
                return
            gap = rng.choice(len(gaps), p=gaps / gaps.sum())
            one, other = (self._front_items[row] for row in rng.permutation(order[gap : gap + 2]))
            if rng.random() < _BETWEEN_CHANCE:
                tried = [between(model, one.plan, other.plan, rng) for _ in range(_TRIED_IN_A_GAP)]
            else:
                tried = [
                    self._mutation.varied(one.plan, one.link_s) for _ in range(_TRIED_IN_A_GAP)
                ]
            self.offer(self._evaluator(tried, one))

    def partial_plans(self, most: int) -> list[Plan]:
        """The climbers' own, then some that spread along the front."""
        chosen = [candidate for candidate, _ in self._held]
        if len(costs := self._front_costs):
            picks = distinct(costs / step_sizes(self._metrics, costs), 2 * most)
            chosen += [self._front_items[row] for row in picks]
        return list({id(candidate.plan): candidate.plan for candidate in chosen}.values())[:most]
