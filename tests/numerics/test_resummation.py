import runpy
import statistics
from functools import cache

import mpmath as mp
import pytest
from flint import acb, arb, fmpq
from helpers import ROOT

from smallq.numerics.continuation.conformal import Complex, ConformalMap
from smallq.numerics.continuation.error import Limit, limit_of
from smallq.numerics.continuation.levin import levin
from smallq.numerics.continuation.pade import ContinuedFraction, approximant
from smallq.numerics.continuation.resummation import Resummation, cross_checked
from smallq.numerics.continuation.slits import SlitMap
from smallq.numerics.precision import working_precision

CALIBRATION = runpy.run_path(str(ROOT / "benchmarks" / "calibration.py"))
CUT_AT_ONE = ConformalMap(Complex(fmpq(1)))


@pytest.fixture(autouse=True)
def precision():
    with working_precision(400):
        yield


def test_pade_approximants_agree_with_mpmath():
    series = [fmpq(1, (n + 1) ** 2) for n in range(11)]
    with mp.workdps(50):
        above, below = mp.pade([mp.mpf(1) / (n + 1) ** 2 for n in range(11)], 5, 5)
        expected = complex(mp.polyval(above[::-1], -3) / mp.polyval(below[::-1], -3))
    balls = [acb(c) for c in series]
    assert complex(approximant(balls, 5, 5, acb(-3))) == pytest.approx(expected, rel=1e-14)
    assert complex(ContinuedFraction.of(balls, 50).convergents(acb(-3))[-1]) == pytest.approx(
        expected, rel=1e-14
    )


def test_a_degenerate_table_gives_the_rational_function():
    series = [acb(arb(3) ** -(n // 2) * (n % 2)) for n in range(14)]  # w / (1 - w^2/3)
    fraction = ContinuedFraction.of(series, 50)
    assert fraction.spare == 10
    assert complex(fraction.convergents(acb(3))[-1]) == pytest.approx(-1.5)
    assert complex(approximant(series, 6, 6, acb(3))) == pytest.approx(-1.5)


def test_a_spurious_pole_is_passed_over():
    values = [acb(1 + 10.0**-n) for n in range(10)]
    assert limit_of([*values, acb(7)], 0) == Limit(values[-1], limit_of(values, 0).error)


def test_levin_sums_a_slow_series():
    assert complex(levin([acb(fmpq(1, n * n)) for n in range(1, 20)])) == pytest.approx(
        mp.pi**2 / 6, rel=1e-14
    )


def test_levin_overrules_an_error_that_is_too_small():
    logarithm = Resummation(
        cache(lambda _: [acb(fmpq(1, n + 1)) for n in range(20)]), CUT_AT_ONE, [], 100
    )
    t = Complex(fmpq(1, 2))
    right = logarithm.at(t)
    assert not right.disputed
    assert complex(right.value) == pytest.approx(2 * mp.log(2), rel=1e-15)
    powers = [acb(fmpq(1, n + 1)) for n in range(20)]
    wrong = cross_checked(Limit(right.value + 1e-3, -20), [(t.ball, powers)])
    assert wrong.disputed
    assert 2**wrong.error > 1e-3


def test_the_slit_map_puts_the_thresholds_on_the_unit_circle():
    points = [complex(mp.expj(angle)) for angle in (0.7, 1.9, 2.0, mp.pi)]
    slits = SlitMap.avoiding(points)
    assert [abs(complex(slits.inverse(acb(w)))) for w in points] == pytest.approx([1] * 4, abs=2e-3)
    assert abs(complex(slits.inverse(acb(complex(mp.expj(1.3)))))) < 0.9


def test_the_stated_errors_hold_on_closed_forms():
    chosen = [case for n, case in enumerate(CALIBRATION["CASES"]) if n in (2, 4, 9, 10, 12)]
    ratios = [ratio for case in chosen for ratio in CALIBRATION["ratios"](case, 1, (12, 20), 20)]
    assert sum(ratio >= 1 for ratio in ratios) >= 0.995 * len(ratios)
    assert statistics.median(ratios) < 100
