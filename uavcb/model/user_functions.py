"""A user's own figures and path loss.

A scenario holds only records of them. The functions are kept here by their hashes, so a result
opens without them, and only the very code that it was made with ever scores it.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from uavcb.code_hash import code_hash, definition, source_name
from uavcb.errors import InputError, Mistake
from uavcb.numerics.arrays import Floats
from uavcb.scenario.schema import Scenario, UserCode, UserFunctions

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


PathLoss = Callable[[Paths], ArrayLike]
"""Gives the loss in dB between isotropic antennas."""


def keep_function(function: Callable[[Any], ArrayLike], key: str) -> dict[str, str]:
    if not callable(function):
        raise InputError(Mistake(key, f"must be a function, not {function!r}"))
    code = code_hash(function, definition(function).__module__)[:16]
    _LOADED[code] = function
    return {"source": source_name(function), "code": code}


def merge_records(held: UserFunctions, given: UserFunctions) -> UserFunctions:
    """What is given replaces what a scenario holds under the same name."""
    names = {figure.name for figure in given.figures}
    kept = (figure for figure in held.figures if figure.name not in names)
    return UserFunctions(
        figures=(*kept, *given.figures), path_loss=given.path_loss or held.path_loss
    )


def rehashed(records: UserFunctions) -> UserFunctions:
    """The records, hashed again: a value that a function reads may have changed since."""

    def again(record: Any) -> Any:
        function = record and _LOADED.get(record.code)
        return (
            attrs.evolve(record, code=keep_function(function, "")["code"]) if function else record
        )

    return UserFunctions(
        figures=tuple(map(again, records.figures)), path_loss=again(records.path_loss)
    )


def is_unloaded(record: UserCode | None) -> bool:
    return record is not None and record.code not in _LOADED


def unloaded_mistakes(scenario: Scenario, *, figures: bool = True) -> Iterator[Mistake]:
    """The functions that a scenario was made with, and that are not loaded."""
    records: list[tuple[str, UserCode | None]] = [("path_loss", scenario.own.path_loss)]
    records += [("figure", figure) for figure in scenario.own.figures if figures]
    for kind, record in records:
        if record and is_unloaded(record):
            flag = f"--{kind.replace('_', '-')}"
            fix = f"give {flag} MODULE:NAME, or load it in Python"
            if record.source in map(source_name, _LOADED.values()):
                fix = f"the {flag} given has changed since, so undo that or solve again"
            text = f"needs the {kind.replace('_', ' ')} {record.source} as it was then; {fix}"
            yield Mistake("own", text)


def require_loaded(scenario: Scenario, *, figures: bool = True) -> None:
    if mistakes := list(unloaded_mistakes(scenario, figures=figures)):
        raise InputError(*mistakes)


def call_user_function(record: UserCode, argument: object, shape: tuple[int, ...]) -> Floats:
    """The function's values; NaN if it is not loaded."""
    if is_unloaded(record):
        return np.full(shape, np.nan)
    returned = _LOADED[record.code](argument)
    values = np.asarray(returned)
    if values.shape != shape or values.dtype.kind not in "fiub":
        found = f"shape {values.shape}" if values.ndim else repr(returned)
        raise InputError(
            Mistake(record.source, f"must return numbers of shape {shape}, not {found}")
        )
    return values.astype(float)
