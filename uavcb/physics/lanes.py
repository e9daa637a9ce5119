"""Sixteen trials as one value in a kernel, which stays in vector registers.

Numba vectorises only whole loops over memory, which is several times slower for short sums such as
Cholesky's. Lanes take + - * / with each other and with floats.
"""

import itertools
import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from uavcb.physics.units import Floats

LANES = 16
_CACHE_LINE = 64
Lanes: TypeAlias = Any
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("Lanes")
extending.register_model(_LanesType)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _VECTOR)
)


def _widened(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    def spread(kind: Any, value: Any) -> Any:
        value = context.cast(builder, value, kind, types.float64)
        first = builder.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))

    return [v if k == _LANES else spread(k, v) for k, v in zip(kinds, values, strict=True)]


def _define(function: Any, build: Callable[..., Any], arity: int) -> None:
    """Let kernels call a function on lanes. ``build`` takes the builder and the vectors."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(builder, *_widened(context, builder, signature.args, values))

    def typed(*kinds: Any) -> Any:
        return _LANES if _LANES in kinds or function is spread else None

    typers = {1: lambda a: typed(a), 2: lambda a, b: typed(a, b)}
    extending.type_callable(function)(lambda context: typers[arity])
    for kinds in itertools.product((_LanesType, types.Number), repeat=arity):
        if _LanesType in kinds or function is spread:
            extending.lower_builtin(function, *kinds)(lower)


def _llvm(name: str) -> Callable[..., Any]:
    def build(builder: Any, value: Any) -> Any:
        kind, full = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.{name}.v{LANES}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full), [value])

    return build


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def spread(value: float) -> Lanes:
    """The value in every lane."""


def sqrt(x: Lanes) -> Lanes:
    """Of each lane."""


def rint(x: Lanes) -> Lanes:
    """The nearest whole numbers."""


def larger(a: Lanes, b: Lanes) -> Lanes:
    """Of each pair; ``a`` where either is NaN."""


def where_positive(test: Lanes, value: Lanes) -> Lanes:
    """The value where the test is above 0, and else 0."""


for _name, _operation in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in (_name, f"i{_name}"):
        _define(getattr(operator, _function), _arithmetic(_operation), 2)
_define(operator.neg, lambda builder, x: builder.fneg(x), 1)
_define(spread, lambda builder, x: x, 1)
_define(abs, _llvm("fabs"), 1)
_define(sqrt, _llvm("sqrt"), 1)
_define(rint, _llvm("rint"), 1)
_define(larger, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), b, a), 2)
_define(
    where_positive,
    lambda builder, test, value: builder.select(
        builder.fcmp_ordered(">", test, _VECTOR(None)), value, _VECTOR(None)
    ),
    2,
)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, index_kind = signature.args[:2]
    array = context.make_array(kind)(context, builder, values[0])
    index = [
        context.cast(builder, each, each_kind, types.intp)
        for each, each_kind in zip(
            cgutils.unpack_tuple(builder, values[1]), index_kind, strict=True
        )
    ]
    first = cgutils.get_item_pointer(context, builder, kind, array, index)
    return builder.bitcast(first, _VECTOR.as_pointer())


def _fits(array: Any, index: Any) -> bool:
    return bool(array.dtype == types.float64 and array.layout == "C" and array.ndim == len(index))


def _load(_: Any, array: Any, index: Any) -> Any:
    """``load(array, (i, j, t))``: the lanes from t on, along the last axis. Nothing is checked."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8, typ=_VECTOR)

    return (_LANES(array, index), lower) if _fits(array, index) else None


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """``store(array, (i, j, t), lanes)``."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=8)

    return (types.none(array, index, _LANES), lower) if _fits(array, index) else None


def room_for(*shape: int) -> Floats:
    """Space for ``(*shape, lane)``, aligned so that no load straddles two cache lines."""
    size = LANES * math.prod(shape)
    flat = np.empty(size + LANES)
    first = -flat.__array_interface__["data"][0] % _CACHE_LINE // flat.itemsize
    return flat[first : first + size].reshape(*shape, LANES)


load, store = extending.intrinsic(_load), extending.intrinsic(_store)
