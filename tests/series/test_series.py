import mpmath as mp
import pytest
import sympy
from helpers import REFERENCES, VERTEX, assert_close, numbers, self_energy

import smallq

KITE = ["k1^2 - {}", "(k1-q)^2 - {}", "k2^2 - {}", "(k2-q)^2 - {}", "(k1-k2)^2 - {}"]


def kite(*masses, **keys):
    return self_energy(
        *(line.format(mass) for line, mass in zip(KITE, masses, strict=True)), **keys
    )


@pytest.mark.parametrize("method", ["recurrence", "shift"])
@pytest.mark.parametrize("name", REFERENCES["coefficients"])
def test_reference_coefficients(name, method):
    case = REFERENCES["coefficients"][name]
    order = max(sum(entry["powers"].values()) for entry in case["coefficients"])
    eps = max(map(int, case["coefficients"][0]["eps"]))
    series = smallq.expand(smallq.diagram(**case["diagram"]), order, eps=eps, method=method)
    for entry in case["coefficients"]:
        with mp.workdps(50):
            expected = [mp.mpf(entry["eps"].get(str(n), 0)) for n in range(-2, eps + 1)]
        assert_close(
            [series.value(entry["powers"], n, 40) for n in range(-2, eps + 1)], expected, 38
        )


@pytest.mark.parametrize("method", ["shift", "differentiation", "bubbles-first"])
@pytest.mark.parametrize(
    "diagram",
    [
        kite(1, 3, 2, 4, "5/2"),
        kite(1, 1, 1, 1, 4),
        kite(1, 0, 2, 2, 0, numerator="d*k1.q*k1.k2 + s"),
        self_energy("k^2 - 1", "(k+q)^2", loops="k", powers=[2, 1]),
        smallq.diagram(
            loop_momenta="k",
            external_momenta="p, q",
            propagators=["k^2-1", "(k+p)^2-1", "(k+q)^2-2"],
        ),
    ],
    ids=["five masses", "kallen", "numerator", "one loop", "three invariants"],
)
def test_all_methods_give_the_same_series(diagram, method):
    assert_close(
        numbers(diagram, eps=1, method=method), numbers(diagram, eps=1, method="recurrence")
    )


def test_differentiation_gives_every_coefficient_of_a_vertex():
    diagram = smallq.diagram(**REFERENCES["coefficients"]["nonplanar-three-invariants"]["diagram"])
    assert_close(numbers(diagram, 3, method="differentiation"), numbers(diagram, 3, method="shift"))


def test_a_symbolic_series_in_closed_form():
    # B0 = 1/eps - log(m^2) + s/(6 m^2) + s^2/(60 m^4) + ..., from its Feynman parameter integral.
    m, s, eps = sympy.symbols("m s eps")
    series = smallq.expand(self_energy("k^2 - m^2", "(k+q)^2 - m^2", loops="k"), 2)
    assert series.as_expr() == 1 / eps - sympy.log(m**2) + s / (6 * m**2) + s**2 / (60 * m**4)


def test_a_series_exact_in_d():
    # T(2) = (d - 2) T(1)/(2 m^2), and the next term has the factor (4 - d) s/(12 m^2).
    m, d = sympy.symbols("m d")
    series = smallq.expand(self_energy("k^2 - m^2", "(k+q)^2 - m^2", loops="k"), 1, eps=None)
    assert series.coefficient(0) == (d - 2) * sympy.Function("Tadpole")(m**2) / (2 * m**2)
    assert sympy.cancel(series.coefficient(1) / series.coefficient(0)) == sympy.cancel(
        (4 - d) / (12 * m**2)
    )
    assert series.coefficient(0, eps=-1) == 1


@pytest.mark.parametrize("method", ["recurrence", "shift"])
def test_symbolic_masses_agree_with_numbers(method):
    symbolic = smallq.expand(kite("a", "b", "a", "a", "c"), 1, method=method).coefficient(1)
    value = symbolic.subs(dict(zip(sympy.symbols("a b c"), (2, 3, 7), strict=True))).evalf(30)
    assert float(value) == pytest.approx(
        float(smallq.expand(kite(2, 3, 2, 2, 7), 1).value(1)), rel=1e-13
    )


def test_nearly_equal_masses_approach_equal_ones():
    assert_close(numbers(kite(1, "1 - 1e-20", 1, 1, "1 - 2e-20")), numbers(kite(1, 1, 1, 1, 1)), 18)


@pytest.mark.parametrize("method", ["recurrence", "shift"])
def test_ball_arithmetic_gives_the_exact_digits(method):
    diagram = kite(1, "1 - 1e-30", 2, 2, 0, powers=[1, 1, 1, 1, 2])
    assert_close(numbers(diagram, 3, method=method, balls=30), numbers(diagram, 3), 29)
    with pytest.raises(smallq.InputError, match="numerical coefficients only"):
        smallq.expand(diagram, 0, balls=10).coefficient(0)


def test_a_factorising_diagram_is_the_product_of_its_loops():
    first, second = ["k1^2 - 1", "(k1+q)^2 - 2"], ["k2^2 - 3", "(k2+q)^2 - 3"]
    a, b = (
        smallq.expand(self_energy(*lines, loops=lines[0][:2]), 2, eps=1).as_expr()
        for lines in (first, second)
    )
    s, eps = sympy.symbols("s eps")
    product = sympy.expand(a * b)
    expected = [product.coeff(s, n).coeff(eps, k).evalf(30) for n in range(3) for k in range(-3, 1)]
    assert_close(numbers(self_energy(*first, *second)), [mp.mpmathify(x) for x in expected], 14)


@pytest.mark.parametrize(
    "lines",
    [
        ["k1^2 - 1", "(k1+q)^2 - 1", "k2^2"],
        ["k1^2 - 1", "(k1+q)^2 - 1"],
        ["k1^2", "(k1+q)^2", "(k2-k1)^2"],
    ],
)
def test_a_scaleless_integral_is_zero(lines):
    assert smallq.expand(self_energy(*lines), 2).as_expr() == 0


def test_a_massless_cut_has_no_sum_of_bubbles():
    with pytest.raises(
        smallq.UnsupportedError, match=r"massless cut through the lines k1\^2 - 0, \(k1-q\)\^2 - 0 "
    ):
        smallq.expand_to_bubbles(kite(0, 0, 1, 1, 1), 1)


def test_a_massless_cut_without_an_invariant_has_a_series():
    lines = ["k^2", "(k+q1)^2", "(k+q2)^2 - 1"]
    series = smallq.expand(smallq.diagram(loop_momenta="k", propagators=lines, **VERTEX), 2)
    # The collinear pole is the mean of 1/(1 - x s) over x, which is -log(1 - s)/s.
    assert [series.coefficient(n, -1) for n in range(3)] == [
        1,
        sympy.Rational(1, 2),
        sympy.Rational(1, 3),
    ]


def test_a_routing_with_a_jacobian():
    # With k1 = (a+b)/2 and k2 = (a-b)/2 the measure gives 2^-d.
    turned = self_energy("(k1+k2)^2 - 1", "(k1-k2+q)^2 - 2", "(2*k2)^2 - 3")
    plain = smallq.expand(self_energy("k1^2 - 1", "(k2+q)^2 - 2", "(k1-k2)^2 - 3"), 1)
    with mp.workdps(40):
        weights = [mp.log(4) ** n / mp.factorial(n) / 16 for n in range(3)]
        expected = [
            sum(w * plain.value(s, k - n, 35) for n, w in enumerate(weights))
            for s in (0, 1)
            for k in range(-3, 1)
        ]
    assert_close(numbers(turned, 1), expected)


def test_a_sum_with_a_pole_in_its_coefficient():
    lines = {"propagators": ["k^2 - 1", "(k+q)^2 - 2"]}
    single = smallq.expand(self_energy(*lines["propagators"], loops="k"), 1, eps=1)
    total = self_energy(
        loops="k", integrals=[lines | {"coefficient": "2/(4-d)"}, lines | {"coefficient": "3"}]
    )
    with mp.workdps(40):
        expected = [
            single.value(s, k + 1, 35) + 3 * single.value(s, k, 35)
            for s in (0, 1)
            for k in range(-3, 1)
        ]
    assert_close(numbers(total, 1), expected)


@pytest.mark.parametrize("method", ["recurrence", "shift"])
def test_a_moment_with_a_light_like_vector(method):
    # For xi^2 = 0, k.xi becomes -x q.xi under the Feynman parameter integral, so the
    # coefficient of s^n is the mean of x^3 (x(1-x))^n/n.
    kinematics = {"q^2": "s", "xi^2": 0, "q.xi": -1}
    diagram = self_energy(
        "k^2 - 1",
        "(k+q)^2 - 1",
        loops="k",
        external_momenta="q, xi",
        kinematics=kinematics,
        numerator="k.xi^3",
    )
    series = smallq.expand(diagram, 2, method=method)
    assert [series.coefficient(n) for n in (1, 2)] == [
        sympy.Rational(1, 30),
        sympy.Rational(1, 336),
    ]


def test_invariants_need_not_be_linear_in_the_variables():
    lines = ["k^2 - 1", "(k+q)^2 - 1"]
    series = smallq.expand(self_energy(*lines, loops="k", kinematics={"q^2": "-Q^2"}), 4)
    assert [series.coefficient(n) for n in range(1, 5)] == [
        0,
        sympy.Rational(-1, 6),
        0,
        sympy.Rational(1, 60),
    ]


THREE_LOOPS = ["k1^2-1", "k2^2-1", "k3^2-1", "(k1+k2+k3+q)^2-x"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kinematics": {"q^2": 2}}, "must be small"),
        ({"propagators": ["k1^2-1", "k2^2-1", "(k1+k2)^2-1", "(k1-k2)^2-1"]}, "no Feynman graph"),
        ({"loop_momenta": "k1, k2, k3", "propagators": THREE_LOOPS}, "must all be numbers"),
        ({"propagators": ["k1^2 - 1 + 0.1i", "k2^2-1"]}, "imaginary unit.*`evaluate`"),
        ({"eps": "1/4"}, 'dimensionality = "7/2 - 2.eps"'),
        (
            {"propagators": ["k1^2-1", "k2^2-1", "k1.q - 1"]},
            "is linear, so",
        ),
        ({"propagators": ["k1^2+1", "k2^2-1"]}, "Minkowskian"),
        ({"coefficient": "1/s"}, "pole at zero"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(keys, message):
    with pytest.raises(smallq.UnsupportedError, match=message):
        smallq.expand(kite(1, 1, 1, 1, 1, **keys), 1)
