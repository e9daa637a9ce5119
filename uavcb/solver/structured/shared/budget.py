"""Sharing the budget among the parts of the search."""

import attrs

from uavcb.solver.problem import Problem

_FIXED_PAIRS = 60
"""The cost of an array apart from its pairs, in pairs."""
_EVALUATIONS_A_CALL = 6
"""A batched call has a fixed cost, so there is at most one for this many evaluations."""
# No one element of a larger array matters much, and its descent settles in fewer steps.
_AMPLE_ELEMENTS = 64
_FEWER = 0.5
_GRADIENT_WORK = 0.7
"""How many gradients of an array take as long as one scoring of as many pairs."""


@attrs.define
class EvaluationBudget:
    """What one part may still spend: scorings of one array, and batched calls."""

    problem: Problem
    arrays: float
    calls: float

    @classmethod
    def share(cls, problem: Problem, elements: int, share: float) -> "EvaluationBudget":
        """A share of the budget for arrays of this size.

        An array counts as its pro rata part of a plan. Large arrays get fewer scorings than that
        allows, so that a run's time stays near that of scoring as many whole plans.
        """
        scenario = problem.scenario
        sizes = [cluster.select for cluster in scenario.clusters]
        sizes += [scenario.swarm.count] * scenario.base_stations.count
        work = sum(size**2 / 2 + _FIXED_PAIRS for size in sizes) / (elements**2 / 2 + _FIXED_PAIRS)
        evaluations = share * problem.budget * min(_AMPLE_ELEMENTS / elements, 1) ** _FEWER
        return cls(
            problem,
            evaluations * min(len(sizes), _GRADIENT_WORK * work),
            evaluations / _EVALUATIONS_A_CALL,
        )

    def split(self, share: float) -> "EvaluationBudget":
        """Take a share of what is left, for a smaller part."""
        part = EvaluationBudget(self.problem, share * self.arrays, share * self.calls)
        self.arrays -= part.arrays
        self.calls -= part.calls
        return part

    def absorb(self, other: "EvaluationBudget") -> None:
        """Take back what a part has left."""
        self.arrays += other.arrays
        self.calls += other.calls

    def rounds(self, batch: float, share: float = 1.0) -> int:
        """How many calls on ``batch`` arrays a share of what is left pays for."""
        return max(0, int(share * min(self.arrays / batch, self.calls)))

    def spend(self, arrays: float) -> None:
        scenario = self.problem.scenario
        self.arrays -= arrays
        self.calls -= 1
        self.problem.spend(arrays / (len(scenario.clusters) + scenario.base_stations.count))
