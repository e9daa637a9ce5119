"""Hill climbing on whole plans, which knows nothing of them but their scores.

This is what honours a constraint or a figure that no part was designed for. Each lane holds one
plan: first until it is feasible, then to be better on one objective, or on all at once.
"""

from collections.abc import Iterator

import numpy as np

from uavcb.model.evaluator import Evaluation
from uavcb.model.goal import costs
from uavcb.model.limits import Figures
from uavcb.model.plan import Plans
from uavcb.physics.units import Floats, Ints
from uavcb.solver.algorithms.structured.moves import Variation
from uavcb.solver.pareto import nondominated
from uavcb.solver.problem import Problem

LANES = 8
_BATCH_ELEMENTS = 4000
_BATCH_PLANS = (32, 160)
"""A round tries about that many array elements, within these numbers of plans."""
_MENDING_BATCH = 48
"""Smaller rounds gain more from each evaluation, and take longer."""
_PATIENCE = 6
"""A lane ends after this many rounds in which it gains under ``_WORTHWHILE`` in all."""
_WORTHWHILE, _CHEAP_ELEMENTS = 0.03, 20
"""In steps, and more for a plan of more elements."""
_STALLED, _LOOK_AHEAD = 0.003, 3
"""While infeasible, it is that share of the violation. A gain is hoped for so many times more."""
_ALL_ROUND_WORTHWHILE = 0.3
_LOSS_PRICE = 0.02
"""Beyond a large loss on another objective (10 dB, or a doubling), each step of it costs this much
of a step on the lane's own. So a sliver is never bought at any price."""
_TIE_BREAK = 1e-4
_KEEP_ALL_PRICE = 10.0
"""What any loss costs a lane that seeks to be better all round."""


class Refining:
    """Lanes for the best plan on each objective, and for some of the others."""

    def __init__(self, problem: Problem, front: Plans, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        scenario, count = problem.scenario, len(problem.objectives)
        self._evaluator = problem.wary_evaluator
        scores = self._score(front)
        if not scores.feasible.any():  # then any feasible plan will do
            self._evaluator = problem.evaluator
            scores = self._evaluator(front)
        rows = np.arange(min(len(front), LANES))
        if scores.feasible.any():
            best = np.where(scores.feasible[:, None], scores.objectives, np.inf).argmin(axis=0)
            others = np.setdiff1d(np.arange(len(front)), best)
            rows = np.append(best, rng.permutation(others)[: LANES - count])
        rows = np.resize(rows, max(len(rows), count))
        self.plans = front.take(rows)
        self._front = scores.objectives[scores.feasible]
        self._met: list[tuple[Plans, Figures]] = []
        self._costs, self._violation = scores.objectives[rows], scores.violation[rows]
        self._anchors = np.nan_to_num(self._costs)
        values = np.abs(self._anchors[:count].diagonal())
        values = np.where(values > 0, values, np.abs(self._anchors).max(axis=0))
        each = zip(problem.model.goal.objectives, values, strict=True)
        self._steps, large = np.array([(m.step(value), m.size(value)) for m, value in each]).T
        extreme = (np.arange(len(rows)) < count)[:, None]
        self._weights = np.where(extreme, np.eye(len(rows), count) + _TIE_BREAK, 1 / count)
        self._free = np.where(extreme, large / self._steps, 0)
        self._prices = np.where(extreme, _LOSS_PRICE, _KEEP_ALL_PRICE)
        elements = scenario.base_stations.count * scenario.swarm.count
        elements += sum(cluster.select for cluster in scenario.clusters)
        self._batch = int(np.clip(_BATCH_ELEMENTS / elements, *_BATCH_PLANS))
        # On a long front, a plan stands for many steps, and a few of them matter little.
        spacing = max((np.ptp(self._anchors, axis=0) / self._steps).max() / len(front), 1)
        self._worthwhile = np.where(extreme[:, 0], _WORTHWHILE, _ALL_ROUND_WORTHWHILE * spacing)
        self._worthwhile *= max(elements / _CHEAP_ELEMENTS, 1)

    def _score(self, plans: Plans) -> Evaluation:
        # A trial that a lane refuses is no plan of the run's, like a step that descent refuses.
        self._problem.spend(len(plans))
        return self._evaluator(plans)

    def _cost(self, lanes: Ints, values: Floats) -> Floats:
        """What each of these lanes makes of ``(..., lane, objective)``."""
        loss = (values - self._anchors[lanes]) / self._steps
        beyond = np.maximum(loss - self._free[lanes], 0)
        return np.asarray((self._weights[lanes] * loss + self._prices[lanes] * beyond).sum(axis=-1))

    def run(self, evaluations: int) -> None:
        """Climb until the evaluations are spent, no lane gains, or a first plan is feasible."""
        lanes = np.arange(len(self.plans))
        while len(lanes):
            gained = np.zeros(len(lanes))
            mending = (self._violation > 0).all()
            for _ in range(_PATIENCE):
                if (count := min(_MENDING_BATCH if mending else self._batch, evaluations)) < 1:
                    return
                evaluations -= count
                gained += self._round(lanes, count)
            if (self._violation > 0).all():
                lanes = self._promising(lanes, gained)
            elif mending:
                return
            else:
                lanes = lanes[gained > self._worthwhile[lanes]]

    def _note(self, trials: Plans, scores: Evaluation) -> None:
        """Keep the trials that no plan so far beats."""
        rows = np.flatnonzero(scores.feasible)
        both = np.concatenate([self._front, scores.objectives[rows]])
        kept = nondominated(both) if len(both) else np.zeros(0, dtype=bool)
        rows, self._front = rows[kept[len(self._front) :]], both[kept]
        if len(rows):
            self._met.append((trials.take(rows), {k: v[rows] for k, v in scores.figures.items()}))

    def by_the_way(self) -> Iterator[tuple[Plans, Figures]]:
        """Those trials, less any past a lane's best: the lane has refused its price."""
        best = self._costs[self._violation <= 0].min(axis=0, initial=np.inf)
        for plans, figures in self._met:
            rows = (costs(figures, self._problem.objectives) >= best).all(axis=1)
            if rows.any():
                yield plans.take(rows), {name: values[rows] for name, values in figures.items()}

    def _promising(self, lanes: Ints, gained: Floats) -> Ints:
        """The infeasible lanes but the one that would be farthest from feasible, at this rate."""
        outlook = self._violation[lanes] * np.exp(-_LOOK_AHEAD * gained)
        kept = max(len(lanes) - 1, 1) if gained.max() > _STALLED else 0
        return lanes[outlook.argsort(kind="stable")[:kept]]

    @np.errstate(all="ignore")
    def _round(self, lanes: Ints, count: int) -> Floats:
        """Try ``count`` changes, and return what each lane gains."""
        parents = np.resize(lanes, count)
        trials = Variation(self._problem.model, self.plans.take(parents), self._rng).varied()
        scores = self._score(trials)
        self._note(trials, scores)
        was_feasible = self._violation[lanes] <= 0
        # A feasible lane takes from any. Infeasible ones keep to their own, and so stay apart.
        merits = np.where(
            was_feasible,
            np.where(
                scores.feasible[:, None], self._cost(lanes, scores.objectives[:, None]), np.inf
            ),
            np.where(parents[:, None] == lanes, scores.violation[:, None], np.inf),
        )
        now = np.where(was_feasible, self._cost(lanes, self._costs[lanes]), self._violation[lanes])
        gains = np.maximum(np.nan_to_num(now - merits.min(axis=0), posinf=1), 0)
        moved, best = lanes[gains > 0], merits.argmin(axis=0)[gains > 0]
        rows = np.arange(len(self.plans))
        rows[moved] = len(rows) + best
        self.plans = Plans.join([self.plans, trials]).take(rows)
        self._costs[moved], self._violation[moved] = scores.objectives[best], scores.violation[best]
        return np.asarray(gains / np.where(was_feasible, 1, now))
