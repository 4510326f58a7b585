"""Sums of products of long floats. The expected values are FLINT's, at a far higher precision."""

import random

import pytest
from flint import acb, acb_poly, arb
from hypothesis import given
from hypothesis import strategies as st

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.floats.arrays import as_balls, from_balls, limbs_for, zeros
from smallq.algebra.floats.matrices import matrix_product, powers, row_products
from smallq.algebra.floats.programs import Address, Convolution, SumOfProducts, SumProgram
from smallq.algebra.floats.words import LIMB_BITS
from smallq.algebra.precision import magnitude, working_precision

BITS = st.integers(20, 700)
# Powers of two and their neighbours have limbs at the ends of their range.
MANTISSAS = st.one_of(
    st.integers(-(2**800), 2**800),
    st.builds(lambda n, k, sign: sign * (2**n + k), *map(st.integers, (0, -1, -1), (400, 1, 1))),
)
REALS = st.builds(lambda m, n: arb((m, n)), MANTISSAS, st.integers(-3000, 3000))
NUMBERS = st.builds(acb, REALS, REALS)


@pytest.fixture(autouse=True)
def exact_reference():
    with working_precision(20_000):
        yield


def dot_product(left, right, bits):
    row, column = (from_balls(x, limbs_for(bits)) for x in (left, right))
    return as_balls(matrix_product(row[None], column[:, None], bits)[0])[0]


@given(NUMBERS, BITS)
def test_a_float_keeps_its_bits(number, bits):
    (back,) = as_balls(from_balls([number], limbs_for(bits)))
    assert magnitude(back - number) <= magnitude(number) - bits


@given(st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1, max_size=6), BITS)
def test_a_sum_keeps_the_bits_of_its_largest_product(pairs, bits):
    products = [x * y for x, y in pairs]
    error = dot_product(*zip(*pairs, strict=True), bits) - sum(products)
    assert magnitude(error) <= max(map(magnitude, products)) - bits + 10


def test_a_long_sum_of_the_largest_limbs_does_not_overflow():
    part = sum((2 ** (LIMB_BITS - 1) - 1) << n * LIMB_BITS for n in range(12))
    number, count = acb(arb((part, 0)), arb((part, 0))), 100_000
    floats = from_balls([number], limbs_for(500)).repeat(count, axis=0)
    (found,) = as_balls(matrix_product(floats[None], floats[:, None], 500)[0])
    assert magnitude(found / (count * number**2) - 1) < -490


def test_a_sum_that_cancels_exactly_is_zero():
    assert dot_product([acb(3, 5), acb(3, 5)], [acb(2, -7), acb(-2, 7)], 100) == 0


def test_products_and_powers_of_polynomials():
    source = random.Random(0)
    first, second = ([acb(source.random(), source.random()) for _ in range(n)] for n in (3, 7))
    rows = (from_balls(x, limbs_for(200))[None] for x in (first, second))
    for found, expected in [
        (row_products(*rows, 200)[0], acb_poly(first) * acb_poly(second)),
        (powers(first, 5, 7, 200)[4], acb_poly(first) ** 4),
    ]:
        assert len(found) == 7
        assert all(magnitude(x - expected[n]) < -185 for n, x in enumerate(as_balls(found)))


def test_later_rounds_keep_fewer_bits():
    factor, found = from_balls([acb(1, 2) / 3], limbs_for(600)), zeros((5,), limbs_for(600))
    program = SumProgram([SumOfProducts(Address(0, 1), [Convolution(Address(0), Address(0))])])
    program.run(factor, factor, found, 600, rounds=5, fading=100)
    errors = [magnitude(x - (acb(1, 2) / 3) ** 2) for x in as_balls(found)]
    assert all(error < 10 - 600 + 100 * k for k, error in enumerate(errors))
    assert errors[-1] > errors[0] + 300


@pytest.mark.parametrize(
    "total",
    [
        SumOfProducts(Address(2, 1), [Convolution(Address(0), Address(0))]),
        SumOfProducts(Address(0), [Convolution(Address(1), Address(2), 3)]),
        SumOfProducts(Address(0), [Convolution(Address(0), Address(1), 3)]),
        SumOfProducts(Address(0), [Convolution(Address(0, -1), Address(0))]),
    ],
)
def test_no_program_reaches_outside_its_arrays(total):
    floats = zeros((3,), limbs_for(60))
    with pytest.raises(ValueError, match="does not fit"):
        SumProgram([total]).run(floats, floats, floats, 60, rounds=2)


@pytest.mark.parametrize("number", [acb(arb("nan")), acb(arb((1, 2**40)))])
def test_numbers_out_of_range_are_refused(number):
    with pytest.raises(UnsupportedError, match="too large or too small"):
        from_balls([number], 3)
