"""Leakage toward an eavesdropper who is not where a plan was made for."""

import numpy as np

import uavcb
from uavcb.present.markup import markdown
from uavcb.present.tables import Table

EVERY_BEARING_DEG = np.arange(0, 360, 5)
ERRORS_DEG = (0, 0.01, 0.1, 1, 5)
ROUGH_DEG, ROUGH_M = 1, 30
"""The same error, at the eavesdropper's range."""
PLANNERS = {
    "emssa": "emssa",
    "structured": "structured",
    "told": f"structured, told of {ROUGH_M} m",
}


def leakages_db(result, row, turns_deg):
    """One plan's, with the eavesdropper turned by each angle about the middle of the region."""
    region, (x, y, z) = result.scenario.swarm.region, result.scenario.eavesdroppers[0].position
    middle = complex(*(region.low_m + region.high_m)[:2]) / 2
    places = middle + (complex(x, y) - middle) * np.exp(1j * np.radians(turns_deg))
    sums_db = []
    for some in np.array_split(places, 1 + len(places) // 64):
        moved = {"eavesdroppers": [{"position": [at.real, at.imag, z]} for at in some]}
        scores = uavcb.evaluate_all(uavcb.load_scenario(result.scenario, moved), [result.plan(row)])
        sums_db += scores.links.eavesdropper_db[0].sum(axis=0).tolist()
    return np.array(sums_db)


def over_bearings_db(group):
    """The chosen plan's mean over all bearings; the median over seeds."""
    return np.median(
        [leakages_db(run.result(), None, EVERY_BEARING_DEG).mean() for run in group.runs]
    )


def by_error_db(groups):
    """For each planner's quietest plan: at each error, either way, and then over all bearings."""
    turns_deg = np.r_[ERRORS_DEG, np.negative(ERRORS_DEG), EVERY_BEARING_DEG]
    found, count = {}, len(ERRORS_DEG)
    for label in PLANNERS:
        results = [run.result() for run in groups[label].runs]
        each = np.array([leakages_db(r, r.select("leakage"), turns_deg) for r in results])
        near, all_round = (each[:, :count] + each[:, count : 2 * count]) / 2, each[:, 2 * count :]
        found[label] = np.median(np.c_[near, all_round.mean(axis=1)], axis=0)
    return found


def kept_share(levels_db):
    """How much of its lead over an unknown bearing a plan keeps at the rough one."""
    return (levels_db[ERRORS_DEG.index(ROUGH_DEG)] - levels_db[-1]) / (levels_db[0] - levels_db[-1])


def table(by_error):
    titles = ["plan of", "exact", *(f"{error:g}° off" for error in ERRORS_DEG[1:]), "any bearing"]
    cells = [[PLANNERS[label], *(f"{x:.1f}" for x in row)] for label, row in by_error.items()]
    return markdown(Table(titles, cells))
