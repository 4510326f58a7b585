"""Numbers for exact coefficients, whether their masters have closed forms or not."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from flint import acb, arb, ctx

from smallq.algebra.complex import ZERO, Complex
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import (
    IMAGINARY,
    Atom,
    Formula,
    Term,
    arguments_of,
    height_of,
    symbols_in,
)
from smallq.algebra.precision import bits_for, magnitude, working_precision
from smallq.algebra.ring import Key, Ring
from smallq.reduction.masters.closed_forms import DecimalTerm
from smallq.reduction.masters.constants import (
    Named,
    ball,
    certain_in_closed_form,
    constant,
    eps_terms_in,
)
from smallq.runtime.errors import InputError
from smallq.series.coefficients import Coefficients
from smallq.series.combined.coefficients import Combined, real_and_imaginary
from smallq.series.laurent import Logs

# Each precision solves the equations of the masters again, so it goes up in such steps.
_BITS_A_STAGE, _SPARE_BITS = 64, 32


class ComplexCoefficientError(UnsupportedError):
    """A coefficient has a value only if it is real."""


def coefficient_ball(
    series: Coefficients, key: Key, power: int, digits: int, logs: Logs = ()
) -> arb:
    """Return one coefficient of a series, with so many correct digits."""
    formula = series.formula(key, power, logs)
    if not eps_terms_in([formula]):
        return certain_in_closed_form(formula, bits_for(digits))
    highest = max(power, series.eps or 0)
    beside = (series.laurent(sum(key), highest, x).get(key, {}) for x in series.logs(key, highest))
    return certain(formula, bits_for(digits), [x for formula in beside for x in formula.values()])


def combined_ball(
    series: Combined, key: Key, power: int, digits: int, logs: Logs = ()
) -> arb | acb:
    """Return one coefficient of a sum or a product of series, which may be complex."""
    terms = {n: real_and_imaginary(x) for n, x in series.in_eps(key, power, logs).items()}
    beside = [part for coefficients in terms.values() for part in coefficients]
    real, imaginary = (
        certain(x, bits_for(digits), beside) for x in terms.get(power, [Formula()] * 2)
    )
    return real if imaginary == 0 else acb(real, imaginary)


def certain(formula: Formula, bits: int, beside: Sequence[Formula] = ()) -> arb:
    """Return a ball with that many correct bits.

    No number can show that terms without a closed form cancel. A ball around zero counts as zero
    if it lies that many bits below a formula `beside` it, or far below its own rationals.
    """
    if not eps_terms_in([formula]):
        return certain_in_closed_form(formula, bits)
    if name := next((x for x in formula.leaves() if isinstance(x, str)), None):
        raise InputError(f"{name} has no value; give it one, as in --set {name}=1")
    if (given := _from_decimals(formula, bits, beside)) is not None:
        return given
    precision, most = bits + _SPARE_BITS, 2 * (bits + _SPARE_BITS + height_of(formula))
    while True:
        precision = _in_stages(precision)
        named = real_numbers([formula, *beside], precision)
        with working_precision(precision):
            value, *others = (ball(x, named) for x in (formula, *beside))
        if (left := value.rel_accuracy_bits()) >= bits:
            return value
        if not value.is_finite() and precision >= most:
            raise UnsupportedError("a constant has no finite value for these masses")
        if _is_negligible(value, others, bits) or (value.contains(0) and precision >= most):
            return arb(0)
        precision += bits - left if left > 0 else precision // 2


def _is_negligible(value: arb, others: Iterable[arb], bits: int) -> bool:
    sizes = [magnitude(x) for x in others if not x.contains(0)]
    return bool(sizes) and value.contains(0) and magnitude(value.rad()) < max(sizes) - bits


def _from_decimals(formula: Formula, bits: int, beside: Sequence[Formula]) -> arb | None:
    """Return a ball from the numbers that a user has given, if they have enough digits."""
    atoms = eps_terms_in([formula, *beside])
    if not (decimals := [x for x in atoms if isinstance(x, DecimalTerm)]):
        return None
    precision = _in_stages(bits + _SPARE_BITS + max(x.number.height_bits() for x in decimals))
    named = real_numbers([Formula.of(x) for x in atoms if x not in decimals], bits + _SPARE_BITS)
    with working_precision(precision):
        named = {**named, **{x: x.ball for x in decimals}}
        value, *others = (ball(x, named) for x in (formula, *beside))
    if value.rel_accuracy_bits() >= bits:
        return value
    return arb(0) if _is_negligible(value, others, bits) else None


def real_numbers(formulas: Sequence[Formula], bits: int | None = None) -> Named:
    """Return the numbers of the masters in some formulas, by default at FLINT's working precision.

    Masters share their equations, so one call for many formulas costs no more than one for each.
    """
    return _real_parts(_numbers(formulas, _in_stages(bits or ctx.prec)))


def _in_stages(bits: int) -> int:
    return bits + -bits % _BITS_A_STAGE


def _real_parts(numbers: Mapping[Atom, acb]) -> Named:
    if not all(x.imag.contains(0) for x in numbers.values()):
        raise ComplexCoefficientError(
            "the coefficient holds a master above its threshold, which is complex; use evalf on it"
        )
    return {atom: x.real for atom, x in numbers.items()}


def _numbers(formulas: Iterable[Formula], bits: int) -> dict[Atom, acb]:
    if not (atoms := eps_terms_in(formulas)):
        return {}
    from smallq.values.auxiliary.masters import eps_terms  # This loads NumPy.

    return eps_terms(atoms, bits)


def complex_balls(formulas: Sequence[Formula], values: Mapping[str, Complex]) -> list[acb]:
    """Return balls for some formulas, at FLINT's working precision, with these values for their
    symbols.

    A symbol in a closed form must be positive.
    """
    with_numbers = [_with_numbers(formula, values) for formula in formulas]
    named = _numbers(with_numbers, ctx.prec)

    def value(leaf: Atom | str) -> acb:
        if isinstance(leaf, str):
            return values[leaf].ball
        return named[leaf] if leaf in named else acb(constant(leaf, ctx.prec))

    return [formula.evaluate(value, acb(1)) for formula in with_numbers]


def _with_numbers(formula: Formula, values: Mapping[str, Complex]) -> Formula:
    """Put numbers into the arguments of the atoms of a formula."""

    def changed(base: Atom | Formula | str) -> Atom | Formula | str:
        if isinstance(base, Atom) and symbols_in([Formula.of(base)]):
            return replace(base, arguments=tuple(map(argument, arguments_of(base))))
        return _with_numbers(base, values) if isinstance(base, Formula) else base

    def argument(inner: Formula) -> Formula:
        if any(isinstance(leaf, Atom) for leaf in inner.leaves()):
            return _with_numbers(inner, values)
        return Formula.expanded(exact_value(inner, values).in_ring(Ring([IMAGINARY])))

    if not values:
        return formula
    terms = (Term(c, tuple((changed(x), n) for x, n in factors)) for c, factors in formula.terms)
    return Formula(tuple(terms))


def exact_value(formula: Formula, values: Mapping[str, Complex]) -> Complex:
    """Return the exact value of a formula that holds no atom."""
    total = ZERO
    for coefficient, factors in formula.terms:
        term = Complex(coefficient)
        for base, power in factors:
            value = exact_value(base, values) if isinstance(base, Formula) else values[str(base)]
            for _ in range(abs(power)):
                term = term.times(value) if power > 0 else term.over(value)
        total = total.plus(term)
    return total
