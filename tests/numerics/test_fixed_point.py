"""Fixed point on arrays, against Python's integers and against FLINT's floats."""

import random

import numpy as np
import pytest
from flint import acb, acb_mat, arb

from smallq.numerics.equation.stepping.coefficients import Recurrence
from smallq.numerics.equation.stepping.fixed_point import NoFixedPointError, series_in_fixed_point
from smallq.numerics.equation.stepping.floats import series_in_floats
from smallq.numerics.equation.stepping.limbs import (
    CARRY_LIMBS,
    Mantissas,
    Products,
    as_balls,
    limb_bits,
)
from smallq.numerics.precision import magnitude, working_precision

BITS, TERMS = 300, 60


@pytest.fixture(autouse=True)
def precise():
    with working_precision(BITS):
        yield


def drawn(source, size=0):
    parts = (arb((source.getrandbits(BITS) - 2 ** (BITS - 1), size - BITS)) for _ in "ri")
    return acb(*parts)


def test_limbs_keep_every_bit():
    numbers = [acb(0), acb(-1), acb(0, 2**-70), drawn(random.Random(0))]
    assert as_balls(Mantissas(numbers).limbs(0, 16, 21), [0] * 4, 21) == numbers


@pytest.mark.parametrize("length", [1, 30, 3000])
def test_the_longest_sum_of_the_largest_limbs_is_exact(length):
    count, width = 8, limb_bits(length, 7 * 19)
    source = np.random.default_rng(length)
    first, second = (2 ** (width - 1) - source.integers(9, size=(length, count)) for _ in "ab")
    products = Products(1, count, count, 2 * count - 1, width)
    products.pairs[0] = (first.T * (1 + 1j)) @ (second * (1 - 1j))
    products.add_up()

    def whole(limbs):
        return sum(int(x) << width * n for n, x in enumerate(reversed(limbs)))

    assert products.sums.shape == (1, CARRY_LIMBS + 2 * count - 1)
    assert whole(products.sums[0].real) == 2 * sum(
        whole(a) * whole(b) for a, b in zip(first, second, strict=True)
    )
    assert abs(products.sums).max() < 1.26 * 2 ** (width - 1)


def sample(source, sizes):
    """Unknowns of about these powers of two. The last row is what is wanted."""
    tiers = []
    for n, own in enumerate([*sizes, 0]):
        sources = sorted({*source.sample(range(len(sizes) + 1), 3), n})
        lags = source.randint(1, 5)
        entries = [drawn(source, own - [*sizes, 0][m] - 1) for m in sources for _ in range(lags)]
        feedback = [drawn(source, -2) for _ in range(lags + 1)]
        tiers.append([Recurrence(sources, acb_mat(len(sources), lags, entries), feedback)])
    return tiers, [drawn(source, size) for size in sizes]


@pytest.mark.parametrize("sizes", [[0, 0, 0], [-5000, 3, 900, 40, -70]])
@pytest.mark.parametrize("seed", range(3))
def test_both_kinds_of_number_give_the_same_series(sizes, seed):
    source, z = random.Random(seed), acb(0.25, -0.375)
    samples = [sample(source, sizes) for _ in range(3)]
    samples[1][1][0] = acb(0)
    for ours, given in zip(series_in_fixed_point(samples, TERMS, 1), samples, strict=True):
        theirs = series_in_floats(*given, TERMS)
        pairs = zip(ours.unknowns(z), theirs.unknowns(z), sizes, strict=True)
        assert all(magnitude(a - b) < size - BITS + 12 for a, b, size in pairs)
        assert magnitude(ours.wanted()(z) - theirs.wanted()(z)) < -BITS + 12


def test_terms_that_outgrow_their_scale_are_noticed():
    # M' = M/(1 - 4z) has terms like 4^k.
    rows = [Recurrence([0], acb_mat([[1]]), feedback) for feedback in ([acb(4)], [])]
    given = [[row] for row in rows], [acb(1)]
    assert series_in_fixed_point([given], 6, 1)[0].wanted()[1] == 1
    with pytest.raises(NoFixedPointError):
        series_in_fixed_point([given], TERMS, 1)
