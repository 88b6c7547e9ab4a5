"""Dense and convolutional layers of the neural networks: rows times weights, plus a bias.

BLAS would round a row differently with the number of rows beside it, and so with the chunking.
Here each sum runs in the order of its inputs, in SIMD registers.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from afstream.arrays import Floats32
from afstream.engine.dsp.fir import multiply_add
from afstream.entropy.lanes import spread
from afstream.jit import kernel

LANES = 16
"""Every layer has a multiple of this many outputs."""
_ROWS = 8

Tile = Callable[[Floats32, int, int, Floats32, int, Floats32, int, int, float], None]


def tile(rows: int, vectors: int) -> Tile:
    """Return `f(x, at, step, weights, column, out, out_at, out_step, least)`, for kernels.

    It gives `vectors` × LANES outputs for each of `rows` rows. The rows start at x[at], `step`
    apart, and likewise in `out`. `weights` ends with the bias. Results are at least `least`.
    """

    def generate(context: Any, build: Any, signature: Any, arguments: Any) -> None:
        x, at, step, weights, column, out, out_at, out_step, least = (
            context.make_array(kind)(context, build, value)
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        vector = ir.VectorType(ir.FloatType(), LANES)
        height, width = cgutils.unpack_tuple(build, weights.shape)
        inputs, places = build.sub(height, at.type(1)), list(np.ndindex(rows, vectors))

        def lanes(array: Any, start: Any, part: int) -> Any:
            offset = build.add(build.add(start, column), at.type(part * LANES))
            return build.bitcast(build.gep(array.data, [offset]), vector.as_pointer())

        def weights_of(row: Any) -> list[Any]:
            start = build.mul(row, width)
            return [build.load(lanes(weights, start, part), align=4) for part in range(vectors)]

        bias = weights_of(inputs)
        sums = [cgutils.alloca_once_value(build, bias[part]) for _, part in places]
        starts = [build.add(at, build.mul(step, at.type(row))) for row in range(rows)]
        with cgutils.for_range(build, inputs) as loop:
            factors = weights_of(loop.index)
            values = [build.load(build.gep(x.data, [build.add(s, loop.index)])) for s in starts]
            for total, (row, part) in zip(sums, places, strict=True):
                operands = spread(build, vector, values[row]), factors[part], build.load(total)
                build.store(multiply_add(build, *operands), total)
        floor = spread(build, vector, least)
        for total, (row, part) in zip(sums, places, strict=True):
            value, start = build.load(total), build.add(out_at, build.mul(out_step, at.type(row)))
            raised = build.select(build.fcmp_ordered(">", value, floor), value, floor)
            build.store(raised, lanes(out, start, part), align=4)

    def typed(_, x, at, step, weights, column, out, out_at, out_step, least):  # type: ignore[no-untyped-def]
        index = types.intp
        return types.void(
            x, index, index, weights, index, out, index, index, types.float32
        ), generate

    return cast(Tile, intrinsic(typed))


_block, _row = tile(_ROWS, 1), tile(1, 1)


def dense(x: Floats32, weights: Floats32, *, rectified: bool = True) -> Floats32:
    """Return rows × outputs for rows × inputs."""
    if x.shape[1] + 1 != len(weights):
        raise ValueError(f"Weights of shape {weights.shape} do not take {x.shape[1]} inputs.")
    x = np.ascontiguousarray(x, np.float32)
    return _slide(x, 1, weights, 0.0 if rectified else -np.inf)[:, 0]


def convolve(x: Floats32, weights: Floats32, stride: int) -> Floats32:
    """Take and return signals × positions × channels, rectified. Nothing is padded."""
    return _slide(x.reshape(len(x), x.shape[1] * x.shape[2]), stride * x.shape[2], weights, 0.0)


class SequenceLayers:
    """Residual convolutions over rows that arrive in batches. Zeros stand before the first."""

    def __init__(
        self, weights: dict[str, Floats32], spacings: dict[str, int], *, centred: bool
    ) -> None:
        """A row's result sees only the past, or if `centred` comes as many rows late as it sees."""
        self._layers = [(weights[name], spacing) for name, spacing in spacings.items()]
        self._centred, self._reach = centred, 2 * sum(spacings.values())
        waiting = self._reach // 2 if centred else self._reach
        self._kept = np.zeros((waiting, self._layers[0][0].shape[1]), np.float32)

    def push(self, rows: Floats32) -> Floats32:
        """Take enough rows for at least one result."""
        x = np.concatenate([self._kept, rows])
        self._kept = x[-self._reach :]
        for weights, spacing in self._layers:
            taps = x[: -2 * spacing], x[spacing:-spacing], x[2 * spacing :]
            x = taps[1 if self._centred else 2] + dense(np.hstack(taps), weights)
        return x


@kernel
def _slide(x: Floats32, step: int, weights: Floats32, least: float) -> Floats32:
    """Apply the weights at every `step`th value of each row of `x`, as far as they fit."""
    length, width = x.shape[1], weights.shape[1]
    if width % LANES:
        raise ValueError("The weights do not fill whole vectors.")
    positions = max((length - len(weights) + 1) // step + 1, 0)
    out = np.empty((len(x), positions, width), np.float32)
    together = _ROWS if len(x) >= _ROWS else 1
    for first in range(0, len(x), together):
        # The last block overlaps the one before, which is quicker than single rows.
        row = min(first, len(x) - together)
        for position in range(positions):
            at, out_at = row * length + position * step, (row * positions + position) * width
            for column in range(0, width, LANES):
                if together > 1:
                    _block(x, at, length, weights, column, out, out_at, positions * width, least)
                else:
                    _row(x, at, 0, weights, column, out, out_at, 0, least)
    return out
