"""The goal seam: what a search minimises, and the bounds that it must keep."""

from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from uavcb.model.constraints.base import Constraint
from uavcb.model.limits import Figures
from uavcb.model.metrics import METRICS
from uavcb.model.metrics.base import Metric
from uavcb.model.metrics.exposure import INTERCEPT_CHANCE, PEAK_EIRP_DBM
from uavcb.model.own import is_absent
from uavcb.model.workings import Workings
from uavcb.physics.units import Floats
from uavcb.scenario.schema import Limit, OwnName, Scenario

TIE_BREAKS = (INTERCEPT_CHANCE, PEAK_EIRP_DBM)
"""In the ray model, of plans that tie on the objectives, the least on each in turn is kept."""


@attrs.frozen(eq=False)
class Goal:
    """A scenario's ``[goal]``, with its figures looked up."""

    objectives: tuple[Metric, ...]
    bounds: Mapping[Metric, Limit]

    @classmethod
    def of(cls, scenario: Scenario) -> "Goal":
        bounds = {
            METRICS[scenario.own.known(name)]: limit
            for name, limit in scenario.goal.constraints.items()
        }
        return cls(tuple(METRICS[name] for name in scenario.objectives), bounds)

    @property
    def metrics(self) -> tuple[Metric, ...]:
        """Every figure that it names, once."""
        return tuple(dict.fromkeys([*self.objectives, *self.bounds]))

    @property
    def own(self) -> list[Metric]:
        """Those of them that are a user's."""
        return [metric for metric in self.metrics if isinstance(metric.name, OwnName)]

    def constraints(self) -> Iterator[Constraint]:
        for metric in self.own:
            if isinstance(metric.name, OwnName) and not is_absent(metric.name.figure):
                yield _being_a_number(metric)
        for metric, limit in self.bounds.items():
            for way, bound in ((-1, limit.min), (1, limit.max)):
                if bound is not None:
                    yield _bounding(metric, way, bound)


def costs(figures: Figures, objectives: Sequence[str]) -> Floats:
    """``(plan, objective)``, all minimised: a figure of which more is better is negated."""
    return np.column_stack([METRICS[name].sign * figures[name] for name in objectives])


def figures_from(front: Floats, objectives: Sequence[str]) -> dict[str, Floats]:
    """The inverse of :func:`costs`."""
    columns = zip(objectives, front.T, strict=True)
    return {name: METRICS[name].sign * values + 0.0 for name, values in columns}


def best_figures(front: Floats, objectives: Sequence[str]) -> dict[str, float]:
    """The best of each figure in a front of :func:`costs`."""
    best = figures_from(front.min(axis=0, keepdims=True), objectives)
    return {name: float(values[0]) for name, values in best.items()}


def _being_a_number(metric: Metric) -> Constraint:
    def excess(workings: Workings) -> Floats:
        return 1.0 * ~np.isfinite(metric(workings))

    return Constraint(metric.name, "is not a finite number", excess, bounds=metric.name)


def _bounding(metric: Metric, way: int, bound: float) -> Constraint:
    """``way`` is 1 for a max and -1 for a min."""
    across = metric.across
    binds_every_link = across and across.combine in (
        (np.maximum, np.fmax) if way > 0 else (np.minimum,)
    )

    def excess(workings: Workings) -> Floats:
        values = across.each(workings) if across and binds_every_link else metric(workings)
        return way * (values - bound)

    side = "above the goal's max" if way > 0 else "below the goal's min"
    words = f"is {{value:z.6g}}, {side} of {bound:.12g}"
    by_link = bool(across and binds_every_link and across.links != "downlinks")
    words += " on {link}" * by_link
    return Constraint(
        metric.name,
        words,
        excess,
        lambda _: metric.size(bound),
        metric.name,
        by_link=by_link,
        bound=lambda _: bound,
        sign=way,
    )
