"""Holds the value that a user gives for a master against that from an auxiliary mass."""

from math import ceil, log2

from flint import arb, fmpq

from smallq.algebra.formula import Formula
from smallq.algebra.precision import bits_for, magnitude, working_precision
from smallq.reduction.masters.by_lines import eps_term
from smallq.reduction.masters.closed_forms import MASTERS, ClosedForm, DecimalTerm
from smallq.reduction.masters.constants import Named, ball, eps_terms_in
from smallq.values.constants import real_numbers
from smallq.verification.properties import Check

_HIGHEST_POWER, _LEAST_DIGITS, _SHOWN_DIGITS = 3, 20, 25


def value_check(given: ClosedForm, needed: int = _HIGHEST_POWER) -> Check:
    """Check a user's value of a master.

    A decimal number must be right to one unit in its last place.

    A formula for all orders is compared up to the `needed` power of eps.
    """
    highest = needed if given.highest is None else given.highest
    terms, powers = given.terms(highest), range(-given.pole, highest + 1)
    names = [Formula.of(eps_term(n, given.dimension, given.master)) for n in powers]
    size = max([fmpq(1), *(abs(number) for _, number, _ in given.decimals)])
    lengths = ((size / error).ceil().bit_length() / log2(10) for _, _, error in given.decimals)
    digits = ceil(max([_LEAST_DIGITS, *lengths]))
    numbers = real_numbers(names, bits := bits_for(digits))
    with working_precision(2 * bits):
        held = eps_terms_in(terms.values())
        decimals: Named = {x: x.ball for x in held if isinstance(x, DecimalTerm)}
        for power, name in zip(powers, names, strict=True):
            theirs, ours = ball(terms.get(power, Formula()), decimals), ball(name, numbers)
            if not theirs.is_finite() or not theirs.overlaps(ours):
                return Check(MASTERS, given.name, "value", False, _difference(power, theirs, ours))
    reach = f"eps^{powers[0]} to eps^{highest}" if powers else "nothing"
    return Check(MASTERS, given.name, "value", True, f"compared {reach}, to {digits} digits")


def _difference(power: int, theirs: arb, ours: arb) -> str:
    """Return a difference, with enough digits to show it."""
    shared = (magnitude(ours) - magnitude(theirs - ours)) / log2(10) if not ours.contains(0) else 0
    digits = max(_SHOWN_DIGITS, int(max(shared, 0)) + 3)
    given, computed = (
        "0" if x.contains(0) else x.mid().str(digits, radius=False) for x in (theirs, ours)
    )
    return f"at eps^{power}\ngiven  = {given}\nsmallq = {computed}"
