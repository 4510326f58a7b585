"""Any loops and legs, second half: a product of covariances as a sum of scalar products.

The Gaussian average of each product of scalar products is a polynomial in the covariances.
For given degrees in the vectors that is a square linear system, and the rules are its inverse.
"""

from collections.abc import Iterator
from functools import cache, reduce
from itertools import islice
from math import prod

import sympy
from flint import fmpq_mat, fmpq_mpoly, fmpq_poly

from smallq.algebra.borders import Expression
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.ring import Ring
from smallq.rewrite import Rule, RuleSet, d
from smallq.rewrite.factors import Kind, numbered
from smallq.rewrite.language.conversions import rational
from smallq.rewrite.language.notation import named

LARGEST_SYSTEM = 300
Pairs = tuple[tuple[int, int], ...]


@cache
def projection(degrees: tuple[int, ...], kind: Kind = "loop") -> RuleSet:
    """Return one rule for each way to pair vectors that occur `degrees[i]` times each.

    Args:
        degrees: How often each vector occurs.
        kind: Whether the vectors are "loop" momenta or "leg"s.
    """
    pairings = list(islice(_pairings(degrees, 0), LARGEST_SYSTEM + 1))
    if len(pairings) > LARGEST_SYSTEM:
        raise UnsupportedError(
            f"a tensor with degrees {degrees} has more than {LARGEST_SYSTEM} structures, "
            "which is the limit for more than two loops or legs"
        )
    vectors = numbered(kind, len(degrees))
    title = f"projection-{'-'.join(map(str, degrees))}"

    def product(head: str, pairs: Pairs) -> Expression:
        return sympy.Mul(*(named(head, vectors[a], vectors[b]) for a, b in pairs))

    dots = [product("dot", pairs) for pairs in pairings]
    rules = [
        Rule(
            f"{title}/{number}",
            lhs=_in_d(denominator) * product("pair", pairs),
            rhs=sympy.Add(*(_in_d(entry) * term for entry, term in zip(row, dots, strict=True))),
            images=False,
            source="the inverse of the Gaussian averages",
        )
        for number, (pairs, (denominator, *row)) in enumerate(
            zip(pairings, _inverse(pairings, len(degrees)), strict=True), start=1
        )
    ]
    return RuleSet(title, rules, f"Derived projectors for the degrees {degrees}.")


def _pairings(degrees: tuple[int, ...], least_partner: int) -> Iterator[Pairs]:
    first = next((a for a, degree in enumerate(degrees) if degree), None)
    if first is None:
        yield ()
        return
    for partner in range(max(first, least_partner), len(degrees)):
        left = list(degrees)
        left[first] -= 1
        left[partner] -= 1
        if left[partner] >= 0:
            for rest in _pairings(tuple(left), partner if left[first] else 0):
                yield ((first, partner), *rest)


@cache
def _ring(count: int) -> Ring:
    return Ring([*((a, b) for a in range(count) for b in range(a, count)), "d"])


def _pair(a: int, b: int) -> tuple[int, int]:
    return (a, b) if a <= b else (b, a)


@cache
def _average(pairs: Pairs, count: int) -> fmpq_mpoly:
    """Contract the first vector with its own partner, or with a vector of another pair."""
    ring = _ring(count)
    if not pairs:
        return ring.one
    (a, b), rest = pairs[0], pairs[1:]
    total = ring["d"] * ring[a, b] * _average(rest, count)
    for other in dict.fromkeys(rest):
        index = rest.index(other)
        for c, e in (other, other[::-1]):
            joined = tuple(sorted((*rest[:index], _pair(b, e), *rest[index + 1 :])))
            total += rest.count(other) * ring[_pair(a, c)] * _average(joined, count)
    return total


def _inverse(pairings: list[Pairs], count: int) -> Iterator[list[fmpq_poly]]:
    """Return each row of the inverse: its denominator, then its numerators.

    Found by interpolation.
    """
    ring, half_rank, x = _ring(count), len(pairings[0]), fmpq_poly([0, 1])
    covariances = ring.generators[:-1]
    columns = [tuple(pairs.count(pair) for pair in covariances) for pairs in pairings]
    entries = []
    for pairs in pairings:
        parts = ring.split(_average(pairs, count), covariances)
        for column in columns:
            by_power = ring.split(parts.get(column, ring.zero), ["d"])
            entries.append(
                sum((x**n * c.leading_coefficient() for (n,), c in by_power.items()), x * 0)
            )
    # The eigenvalues are products of d - i + 2j over the boxes (i, j) of a Young diagram.
    boxes = [(i, j) for i in range(count) for j in range(half_rank // (i + 1))]
    denominator = prod((x - i + 2 * j for i, j in boxes), start=x**0)
    points = range(count, count + len(boxes) - half_rank + 1)
    numerators = [x * 0] * len(entries)
    size = len(pairings)
    for point in points:
        basis = prod(
            ((x - other) / (point - other) for other in points if other != point), start=x**0
        )
        inverse = fmpq_mat(size, size, [entry(point) for entry in entries]).inv()
        values = (inverse * denominator(point)).entries()
        numerators = [old + basis * value for old, value in zip(numerators, values, strict=True)]
    for start in range(0, len(entries), size):
        row = [denominator, *numerators[start : start + size]]
        common = reduce(fmpq_poly.gcd, row)
        yield [entry // common for entry in row]


def _in_d(polynomial: fmpq_poly) -> Expression:
    return sympy.Add(*(rational(c) * d**n for n, c in enumerate(polynomial.coeffs())))
