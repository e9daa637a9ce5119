"""The outcome of one run."""

from functools import cached_property
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from uavcb.analysis.deferred_metrics import fill_deferred_metrics
from uavcb.analysis.report import Report, report_plan
from uavcb.analysis.warnings.plan import NONE_FOUND, privacy_warning
from uavcb.columns import Columns, Shown
from uavcb.errors import InputError, Mistake
from uavcb.labels import counted, run_title
from uavcb.loading.goal_checks import strategy_mistake
from uavcb.model.goal import costs
from uavcb.model.metrics import metrics_of
from uavcb.model.metrics.exposure import SIDELOBE_DB, WORST_SPOT_CHANCE
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan, Plans
from uavcb.model.privacy import is_private
from uavcb.model.user_functions import is_unloaded
from uavcb.numerics.arrays import Bools, Floats, finite_or_none
from uavcb.scenario.hashing import problem_hash
from uavcb.scenario.parsing.converter import structure
from uavcb.scenario.schema import PRIVATE, Scenario, UserFunctions, strategy_name
from uavcb.solver.selection import choose

_WORST_LINK = ("worst_leakage_db", "worst_secrecy_bps", "intercept_chance")


@attrs.frozen(kw_only=True)
class RunInfo:
    """How a run went.

    Attributes:
        versions: Of uavcb and its libraries.
        settings: The solver's and the selection's, with every option filled in, less the seed.
        evaluations: How many were spent.
        finished: When, in ISO 8601 and UTC.
        history: At each checkpoint, ``evaluations`` and the best of each objective so far.
        timed_out: Whether a time limit ended the run.
    """

    versions: dict[str, str]
    settings: dict[str, Any]
    evaluations: int
    wall_time_s: float
    finished: str
    history: list[dict[str, float]]
    timed_out: bool = False


@attrs.frozen(kw_only=True)
class Header:
    """What a result's footer says of it, which can be read without its rows."""

    scenario: str
    problem: str
    overrides: dict[str, Any]
    algorithm: str
    label: str
    seed: int
    run: str
    objectives: list[str]
    plans: int
    chosen: dict[str, float | None]
    """The chosen plan's figures: those that the release which wrote the file had."""
    private: bool
    """Whether the chosen plan is."""
    unmet_limits: list[str]
    info: RunInfo
    own: UserFunctions = UserFunctions()
    reference: dict[str, float] | None = None
    """The goal's, for the hypervolume."""

    @property
    def lacks_privacy(self) -> str:
        """Words for a run that was to choose a private plan, and had none; else empty."""
        selection = self.info.settings["selection"]
        if self.private or self.is_given or selection["strategy"] != PRIVATE:
            return ""
        return "No private plan was found" + (" within the limits" if selection["limits"] else "")

    @property
    def is_given(self) -> bool:
        """Whether it holds a plan that was only evaluated."""
        return "plan" in self.info.settings["solver"]

    @property
    def feasible(self) -> bool:
        """A run's plans always are."""
        return bool(self.info.settings["solver"].get("feasible", True))

    @property
    def remark(self) -> str:
        """Words for a given plan, or for a run that had a time limit; empty for a full run."""
        if self.is_given:
            return "a given plan" if self.feasible else "a given plan, which is infeasible"
        limit_s = self.info.settings["solver"].get("time_limit_s")
        return (
            f"{'stopped at' if self.info.timed_out else 'within'} its limit of {limit_s:g} s"
            if limit_s
            else ""
        )


@attrs.frozen(eq=False, kw_only=True)
class Result(Shown):
    """A Pareto front of feasible plans, sorted by ``time_s``; or one given plan.

    Attributes:
        scenario: The resolved scenario that was solved.
        overrides: The values that were set on top of its file.
        run: The hash that names the run.
        plans: The plans, as arrays.
        figures: ``(plan,)`` for each figure; NaN where one does not apply.
        chosen: The row that the scenario's ``[selection]`` picks.
        path: The file, if the result has one.
        cancelled: Whether the progress callback ended the run early. Such a result is not saved.
        fronts_so_far: A row for each plan of each checkpoint's front: the evaluations spent,
            then its objectives, all minimised. A result of format 1 has none.
    """

    scenario: Scenario = attrs.field(repr=lambda scenario: repr(scenario.name))
    overrides: dict[str, Any]
    run: str
    plans: Plans = attrs.field(repr=lambda plans: str(len(plans)))
    figures: dict[str, Floats] = attrs.field(repr=False)
    chosen: int
    info: RunInfo = attrs.field(repr=False)
    path: Path | None = None
    cancelled: bool = False
    fronts_so_far: Floats = attrs.field(factory=lambda: np.empty((0, 0)), repr=False)

    def __len__(self) -> int:
        return len(self.plans)

    @cached_property
    def model(self) -> Model:
        return Model(self.scenario)

    @property
    def objectives(self) -> Floats:
        """``(plan, objective)`` by ``scenario.objectives``; negated where more is better."""
        return costs(self.figures, self.scenario.objectives)

    @property
    def private(self) -> Bools:
        """``(plan,)``: which plans are private."""
        return is_private(self.figures, self.scenario)

    def plan(self, row: int | None = None) -> Plan:
        """One plan; by default the chosen one."""
        return self.plans[self.row(row)]

    def select(self, strategy: str) -> int:
        """The row that another strategy picks, under the scenario's weights and limits."""
        name = strategy_name(structure(strategy, str, "strategy"))
        if text := strategy_mistake(name, self.model.metrics):
            raise InputError(Mistake("strategy", text))
        selection = attrs.evolve(self.scenario.selection, strategy=name)
        for row in range(len(self)) if name in (WORST_SPOT_CHANCE.name, SIDELOBE_DB.name) else ():
            self.shown_figures(row)
        return choose(self.figures, self.scenario, selection).row

    def row(self, row: int | None = None) -> int:
        """A row's number, checked; by default the chosen one."""
        if row is not None and not 0 <= row < len(self):
            raise InputError(f"there is no plan {row}; they are numbered 0 to {len(self) - 1}")
        return self.chosen if row is None else row

    def figures_of(self, row: int | None = None) -> dict[str, float | None]:
        """One plan's figures; by default the chosen one's."""
        own = {name: finite_or_none(values[self.row(row)]) for name, values in self.figures.items()}
        return own

    def report(self, row: int | None = None) -> Report:
        """One plan in full. Figures that need a function that is not loaded are the stored ones."""
        report, stored = report_plan(self.model, self.plan(row)), self.figures_of(row)
        own = self.scenario.own
        absent = [figure.name for figure in own.figures if is_unloaded(figure)]
        report.figures.update(
            {n: stored[n] for n in (stored if is_unloaded(own.path_loss) else absent)}
        )
        return report

    def privacy_warning(self, report: Report) -> str | None:
        """If a plan's report is not private: what is overheard, and which plan is private."""
        row = self.select(PRIVATE)
        if self.private[row]:
            return privacy_warning(
                self.scenario, report, f"plan {row} is private: use --plan {row}"
            )
        searched = self.scenario.selection.strategy == PRIVATE
        return privacy_warning(self.scenario, report, NONE_FOUND if searched else None)

    def table(self) -> Columns:
        """A row for each plan: its number, whether it is chosen, and its figures."""
        rows = range(len(self))
        return Columns.of(
            {"plan": r, "chosen": r == self.chosen, **self.figures_of(r)} for r in rows
        )

    def _shown(self) -> tuple[str, list[Columns]]:
        scenario, solver = self.scenario, self.scenario.solver
        names = ("plan", *scenario.objectives, *scenario.goal.constraints, "time_s", *_WORST_LINK)
        title = run_title(scenario.name, solver.label, solver.seed, self.overrides)
        return f"{title}: {counted(len(self), 'plan')}, of which {self.chosen} is chosen", [
            self.table().only(names)
        ]

    def shown_figures(self, row: int | None = None) -> dict[str, float | None]:
        """The same, after working out and keeping any expensive figure that the row lacks."""
        fill_deferred_metrics(self.model, self.plans, self.figures, self.row(row))
        return self.figures_of(row)

    @property
    def unmet_limits(self) -> tuple[str, ...]:
        """If no plan meets the scenario's limits: which ones the chosen plan fails, by how much."""
        return choose(self.figures, self.scenario).unmet

    @property
    def header(self) -> Header:
        solver = self.scenario.solver
        return Header(
            scenario=self.scenario.name,
            problem=problem_hash(self.scenario),
            overrides=self.overrides,
            algorithm=solver.algorithm,
            label=solver.label,
            seed=solver.seed,
            run=self.run,
            objectives=list(self.scenario.objectives),
            plans=len(self),
            chosen={
                name: finite_or_none(self.figures[name][self.chosen])
                for name in metrics_of(self.scenario)
            },
            private=bool(self.private[self.chosen]),
            unmet_limits=list(self.unmet_limits),
            info=self.info,
            own=self.scenario.own,
            reference=self.scenario.goal.reference,
        )
