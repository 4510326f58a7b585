"""The bubble step on a family of three loops, with a rule that is written here."""

import pytest
from flint import fmpq
from sympy import Ne

from smallq.algebra.formula import Formula
from smallq.algebra.ring import Ring
from smallq.families.family import Family
from smallq.families.symmetries import symmetries
from smallq.reduction.bubbles.step import exact_step
from smallq.reduction.bubbles.sums import BubbleSum, Index
from smallq.reduction.settings import Settings
from smallq.rewrite import Rule, RuleSet, d, den, loops, symbols
from smallq.rewrite.domains.polynomials import ExactDomain
from smallq.writing.printers import text

TETRAHEDRON = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, -1, 0), (1, 0, -1), (0, 1, -1)]
k1, k2, k3 = loops("k1 k2 k3")
x, y, z, u, v, a, b, c, e = symbols("x y z u v a b c e")
OTHERS = 1 / (den(k2, y) ** b * den(k3, z) ** c * den(k2 - k3, u) ** e)
LOOSE_LOOP = Rule(
    "loose-loop",
    lhs=(a - 1) * x * OTHERS / den(k1, x) ** a,
    rhs=(d / 2 - a + 1) * OTHERS / den(k1, x) ** (a - 1),
    when=[a > 1, Ne(x, 0)],
)


def family(*masses):
    momenta = tuple(tuple(map(fmpq, k)) for k in TETRAHEDRON)
    return Family.of(momenta, tuple(map(Formula.number, masses)))


def reduced(vacuum, indices):
    domain, settings = ExactDomain(map(Index, range(6))), Settings([RuleSet("mine", [LOOSE_LOOP])])
    polynomial = domain.value(domain.ring.monomial({Index(n): p for n, p in enumerate(indices)}))
    step = exact_step((), settings, Ring(["d"]))
    bubbles = BubbleSum(vacuum, polynomial, (0,) * 6, tuple(n for n in range(6) if not indices[n]))
    return {
        text(master.formula): text(Formula.collected(weight.function, ["d"]))
        for _, master, weight in step.reduce(bubbles, domain)
    }


@pytest.mark.parametrize(
    ("masses", "count"), [((1,) * 6, 24), ((1, 1, 1, 0, 0, 0), 6), ((1, 2, 3, 4, 5, 6), 1)]
)
def test_the_symmetries_are_those_of_a_coloured_tetrahedron(masses, count):
    assert len(symmetries(family(*masses))) == count


def test_a_rule_finds_its_lines_in_any_routing():
    """A dot on Tadpole(x) is d/dx of x^(d/2 - 1), which gives (d - 2)/(2x)."""
    vacuum = family(1, 2, 3, 5, 7, 11)
    assert reduced(vacuum, (2, 1, 1, 0, 0, 1)) == {"Tadpole(1)*Sunset(2,3,11)": "(d - 2)/2"}
    assert reduced(vacuum, (1, 1, 0, 1, 2, 0)) == {"Sunset(1,2,5)*Tadpole(7)": "(d - 2)/14"}
    assert reduced(vacuum, (0, 2, 0, 1, 2, 0)) == {
        "Tadpole(2)*Tadpole(5)*Tadpole(7)": "(d - 2)^2/56"
    }


def test_a_line_is_the_same_whichever_way_it_is_written():
    assert den(k2 - k1, x) == den(2 * k1 - k2 - k1, x) != den(k1 + k2, x)
    assert den(-k1, x) == den(k1, x)
    assert r"(k_{2} - k_{3})^2 - u" in LOOSE_LOOP.latex()
    with pytest.raises(ValueError, match="zero"):
        den(k1 - k1, x)
