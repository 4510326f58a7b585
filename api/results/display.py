"""The numbers of a `Value`, and the short forms in which series and values show themselves."""

from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import NamedTuple

from flint import acb, arb, fmpq

from smallq.algebra.borders import Mpmath
from smallq.algebra.formula import IMAGINARY, Formula, Rounded, Term
from smallq.algebra.precision import (
    bits_for,
    from_mpmath,
    magnitude,
    of_magnitude,
    working_precision,
)
from smallq.numerics.approximations import Approximation, has_digits
from smallq.series.balls import BallCoefficients
from smallq.series.coefficients import Coefficients, term_of
from smallq.series.combined.coefficients import Combined
from smallq.writing.numbers import shortened, significant, with_error
from smallq.writing.printers import LatexPrinter, latex, latex_start, math_text
from smallq.writing.terminal import printable

_ERROR_BITS = 30


class Estimate(NamedTuple):
    """This is an mpmath complex number, and the estimate of its absolute error."""

    value: Mpmath
    error: Mpmath

    @property
    def has_digits(self) -> bool:
        """This tells whether it says anything.

        A value is 0 only if its error is far below its terms.
        """
        return self.error < inf and bool(
            has_digits(magnitude(self.ball), magnitude(from_mpmath(self.error)))
        )

    @property
    def ball(self) -> acb:
        """This is the value alone, exactly."""
        return acb(from_mpmath(self.value.real), from_mpmath(self.value.imag))


def estimate_of(found: Approximation) -> Estimate:
    import mpmath  # `expand` does without it.

    from smallq.numerics.mpmath_numbers import to_mpmath

    if not found.value.is_finite():
        return Estimate(mpmath.mpc(mpmath.nan, mpmath.nan), mpmath.inf)
    with working_precision(_ERROR_BITS):
        error = mpmath.inf if found.error == inf else to_mpmath(+of_magnitude(found.error).upper())
    return Estimate(to_mpmath(found.value), error)


_ORDERS_SHOWN, _POWERS_SHOWN, _TERMS_SHOWN = 3, 3, 12
_DIGITS_SHOWN, _BITS = 10, 128


def rounded_total(
    series: BallCoefficients,
    order: int,
    digits: int,
    written: Callable[[arb, int], str] = significant,
) -> Formula:
    """Return a series up to an order, with each coefficient to at most so many digits."""

    def number(ball: acb) -> Formula:
        terms = []
        for part, unit in zip((ball.real, ball.imag), ((), ((IMAGINARY, 1),)), strict=True):
            known = min(digits, series.digits_of(acb(part.mid() + arb(0, ball.rad()))))
            if not part.contains(0):
                shown = written(part, known)
                sign = fmpq(-1 if shown[0] == "-" else 1)
                terms.append(Term(sign, ((Rounded(shown.removeprefix("-")), 1), *unit)))
        return Formula(tuple(terms))

    with working_precision(bits_for(series.digits) + _ERROR_BITS):
        return Formula.sum(
            term_of(
                number(ball) * Formula((Term(fmpq(1), (*series.factors(term),)),)),
                [("eps", power)],
                (),
            )
            for term in series.terms(are_apart=True)
            for power, ball in term.balls.items()
            if sum(term.powers) <= order
        )


def series_latex(
    series: Coefficients | BallCoefficients | Combined, variables: Sequence[str]
) -> str:
    order = min(series.order, _ORDERS_SHOWN)
    if isinstance(series, BallCoefficients):
        rounded = rounded_total(series, order, _DIGITS_SHOWN, shortened)
        shown = latex_start(Formula(rounded.terms[:_TERMS_SHOWN]))
    else:
        shown = latex_start(series.total(order))
    if variables and not shown.endswith(r"\ldots"):
        shown += r" + \ldots"
    if series.eps is None:
        return shown
    return rf"{shown} + O({latex(Formula.of('eps', series.eps + 1)) if series.eps != -1 else 1})"


def _number(estimate: Estimate) -> str:
    """Show a number to the digits that it has, but ten at most.

    Its error includes that rounding.
    """
    if not estimate.has_digits:
        return "unknown"
    with working_precision(_BITS):
        value: acb = estimate.ball
        error: arb = from_mpmath(estimate.error)
        known = (magnitude(value) - magnitude(error)) * 0.30103 + 1 if value != 0 else 1
        real, imaginary, spread = with_error(value, error, int(min(max(known, 1), _DIGITS_SHOWN)))
    number = real if imaginary == "0" else f"{real} + {imaginary}i".replace("+ -", "- ")
    return f"{number} ± {spread}"


def _terms(eps: Mapping[int, Estimate]) -> tuple[list[tuple[int, str]], bool]:
    """Return the powers nearest to eps^0, and whether there are more."""
    powers = sorted(sorted(eps, key=abs)[:_POWERS_SHOWN])
    return [(n, _number(eps[n])) for n in powers], len(powers) < len(eps)


def value_text(at: Mapping[str, str], eps: Mapping[int, Estimate]) -> str:
    place = ", ".join(f"{name}={x}" for name, x in at.items())
    terms, has_more = _terms(eps)
    parts = [x if list(eps) == [0] else f"({x})" + (f" eps^{n}" if n else "") for n, x in terms]
    total = " + ".join([*parts, *["..."] * has_more]) or "0"
    return printable(f" at {place}: {total}" if place else f" {total}")


def value_latex(at: Mapping[str, str], eps: Mapping[int, Estimate]) -> str:
    terms, has_more = _terms(eps)
    parts = []
    for power, text in terms:
        number = (
            math_text(text)
            if text == "unknown"
            else LatexPrinter().decimal(text).replace("±", r"\pm")
        )
        factor = rf"\,{latex(Formula.of('eps', power))}" if power else ""
        parts.append(number if list(eps) == [0] else rf"\left({number}\right){factor}")
    total = " + ".join([*parts, *[r"\ldots"] * has_more]) or "0"
    place = r",\ ".join(
        f"{LatexPrinter().parameter(name)} = {LatexPrinter().decimal(x)}" for name, x in at.items()
    )
    return rf"{total} \quad \text{{at }} {place}" if place else total
