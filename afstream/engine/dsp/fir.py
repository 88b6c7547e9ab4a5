"""FIR filtering in SIMD registers. Each sum runs in the order of the taps, whatever the length."""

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
