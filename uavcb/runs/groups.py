"""Saved runs, grouped so that only like is pooled with like."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import attrs

from uavcb.errors import InputError, Mistake, Notify, printable
from uavcb.labels import counted, overrides_text, overrides_words
from uavcb.model.goal import costs
from uavcb.numerics.arrays import Floats
from uavcb.results.folder import find_results
from uavcb.results.parquet import read_figures, read_fronts_so_far, read_result
from uavcb.results.result import Header, Result
from uavcb.scenario.hashing import fingerprint


@attrs.frozen(eq=False)
class Run:
    source: Result | Path
    header: Header
    figures: dict[str, Floats]

    @property
    def front(self) -> Floats:
        """``(plan, objective)``, all minimised."""
        return costs(self.figures, self.header.objectives)

    def result(self) -> Result:
        return self.source if isinstance(self.source, Result) else read_result(self.source)

    def fronts_so_far(self) -> Floats:
        source = self.source
        return source.fronts_so_far if isinstance(source, Result) else read_fronts_so_far(source)


@attrs.frozen(eq=False)
class Group:
    """Runs of one problem with the same solver and selection settings, one for each seed.

    Attributes:
        values: The overrides, and the settings that set it apart from others of its label.
        overrides: Each set that led to it. Sweeps of different keys meet at the scenario's own
            values.
    """

    runs: list[Run]
    values: dict[str, Any]
    overrides: list[dict[str, Any]]

    @cached_property
    def settings(self) -> dict[str, Any]:
        return dict(_flat(self.header.info.settings))

    def values_along(self, key: str) -> dict[str, Any]:
        """``values``, less the overrides that only sweeps of other keys made."""
        along = min((each for each in self.overrides if key in each), key=len, default=None)
        others = {k for each in self.overrides for k in each if along and k not in along}
        return {k: v for k, v in self.values.items() if k not in others}

    @property
    def header(self) -> Header:
        return self.runs[0].header

    @property
    def budget(self) -> int:
        return int(self.header.info.settings["solver"]["evaluations"])


@attrs.frozen(eq=False)
class Case:
    """All the groups that solved one problem: a physical scenario and a goal."""

    groups: list[Group]

    @property
    def header(self) -> Header:
        return self.groups[0].header

    @property
    def objectives(self) -> list[str]:
        return self.header.objectives

    @cached_property
    def shared(self) -> dict[str, Any]:
        """The values that all its groups have."""
        first, *others = (group.values for group in self.groups)
        return {
            k: v for k, v in first.items() if all(k in other and other[k] == v for other in others)
        }

    @property
    def unequal_budgets(self) -> bool:
        return len({group.budget for group in self.groups}) > 1

    @property
    def title(self) -> str:
        return f"{self.header.scenario} {overrides_text(self.shared)}".strip()

    @property
    def heading(self) -> str:
        """The title in words, for print."""
        return ", ".join([printable(self.header.scenario), *overrides_words(self.shared)])

    def words_for(self, group: Group) -> str:
        """The same of :meth:`name_of`."""
        return ", ".join([printable(group.header.label), *overrides_words(self._own(group))])

    @property
    def reference(self) -> dict[str, float]:
        """The goal's, as the newest run that has one gives it."""
        headers = [run.header for group in self.groups for run in group.runs]
        newest = max(headers, key=lambda own: (bool(own.reference), own.info.finished))
        return newest.reference or {}

    def _own(self, group: Group) -> dict[str, Any]:
        return {k: v for k, v in group.values.items() if k not in (*self.shared, "solver.label")}

    def name_of(self, group: Group) -> str:
        return f"{group.header.label} {overrides_text(self._own(group))}".strip()


def differing(own: dict[str, Any], others: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The items of ``own`` that some of the others do not share."""
    return {k: v for k, v in own.items() if any(other.get(k) != v for other in others)}


def _flat(tables: dict[str, Any], under: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tables.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{under}{key}.")
        else:
            yield f"{under}{key}", value


def _read(sources: Sequence[Result | Path]) -> list[Run]:
    runs = [Run(own, own.header, own.figures) for own in sources if isinstance(own, Result)]
    paths = [own for own in sources if isinstance(own, Path)]
    mistakes: list[Mistake] = []
    for path in find_results(paths):
        try:
            header, figures = read_figures(path)
        except InputError as error:
            mistakes += error.found
            continue
        runs.append(Run(path, header, figures))
    if mistakes:  # leaving a seed out in silence would bias the figures
        raise InputError(*mistakes)
    return runs


def load_cases(
    paths: Sequence[Result | Path], notify: Notify, *, infeasible: bool = False
) -> list[Case]:
    """Read the results under the paths. A seed counts once in its group: its newest run.

    A given plan that breaks a rule is left out, unless ``infeasible`` asks for those too.
    """
    pools: dict[str, dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for run in _read(paths):
        if run.header.feasible or infeasible:
            pools[run.header.problem][fingerprint(run.header.info.settings)].append(run)
        else:
            notify(f"{run.header.scenario}: left out {run.header.remark}")
    if not pools:
        raise InputError(
            Mistake.of(", ".join(map(str, paths)), "no results; make some with `uavcb solve`")
        )
    cases = []
    for pool in pools.values():
        groups = [_group(runs, list(pool.values()), notify) for runs in pool.values()]
        cases.append(Case(sorted(groups, key=lambda g: (g.header.label, values_order(g.values)))))
    cases.sort(key=lambda case: (case.header.scenario, values_order(case.shared)))
    for case in cases:
        for caution in _cautions(case):
            notify(caution)
    return cases


def values_order(values: dict[str, Any]) -> list[tuple[str, bool, Any]]:
    """A sort key that puts 8 before 16."""

    def comparable(value: Any) -> tuple[bool, Any]:
        numbers = value if isinstance(value, list) else [value]
        numeric = all(isinstance(number, int | float) for number in numbers)
        return not numeric, numbers if numeric else str(value)

    return [(key, *comparable(value)) for key, value in sorted(values.items())]


def _one_a_seed(runs: list[Run], notify: Notify) -> list[Run]:
    newest = {run.header.seed: run for run in sorted(runs, key=lambda r: r.header.info.finished)}
    kept = [newest[seed] for seed in sorted(newest)]
    name = f"{kept[0].header.scenario} {kept[0].header.label}"
    if older := len(runs) - len(kept):
        notify(
            f"{name}: left out {counted(older, 'older run')} of the same seed, keeping the newest"
        )
    sources = {
        (v["uavcb_source"], v.get("algorithm_source"))
        for v in (r.header.info.versions for r in kept)
    }
    if len(sources) > 1:
        notify(
            f"{name}: its seeds come from {len(sources)} versions of the code; solve them again, "
            "with a solver.label for each version if they are meant to differ"
        )
    return kept


def _group(runs: list[Run], pools: list[list[Run]], notify: Notify) -> Group:
    header = runs[0].header
    own = dict(_flat(header.info.settings))
    namesakes = [
        dict(_flat(pool[0].header.info.settings))
        for pool in pools
        if pool[0].header.label == header.label
    ]
    overrides = list({fingerprint(r.header.overrides): r.header.overrides for r in runs}.values())
    # An override on which the runs disagree, such as a swept seed, does not describe the group.
    agreed = {
        key: value
        for each in overrides
        for key, value in each.items()
        if key != "solver.seed" and all(other.get(key, value) == value for other in overrides)
    }
    limited = {key: own[key] for key in own.keys() & {"solver.time_limit_s"}}
    return Group(_one_a_seed(runs, notify), differing(own, namesakes) | agreed | limited, overrides)


def _cautions(case: Case) -> Iterator[str]:
    """What makes a problem's groups unfair to set side by side."""
    if case.unequal_budgets:
        budgets = ", ".join(f"{case.name_of(group)} {group.budget:,}" for group in case.groups)
        yield f"{case.title}: unequal budgets of evaluations: {budgets}"
    for group in case.groups:
        if unmet := sum(bool(run.header.unmet_limits) for run in group.runs):
            yield (
                f"{case.title}: {case.name_of(group)} has no plan within the [selection] limits "
                f"in {unmet} of {counted(len(group.runs), 'run')}, so the nearest counts"
            )
