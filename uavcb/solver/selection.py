"""Choosing one plan from a front."""

from collections.abc import Callable, Mapping

import attrs
import numpy as np

from uavcb.loading.goal_checks import SHORT_STRATEGIES
from uavcb.model.goal import costs
from uavcb.model.limits import Figures, overshoot, within_limits
from uavcb.model.metrics.mission import TIME_S
from uavcb.model.privacy import exposure_metric, is_private
from uavcb.numerics.arrays import Floats
from uavcb.scenario.schema import PRIVATE, Limit, Scenario, Selection
from uavcb.solver.pareto import normalised

_GREY_RESOLUTION = 0.5


@attrs.frozen
class Choice:
    """The chosen row, and a line for each limit that it fails (only if every plan fails one)."""

    row: int
    unmet: tuple[str, ...]


def _weighted(scaled: Floats, weights: Floats) -> Floats:
    return scaled @ weights


def _grey(scaled: Floats, weights: Floats) -> Floats:
    """Minus the grey relational grade to the ideal point."""
    return -(_GREY_RESOLUTION / (scaled + _GREY_RESOLUTION)) @ weights


def _topsis(scaled: Floats, weights: Floats) -> Floats:
    """Distance to the ideal point, as a share of the distances to the ideal and the worst."""
    to_best = np.linalg.norm(scaled * weights, axis=1)
    to_worst = np.linalg.norm((scaled.max(axis=0) - scaled) * weights, axis=1)
    share: Floats = to_best / np.maximum(to_best + to_worst, 1e-300)
    return share


_BLENDS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "weighted": _weighted,
    "grey": _grey,
    "topsis": _topsis,
}


def choose(figures: Figures, scenario: Scenario, selection: Selection | None = None) -> Choice:
    """Apply the limits, then the strategy. If no plan passes, take the nearest to passing.

    Ties go to the better plan on each objective in turn. ``selection`` replaces the scenario's
    strategy and limits.
    """
    selection = selection or scenario.selection
    rows = np.flatnonzero(within_limits(figures, selection.limits))
    if not len(rows):
        return _nearest(figures, selection.limits)
    values = costs(figures, scenario.objectives)[rows]
    if blend := _BLENDS.get(selection.strategy):
        weights = np.array(scenario.objective_weights)
        cost = blend(normalised(values), weights / weights.sum())
    elif selection.strategy == PRIVATE:
        cost = _ranks_by_privacy(figures, scenario)[rows]
    else:
        name = SHORT_STRATEGIES.get(selection.strategy) or scenario.own.known(selection.strategy)
        cost = np.nan_to_num(costs(figures, [name])[rows, 0])  # a null figure is a tie
    return Choice(int(rows[np.lexsort((*values.T[::-1], cost))[0]]), ())


def _ranks_by_privacy(figures: Figures, scenario: Scenario) -> Floats:
    """The private plans by rising time, and then the others by rising exposure. Ties stay ties."""
    exposed = ~is_private(figures, scenario)
    exposure = np.where(exposed, figures[exposure_metric(scenario).name], 0)
    keys = np.column_stack([exposed, exposure, figures[TIME_S.name]])
    return np.unique(keys, axis=0, return_inverse=True)[1].astype(float)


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
