"""A scenario's runs side by side, and the one that the report is about."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from uavcb.analysis.deferred_metrics import fill_worst_spot
from uavcb.analysis.stress.delivery import delivery_chances
from uavcb.errors import Notify, first_of, printable
from uavcb.labels import counted, overrides_text, value_text
from uavcb.model.bound.mission import time_bound_s
from uavcb.model.goal import costs
from uavcb.model.metrics.reliability import DELIVERED_CHANCE, ONE_LOST_DELIVERED_CHANCE
from uavcb.model.user_functions import is_unloaded
from uavcb.present.quantities import Quantity, Values, duration, headings, percent, quantity
from uavcb.present.report.editions import edits
from uavcb.present.tables import Table
from uavcb.present.verdict import battery_share
from uavcb.results.result import Header, Result
from uavcb.runs.groups import Case, Group, differing, load_cases, values_order
from uavcb.scenario.schema import Limit

FLEET = "UAVs"
_MOST_KEYS = 4
_FLEET_KEYS = ("swarm.use", "swarm.count", "swarm.scatter.count", "swarm.pads.scatter.count")
_OWN = {"battery": Quantity("battery", "%", 100), "gap": Quantity("over bound", "%", 100)}
_FIGURES = ("time_s", "battery", "intercept_chance", "worst_spot_chance", "gap")
_CHANCES = (DELIVERED_CHANCE.name, ONE_LOST_DELIVERED_CHANCE.name)
_STAND_INS = {"battery": "peak_uav_energy_j", "intercept_chance": "worst_leakage_db"}


def _meets_limits(header: Header) -> bool:
    return header.feasible and not header.unmet_limits


def _merit(header: Header) -> tuple[float, ...]:
    """Less is better: the limits, and then the chosen plan's objectives in order."""
    chosen = {name: np.array([header.chosen[name]], dtype=float) for name in header.objectives}
    return not _meets_limits(header), *np.nan_to_num(costs(chosen, header.objectives)[0])


@attrs.frozen(eq=False)
class Entry:
    """One group of seeds, by the best of them."""

    result: Result
    values: dict[str, Any]
    seeds: int

    @classmethod
    def of(cls, group: Group) -> "Entry":
        result = min(group.runs, key=lambda run: _merit(run.header)).result()
        return cls(result, group.values | {"algorithm": group.header.label}, len(group.runs))

    @property
    def fleet(self) -> int:
        return self.result.scenario.swarm.count

    @cached_property
    def chances(self) -> dict[str, float]:
        """That the job is delivered with everyone home: as planned, and with one UAV lost."""
        result = self.result
        if is_unloaded(result.scenario.own.path_loss):
            return {}
        stored = {
            name: own for name in _CHANCES if (own := result.figures_of().get(name)) is not None
        }
        return delivery_chances(result.model, result.plan(), set(_CHANCES) - set(stored)) | stored

    @property
    def holds(self) -> bool:
        """Whether it is private as asked, and both chances reach the goal's or ``confidence``."""
        header, scenario = self.result.header, self.result.scenario
        least = (scenario.goal.constraints.get(name, Limit()).min for name in _CHANCES)
        return (
            _meets_limits(header)
            and not header.lacks_privacy
            and all(
                self.chances.get(name, 1) >= (scenario.radio.confidence if own is None else own)
                for name, own in zip(_CHANCES, least, strict=True)
            )
        )

    def figures(self) -> dict[str, float | None]:
        result, bound_s = self.result, time_bound_s(self.result.model)
        fill_worst_spot(result.model, result.plans, result.figures, result.chosen)
        figures = result.figures_of()
        return figures | {
            "battery": battery_share(self.result.scenario, figures["peak_uav_energy_j"]),
            "gap": bound_s and (figures["time_s"] or 0) / bound_s - 1,
        }


def _described(entry: Entry) -> str:
    takes = duration(entry.result.figures_of()["time_s"] or 0)
    sentence = f"{counted(entry.fleet, 'UAV')}, in {takes}."
    if not entry.chances:
        return sentence
    planned, one_lost = (percent(entry.chances[name]) for name in _CHANCES)
    return (
        f"{sentence} It delivers with everyone home on {planned} of days, and on {one_lost} with "
        "one UAV lost."
    )


def _fix(entries: Sequence[Entry]) -> str:
    if all(entry.result.header.lacks_privacy for entry in entries):
        return "None has a private plan."
    least = entries[0].result.scenario.radio.confidence
    return (
        f"To plan for that loss, add {ONE_LOST_DELIVERED_CHANCE.name} = {{ min = {least:g} }} to "
        "goal.constraints."
    )


class Lineup:
    """The entries of one scenario's name, by rising fleet and swept values.

    Attributes:
        outdated: A sentence on the runs that are left out, as the scenario has changed since.
    """

    def __init__(self, cases: Sequence[Case]) -> None:
        groups = [group for case in cases for group in case.groups]
        entries = [*map(Entry.of, groups)]
        ends = [max(run.header.info.finished for run in group.runs) for group in groups]
        newest = entries[ends.index(max(ends))].result
        changes = [edits(entry.result, newest) for entry in entries]
        older = sum(entry.seeds for entry, own in zip(entries, changes, strict=True) if own)
        entries = [entry for entry, own in zip(entries, changes, strict=True) if not own]
        edited = first_of([*dict.fromkeys(key for own in changes for key in own)], _MOST_KEYS)
        self.outdated = (
            printable(
                f"Left out: {counted(older, 'older run')} of this name, whose scenario differs in "
                f"{', '.join(edited)}."
            )
            if older
            else ""
        )
        self.sweeps_fleet = len({entry.fleet for entry in entries}) > 1
        every = [entry.values for entry in entries]
        keys = [k for own in every for k in differing(own, every) if k not in _FLEET_KEYS]
        self.keys = [key for key in dict.fromkeys(keys) if key != "solver.label"]
        self.entries = sorted(entries, key=lambda e: (values_order(self.apart(e)), e.fleet))

    def apart(self, entry: Entry, besides: str = "") -> dict[str, Any]:
        """What sets an entry apart, but for its fleet."""
        return {k: entry.values[k] for k in self.keys if k in entry.values and k != besides}

    @cached_property
    def featured(self) -> Entry:
        """The least fleet that holds, or else that meets its limits; among those, the best."""

        def rank(entry: Entry) -> tuple[float, ...]:
            fails, *objectives = _merit(entry.result.header)
            fragile = self.sweeps_fleet and not entry.holds
            return fails, fragile, 0 if fails else entry.fleet, *objectives

        return min(self.entries, key=rank)

    @cached_property
    def figures(self) -> list[Values]:
        return [e.figures() | (e.chances if self.sweeps_fleet else {}) for e in self.entries]

    @cached_property
    def columns(self) -> dict[str, Quantity]:
        """The verdict's figures, or the nearest that these runs have."""

        def held(name: str) -> bool:
            return any(figures.get(name) is not None for figures in self.figures)

        names = (
            name if held(name) else _STAND_INS.get(name, name) for name in (*_FIGURES, *_CHANCES)
        )
        return {name: _OWN.get(name) or quantity(name) for name in names if held(name)}

    @property
    def swept(self) -> str | None:
        """What to plot against: the fleet, or the first swept key."""
        keys = (key for key in self.keys if key != "algorithm")
        return FLEET if self.sweeps_fleet else next(keys, None)

    def lines(self) -> dict[str, list[tuple[Any, Values]]]:
        """For each setting of the other keys, the figures at each swept value."""
        found, key = defaultdict(list), self.swept or ""
        for entry, figures in zip(self.entries, self.figures, strict=True):
            if (value := entry.fleet if key == FLEET else entry.values.get(key)) is not None:
                found[overrides_text(self.apart(entry, key))].append((value, figures))
        return found

    def table(self) -> Table:
        rows = [
            [
                *(value_text(entry.values.get(key, "the file's")) for key in self.keys),
                f"{entry.fleet}{' ★' if entry is self.featured else ''}",
                *(shown.number(figures.get(name)) for name, shown in self.columns.items()),
                "yes" if _meets_limits(entry.result.header) else "no",
            ]
            for entry, figures in zip(self.entries, self.figures, strict=True)
        ]
        titles = [*map(printable, self.keys), FLEET, *headings(self.columns.values())]
        return Table([*titles, "meets the\nlimits"], rows, len(self.keys) + 1)

    def least_fleets(self) -> Iterator[str]:
        """A sentence for each setting of the other keys."""
        settings = defaultdict(list)
        for entry in self.entries if self.sweeps_fleet else ():
            settings[overrides_text(self.apart(entry))].append(entry)
        for setting, entries in settings.items():
            sizes = ", ".join(map(str, sorted({entry.fleet for entry in entries})))
            opening = f"Of the fleets solved ({sizes}){f' with {setting}' if setting else ''}"
            allowed = [e for e in entries if _meets_limits(e.result.header)]
            if least := next((e for e in allowed if e.holds), None):
                which = "holds" if least.chances else "meets the constraints"
                yield f"{opening}, the least that {which} is {_described(least)}"
            elif allowed:
                yield (
                    f"{opening}, none holds. The least that meets the constraints is "
                    f"{_described(allowed[0])} {_fix(allowed)}"
                )
            else:
                yield f"{opening}, none meets the limits."

    def why_featured(self) -> str | None:
        """Which of several runs the report describes."""
        entry = self.featured
        runs = sum(own.seeds for own in self.entries)
        least = self.sweeps_fleet and _meets_limits(entry.result.header)
        best = f"the best on {entry.result.scenario.objectives[0]}"
        does = "holds" if least and entry.holds and entry.chances else "meets the constraints"
        which = f"the least fleet that {does}" if least else best
        return f"Of {runs:,} runs, this report describes {which}." if runs > 1 else None


def lineups(paths: Sequence[Result | Path], notify: Notify) -> list[Lineup]:
    """One for each scenario's name."""
    by_name = defaultdict(list)
    for case in load_cases(paths, notify, infeasible=True):
        by_name[case.header.scenario].append(case)
    found = list(map(Lineup, by_name.values()))
    for name, lineup in zip(by_name, found, strict=True):
        if lineup.outdated:
            notify(f"{name}: {lineup.outdated}")
    return found
