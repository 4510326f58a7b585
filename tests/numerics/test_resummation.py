import statistics
from functools import cache

import calibration
import mpmath as mp
import numpy as np
import pytest
from flint import acb, arb, fmpq

from smallq.algebra.complex import Complex
from smallq.algebra.precision import working_precision
from smallq.numerics.approximations import Approximation
from smallq.numerics.continuation.arithmetic import BALLS, balls
from smallq.numerics.continuation.conformal import ConformalMap
from smallq.numerics.continuation.error import limits_of
from smallq.numerics.continuation.pade import ContinuedFraction, approximant, levin
from smallq.numerics.continuation.resummation import Resummation, Singularities, cross_checked
from smallq.numerics.continuation.slits import SlitMap

CUT_AT_ONE = ConformalMap(Complex(fmpq(1)))


@pytest.fixture(autouse=True)
def precision():
    with working_precision(400):
        yield


def last_convergent(fraction, w):
    return complex(fraction.convergents(balls([acb(w)]), BALLS)[-1, 0])


def test_pade_approximants_agree_with_mpmath():
    series = [fmpq(1, (n + 1) ** 2) for n in range(11)]
    with mp.workdps(50):
        above, below = mp.pade([mp.mpf(1) / (n + 1) ** 2 for n in range(11)], 5, 5)
        expected = complex(mp.polyval(above[::-1], -3) / mp.polyval(below[::-1], -3))
    series = [acb(c) for c in series]
    assert complex(approximant(series, 5, 5, acb(-3))) == pytest.approx(expected, rel=1e-14)
    assert last_convergent(ContinuedFraction.of(series, 50), -3) == pytest.approx(
        expected, rel=1e-14
    )


def test_a_degenerate_table_gives_the_rational_function():
    series = [acb(arb(3) ** -(n // 2) * (n % 2)) for n in range(14)]  # w / (1 - w^2/3)
    fraction = ContinuedFraction.of(series, 50)
    assert fraction.spare == 10
    assert last_convergent(fraction, 3) == pytest.approx(-1.5)
    assert complex(approximant(series, 6, 6, acb(3))) == pytest.approx(-1.5)


def test_a_spurious_pole_is_passed_over():
    def limit(values):
        found = limits_of(balls(values)[:, None], np.zeros(1), np.zeros(1, dtype=bool), BALLS)
        return found.values[0], found.errors[0]

    values = [acb(1 + 10.0**-n) for n in range(10)]
    assert limit([*values, acb(7)]) == (values[-1], limit(values)[1])


def test_levin_sums_a_slow_series():
    assert complex(levin([acb(fmpq(1, n * n)) for n in range(1, 20)])) == pytest.approx(
        mp.pi**2 / 6, rel=1e-14
    )


def test_levin_overrules_an_error_that_is_too_small():
    logarithm = Resummation(
        cache(lambda _: [acb(fmpq(1, n + 1)) for n in range(20)]), Singularities(CUT_AT_ONE), 100
    )
    t = Complex(fmpq(1, 2))
    (right,) = logarithm.at([t])
    assert not right.disputed
    assert complex(right.value) == pytest.approx(2 * mp.log(2), rel=1e-15)
    powers = [acb(fmpq(1, n + 1)) for n in range(20)]
    wrong = cross_checked(Approximation(right.value + 1e-3, -20), [(t.ball, powers)])
    assert wrong.disputed
    assert 2**wrong.error > 1e-3


def test_the_slit_map_puts_the_thresholds_on_the_unit_circle():
    points = [complex(mp.expj(angle)) for angle in (0.7, 1.9, 2.0, mp.pi)]
    slits = SlitMap.avoiding(points)
    assert abs(slits.inverse(np.array(points))) == pytest.approx([1] * 4, abs=1e-4)
    assert abs(slits.inverse(np.exp([1.3j]))) < 0.9


def trials_of(*names):
    cases = [case for case in calibration.CASES if case.name in names]
    assert len(cases) == len(names)
    counts = (20 if case.digits > 20 else 6 for case in cases)
    return [
        x for c, n in zip(cases, counts, strict=True) for x in calibration.trials(c, 1, (12, 20), n)
    ]


@pytest.mark.long
def test_the_stated_errors_hold_on_known_values():
    plain = trials_of(
        "bubble, one massless line",
        "dotted bubble",
        "cuts on both sides",
        "product of two triangles",
        "three thresholds",
    )
    hard = trials_of(
        "dot beside a light line",
        "sum of a light and a heavy bubble",
        "light and heavy line on one chain",
        "light times heavy triangle",
        "triangle, anomalous beside a cut",
        "kite, light rung",
    )
    assert min(x.ratio for x in plain + hard) >= 1
    assert statistics.median(x.ratio for x in plain + hard if x.is_ordinary) < 1000
