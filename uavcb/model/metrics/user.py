"""A user's figure as a metric."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache

import attrs
import numpy as np
from numpy.typing import ArrayLike

from uavcb.code_hash import definition
from uavcb.errors import InputError, Mistake, suggestion
from uavcb.model.links.public import Links
from uavcb.model.metrics.base import Metric
from uavcb.model.metrics.built_in import BUILT_IN
from uavcb.model.metrics.inputs import MetricInputs
from uavcb.model.user_functions import PathLoss, call_user_function, keep_function
from uavcb.numerics.arrays import Floats
from uavcb.scenario.parsing.converter import structure
from uavcb.scenario.schema import UserCode, UserFigure, UserFigureName, UserFunctions

_ONLY_IF_NAMED = {"sidelobe_db", "worst_spot_chance"}
"""A search lacks these, so a function never sees them, though a report has them."""


@attrs.frozen
class Figure:
    """A figure of your own, for a goal, a limit or a column.

    Attributes:
        function: From a batch's :class:`Links` to one number for each plan.
        name: In goals and results; by default the function's.
        unit: For headings. One that starts with ``dB`` makes ``resolution`` a number of decibels.
        resolution: Plans nearer than this share of the value are alike.
    """

    function: Callable[[Links], ArrayLike]
    name: str = attrs.field(
        default=attrs.Factory(lambda figure: definition(figure.function).__name__, takes_self=True),
        kw_only=True,
    )
    unit: str = attrs.field(default="", kw_only=True)
    more_is_better: bool = attrs.field(default=False, kw_only=True)
    resolution: float = attrs.field(default=1e-3, kw_only=True)

    def __call__(self, links: Links) -> ArrayLike:
        return self.function(links)


UserFigures = Iterable[Callable[[Links], ArrayLike]]


def register(figures: UserFigures, path_loss: PathLoss | None) -> UserFunctions:
    """Keep the functions, and return their records."""
    records = []
    for given in figures:
        figure = given if isinstance(given, Figure) else Figure(given)
        keys = attrs.asdict(figure, recurse=False)
        records.append(
            structure(keep_function(keys.pop("function"), "figures") | keys, UserFigure, "figures")
        )
        if not re.fullmatch(r"[a-z][a-z0-9_]*", figure.name):
            text = "needs a name of small letters, digits and _; give uavcb.Figure(..., name=...)"
            raise InputError(Mistake(f"figure {figure.name}", text))
    loss = None if path_loss is None else UserCode(**keep_function(path_loss, "path_loss"))
    return UserFunctions(figures=tuple(records), path_loss=loss)


class _BuiltInFigures(Mapping[str, Floats]):
    """Each is worked out when it is read."""

    def __init__(self, inputs: MetricInputs) -> None:
        self._inputs = inputs

    def __getitem__(self, name: str) -> Floats:
        if name not in BUILT_IN:
            raise KeyError(f"{name} is no figure; {suggestion(name, BUILT_IN)}")
        unknown = name in _ONLY_IF_NAMED - self._inputs.model.named
        return np.asarray(BUILT_IN[name](self._inputs) * (np.nan if unknown else 1.0))

    def __contains__(self, name: object) -> bool:
        return name in BUILT_IN

    def __iter__(self) -> Iterator[str]:
        return iter(BUILT_IN)

    def __len__(self) -> int:
        return len(BUILT_IN)


@cache
def user_metric(figure: UserFigure) -> Metric:
    def measure(inputs: MetricInputs) -> Floats:
        links = Links.of(
            inputs.in_one_sortie(inputs.links),
            len(inputs.model.scenario.clusters),
            _BuiltInFigures(inputs),
        )
        for name in _ONLY_IF_NAMED - inputs.model.named:
            getattr(links, name)[:] = np.nan
        return call_user_function(figure, links, inputs.links.time_s.shape[1:])

    return Metric(
        UserFigureName.of(figure),
        measure,
        figure.name,
        figure.unit,
        decimals=3,
        more_is_better=figure.more_is_better,
        resolution=figure.resolution,
    )
