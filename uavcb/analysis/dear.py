"""Figures that a search skips and that are worked out afterwards: worst spots and sidelobes."""

from collections.abc import Iterable

import numpy as np

from uavcb.analysis.report import report_plan
from uavcb.model.limits import Figures
from uavcb.model.links.arrays import link_array, served_links
from uavcb.model.links.lobes import sample_count
from uavcb.model.metrics.exposure import SIDELOBE_DB, WORST_SPOT_CHANCE
from uavcb.model.own import is_absent
from uavcb.model.plan import Plans
from uavcb.model.seams import Model

_MOST_TERMS, _RAY_TERMS = 5e8, 40
"""A front's sidelobes may take so many elements × samples. With rays, each counts for so many."""


def lacks_worst_spot(model: Model, figures: Figures, row: int) -> bool:
    scenario = model.scenario
    possible = not WORST_SPOT_CHANCE.null_when(scenario) and not is_absent(scenario.own.path_loss)
    return possible and bool(np.isnan(figures[WORST_SPOT_CHANCE.name][row]))


def add_sidelobes(model: Model, plans: Plans, figures: Figures, rows: Iterable[int] | None) -> None:
    """Fill in ``sidelobe_db`` for these rows; or, given None, for all if that is quick."""
    scenario, values, links = model.scenario, figures[SIDELOBE_DB.name], model.links.with_lobes()
    lacking = [
        row for row in (range(len(plans)) if rows is None else rows) if np.isnan(values[row])
    ]
    each = [
        [(link_array(scenario, plan, link), link) for link in served_links(scenario, plan)]
        for plan in map(plans.__getitem__, lacking)
    ]
    if rows is None:
        distinct = {array.beam_key(link): array for own in each for array, link in own}.values()
        wavelength_m = scenario.radio.wavelength_m
        terms = sum(len(array.weights) * sample_count(array, wavelength_m) for array in distinct)
        if terms * (_RAY_TERMS if scenario.rays else 1) > _MOST_TERMS:
            return
    for row, arrays in zip(lacking, each, strict=True):
        values[row] = np.fmax.reduce([links.sidelobes_db(*own)[0] for own in arrays])


def add_dear(model: Model, plans: Plans, figures: Figures, row: int) -> None:
    """Fill in those of one plan's figures that apply and were left out."""
    add_sidelobes(model, plans, figures, [row])
    if lacks_worst_spot(model, figures, row):
        name = WORST_SPOT_CHANCE.name
        figures[name][row] = report_plan(model, plans[row]).figures[name]
