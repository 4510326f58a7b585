"""A number or a SymPy expression as a part of a sum or a product of series."""

from collections.abc import Collection, Sequence

import sympy
from flint import fmpq

from smallq import limits
from smallq.algebra.borders import Expression
from smallq.algebra.formula import IMAGINARY, Formula
from smallq.families.limits import Limit
from smallq.reading.points import number
from smallq.reduction.masters.eps_series import NoSeriesError
from smallq.rewrite.language.conversions import NoFormulaError, formula_of, rational
from smallq.rewrite.language.notation import d, eps
from smallq.runtime.errors import InputError
from smallq.series.combined.coefficients import factor_in_eps
from smallq.series.combined.trees import ExactFactor, SeriesNode, SeriesProduct, SeriesSum
from smallq.symbolic.functions import NamedNumber

_ONE = Formula.number(1)


def as_expression(value: object) -> Expression:
    """Return a factor as a SymPy expression.

    A float is the decimal that it prints as.
    """
    if isinstance(value, sympy.Expr):
        return value.xreplace({x: _exact(x) for x in value.atoms(sympy.Float)})
    return _exact(value)


def _exact(value: object) -> Expression:
    real, imaginary = map(rational, number(value, {}))
    return real + sympy.I * imaginary


def tree_of(
    value: Expression, variables: Collection[str], dimension: fmpq, limit: Limit | None = None
) -> SeriesNode:
    """Return the tree of a factor of a series.

    It is a polynomial in the variables, their inverses, and functions of eps or d.
    """
    _require_within_limits(value)
    special = {"eps": eps, "d": rational(dimension) - 2 * eps}
    value = value.xreplace({x: special[x.name] for x in value.free_symbols if x.name in special})

    def tree(part: Expression) -> SeriesNode:
        names, (base, power) = {x.name for x in part.free_symbols}, part.as_base_exp()
        is_constant = names.isdisjoint([*variables, "eps"])
        if is_constant and not (names and part.has(sympy.I)):
            return _factor(part, dimension)
        if base.is_Symbol and base.name in variables and power.is_Integer:
            place = limit.place if limit and limit.variable == base.name else None
            return ExactFactor(((base.name, int(power)),), _ONE, _ONE, place)
        if part.is_Add:
            return SeriesSum(tuple(map(tree, part.args)))
        if part.is_Mul or (part.is_Pow and power.is_Integer and power > 0):
            return _product([*map(tree, part.args)] if part.is_Mul else [tree(base)] * power)
        if part.is_Pow and not base.has(eps) and power.has(eps):
            whole, rest = sympy.expand(power).as_independent(eps, as_Add=True)
            if whole:
                return SeriesProduct((tree(base**whole), tree(base**rest)))
        if is_constant or not names.isdisjoint(variables) or part.has(sympy.I):
            raise NoFormulaError(part)
        return _factor(part, dimension)

    try:
        return tree(value)
    except NoFormulaError as error:
        raise InputError(f"a series cannot be combined with {error.part}") from None


def _product(factors: Sequence[SeriesNode]) -> SeriesNode:
    """Multiply by halves, so that a high power does not nest deeply."""
    if not (half := len(factors) // 2):
        return factors[0]
    return SeriesProduct((_product(factors[:half]), _product(factors[half:])))


def _require_within_limits(value: Expression) -> None:
    """Refuse a factor that is too large to expand.

    The work grows with each power, and with how far a Gamma function is from Gamma(1).
    """

    def size(part: Expression) -> Expression:
        """Return the size of a factor.

        Powers of powers multiply.
        """
        inner = max(map(size, part.args), default=1)
        if not (part.is_Pow or isinstance(part, sympy.Function)) or not part.free_symbols:
            return inner
        count = part.exp if part.is_Pow else part.args[0]
        return inner * max([1, *map(abs, count.atoms(sympy.Rational))])

    if size(value) > limits.FACTOR_POWER:
        raise InputError(
            f"a power or an argument in a factor of a series is past the limit of "
            f"{limits.FACTOR_POWER}"
        )


def _factor(value: Expression, dimension: fmpq) -> ExactFactor:
    if value.has(sympy.I):
        real, imaginary = map(_formula, value.as_real_imag())
        whole = Formula.sum([real, imaginary * Formula.of(IMAGINARY)])
        return ExactFactor((), whole, whole)
    in_d = value.xreplace({eps: (rational(dimension) - d) / 2})
    factor = ExactFactor((), _formula(value), _formula(in_d))
    try:
        factor_in_eps(factor, 0)
    except NoSeriesError as error:
        raise InputError(f"{value} has no series in eps here, as it holds {error}") from None
    return factor


def _formula(value: Expression) -> Formula:
    return formula_of(value, lambda x: Formula.of(x.atom) if isinstance(x, NamedNumber) else None)
