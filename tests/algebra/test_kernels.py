"""Compiled kernels: their 128-bit product, their indices, and the systems that they meet."""

import os
import subprocess
import sys

import numba
from helpers import ROOT
from hypothesis import example, given, settings
from hypothesis import strategies as st

from smallq.algebra.kernels import plus_product

WORDS, HIGH_WORDS = st.integers(-(2**63), 2**63 - 1), st.integers(-(2**61), 2**61)
KITE = "evaluate example:kite --at s=-30 --digits 5 --method equation"


@numba.njit
def compiled_plus_product(total, a, b):
    return plus_product(total, a, b)


@settings(max_examples=200)
@given(WORDS, HIGH_WORDS, WORDS, WORDS)
@example(-1, 0, 1, 1)
@example(0, 0, -(2**63), -(2**63))
def test_a_product_is_added_in_128_bits(low, high, a, b):
    """Python's whole numbers give the expected value."""
    for function in (plus_product, compiled_plus_product):
        new_low, new_high = function((low, high), a, b)
        assert new_low % 2**64 + (new_high << 64) == low % 2**64 + (high << 64) + a * b


def python(*arguments, **environment):
    options = {"env": os.environ | environment, "capture_output": True, "text": True, "cwd": ROOT}
    return subprocess.run([sys.executable, *arguments], **options)


TOO_SHORT = """
import numpy as np
from smallq.algebra.floats.kernel import repeat_sums
short = np.zeros(1, np.int64)
repeat_sums(short, short, short, short, short, 1, short, 0, 1, 60, 0, short, short)
"""


def test_no_kernel_leaves_its_arrays(tmp_path):
    checked = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    tests = [
        "tests/algebra/test_floats.py",
        "tests/algebra/test_modular.py",
        "tests/numerics/test_solver.py",
        "tests/reduction/derivation/test_curves.py",
        "tests/series/test_residues.py::test_arrays_give_the_series_of_exact_polynomials[kite-6]",
    ]
    done = python("-m", "pytest", "-q", "-p", "no:cacheprovider", *tests, **checked)
    assert done.returncode == 0, done.stdout
    assert "IndexError" in python("-c", TOO_SHORT, **checked).stderr


def test_a_kernel_runs_where_numba_has_no_folder_for_its_cache():
    usual = python("-m", "smallq", *KITE.split()).stdout
    done = python("-m", "smallq", *KITE.split(), NUMBA_CACHE_LOCATOR_CLASSES="IPythonCacheLocator")
    assert (done.stdout, done.stderr) == (usual, "")
    assert "from the differential equation" in usual


FORBIDDEN = """
from llvmlite import binding
from smallq.cli.main import main
def check():
    raise OSError("permission denied")
binding.check_jit_execution = check
main()
"""


def test_a_system_that_forbids_new_machine_code_gets_pade_approximants():
    done = python("-c", FORBIDDEN, *KITE.split())
    assert "does not run new machine code (permission denied)" in done.stderr
    assert (done.returncode, "\norder " in done.stdout) == (0, True)
