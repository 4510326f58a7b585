"""Types for kernels that hold several words of 64 bits in vector registers.

`Lanes` has the same number at many points, or modulo a few primes, without a sign. `Limbs` has a
few neighbouring words of a long float, with signs. The operators +, -, *, &, << and >> act on all
words at once. Without Numba, the same code runs on NumPy's arrays.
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
from smallq.algebra.modular.tables import FEW_LANES, LANES

Lanes = NDArray[np.uint64]
Limbs = NDArray[np.int64]
_HalfWords = NDArray[np.uint32]
_LIMBS = ir.VectorType(ir.IntType(64), AT_ONCE)
_LOW_HALF = 2**32 - 1


def loaded(numbers: _HalfWords) -> Lanes:
    """Return the first numbers of an array, one for each lane."""
    return numbers[:LANES].astype(np.uint64)


def loaded_few(numbers: _HalfWords) -> Lanes:
    return numbers[:FEW_LANES].astype(np.uint64)


def store(numbers: _HalfWords, lanes: Lanes) -> None:
    """Write lanes of 32 bits to the start of an array."""
    numbers[: len(lanes)] = lanes


def like(lanes: Lanes, number: int) -> Lanes:
    """Return a number of 32 bits in as many lanes as these."""
    return np.full_like(lanes, number)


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
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Lanes{count}")


class _LimbsType(numba.types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Limbs")


def _words(count: int) -> Llvm:
    return ir.VectorType(ir.IntType(64), count)


register_model(_LanesType)(lambda x, kind: models.PrimitiveModel(x, kind, _words(kind.count)))
register_model(_LimbsType)(partial(models.PrimitiveModel, be_type=_LIMBS))


def _address(context: Llvm, builder: Llvm, signature: Llvm, arguments: Llvm, count: int) -> Llvm:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(array.data, _words(count // 2).as_pointer())


def _places(places: Sequence[int]) -> Llvm:
    return ir.VectorType(ir.IntType(32), len(places))(list(places))


def _load(context: Llvm, builder: Llvm, signature: Llvm, arguments: Llvm) -> Llvm:
    """Take two numbers from each word. Any order of the lanes serves, and this moves none."""
    half = _words((count := signature.return_type.count) // 2)
    pairs = builder.load(_address(context, builder, signature, arguments, count), align=4)
    low, high = builder.and_(pairs, half(_LOW_HALF)), builder.lshr(pairs, half(32))
    return builder.shuffle_vector(low, high, _places(range(count)))


def _store(context: Llvm, builder: Llvm, signature: Llvm, arguments: Llvm) -> Llvm:
    count, lanes = signature.args[1].count, arguments[1]
    halves = range(count // 2), range(count // 2, count)
    low, high = (builder.shuffle_vector(lanes, lanes, _places(half)) for half in halves)
    pairs = builder.or_(low, builder.shl(high, _words(count // 2)(32)))
    builder.store(pairs, _address(context, builder, signature, arguments, count), align=4)
    return context.get_dummy_value()


def _in_each(vector: Llvm, word: Llvm, builder: Llvm) -> Llvm:
    first = builder.insert_element(vector(None), word, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _places([0] * vector.count))


def _repeat(context: Llvm, builder: Llvm, signature: Llvm, arguments: Llvm) -> Llvm:
    number = context.cast(builder, arguments[-1], signature.args[-1], numba.uint64)
    words = _words(signature.return_type.count)
    return builder.and_(_in_each(words, number, builder), words(_LOW_HALF))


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
    """Tell Numba how to make a function's code, and the type of its result.

    Without one, that is the type of its first argument.
    """

    def typed(*given: Llvm) -> Llvm:
        return (result or given[0]) if all(map(isinstance, given, types)) else None

    # Numba reads the number of arguments from the signature.
    typers = (lambda a: typed(a), lambda a, b: typed(a, b), lambda a, b, c: typed(a, b, c))
    type_callable(function)(lambda _: typers[len(types) - 1])
    lower_builtin(function, *types)(generate)


def _word_by_word(instruction: str, _: Llvm, builder: Llvm, __: Llvm, arguments: Llvm) -> Llvm:
    return getattr(builder, instruction)(*arguments)


_ARRAY, _INTEGER, _NONE = numba.types.Array, numba.types.Integer, numba.types.none
_define(loaded, _LanesType(LANES), _load, _ARRAY)
_define(loaded_few, _LanesType(FEW_LANES), _load, _ARRAY)
_define(like, None, _repeat, _LanesType, _INTEGER)
_define(store, _NONE, _store, _ARRAY, _LanesType)
_define(repeated, _LanesType(LANES), _repeat, _INTEGER)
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
        _define(_operator, None, partial(_word_by_word, _instruction), _kind, _kind)
