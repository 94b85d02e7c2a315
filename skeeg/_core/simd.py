"""Vector registers for kernels that put one sample in each lane.

The compiler will not keep a tile of sums in registers by itself. A lane's arithmetic
never involves another lane, so a sample's result does not depend on its batch. Loads
and stores take offsets into contiguous arrays, and check nothing.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
)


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
LANES = _BYTES // 4  # float32 lanes in a vector
WIDE = _BYTES // 8  # float64 lanes in a vector


def aligned(shape: tuple[int, ...], dtype: Any = np.float64) -> np.ndarray:
    """Allocate zeros aligned to a cache line, so that no vector straddles two."""
    n_bytes = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(n_bytes + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][:n_bytes].view(dtype).reshape(shape)


class _Vector(types.Type):
    def __init__(self, dtype: types.Type) -> None:
        self.dtype, self.count = dtype, 8 * _BYTES // dtype.bitwidth
        super().__init__(f"vector({dtype} x {self.count})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def _address(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> Any:
    """Return an opaque pointer to an element, from the arguments array and offset."""
    array = signature.args[0]
    data = context.make_array(array)(context, builder, args[0]).data
    element = context.get_data_type(array.dtype)
    address = builder.gep(data, [args[1]], source_etype=element)
    address.type = ir.PointerType()  # set directly, as llvmlite would drop a cast
    return address


def _shuffle(
    builder: ir.IRBuilder, vector: Any, lanes: list[int], other: Any = None
) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    return builder.shuffle_vector(vector, other or vector, mask)


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """Read a vector."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector_type = context.get_value_type(signature.return_type)
        return builder.load(
            _address(context, builder, signature, args), align=1, typ=vector_type
        )

    return _Vector(array.dtype)(array, types.intp), build


@intrinsic
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Write a vector of the array's own type."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=1)

    return types.void(array, types.intp, _Vector(array.dtype)), build


@intrinsic
def store_int16(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Write a vector of float64 to an array of uint16, rounding toward zero."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        int32 = builder.fptosi(args[2], ir.VectorType(ir.IntType(32), WIDE))
        int16 = builder.trunc(int32, ir.VectorType(ir.IntType(16), WIDE))
        builder.store(int16, _address(context, builder, signature, args), align=2)

    return types.void(array, types.intp, _Vector(types.float64)), build


@intrinsic
def transpose(_: Any, source: Any, starts: Any, at: Any, target: Any, to: Any) -> Any:
    """Transpose a ``WIDE`` by ``WIDE`` tile whose rows start at ``starts[lane] + at``.

    Each row of ``source`` becomes one lane of ``WIDE`` vectors, which are stored
    consecutively from ``target[to]``.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def address(array: int, offset: Any) -> Any:
            array_signature = types.void(signature.args[array])
            return _address(context, builder, array_signature, (args[array], offset))

        vector_type, index = context.get_value_type(_Vector(source.dtype)), args[2].type
        rows = []
        for lane in range(WIDE):
            start = builder.load(address(1, index(lane)), typ=index)
            pointer = address(0, builder.add(start, args[2]))
            rows.append(builder.load(pointer, align=8, typ=vector_type))
        half = WIDE // 2
        interleaves = [
            [i + k * WIDE for i in range(h, h + half) for k in (0, 1)]
            for h in (0, half)
        ]
        for _ in range(half.bit_length()):
            pairs = zip(rows[:half], rows[half:], strict=True)
            rows = [_shuffle(builder, a, z, b) for a, b in pairs for z in interleaves]
        for i, row in enumerate(rows):
            pointer = address(3, builder.add(args[4], index(i * WIDE)))
            builder.store(row, pointer, align=8)

    return types.void(source, starts, types.intp, target, types.intp), build


@intrinsic
def above(_: Any, a: Any, b: Any) -> Any:
    """Return a bit mask of the lanes where ``a > b``; lane 0 is the lowest bit."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *args), ir.IntType(a.count))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(a, a), build


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """Return the index of the lowest set bit (count trailing zeros)."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return types.int64(types.int64), build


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

    # Numba's low-level interface is used, as `overload` compiles a function per use.
    @type_callable(name)
    def _(_: Any) -> Any:
        return lambda a, b: a if isinstance(a, _Vector) and a == b else None

    @lower_builtin(name, _Vector, _Vector)
    def _(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, *args)


def _add(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    is_integer = isinstance(a.type.element, ir.IntType)
    return builder.add(a, b) if is_integer else builder.fadd(a, b)


_define(operator.add, _add)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(min, lambda emit, a, b: emit.select(emit.fcmp_ordered("<", a, b), a, b))
_define(max, lambda emit, a, b: emit.select(emit.fcmp_ordered(">", a, b), a, b))


@intrinsic
def where_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Take the lanes of ``then`` where ``a < b``, and elsewhere of ``otherwise``."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *args[:2]), *args[2:])

    return a(a, a, a, a), build


@intrinsic
def clip(_: Any, x: Any, low: Any, high: Any) -> Any:
    """Bring each lane into ``[low, high]``; NaN becomes ``low``."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, floor, ceiling = args
        value = builder.select(builder.fcmp_ordered(">", value, floor), value, floor)
        return builder.select(builder.fcmp_ordered("<", value, ceiling), value, ceiling)

    return x(x, x, x), build
