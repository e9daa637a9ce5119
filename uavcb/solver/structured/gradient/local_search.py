"""Stochastic local search over whole plans, which knows nothing of them but their scores.

This is what honours a constraint or a figure that no subproblem was designed for. Each climber
first seeks a feasible plan, and then a better one.
"""

from collections.abc import Iterator

import numpy as np

from uavcb.model.evaluator import Evaluation
from uavcb.model.goal import costs
from uavcb.model.limits import Figures
from uavcb.model.links.arrays import element_count
from uavcb.model.plan import Plans
from uavcb.numerics.arrays import Floats, Ints
from uavcb.scenario.schema import Scenario
from uavcb.solver.problem import Problem
from uavcb.solver.structured.gradient.mutation import PlanMutation
from uavcb.solver.structured.shared.local_search import LocalSearch

CLIMBERS = 8
_BATCH_ELEMENTS = 4000
_BATCH_PLANS = (32, 160)
"""A round tries about that many array elements, within these numbers of plans."""
_FEASIBILITY_BATCH = 48
"""Smaller rounds gain more from each evaluation, and take longer."""
_PATIENCE = 6
"""A climber ends after this many rounds in which it gains under ``_WORTHWHILE`` in all."""
# In steps, and more for a plan of more elements.
_WORTHWHILE = 0.03
_CHEAP_ELEMENTS = 20
# While infeasible, it is that share of the violation. A gain is expected so many times more.
_STALLED = 0.003
_LOOK_AHEAD = 3
_ALL_ROUND_WORTHWHILE = 0.3
_LOSS_PENALTY = 0.02
"""Beyond a large loss on another objective (10 dB, or a doubling), each step of it costs this much
of a step on the climber's own. So a tiny gain never justifies a huge loss."""
_TIE_BREAK = 1e-4
_ANY_LOSS_PENALTY = 10.0
"""What any loss costs a climber that seeks to be better all round."""


def batch_size(scenario: Scenario) -> int:
    """How many plans a round tries."""
    return int(np.clip(_BATCH_ELEMENTS / element_count(scenario), *_BATCH_PLANS))


class PlanSearch(LocalSearch[int]):
    """Climbers for the best plan on each objective, and for some of the others."""

    def __init__(self, problem: Problem, front: Plans, rng: np.random.Generator) -> None:
        self._problem = problem
        scenario, count = problem.scenario, len(problem.objectives)
        self._evaluator = problem.margin_evaluator
        scores = self._score(front)
        if not scores.feasible.any():  # then any feasible plan will do
            self._evaluator = problem.evaluator
            scores = self._evaluator(front)
        rows = np.arange(min(len(front), CLIMBERS))
        if scores.feasible.any():
            best = np.where(scores.feasible[:, None], scores.objectives, np.inf).argmin(axis=0)
            others = np.setdiff1d(np.arange(len(front)), best)
            rows = np.append(best, rng.permutation(others)[: CLIMBERS - count])
        rows = np.resize(rows, max(len(rows), count))
        self.plans = front.take(rows)
        super().__init__(problem, rng, len(rows), _TIE_BREAK)
        self._archive(range(scores.feasible.sum()), scores.objectives[scores.feasible])
        self._met: list[tuple[Plans, Figures]] = []
        self._costs, self._violation = scores.objectives[rows], scores.violation[rows]
        self._anchors = np.nan_to_num(self._costs)
        values = self._scale_to(self._anchors[:count].diagonal(), self._anchors)
        large = np.array([m.size(value) for m, value in zip(self._metrics, values, strict=True)])
        extreme = self._is_single[:, None]
        self._free = np.where(extreme, large / self._steps, 0)
        self._penalties = np.where(extreme, _LOSS_PENALTY, _ANY_LOSS_PENALTY)
        elements, self._batch = element_count(scenario), batch_size(scenario)
        # On a long front, a plan stands for many steps, and a few of them matter little.
        spacing = max((np.ptp(self._anchors, axis=0) / self._steps).max() / len(front), 1)
        self._worthwhile = np.where(extreme[:, 0], _WORTHWHILE, _ALL_ROUND_WORTHWHILE * spacing)
        self._worthwhile *= max(elements / _CHEAP_ELEMENTS, 1)

    def _score(self, plans: Plans) -> Evaluation:
        # A trial that a climber refuses is no plan of the run's, like a step that descent refuses.
        self._problem.spend(len(plans))
        return self._evaluator(plans)

    def _cost(self, climbers: Ints, values: Floats) -> Floats:
        """What each of these climbers makes of ``(..., climber, objective)``."""
        loss = (values - self._anchors[climbers]) / self._steps
        beyond = np.maximum(loss - self._free[climbers], 0)
        return np.asarray(
            (self._weights[climbers] * loss + self._penalties[climbers] * beyond).sum(axis=-1)
        )

    def run(self, evaluations: int) -> None:
        """Climb until the evaluations are spent, no climber gains, or a first plan is feasible."""
        climbers = np.arange(len(self.plans))
        while len(climbers):
            gained = np.zeros(len(climbers))
            restoring = (self._violation > 0).all()
            for _ in range(_PATIENCE):
                if (
                    count := min(_FEASIBILITY_BATCH if restoring else self._batch, evaluations)
                ) < 1:
                    return
                evaluations -= count
                gained += self._round(climbers, count)
            if (self._violation > 0).all():
                climbers = self._promising(climbers, gained)
            elif restoring:
                return
            else:
                climbers = climbers[gained > self._worthwhile[climbers]]

    def _note(self, trials: Plans, scores: Evaluation) -> None:
        """Keep the trials that no plan so far beats."""
        rows = np.flatnonzero(scores.feasible)
        rows = rows[self._archive(rows.tolist(), scores.objectives[rows])]
        if len(rows):
            self._met.append((trials.take(rows), {k: v[rows] for k, v in scores.figures.items()}))

    def nondominated_trials(self) -> Iterator[tuple[Plans, Figures]]:
        """Those trials, less any past a climber's best: the climber has refused their cost."""
        best = self._costs[self._violation <= 0].min(axis=0, initial=np.inf)
        for plans, figures in self._met:
            rows = (costs(figures, self._problem.objectives) >= best).all(axis=1)
            if rows.any():
                yield plans.take(rows), {name: values[rows] for name, values in figures.items()}

    def _promising(self, climbers: Ints, gained: Floats) -> Ints:
        """The infeasible climbers, less the one that would end farthest from feasible."""
        outlook = self._violation[climbers] * np.exp(-_LOOK_AHEAD * gained)
        kept = max(len(climbers) - 1, 1) if gained.max() > _STALLED else 0
        return climbers[outlook.argsort(kind="stable")[:kept]]

    @np.errstate(all="ignore")
    def _round(self, climbers: Ints, count: int) -> Floats:
        """Try ``count`` changes, and return what each climber gains."""
        parents = np.resize(climbers, count)
        trials = PlanMutation(self._problem.model, self.plans.take(parents), self._rng).varied()
        scores = self._score(trials)
        self._note(trials, scores)
        was_feasible = self._violation[climbers] <= 0
        # A feasible climber takes from any. Infeasible ones keep to their own, and so stay apart.
        merits = np.where(
            was_feasible,
            np.where(
                scores.feasible[:, None], self._cost(climbers, scores.objectives[:, None]), np.inf
            ),
            np.where(parents[:, None] == climbers, scores.violation[:, None], np.inf),
        )
        now = np.where(
            was_feasible, self._cost(climbers, self._costs[climbers]), self._violation[climbers]
        )
        gains = np.maximum(np.nan_to_num(now - merits.min(axis=0), posinf=1), 0)
        moved, best = climbers[gains > 0], merits.argmin(axis=0)[gains > 0]
        rows = np.arange(len(self.plans))
        rows[moved] = len(rows) + best
        self.plans = Plans.join([self.plans, trials]).take(rows)
        self._costs[moved], self._violation[moved] = scores.objectives[best], scores.violation[best]
        return np.asarray(gains / np.where(was_feasible, 1, now))
