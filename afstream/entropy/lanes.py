"""32 bytes as one value inside a kernel, which LLVM maps to the processor's SIMD instructions.

Numba vectorizes long loops by itself, but not work on one short row at a time. Arithmetic wraps.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES, STRIDE, MOST_SUMMED = 32, 8, 256
_VECTOR, _SUMS = (ir.VectorType(ir.IntType(bits), LANES) for bits in (8, 16))


class _Lanes(types.Type):  # type: ignore[misc]
    pass


class _Sums(types.Type):  # type: ignore[misc]
    pass


_TYPE, _SUMS_TYPE = _Lanes("lanes"), _Sums("sums")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(_Sums)(lambda manager, kind: models.PrimitiveModel(manager, kind, _SUMS))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(rows.data, _VECTOR.as_pointer()), [row])


@intrinsic  # type: ignore[untyped-decorator]
def load(_context: Any, rows: Any, row: Any) -> Any:
    """Return a row of a contiguous array of bytes that is LANES wide."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=1)

    return _TYPE(rows, row), generate


@intrinsic  # type: ignore[untyped-decorator]
def store(_context: Any, rows: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=1)

    return types.void(rows, row, value), generate


@intrinsic  # type: ignore[untyped-decorator]
def no_sums(_context: Any) -> Any:
    """Return a sum for each lane, which holds MOST_SUMMED bytes."""
    return _SUMS_TYPE(), lambda *_: _SUMS(None)


@intrinsic  # type: ignore[untyped-decorator]
def summed(_context: Any, sums: Any, value: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.add(arguments[0], builder.zext(arguments[1], _SUMS))

    return _SUMS_TYPE(sums, value), generate


@intrinsic  # type: ignore[untyped-decorator]
def total(_context: Any, value: Any) -> Any:
    """Add up the lanes of bytes or of sums."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        wide = ir.VectorType(ir.IntType(32), LANES)
        kind, name = ir.FunctionType(wide.element, [wide]), f"llvm.vector.reduce.add.v{LANES}i32"
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(function, [builder.zext(arguments[0], wide)])

    return types.int32(value), generate


@intrinsic  # type: ignore[untyped-decorator]
def count_within(_context: Any, values: Any, first: Any, value: Any, tolerance: Any) -> Any:
    """Count how many of STRIDE values from `first` on exceed `value` by `tolerance` at most."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        vector = ir.VectorType(ir.DoubleType(), STRIDE)
        at = builder.bitcast(builder.gep(array.data, [arguments[1]]), vector.as_pointer())
        own, limit = (spread(builder, vector, scalar) for scalar in arguments[2:])
        within = builder.fcmp_ordered("<=", builder.fsub(builder.load(at, align=8), own), limit)
        count = builder.ctpop(builder.bitcast(within, ir.IntType(STRIDE)))
        return builder.zext(count, arguments[1].type)

    return types.intp(values, types.intp, types.float64, types.float64), generate


def spread(builder: Any, vector: Any, value: Any) -> Any:
    """Emit a vector that has `value` in every lane."""
    first = builder.insert_element(vector(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.count)(None))


def _lane_by_lane(emit: Callable[[Any, Any, Any], Any]) -> Any:
    def operation(_context: Any, a: Any, b: Any) -> Any:
        return _TYPE(a, b), lambda _, builder, __, arguments: emit(builder, *arguments)

    return intrinsic(operation)


add = _lane_by_lane(lambda emit, a, b: emit.add(a, b))
subtract = _lane_by_lane(lambda emit, a, b: emit.sub(a, b))
smaller = _lane_by_lane(lambda emit, a, b: emit.select(emit.icmp_unsigned("<", a, b), a, b))
larger = _lane_by_lane(lambda emit, a, b: emit.select(emit.icmp_unsigned(">", a, b), a, b))
