"""What an algorithm is given: a scenario to search, a budget, and a way to score plans."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from uavcb.model.evaluator import Evaluation, Evaluator
from uavcb.model.goal import best_figures
from uavcb.model.limits import within_limits
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plans
from uavcb.model.privacy import EXPOSURE_FIGURES, needs_private_search, privacy_shortfall
from uavcb.model.user_functions import require_loaded
from uavcb.numerics.arrays import Bools, Floats
from uavcb.scenario.schema import Scenario
from uavcb.solver.archive import Neighbours, Scores, survivors
from uavcb.solver.encoding import Encoding
from uavcb.solver.pareto import beaten, protected
from uavcb.solver.private_plans import PrivatePlans
from uavcb.solver.repair import LEVY_ROUNDS, repair

CHECKPOINTS = 60
_MOST_FRONTS = 32
_ENDLESS = 1e30
_PRIVATE_SHARE = 0.5
"""Of the budget: for so long a search of the unit box is held to private plans, if it is at all."""
_MOST_WAITING_VALUES = 1_000_000
_MOST_WAITING_PLANS = 1000


@attrs.frozen(eq=False)
class Progress:
    """A run so far.

    Attributes:
        evaluations: Spent, of ``budget``.
        front: ``(plan, objective)`` of the best feasible plans so far, all minimised; it may
            have no rows.
        objectives: The names of the front's columns.
    """

    evaluations: int
    budget: int
    front: Floats
    objectives: tuple[str, ...]


ProgressCallback = Callable[[Progress], bool | None]
"""Called often during a run. Returning True cancels the run."""

Algorithm = Callable[["Problem", np.random.Generator], Plans]
"""Gets a problem and a generator, and returns plans. uavcb rescores them and keeps the front."""


class Stopped(BaseException):
    """Ends a run from inside ``Problem``; the run keeps the best plans scored so far.

    It is no Exception, so that an algorithm's own error handling does not swallow it.
    """


class Problem:
    """A scenario as an optimisation problem.

    There are two views. The flat one is a unit box: :meth:`evaluate_unit` scores rows of
    ``n_variables`` numbers in [0, 1], and :meth:`decode` makes plans of them. The structured one is
    :meth:`evaluate` and :meth:`repair` on :class:`Plans`. Each plan scored costs one evaluation.
    Asking for more than ``remaining`` scores as many as fit and ends the run.

    Attributes:
        scenario: The resolved scenario.
        objectives: The goal's figures. Arrays of them are all minimised, so they negate a figure of
            which more is better.
        n_variables: The dimension of the unit box.
        population, archive_size, budget, options: From the scenario's ``[solver]``.
        start: Plans to begin from, if the user gave some.
    """

    def __init__(
        self,
        scenario: Scenario,
        rng: np.random.Generator | None = None,
        progress: ProgressCallback | None = None,
        start: Plans | None = None,
        deadline_s: float = math.inf,
    ) -> None:
        require_loaded(scenario)
        self.scenario, self.start = scenario, start
        self.objectives = scenario.objectives
        self.population = scenario.solver.population
        self.archive_size = scenario.solver.archive
        self.budget = scenario.solver.evaluations
        self.options: dict[str, Any] = dict(scenario.solver.options)
        model = Model(scenario)
        self.model = model.with_links(model.links.for_search())
        self.evaluator = Evaluator(self.model)
        self.encoding = Encoding(self.model)
        self.n_variables = self.encoding.n_variables
        self.cancelled = self.timed_out = False
        self.may_null, self.scouting = True, False
        self.deadline_s = deadline_s
        self._repair_rng, record_rng = (rng or np.random.default_rng(scenario.solver.seed)).spawn(2)
        self.record = Record(scenario, record_rng)
        self._progress = progress
        self._spent = 0.0
        blind = EXPOSURE_FIGURES.isdisjoint(self.objectives)
        held = blind and needs_private_search(scenario)
        self._private_until = _PRIVATE_SHARE * self.budget if held else 0

    @contextlib.contextmanager
    def reserving(self, share: float) -> Iterator[None]:
        """Keep a share of what is left of the budget from the search inside."""
        held = int(share * self.remaining)
        self.budget -= held
        try:
            yield
        finally:
            self.budget += held

    def disable_nulling(self) -> None:
        """Search only plans that do not null, as those are far quicker to score."""
        self.may_null = False
        self.encoding.settings.pop("nulling", None)

    @cached_property
    def margin_evaluator(self) -> Evaluator:
        """One that also holds plans to the spacing that a search aims for."""
        return Evaluator(self.model.with_margin)

    @property
    def evaluations(self) -> int:
        """How many have been spent, counting a started one as whole."""
        return int(np.ceil(self._spent - 1e-6))

    @property
    def remaining(self) -> int:
        """How many are left."""
        return self.budget - self.evaluations

    def evaluate(self, plans: Plans) -> Evaluation:
        """Score plans as they are, without repair."""
        if not len(plans):
            raise ValueError("there are no plans to evaluate")
        if len(plans) > self.remaining:
            if self.remaining:
                self.evaluate(plans.take(slice(self.remaining)))
            raise Stopped("the budget of solver.evaluations is spent")
        evaluation = self.evaluator(plans)
        self._spent += len(plans)
        self.note(plans, evaluation)
        return evaluation

    def note(self, plans: Plans, evaluation: Evaluation) -> None:
        """Record plans whose scoring has been charged."""
        self.record.add(plans, evaluation, self.evaluations)
        self.report()

    def spend(self, evaluations: float) -> None:
        """Count work done outside :meth:`evaluate`, such as one array's share of a gradient."""
        if not 0 <= evaluations <= self.budget - self._spent + 1e-6:
            raise Stopped
        self._spent += evaluations
        self.report()

    def repair(self, plans: Plans) -> Plans:
        """The plans after the repair that every population algorithm gets. It costs nothing."""
        return repair(self.model, plans, self._repair_rng)

    def decode(self, x: Floats) -> Plans:
        """The repaired plans of rows ``(plan, n_variables)``. It costs nothing."""
        return self.repair(self.encoding.decode(self._in_box(x)))

    def encode(self, plans: Plans) -> Floats:
        """Rows of the unit box that decode to these plans."""
        return self.encoding.encode(plans)

    def started(self, x: Floats) -> Floats:
        """A first population, with its first rows replaced by the ``start``, or a spread of it."""
        if self.start:
            rows = np.unique(np.linspace(0, len(self.start) - 1, len(x)).round().astype(np.intp))
            x[: len(rows)] = self.encode(self.start.take(rows))
        return x

    def evaluate_unit(self, x: Floats, *, levy_rounds: int = LEVY_ROUNDS) -> Scores:
        """Decode, repair and score rows ``(plan, n_variables)``.

        The repair is random, so keep the returned ``x``: it decodes to the plans that were scored.
        """
        x = self._in_box(x)
        plans = repair(self.model, self.encoding.decode(x), self._repair_rng, levy_rounds)
        # Only Algorithm 3's own steps go back into x. Scaled weights and slowed legs are additions
        # to the paper, and would steer its search.
        self.encoding.write_positions(x, plans)
        evaluation = self.evaluate(plans)
        objectives = evaluation.objectives
        if not np.isfinite(objectives).all():  # algorithms do arithmetic on infeasible plans too
            objectives = np.where(np.isfinite(objectives), objectives, _ENDLESS)
        violation = evaluation.violation
        if self._spent <= self._private_until:  # as no objective would lead it to such a plan
            shortfall = privacy_shortfall(evaluation.figures, self.scenario)
            violation = np.where(violation > 0, 1 + violation, shortfall)
        return Scores(x, objectives, violation)

    def _in_box(self, x: Floats) -> Floats:
        x = np.asarray(x, dtype=float).clip(0, 1)
        if x.ndim != 2 or x.shape[1] != self.n_variables or not len(x):
            raise ValueError(f"x must have shape (plans, {self.n_variables}), not {x.shape}")
        if np.isnan(x.max()):
            raise ValueError("x holds NaN")
        return x

    @property
    def seconds_left(self) -> float:
        """Until a time limit stops the search; infinite if there is none."""
        return self.deadline_s - time.perf_counter()

    def report(self) -> None:
        """Show the run to its watcher, and stop it if that or the clock says so."""
        if self.seconds_left < 0:
            self.timed_out = True
            raise Stopped
        if self._progress and self._progress(
            Progress(
                self.evaluations,
                self.scenario.solver.evaluations,
                self.record.front,
                self.objectives,
            )
        ):
            self.cancelled = True
            raise Stopped


class Record:
    """The best of all the plans that a run has scored, and how that improved.

    Plans wait and are merged at fixed checkpoints, which costs little and does not depend on the
    clock, so watching a run never changes it.
    """

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self._scenario, self._rng = scenario, rng
        self._parts: list[tuple[Plans, Floats, Floats, Bools]] = []
        self._waiting_plans = 0
        self._due = 0.0
        self.front: Floats = np.empty((0, len(scenario.objectives)))
        self.history: list[dict[str, float]] = []
        self._fronts: dict[int, Floats] = {}
        self.private = PrivatePlans(scenario)

    def add(self, plans: Plans, evaluation: Evaluation, evaluations: int) -> None:
        self.private.add(plans, evaluation)
        passing = within_limits(evaluation.figures, self._scenario.selection.limits)
        objectives, violation = evaluation.objectives, evaluation.violation
        # Rows are copied, because an algorithm may go on to change its arrays in place.
        if len(rows := np.flatnonzero(~beaten(objectives, self.front))):
            self._parts.append((plans.take(rows), objectives[rows], violation[rows], passing[rows]))
        self._waiting_plans += len(plans)
        values = self._waiting_plans * plans.positions_m[0].size
        if evaluations >= self._due:
            self.checkpoint(evaluations)
        elif values > _MOST_WAITING_VALUES or self._waiting_plans > _MOST_WAITING_PLANS:
            self.best()

    def checkpoint(self, evaluations: int) -> None:
        """Add the best value of each objective so far to the history."""
        self.best()
        if len(self.front):
            self._due = evaluations + self._scenario.solver.evaluations / CHECKPOINTS
            if self.history and self.history[-1]["evaluations"] == evaluations:
                self.history.pop()
            best = best_figures(self.front, self._scenario.objectives)
            self.history.append({"evaluations": evaluations, **best})
            self._fronts[evaluations] = self.front

    def fronts_so_far(self) -> Floats:
        """Rows of evaluations and objectives, for about every other checkpoint."""
        each = [np.c_[np.full(len(front), spent), front] for spent, front in self._fronts.items()]
        return np.concatenate(
            [np.empty((0, 1 + self.front.shape[1])), *each[:: -(-len(each) // _MOST_FRONTS) or 1]]
        )

    def best(self) -> Plans | None:
        """The front so far, or the least-violating plan, or None if nothing has been scored."""
        if not self._parts:
            return None
        populations, *scores = zip(*self._parts, strict=True)
        objectives, violation, passing = map(np.concatenate, scores)
        capacity = self._scenario.solver.archive
        kept = survivors(objectives, violation, capacity, Neighbours(), self._rng, passing)
        plans = Plans.join(populations).take(kept)
        self._parts = [(plans, objectives[kept], violation[kept], passing[kept])]
        self._waiting_plans = 0
        self.front = objectives[kept][violation[kept] <= 0]
        return plans

    def so_far(self) -> tuple[Plans, Floats, Floats] | None:
        """Those plans, with their objectives and violation."""
        return self._parts[0][:3] if self.best() else None

    def absorb(self, other: "Record", convert: Callable[[Plans], Plans], evaluations: int) -> None:
        """Take in the best of a part of the run."""
        if other._scenario.goal != self._scenario.goal:  # a search for privacy
            if plans := other.best():
                self.private.nominate(convert(plans.take(protected(other._parts[0][1]))))
            return
        self.private.absorb(other.private, convert)
        if plans := other.best():
            self._parts.append((convert(plans), *other._parts[0][1:]))
            self.checkpoint(evaluations)

    def best_within_limits(self) -> Plans | None:
        """The front's best plans among those that meet the ``[selection]`` limits, if any do."""
        if self.best() is None:
            return None
        plans, objectives, _, passing = self._parts[0]
        return plans.take(passing).take(protected(objectives[passing])) if passing.any() else None
