"""Vector steps for compiled loops. Numba does not vectorise the channels of one pixel, or a few pixels, by itself.

Numba does not notice when this file changes: delete the `__pycache__` folders of its callers after editing it.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from astralview.support.numba_internals import data_pointer

RUN = 8
_RUN, _CHANNELS = ir.VectorType(ir.IntType(32), RUN), types.UniTuple(types.float32, 4)


def _vector(builder: Any, values: list[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(values[0].type, len(values)), ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


def _items(builder: Any, values: Any) -> list[Any]:
    return [builder.extract_value(values, at) for at in range(len(values.type))]


def _add_lanes(builder: Any, data: Any, pixel: Any, lanes: Any, weight: Any, dither: Any) -> None:
    count = lanes.type.count
    kind, first = ir.VectorType(ir.IntType(32), count), builder.gep(data, [builder.shl(pixel, pixel.type(2))])
    place = builder.bitcast(first, kind.as_pointer())
    scaled = builder.fadd(builder.fmul(lanes, _vector(builder, [weight] * count)), _vector(builder, [dither] * count))
    builder.store(builder.add(builder.load(place, align=4, typ=kind), builder.fptosi(scaled, kind)), place, align=4)


@intrinsic
def add_to_pixel(_: Any, words: Any, pixel: Any, channels: Any, weight: Any, dither: Any) -> Any:
    """`words[4 * pixel + lane] += int(channels[lane] * weight + dither)` for each lane, with no check of bounds.

    `words` is a contiguous array of 32-bit integers, and `channels` four float32.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, index, values, *numbers = arguments
        data = data_pointer(context, builder, signature.args[0], array)
        _add_lanes(builder, data, index, _vector(builder, _items(builder, values)), *numbers)

    return types.void(words, types.int64, _CHANNELS, types.float32, types.float32), generate


@intrinsic
def add_to_square(
    _: Any, words: Any, corner: Any, width: Any, channels: Any, across: Any, down: Any, dither: Any
) -> Any:
    """As `add_to_pixel`, for 3 x 3 pixels from `corner` on. Each one's weight is its column's times its row's."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, index, stride, *tuples, addend = arguments
        data = data_pointer(context, builder, signature.args[0], array)
        values, (left, middle, right), rows = (_items(builder, each) for each in tuples)
        pair = builder.fmul(_vector(builder, values * 2), _vector(builder, [left] * 4 + [middle] * 4))
        third = builder.fmul(_vector(builder, values), _vector(builder, [right] * 4))
        for weight in rows:
            _add_lanes(builder, data, index, pair, weight, addend)
            _add_lanes(builder, data, builder.add(index, index.type(2)), third, weight, addend)
            index = builder.add(index, stride)

    weights = types.UniTuple(types.float32, 3)
    return types.void(words, types.int64, types.int64, _CHANNELS, weights, weights, types.float32), generate


@intrinsic
def copy_pixel(_: Any, source: Any, start: Any, target: Any, stop: Any) -> Any:
    """From pixel `start` to pixel `stop`, of contiguous arrays with four float32 to a pixel and no check of bounds."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def place(which: int) -> Any:
            data = data_pointer(context, builder, signature.args[which], arguments[which])
            index = builder.shl(arguments[which + 1], ir.IntType(64)(2))
            return builder.bitcast(builder.gep(data, [index]), kind.as_pointer())

        kind = ir.VectorType(ir.FloatType(), 4)
        builder.store(builder.load(place(0), align=4, typ=kind), place(2), align=4)

    return types.void(source, types.int64, target, types.int64), generate


@intrinsic
def lower_run(_: Any, keys: Any, start: Any, stamp: Any, at: Any, base: Any, own: Any, outer: Any) -> Any:
    """Stamp RUN pixels of a disc, with no check of bounds. Both arrays are contiguous, of 32-bit integers.

    From `at`, `stamp` has RUN squared distances, then what each pixel adds to `base` if that is within `own`, and then
    what it adds if it is only within `outer`. Each of the `keys` from `start` becomes the lesser of itself and that.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def place(which: int, index: Any, runs: int = 0) -> Any:
            data = data_pointer(context, builder, signature.args[which], arguments[which])
            return builder.bitcast(builder.gep(data, [builder.add(index, index.type(runs * RUN))]), _RUN.as_pointer())

        base, own, outer = (_vector(builder, [value] * RUN) for value in arguments[4:])
        squares, within, beyond = (builder.load(place(2, arguments[3], runs), align=4, typ=_RUN) for runs in range(3))
        before = builder.load(place(0, arguments[1]), align=4, typ=_RUN)
        key = builder.add(base, builder.select(builder.icmp_signed("<=", squares, own), within, beyond))
        wins = builder.and_(builder.icmp_signed("<=", squares, outer), builder.icmp_unsigned("<", key, before))
        builder.store(builder.select(wins, key, before), place(0, arguments[1]), align=4)

    return types.void(keys, types.int64, stamp, types.int64, types.int32, types.int32, types.int32), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start fetching an item of a contiguous array that will soon be written. An index out of bounds does no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = data_pointer(context, builder, signature.args[0], arguments[0])
        place, word = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer()), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [place.type, word, word, word])
        is_write, keep_nearest, is_data = word(1), word(3), word(1)
        call = builder.module.declare_intrinsic("llvm.prefetch", [place.type], kind)
        builder.call(call, [place, is_write, keep_nearest, is_data])

    return types.void(array, types.int64), generate


@intrinsic
def add_floats(_: Any, sums: Any, start: Any, values: Any, weight: Any) -> Any:
    """`sums[start + lane] += values[lane] * weight` for a tuple of float64, with no check of bounds."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, index, given, factor = arguments
        data, lanes = data_pointer(context, builder, signature.args[0], array), _items(builder, given)
        added = builder.fmul(_vector(builder, lanes), _vector(builder, [factor] * len(lanes)))
        place = builder.bitcast(builder.gep(data, [index]), added.type.as_pointer())
        builder.store(builder.fadd(builder.load(place, align=8, typ=added.type), added), place, align=8)

    return types.void(sums, types.int64, types.UniTuple(types.float64, len(values)), types.float64), generate
