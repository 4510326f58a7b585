"""Elimination, tapes and reconstruction modulo primes. FLINT's algebra gives what is expected."""

import random
from itertools import islice
from math import prod

import numpy as np
import pytest
from flint import fmpq, fmpq_mat, nmod_mat

from smallq.algebra.formula import IMAGINARY
from smallq.algebra.modular.arrays import SparseRows
from smallq.algebra.modular.echelon import NO_UNKNOWN, Echelon
from smallq.algebra.modular.equations import TapeEquations
from smallq.algebra.modular.numbering import Numbering
from smallq.algebra.modular.points import PRIME
from smallq.algebra.modular.program import Program
from smallq.algebra.modular.reconstruction import reconstructed
from smallq.algebra.modular.residues import inverses, product, small_primes
from smallq.algebra.modular.samples import Functions, GridSamples
from smallq.algebra.modular.tables import LEFT_OVER
from smallq.algebra.modular.tape import Tape
from smallq.algebra.ring import Ring
from smallq.algebra.systems import entries_of, simplified
from smallq.runtime.budget import Budget
from smallq.runtime.errors import StoppedError
from smallq.runtime.workers import TaskContext, on_threads

RING = Ring(["t", "d"])
t, d, one = RING["t"], RING["d"], RING.one
WIDE = Ring(["t", "d", "x", "y", "z", "u", "v", "w"])
FIRST, SECOND = islice(small_primes(), 2)


def context(steps=None):
    return TaskContext(Budget("", "", 120, steps))


def test_arithmetic_on_arrays_is_that_of_integers():
    prime = next(small_primes())
    a = np.random.default_rng(1).integers(prime - 99, prime, (3, 5001), dtype=np.uint64)
    assert (product(a, a.T, prime) == a.astype(object) @ a.T.astype(object) % prime).all()
    assert (inverses(a, prime) * a % prime == 1).all()
    with pytest.raises(ZeroDivisionError):
        inverses(a - a[1, 7], prime)


@pytest.mark.parametrize(
    ("above", "below"),
    [
        (one, t**7),
        (t**40 * d**3 + 1, one),
        (d - 4, t * (t - d + 4) * (2 * d - 7)),
        ((t - fmpq(1, 10**60)) ** 3 * d, (3**90 * t**2 + d * t - 1) * (t + 5)),
    ],
)
def test_a_rational_function_is_found_from_its_values(above, below):
    tape = Tape(RING)
    inverse = tape.minus_inverse(tape.polynomial(-below))
    row = {3: tape.sum([(tape.polynomial(above), inverse)]), 5: tape.polynomial(d)}
    found = reconstructed(tape, [{}, row], context())
    assert found[0] == [(1, {})]
    (_, fraction), (_, whole) = entries_of(found[1])
    assert fraction.numerator * below == above * fraction.denominator
    assert fraction.denominator.degrees() == below.degrees()
    assert (whole.numerator, whole.denominator) == (d, 1)


def quotient(tape, above, below):
    return tape.sum([(tape.polynomial(above), tape.minus_inverse(tape.polynomial(-below)))])


def assert_found(ring, *pairs):
    tape = Tape(ring)
    (row,) = reconstructed(tape, [dict(enumerate(quotient(tape, *x) for x in pairs))], context())
    for (above, below), (_, found) in zip(pairs, entries_of(row), strict=True):
        assert not simplified(found.numerator * below - above * found.denominator)


@pytest.mark.parametrize("seed", range(24))
def test_random_functions_of_up_to_eight_variables(seed):
    source = random.Random(seed)

    def polynomial():
        names = source.sample(WIDE.generators[: seed % 8 + 1], source.randint(1, seed % 8 + 1))
        terms = ({name: source.randint(0, 2) for name in names} for _ in range(3))
        return WIDE.sum(WIDE.monomial(x) * source.randint(1, 10 ** (seed + 1)) for x in terms)

    factors = [polynomial() for _ in range(3)]
    below = factors[0] ** 2 * factors[1], factors[1] * factors[2], WIDE.one
    assert_found(WIDE, *((polynomial() * polynomial(), x) for x in below))


def test_the_total_degree_is_not_hidden_where_equal_variables_cancel():
    t, d, x, y, *_ = WIDE.context.gens()
    assert_found(WIDE, ((t - x) ** 5 * (x - y) + d, (t - y) ** 2), (t * x * y, (d - 4) * t + x))


def test_complex_functions():
    ring = Ring(["t", "d", IMAGINARY, "x"])
    t, d, i, x = ring.context.gens()
    assert_found(ring, (t + i * d, t - 3 * i), (i, d))
    assert_found(ring, (t + i * d, t - i * x), (x, d))


@pytest.mark.parametrize("number", [FIRST, SECOND, FIRST * SECOND, fmpq(1, FIRST)])
def test_a_coefficient_that_a_prime_hides(number):
    assert_found(RING, (number * t**3 * d**2 + t**3 + d**2, d + t))
    assert_found(RING, (t + d, number * t * d + t + d + 1))
    assert_found(RING, (t + d + number, t + d))


def test_more_variables_than_are_sampled():
    total = WIDE.sum(WIDE.context.gens())
    assert_found(WIDE, (total**2 + 1, total * (WIDE["d"] - 4)), (WIDE["w"], total))


def test_each_entry_comes_in_lowest_terms():
    tape, a, b = Tape(RING), t - 3 * d, t**2 + 5
    pairs = [(t, a * b**2), (a * d, a * b), (one, b), (a * b, a * b * (d - 4))]
    (parts,) = reconstructed(tape, [dict(enumerate(quotient(tape, *x) for x in pairs))], context())
    assert parts == [(a * b**2, {0: t}), (b, {1: d, 2: one}), (d - 4, {3: one})]


def long_fractions(tape):
    """Their factors have 100 bits each, and their denominators up to 1,200."""
    factors = [(3**63 + n) * t + d + n for n in range(12)]
    pairs = [(t + d**n, prod(factors[: n + 1])) for n in range(12)]
    return pairs, [{0: quotient(tape, *pair)} for pair in pairs]


@pytest.fixture
def primes_taken(monkeypatch):
    taken, start = [], GridSamples.__init__

    def counted(samples, functions, prime, *others):
        taken.append(prime)
        start(samples, functions, prime, *others)

    monkeypatch.setattr(GridSamples, "__init__", counted)
    return taken


def test_a_long_denominator_needs_only_the_primes_of_its_factors(primes_taken):
    pairs, rows = long_fractions(tape := Tape(RING))
    assert reconstructed(tape, rows, context()) == [[(y, {0: x})] for x, y in pairs]
    assert len(primes_taken) * 28 < 400


def test_threads_give_the_same_fractions():
    pairs, rows = long_fractions(tape := Tape(RING))
    with on_threads(3):
        assert reconstructed(tape, rows, context()) == [[(y, {0: x})] for x, y in pairs]


def test_an_interrupted_run_resumes_from_its_primes(primes_taken, monkeypatch, empty_cache):
    def run(interrupted_at=None):
        def spend(_):
            if len(primes_taken) == interrupted_at:
                raise KeyboardInterrupt

        primes_taken.clear()
        tape, control = Tape(RING), context()
        control.spend = spend
        found = reconstructed(tape, [{0: quotient(tape, above, t + 1)}], control)
        assert found == [[(t + 1, {0: above})]]
        return len(primes_taken)

    above = 7**200 * t**2 + d
    monkeypatch.setattr("smallq.algebra.modular.numerators.WORTH_KEEPING", 0)
    whole = run()
    with pytest.raises(KeyboardInterrupt):
        run(interrupted_at=15)
    assert run() == whole - 13  # Two primes are for the denominator.
    assert run() == whole  # What is no longer needed has left the cache.


def test_a_pole_at_a_point_of_the_grid():
    """The first primes each meet a pole, at a node that the function needs."""
    grids = [
        GridSamples(Functions(None, [0, 1], None), prime) for prime in islice(small_primes(), 9)
    ]
    poles = [t - int(grid.nodes(0, np.array([2]))[0]) for grid in grids]
    assert_found(RING, (t**5 * d, prod(poles)))


def test_a_function_of_a_huge_degree_is_past_a_small_budget():
    tape = Tape(RING)
    with pytest.raises(StoppedError, match="out of budget"):
        reconstructed(tape, [{0: tape.polynomial((t * d) ** 3000 + 1)}], context(1000))


def test_a_long_sum_of_large_residues_does_not_overflow():
    tape = Tape(RING)
    pairs = [(tape.polynomial(t + n), tape.polynomial(d - n)) for n in range(1000)]
    points = np.random.default_rng(0).integers(0, FIRST, (2, 70), dtype=np.uint64)
    program = Program(tape, [tape.sum(pairs), tape.minus_inverse(tape.polynomial(t - 7))])
    points[0, 40] = 7
    (total, inverse), is_unlucky = program(points, FIRST)
    expected = [sum((x + n) * (y - n) for n in range(1000)) % FIRST for x, y in points.T.tolist()]
    assert total.tolist() == expected
    assert np.flatnonzero(is_unlucky).tolist() == [40]
    assert int(inverse[0]) * (7 - int(points[0, 0])) % FIRST == 1


def test_points_keep_their_numbers_as_the_table_grows():
    numbering, expected = Numbering(3), {}
    for count in (10, 5000, 20_000):
        points = np.random.default_rng(count).integers(-15, 15, (count, 3))
        numbers = [expected.setdefault(tuple(x), len(expected) + 1) for x in points.tolist()]
        assert numbering.numbers(points).tolist() == numbers
    assert tuple(numbering.points[-1]) == list(expected)[-1]


def sparse(matrix):
    held = [{n: x for n, x in enumerate(row) if x} for row in matrix]
    return SparseRows.of([[*row] for row in held], [row.values() for row in held])


@pytest.mark.parametrize("seed", range(5))
def test_an_echelon_form_whose_unknowns_come_later(seed):
    source, width = random.Random(seed), 60

    def row(unknowns):
        held = source.sample(unknowns, 3)
        return [source.randrange(PRIME) if n in held else 0 for n in range(width)]

    echelon, pivots, rows = Echelon(), [], []
    for unknowns in (range(0, width, 2), range(width)):
        echelon.order_unknowns(unknowns)
        rows += (new := [row(unknowns) for _ in range(35)][: 35 if not rows else 15])
        leads = echelon.add(sparse(new))
        pivots += [(n, x) for n, x in zip(leads, new, strict=True) if n != NO_UNKNOWN]
    form, rank = nmod_mat(rows, PRIME).rref()
    expected = [next(n for n, x in enumerate(line) if x) for line in form.tolist()[:rank]]
    assert sorted(n for n, _ in pivots) == expected
    left = echelon.reduced(sparse([given := row(range(width))]))
    assert not set(left.unknowns.tolist()) & set(expected)
    total = nmod_mat([[1, *left.multiples.tolist()]], PRIME)
    total *= nmod_mat([given, *(x for _, x in pivots)], PRIME)
    found = dict(zip(left.unknowns.tolist(), left.values.tolist(), strict=True))
    assert {n: int(x) for n, x in enumerate(total.entries()) if x} == found


@pytest.mark.parametrize(("size", "held"), [(6, 2), (40, 4), (110, 110)])
def test_equations_on_a_tape(size, held):
    """Unknown 1 is free. The largest system fills in past the first tables."""
    source, tape = random.Random(size), Tape(RING)
    matrix = np.diag([1000] * size)
    for row in matrix:
        row[source.sample(range(size), held)] += [source.randint(1, 5) for _ in range(held)]
    equations, unknowns = TapeEquations(tape, context()), list(range(2, size + 2))
    equations.set_free([1])
    rows = [
        [0, tape.minus_inverse(tape.one), *(x and tape.polynomial(one * x) for x in row)]
        for row in matrix.tolist()
    ]
    equations.solve(sparse(rows), unknowns)
    found = equations.reduced(SparseRows.of([[n] for n in unknowns], [[tape.one]] * size))
    expected = fmpq_mat(matrix.tolist()).solve(fmpq_mat([[1]] * size)).entries()
    assert [tape.value(x[1]) for x in found] == [
        int(x.p) * pow(int(x.q), -1, PRIME) % PRIME for x in expected
    ]
    assert LEFT_OVER in equations.reduced(SparseRows.of([[size + 2]], [[tape.one]]))[0]
