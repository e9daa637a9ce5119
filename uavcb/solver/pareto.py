"""Dominance and quality indicators, for one objective or several. All costs are minimised."""

import moocore
import numpy as np

from uavcb.numerics.arrays import Bools, Floats, Ints
from uavcb.physics.units import TOLERANCE


def _wide(costs: Floats) -> Floats:
    """moocore needs two columns, and one of zeros changes no dominance or distance."""
    return costs if costs.shape[1] > 1 else np.column_stack([costs, np.zeros(len(costs))])


def nondominated(costs: Floats) -> Bools:
    """Which rows of ``(point, objective)`` no other beats. Of equal rows, one counts."""
    return np.asarray(moocore.is_nondominated(_wide(costs), keep_weakly=False))


def beaten(costs: Floats, front: Floats) -> Bools:
    """Which rows one of the front beats on every objective."""
    wins = np.ones((len(front), len(costs)), dtype=bool)
    for ours, theirs in zip(front.T, costs.T, strict=True):
        wins &= ours[:, None] < theirs
    return np.asarray(wins.any(axis=0))


def hypervolume(costs: Floats, reference: Floats) -> float:
    padded = reference if len(reference) > 1 else np.append(reference, 1.0)
    return float(moocore.hypervolume(_wide(costs), ref=padded))


def igd_plus(costs: Floats, target: Floats) -> float:
    return float(moocore.igd_plus(_wide(costs), ref=_wide(target)))


def normalised(values: Floats) -> Floats:
    """Each column scaled to run from 0 (best) to 1. One that varies only by rounding is all 0."""
    span = np.ptp(values, axis=0)
    flat = span <= TOLERANCE * np.abs(values).max(axis=0)
    return np.where(flat, 0.0, (values - values.min(axis=0)) / np.where(flat, 1, span))


def protected(costs: Floats, passing: Bools | None = None) -> Ints:
    """The rows that no thinning may drop, the most important first.

    They are the best on each objective, then the best on each among those ``passing`` the limits.
    """
    rows = costs.argmin(axis=0).tolist()
    if passing is not None and passing.any():
        rows += passing.nonzero()[0][costs[passing].argmin(axis=0)].tolist()
    return np.array(list(dict.fromkeys(rows)))
