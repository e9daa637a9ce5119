"""Plain loops as kernels, in modules that must import quickly, as Numba does not."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


def lazy_kernel(*formulas: Callable[..., Any]) -> Callable[[F], F]:
    """A kernel that imports Numba at its first call. It may call these ``formulas`` too.

    It checks no index. Give it ``contiguous`` arrays, or it compiles again for each layout.
    """

    def decorate(function: F) -> F:
        @cache
        def compiled() -> F:
            from uavcb.numerics.compiling import jitable, kernel

            for formula in formulas:
                jitable(formula)
            return kernel(function)

        @wraps(function)
        def call(*arguments: Any) -> Any:
            return compiled()(*arguments)

        return cast(F, call)

    return decorate
