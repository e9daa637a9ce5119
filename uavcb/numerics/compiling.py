"""Compiling kernels with Numba: on first use, by one process, and cached where possible."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import extending
from numba.core import caching, event

from uavcb.numerics.compile_progress import COMPILE_PROGRESS

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_PACKAGE = Path(__file__).parents[1]
_HELPER_FILES = sorted([*_PACKAGE.glob("numerics/*.py"), *_PACKAGE.glob("physics/**/*.py")])
_SOURCES = b"".join(path.read_bytes() for path in _HELPER_FILES)
_SOURCES_HASH = hashlib.sha256(_SOURCES).hexdigest()[:8]
_MOST_WAIT_S = 120


def _announce(started: Any) -> None:
    if started.data["dispatcher"].py_func.__qualname__.endswith(_SOURCES_HASH):
        COMPILE_PROGRESS.begin()


_methods = {"on_start": staticmethod(_announce), "on_end": staticmethod(lambda _: None)}
event.register("numba:compile", type("Announcer", (event.Listener,), _methods)())


class _SharedCache(caching.FunctionCache):  # type: ignore[misc]
    """A process that lacks a kernel holds a lock until it has saved it, so the others load it.

    Files cut short, as by a full disk, count as no cache; nor need a kernel be saved.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._lock_path = Path(self.cache_path, f"{function.__name__}.lock")
        self._held = contextlib.ExitStack()

    def _load(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling damaged bytes may raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (found := self._load(signature, context)) is not None:
            return found
        from filelock import FileLock  # only now, as it is slow to import

        self._held.close()  # after a compile that was interrupted
        with contextlib.suppress(OSError, NotImplementedError):  # then each compiles its own
            self._held.enter_context(FileLock(self._lock_path, _MOST_WAIT_S))
        if (found := self._load(signature, context)) is not None:
            self._held.close()
        return found

    def save_overload(self, signature: Any, data: Any) -> None:
        with self._held, contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, data)


def kernel(function: F) -> F:
    """A function that Python calls."""
    # Numba's cache watches only a kernel's own file, and not those of the helpers that it calls.
    function.__qualname__ += f"_{_SOURCES_HASH}"
    compiled: Any = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # no folder for the cache can be written
        compiled._cache = _SharedCache(function)
    return cast(F, compiled)


@cache
def jitable(formula: Callable[..., Any]) -> None:
    """Let kernels call, on single numbers, a function that Python calls on arrays."""
    extending.register_jitable(error_model="numpy", _nrt=False, forceinline=True)(formula)


def helper(function: F) -> F:
    """A function that only kernels call. It may make no array, and so counts no references."""
    return cast(F, numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


def inline(function: F) -> F:
    """A small helper."""
    options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True, "_nrt": False}
    return cast(F, numba.njit(**options)(function))
