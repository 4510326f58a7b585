"""Numbers for exact coefficients, whether their masters have closed forms or not."""

from collections.abc import Iterable, Sequence

from flint import arb

from smallq.numerics.constants import Named, ball, certain_in_closed_form
from smallq.numerics.masters.kind import EPS_TERM
from smallq.numerics.precision import bits_for, magnitude, working_precision
from smallq.rewrite.algebra.formula import Atom, Formula, height_of
from smallq.rewrite.errors import InputError
from smallq.rewrite.factors import Key
from smallq.series.balls import BallCoefficients
from smallq.series.coefficients import Coefficients
from smallq.series.laurent import Logs

# Each precision solves the equations of the masters again, so it goes up in such steps.
_BITS_A_STAGE, _SPARE_BITS = 64, 32


def coefficient_ball(
    series: Coefficients | BallCoefficients, key: Key, power: int, digits: int, logs: Logs = ()
) -> arb:
    """One coefficient of a series, with so many correct digits."""
    if isinstance(series, BallCoefficients):
        return series.ball(key, power, digits, logs)
    formula = series.formula(key, power, logs)
    if not _eps_terms([formula]):
        return certain_in_closed_form(formula, bits_for(digits))
    highest = max(power, series.eps or 0)
    beside = (series.laurent(sum(key), highest, x).get(key, {}) for x in series.logs(key, highest))
    return certain(formula, bits_for(digits), [x for own in beside for x in own.values()])


def certain(formula: Formula, bits: int, beside: Sequence[Formula] = ()) -> arb:
    """A ball with that many correct bits.

    No number can show that terms without a closed form cancel. A ball around zero counts as zero
    if it lies that many bits below a formula `beside` it, or far below its own rationals.
    """
    if not _eps_terms([formula]):
        return certain_in_closed_form(formula, bits)
    if name := next((x for x in formula.leaves() if isinstance(x, str)), None):
        raise InputError(f"{name} has no value; give it one, as in --set {name}=1")
    precision, most = bits + _SPARE_BITS, 2 * (bits + _SPARE_BITS + height_of(formula))
    while True:
        precision += -precision % _BITS_A_STAGE
        named = _numbers([formula, *beside], precision)
        with working_precision(precision):
            value, *others = (ball(x, named) for x in (formula, *beside))
        if (left := value.rel_accuracy_bits()) >= bits:
            return value
        sizes = [magnitude(x) for x in others if not x.contains(0)]
        is_negligible = bool(sizes) and magnitude(value.rad()) < max(sizes) - bits
        if value.contains(0) and (is_negligible or precision >= most):
            return arb(0)
        precision += bits - left if left > 0 else precision // 2


def _eps_terms(formulas: Iterable[Formula]) -> list[Atom]:
    leaves = (leaf for formula in formulas for leaf in formula.leaves())
    return list(dict.fromkeys(x for x in leaves if isinstance(x, Atom) and x.name == EPS_TERM))


def _numbers(formulas: Iterable[Formula], bits: int) -> Named:
    from smallq.values.auxiliary.masters import eps_terms  # This loads NumPy.

    return eps_terms(_eps_terms(formulas), bits)
