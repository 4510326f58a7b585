"""Digits on their way in and out, and the settings of the user's process."""

import copy
import pickle
import sys
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import flint
import mpmath as mp
import numpy as np
import pytest
import sympy
from helpers import self_energy

import smallq


def bubble(mass=1):
    return self_energy("k^2 - x", "(k+q)^2 - x", loops="k", values={"x": mass})


def closed_form(s, mass=1):
    """From the Feynman parameter integral. It needs a raised precision."""
    beta = mp.sqrt(1 - 4 * mass / mp.mpc(s))
    return 2 - mp.log(mass) - beta * mp.log((beta + 1) / (beta - 1))


def with_60_digits(make):
    with mp.workdps(60):
        return make()


THIRD = with_60_digits(lambda: mp.mpf(10) / 3)
NEAR_ONE = with_60_digits(lambda: 1 + mp.mpf(2) ** -70)


@pytest.mark.parametrize("digits", [5, 15])
@pytest.mark.parametrize(
    ("given", "exact"),
    [
        (THIRD, THIRD),
        (NEAR_ONE, NEAR_ONE),
        (with_60_digits(lambda: mp.mpc(THIRD, NEAR_ONE)),) * 2,
        (sympy.Float(THIRD, 60), THIRD),
        (sympy.Float(1 / 3), mp.mpf(1 / 3)),
        (Decimal("3." + "3" * 60), THIRD),
        (Fraction(10, 3), THIRD),
        (mp.mpf("0.1"), with_60_digits(lambda: mp.mpf("0.1"))),
        (np.float32(0.1), with_60_digits(lambda: mp.mpf("0.1"))),
    ],
)
def test_every_digit_of_a_point_or_a_mass_counts(given, exact, digits):
    with mp.workdps(digits):
        values = [smallq.evaluate(bubble(), given, digits=40)]
        if not exact.imag:
            values.append(smallq.evaluate(bubble(given), -1, digits=40))
    with mp.workdps(70):
        for value, expected in zip(
            values, [closed_form(exact), closed_form(-1, exact)], strict=False
        ):
            assert abs(value.value - expected) <= value.error < 1e-39


def test_a_constant_of_mpmath_has_no_digits_to_keep():
    with pytest.raises(smallq.InputError, match="no digits of its own"):
        smallq.evaluate(bubble(), mp.pi)


def test_a_result_keeps_its_digits_through_pickling_and_other_processes():
    value = smallq.evaluate(bubble(2), 9, digits=40)
    numbers = [value.value, value.value.real, value.value.imag, value.error]
    numbers.append(value.series.value(0, digits=40))
    with ProcessPoolExecutor(1) as pool, mp.workdps(5):
        (outcome,) = smallq.evaluate_many([bubble(2)], 9, digits=40, executor=pool)
        copies = [pickle.loads(pickle.dumps(numbers)), copy.deepcopy(numbers)]
    assert copies == [numbers, numbers]
    assert outcome.result == value
    assert isinstance(value.value, mp.mpc)
    assert isinstance(value.error, mp.mpf)


def results():
    """One of each kind that has numbers."""
    triangle = self_energy(
        "k^2 - 1",
        "(k+p)^2 - 1.7",
        "(k+q)^2 - 1.3",
        loops="k",
        external_momenta="p, q",
        kinematics={"p^2": "s", "q^2": "s", "p.q": "s/2"},
    )
    series = smallq.expand("example:kite-five-masses", 10)
    with_equation = smallq.expand(bubble(1.7), 2, method="equation")
    found = [
        smallq.evaluate(series, 3.3).eps,
        smallq.evaluate(triangle, [1, "7.7+0.3i"], digits=12),
        smallq.evaluate(bubble(1.7), 6.8, digits=25).eps,
        smallq.evaluate("example:kite-massless-cut", 0.3, order=10).eps,
        series.value(3, digits=30),
        smallq.expand(bubble(1.7), 1, balls=20).value(0),
        series([0.3, 1.1]).tolist(),
        with_equation([0.3, 6.8, 77.7]).tolist(),
        smallq.describe(triangle, equation=True),
    ]
    return [*found, series.coefficient(0).evalf(30)]


@pytest.fixture(scope="module")
def expected():
    return results()


def settings():
    context = flint.ctx
    return mp.mp.prec, context.prec, context.cap, context.pretty, np.geterr(), [*warnings.filters]


def test_no_result_depends_on_a_global_setting_or_changes_one(expected):
    before = mp.mp.prec, flint.ctx.prec, flint.ctx.cap
    try:
        mp.mp.prec, flint.ctx.prec, flint.ctx.cap, flint.ctx.pretty = 4, 4, 1, False
        with np.errstate(all="raise"), np.printoptions(legacy="1.13"):
            odd = settings()
            found = results()
            smallq.evaluate_many([bubble()], 9, order=3)
            assert settings() == odd
    finally:
        (mp.mp.prec, flint.ctx.prec, flint.ctx.cap), flint.ctx.pretty = before, True
    assert found == expected


@pytest.fixture
def eager_threads():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(before)


def test_threads_share_an_exact_coefficient(eager_threads):
    exact, before = smallq.expand("example:nonplanar", 0).coefficient(0), settings()
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda n: sympy.N(exact, 200 if n % 2 else 5), range(60)))
    assert settings() == before
    with mp.workdps(220):
        expected = 4 * mp.sqrt(3) * mp.clsin(2, mp.pi / 3) / 9 - mp.mpf(2) / 3
        assert max(abs(x - expected) for x in found[1::2]) < 1e-198


def test_a_thread_that_changes_the_precision_meanwhile_is_an_error():
    before = flint.ctx.prec

    def disturb(_):
        thread = threading.Thread(target=setattr, args=(flint.ctx, "prec", 10))
        thread.start()
        thread.join()

    try:
        with pytest.raises(smallq.SmallqError, match=r"another thread has changed flint.ctx.prec"):
            smallq.evaluate(bubble(3), -70, digits=60, progress=disturb)
    finally:
        flint.ctx.prec = before
    value = smallq.evaluate(bubble(3), -70, digits=60)
    with mp.workdps(80):
        assert abs(value.value - closed_form(-70, 3)) <= value.error < 1e-59


@pytest.mark.parametrize("options", [{}, {"balls": 15}])
def test_a_tiny_coefficient_is_not_taken_for_zero(options):
    found = smallq.expand(bubble("1 + 1e-700"), 0, **options).value(0)
    assert mp.almosteq(found * mp.mpf("1e700"), -1, 1e-14)
