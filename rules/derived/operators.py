"""Differential operators on products of scalar products, for writing down families of rules."""

from collections.abc import Sequence

from sympy import Add, Mul, Symbol

from smallq.algebra.borders import Expression
from smallq.rewrite.factors import Label
from smallq.rewrite.language.notation import FactorSymbol, dot
from smallq.rewrite.language.terms import multiplied_out


def exponent(a: Label, b: Label) -> Expression:
    """Return the variable j_ia for the exponent of k_i.q_a."""
    loop, leg = (a, b) if a.kind == "loop" else (b, a)
    return Symbol(f"j{loop.name[1:]}_{leg.name[1:]}")


def monomial(first: Sequence[Label], second: Sequence[Label]) -> Expression:
    """Return the product of all scalar products between two groups, each to its own power."""
    return Mul(*(dot(a, b) ** exponent(a, b) for a in first for b in second))


def derivative(integrand: Expression, product: Expression) -> Expression:
    """Return the derivative by one scalar product, with each coefficient kept factored."""
    terms = []
    for coefficient, powers, _ in multiplied_out(integrand):
        if (power := powers.get(product.stands_for)) is not None:
            lowered = {**powers, product.stands_for: power - 1}
            factors = (FactorSymbol.of(item) ** p for item, p in lowered.items())
            terms.append(Mul(coefficient, power, *factors))
    return Add(*terms)


def box(integrand: Expression, p: Label, q: Label, partners: Sequence[Label]) -> Expression:
    """Apply d/dp . d/dq to a function of the products of p and q with `partners`."""
    return Add(
        *(
            dot(a, b) * derivative(derivative(integrand, dot(a, p)), dot(b, q))
            for a in partners
            for b in partners
        )
    )


def polarise(integrand: Expression, p: Label, q: Label, partners: Sequence[Label]) -> Expression:
    """Apply q . d/dp to a function of the products of p and q."""
    return Add(*(dot(a, q) * derivative(integrand, dot(a, p)) for a in partners))
