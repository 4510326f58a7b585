"""The solver on equations that have nothing to do with diagrams. The values are mpmath's."""

import pytest
from flint import acb, acb_poly, fmpq
from mpmath import mp

from smallq.algebra.domain import NumberDomain
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.precision import working_precision
from smallq.algebra.recurrences import Exponent, exponents_at, recurrences
from smallq.algebra.ring import Ring
from smallq.algebra.sequences import Sequences
from smallq.algebra.systems import LinearSystem, Row
from smallq.numerics.equation.local import Branch, Local
from smallq.numerics.equation.paths import UpperPaths, polygon
from smallq.numerics.equation.poles import Poles
from smallq.numerics.equation.solution import Boundary, Solution, regular_boundary
from smallq.numerics.equation.stepping.layout import Layout
from smallq.numerics.equation.threshold import Extrapolation

RING = Ring(["t", "a"])
t, a, one = RING["t"], RING["a"], RING.one
A, B, C = fmpq(2, 7), fmpq(1, 3), fmpq(3, 2)
# The unknowns are F = 2F1(a, B; C; t) and t F'.
GAUSS = LinearSystem(
    (Row(one, {1: one}), Row(1 - t, {0: a * B * t, 1: (a + B) * t + 1 - C})), Row(one, {0: one})
)
LAYOUT, POLES, BITS = Layout(GAUSS), Poles([GAUSS], A), 400


@pytest.fixture(autouse=True)
def precise():
    with mp.workdps(100), working_precision(BITS):
        yield


def ball(number):
    return acb(mp.nstr(mp.re(number), 100), mp.nstr(mp.im(number), 100)).mid()


def gauss(z, shift=0):
    return mp.hyp2f1(*(mp.mpf(int(x.p)) / int(x.q) + shift for x in (A, B, C)), z)


def along(corners):
    path = polygon(POLES, [*map(acb, corners)])
    z = corners[0]
    values = [ball(gauss(z)), ball(z * gauss(z, 1)) * (A * B / C)]
    solution = Solution(LAYOUT, [regular_boundary(LAYOUT, path[0], acb(A), values)], BITS)
    return solution.on(path[-1], 140)[0].wanted()(acb(0))


def from_zero(system=GAUSS, first=0, start=(1, 0), pole=1):
    """t^first times a series, whose first terms in the two unknowns are `start`."""
    paths = UpperPaths(poles := Poles([system], A), poles.among([pole]), 0.5, 1)
    blocks = recurrences(system, Exponent(first, 0), 0)
    given = {(n, 0): fmpq(x) for n, x in enumerate(start)}
    sequences = Sequences(blocks, NumberDomain(A), lambda x: x(A), given)
    *unknowns, wanted = (acb_poly(sequences.up_to(n, 200)) for n in range(3))
    boundary = Boundary(acb(A), paths.origin, Local([Branch(acb(first), unknowns, wanted)]), {})
    return paths, Solution(Layout(system), [boundary], BITS)


def value_at(point, paths, solution):
    patch = paths.reaching(acb(point))
    return solution.on(patch, 140)[0].wanted()(patch.variable(acb(point)))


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
    solution.on(patch.parent, 140)
    (local,) = solution.step(patch, extrapolation.terms, BITS + extrapolation.lost_bits)
    assert abs(extrapolation(local.wanted(), acb(0))[0] - ball(gauss(1))) < 1e-28


def test_many_values_of_the_parameter_at_once():
    parameters = [mp.mpc(n, 1 - n) / 8 for n in range(-10, 10)]
    path, b, c = polygon(POLES, [acb(-1), acb(3, 2)]), mp.mpf(1) / 3, mp.mpf(3) / 2
    boundaries = [
        regular_boundary(
            LAYOUT,
            path[0],
            ball(x),
            [ball(mp.hyp2f1(x, b, c, -1)), ball(-x * b / c * mp.hyp2f1(x + 1, b + 1, c + 1, -1))],
        )
        for x in parameters
    ]
    found = Solution(LAYOUT, boundaries, BITS).on(path[-1], 140)
    for x, local in zip(parameters, found, strict=True):
        assert abs(local.wanted()(acb(0)) - ball(mp.hyp2f1(x, b, c, 3 + 2j))) < 1e-36


def test_series_that_were_shortened_to_save_memory_come_back_alike(monkeypatch):
    def values():
        paths, solution = from_zero()
        ends = [paths.reaching(acb(x)) for x in (-3000, 1 + 0.001j, -40 + 40j, 30)]
        found = [solution.on(patch, 140)[0].wanted()(acb(0.25)) for patch in ends]
        return [x.mid() for x in found], [own[0] for own in solution.known.values()][1:]

    expected, series = values()
    assert not any(x.is_shortened for x in series)
    monkeypatch.setattr("smallq.numerics.equation.solution.MOST_BYTES", 0)
    found, series = values()
    assert found == expected
    assert sum(not x.is_shortened for x in series) == 1 < len(series)


def test_from_infinity():
    # DLMF 15.10(ii): one solution is t^-b 2F1(b, b - c + 1; b - a + 1; 1/t).
    found = value_at(3 + 4j, *from_zero(GAUSS.around_infinity(), B, (1, -B)))
    x, y, z = (mp.mpf(int(x.p)) / int(x.q) for x in (A, B, C))
    expected = mp.mpc(3, 4) ** y * mp.hyp2f1(y, y - z + 1, y - x + 1, 3 + 4j)
    assert abs(found - ball(expected)) < 1e-35


def test_from_another_singular_point():
    # DLMF 15.10(ii): one solution is 2F1(a, b; a + b - c + 1; 1 - t).
    start = 1, -A * B / (A + B - C + 1)
    found = value_at(3 + 4j, *from_zero(GAUSS.around(fmpq(1)), 0, start, pole=-1))
    x, y, z = (mp.mpf(int(x.p)) / int(x.q) for x in (A, B, C))
    assert abs(found - ball(mp.hyp2f1(x, y, x + y - z + 1, -3 - 4j))) < 1e-35


def test_a_path_goes_on_from_series_of_which_only_some_are_shortened():
    start, *_, before, end = polygon(POLES, [acb(-1), acb(-9)])
    boundaries = [regular_boundary(LAYOUT, start, acb(x), [acb(1), acb(2)]) for x in (0.5, 0.25)]
    whole, mixed = (Solution(LAYOUT, boundaries, 100) for _ in range(2))
    first, second = whole.on(before, 60)
    mixed.known[before] = [first, second.shortened()]
    found, expected = ([x.wanted().coeffs() for x in own.on(end, 60)] for own in (mixed, whole))
    assert found == expected
