"""What a search minimises, and the bounds that it must keep."""

from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from uavcb.model.constraints.base import Constraint
from uavcb.model.limits import Figures
from uavcb.model.metrics import METRICS
from uavcb.model.metrics.base import Metric
from uavcb.model.metrics.exposure import INTERCEPT_CHANCE, PEAK_EIRP_DBM
from uavcb.model.metrics.inputs import MetricInputs
from uavcb.model.user_functions import is_unloaded
from uavcb.numerics.arrays import Floats
from uavcb.scenario.schema import Limit, Scenario, UserFigureName

TIE_BREAKS = (INTERCEPT_CHANCE, PEAK_EIRP_DBM)
"""In the ray model, of plans that tie on the objectives, the least on each in turn is kept."""


@attrs.frozen(eq=False)
class ResolvedGoal:
    """A scenario's ``[goal]``, with its figures looked up."""

    objectives: tuple[Metric, ...]
    bounds: Mapping[Metric, Limit]
    tie_breaks: tuple[Metric, ...]

    @classmethod
    def of(cls, scenario: Scenario) -> "ResolvedGoal":
        bounds = {
            METRICS[scenario.own.known(name)]: limit
            for name, limit in scenario.goal.constraints.items()
        }
        return cls(
            tuple(METRICS[name] for name in scenario.objectives),
            bounds,
            TIE_BREAKS if scenario.rays else (),
        )

    @property
    def metrics(self) -> tuple[Metric, ...]:
        """Every figure that it names, once."""
        return tuple(dict.fromkeys([*self.objectives, *self.bounds]))

    @property
    def user_metrics(self) -> list[Metric]:
        """Those of them that are a user's."""
        return [metric for metric in self.metrics if isinstance(metric.name, UserFigureName)]

    def constraints(self) -> Iterator[Constraint]:
        for metric in self.user_metrics:
            if isinstance(metric.name, UserFigureName) and not is_unloaded(metric.name.figure):
                yield _finite_constraint(metric)
        for metric, limit in self.bounds.items():
            for sign, bound in ((-1, limit.min), (1, limit.max)):
                if bound is not None:
                    yield _bound_constraint(metric, sign, bound)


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


def _finite_constraint(metric: Metric) -> Constraint:
    def excess(inputs: MetricInputs) -> Floats:
        return 1.0 * ~np.isfinite(metric(inputs))

    return Constraint(metric.name, "is not a finite number", excess, bounds=metric.name)


def _bound_constraint(metric: Metric, sign: int, bound: float) -> Constraint:
    """``sign`` is 1 for a max and -1 for a min."""
    reduction = metric.reduction
    binds_every_link = reduction and reduction.combine in (
        (np.maximum, np.fmax) if sign > 0 else (np.minimum,)
    )

    def excess(inputs: MetricInputs) -> Floats:
        values = reduction.each(inputs) if reduction and binds_every_link else metric(inputs)
        return sign * (values - bound)

    side = "above the goal's max" if sign > 0 else "below the goal's min"
    message = f"is {{value:z.6g}}, {side} of {bound:.12g}"
    by_link = bool(reduction and binds_every_link and reduction.links != "downlinks")
    if by_link:
        message += " on {link}"
    return Constraint(
        metric.name,
        message,
        excess,
        lambda _: metric.size(bound),
        metric.name,
        by_link=by_link,
        bound=lambda _: bound,
        sign=sign,
    )
