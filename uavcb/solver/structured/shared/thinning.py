"""Choosing a few rows that stand for many. Costs are in steps: differences that matter."""

import itertools
from collections.abc import Sequence

import numpy as np

from uavcb.model.metrics.base import Metric
from uavcb.numerics.arrays import Bools, Floats, Ints
from uavcb.solver.pareto import nondominated, protected

_LEAST_STEPS_ACROSS = 30
"""A front that spans fewer steps on a figure in decibels gets finer ones: there a little counts."""
_FINEST_SHARE = 2e-3
"""Of the figure's own step."""


def step_sizes(metrics: Sequence[Metric], costs: Floats) -> Floats:
    """For each column of a front, the difference under which two plans are copies."""
    sizes = []
    for metric, values in zip(metrics, costs.T, strict=True):
        size = metric.step(values.min() or values.max())
        if metric.in_decibels:
            size = np.clip(np.ptp(values) / _LEAST_STEPS_ACROSS, _FINEST_SHARE * size, size)
        sizes.append(size)
    return np.array(sizes)


def distinct(
    steps: Floats, most: int, passing: Bools | None = None, also: Sequence[int] = ()
) -> Ints:
    """At most ``most`` rows that leave no other row a whole step better on any column.

    The :func:`protected` rows come first, then ``also``. Then the row that the picks cover worst is
    covered next, by the best all-round row that is a copy of it or better.
    """
    steps = steps - steps.min(axis=0)
    overall = steps.sum(axis=1)
    ranked = overall.argsort(kind="stable")  # so that ties go to the best all-round row
    first = ranked[protected(steps[ranked], None if passing is None else passing[ranked])]
    picks = list(dict.fromkeys([*first.tolist(), *also]))[:most]
    # Where the front is long, its own extent decides which gap is the worst.
    spans = np.maximum(steps.max(axis=0) / most, 1)
    gaps = ((steps[picks, None] - steps - 1) / spans).max(axis=2).min(axis=0)
    while gaps.max() > 0 and len(picks) < most:
        worst = int(gaps.argmax())
        covers = np.all(steps <= steps[worst] + 1, axis=1)
        picks.append(int(np.where(covers, overall, np.inf).argmin()))
        gaps = np.minimum(gaps, ((steps[picks[-1]] - steps - 1) / spans).max(axis=1))
        gaps[worst] = 0
    return np.array(picks)


def _few(steps: Floats, most: int) -> Ints:
    """The non-dominated rows; of too many, distinct ones, and the best on each two columns' sum."""
    rows = np.flatnonzero(nondominated(steps))
    if len(rows) <= most:
        return rows
    pairs = itertools.combinations(steps[rows].T, 2)
    return rows[distinct(steps[rows], most, also=[int((a + b).argmin()) for a, b in pairs])]


def combinations(options: Sequence[Floats], combines: Sequence[np.ufunc], most: int) -> Ints:
    """``(combination, part)``: up to ``most`` good ways to take one option for each part.

    Args:
        options: For each part, its options' steps ``(option, column)``.
        combines: For each column, how the parts' values combine: by their sum, or their worst.
    """
    picks = _few(options[0], most)[:, None]
    totals = options[0][picks[:, 0]]
    for steps in options[1:]:
        few = _few(steps, most)
        old, new = np.divmod(np.arange(len(picks) * len(few)), len(few))
        columns = zip(combines, totals[old].T, steps[few[new]].T, strict=True)
        totals = np.column_stack([combine(ours, theirs) for combine, ours, theirs in columns])
        kept = _few(totals, most)
        picks, totals = np.column_stack([picks[old[kept]], few[new[kept]]]), totals[kept]
    return picks
