"""A researcher's own algorithm: importing it, naming it and hashing its source.

Only the command line and the API reach :func:`import_algorithm`; no file can name code to run.
"""

import functools
import importlib
import inspect
import math
import sys
from pathlib import Path
from types import FunctionType

import numpy as np

from uavcb.errors import InputError, Mistake
from uavcb.runs.contents import contents_hash
from uavcb.scenario.hashing import fingerprint
from uavcb.solver.problem import Algorithm


def import_algorithm(name: str) -> Algorithm:
    """The callable ``module:function``, from an installed module or the working folder."""
    module, _, attribute = name.partition(":")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        found = functools.reduce(getattr, attribute.split("."), importlib.import_module(module))
    except Exception as error:  # the user's code may raise anything as it loads
        raise InputError(
            Mistake(
                f"--algorithm {name}",
                f"{type(error).__name__}: {error}; write module:function, with "
                "the module installed or in this folder, and without .py",
            )
        ) from None
    if not callable(found):
        raise InputError(Mistake(f"--algorithm {name}", "is not a function of (problem, rng)"))
    algorithm: Algorithm = found
    return algorithm


def _definition(algorithm: object) -> FunctionType | type:
    while isinstance(algorithm, functools.partial):
        algorithm = algorithm.func
    algorithm = getattr(algorithm, "__func__", algorithm)
    return algorithm if isinstance(algorithm, FunctionType) else type(algorithm)


def algorithm_name(algorithm: Algorithm) -> str:
    """``module:function``, as it appears in results."""
    definition = _definition(algorithm)
    return f"{definition.__module__}:{definition.__name__}"


def file_hash(algorithm: Algorithm) -> str:
    """A hash of the file that defines the callable, as it is on disk."""
    try:
        source = inspect.getsource(sys.modules[_definition(algorithm).__module__])
    except (KeyError, OSError, TypeError):  # typed into a prompt or a notebook
        source = ""
    return fingerprint(source)


@functools.cache
def file_hash_at_import(name: str) -> str:
    """What a worker runs: Python keeps a module as first imported, whatever is edited later."""
    return file_hash(import_algorithm(name))


def algorithm_source(algorithm: Algorithm) -> str:
    """A hash of the callable's file, and of its code and values as they are now in memory."""
    module = _definition(algorithm).__module__
    return fingerprint([file_hash(algorithm), contents_hash(algorithm, module)])


def bound_arguments(algorithm: Algorithm) -> dict[str, object]:
    """What a ``functools.partial`` binds, by keyword or place. A hash stands for a large value."""
    if not isinstance(algorithm, functools.partial):
        return {}
    module = _definition(algorithm).__module__
    bound = {str(place): value for place, value in enumerate(algorithm.args)} | algorithm.keywords
    return {name: _shown(value, module) for name, value in bound.items()}


def _shown(value: object, module: str) -> object:
    plain = value.item() if isinstance(value, np.generic) else value
    if isinstance(plain, int | str) or (isinstance(plain, float) and math.isfinite(plain)):
        return plain
    return contents_hash(value, module)[:8]
