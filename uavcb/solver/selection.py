"""Choosing one plan from a front."""

from collections.abc import Callable, Mapping

import attrs
import numpy as np

from uavcb.mission.limits import Figures, overshoot, within_limits
from uavcb.physics.units import TOLERANCE, Floats
from uavcb.scenario.model import OBJECTIVES, Limit, Selection

_SINGLE = {"time": "time_s", "leakage": "leakage_db", "energy": "energy_j"}
_GREY_RESOLUTION = 0.5


@attrs.frozen
class Choice:
    """The chosen row, and a line for each limit that it fails (only if every plan fails one)."""

    row: int
    unmet: tuple[str, ...]


def normalised(values: Floats) -> Floats:
    """Each column scaled to run from 0 (best) to 1. One that varies only by rounding is all 0."""
    span = np.ptp(values, axis=0)
    flat = span <= TOLERANCE * np.abs(values).max(axis=0)
    return np.where(flat, 0.0, (values - values.min(axis=0)) / np.where(flat, 1, span))


def _weighted(costs: Floats, weights: Floats) -> Floats:
    return costs @ weights


def _grey(costs: Floats, weights: Floats) -> Floats:
    """Minus the grey relational grade to the ideal point."""
    return -(_GREY_RESOLUTION / (costs + _GREY_RESOLUTION)) @ weights


def _topsis(costs: Floats, weights: Floats) -> Floats:
    """Distance to the ideal point, as a share of the distances to the ideal and the worst."""
    to_best = np.linalg.norm(costs * weights, axis=1)
    to_worst = np.linalg.norm((costs.max(axis=0) - costs) * weights, axis=1)
    share: Floats = to_best / np.maximum(to_best + to_worst, 1e-300)
    return share


_BLENDS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "weighted": _weighted,
    "grey": _grey,
    "topsis": _topsis,
}


def choose(figures: Figures, selection: Selection) -> Choice:
    """Apply the limits, then the strategy. If no plan passes, take the nearest to passing.

    Ties go to the faster plan, then the quieter, then the cheaper.
    """
    rows = np.flatnonzero(within_limits(figures, selection.limits))
    if not len(rows):
        return _nearest(figures, selection.limits)
    # With no eavesdropper every plan is as quiet as any other.
    values = np.nan_to_num(np.column_stack([figures[name][rows] for name in OBJECTIVES]))
    if selection.strategy in _SINGLE:
        cost = values[:, OBJECTIVES.index(_SINGLE[selection.strategy])]
    else:
        weights = np.array(selection.weights)
        cost = _BLENDS[selection.strategy](normalised(values), weights / weights.sum())
    return Choice(int(rows[np.lexsort((*values.T[::-1], cost))[0]]), ())


def _nearest(figures: Figures, limits: Mapping[str, Limit]) -> Choice:
    overshoots = {name: overshoot(figures[name], limit) for name, limit in limits.items()}
    failed = {name: over for name, over in overshoots.items() if over.any()}
    row = int(np.argmin(sum(over / (np.ptp(figures[name]) or 1) for name, over in failed.items())))
    unmet = []
    for name, over in failed.items():
        value, limit = figures[name][row], limits[name]
        if over[row]:
            high = limit.max is not None and value > limit.max
            bound = f"above its max of {limit.max:g}" if high else f"below its min of {limit.min:g}"
            unmet.append(f"{name} is {value:.6g}, {over[row]:.4g} {bound}")
    return Choice(row, tuple(unmet))
