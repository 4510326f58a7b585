"""The parts of a coefficient that are not rational: Gamma functions, and powers that hold d.

Each such power needs the sign of its i0. A squared mass has -i0 and an invariant +i0, so both x and
-q.q have -i0. Powers are compiled in those two, and (-1)^z is exp(i pi z). So (q.q + i0)^z becomes
(-1)^z (-q.q - i0)^z. In a sum such as (p - q)^2, the squares decide on the sign.
"""

from collections.abc import Collection

import sympy

from smallq.algebra.borders import Expression
from smallq.rewrite.language.notation import d, eps

EULER = sympy.Symbol("exp(EulerGamma*eps)")
"""This is the factor that each loop has, in whichever dimension eps is zero."""


def euler_power(exponential: Expression) -> Expression:
    """Return exp(n EulerGamma eps + z) as EULER^n exp(z)."""
    exponent = sympy.expand(exponential.exp)
    count = exponent.coeff(sympy.EulerGamma * eps)
    rest = sympy.expand(exponent - count * sympy.EulerGamma * eps)
    return EULER**count * sympy.exp(rest.xreplace({eps: 2 - d / 2}))


def has_gamma_functions(coefficient: Expression, not_whole: Collection[Expression]) -> bool:
    """Tell whether it has any, or anything else that is not rational."""
    if coefficient.has(sympy.gamma, sympy.exp, sympy.pi, sympy.I, EULER):
        return True
    return any(is_not_whole(x.exp, not_whole) for x in coefficient.atoms(sympy.Pow))


def is_not_whole(exponent: Expression, not_whole: Collection[Expression]) -> bool:
    return bool(exponent.has(*not_whole) or any(x.q > 1 for x in exponent.atoms(sympy.Rational)))


def powers_from_below(
    base: Expression,
    exponent: Expression,
    masses: Collection[Expression],
    scales: Collection[Expression],
) -> list[tuple[Expression, Expression]]:
    """Write a power as a product of powers of -1, of positive numbers and of sums with -i0.

    Raises ValueError if the sign of its i0 is not clear.
    """
    (number, above), (divisor, below) = map(sympy.factor_list, sympy.fraction(sympy.together(base)))
    number, found = number / divisor, []
    for part, count in [*above, *((x, -n) for x, n in below)]:
        terms = part.as_coefficients_dict().items()
        squares = [(x, c) for x, c in terms if x in masses or len({*str(x).split(".")}) == 1]
        signs = {sympy.sign(c) * (1 if x in masses else -1) for x, c in squares or terms}
        if len(signs) > 1 or not all(x in scales for x, _ in terms):
            raise ValueError(f"the sign of i0 in {part} is not clear")
        number *= min(signs) ** count
        found.append((part * min(signs), exponent * count))
    if not number.is_Rational or (number < 0 and [x for _, x in found] not in ([], [exponent])):
        raise ValueError(f"the phase of {base} is not clear; give each factor its own power")
    return [*found, (abs(number), exponent), *[(sympy.S.NegativeOne, exponent)] * bool(number < 0)]
