"""Plain loops as kernels, in modules that must import quickly, as Numba does not."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


def loop(*formulas: Callable[..., Any]) -> Callable[[F], F]:
    """A kernel that imports Numba at its first call. It may call these ``formulas`` of ``physics``.

    It checks no index. Give it arrays that are ``laid_out``, or it compiles again for each layout.
    """

    def decorate(function: F) -> F:
        @cache
        def compiled() -> F:
            from uavcb.physics.compiling import kernel, shared

            for formula in formulas:
                shared(formula)
            return kernel(function)

        @wraps(function)
        def call(*arguments: Any) -> Any:
            return compiled()(*arguments)

        return cast(F, call)

    return decorate
