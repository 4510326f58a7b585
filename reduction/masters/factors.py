"""The factors beside the integrals in a master.

    Jacobian(c) = c^(d - 4), which is what a rescaling of the loop momenta leaves beside c^4.
    Power(x, k) = (-x - i0)^(-k eps), for an invariant x and k soft loops, or minus a light mass.
    Gammas(m1, p1, m2, p2, ...) = the product of (exp(gamma m eps) Gamma(1 + m eps))^p.

The series of a Power leaves out that of (-x/|c|)^(-k eps), where c is the first coefficient in x.
Those logarithms are counted beside the powers of the variables.
"""

from collections.abc import Mapping

from flint import fmpq

from smallq.algebra.formula import EULER, Atom, Formula, Term, arguments_of
from smallq.algebra.ring import Number
from smallq.families.family import USUAL_DIMENSION

FACTORS = JACOBIAN, POWER, GAMMAS = "Jacobian", "Power", "Gammas"
EPS = Formula.of("eps")


class InvariantLog(Atom):
    """This is log(-x - i0) for an invariant x. The logarithm of a mass is a plain Atom."""


def jacobian(value: fmpq) -> Atom:
    return Atom(JACOBIAN, (Formula.number(value),))


def power_atom(invariant: Formula, loops: int) -> Atom:
    return Atom(POWER, (invariant, Formula.number(loops)))


def gammas_atom(powers: Mapping[int, int]) -> Atom:
    """Make one from the p of each m."""
    pairs = (pair for pair in sorted(powers.items()) if all(pair))
    return Atom(GAMMAS, tuple(Formula.number(n) for pair in pairs for n in pair))


def logarithm_in(power: Atom) -> tuple[Formula, int]:
    """Return the x/|c| and the k of a Power."""
    invariant, loops = arguments_of(power)
    return invariant.scaled(1 / abs(invariant.terms[0].coefficient)), int(loops.as_number() or 0)


def pairs_in(gammas: Atom) -> list[tuple[int, int]]:
    numbers = [int(x.as_number() or 0) for x in arguments_of(gammas)]
    return [*zip(numbers[::2], numbers[1::2], strict=True)]


def written(atom: Atom) -> Formula:
    """Return any factor of a master as a result that is exact in d shows it."""
    if atom.name == POWER:
        exponent = EPS.scaled(-logarithm_in(atom)[1])
        return Formula.of(Atom("power", (arguments_of(atom)[0].scaled(-1), exponent)))
    if atom.name != GAMMAS:
        return Formula.of(atom)
    pairs, one = pairs_in(atom), Formula.number(1)
    exponent = (Formula.of(EULER) * EPS).scaled(sum(m * p for m, p in pairs))
    gammas = ((Atom("gamma", (Formula.sum([one, EPS.scaled(m)]),)), p) for m, p in pairs)
    return Formula((Term(fmpq(1), ((Atom("exp", (exponent,)), 1), *gammas)),))


def in_eps(factor: Atom, dimension: Number) -> Formula:
    """Return what the series of one of these factors is the expansion of."""
    if factor.name == GAMMAS:
        return written(factor)
    base = arguments_of(factor)[0]
    if factor.name == POWER:
        size = Formula.number(abs(base.terms[0].coefficient))
        return power_of(size, fmpq(0), -logarithm_in(factor)[1])
    return power_of(base, fmpq(dimension - USUAL_DIMENSION), -2)


def power_of(base: Formula, whole: fmpq, slope: Number) -> Formula:
    """Return base^(whole + slope eps). Only a number can have a negative power."""
    if (number := base.as_number()) == 1:
        return base
    rest = Formula.of(Atom("exp", (Formula.of(Atom("log", (base,))) * EPS.scaled(slope),)))
    if number is not None and whole.q == 1:
        return rest.scaled(number ** int(whole))
    if number is not None and (whole < 0 or whole.q > 2):
        return rest * Formula.of(Atom("power", (base, Formula.number(whole))))
    root = Formula.of(Atom("sqrt", (base,)), int(whole.q) - 1)
    return rest * root * Formula.of(base, int(whole.floor()))
