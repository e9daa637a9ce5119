"""The ground as it may really be, where the elevation model is wrong."""

import numpy as np

from uavcb.numerics.arrays import Floats
from uavcb.physics.terrain.elevation import ElevationModel, bilinear
from uavcb.scenario.schema import Scenario

GROUND_DRAWS = 16
"""How many grounds a row's trials are shared among."""


def _resampled_m(heights_m: Floats, rows: Floats, columns: Floats) -> Floats:
    return np.asarray(bilinear(heights_m, *np.meshgrid(columns, rows)))


def on_wrong_ground(scenario: Scenario, kind: str, draw: int, seed: int) -> Scenario:
    """The scenario on other ground. The pads' mean height stays, as UAVs fly by their homes'.

    Args:
        kind: ``shifted`` by half a cell on both axes; ``noisy``, by ``height_error_m`` in each
            cell; or ``coarse``, the means of each four cells.
        draw: Picks the direction, the noise or the grouping.
    """
    from uavcb.scenario.terrain.grounding import (
        standing_on,  # only now, as Shapely is slow to import
    )

    assert scenario.terrain and scenario.swarm.band
    given, (down, across) = scenario.swarm.band.ground, divmod(draw % 4, 2)
    heights_m = given.grid.heights_m
    rows, columns = (np.arange(float(size)) for size in heights_m.shape)
    if kind == "shifted":
        heights_m = _resampled_m(heights_m, rows + down - 0.5, columns + across - 0.5)
    elif kind == "noisy":
        noise = np.random.default_rng([seed, draw]).standard_normal(heights_m.shape)
        heights_m = heights_m + scenario.terrain.height_error_m * noise
    else:
        means_m = _resampled_m(heights_m, rows[down::2] + 0.5, columns[across::2] + 0.5)
        heights_m = _resampled_m(means_m, (rows - down - 0.5) / 2, (columns - across - 0.5) / 2)
    wrong, pads_m = ElevationModel(heights_m, given.mapping), scenario.swarm.positions_m
    wrong.origin_m = float(
        (bilinear(heights_m, *wrong.cells(pads_m)) - given.height_m(pads_m)).mean()
    )
    return standing_on(scenario, wrong)
