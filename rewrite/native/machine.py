"""Runs a kernel as machine code, which LLVM makes in memory when it is first needed.

Numba does the same for far more of Python, but it takes half a second to load, and has no product
of two words in 128 bits.
"""

import ctypes
import threading
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from smallq.rewrite.errors import UnsupportedError
from smallq.rewrite.native.translation import Kernel, translated

Array = NDArray[np.int64]
"""For `WideWords` it has two entries for each."""

_ONE_COMPILER = threading.Lock()


def run(kernel: Kernel, *arguments: int | Array) -> int:
    """Raises UnsupportedError on a system that lets no program make machine code."""
    words = [_address(x) if isinstance(x, np.ndarray) else x for x in arguments]
    with _ONE_COMPILER:
        function, _ = _compiled(kernel)
    return function(*words)


def _address(array: Array) -> int:
    if array.dtype != np.int64 or not array.flags.c_contiguous:
        raise TypeError("a kernel takes arrays of 64-bit numbers without gaps")
    # This is five times as fast as `array.ctypes.data`, which counts for small programs.
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data)) if array.size else 0


@cache
def _compiled(kernel: Kernel) -> tuple[Callable[..., int], object]:
    """The function, and the engine that owns its code."""
    from llvmlite import binding as llvm

    try:
        llvm.check_jit_execution()
    except OSError as error:
        raise UnsupportedError(f"this system does not run new machine code ({error})") from None
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(opt=2, jit=True)
    module = llvm.parse_assembly(translated(kernel), llvm.create_context())
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    kinds = [ctypes.c_void_p if x is not int else ctypes.c_int64 for x in _parameters(kernel)]
    address = engine.get_function_address(kernel.__name__)
    return ctypes.CFUNCTYPE(ctypes.c_int64, *kinds)(address), engine


def _parameters(kernel: Kernel) -> list[object]:
    return [kind for name, kind in kernel.__annotations__.items() if name != "return"]
