"""A researcher's own algorithm: importing it, naming it and hashing its source.

Only the command line and the API reach :func:`import_algorithm`; no file can name code to run.
"""

import functools
import importlib
import inspect
import marshal
import sys
from pathlib import Path
from types import FunctionType

from uavcb.errors import InputError
from uavcb.scenario.files import fingerprint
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
            f"--algorithm {name}: {type(error).__name__}: {error}; write module:function, with "
            "the module installed or in this folder, and without .py"
        ) from None
    if not callable(found):
        raise InputError(f"--algorithm {name}: is not a function of (problem, rng)")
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


def algorithm_source(algorithm: Algorithm) -> str:
    """A hash of the file that defines the callable, and of the values bound to it."""
    definition = _definition(algorithm)
    try:
        source = inspect.getsource(sys.modules[definition.__module__])
    except (KeyError, OSError, TypeError):  # typed into a prompt or a notebook
        function = definition if isinstance(definition, FunctionType) else definition.__call__
        source = marshal.dumps(getattr(function, "__code__", None)).hex()
    return fingerprint([source, _bound_values(algorithm, depth=3)])


def _bound_values(value: object, depth: int) -> object:
    """Text for what sets apart two callables with one source.

    A value whose repr holds an address differs in every process, so it is solved again rather than
    mistaken for another.
    """
    parts: list[object]
    if isinstance(value, functools.partial):
        parts = [value.func, *value.args, value.keywords]
    elif isinstance(value, FunctionType):
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        where = (value.__qualname__, value.__code__.co_firstlineno)
        parts = [where, value.__code__.co_code, value.__defaults__, value.__kwdefaults__, *cells]
    elif inspect.ismethod(value):
        parts = [value.__func__, value.__self__]
    else:
        return repr(getattr(value, "__dict__", None) or value)
    return [_bound_values(part, depth - 1) for part in parts] if depth else None
