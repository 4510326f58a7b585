import pytest
import sympy
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from smallq.algebra.formula import Formula, LongSum
from smallq.algebra.rational import LaurentSeries, RationalFunction
from smallq.algebra.ring import Ring, common_multiple, degrees_of
from smallq.algebra.systems import Row, with_whole_coefficients
from smallq.rewrite.domains.series import SeriesDomain
from smallq.symbolic.conversion import to_sympy
from smallq.writing.printers import text

RING = Ring("xyz")
x, y, z = (RING[name] for name in "xyz")
polynomials = st.dictionaries(
    st.tuples(*[st.integers(0, 9)] * 3), st.integers(-5, 5), max_size=25
).map(RING.context.from_dict)


@given(polynomials)
def test_the_parts_of_a_split_add_up_to_the_whole(polynomial):
    parts = RING.split(polynomial, "zx")
    assert RING.sum(part * z**a * x**b for (a, b), part in parts.items()) == polynomial
    assert all(part and set(degrees_of(part)) <= {"y"} for part in parts.values())


@given(polynomials)
def test_a_collected_formula_keeps_its_value(polynomial):
    formula = Formula.collected(RationalFunction(polynomial, 3 * x**2 * (x + 2)), ["x"])
    point = {"x": fmpq(2, 3), "y": fmpq(5), "z": fmpq(-7, 2)}
    assert formula.evaluate(point.get, fmpq(1)) == polynomial(*point.values()) / fmpq(32, 9)


def test_a_laurent_series_agrees_with_sympy():
    series = LaurentSeries(RationalFunction(1 + x * y, x**2 * (y - x)), "x")
    a, b = sympy.symbols("x y")
    expected = sympy.series((1 + a * b) / (a**2 * (b - a)), a, 0, 2).removeO().expand()
    for power in range(-3, 2):
        assert (
            sympy.cancel(
                to_sympy(Formula.collected(series[power], []), {}) - expected.coeff(a, power)
            )
            == 0
        )


def test_a_division_by_eps_costs_an_order_and_must_be_exact():
    domain = SeriesDomain(width=2, depth=3)
    eps = (4 - domain.d) / 2
    packed, known = domain.combine([(eps * (1 + eps), domain.unit(1))], eps)
    assert [domain.unpack(packed, slot, known).coeffs() for slot in (0, 1)] == [[], [1, 1]]
    with pytest.raises(ZeroDivisionError, match="pole"):
        domain.combine([(1, domain.unit(0))], eps)


def test_a_long_result_stays_over_one_denominator(monkeypatch):
    monkeypatch.setattr("smallq.algebra.formula.MOST_TERMS_TO_COLLECT", 1)
    formula = Formula.collected(RationalFunction(x + y, x * (2 * x + 3) ** 2), ["x"])
    assert len(formula.terms) == 1
    assert formula.evaluate({"x": fmpq(1), "y": fmpq(2)}.get, fmpq(1)) == fmpq(3, 25)


@pytest.mark.parametrize("names", ["xyz", "zyx", "yxzw"])
def test_generators_are_renamed_within_a_ring_and_between_rings(names):
    old, new = Ring("xyz"), Ring(names)
    polynomial, (x, y, z) = old["x"] ** 2 * old["z"] + 3 * old["y"], map(new.__getitem__, "xyz")
    assert new.convert(polynomial, {"x": y, "y": x}) == y**2 * z + 3 * x
    assert new.convert(polynomial, {"x": z}) == z**3 + 3 * y


def test_a_row_gets_the_shortest_whole_coefficients():
    row = with_whole_coefficients(Row(x * fmpq(70, 3), {0: 14 * y + 21}))
    assert row == Row(10 * x, {0: 6 * y + 9})


def test_a_long_factor_is_the_same_formula_as_one_that_is_spelt_out():
    long = (x + 2 * y - z + 1) ** 8 + x
    ((_, ((factor, _), _)),) = Formula.collected(RationalFunction(long, x + 1), "xyz").terms
    spelt_out = Formula.expanded(long)
    assert isinstance(factor, LongSum)
    assert (factor, hash(factor), text(factor)) == (spelt_out, hash(spelt_out), text(spelt_out))


def test_a_common_multiple_gathers_no_number():
    shared = 1009 * x + y
    assert common_multiple(shared * (x + n) for n in range(3)) == shared * x * (x + 1) * (x + 2)
