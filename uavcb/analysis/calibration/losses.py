"""Each link's ``extra_loss_db``: the loss at which the model's median SINR is the log's.

Fades skew a level in decibels, so means would not agree even if the model were right.
"""

from collections.abc import Callable, Iterator, Sequence
from statistics import NormalDist
from typing import NamedTuple

import attrs
import numpy as np
import scipy

from uavcb.loading.logs.radio import Reading
from uavcb.model.links.arrays import link_array, link_names, served_links
from uavcb.model.links.radios import SWARM, Radios
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plan
from uavcb.numerics.arrays import Floats
from uavcb.physics.units import to_db

CONFIDENCE = 0.95
LEAST_READINGS = 5
"""Fewer give no 95% interval for a median."""
_MOST_GAIN_DB = 40.0
_MOST_LOSS_DB = 80.0
_LEAST_SLOPE = 0.2
"""Of the SINR against the loss. Below it artificial noise, and not the path, sets the SINR."""
_STEPS_DB = (1.0, 0.5, 0.25, 0.1)
"""What radios round their readings to."""


@attrs.frozen(kw_only=True)
class LinkFit:
    """One link's log against the model.

    Attributes:
        median_snr_db: The model's; None if the plan does not use the link.
        time_s, residuals_db: ``(reading,)``, in the log's order: each level less that median.
        extra_loss_db: The fitted value of that key, and ``interval_db`` its 95% interval.
        left_alone: Why nothing is fitted, if nothing is.
    """

    name: str
    time_s: Floats
    residuals_db: Floats
    median_snr_db: float | None = None
    extra_loss_db: float | None = None
    interval_db: tuple[float, float] | None = None
    left_alone: str | None = None


class Median(NamedTuple):
    low_db: float
    middle_db: float
    high_db: float
    independent: float
    """How many independent readings the log is worth."""


def _unrounded_db(levels_db: Floats) -> Floats:
    """Readings that were rounded to one value, spread evenly over its step."""
    steps = (
        step
        for step in _STEPS_DB
        if np.allclose((own := (levels_db - levels_db[0]) / step), own.round())
    )
    _, groups, counts = np.unique(levels_db, return_inverse=True, return_counts=True)
    # In a random order, or their spread would look like a drift.
    order = np.lexsort([np.random.default_rng(0).random(len(groups)), groups])
    ranks = order.argsort() - (counts.cumsum() - counts)[groups]
    return np.asarray(levels_db + next(steps, 0) * ((ranks + 0.5) / counts[groups] - 0.5))


def _independent(above: Floats) -> float:
    """n / (1 + 2 Σ ρ_k), summed while pairs of the autocorrelations are positive (Geyer, 1992)."""
    count = len(above)
    sums = scipy.signal.correlate(above, above)[count - 1 :]
    pairs = np.add.reduceat(sums, np.arange(0, count, 2)) / max(sums[0], 1e-300)
    factor = 2 * pairs[np.logical_and.accumulate(pairs > 0)].sum() - 1
    # A correlation that chance explains would only widen the interval.
    return float(count / factor if sums[1] > 2 * sums[0] / np.sqrt(count) else count)


def median_of(levels_db: Floats) -> Median:
    """With the order statistics that bracket it: the quantiles 1/2 ± z / (2 √n)."""
    levels_db = _unrounded_db(levels_db)
    count = min(_independent(np.sign(levels_db - np.median(levels_db))), len(levels_db))
    tail = (1 + CONFIDENCE) / 2
    # Where n is itself an estimate, Student's t stands in for z.
    z = (
        scipy.special.stdtrit(count / 2, tail)
        if count < len(levels_db)
        else NormalDist().inv_cdf(tail)
    )
    half = min(z / (2 * np.sqrt(count)), 0.5)
    low_db, middle_db, high_db = np.quantile(
        levels_db, [0.5 - half, 0.5, 0.5 + half], method="hazen"
    )
    return Median(low_db, middle_db, high_db, count)


def _why_not(levels_db: Floats, lost: int, radios: Radios) -> str | None:
    """Why these readings do not show the link's median."""
    if not len(levels_db) + lost:
        return "the log has no reading of it"
    if lost >= len(levels_db):
        return f"{lost} of its {lost + len(levels_db)} rows have no level, so it may be far worse"
    if len(levels_db) < LEAST_READINGS:
        return f"the log has only {len(levels_db)} of the {LEAST_READINGS} readings that it needs"
    middle_db, high_db = np.quantile(levels_db, [0.5, 0.9])
    if middle_db == levels_db.max() and len(np.unique(levels_db)) > 3:
        return (
            f"most readings are {middle_db:.3g} dB, which looks like the top of the radio's scale"
        )
    if radios.has_table.any() and not lost:
        least_db = float(to_db(radios.rows[0].min()))
        if 2 * middle_db - high_db < least_db - 1 < levels_db.min():
            return (
                f"its readings stop at the {least_db:.3g} dB that the radio needs, so it may be "
                "far worse; log lost packets as rows with no level"
            )
    return None


def _losses_db(median: Median, model_db: Callable[[float], float]) -> list[float] | str:
    """Those that give the interval's top, the median and its foot; or why none does."""
    if median.independent < LEAST_READINGS:
        return "its readings drift so slowly that they are worth too few independent ones"
    if not model_db(_MOST_LOSS_DB) < median.low_db <= median.high_db < model_db(-_MOST_GAIN_DB):
        return "no loss or gain on its path explains the readings; check their unit and the link"
    found = [
        float(
            scipy.optimize.brentq(
                lambda db, to=level_db: model_db(db) - to, -_MOST_GAIN_DB, _MOST_LOSS_DB, xtol=1e-4
            )
        )
        for level_db in (median.high_db, median.middle_db, median.low_db)
    ]
    if model_db(found[1]) - model_db(found[1] + 1) < _LEAST_SLOPE:
        return "its own artificial noise, and not its path, sets its SINR"
    return found


def link_fits(model: Model, plan: Plan, readings: Sequence[Reading]) -> Iterator[LinkFit]:
    """For each cluster, then each station. A row with no level counts as under all the others."""
    scenario, rows = model.scenario, np.reshape(readings, (-1, 3))
    for link, name in enumerate(link_names(scenario)):
        own = rows[rows[:, 0] == link]
        _, levels_db, time_s = own[own[:, 2].argsort(kind="stable")].T
        heard = ~np.isnan(levels_db)
        fit = LinkFit(name=name, time_s=np.empty(0), residuals_db=np.empty(0))
        if link not in served_links(scenario, plan):
            yield attrs.evolve(fit, left_alone="the plan does not use it")
            continue
        array = link_array(scenario, plan, link)
        model_db = model.links.median_snr_db(array, link)
        planned_db = model_db(0)
        fit = attrs.evolve(
            fit,
            median_snr_db=planned_db,
            time_s=time_s[heard],
            residuals_db=levels_db[heard] - planned_db,
        )
        radios = model.links.radios.of_link(SWARM if array.aloft else link)
        found = _why_not(levels_db[heard], int((~heard).sum()), radios) or _losses_db(
            median_of(np.where(heard, levels_db, levels_db[heard].min() - 1)), model_db
        )
        if isinstance(found, str):
            yield attrs.evolve(fit, left_alone=found)
        else:
            low_db, loss_db, high_db = (scenario.extra_losses_db[link] + found).tolist()
            yield attrs.evolve(fit, extra_loss_db=loss_db, interval_db=(low_db, high_db))
