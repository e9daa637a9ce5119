"""Algorithms side by side: quality indicators, quartiles over seeds, and rank-sum tests."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from uavcb.errors import InputError, Mistake, suggestion
from uavcb.model.metrics import METRICS
from uavcb.model.metrics.exposure import WORST_LEAKAGE_DB, WORST_SECRECY_BPS
from uavcb.numerics.arrays import Floats
from uavcb.runs.groups import Case, Group
from uavcb.runs.significance import Correction, Test, corrected, seeds_needed
from uavcb.solver.pareto import hypervolume, igd_plus, nondominated, normalised

REFERENCE = 1.1
"""The hypervolume's reference point on every normalised objective."""
INDICATORS = ("hypervolume", "igd_plus")
_OF_A_RUN = (*INDICATORS, "wall_time_s")
Row = dict[str, Any]
POOLED = "pooled"
Reference = Mapping[str, float] | str | None
"""Values that replace the goal's own; or ``POOLED``, for the scale of the fronts compared."""


def more_is_better(measure: str) -> bool:
    return measure == "hypervolume" if measure in _OF_A_RUN else METRICS[measure].more_is_better


class Comparison:
    """The groups of one problem, measured on one scale.

    IGD+ is measured to the non-dominated points of all the fronts, with each objective normalised
    from their best (0) to their worst (1). So is the hypervolume, unless it has a fixed reference.
    Each objective is then in units of its reference's size: see :meth:`Metric.size`.

    Attributes:
        reference: That point, by objective; empty if the fronts set the scale.
        samples: For each group and measure, a value for each seed. The chosen plan's worst link is
            among the measures.
        tests: For each group that has a baseline, a test of each objective and indicator.
    """

    def __init__(
        self,
        case: Case,
        baseline: str | None = None,
        correction: Correction = "holm",
        reference: Reference = None,
    ) -> None:
        self.case, self.correction = case, correction
        given = {} if isinstance(reference, str) else case.reference | dict(reference or {})
        whole = given.keys() >= set(case.objectives)
        self.reference = {name: given[name] for name in case.objectives if whole}
        runs = [run for group in case.groups for run in group.runs]
        points = np.concatenate([run.front for run in runs])
        signs = np.array([METRICS[name].sign for name in case.objectives])
        self.best, self.worst = signs * points.min(axis=0) + 0.0, signs * points.max(axis=0) + 0.0
        self._ends = np.array([points.min(axis=0), points.max(axis=0)])
        scaled, ends = normalised(points), np.cumsum([len(run.front) for run in runs])
        self._fronts = dict(zip(runs, np.split(scaled, ends[:-1]), strict=True))
        self._target = scaled[nondominated(scaled)]
        self.samples = {group: self._measure(group) for group in case.groups}
        self.tests = self._test(baseline) if baseline else {}

    @property
    def seeds_needed(self) -> int | None:
        """How many each row needs, if there are too few to show anything."""
        return seeds_needed(
            [t for own in self.tests.values() for t in own.values()], self.correction
        )

    def hypervolume_of(self, front: Floats) -> float:
        """Of any front of this problem, on the scale of those compared."""
        if self.reference:
            each = [(METRICS[name], value) for name, value in self.reference.items()]
            sizes, point = np.transpose([(m.size(value), m.sign * value) for m, value in each])
            return hypervolume(front / sizes, point / sizes)
        low, high = self._ends
        scaled = (front - low) / np.where(normalised(self._ends)[1] > 0, high - low, np.inf)
        # Where the fronts compared do not differ, a worse plan is beyond the reference point.
        scaled[~np.isclose(front, low) & (scaled == 0)] = REFERENCE
        return hypervolume(scaled, np.full(len(low), REFERENCE))

    def _measure(self, group: Group) -> dict[str, Floats]:
        fronts = [self._fronts[run] for run in group.runs]
        headers = [run.header for run in group.runs]
        measures = {
            name: [header.chosen[name] for header in headers] for name in self.case.objectives
        }
        measures["hypervolume"] = [self.hypervolume_of(run.front) for run in group.runs]
        measures["igd_plus"] = [igd_plus(front, self._target) for front in fronts]
        measures["wall_time_s"] = [header.info.wall_time_s for header in headers]
        for metric in (WORST_LEAKAGE_DB, WORST_SECRECY_BPS):
            if headers[0].chosen[metric.name] is not None:
                measures[metric.name] = [header.chosen[metric.name] for header in headers]
        return {name: np.array(values, dtype=float) for name, values in measures.items()}

    def named(self, baseline: str) -> list[Group]:
        """The groups with that name; or else that label; or else that algorithm."""
        for name_of in (self.case.name_of, lambda g: g.header.label, lambda g: g.header.algorithm):
            if named := [group for group in self.case.groups if name_of(group) == baseline]:
                break
        return named

    def baseline_of(self, group: Group, baseline: str) -> Group | None:
        """The group so named; of several, the one with the same swept values."""
        named = self.named(baseline)
        alike = named if len(named) == 1 else [g for g in named if g.values == group.values]
        return alike[0] if len(alike) == 1 else None

    def _test(self, baseline: str) -> dict[Group, dict[str, Test]]:
        raw = [
            (
                group,
                name,
                Test.of(own[name], self.samples[rival][name], more_is_better=more_is_better(name)),
            )
            for group, own in self.samples.items()
            if (rival := self.baseline_of(group, baseline)) and rival is not group
            for name in (*self.case.objectives, *INDICATORS)
        ]
        tests: dict[Group, dict[str, Test]] = {}
        adjusted = corrected(np.array([test.p for _, _, test in raw]), self.correction)
        for (group, name, test), p in zip(raw, adjusted, strict=True):
            tests.setdefault(group, {})[name] = attrs.evolve(test, p=float(p))
        return tests

    def _identity(self, group: Group) -> Row:
        header = group.header
        names = {key: getattr(header, key) for key in ("scenario", "problem", "algorithm", "label")}
        return (
            names
            | group.values
            | {"budget": group.budget, "unequal_budgets": self.case.unequal_budgets}
        )

    def _scale(self) -> Row:
        ends = zip(self.case.objectives, self.best.tolist(), self.worst.tolist(), strict=True)
        scale = {
            f"{end}_{name}": v
            for name, *pair in ends
            for end, v in zip(("best", "worst"), pair, strict=True)
        }
        point = {f"reference_{name}": value for name, value in self.reference.items()}
        pooled = {"reference": None if point else REFERENCE}
        return {f"scale_{key}": value for key, value in scale.items()} | pooled | point

    def summary_rows(self) -> list[Row]:
        """A row for each group: each measure's median under its name, its quartiles and test."""
        rows, needed = [], self.seeds_needed
        for group, samples in self.samples.items():
            spent = float(np.median([run.header.info.evaluations for run in group.runs]))
            row = self._identity(group) | {"seeds": len(group.runs), "evaluations": spent}
            for name, values in samples.items():
                q1, median, q3 = np.percentile(values, [25, 50, 75]).tolist()
                row |= {name: median, f"{name}_q1": q1, f"{name}_q3": q3}
                if test := self.tests.get(group, {}).get(name):
                    row |= {f"{name}_p": test.p, f"{name}_verdict": test.verdict}
                    row |= {f"{name}_raw_p": test.raw_p, f"{name}_a12": test.a12}
            if self.tests:
                row |= {"correction": self.correction, "seeds_needed": needed}
            rows.append(row | self._scale())
        return rows

    def run_rows(self) -> list[Row]:
        """A row for each run behind the summary."""
        return [
            self._identity(group)
            | {
                "seed": run.header.seed,
                "run": run.header.run,
                "evaluations": run.header.info.evaluations,
            }
            | {name: float(values[index]) for name, values in samples.items()}
            | self._scale()
            for group, samples in self.samples.items()
            for index, run in enumerate(group.runs)
        ]


def compare_cases(
    cases: list[Case],
    baseline: str | None,
    correction: Correction = "holm",
    reference: Reference = None,
) -> list[Comparison]:
    """A comparison for each problem.

    Raises:
        InputError: if no problem has the baseline.
    """
    comparisons = [Comparison(case, baseline, correction, reference) for case in cases]
    if baseline and not any(c.baseline_of(g, baseline) for c in comparisons for g in c.case.groups):
        names = dict.fromkeys(case.name_of(group) for case in cases for group in case.groups)
        raise InputError(
            Mistake(f"--baseline {baseline}", f"names no single row; {suggestion(baseline, names)}")
        )
    return comparisons
