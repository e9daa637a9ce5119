"""A hash of a callable as it is in memory: its code, and every value that it can reach.

A file on disk may have been edited since it was loaded, and does not hold arguments bound later.
"""

import hashlib
import sys
import sysconfig
import uuid
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes)


def code_hash(value: object, module: str) -> str:
    """The same in every process for the same contents.

    Global names and classes are followed in ``module``, in ``__main__``, and in modules that are
    not installed. What cannot be pickled, such as a lock or an open file, counts by its type alone.
    """
    digest = hashlib.sha256()
    seen: dict[int, tuple[int, object]] = {}  # holds each item, so that its id is not reused

    def visit(item: Any) -> None:
        digest.update(f"({type(item).__name__}".encode())
        if type(item) in _PLAIN:
            digest.update(item if isinstance(item, bytes) else repr(item).encode())
        elif id(item) not in seen:
            if type(item) is not tuple:  # whether equal tuples are one object is Python's whim
                seen[id(item)] = len(seen), item
            for part in _parts(item, (module, "__main__")):
                visit(part)
        else:
            digest.update(b"%d" % seen[id(item)][0])
        digest.update(b")")

    try:
        visit(value)
    except RecursionError:  # better solved again than mistaken for another
        return uuid.uuid4().hex
    return digest.hexdigest()


@cache
def _is_local(module: str) -> bool:
    """Whether it is a file of the user's, which may change with no version to show it."""
    file = getattr(sys.modules.get(module), "__file__", None)
    if not file or module.partition(".")[0] == "uavcb":
        return False
    path = Path(file).resolve()
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return not installed and not path.is_relative_to(Path(sysconfig.get_path("stdlib")).resolve())


def definition(function: object) -> FunctionType | type:
    """The function or class behind a callable."""
    while isinstance(function, partial):
        function = function.func
    function = getattr(function, "__func__", function)
    return function if isinstance(function, FunctionType) else type(function)


def source_name(function: object) -> str:
    """``module:name``, as it appears in results."""
    return f"{definition(function).__module__}:{definition(function).__name__}"


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _parts(item: Any, followed: tuple[str, ...]) -> list[Any]:
    def follows(module: str) -> bool:
        return module in followed or _is_local(module)

    match item:
        case ModuleType() if _is_local(item.__name__):
            return [item.__name__, {k: v for k, v in vars(item).items() if k[:2] != "__"}]
        case ModuleType():
            return [item.__name__]
        case CodeType():
            return [item.co_code, item.co_consts, item.co_names]
        case FunctionType():
            names = _names(item.__code__) if follows(item.__globals__.get("__name__", "")) else ()
            used = {name: item.__globals__[name] for name in names if name in item.__globals__}
            bound = item.__defaults__, item.__kwdefaults__, item.__closure__, vars(item)
            return [item.__code__, *bound, used]
        case type() if follows(item.__module__):
            members = {k: v for k, v in vars(item).items() if callable(v) or k[:2] != "__"}
            return [item.__qualname__, item.__bases__, members]
        case type():
            return [item.__module__, item.__qualname__]
        case np.ndarray() if not item.dtype.hasobject:
            return [item.shape, item.dtype.str, item.tobytes()]
        case set() | frozenset():
            return sorted(code_hash(member, followed[0]) for member in item)
    if type(item) in (tuple, list, dict):
        return list(item.items() if isinstance(item, dict) else item)
    try:
        for holder in ("cell_contents", "__func__", "__wrapped__", "fget"):
            if hasattr(item, holder):
                return [getattr(item, holder), getattr(item, "__self__", None)]
        recipe = item.__reduce_ex__(4)
    except RecursionError:
        raise
    except Exception:  # the user's objects may raise anything
        return []
    if isinstance(recipe, str):
        return [recipe]
    return [*recipe[:3], *(list(rest) for rest in recipe[3:5] if rest)]
