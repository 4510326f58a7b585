"""A type for kernels that holds the same number at many points, in vector registers.

Each lane is an unsigned word of 64 bits, and +, *, & and >> act on all lanes at once. Without
Numba, the same code runs on NumPy's arrays.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial

import numba
import numpy as np
from llvmlite import ir
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from smallq.algebra.borders import Llvm
from smallq.algebra.modular.tables import LANES

Lanes = NDArray[np.uint64]
_HalfWords = NDArray[np.uint32]
_WORDS, _PAIRS = (ir.VectorType(ir.IntType(64), count) for count in (LANES, LANES // 2))
_LOW_HALF = 2**32 - 1


def loaded(numbers: _HalfWords) -> Lanes:
    """Return the first numbers of an array, one for each lane."""
    return numbers[:LANES].astype(np.uint64)


def store(numbers: _HalfWords, lanes: Lanes) -> None:
    """Write lanes of 32 bits to the start of an array."""
    numbers[:LANES] = lanes


def repeated(number: int) -> Lanes:
    """Return a number of 32 bits in every lane."""
    return np.full(LANES, number, np.uint64)


class _LanesType(numba.types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


_TYPE = _LanesType()
register_model(_LanesType)(partial(models.PrimitiveModel, be_type=_WORDS))


def _address(context: Llvm, builder: Llvm, signature: Llvm, arguments: Llvm) -> Llvm:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(array.data, _PAIRS.as_pointer())


def _places(places: Sequence[int]) -> Llvm:
    return ir.VectorType(ir.IntType(32), len(places))(list(places))


def _load(context: Llvm, builder: Llvm, signature: Llvm, arguments: Llvm) -> Llvm:
    """Take two numbers from each word. Any order of the lanes serves, and this moves none."""
    pairs = builder.load(_address(context, builder, signature, arguments), align=4)
    low, high = builder.and_(pairs, _PAIRS(_LOW_HALF)), builder.lshr(pairs, _PAIRS(32))
    return builder.shuffle_vector(low, high, _places(range(LANES)))


def _store(context: Llvm, builder: Llvm, signature: Llvm, arguments: Llvm) -> Llvm:
    halves, lanes = (range(LANES // 2), range(LANES // 2, LANES)), arguments[1]
    low, high = (builder.shuffle_vector(lanes, lanes, _places(half)) for half in halves)
    pairs = builder.or_(low, builder.shl(high, _PAIRS(32)))
    builder.store(pairs, _address(context, builder, signature, arguments), align=4)
    return context.get_dummy_value()


def _repeat(context: Llvm, builder: Llvm, signature: Llvm, arguments: Llvm) -> Llvm:
    number = context.cast(builder, arguments[0], signature.args[0], numba.uint64)
    first = builder.insert_element(_WORDS(None), number, ir.IntType(32)(0))
    lanes = builder.shuffle_vector(first, first, _places([0] * LANES))
    return builder.and_(lanes, _WORDS(_LOW_HALF))


def _define(function: object, result: Llvm, generate: Callable[..., Llvm], *types: Llvm) -> None:
    """Tell Numba the type of a function's result, and how to make its code."""

    def first(a: Llvm) -> Llvm:
        return result if isinstance(a, types[0]) else None

    def both(a: Llvm, b: Llvm) -> Llvm:
        return first(a) if isinstance(b, types[1]) else None

    type_callable(function)(lambda _: both if types[1:] else first)
    lower_builtin(function, *types)(generate)


def _lane_by_lane(instruction: str, _: Llvm, builder: Llvm, __: Llvm, arguments: Llvm) -> Llvm:
    return getattr(builder, instruction)(*arguments)


_define(loaded, _TYPE, _load, numba.types.Array)
_define(store, numba.types.none, _store, numba.types.Array, _LanesType)
_define(repeated, _TYPE, _repeat, numba.types.Integer)
for _operator, _instruction in (
    (operator.add, "add"),
    (operator.mul, "mul"),
    (operator.and_, "and_"),
    (operator.rshift, "lshr"),
):
    _define(_operator, _TYPE, partial(_lane_by_lane, _instruction), _LanesType, _LanesType)
