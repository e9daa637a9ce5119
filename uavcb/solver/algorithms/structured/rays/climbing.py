"""Hill climbers on sketches: one for each objective, one for all at once, and one that hopes."""

from collections.abc import Sequence

import numpy as np

from uavcb.model.goal import TIE_BREAKS
from uavcb.model.plan import Plan
from uavcb.physics.units import Floats
from uavcb.solver.algorithms.structured.aims import Aims
from uavcb.solver.algorithms.structured.rays.judging import Judge, Judged
from uavcb.solver.algorithms.structured.rays.redesign import Redesign
from uavcb.solver.algorithms.structured.rays.reshaping import Reshaping
from uavcb.solver.algorithms.structured.thinning import distinct, step_sizes
from uavcb.solver.pareto import nondominated
from uavcb.solver.problem import Problem

_PROPOSED = 12
"""Sketches a round. Many cannot be flown, which is cheap to find."""
_REDESIGN_CHANCES = (0.08, 0.1, 0.05)
"""That a round is spent on nulling, on sensors, or on receivers."""
_OTHERS, _TIES = 2e-3, (1e-4, 1e-7)
"""What a step of another objective counts for beside a step of its own, and of each tie-break."""
_WORTHWHILE_STEPS, _PATIENCE = 0.5, 14
"""A climber rests once so many of its rounds gain less than that."""
_INFEASIBLE = 1e12


class Climbing:
    """Every climber may take any sketch that another has tried."""

    def __init__(
        self, problem: Problem, judge: Judge, aims: Aims, rng: np.random.Generator
    ) -> None:
        self._problem, self._judge, self._rng = problem, judge, rng
        self._reshaping, self._redesign = (
            Reshaping(problem.model, rng),
            Redesign(judge.menus, aims, rng),
        )
        count, self._metrics = len(problem.objectives), problem.model.goal.objectives
        self._weights = [*(np.eye(count) + _OTHERS), *[np.ones(count) / count] * (count > 2)]
        self._hopeful = len(self._weights) if problem.model.links.radios.tabled.any() else -1
        self._weights += [self._weights[0]] * (self._hopeful > 0)
        self._nulls = any(map(aims.nulls, range(len(problem.scenario.clusters) + 1)))
        bounded = problem.model.goal.bounds
        self._summed = [m for m in bounded if m.across and m.across.combine is np.add]
        self._held: list[tuple[Judged, int]] = []
        self._steps: Floats | None = None
        self._front: list[Judged] = []
        self._idle = np.zeros(len(self._weights))
        self._gained = np.zeros(len(self._weights))

    def _costs(self, judged: Judged, lane: int) -> Floats:
        """``(row,)``, in steps. Any feasible row beats any other."""
        values = judged.hopes if lane == self._hopeful else judged.scores.objectives
        steps = 0 if self._steps is None else values / self._steps @ self._weights[lane]
        ties = judged.ties / [tie.step(0) for tie in TIE_BREAKS] @ _TIES
        violation = judged.scores.violation
        return np.where(violation > 0, _INFEASIBLE * (1 + violation), steps + ties)

    def offer(self, found: Sequence[Judged]) -> Floats:
        """Let each climber take the best of these, and return what each gains."""
        feasible = [each for each in found if each.scores.feasible.any()]
        if feasible:
            self._keep(feasible)
        gains, before = np.zeros(len(self._weights)), self._held
        self._held = []
        for lane in range(len(self._weights)):
            rivals = [*[each for each, _ in before[lane : lane + 1]], *found]
            each_costs = [self._costs(judged, lane) for judged in rivals]
            best = int(np.argmin([costs.min() for costs in each_costs]))
            self._held.append((rivals[best], int(each_costs[best].argmin())))
            was, now = each_costs[0].min(), each_costs[best].min()
            # While infeasible, a step is a hundredth of the violation.
            gains[lane] = (
                was - now if now < _INFEASIBLE else 100 * (was - now) / (was - _INFEASIBLE)
            )
        return gains

    def _keep(self, feasible: list[Judged]) -> None:
        """Hold the sketches that have a plan on the front, and show the run the new ones."""
        both = [*self._front, *feasible]
        each = [judged.scores.objectives[judged.scores.feasible] for judged in both]
        owners, values = np.repeat(range(len(both)), list(map(len, each))), np.concatenate(each)
        kept = np.unique(owners[nondominated(values)])
        for index in kept[kept >= len(self._front)]:
            self._problem.note(both[index].plans, both[index].scores)
        self._front = [both[index] for index in kept]
        bests = np.abs(values.min(axis=0))
        bests = np.where(bests > 0, bests, np.abs(values).max(axis=0))
        self._steps = np.array([m.step(best) for m, best in zip(self._metrics, bests, strict=True)])

    def _policy(self, lane: int) -> int:
        """The climber's own. Policies tie if power is no lever, but choose other designs."""
        (judged, row), menus = self._held[lane], self._judge.menus
        costs = self._costs(judged, lane)
        tied = set((np.flatnonzero(costs == costs[row]) % menus.policies).tolist())
        # A menu keeps a bound on the worst link by itself, but not one on the sum of links.
        sought = [*self._metrics[lane : lane + 1]]
        if self._summed and not judged.scores.feasible[row]:
            sought = self._summed
        # For one figure a climber gives up all the time that it may, and for all at once a little.
        favoured = menus.favouring(sought or (self._metrics if lane != self._hopeful else ()))
        return (max if sought else min)(tied.intersection(favoured), default=row % menus.policies)

    def _proposed(self, lane: int, *, fresh: bool) -> list[Plan]:
        (judged, _), redesign = self._held[lane], self._redesign
        sketch = judged.sketch
        kind = np.searchsorted(np.cumsum(_REDESIGN_CHANCES), self._rng.random())
        policy = self._policy(lane) if kind < len(_REDESIGN_CHANCES) else 0
        if kind == 0 and self._nulls:
            return [redesign.nulled(sketch, policy)]
        if kind == 1 and sketch.sensors:
            return [redesign.resensed(sketch, policy)]
        if kind == 2 and sketch.sensors and (others := redesign.rereceived(sketch, policy)):
            return others
        change = self._reshaping.fresh if fresh else self._reshaping.varied
        tried = (change(sketch, judged.link_s) for _ in range(_PROPOSED))
        return [each for each in tried if each != sketch]

    def redesign(self) -> None:
        """Give every climber's links a first design of their own."""
        for lane in range(len(self._weights)):
            sketch, policy = self._held[lane][0].sketch, self._policy(lane)
            sketch = self._redesign.resensed(sketch, policy)
            sketch = self._redesign.nulled(sketch, policy) if self._nulls else sketch
            others = self._redesign.rereceived(sketch, policy) if sketch.sensors else []
            self.offer(self._judge([sketch, *others]))

    def run(self, evaluations: float, *, fresh: bool = False) -> None:
        """Climb until so many evaluations are spent, or every climber rests."""
        menus = self._judge.menus
        until, lane = menus.spent + evaluations, 0
        self._idle[:], self._gained[:] = 0, 0
        while menus.spent < until and (self._idle < _PATIENCE).any():
            lane = (lane + 1) % len(self._weights)
            if self._idle[lane] >= _PATIENCE:
                continue
            self._idle[lane] += 1
            if sketches := self._proposed(lane, fresh=fresh):
                self._gained += self.offer(self._judge(sketches, self._held[lane][0]))
            woken = self._gained > _WORTHWHILE_STEPS
            self._idle[woken], self._gained[woken] = 0, 0

    def sketches(self, most: int) -> list[Plan]:
        """The climbers' own, then some that spread along the front."""
        chosen = [judged for judged, _ in self._held]
        if self._front:
            each = [judged.scores.objectives[judged.scores.feasible] for judged in self._front]
            owners, values = np.repeat(range(len(each)), list(map(len, each))), np.concatenate(each)
            rows = np.flatnonzero(nondominated(values))
            picks = distinct(values[rows] / step_sizes(self._metrics, values[rows]), 2 * most)
            chosen += [self._front[owner] for owner in owners[rows[picks]]]
        return list({id(judged.sketch): judged.sketch for judged in chosen}.values())[:most]
