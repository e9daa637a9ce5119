"""A researcher's own code: importing it, and hashing an algorithm's source.

Only the command line and the API reach these imports; no file can name code to run.
"""

import functools
import importlib
import inspect
import math
import sys
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np

from uavcb.code_hash import code_hash, definition
from uavcb.errors import InputError, Mistake
from uavcb.model.metrics.user import register
from uavcb.scenario.hashing import fingerprint
from uavcb.scenario.schema import UserFunctions
from uavcb.solver.metaheuristics.pymoo import PYMOO_PREFIX
from uavcb.solver.problem import Algorithm


def is_custom(algorithm: str) -> bool:
    return ":" in algorithm and not algorithm.startswith(PYMOO_PREFIX)


def import_callable(name: str, flag: str, what: str) -> Any:
    """The callable ``module:name``, from an installed module or the working folder."""
    module, _, attribute = name.partition(":")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        found = functools.reduce(getattr, attribute.split("."), importlib.import_module(module))
    except Exception as error:  # the user's code may raise anything as it loads
        raise InputError(
            Mistake(
                f"{flag} {name}",
                f"{type(error).__name__}: {error}; write module:function, with "
                "the module installed or in this folder, and without .py",
            )
        ) from None
    if not callable(found):
        raise InputError(Mistake(f"{flag} {name}", f"is not a function of {what}"))
    return found


def import_algorithm(name: str) -> Algorithm:
    algorithm: Algorithm = import_callable(name, "--algorithm", "(problem, rng)")
    return algorithm


class UserFunctionNames(NamedTuple):
    """The ``module:name`` of each function that a command line gives."""

    figures: tuple[str, ...] = ()
    path_loss: str | None = None


@functools.cache
def import_user_functions(names: UserFunctionNames) -> UserFunctions:
    """Load the functions that a command line names. Each is hashed as first imported."""
    figures, path_loss = names
    own = register(
        [import_callable(name, "--figure", "a batch's links") for name in figures],
        import_callable(path_loss, "--path-loss", "paths") if path_loss else None,
    )
    named = (attrs.evolve(f, source=name) for f, name in zip(own.figures, figures, strict=True))
    loss = own.path_loss and attrs.evolve(own.path_loss, source=str(path_loss))
    return UserFunctions(figures=tuple(named), path_loss=loss)


def file_hash(algorithm: Algorithm) -> str:
    """A hash of the file that defines the callable, as it is on disk."""
    try:
        source = inspect.getsource(sys.modules[definition(algorithm).__module__])
    except (KeyError, OSError, TypeError):  # typed into a prompt or a notebook
        source = ""
    return fingerprint(source)


@functools.cache
def file_hash_at_import(name: str) -> str:
    """What a worker runs: Python keeps a module as first imported, whatever is edited later."""
    return file_hash(import_algorithm(name))


def algorithm_source(algorithm: Algorithm) -> str:
    """A hash of the callable's file, and of its code and values as they are now in memory."""
    module = definition(algorithm).__module__
    return fingerprint([file_hash(algorithm), code_hash(algorithm, module)])


def bound_arguments(algorithm: Algorithm) -> dict[str, object]:
    """What a ``functools.partial`` binds, by keyword or place. A hash stands for a large value."""
    if not isinstance(algorithm, functools.partial):
        return {}
    module = definition(algorithm).__module__
    bound = {str(place): value for place, value in enumerate(algorithm.args)} | algorithm.keywords
    return {name: _shown(value, module) for name, value in bound.items()}


def _shown(value: object, module: str) -> object:
    plain = value.item() if isinstance(value, np.generic) else value
    if isinstance(plain, int | str) or (isinstance(plain, float) and math.isfinite(plain)):
        return plain
    return code_hash(value, module)[:8]
