"""The solver on equations that have nothing to do with diagrams. The values are mpmath's."""

import random

import pytest
import sympy
from flint import acb, fmpq
from mpmath import mp
from sympy.polys.matrices import DomainMatrix

from smallq.algebra.boundaries import boundary_at, regular_boundary
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.precision import working_precision
from smallq.algebra.recurrences import Exponent, exponents_at
from smallq.algebra.ring import Ring
from smallq.algebra.systems import LinearSystem, Row
from smallq.numerics.equation.context import Context, PreparedSystem
from smallq.numerics.equation.fractions import partial_fractions
from smallq.numerics.equation.paths import UpperPaths, inwards, polygon
from smallq.numerics.equation.solution import solve
from smallq.numerics.equation.threshold import Extrapolation, SingularEnd

RING = Ring(["t", "a"])
t, a, one = RING["t"], RING["a"], RING.one
A, B, C = fmpq(2, 7), fmpq(1, 3), fmpq(3, 2)
# The unknowns are F = 2F1(a, B; C; t) and t F'.
GAUSS = LinearSystem(
    ([Row(one, {1: one})], [Row(1 - t, {0: a * B * t, 1: (a + B) * t + 1 - C})]), Row(one, {0: one})
)
SYSTEM, BITS = PreparedSystem(GAUSS, A), 400
POLES = SYSTEM.poles


@pytest.fixture(autouse=True)
def precise():
    with mp.workdps(100), working_precision(BITS):
        yield


def ball(number):
    return acb(mp.nstr(mp.re(number), 100), mp.nstr(mp.im(number), 100)).mid()


def gauss(z, shift=0):
    return mp.hyp2f1(*(mp.mpf(int(x.p)) / int(x.q) + shift for x in (A, B, C)), z)


def context(*parameters, bits=136):
    return Context([acb(x).mid() for x in parameters], bits, BITS)


def along(corners):
    path, z = polygon(POLES, [*map(acb, corners)]), corners[0]
    values = [[ball(gauss(z))], [ball(z * gauss(z, 1)) * (A * B / C)]]
    solution = solve(SYSTEM, regular_boundary(z, values), path, context(A))
    return solution.values(path[-1], acb(corners[-1]))[0]


def starting(system, point, first, start):
    """x^first times a series, whose first terms in the two unknowns are `start`."""

    def coefficients(_, places):
        return [[acb(start[unknown])] for unknown, _ in places]

    return boundary_at(system, point, [Exponent(fmpq(first), fmpq(0))], 0, coefficients)


def from_zero(system=GAUSS, first=0, start=(1, 0), pole=1):
    prepared = PreparedSystem(system, A)
    paths = UpperPaths(prepared.poles, prepared.poles.among([pole]), 0.5, 1)
    boundary = starting(system, fmpq(0), first, start)
    return paths, solve(prepared, boundary, [paths.origin], context(A))


def value_at(point, paths, solution):
    return solution.values(paths.reaching(acb(point)), acb(point))[0]


@pytest.mark.parametrize("corners", [[-1, -40], [0.5, 1 - 1j, 7 - 0.25j], [2j, 1 + 0.001j]])
def test_from_a_regular_point_along_any_path(corners):
    assert abs(along(corners) - ball(gauss(corners[-1]))) < 1e-38


def test_a_path_round_a_singular_point_leads_to_the_next_sheet():
    # DLMF 15.10.21: around t = 1 a part of F goes like (1 - t)^(c - a - b).
    x, y, z = (mp.mpf(int(x.p)) / int(x.q) for x in (A, B, C))
    power = z - x - y
    part = mp.gammaprod([z, -power], [x, y]) * mp.hyp2f1(z - x, z - y, power + 1, 0.5) / 2**power
    expected = gauss(0.5) + (mp.expjpi(2 * power) - 1) * part
    assert abs(along([0.5, 1 - 0.5j, 1.5, 1 + 0.5j, 0.5]) - ball(expected)) < 1e-38


def test_a_path_through_a_singular_point_is_refused():
    with pytest.raises(UnsupportedError, match="singular points"):
        polygon(POLES, [acb(0.5), acb(2)])


@pytest.mark.parametrize("point", [-30, 5, 3 + 4j])
def test_from_the_singular_point_at_zero(point):
    value = value_at(point, *from_zero())
    assert abs(value - ball(gauss(point + mp.mpc(0, "1e-80")))) < 1e-35


def test_the_constant_term_at_a_singular_point_is_gausss_sum():
    paths, solution = from_zero()
    extrapolation = Extrapolation(exponents_at(GAUSS, fmpq(1), A), 1, 0, 0, 100)
    patch = paths.above(acb(1), extrapolation.distance, extrapolation.distance)
    near = solution.near(SingularEnd(patch, acb(1), extrapolation, BITS + extrapolation.lost_bits))
    assert abs(near.constant_terms()[0] - ball(gauss(1))) < 1e-28


def test_many_values_of_the_parameter_at_once():
    parameters = [mp.mpc(n, 1 - n) / 8 for n in range(-10, 10)]
    path, b, c = polygon(POLES, [acb(-1), acb(3, 2)]), mp.mpf(1) / 3, mp.mpf(3) / 2
    values = [
        [ball(mp.hyp2f1(x, b, c, -1)) for x in parameters],
        [ball(-x * b / c * mp.hyp2f1(x + 1, b + 1, c + 1, -1)) for x in parameters],
    ]
    solution = solve(SYSTEM, regular_boundary(-1, values), path, context(*map(ball, parameters)))
    for x, value in zip(parameters, solution.values(path[-1], acb(3, 2)), strict=True):
        assert abs(value - ball(mp.hyp2f1(x, b, c, 3 + 2j))) < 1e-36


def test_series_that_were_shortened_to_save_memory_come_back_alike(monkeypatch):
    def values():
        paths, solution = from_zero()
        ends = [paths.reaching(acb(x)) for x in (-3000, 1 + 0.001j, -40 + 40j, 30)]
        found = [solution.on(patch)[0].wanted()(acb(0.25)) for patch in ends]
        return [x.mid() for x in found], [own[0] for own in solution.known.values()][1:]

    expected, series = values()
    assert not any(x.is_shortened for x in series)
    monkeypatch.setattr("smallq.numerics.equation.solution.MOST_BYTES", 0)
    found, series = values()
    assert found == expected
    assert sum(not x.is_shortened for x in series) == 1 < len(series)


def test_from_infinity():
    # DLMF 15.10(ii): one solution is t^-b 2F1(b, b - c + 1; b - a + 1; 1/t).
    path = inwards(POLES.seen_from(acb(0)), 48 + 64j, 0.25, 0.5)
    solution = solve(SYSTEM, starting(GAUSS, None, B, (1, -B)), path, context(A))
    (found,), end = solution.values(path[-1], path[-1].centre), mp.mpc(complex(path[-1].centre))
    x, y, z = (mp.mpf(int(x.p)) / int(x.q) for x in (A, B, C))
    expected = end**-y * mp.hyp2f1(y, y - z + 1, y - x + 1, 1 / end)
    assert abs(found - ball(expected)) < 1e-35


def test_from_another_singular_point():
    # DLMF 15.10(ii): one solution is 2F1(a, b; a + b - c + 1; 1 - t).
    start = 1, -A * B / (A + B - C + 1)
    found = value_at(3 + 4j, *from_zero(GAUSS.around(fmpq(1)), 0, start, pole=-1))
    x, y, z = (mp.mpf(int(x.p)) / int(x.q) for x in (A, B, C))
    assert abs(found - ball(mp.hyp2f1(x, y, x + y - z + 1, -3 - 4j))) < 1e-35


def test_a_path_goes_on_from_series_of_which_only_some_are_shortened():
    *path, end = polygon(POLES, [acb(-1), acb(-9)])
    boundary = regular_boundary(-1, [[acb(1)] * 2, [acb(2)] * 2])
    whole, mixed = (solve(SYSTEM, boundary, path, context(0.5, 0.25, bits=56)) for _ in range(2))
    first, second = mixed.on(path[-1])
    mixed.known[path[-1]] = [first, second.shortened()]
    found, expected = ([x.wanted().coeffs() for x in y.on(end)] for y in (mixed, whole))
    assert found == expected


def gauged(size, seed):
    """Return the system of M = G (1 - t)^a (1, 2, ...), and G, which is rational and triangular.

    Its poles are of several orders, complex, and dependent on the parameter, and G has a polynomial
    part. A = (G' + a G/(t - 1)) G^-1 is found here by SymPy.
    """
    source, (x, y) = random.Random(seed), sympy.symbols("t a")
    below = [x + 2, (x - 3) ** 2, x**2 + 2 * x + 5, x - 7 * y - 9, x, sympy.Integer(1)]

    def entry(i, j):
        return (
            (source.randint(1, 9) + x ** source.randint(1, 3))
            / source.choice(below)
            * int(bool(j < i))
        )

    g = sympy.eye(size) + sympy.Matrix(size, size, entry)
    field = sympy.QQ[x, y].get_field()
    left, right = (
        DomainMatrix.from_Matrix(m).convert_to(field) for m in (g.diff(x) + y * g / (x - 1), g)
    )
    matrix = (left * right.inv()).to_Matrix()

    def polynomial(expression):
        terms = sympy.Poly(expression, x, y).terms()
        return RING.context.from_dict({n: fmpq(int(c.p), int(c.q)) for n, c in terms})

    def part(j, value):
        above, below = map(polynomial, sympy.fraction(sympy.cancel(value)))
        return Row(below, {j: above})

    def exact(point, parameter):
        values = sympy.lambdify((x, y), g * sympy.Matrix(range(1, size + 1)), "mpmath")
        return values(point, parameter) * (1 - point) ** parameter

    rows = [[part(j, x * matrix[i, j]) for j in range(i + 1)] for i in range(size)]
    return LinearSystem(tuple(rows), Row((t + 2) ** 2, {size - 1: t**3 + 1})), exact


@pytest.mark.parametrize("seed", range(4))
def test_partial_fractions_of_every_kind(seed):
    (system, exact), x = gauged(6, seed), mp.mpf(2) / 7
    prepared, start, end = PreparedSystem(system, A), mp.mpc(0.5, 0.5), mp.mpc(-1.25, 0.5)
    path = polygon(prepared.poles, [ball(start), ball(end)])
    boundary = regular_boundary(0, [[ball(value)] for value in exact(start, x)])
    solution = solve(prepared, boundary, path, Context([acb(A).mid()], 110, 110))
    expected = ball(exact(end, x)[5] * (end**3 + 1) / (end + 2) ** 2)
    assert abs(solution.values(path[-1], ball(end))[0] / expected - 1) < 1e-25


@pytest.mark.parametrize("bits", [10, 60, 250])
def test_partial_fractions_keep_their_digits_far_from_their_poles(bits):
    """M0 is t^3, and M1 is the integral of M0 over (t + 1) ... (t + 4)."""

    def exact(x):
        weights = (mp.mpf(n) / 6 for n in (-1, 24, -81, 64))
        return [x**3, sum(weight * mp.log(x + k) for k, weight in enumerate(weights, 1))]

    below, ends = (t + 1) * (t + 2) * (t + 3) * (t + 4), [mp.mpf(2) ** bits * n for n in (1, 8)]
    rows = [Row(one, {0: 3 * one})], [Row(below, {0: t})]
    prepared = PreparedSystem(LinearSystem(rows, Row(t**3, {0: one, 1: t**3})), A)
    path = polygon(prepared.poles, [*map(ball, ends)])
    boundary = regular_boundary(0, [[ball(value)] for value in exact(ends[0])])
    (found,) = solve(prepared, boundary, path, Context([acb(1)], 110, 110)).values(
        path[-1], ball(ends[1])
    )
    assert abs(found - 1 - ball(exact(ends[1])[1])) < 1e-27


@pytest.mark.parametrize("order", [1, 3, 12])
def test_what_is_wanted_may_vanish_at_a_centre(order):
    """M is t^3."""
    wanted = Row((t - 3) ** order, {0: (t - 2) ** order})
    prepared = PreparedSystem(LinearSystem(([Row(one, {0: 3 * one})],), wanted), A)
    path, end = polygon(prepared.poles, [acb(2)]), acb(1.75)
    solution = solve(prepared, regular_boundary(2, [[acb(8)]]), path, context(A))
    assert abs(solution.values(path[-1], end)[0] - end**3 / 5**order) < 1e-38


def test_a_residue_of_rank_one_takes_one_channel():
    rows = [[Row(t - 5, {j: t * (i + 2) * (a + j) for j in range(20)})] for i in range(20)]
    layout = PreparedSystem(LinearSystem(tuple(rows), Row(one, {})), A).layout
    (channel,), rows = (found := partial_fractions(layout, acb(3), 100)).channels, found.rows
    assert found.poles[channel.pole] == 5
    for i, j in [(0, 0), (7, 19), (19, 4)]:
        assert abs(rows[i][0] * channel.sources[j] - (i + 2) * (3 + j)) < 1e-28


def test_poles_that_meet_are_refused():
    system = LinearSystem(([Row((t - 3) * (t - a), {0: one})],), Row(one, {}))
    with pytest.raises(UnsupportedError, match="coincide"):
        partial_fractions(PreparedSystem(system, A).layout, acb(3), 100)


def test_a_row_in_parts_starts_from_infinity_as_its_solution_does():
    """M0 = 1/(1 - t), and M1 = t M0^2 + t^2 M0/(t + 2) has a term of its own with a pole there."""
    rows = (
        [Row(1 - t, {0: t})],
        [Row(1 - t, {1: 1 + t}), Row((t + 2) ** 2 * (1 - t), {0: t**2 * (2 - 4 * t - t**2)})],
    )
    system = LinearSystem(rows, Row(one, {1: one}))
    # These are the coefficients of 1/t^n, from n = 0 on.
    series = [[0, -1, -1, -1], [-1, 2, -1, 8]]
    boundary = boundary_at(
        system,
        None,
        [Exponent(fmpq(0), fmpq(0))],
        0,
        lambda _, xs: [[acb(series[m][n])] for m, n in xs],
    )
    prepared = PreparedSystem(system, A)
    path = inwards(prepared.poles.seen_from(acb(0)), 96 + 128j, 0.25, 0.5)
    end = path[-1].centre
    (found,) = solve(prepared, boundary, path, context(A)).values(path[-1], end)
    assert abs(found - end / (1 - end) ** 2 - end**2 / (1 - end) / (end + 2)) < 1e-35
