"""A comparison as tables for people, with the notes that go under them."""

from collections.abc import Sequence

from uavcb.errors import printable
from uavcb.scenario.model import OBJECTIVES
from uavcb.study.compare import REFERENCE, SIGNIFICANCE, Comparison, Row
from uavcb.study.tables import QUANTITIES, Quantity, Table, headings, value_text

MEASURES = {name: QUANTITIES[name] for name in OBJECTIVES} | {
    "hypervolume": Quantity("hypervolume", decimals=3),
    "igd_plus": Quantity("IGD+", decimals=3),
    "wall_time_s": Quantity("wall", "s"),
}
_MARKS = {"better": " +", "worse": " -", "same": " ="}


def _quartiles(row: Row, name: str) -> str:
    if row.get("seeds", 1) == 1 or name not in row:
        return ""
    return f"({', '.join(MEASURES[name].number(row[f'{name}_{q}']) for q in ('q1', 'q3'))})"


def measure_cell(row: Row, name: str, *, quartiles: bool = True) -> str:
    """Such as '238.66 (237.10, 240.02) +'."""
    spread = f" {_quartiles(row, name)}".rstrip() * quartiles
    return (
        MEASURES[name].number(row.get(name))
        + spread
        + _MARKS.get(row.get(f"{name}_verdict", ""), "")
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
    cells = []
    for row in rows:
        whose = [value_text(row.get(key, "")) for key in words]
        whose += [str(row[counts[0]]), f"{row['budget']}{' !' * row['unequal_budgets']}"]
        cells.append(whose + [measure_cell(row, name, quartiles=not titled) for name in MEASURES])
        if titled and row.get("seeds", 1) > 1:
            cells.append([""] * len(whose) + [_quartiles(row, name) for name in MEASURES])
    titles = ["algorithm" if key == "label" else printable(key) for key in (*words, *counts)]
    return Table([*titles, *headings(list(MEASURES.values()))], cells, len(words))


def scale_note(comparison: Comparison) -> str:
    """The normalisation behind one problem's indicators."""
    case = comparison.case
    spans = ", ".join(
        f"{name} {best:.6g} to {worst:.6g}"
        for name, best, worst in zip(
            case.objectives, comparison.best, comparison.worst, strict=True
        )
    )
    return printable(
        f"{case.title} (problem {case.header.problem[:8]}) is normalised over {spans}; "
        f"the reference point is {REFERENCE:g} on each."
    )


def key_notes(
    comparisons: Sequence[Comparison], baseline: str | None, *, per_run: bool
) -> list[str]:
    """How to read the cells."""
    notes = ["Time, leakage and energy are the chosen plan's."]
    if not per_run:
        notes[0] += " Cells are the median (quartiles) over seeds."
        if baseline and any(comparison.tests for comparison in comparisons):
            notes.append(
                f"+ is better than {printable(baseline)}, - worse and = not shown to differ: "
                f"rank-sum tests at {SIGNIFICANCE:g}, with Holm's correction within a problem."
            )
        if blind := [c.case.title for c in comparisons if c.too_few_seeds]:
            notes.append(
                printable(f"Too few seeds for so many tests to show anything: {'; '.join(blind)}.")
            )
    if any(comparison.case.unequal_budgets for comparison in comparisons):
        notes.append("! marks a problem whose algorithms had unequal budgets.")
    return notes
