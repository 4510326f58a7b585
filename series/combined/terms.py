"""The exact coefficient of one power of eps: a formula for each monomial and its logarithms."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import reduce
from itertools import product
from math import prod
from typing import NamedTuple, TypeVar

from smallq.algebra.formula import IMAGINARY, Atom, Formula
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring, balanced_sum
from smallq.algebra.systems import simplified
from smallq.reduction.masters.eps_series import laurent_terms
from smallq.series.combined.trees import ExactFactor, Leaf, SeriesProduct, SeriesSum

_Base = TypeVar("_Base", bound=Hashable)


class Monomial(NamedTuple):
    """The powers of variables and of log(-x), none of them zero."""

    powers: frozenset[tuple[str, int]]
    logs: frozenset[tuple[Formula, int]]

    @staticmethod
    def of(
        powers: Iterable[tuple[str, int]], logs: Iterable[tuple[Formula, int]] = ()
    ) -> "Monomial":
        return Monomial(_merged(powers), _merged(logs))

    @property
    def degree(self) -> int:
        return sum(n for _, n in self.powers)

    def times(self, other: "Monomial") -> "Monomial":
        return Monomial.of([*self.powers, *other.powers], [*self.logs, *other.logs])


def _merged(powers: Iterable[tuple[_Base, int]]) -> frozenset[tuple[_Base, int]]:
    found = Counter[_Base]()
    for base, power in powers:
        found[base] += power
    return frozenset(pair for pair in found.items() if pair[1])


Terms = dict[Monomial, Formula]


def terms_in_eps(leaf: Leaf, highest: int) -> dict[int, Terms]:
    if isinstance(leaf, ExactFactor):
        own = factor_in_eps(leaf, highest).items()
        return {power: {Monomial.of(leaf.powers): formula} for power, formula in own}
    found: dict[int, Terms] = {}
    known = max(highest, 0) if leaf.eps is None else leaf.eps
    for key in leaf.monomials():
        for logs in leaf.logs(key, known):
            place = Monomial.of(zip(leaf.diagram.variables, key, strict=True), logs)
            for power in leaf.laurent(sum(key), known, logs).get(key, {}):
                if power <= highest:
                    found.setdefault(power, {})[place] = leaf.formula(key, power, logs)
    return found


def factor_in_eps(factor: ExactFactor, highest: int) -> dict[int, Formula]:
    if "eps" in factor.in_eps.leaves():
        return {n: x for n, x in laurent_terms(factor.in_eps, highest).items() if x}
    return {0: factor.in_eps} if highest >= 0 and factor.in_eps else {}


def terms_in_d(leaf: Leaf, highest: int) -> dict[int, Terms]:
    """They all count for the power 0."""
    if isinstance(leaf, ExactFactor):
        found = {Monomial.of(leaf.powers): leaf.in_d}
    else:
        names, keys = leaf.diagram.variables, leaf.monomials()
        found = {Monomial.of(zip(names, x, strict=True)): leaf.exact_in_d(x) for x in keys}
    return {0: found} if highest >= 0 else {}


def total_of(node: SeriesSum | SeriesProduct, products: Sequence[Sequence[Terms]]) -> Terms | None:
    """As far as the node's order."""
    parts: dict[Monomial, list[list[Formula]]] = {}
    for factors in products:
        for places in product(*factors):
            if sum(x.degree for x in places) <= node.degrees.last:
                formulas = [own[x] for own, x in zip(factors, places, strict=True)]
                parts.setdefault(reduce(Monomial.times, places), []).append(formulas)
    held = {id(x): x for factors in products for own in factors for x in own.values()}
    ring = _ring_of(held.values())
    functions = {key: _function(x, ring) for key, x in held.items()}
    zero, one = RationalFunction(ring.zero), RationalFunction(ring.one)
    found = {}
    for place, own in parts.items():
        terms = (prod((functions[id(x)] for x in formulas), start=one) for formulas in own)
        if formula := _collected(balanced_sum(terms, zero), ring):
            found[place] = formula
    return found or None


def real_and_imaginary(formula: Formula) -> list[Formula]:
    """Its constants and symbols count as real."""
    ring = _ring_of([formula, Formula.of(IMAGINARY)])
    whole = _function(formula, ring)
    parts = ring.split(simplified(whole.numerator), [IMAGINARY])
    own = (RationalFunction(parts.get((n,), ring.zero), whole.denominator) for n in (0, 1))
    return [_collected(x, ring) for x in own]


def _ring_of(formulas: Iterable[Formula]) -> Ring:
    def bases(formula: Formula) -> Iterator[Atom | str]:
        for base, _ in (pair for term in formula.terms for pair in term.factors):
            yield from bases(base) if isinstance(base, Formula) else [base]

    return Ring(dict.fromkeys(base for formula in formulas for base in bases(formula)))


def _function(formula: Formula, ring: Ring) -> RationalFunction:
    return formula.evaluate(lambda leaf: RationalFunction(ring[leaf]), RationalFunction(ring.one))


def _collected(value: RationalFunction, ring: Ring) -> Formula:
    value = RationalFunction(simplified(value.numerator), value.denominator).reduced()
    symbols = [x for x in ring.generators if isinstance(x, str)]
    if value and (symbols or not value.denominator.is_one()):
        return Formula.collected(value, symbols)
    return Formula.expanded(value.numerator)
