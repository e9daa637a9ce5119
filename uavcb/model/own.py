"""A user's own figures and path loss.

A scenario holds only records of them. The functions are kept here by their hashes, so a result
opens without them, and only the very code that it was made with ever scores it.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from uavcb.contents import contents_hash, definition, source_name
from uavcb.errors import InputError, Mistake
from uavcb.physics.units import Floats
from uavcb.scenario.converter import structure
from uavcb.scenario.schema import Own, OwnCode, OwnFigure, Scenario

if TYPE_CHECKING:
    from uavcb.model.batch import Links

_LOADED: dict[str, Callable[[Any], ArrayLike]] = {}


class Paths(NamedTuple):
    """What a path loss is given: arrays of one shape, from an array to a receiver.

    Attributes:
        distance_m, level_m: In three dimensions, and along the ground.
        from_height_m, to_height_m: The array's weighted mean height, and the receiver's.
        los_probability: By the scenario's ``environment``.
    """

    distance_m: Floats
    level_m: Floats
    from_height_m: Floats
    to_height_m: Floats
    los_probability: Floats
    carrier_hz: float


@attrs.frozen
class Figure:
    """A figure of your own, for a goal, a limit or a column.

    Attributes:
        function: From a batch's :class:`Links` to one number for each plan.
        name: In goals and results; by default the function's.
        unit: For headings. One that starts with ``dB`` makes ``resolution`` a number of decibels.
        resolution: Plans nearer than this share of the value are alike.
    """

    function: Callable[["Links"], ArrayLike]
    name: str = attrs.field(
        default=attrs.Factory(lambda own: definition(own.function).__name__, takes_self=True),
        kw_only=True,
    )
    unit: str = attrs.field(default="", kw_only=True)
    more_is_better: bool = attrs.field(default=False, kw_only=True)
    resolution: float = attrs.field(default=1e-3, kw_only=True)

    def __call__(self, links: "Links") -> ArrayLike:
        return self.function(links)


OwnFigures = Iterable[Callable[["Links"], ArrayLike]]
PathLoss = Callable[[Paths], ArrayLike]
"""Gives the loss in dB between isotropic antennas."""


def _keep(function: Callable[[Any], ArrayLike], key: str) -> dict[str, str]:
    if not callable(function):
        raise InputError(Mistake(key, f"must be a function, not {function!r}"))
    code = contents_hash(function, definition(function).__module__)[:16]
    _LOADED[code] = function
    return {"source": source_name(function), "code": code}


def declare(figures: OwnFigures, path_loss: PathLoss | None) -> Own:
    """Keep the functions, and return their records."""
    records = []
    for given in figures:
        figure = given if isinstance(given, Figure) else Figure(given)
        keys = attrs.asdict(figure, recurse=False)
        records.append(
            structure(_keep(keys.pop("function"), "figures") | keys, OwnFigure, "figures")
        )
        if not re.fullmatch(r"[a-z][a-z0-9_]*", figure.name):
            text = "needs a name of small letters, digits and _; give uavcb.Figure(..., name=...)"
            raise InputError(Mistake(f"figure {figure.name}", text))
    loss = None if path_loss is None else OwnCode(**_keep(path_loss, "path_loss"))
    return Own(figures=tuple(records), path_loss=loss)


def merged(held: Own, given: Own) -> Own:
    """What is given replaces what a scenario holds under the same name."""
    names = {figure.name for figure in given.figures}
    kept = (figure for figure in held.figures if figure.name not in names)
    return Own(figures=(*kept, *given.figures), path_loss=given.path_loss or held.path_loss)


def as_now(own: Own) -> Own:
    """The records, hashed again: a value that a function reads may have changed since."""

    def again(record: Any) -> Any:
        function = record and _LOADED.get(record.code)
        return attrs.evolve(record, code=_keep(function, "")["code"]) if function else record

    return Own(figures=tuple(map(again, own.figures)), path_loss=again(own.path_loss))


def is_absent(record: OwnCode | None) -> bool:
    return record is not None and record.code not in _LOADED


def absences(scenario: Scenario, *, figures: bool = True) -> Iterator[Mistake]:
    """The functions that a scenario was made with, and that are not loaded."""
    records: list[tuple[str, OwnCode | None]] = [("path_loss", scenario.own.path_loss)]
    records += [("figure", figure) for figure in scenario.own.figures if figures]
    for kind, record in records:
        if record and is_absent(record):
            flag = f"--{kind.replace('_', '-')}"
            fix = f"give {flag} MODULE:NAME, or load it in Python"
            if record.source in map(source_name, _LOADED.values()):
                fix = f"the {flag} given has changed since, so undo that or solve again"
            text = f"needs the {kind.replace('_', ' ')} {record.source} as it was then; {fix}"
            yield Mistake("own", text)


def require(scenario: Scenario, *, figures: bool = True) -> None:
    if mistakes := list(absences(scenario, figures=figures)):
        raise InputError(*mistakes)


def call(record: OwnCode, argument: object, shape: tuple[int, ...]) -> Floats:
    """The function's values; NaN if it is not loaded."""
    if is_absent(record):
        return np.full(shape, np.nan)
    returned = _LOADED[record.code](argument)
    values = np.asarray(returned)
    if values.shape != shape or values.dtype.kind not in "fiub":
        found = f"shape {values.shape}" if values.ndim else repr(returned)
        raise InputError(
            Mistake(record.source, f"must return numbers of shape {shape}, not {found}")
        )
    return values.astype(float)
