"""Figures that a search skips and that are worked out afterwards: worst spots and sidelobes."""

from collections.abc import Iterable

import numpy as np

from uavcb.model.evaluator import Evaluator
from uavcb.model.limits import Figures
from uavcb.model.links.arrays import link_array, served_links
from uavcb.model.links.sidelobes import sample_count
from uavcb.model.metrics.exposure import SIDELOBE_DB, WORST_SPOT_CHANCE
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plans
from uavcb.model.user_functions import is_unloaded

# A front's sidelobes may take so many closed-form responses of one element.
_MOST_TERMS = 5e8


def lacks_worst_spot(model: Model, figures: Figures, row: int) -> bool:
    scenario = model.scenario
    possible = not WORST_SPOT_CHANCE.null_when(scenario) and not is_unloaded(scenario.own.path_loss)
    return possible and bool(np.isnan(figures[WORST_SPOT_CHANCE.name][row]))


def fill_sidelobes(
    model: Model, plans: Plans, figures: Figures, rows: Iterable[int] | None
) -> None:
    """Fill in ``sidelobe_db`` for these rows; or, given None, for all if that is quick."""
    scenario, values, links = (
        model.scenario,
        figures[SIDELOBE_DB.name],
        model.links.with_sidelobes(),
    )
    lacking = [
        row for row in (range(len(plans)) if rows is None else rows) if np.isnan(values[row])
    ]
    each = [
        [(link_array(scenario, plan, link), link) for link in served_links(scenario, plan)]
        for plan in map(plans.__getitem__, lacking)
    ]
    if rows is None:
        distinct = {
            array.beam_key(link): array for arrays in each for array, link in arrays
        }.values()
        wavelength_m = scenario.radio.wavelength_m
        terms = sum(len(array.weights) * sample_count(array, wavelength_m) for array in distinct)
        if terms * links.pattern_cost > _MOST_TERMS:
            return
    for row, arrays in zip(lacking, each, strict=True):
        values[row] = np.fmax.reduce([links.sidelobes_db(*pair)[0] for pair in arrays])


def fill_worst_spot(model: Model, plans: Plans, figures: Figures, row: int) -> None:
    if lacks_worst_spot(model, figures, row):
        inputs = Evaluator(model.with_links(model.links.with_worst_spots())).simulate(
            plans.take(slice(row, row + 1))
        )
        figures[WORST_SPOT_CHANCE.name][row] = WORST_SPOT_CHANCE(inputs)[0]


def fill_deferred_metrics(model: Model, plans: Plans, figures: Figures, row: int) -> None:
    """Fill in those of one plan's figures that apply and were left out."""
    fill_sidelobes(model, plans, figures, [row])
    fill_worst_spot(model, plans, figures, row)
