"""Which of a run's scored plans its result keeps."""

import numpy as np

from uavcb.model.evaluator import Evaluation
from uavcb.model.limits import within_limits
from uavcb.model.metrics import METRICS
from uavcb.model.metrics.mission import TIME_S
from uavcb.model.mission_model import Model
from uavcb.model.privacy import exposure_metric, is_private
from uavcb.numerics.arrays import Bools, Floats, Ints
from uavcb.scenario.schema import PRIVATE, Scenario
from uavcb.solver.archive import Neighbours, survivors
from uavcb.solver.selection import choose

_STANDARD_ERRORS = 3.0
_DB_PER_NEPER = 10 / np.log(10)


def front_rows(
    scores: Evaluation, returned: int, model: Model, rng: np.random.Generator, barred: Bools
) -> Ints:
    """The front by rising time; or, if no plan is feasible, the one that is nearest.

    The first ``returned`` plans are the algorithm's. The others are candidates for the default
    strategy. Its choice is always kept, even if a plan that leaks beats it on every objective.
    """
    scenario, feasible = model.scenario, np.flatnonzero(scores.feasible & ~barred)
    if not len(feasible):
        return np.array([scores.violation.argmin()])
    own = feasible[feasible < returned]
    rows = _survivors(own if len(own) else feasible, scores, model, scenario.solver.archive, rng)
    if scenario.selection.strategy == PRIVATE:
        best = _chosen(feasible, scores, scenario)
        if _is_better_choice(best, _chosen(rows, scores, scenario), scores, scenario):
            rows = rows[~(scores.objectives[best] <= scores.objectives[rows]).all(axis=1)]
            if len(rows):
                most = max(scenario.solver.archive - 1, len(scenario.objectives))
                rows = _survivors(rows, scores, model, most, rng)
            rows = np.append(rows, best)
    rows = rows[np.lexsort([*scores.objectives[rows].T[::-1], scores.figures[TIME_S.name][rows]])]
    return _distinct_beyond_noise(rows, scores, scenario) if model.links.trials else rows


def _survivors(
    rows: Ints, scores: Evaluation, model: Model, most: int, rng: np.random.Generator
) -> Ints:
    scenario = model.scenario
    if tie_breaks := model.goal.tie_breaks:  # of plans that tie, the first survives
        ties = [np.nan_to_num(scores.figures[tie.name][rows]) for tie in tie_breaks[::-1]]
        rows = rows[np.lexsort(ties)]
    passing = within_limits(scores.figures, scenario.selection.limits)[rows]
    ranked = scores.objectives[rows], scores.violation[rows]
    return rows[survivors(*ranked, most, Neighbours(), rng, passing)]


def _chosen(rows: Ints, scores: Evaluation, scenario: Scenario) -> int:
    figures = {name: values[rows] for name, values in scores.figures.items()}
    return int(rows[choose(figures, scenario).row])


def _is_better_choice(row: int, other: int, scores: Evaluation, scenario: Scenario) -> bool:
    """Whether it is private and the other is not, or else clearly faster or less exposed."""
    private = is_private(scores.figures, scenario)
    passing = within_limits(scores.figures, scenario.selection.limits)
    if (private[row], passing[row]) != (private[other], passing[other]):
        return bool(passing[row] or not passing[other])
    if private[row] and TIME_S.name not in scenario.objectives:
        return False  # the front has a private plan, and the goal does not ask for a faster one
    metric = TIME_S if private[row] else exposure_metric(scenario)
    values = scores.figures[metric.name]
    return bool(values[other] - values[row] > metric.step(values[other]))


def sampling_noise(name: str, values: Floats, scenario: Scenario) -> Floats:
    """How far two plans' values of a figure may differ by sampling error alone.

    A chance p has the variance p (1 - p) / n over n trials, and a mean power about the relative
    variance 1 / n. Times, rates and energies rest on quantiles, whose error is under a step.
    """
    metric, trials = METRICS[name], scenario.radio.trials
    if metric.is_chance:
        variance = np.maximum(values * (1 - values), 1 / trials) / trials
        return np.asarray(_STANDARD_ERRORS * np.sqrt(2 * variance))
    if metric.in_decibels:
        noise_db = _STANDARD_ERRORS * _DB_PER_NEPER * np.sqrt(2 / trials)
        return np.full(len(values), min(noise_db, metric.step(0)))
    return np.array([metric.step(value) for value in values.tolist()])


def _distinct_beyond_noise(rows: Ints, scores: Evaluation, scenario: Scenario) -> Ints:
    """The rows, less each that another matches or beats on every objective but for noise."""
    figures, costs = scores.figures, scores.objectives[rows]
    noise = [sampling_noise(name, figures[name][rows], scenario) for name in scenario.objectives]
    covers = np.asarray((costs[:, None] <= costs + np.transpose(noise)).all(axis=2))
    for merit in is_private(figures, scenario), within_limits(figures, scenario.selection.limits):
        covers &= merit[rows, None] >= merit[rows]
    np.fill_diagonal(covers, False)
    kept, chosen = np.ones(len(rows), dtype=bool), _chosen(rows, scores, scenario)
    standing_in = rows == chosen
    for row in reversed(range(len(rows))):  # of two that match, the slower goes
        if not standing_in[row] and (by := kept & covers[:, row]).any():
            kept[row] = False
            standing_in[(by & standing_in if (by & standing_in).any() else by).argmax()] = True
    return rows[kept]
