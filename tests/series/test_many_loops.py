"""Sums of three-loop bubbles, finished here for diagrams that factorise."""

import re
from collections import defaultdict
from math import log, pi, prod, sqrt

import pytest
import sympy
from helpers import self_energy

import smallq

d = sympy.Symbol("d")
D = sympy.Rational(31, 7)
LADDER = [
    "K1^2-1",
    "(K1+q)^2-1",
    "K2^2-1",
    "(K2+q)^2-1",
    "K3^2-1",
    "(K3+q)^2-1",
    "(K1-K2)^2",
    "(K2-K3)^2",
]


def three_loops(lines, shifts=(0, 0, 0), **keys):
    shifted = [
        re.sub(r"K(\d)", lambda m: f"(k{m[1]}+({shifts[int(m[1]) - 1]})*q)", line) for line in lines
    ]
    return self_energy(*shifted, loops="k1, k2, k3", **keys)


def exact(diagram, order):
    series = smallq.expand(diagram, order, eps=None)
    return [series.coefficient(n).subs(d, D) for n in range(order + 1)]


def finished(series):
    """Each bubble is a two-loop integral in k1 and k2 times a tadpole in k3."""
    totals = defaultdict(int)
    for powers, family, indices, coefficient in series.terms():
        lines = [(line, n) for line, n in zip(series.families[family], indices, strict=True) if n]
        groups = {
            "k1, k2": [x for x in lines if "k3" not in x[0]],
            "k3": [x for x in lines if "k3" in x[0]],
        }
        parts = (
            smallq.diagram(
                loop_momenta=loops, propagators=[x for x, _ in own], powers=[n for _, n in own]
            )
            for loops, own in groups.items()
        )
        totals[powers["s"]] += coefficient.subs(d, D) * prod(exact(part, 0)[0] for part in parts)
    return totals


@pytest.mark.parametrize("shifts", [(0, 0, 0), (1, -2, 0)])
def test_a_diagram_that_factorises(shifts):
    two, one = ["K1^2-1", "(K1+q)^2-2", "(K2+q)^2-1", "K2^2-1", "(K1-K2)^2-3"], ["K3^2-5", "K3^2-2"]
    totals = finished(smallq.expand_to_bubbles(three_loops(two + one, shifts), 2))
    first = exact(self_energy(*(line.lower() for line in two)), 2)
    (second,) = exact(
        smallq.diagram(loop_momenta="k3", propagators=[line.lower() for line in one]), 0
    )
    assert [sympy.expand(totals[n] - first[n] * second) for n in range(3)] == [0, 0, 0]


def as_three_tadpoles(series):
    """Three one-loop factors: each bubble's numerators are averaged with `reduce`."""
    totals = defaultdict(int)
    for powers, family, indices, coefficient in series.terms():
        lines = series.families[family]
        numerator = "*".join(
            f"({line})^{-n}" for line, n in zip(lines[3:], indices[3:], strict=True)
        )
        for loop, others in (("k1", "k2, k3"), ("k2", "k3")):
            numerator = smallq.reduce(numerator, loop, external=others, dimension="31/7")
        for monomial, weight in sympy.Poly(numerator, *sympy.symbols("k1.k1 k2.k2 k3.k3")).terms():
            tadpoles = (
                smallq.diagram(
                    loop_momenta=f"k{i + 1}",
                    propagators=lines[i],
                    powers=indices[i],
                    numerator=f"k{i + 1}^{2 * n}",
                )
                for i, n in enumerate(monomial)
            )
            totals[powers["s"]] += (
                coefficient.subs(d, D) * weight * prod(exact(t, 0)[0] for t in tadpoles)
            )
    return totals


@pytest.mark.parametrize("routed", [True, False])
def test_three_one_loop_factors_in_any_routing(routed, monkeypatch):
    if not routed:
        monkeypatch.setattr("smallq.families.routing.LONG_NUMERATOR", 0)
    lines = [f"(K{n}{q})^2-{n}" for n in (1, 2, 3) for q in ("", "+q")]
    totals = as_three_tadpoles(smallq.expand_to_bubbles(three_loops(lines, (1, 2, -3)), 1))
    s = sympy.Symbol("s")
    factors = (exact(self_energy(f"k^2-{n}", f"(k+q)^2-{n}", loops="k"), 1) for n in (1, 2, 3))
    product = sympy.expand(prod(a + b * s for a, b in factors))
    assert [sympy.expand(totals[n] - product.coeff(s, n)) for n in (0, 1)] == [0, 0]


def test_a_shift_of_the_loop_momenta_leaves_the_sum():
    plain, shifted = (
        smallq.expand_to_bubbles(three_loops(LADDER, x), 1) for x in [(0, 0, 0), (2, -1, 3)]
    )
    assert len(plain.terms()) > 5
    assert plain.as_expr() == shifted.as_expr()


@pytest.mark.long
def test_the_equation_takes_any_loops_whose_masters_have_numbers():
    lines = [line for k in "abce" for line in (f"{k}^2 - 1", f"({k} + q)^2 - 1")]
    four = self_energy(*lines, loops="a, b, c, e", powers=[2, 1] * 4)
    value = smallq.evaluate(four, 7, method="equation")
    # One factor is -x/(1 - x (1 - x) s), integrated from 0 to 1 at s + i0.
    beta = sqrt(1 - 4 / 7)
    factor = complex(log((1 + beta) / (1 - beta)), -pi) / (7 * beta)
    assert (value.route, complex(value.value)) == ("equation", pytest.approx(factor**4, rel=1e-9))


def test_four_loops():
    lines = [f"(k{n}{q})^2-1" for n in (1, 2, 3, 4) for q in ("", "+q")] + [
        "(k1-k2)^2",
        "(k2-k3)^2",
        "(k3-k4)^2",
    ]
    series = smallq.expand_to_bubbles(self_energy(*lines, loops="k1, k2, k3, k4"), 1)
    assert len(series.families["B1"]) == 10
    assert series.terms()[0][2:] == ((2, 2, 2, 2, 1, 1, 1, 0, 0, 0), 1)


BANANA = ["k1", "k2", "k3", "k4", "k1+k2+k3+k4"]


def test_four_loop_bubbles_are_reduced_by_elimination():
    """The five lines are alike, so a dot on one is a fifth of d/dx on x^(2d - 5)."""
    keys = {"loop_momenta": "k1, k2, k3, k4", "propagators": [f"({k})^2 - x" for k in BANANA]}
    dotted, plain = (
        smallq.expand(smallq.diagram(powers=[n, 1, 1, 1, 1], numerator=factor, **keys), 0, eps=None)
        for n, factor in ((2, "5*x*(1 + y)"), (1, "(2*d - 5)*(1 + y)"))
    )
    assert dotted.as_expr() == plain.as_expr() != 0


@pytest.mark.long
def test_a_four_loop_series_sums_to_the_value_at_its_point():
    """That value comes from an auxiliary mass, which neither expands in s nor reduces a bubble."""
    lines = [f"({k})^2 - 1" for k in (*BANANA[:4], f"{BANANA[4]}+q")]
    banana = self_energy(*lines, loops="k1, k2, k3, k4")
    series, value = smallq.expand(banana, 3), smallq.evaluate(banana, "1/10", digits=13)
    for power in range(-4, 1):
        total = sum(series.value(n, power, 14) / 10**n for n in range(4))
        assert abs(total - value.eps[power].value) < 1e-7
