"""A comparison as tables for people, with the notes that go under them."""

from collections.abc import Sequence
from operator import attrgetter

from uavcb.errors import printable
from uavcb.labels import counted, value_text
from uavcb.model.metrics.exposure import WORST_LEAKAGE_DB
from uavcb.present.quantities import Quantity, headings, quantity
from uavcb.present.tables import Table
from uavcb.runs.compare import REFERENCE, Comparison, Row
from uavcb.runs.significance import CORRECTIONS, SIGNIFICANCE

_OF_A_RUN = {
    "hypervolume": Quantity("hypervolume", decimals=3),
    "igd_plus": Quantity("IGD+", decimals=3),
    "wall_time_s": Quantity("wall", "s"),
}
MARKS = {"better": " +", "worse": " -", "same": " ="}


def measure(name: str) -> Quantity:
    """How a figure, an indicator or the wall time is shown."""
    return _OF_A_RUN.get(name) or quantity(name)


def measures_of(comparisons: Sequence[Comparison]) -> list[str]:
    """The columns: every objective, the worst link where someone listens, and the indicators."""
    names = [name for comparison in comparisons for name in comparison.case.objectives]
    if any(c.case.header.chosen[WORST_LEAKAGE_DB.name] is not None for c in comparisons):
        names.append(WORST_LEAKAGE_DB.name)
    return [*dict.fromkeys(names), *_OF_A_RUN]


def _quartiles(row: Row, name: str) -> str:
    if row.get("seeds", 1) == 1 or name not in row:
        return ""
    return f"({', '.join(measure(name).number(row[f'{name}_{q}']) for q in ('q1', 'q3'))})"


def measure_cell(row: Row, name: str, *, quartiles: bool = True) -> str:
    """Such as '238.66 (237.10, 240.02) +'."""
    spread = f" {_quartiles(row, name)}".rstrip() * quartiles
    return (
        measure(name).number(row.get(name)) + spread + MARKS.get(row.get(f"{name}_verdict", ""), "")
    )


def comparison_table(
    comparisons: Sequence[Comparison], *, per_run: bool, titled: bool = False
) -> Table:
    """One table. ``titled`` is for a terminal: one problem, with quartiles on a second line."""
    rows = [row for c in comparisons for row in (c.run_rows() if per_run else c.summary_rows())]
    cases = [comparison.case for comparison in comparisons]
    keys = dict.fromkeys(key for case in cases for group in case.groups for key in group.values)
    if titled:
        words = ["label", *(key for key in keys if key not in cases[0].shared)]
    else:
        namesakes = len({case.title for case in cases}) < len(cases)
        words = ["scenario", *["problem"] * namesakes, *keys, "label"]
    counts = ["seed" if per_run else "seeds", "budget"]
    cells, measures = [], measures_of(comparisons)
    for row in rows:
        whose = [value_text(row.get(key, "")) for key in words]
        whose += [str(row[counts[0]]), f"{row['budget']}{' !' * row['unequal_budgets']}"]
        cells.append(whose + [measure_cell(row, name, quartiles=not titled) for name in measures])
        if titled and row.get("seeds", 1) > 1:
            cells.append([""] * len(whose) + [_quartiles(row, name) for name in measures])
    titles = ["algorithm" if key == "label" else printable(key) for key in (*words, *counts)]
    return Table([*titles, *headings(map(measure, measures))], cells, len(words))


def scale_note(comparison: Comparison) -> str:
    """The normalisation behind one problem's indicators."""
    case = comparison.case
    spans = ", ".join(
        f"{name} {best:.6g} to {worst:.6g}"
        for name, best, worst in zip(
            case.objectives, comparison.best, comparison.worst, strict=True
        )
    )
    if point := ", ".join(f"{name} {value:.12g}" for name, value in comparison.reference.items()):
        return printable(
            f"{case.title} (problem {case.header.problem[:8]}): the hypervolume has the fixed "
            f"reference point {point}. IGD+ is normalised over {spans}."
        )
    return printable(
        f"{case.title} (problem {case.header.problem[:8]}) is normalised over {spans}; "
        f"the reference point is {REFERENCE:g} on each. "
        "For a hypervolume that other runs do not change, give a reference."
    )


def key_notes(
    comparisons: Sequence[Comparison],
    baseline: str | None,
    *,
    per_run: bool,
    spread: str = "quartiles",
    in_words: bool = False,
) -> list[str]:
    """How to read the cells. ``in_words`` is for print, where keys would be out of place."""
    title = attrgetter("heading" if in_words else "title")
    notes = ["The figures before the hypervolume are the chosen plan's."]
    if not per_run:
        notes[0] += f" Cells are the median ({spread}) over seeds."
        if baseline and any(comparison.tests for comparison in comparisons):
            notes.append(
                f"+ is better than {printable(baseline)}, - worse and = not shown to differ: "
                f"rank-sum tests at {SIGNIFICANCE:g}, with "
                f"{CORRECTIONS[comparisons[0].correction]} within a problem."
            )
        notes += [
            printable(
                f"{title(c.case)}: too few seeds for these tests to show anything; "
                f"each row needs at least {needed}."
            )
            for c in comparisons
            if (needed := c.seeds_needed)
        ]
    for case in (comparison.case for comparison in comparisons):
        name = case.words_for if in_words else case.name_of
        exposed = [
            f"{name(group)} ({count} of {counted(len(group.runs), 'run')})"
            for group in case.groups
            if (count := sum(not run.header.private for run in group.runs))
        ]
        if exposed:
            notes.append(
                printable(f"{title(case)}: the chosen plan is not private in {', '.join(exposed)}.")
            )
    if not in_words and any(comparison.case.unequal_budgets for comparison in comparisons):
        notes.append("! marks a problem whose algorithms had unequal budgets.")
    return notes
