"""Numbers for exact formulas, to as many digits as are asked for."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache

from flint import acb, arb, ctx, fmpq

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Atom, Formula, arguments_of, height_of
from smallq.algebra.precision import working_precision
from smallq.reduction.masters import broadhurst
from smallq.reduction.masters.by_lines import EPS_TERM
from smallq.reduction.masters.phi import phi
from smallq.runtime.errors import InputError

Named = Mapping[Atom, arb]
"""These are the numbers of those terms of masters that have no closed form."""


NumberSource = Callable[[Sequence[Formula]], Named]
"""A source gives the numbers for some formulas, at FLINT's working precision."""


def eps_terms_in(formulas: Iterable[Formula]) -> list[Atom]:
    """Return the constants that have numbers only from an auxiliary mass."""
    leaves = dict.fromkeys(leaf for formula in formulas for leaf in formula.leaves())
    return [leaf for leaf in leaves if isinstance(leaf, Atom) and leaf.name == EPS_TERM]


def ball(formula: Formula, named: Named | None = None) -> arb:
    """Return the value of a formula without symbols, at FLINT's working precision."""

    def value(leaf: Atom | str) -> arb:
        if named and isinstance(leaf, Atom) and leaf in named:
            return named[leaf]
        return constant(leaf, ctx.prec)

    return formula.evaluate(value, arb(1))


@lru_cache(maxsize=4096)
def constant(leaf: Atom | str, precision: int) -> arb:
    with working_precision(precision):
        return _constant(leaf)


def _constant(leaf: Atom | str) -> arb:
    if isinstance(leaf, str):
        raise InputError(f"{leaf} has no value; give it one, as in --set {leaf}=1")
    assert leaf.name != EPS_TERM, "its number must be among the named ones"
    if leaf.name in broadhurst.NAMES:
        return ball(broadhurst.formula(leaf.name))
    if leaf == broadhurst.V31:
        return broadhurst.v31()
    if leaf.name == "Phi":
        order, *masses = (fmpq(x.as_number() or 0) for x in arguments_of(leaf))
        return phi(int(order), *masses)
    values = [*map(ball, arguments_of(leaf))]
    match leaf.name:
        case "pi":
            return arb.pi()
        case "EulerGamma":
            return arb.const_euler()
        case "polylog":
            return acb(values[1]).polylog(values[0]).real
        case "power":
            return values[0] ** values[1]
        case "Cl2":
            return (acb(0, values[0])).exp().polylog(2).imag
        case _:
            result: arb = getattr(values[0], leaf.name)()
            return result


def certain_in_closed_form(formula: Formula, bits: int) -> arb:
    """Return a ball with that many correct bits.

    The terms of a coefficient are huge and cancel, so the precision rises until enough is left.
    If the cancellation goes far beyond the size of all its rationals, those within the constants
    too, then the constants are linearly dependent, as log(4) and log(2) are, and the value is zero.
    """
    atoms = {leaf for leaf in formula.leaves() if isinstance(leaf, Atom)}
    height = height_of(formula) + sum(height_of(x) for atom in atoms for x in arguments_of(atom))
    precision = 1 << (bits + 32).bit_length()
    while True:
        with working_precision(precision):
            value = ball(formula)
        if value.rel_accuracy_bits() >= bits:
            return value
        precision *= 2
        if precision >= 8 * (bits + height + 256):
            if not value.is_finite():
                raise UnsupportedError("a constant has no finite value for these masses")
            if value.contains(0):
                return arb(0)
