"""Several numbers as one value in a kernel, which stays in vector registers.

Numba vectorises only whole loops over memory, which is several times slower for short sums such as
Cholesky's. Lanes take + - * / with each other and with floats. They hold ``WIDTH`` doubles, or
``LANES`` singles.
"""

import ctypes
import itertools
import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import binding, ir
from numba import config, extending, types
from numba.core import cgutils
from numpy.typing import DTypeLike

from uavcb.numerics.arrays import Floats

LANES = 16
"""Arrays are padded to a multiple of this, on every CPU."""
_HAS_AVX512 = config.CPU_NAME is None and binding.get_host_cpu_features().get("avx512f")
WIDTH = LANES if _HAS_AVX512 else 8
"""With only sixteen registers, wider values spill to memory."""
_CACHE_LINE = 64
Lanes: TypeAlias = Any
_INDEX = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, number: Any, vector: Any) -> None:
        super().__init__(f"Lanes({number})")
        self.number, self.vector = number, vector


_KINDS = {
    types.float64: _LanesType(types.float64, ir.VectorType(ir.DoubleType(), WIDTH)),
    types.float32: _LanesType(types.float32, ir.VectorType(ir.FloatType(), LANES)),
}
extending.register_model(_LanesType)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, kind.vector)
)


def _define(function: Any, build: Callable[..., Any], arity: int, gives: Any = None) -> None:
    """Let kernels call a function on lanes. ``build`` takes the builder and the vectors."""

    def lanes_among(kinds: Any) -> Any:
        found = (kind for kind in kinds if isinstance(kind, _LanesType))
        return next(found, _KINDS[types.float64] if function is splat else None)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = lanes_among(signature.args)

        def widened(kind: Any, value: Any) -> Any:
            value = context.cast(builder, value, kind, lanes.number)
            first = builder.insert_element(lanes.vector(ir.Undefined), value, _INDEX(0))
            return builder.shuffle_vector(
                first, first, ir.VectorType(_INDEX, lanes.vector.count)(None)
            )

        each = zip(signature.args, values, strict=True)
        return build(builder, *(v if k == lanes else widened(k, v) for k, v in each))

    def typed(*kinds: Any) -> Any:
        return (lanes := lanes_among(kinds)) and (gives or lanes)

    typers = [lambda a: typed(a), lambda a, b: typed(a, b), lambda a, b, c: typed(a, b, c)]
    extending.type_callable(function)(lambda context: typers[arity - 1])
    for kinds in itertools.product((_LanesType, types.Number), repeat=arity):
        if _LanesType in kinds or function is splat:
            extending.lower_builtin(function, *kinds)(lower)


def _bits(vector: Any) -> int:
    return 64 if isinstance(vector.type.element, ir.DoubleType) else 32


def _llvm(name: str) -> Callable[..., Any]:
    def build(builder: Any, x: Any) -> Any:
        kind, full = ir.FunctionType(x.type, [x.type]), f"llvm.{name}.v{x.type.count}f{_bits(x)}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full), [x])

    return build


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), b, a)


def _minimum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), b, a)


def _reduction(combine: Callable[..., Any]) -> Callable[..., Any]:
    def build(builder: Any, x: Any) -> Any:
        while (half := x.type.count // 2) > 0:
            picks = (ir.VectorType(_INDEX, half)([*range(i, i + half)]) for i in (0, half))
            x = combine(builder, *(builder.shuffle_vector(x, x, pick) for pick in picks))
        return builder.fpext(builder.extract_element(x, _INDEX(0)), ir.DoubleType())

    return build


def _power_of_two(builder: Any, n: Any) -> Any:
    digits, bias = (52, 1023) if _bits(n) == 64 else (23, 127)
    whole = ir.VectorType(ir.IntType(_bits(n)), n.type.count)
    biased = builder.bitcast(builder.fadd(n, n.type([2.0**digits + bias] * whole.count)), whole)
    return builder.bitcast(builder.shl(biased, whole([digits] * whole.count)), n.type)


def _rough_inverse_root(builder: Any, x: Any) -> Any:
    singles = ir.VectorType(ir.FloatType(), x.type.count)
    root = _llvm("sqrt")(builder, builder.fptrunc(x, singles))
    return builder.fpext(builder.fdiv(singles([1.0] * singles.count), root), x.type)


def _select(builder: Any, test: Any, value: Any, other: Any = None) -> Any:
    positive = builder.fcmp_ordered(">", test, test.type(None))
    return builder.select(positive, value, test.type(None) if other is None else other)


def splat(value: float) -> Lanes:
    """The value in every lane of doubles."""


def splat_like(lanes: Lanes, value: float) -> Lanes:
    """The value in every lane, of the same kind as these."""


def sqrt(x: Lanes) -> Lanes:
    """Of each lane."""


def rough_inverse_root(x: Lanes) -> Lanes:
    """1 / √x, worked out in singles."""


def rint(x: Lanes) -> Lanes:
    """The nearest whole numbers."""


def power_of_two(n: Lanes) -> Lanes:
    """For whole n, within the exponent's range."""


def maximum(a: Lanes, b: Lanes) -> Lanes:
    """Of each pair; ``a`` where either is NaN."""


def minimum(a: Lanes, b: Lanes) -> Lanes:
    """Likewise."""


def where_positive(test: Lanes, value: Lanes) -> Lanes:
    """The value where the test is above 0, and else 0."""


def select(test: Lanes, value: Lanes, other: Lanes) -> Lanes:
    """The value where the test is above 0, and else the other."""


def lane_sum(x: Lanes) -> Any:
    """The sum of the lanes."""


def lane_min(x: Lanes) -> Any:
    """The least of the lanes."""


def is_single(x: Lanes) -> Any:
    """A constant, so that a branch on it costs nothing."""


for _name, _operation in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in (_name, f"i{_name}"):
        _define(getattr(operator, _function), _arithmetic(_operation), 2)
_define(operator.neg, lambda builder, x: builder.fneg(x), 1)
_define(splat, lambda builder, x: x, 1)
_define(splat_like, lambda builder, _, x: x, 2)
_define(abs, _llvm("fabs"), 1)
_define(sqrt, _llvm("sqrt"), 1)
_define(rough_inverse_root, _rough_inverse_root, 1)
_define(rint, _llvm("rint"), 1)
_define(power_of_two, _power_of_two, 1)
_define(maximum, _maximum, 2)
_define(minimum, _minimum, 2)
_define(where_positive, _select, 2)
_define(select, _select, 3)
_define(lane_sum, _reduction(_arithmetic("fadd")), 1, types.float64)
_define(lane_min, _reduction(_minimum), 1, types.float64)
_define(is_single, lambda builder, x: ir.IntType(1)(_bits(x) == 32), 1, types.boolean)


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
    return builder.bitcast(first, _KINDS[kind.dtype].vector.as_pointer())


def _lanes_of(array: Any, index: Any) -> Any:
    return _KINDS.get(array.dtype) if array.layout == "C" and array.ndim == len(index) else None


def _load(_: Any, array: Any, index: Any) -> Any:
    """``load(array, (i, j, t))``: the lanes from t on, along the last axis. Nothing is checked."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(
            _address(context, builder, signature, values), align=4, typ=lanes.vector
        )

    return (lanes := _lanes_of(array, index)) and (lanes(array, index), lower)


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """``store(array, (i, j, t), lanes)``."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return (lanes := _lanes_of(array, index)) and (types.none(array, index, lanes), lower)


def aligned_scratch(*shape: int, dtype: DTypeLike = float) -> Floats:
    """Space for ``(*shape, lane)``, aligned so that no load straddles two cache lines."""
    lanes = LANES if dtype == np.float32 else WIDTH
    size = lanes * math.prod(shape)
    flat = np.empty(size + LANES, dtype)
    first = -ctypes.addressof(ctypes.c_char.from_buffer(flat.data)) % _CACHE_LINE // flat.itemsize
    return flat[first : first + size].reshape(*shape, lanes)


load = extending.intrinsic(_load)
store = extending.intrinsic(_store)
