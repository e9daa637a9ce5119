"""A comparison as LaTeX that fits one column of a two-column page, and needs no package."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from uavcb.present.compare_tables import MARKS, measure, measures_of
from uavcb.present.markup import latex_number, latex_text
from uavcb.runs.compare import Comparison, Row, more_is_better

_COLUMN_PT = 229
"""The narrowest in common use: the article class's."""
_GAP_PT = 1
_MARK_PT = 6.7
_NAME_PT = 36
_WIDTHS_PT = {".": 2.7, "-": 7.1, "(": 2.4, ")": 2.4, "i": 2.4, "l": 2.4, "M": 7.3, "m": 6.7}
"""Of Computer Modern at this size, with digits in bold."""
_LONGEST_WORD = 10
_ROUNDING = 1e-9


def _breakable(text: str, every: int = _LONGEST_WORD) -> str:
    """Escaped, with places to break a long word."""
    return " ".join(
        r"\allowbreak{}".join(latex_text(word[i : i + every]) for i in range(0, len(word), every))
        for word in text.split()
    )


def _width_pt(text: str) -> float:
    return sum(_WIDTHS_PT.get(c, 4.55 if c.isdigit() else 6 if c.isupper() else 4.3) for c in text)


def _iqr(row: Row, name: str) -> float:
    """0 where the seeds differ only by rounding."""
    spread: float = row[f"{name}_q3"] - row[f"{name}_q1"]
    return spread if spread > _ROUNDING * abs(row[name]) else 0.0


def _column(rows: Sequence[Row], name: str) -> tuple[float, list[str]]:
    """Its width, and its cells: two of heading, then a median and a spread for each row."""
    shown, sign = measure(name), -1 if more_is_better(name) else 1
    medians = [shown.number(row.get(name)) for row in rows]
    held = [row[name] for row in rows if name in row]
    best = shown.number(min(held, key=lambda value: sign * value)) if held else None
    spreads = [
        f"({shown.number(_iqr(row, name))})" if row["seeds"] > 1 and name in row else ""
        for row in rows
    ]
    marks = [MARKS.get(row.get(f"{name}_verdict", ""), "").strip() for row in rows]
    label = "HV" if name == "hypervolume" else shown.label
    words = [*spreads, shown.unit, *(word[:7] for word in label.split())]
    width_pt = max(
        max(map(_width_pt, medians)) + (_MARK_PT if any(marks) else 0), *map(_width_pt, words)
    )
    pad = r"\phantom{$^{+}$}" if any(marks) else ""
    cells = [_breakable(label, 7), latex_text(shown.unit)]
    for median, spread, mark in zip(medians, spreads, marks, strict=True):
        number = latex_number(median)
        number = rf"\textbf{{\boldmath {number}}}" if median == best and len(rows) > 1 else number
        cells += [number + (f"$^{{{mark}}}$" if mark else pad), spread]
    return width_pt, cells


def _tabulars(comparison: Comparison, ranks: Mapping[str, float]) -> Iterator[str]:
    """One, unless the measures need more width than there is."""
    case = comparison.case
    each = zip(case.groups, comparison.summary_rows(), strict=True)
    groups, rows = zip(*sorted(each, key=lambda pair: ranks[pair[0].header.label]), strict=True)
    efforts = [
        f"{row['seeds']} seed{'s' if row['seeds'] > 1 else ''} of {row['budget']:,} evaluations"
        for row in rows
    ]
    shared = len(set(efforts)) == 1
    names = [*map(case.words_for, groups)]
    names = (
        names
        if shared
        else [f"{n} ({r['seeds']} of {r['budget']})" for n, r in zip(names, rows, strict=True)]
    )
    title = f"{case.heading}: {efforts[0] if shared else 'seeds and budgets in brackets'}"
    firsts = ["algorithm", "", *(cell for name in names for cell in (_breakable(name), ""))]
    blocks: list[list[tuple[float, list[str]]]] = []
    for column in (_column(rows, n) for n in measures_of([comparison]) if n != "wall_time_s"):
        if (
            not blocks
            or _NAME_PT + sum(w + 2 * _GAP_PT for w, _ in (*blocks[-1], column)) > _COLUMN_PT
        ):
            blocks.append([])
        blocks[-1].append(column)
    for block in blocks:
        widths_pt, columns = zip(*block, strict=True)
        name_pt = _COLUMN_PT - sum(widths_pt) - 2 * _GAP_PT * len(block)
        lines = [
            " & ".join([rf"\raggedright {first}", *(rf"\raggedleft {cell}" for cell in cells)])
            + r" \tabularnewline"
            if first or any(cells)
            else ""
            for first, *cells in zip(firsts, *columns, strict=True)
        ]
        sizes = "".join(f"p{{{width:.1f}pt}}" for width in (name_pt, *widths_pt))
        span = rf"\multicolumn{{{1 + len(block)}}}{{@{{}}p{{{_COLUMN_PT - 1}pt}}@{{}}}}"
        top = rf"{span}{{\raggedright {_breakable(title, 30)}}} \tabularnewline"
        body = [top, r"\hline", *lines[:2], r"\hline", *lines[2:], r"\hline"]
        yield "\n".join(
            [
                rf"\noindent\begin{{tabular}}{{@{{}}{sizes}@{{}}}}",
                *filter(None, body),
                r"\end{tabular}",
            ]
        )


def _ranks(comparisons: Sequence[Comparison], baseline: str | None) -> dict[str, float]:
    """By label, so that all tables have one order: the baseline, then from worst to best."""
    shares = defaultdict(list)
    for comparison in comparisons:
        volumes = {g: np.median(own["hypervolume"]) for g, own in comparison.samples.items()}
        first = comparison.named(baseline) if baseline else []
        for group, volume in volumes.items():
            share = volume / (max(volumes.values()) or 1)
            shares[group.header.label].append(-np.inf if group in first else share)
    return {label: float(np.mean(own)) for label, own in shares.items()}


def latex_notes(notes: Sequence[str]) -> str:
    """A paragraph as wide as a table."""
    text = "\n".join(_breakable(note, 30) for note in notes)
    return rf"\noindent\parbox{{{_COLUMN_PT - 1}pt}}{{\raggedright {text}}}"


def comparison_latex(
    comparisons: Sequence[Comparison], baseline: str | None, notes: Sequence[str]
) -> str:
    """Medians over their interquartile ranges, with each column's best in bold."""
    ranks = _ranks(comparisons, baseline)
    parts = [tabular for each in comparisons for tabular in _tabulars(each, ranks)]
    tabulars = "\n\\par\\smallskip\n".join([*parts, latex_notes(notes)])
    return f"{{\\scriptsize\\setlength{{\\tabcolsep}}{{{_GAP_PT}pt}}\n{tabulars}\n\\par}}"
