import pickle

import mpmath as mp
import pytest
import sympy
from flint import arb
from helpers import vacuum

import smallq
from smallq.algebra.formula import Atom, Formula
from smallq.algebra.precision import working_precision
from smallq.reduction.masters.by_lines import eps_term
from smallq.reduction.masters.master import NamedMaster, master_series
from smallq.values.constants import certain


def test_two_constants_have_their_other_closed_forms():
    """Steinhauser, hep-ph/0009029, has them in Li4(1/2)."""
    with mp.workdps(120), working_precision(400):
        log2 = mp.log(2)
        common = 16 * mp.polylog(4, 0.5) + 2 * log2**4 / 3 - 4 * mp.zeta(2) * log2**2
        for name, rest in [("B4", -6.5 * mp.zeta(4)), ("DN", 6 * mp.zeta(3) - 10.5 * mp.zeta(4))]:
            assert abs(certain(Formula.of(Atom(name)), 400) - arb(str(common + rest))) < 1e-110


@pytest.mark.parametrize(
    ("name", "highest"),
    [
        *(("Banana3", 1), ("Banana4", 2), ("FiveLines3", 0), ("FiveLines5", 1)),
        *((f"Tetrahedron{kind}", 0) for kind in "NM346"),
    ],
)
def test_an_auxiliary_mass_gives_every_closed_form(name, highest):
    atom = Atom(name, (Formula.number(1),))
    master = NamedMaster((atom,))
    known = [*map(Formula.expanded, master_series(master, master.pole + highest + 1))]
    found = [Formula.of(eps_term(n, 4, atom)) for n in range(-master.pole, highest + 1)]
    pairs = ((certain(a, 50, found), certain(b, 50)) for a, b in zip(found, known, strict=True))
    assert all(a.overlaps(b) and abs(a - b) < 1e-10 for a, b in pairs)


def test_a_higher_order_is_a_named_constant_with_any_digits():
    series = smallq.expand(vacuum("011110", (0, 1, 1, 1, 1, 0)), 0, eps=3)
    exact = series.coefficient(0, eps=3)
    assert str(exact) == "EpsTerm(3,4,Banana4(1))"
    assert pickle.loads(pickle.dumps(exact)) == exact
    with mp.workdps(60):
        assert abs(mp.mpf(exact.evalf(45)) / series.value(0, 3, digits=45) - 1) < 1e-43
        # From the fourth power of the propagator in position space, fitted at 16 values of eps.
        assert abs(series.value(0, 3, 30) - mp.mpf("-584.77850194492638360751899973099")) < 1e-26


def test_named_constants_are_numbers_to_sympy():
    exact = smallq.expand(vacuum("001101"), 0).coefficient(0)
    assert (str(exact), sympy.latex(exact), exact.is_number) == ("D3", r"\mathrm{D3}", True)
    # Broadhurst, hep-th/9803091.
    assert float(exact) == pytest.approx(-3.0270094939876520)
    assert sympy.lambdify([], 2 * exact)() == pytest.approx(2 * float(exact), 1e-15)
