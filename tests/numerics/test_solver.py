"""The solver on equations that have nothing to do with diagrams. The values are mpmath's."""

import pytest
from flint import acb, fmpq
from mpmath import mp

from smallq.algebra.boundaries import boundary_at, regular_boundary
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.precision import working_precision
from smallq.algebra.recurrences import Exponent, exponents_at
from smallq.algebra.ring import Ring
from smallq.algebra.systems import LinearSystem, Row
from smallq.numerics.equation.context import Context, PreparedSystem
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
