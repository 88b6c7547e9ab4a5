"""FIR filtering and dot products in SIMD registers. The order of each sum is fixed."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from afstream.arrays import Floats32
from afstream.entropy.lanes import spread
from afstream.jit import routine

_LANES, _VECTORS = 16, 4


def multiply_add(build: Any, a: Any, b: Any, total: Any) -> Any:
    """Emit a × b + total, for vectors of float32."""
    kind, name = ir.FunctionType(a.type, [a.type] * 3), f"llvm.fmuladd.v{a.type.count}f32"
    return build.call(cgutils.get_or_insert_function(build.module, kind, name), [a, b, total])


def _block(lanes: int, vectors: int) -> Callable[[Floats32, Floats32, Floats32, int], None]:
    """Return `f(x, taps, out, at)`, which fills `lanes` × `vectors` outputs from `at` on."""
    vector = ir.VectorType(ir.FloatType(), lanes)

    def generate(context: Any, build: Any, signature: Any, arguments: Any) -> None:
        x, taps, out = (
            context.make_array(kind)(context, build, value)
            for kind, value in zip(signature.args[:3], arguments, strict=False)
        )
        starts = [build.add(arguments[3], arguments[3].type(n * lanes)) for n in range(vectors)]
        sums = [cgutils.alloca_once_value(build, vector(None)) for _ in starts]

        def place(array: Any, at: Any) -> Any:
            return build.bitcast(build.gep(array.data, [at]), vector.as_pointer())

        with cgutils.for_range(build, taps.nitems) as loop:
            tap = spread(build, vector, build.load(build.gep(taps.data, [loop.index])))
            for total, start in zip(sums, starts, strict=True):
                values = build.load(place(x, build.add(start, loop.index)), align=4)
                build.store(multiply_add(build, tap, values, build.load(total)), total)
        for total, start in zip(sums, starts, strict=True):
            build.store(build.load(total), place(out, start), align=4)

    def typed(_, x, taps, out, at):  # type: ignore[no-untyped-def]
        if all(each.layout == "C" and each.dtype == types.float32 for each in (x, taps, out)):
            return types.void(x, taps, out, types.intp), generate
        return None

    return cast(Callable[[Floats32, Floats32, Floats32, int], None], intrinsic(typed))


def _generate_dot(context: Any, build: Any, signature: Any, arguments: Any) -> Any:
    a, b = (context.make_array(signature.args[n])(context, build, arguments[n]) for n in (0, 2))
    count, vector = arguments[4], ir.VectorType(ir.FloatType(), _LANES)
    lanes, total = count.type(_LANES), cgutils.alloca_once_value(build, vector(None))

    def load_both(at: Any) -> list[Any]:
        starts = build.add(arguments[1], at), build.add(arguments[3], at)
        places = (build.gep(x.data, [start]) for x, start in zip((a, b), starts, strict=True))
        return [build.load(build.bitcast(each, vector.as_pointer()), align=4) for each in places]

    with cgutils.for_range(build, build.udiv(count, lanes)) as loop:
        x, y = load_both(build.mul(loop.index, lanes))
        build.store(multiply_add(build, x, y, build.load(total)), total)
    rest = build.trunc(build.urem(count, lanes), ir.IntType(32))
    with build.if_then(cgutils.is_not_null(build, rest)):
        # The last vector overlaps the one before, and only its new lanes count.
        from_end = _indexes(range(_LANES - 1, -1, -1))
        is_new = build.icmp_unsigned("<", from_end, spread(build, from_end.type, rest))
        x, y = load_both(build.sub(count, lanes))
        before = build.load(total)
        build.store(build.select(is_new, multiply_add(build, x, y, before), before), total)
    sums = build.load(total)
    while (half := sums.type.count // 2) > 0:
        halves = (_indexes(range(first, first + half)) for first in (0, half))
        sums = build.fadd(*(build.shuffle_vector(sums, sums, each) for each in halves))
    return build.extract_element(sums, ir.IntType(32)(0))


def _indexes(values: range) -> Any:
    return ir.VectorType(ir.IntType(32), len(values))(list(values))


@intrinsic  # type: ignore[untyped-decorator]
def dot_at(_: Any, a: Any, a_at: Any, b: Any, b_at: Any, count: Any) -> Any:
    """Return the dot product of 16 values or more, from a flat index into each array on.

    The loop that LLVM would make is built for long arrays, and takes twice as long on these.
    """
    if all(each.layout == "C" and each.dtype == types.float32 for each in (a, b)):
        return types.float32(a, types.intp, b, types.intp, types.intp), _generate_dot
    return None


@routine
def dot(a: Floats32, b: Floats32) -> float:
    """`b` may be the longer."""
    if len(a) < _LANES:
        raise ValueError("A dot product needs a whole vector.")
    return dot_at(a, 0, b, 0, len(a))  # type: ignore[no-any-return]


_wide, _narrow, _single = _block(_LANES, _VECTORS), _block(_LANES, 1), _block(1, 1)


@routine
def correlate(x: Floats32, taps: Floats32, out: Floats32) -> None:
    """Set out[i] to the dot product of `taps` and x[i:]. `out` must lie apart from `x`."""
    count = len(out)
    step = _LANES * _VECTORS if count >= _LANES * _VECTORS else _LANES if count >= _LANES else 1
    for first in range(0, count, step):
        # The last block overlaps the one before, which is quicker than single outputs.
        at = first if first + step <= count else count - step
        if step > _LANES:
            _wide(x, taps, out, at)
        elif step > 1:
            _narrow(x, taps, out, at)
        else:
            _single(x, taps, out, at)
