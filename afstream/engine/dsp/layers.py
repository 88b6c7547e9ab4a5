"""Dense and convolutional layers of the neural networks: rows times weights, plus a bias.

BLAS would round a row differently with the number of rows beside it, and so with the chunking.
Here each sum runs in the order of its inputs, in SIMD registers.
"""

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from afstream.arrays import Floats32, Ints
from afstream.engine.dsp.fir import multiply_add
from afstream.entropy.lanes import spread
from afstream.jit import kernel

LANES = 16
"""Every layer has a multiple of this many outputs."""
_ROWS, _MOST_LAYERS = 8, 4
_ONE_STEP = np.ones(1, np.int64)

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
    return _slide(x, (weights,) * _MOST_LAYERS, _ONE_STEP, 0.0 if rectified else -np.inf)


def convolve(x: Floats32, layers: Sequence[Floats32], strides: Sequence[int]) -> Floats32:
    """Take signals × positions × channels through some rectified layers. Nothing is padded."""
    channels = [x.shape[2], *(weights.shape[1] for weights in layers)]
    steps = np.multiply(strides, channels[:-1], dtype=np.int64)
    # Numba would compile anew for each length of the tuple.
    padded = (*layers, *[layers[-1]] * (_MOST_LAYERS - len(layers)))
    out = _slide(x.reshape(len(x), x.shape[1] * x.shape[2]), padded, steps, 0.0)
    return out.reshape(len(x), out.shape[1] // channels[-1], channels[-1])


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
def _slide(x: Floats32, layers: tuple[Floats32, ...], steps: Ints, least: float) -> Floats32:
    """Apply a layer for each of `steps`, at values that far apart in each row, as far as it fits.

    A few rows at a time pass through all layers, so that what lies between stays in the cache.
    """
    lengths, longest = np.empty(len(steps) + 1, np.int64), 0
    lengths[0] = x.shape[1]
    for n in range(len(steps)):
        height, width = layers[n].shape
        if width % LANES:
            raise ValueError("The weights do not fill whole vectors.")
        lengths[n + 1] = max((lengths[n] - height + 1) // steps[n] + 1, 0) * width
        longest = max(longest, lengths[n + 1])
    out = np.empty((len(x), lengths[-1]), np.float32)
    between = np.empty((2, _ROWS * longest), np.float32)
    together = _ROWS if len(x) >= _ROWS else 1
    for first in range(0, len(x), together):
        # The last block overlaps the one before, which is quicker than single rows.
        row = min(first, len(x) - together)
        source = x[row]
        for n in range(len(steps)):
            target = out[row] if n + 1 == len(steps) else between[n % 2]
            weights, length, out_length = layers[n], lengths[n], lengths[n + 1]
            for position in range(out_length // weights.shape[1]):
                at, to = position * steps[n], position * weights.shape[1]
                for column in range(0, weights.shape[1], LANES):
                    if together > 1:
                        _block(source, at, length, weights, column, target, to, out_length, least)
                    else:
                        _row(source, at, 0, weights, column, target, to, 0, least)
            source = target
    return out
