"""Vector registers for kernels that put one sample in each lane.

The compiler will not keep a tile of sums in registers by itself. A lane's arithmetic
never involves another lane, so a sample's result does not depend on its batch. Loads
and stores take offsets into contiguous arrays, and check nothing.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model


def _register_bytes() -> int:
    """Return the vector width of the CPU that numba compiles, and caches, for."""
    features = config.CPU_FEATURES
    if features is None:
        try:
            features = binding.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot tell on every platform
            features = ""
    return 64 if "+avx512f" in features else 32


_BYTES = _register_bytes()
LANES = _BYTES // 4  # of float32
WIDE = _BYTES // 8  # the lanes of float64


class _Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.count = dtype, 8 * _BYTES // dtype.bitwidth
        super().__init__(f"vector({dtype} x {self.count})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Return an opaque pointer to an element, from the arguments array and offset."""
    array = signature.args[0]
    data = context.make_array(array)(context, builder, args[0]).data
    element = context.get_data_type(array.dtype)
    address = builder.gep(data, [args[1]], source_etype=element)
    address.type = ir.PointerType()  # a cast to it would be skipped as needless
    return address


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    return builder.shuffle_vector(vector, vector, mask)


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """Read a vector."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        of = context.get_value_type(signature.return_type)
        return builder.load(
            _address(context, builder, signature, args), align=4, typ=of
        )

    return _Vector(array.dtype)(array, types.intp), build


@intrinsic
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Write a vector of the array's own type."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    return types.void(array, types.intp, _Vector(array.dtype)), build


@intrinsic
def widen(_: Any, vector: Any) -> Any:
    """Convert a vector of float32 to two of float64."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = context.get_value_type(signature.return_type.dtype)
        halves = [list(range(i, i + LANES // 2)) for i in (0, LANES // 2)]
        parts = [builder.fpext(_shuffle(builder, args[0], h), wide) for h in halves]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(_Vector(types.float64), 2)(_Vector(types.float32)), build


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """Fill a vector with a float32 or float64."""
    vector = _Vector(value)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        empty = ir.Constant(context.get_value_type(vector), None)
        first = builder.insert_element(empty, args[0], ir.IntType(32)(0))
        return _shuffle(builder, first, [0] * vector.count)

    return vector(value), build


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Compute ``a * b + c``, in one instruction where the CPU has it."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(args[0].type, [args[0].type] * 3)
        name = f"llvm.fmuladd.v{a.count}f{a.dtype.bitwidth}"
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(function, args)

    return a(a, a, a), build


def _define(name: Callable[..., Any], emit: Callable[..., Any]) -> None:
    """Let the binary operator or builtin ``name`` take two vectors."""

    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return a(a, a), lambda context, builder, signature, args: emit(builder, *args)

    @overload(name)
    def _(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        # numba wants the same signature as the lambda's, annotations included.
        return (lambda a, b: apply(a, b)) if isinstance(a, _Vector) else None


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(min, lambda emit, a, b: emit.select(emit.fcmp_ordered("<", a, b), a, b))
_define(max, lambda emit, a, b: emit.select(emit.fcmp_ordered(">", a, b), a, b))


@intrinsic
def clip(_: Any, x: Any, low: Any, high: Any) -> Any:
    """Bring each lane into ``[low, high]``; NaN becomes ``low``."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, floor, ceiling = args
        value = builder.select(builder.fcmp_ordered(">", value, floor), value, floor)
        return builder.select(builder.fcmp_ordered("<", value, ceiling), value, ceiling)

    return x(x, x, x), build
