"""A scenario's runs side by side, and the one that the report is about."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from uavcb.errors import first_of, printable
from uavcb.labels import counted, overrides_text, value_text
from uavcb.model.bound import time_bound_s
from uavcb.model.goal import costs
from uavcb.present.quantities import Quantity, Values, duration, headings, quantity
from uavcb.present.report.editions import edits
from uavcb.present.tables import Table
from uavcb.present.verdict import battery_share
from uavcb.results.result import Header, Result
from uavcb.runs.groups import Case, Group, differing, values_order

FLEET = "UAVs"
_MOST_KEYS = 4
_FLEET_KEYS = ("swarm.use", "swarm.count", "swarm.scatter.count", "swarm.pads.scatter.count")
_OWN = {"battery": Quantity("battery", "%", 100), "gap": Quantity("over bound", "%", 100)}
_FIGURES = ("time_s", "battery", "intercept_chance", "worst_spot_chance", "gap")
_STAND_INS = {"battery": "peak_uav_energy_j", "intercept_chance": "worst_leakage_db"}


def _merit(header: Header) -> tuple[float, ...]:
    """Less is better: the limits, and then the chosen plan's objectives in order."""
    chosen = {name: np.array([header.chosen[name]], dtype=float) for name in header.objectives}
    return bool(header.unmet_limits), *np.nan_to_num(costs(chosen, header.objectives)[0])


class Entry(NamedTuple):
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

    def figures(self) -> Values:
        figures, bound_s = self.result.shown_figures(), time_bound_s(self.result.model)
        return figures | {
            "battery": battery_share(self.result.scenario, figures["peak_uav_energy_j"]),
            "gap": bound_s and (figures["time_s"] or 0) / bound_s - 1,
        }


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
        """The least fleet that meets its limits; among those, the best."""

        def rank(entry: Entry) -> tuple[float, ...]:
            fails, *objectives = _merit(entry.result.header)
            return fails, 0 if fails else entry.fleet, *objectives

        return min(self.entries, key=rank)

    @cached_property
    def figures(self) -> list[Values]:
        return [entry.figures() for entry in self.entries]

    @cached_property
    def columns(self) -> dict[str, Quantity]:
        """The verdict's figures, or the nearest that these runs have."""

        def held(name: str) -> bool:
            return any(figures.get(name) is not None for figures in self.figures)

        names = (name if held(name) else _STAND_INS.get(name, name) for name in _FIGURES)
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
                "no" if entry.result.unmet_limits else "yes",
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
            if least := next((e for e in entries if not e.result.unmet_limits), None):
                takes = duration(least.result.figures_of()["time_s"] or 0)
                yield (
                    f"{opening}, the least that meets the constraints is "
                    f"{counted(least.fleet, 'UAV')}, in {takes}."
                )
            else:
                yield f"{opening}, none meets the limits."

    def why_featured(self) -> str | None:
        """Which of several runs the report describes."""
        entry = self.featured
        runs = sum(own.seeds for own in self.entries)
        least = self.sweeps_fleet and not entry.result.unmet_limits
        best = f"the best on {entry.result.scenario.objectives[0]}"
        which = "the least fleet that meets the constraints" if least else best
        return f"Of {runs:,} runs, this report describes {which}." if runs > 1 else None
