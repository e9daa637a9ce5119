"""A user's figure as a metric."""

from functools import cache

import numpy as np

from uavcb.model.batch import Links
from uavcb.model.metrics.base import Metric
from uavcb.model.own import call
from uavcb.model.workings import Workings
from uavcb.physics.units import Floats
from uavcb.scenario.schema import OwnFigure, OwnName


@cache
def own_metric(figure: OwnFigure) -> Metric:
    def measure(workings: Workings) -> Floats:
        links = Links.of(workings)
        for name in {"sidelobe_db", "worst_spot_chance"} - workings.model.named:
            getattr(links, name)[:] = np.nan  # as in the search, though a report has them
        return call(figure, links, workings.links.time_s.shape[1:])

    return Metric(
        OwnName.of(figure),
        measure,
        figure.name,
        figure.unit,
        decimals=3,
        more_is_better=figure.more_is_better,
        resolution=figure.resolution,
    )
