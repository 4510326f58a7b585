"""A long polynomial in plain symbols as a SymPy sum, without SymPy's work on each term.

No two of its terms can merge, so all that evaluation would do is to sort them. SymPy compares two
products by their lengths and then factor by factor. So it is enough to let it rank the factors.
"""

from collections.abc import Iterable, Sequence
from functools import cmp_to_key

import sympy
from flint import fmpq_mpoly

from smallq.algebra.borders import Expression
from smallq.rewrite.language.conversions import rational


def long_sum(polynomial: fmpq_mpoly, symbols: Sequence[Expression]) -> Expression:
    """Turn a long polynomial into a SymPy expression.

    `symbols` are distinct and commute, and there is one for each generator that occurs.
    """
    pairs = zip(symbols, polynomial.degrees(), strict=True)
    powers = [[symbol**n for n in range(degree + 1)] for symbol, degree in pairs]
    # One number of each class stands for that class. Within it, they go by their two integers.
    numbers = [*map(sympy.Rational, ("1/2", "1/3", "-1", "2"))]
    ranked = _sorted([*numbers, *(x for column in powers for x in column[1:])])
    rank = {x: n for n, x in enumerate(ranked)}
    of_class = {type(x): rank[x] for x in numbers}
    ranks = [[rank.get(x, 0) for x in column] for column in powers]
    products, others = [], []
    for exponents, coefficient in zip(polynomial.monoms(), polynomial.coeffs(), strict=True):
        number = rational(coefficient)
        places = sorted([rank[n] for rank, n in zip(ranks, exponents, strict=True) if n])
        factors = [ranked[n] for n in places]
        if coefficient != 1:
            factors.insert(0, number)
        if len(factors) < 2:
            others.append(factors[0] if factors else number)
            continue
        first = (
            (of_class[type(number)], number.p, number.q) if coefficient != 1 else (places.pop(0),)
        )
        products.append(((len(factors), first, places), sympy.Mul._from_args(factors, True)))
    products.sort(key=lambda pair: pair[0])
    return sympy.Add._from_args([*_sorted(others), *(product for _, product in products)], True)


def _sorted(expressions: Iterable[Expression]) -> list[Expression]:
    return sorted(expressions, key=cmp_to_key(sympy.Basic.compare))
