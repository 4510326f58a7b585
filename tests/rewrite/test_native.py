"""Machine code against the Python interpreter, which runs the same functions."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smallq.rewrite.native.machine import run
from smallq.rewrite.native.translation import translated
from smallq.rewrite.native.words import Words, wide

OFFSET = 7
WORDS = st.integers(-(2**62), 2**62)


def steps_to_one(n: int) -> int:
    steps = 0
    while n != 1:
        if n & 1 == 0:
            n, steps = n >> 1, steps + 1
        else:
            n, steps = 3 * n + 1, steps + 1
    return steps


def arithmetic(out: Words, a: int, b: int) -> int:
    out[0], out[1], out[2] = a // (abs(b) + 1), min(a, b), max(a, -b)
    out[3], out[4] = int(wide(a) * b >> 64), int(wide(a) * b & 2047)
    a, b = b, a
    out[5], out[6] = a.bit_length(), (b >> 9 << 3) - OFFSET
    for n in range(2, b & 7):
        out[7] += steps_to_one(n)
        n = 100
    if a >= b:
        return 1
    return 2


@given(WORDS, WORDS)
def test_machine_code_gives_what_python_gives(a, b):
    expected, found = [0] * 8, np.zeros(8, np.int64)
    assert run(arithmetic, found, a, b) == arithmetic(expected, a, b)
    assert found.tolist() == expected


def divides(a: int) -> int:
    return a / 2


def compares_twice(a: int) -> int:
    if 0 < a < 3:
        return 1
    return 0


def counts_down(a: int) -> int:
    for n in range(a, 0, -1):
        a += n
    return a


def calls_a_builtin(a: int) -> int:
    return pow(a, 2)


@pytest.mark.parametrize("kernel", [divides, compares_twice, counts_down, calls_a_builtin])
def test_other_python_is_refused(kernel):
    with pytest.raises(SyntaxError, match="a kernel cannot use"):
        translated(kernel)


@pytest.mark.parametrize("array", [np.zeros(8), np.zeros(16, np.int64)[::2]])
def test_other_arrays_are_refused(array):
    with pytest.raises(TypeError, match="64-bit numbers without gaps"):
        run(arithmetic, array, 1, 2)


FORBIDDEN = """
from llvmlite import binding
from smallq.cli.main import main
def check():
    raise OSError("permission denied")
binding.check_jit_execution = check
main("evaluate example:kite --at s=-30 --digits 5 --method equation".split())
"""


def test_a_system_that_forbids_new_machine_code_gets_pade_approximants():
    done = subprocess.run([sys.executable, "-c", FORBIDDEN], capture_output=True, text=True)
    assert "does not run new machine code (permission denied)" in done.stderr
    assert (done.returncode, "\norder " in done.stdout) == (0, True)
