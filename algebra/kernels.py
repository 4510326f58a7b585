"""What inner loops on machine words are written with. Numba compiles them.

Importing this module takes a third of a second, so import a kernel only where it is called. Numba
keeps its machine code until the kernel's own file changes. So after editing a helper or a constant
in another file, touch that file too. Numba cannot compile `:=` in a condition.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar, cast

from llvmlite import ir

from smallq.algebra.borders import Llvm
from smallq.algebra.errors import NoMachineCodeError

try:
    import numba
    from numba.extending import intrinsic, overload
except OSError as error:
    raise NoMachineCodeError(f"this system does not run new machine code ({error})") from None

Function = TypeVar("Function", bound=Callable[..., object])
Wide = tuple[int, int]
"""A number of 128 bits is a low word, whose sign bit is just a bit, and a high word."""

_WORD = 2**64
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
"""Kernels get all their arrays from the caller, so they need not count references to them."""


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(function, **wrappers, **_OPTIONS))


def kernel(function: Function) -> Function:
    """Compile a function at its first call, or load it from Numba's cache."""
    compiled = numba.njit(function, nogil=True, **_OPTIONS)
    with suppress(RuntimeError, AttributeError):  # No folder can be written, or Numba is off.
        compiled.enable_caching()
    return cast(Function, compiled)


def plus_product(total: Wide, a: int, b: int) -> Wide:
    """Return total + a b. In a kernel this is one multiplication and one addition with carry."""
    high, low = divmod(int(total[0]) % _WORD + int(total[1]) * _WORD + int(a) * int(b), _WORD)
    return low - _WORD * (low >= _WORD // 2), high


@intrinsic  # type: ignore[untyped-decorator]
def _in_128_bits(_: Llvm, total: Llvm, a: Llvm, b: Llvm) -> Llvm:
    def generate(context: Llvm, builder: Llvm, signature: Llvm, arguments: Llvm) -> Llvm:
        word, wide = ir.IntType(64), ir.IntType(128)
        low, high = (builder.zext(builder.extract_value(arguments[0], n), wide) for n in (0, 1))
        product = builder.mul(*(builder.sext(x, wide) for x in arguments[1:]))
        result = builder.add(builder.or_(low, builder.shl(high, wide(64))), product)
        words = [builder.trunc(x, word) for x in (result, builder.lshr(result, wide(64)))]
        return context.make_tuple(builder, signature.return_type, words)

    pair = numba.types.UniTuple(numba.int64, 2)
    return pair(pair, numba.int64, numba.int64), generate


@overload(plus_product, strict=False)  # type: ignore[untyped-decorator]
def _compiled_plus_product(total: Llvm, a: Llvm, b: Llvm) -> Llvm:
    return lambda total, a, b: _in_128_bits(total, a, b)
