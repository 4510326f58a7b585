"""Types for kernels that hold several words of 64 bits in vector registers.

`Lanes` has the same number at many points, without a sign. `Limbs` has a few neighbouring words of
a long float, with signs. The operators +, -, *, &, << and >> act on all words at once. Without
Numba, the same code runs on NumPy's arrays.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial

import numba
import numpy as np
from llvmlite import ir
from numba.core.cgutils import get_item_pointer
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from smallq.algebra.borders import Llvm
from smallq.algebra.floats.words import AT_ONCE, Words
from smallq.algebra.modular.tables import LANES

Lanes = NDArray[np.uint64]
Limbs = NDArray[np.int64]
_HalfWords = NDArray[np.uint32]
_WORDS, _PAIRS = (ir.VectorType(ir.IntType(64), count) for count in (LANES, LANES // 2))
_LIMBS = ir.VectorType(ir.IntType(64), AT_ONCE)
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


def limbs_at(words: Words, first: int) -> Limbs:
    return words[first : first + AT_ONCE].copy()


def store_limbs(words: Words, first: int, limbs: Limbs) -> None:
    words[first : first + AT_ONCE] = limbs


def in_each_limb(word: int) -> Limbs:
    return np.full(AT_ONCE, word, np.int64)


class _LanesType(numba.types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


class _LimbsType(numba.types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Limbs")


register_model(_LanesType)(partial(models.PrimitiveModel, be_type=_WORDS))
register_model(_LimbsType)(partial(models.PrimitiveModel, be_type=_LIMBS))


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


def _in_each(vector: Llvm, word: Llvm, builder: Llvm) -> Llvm:
    first = builder.insert_element(vector(None), word, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _places([0] * vector.count))


def _repeat(context: Llvm, builder: Llvm, signature: Llvm, arguments: Llvm) -> Llvm:
    number = context.cast(builder, arguments[0], signature.args[0], numba.uint64)
    return builder.and_(_in_each(_WORDS, number, builder), _WORDS(_LOW_HALF))


def _repeat_limb(context: Llvm, builder: Llvm, signature: Llvm, arguments: Llvm) -> Llvm:
    word = context.cast(builder, arguments[0], signature.args[0], numba.int64)
    return _in_each(_LIMBS, word, builder)


def _limbs_address(context: Llvm, builder: Llvm, signature: Llvm, arguments: Llvm) -> Llvm:
    """Return where some limbs lie. If Numba checks bounds, it does so at both their ends."""
    kind, (words, first, *_) = signature.args[0], arguments
    array, is_checked = (
        context.make_array(kind)(context, builder, words),
        context.enable_boundscheck,
    )
    start, _ = (
        get_item_pointer(context, builder, kind, array, [place], boundscheck=is_checked)
        for place in (first, builder.add(first, first.type(AT_ONCE - 1)))
    )
    return builder.bitcast(start, _LIMBS.as_pointer())


def _load_limbs(context: Llvm, builder: Llvm, signature: Llvm, arguments: Llvm) -> Llvm:
    return builder.load(_limbs_address(context, builder, signature, arguments), align=8)


def _store_limbs(context: Llvm, builder: Llvm, signature: Llvm, arguments: Llvm) -> Llvm:
    builder.store(arguments[2], _limbs_address(context, builder, signature, arguments), align=8)
    return context.get_dummy_value()


def _define(function: object, result: Llvm, generate: Callable[..., Llvm], *types: Llvm) -> None:
    """Tell Numba the type of a function's result, and how to make its code."""

    def typed(*given: Llvm) -> Llvm:
        return result if all(map(isinstance, given, types)) else None

    # Numba reads the number of arguments from the signature.
    typers = (lambda a: typed(a), lambda a, b: typed(a, b), lambda a, b, c: typed(a, b, c))
    type_callable(function)(lambda _: typers[len(types) - 1])
    lower_builtin(function, *types)(generate)


def _word_by_word(instruction: str, _: Llvm, builder: Llvm, __: Llvm, arguments: Llvm) -> Llvm:
    return getattr(builder, instruction)(*arguments)


_ARRAY, _INTEGER, _NONE = numba.types.Array, numba.types.Integer, numba.types.none
_define(loaded, _LanesType(), _load, _ARRAY)
_define(store, _NONE, _store, _ARRAY, _LanesType)
_define(repeated, _LanesType(), _repeat, _INTEGER)
_define(limbs_at, _LimbsType(), _load_limbs, _ARRAY, _INTEGER)
_define(store_limbs, _NONE, _store_limbs, _ARRAY, _INTEGER, _LimbsType)
_define(in_each_limb, _LimbsType(), _repeat_limb, _INTEGER)
for _kind, _right_shift in ((_LanesType, "lshr"), (_LimbsType, "ashr")):
    for _operator, _instruction in (
        (operator.add, "add"),
        (operator.sub, "sub"),
        (operator.mul, "mul"),
        (operator.and_, "and_"),
        (operator.lshift, "shl"),
        (operator.rshift, _right_shift),
    ):
        _define(_operator, _kind(), partial(_word_by_word, _instruction), _kind, _kind)
