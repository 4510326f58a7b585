"""The coefficients of a sum or a product of series are computed when they are first used."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, reduce
from itertools import product
from math import inf, prod
from typing import NamedTuple, TypeVar

from smallq.algebra.formula import IMAGINARY, Atom, Formula
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Exact, Key, Ring, balanced_sum
from smallq.algebra.systems import simplified
from smallq.families.diagram import Diagram
from smallq.families.limits import Limit
from smallq.reduction.masters.eps_series import laurent_terms
from smallq.reduction.settings import UsersRule
from smallq.runtime.errors import InputError
from smallq.series.balls import BallCoefficients
from smallq.series.coefficients import Coefficients, term_of
from smallq.series.combined.trees import (
    Coefficient,
    ExactFactor,
    LaurentTree,
    Leaf,
    SeriesNode,
    SeriesProduct,
    SeriesSum,
    Single,
    degrees_in,
    depths_in,
)
from smallq.series.content import Content
from smallq.series.laurent import Logs

_Base = TypeVar("_Base", bound=Hashable)
_Power = TypeVar("_Power", int, Exact)


class Monomial(NamedTuple):
    """These are the powers of variables and of log(-x), none of them zero."""

    powers: frozenset[tuple[str, Exact]]
    logs: frozenset[tuple[Formula, int]]

    @staticmethod
    def of(
        powers: Iterable[tuple[str, Exact]], logs: Iterable[tuple[Formula, int]] = ()
    ) -> "Monomial":
        return Monomial(_merged(powers), _merged(logs))

    @property
    def degree(self) -> Exact:
        return sum(n for _, n in self.powers)

    def times(self, other: "Monomial") -> "Monomial":
        return Monomial.of([*self.powers, *other.powers], [*self.logs, *other.logs])


def _merged(powers: Iterable[tuple[_Base, _Power]]) -> frozenset[tuple[_Base, _Power]]:
    found: dict[_Base, _Power] = {}
    for base, power in powers:
        found[base] = found.get(base, 0) + power
    return frozenset(pair for pair in found.items() if pair[1])


Terms = dict[Monomial, Formula]


def terms_in_eps(leaf: Leaf, highest: int) -> dict[int, Terms]:
    if isinstance(leaf, ExactFactor):
        coefficients = factor_in_eps(leaf, highest).items()
        return {power: {Monomial.of(leaf.powers): formula} for power, formula in coefficients}
    assert isinstance(leaf, Coefficients)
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
    """Return the terms of a series that is exact in d, which all count for the power 0."""
    if isinstance(leaf, ExactFactor):
        found = {Monomial.of(leaf.powers): leaf.in_d}
    else:
        assert isinstance(leaf, Coefficients)
        names, keys = leaf.diagram.variables, leaf.monomials()
        found = {Monomial.of(zip(names, x, strict=True)): leaf.exact_in_d(x) for x in keys}
    return {0: found} if highest >= 0 else {}


def by_monomial(
    node: SeriesSum | SeriesProduct, products: Sequence[Sequence[Mapping[Monomial, Coefficient]]]
) -> dict[Monomial, list[list[Coefficient]]]:
    """Multiply out some products, as far as the node's order. List the factors of each term."""
    parts: dict[Monomial, list[list[Coefficient]]] = {}
    for factors in products:
        for places in product(*factors):
            if sum(x.degree for x in places) <= node.degrees.last:
                held = [powers[x] for powers, x in zip(factors, places, strict=True)]
                parts.setdefault(reduce(Monomial.times, places), []).append(held)
    return parts


def total_of(node: SeriesSum | SeriesProduct, products: Sequence[Sequence[Terms]]) -> Terms | None:
    """Return the sum of the terms, as far as the node's order."""
    held = {id(x): x for factors in products for powers in factors for x in powers.values()}
    ring = _ring_of(held.values())
    functions = {key: _function(x, ring) for key, x in held.items()}
    zero, one = RationalFunction(ring.zero), RationalFunction(ring.one)
    found = {}
    for place, coefficients in by_monomial(node, products).items():
        terms = (prod((functions[id(x)] for x in formulas), start=one) for formulas in coefficients)
        if formula := _collected(balanced_sum(terms, zero), ring):
            found[place] = formula
    return found or None


def real_and_imaginary(formula: Formula) -> list[Formula]:
    """Split a formula into its real and imaginary part, with its constants and symbols as real."""
    ring = _ring_of([formula, Formula.of(IMAGINARY)])
    whole = _function(formula, ring)
    parts = ring.split(simplified(whole.numerator), [IMAGINARY])
    both = (RationalFunction(parts.get((n,), ring.zero), whole.denominator) for n in (0, 1))
    return [_collected(x, ring) for x in both]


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


ARITHMETIC = "arithmetic"
_DEEPEST = 100


class Combined(Content):
    """This is a tree of series and of exact factors.

    Attributes:
        series: The distinct series in its tree.
        symbols: Those of its exact factors.
        digits: If any part has only numbers, these are the fewest that one has. Then it has no
            exact coefficients.
    """

    method = ARITHMETIC

    def __init__(self, root: SeriesNode, assumptions: dict[str, dict[str, bool]]) -> None:
        self.root, self._assumptions = root, assumptions
        depths = depths_in(root)
        if depths[root] > _DEEPEST:
            raise InputError(f"sums and products are nested deeper than the limit of {_DEEPEST}")
        self.series = [x for x in depths if isinstance(x, Single)]
        diagrams = [x.diagram for x in self.series]
        leaves = (leaf for x in depths if isinstance(x, ExactFactor) for leaf in x.in_d.leaves())
        self.symbols = tuple({x: None for x in leaves if isinstance(x, str) and x != "d"})
        if len({x.dimension for x in diagrams}) > 1:
            raise InputError("these series are expanded around different dimensions")
        free = {name for x in self.series for name in x.variables if name not in x.tied_variables}
        held = {
            *self.symbols,
            *self.tied_variables,
            *(name for x in diagrams for name in x.symbols),
        }
        if both := sorted(free & held):
            raise InputError(
                f"one part is expanded in {both[0]}, and another holds it in its coefficients"
            )
        self.limit = _common_limit(self.series)
        numerical = (x.digits for x in self.series if isinstance(x, BallCoefficients))
        self.digits = min(numerical, default=None)
        if self.digits and held:
            raise InputError(
                f"one part has only numbers as its coefficients, so {min(held)} must have a value"
            )
        if (last := degrees_in(root).last) < 0:
            raise InputError("the poles in the variables leave no order known; expand further")
        self._order = 0 if last == inf else int(last)
        self._in_eps: LaurentTree[Terms] = LaurentTree(terms_in_eps, end_of, total_of)

    @cached_property
    def eps(self) -> int | None:
        is_exact = all(x.eps is None for x in self.series)
        return None if is_exact else int(self._in_eps.end(self.root))

    @property
    def rules(self) -> tuple[UsersRule, ...]:
        return tuple({rule: None for x in self.series for rule in x.rules})

    @property
    def diagrams(self) -> Sequence[Diagram]:
        return [x.diagram for x in self.series]

    @property
    def order(self) -> int:
        return self._order

    @property
    def assumptions(self) -> dict[str, dict[str, bool]]:
        return self._assumptions

    @cached_property
    def _in_d(self) -> Terms:
        return LaurentTree(terms_in_d, end_of, total_of).terms(self.root, 0).get(0, {})

    def _entries(self) -> Iterator[tuple[int, Monomial, Formula]]:
        by_power = {0: self._in_d} if self.eps is None else self._in_eps.terms(self.root, self.eps)
        for power, terms in by_power.items():
            yield from ((power, *pair) for pair in terms.items() if pair[0].degree <= self.order)

    def _key(self, place: Monomial) -> Key:
        return tuple(int(dict(place.powers).get(name, 0)) for name in self.variables)

    def _place(self, key: Key, logs: Logs = ()) -> Monomial:
        return Monomial.of(zip(self.variables, key, strict=True), logs)

    def held(self) -> Iterable[Key]:
        return (self._key(place) for _, place, _ in self._entries())

    def exact_in_d(self, key: Key) -> Formula:
        return self._in_d.get(self._place(key), Formula())

    def in_eps(self, key: Key, power: int, logs: Logs = ()) -> dict[int, Formula]:
        """Return the coefficient of each power of eps, at least up to this one."""
        if self.eps is not None and power > self.eps:
            raise InputError(
                f"the series ends at eps^{self.eps}, since a pole in one factor costs the other "
                "an order; expand its parts with a higher eps"
            )
        terms = self._in_eps.terms(self.root, max(power, 0) if self.eps is None else self.eps)
        place = self._place(key, logs)
        return {
            n: coefficients[place] for n, coefficients in terms.items() if place in coefficients
        }

    def formula(self, key: Key, power: int, logs: Logs = ()) -> Formula:
        return self.in_eps(key, power, logs).get(power, Formula())

    def total(self, order: int) -> Formula:
        """Return the series up to this order."""
        parts = []
        for power, place, formula in sorted(self._entries(), key=lambda x: (x[1].degree, x[0])):
            if place.degree <= order:
                powers = zip([*self.variables, "eps"], [*self._key(place), power], strict=True)
                parts.append(term_of(formula, powers, tuple(sorted(place.logs, key=repr))))
        return Formula.sum(parts)


AnyContent = Single | Combined


def _common_limit(series: Sequence[Single]) -> Limit | None:
    """Return the limit in which they all converge. Raises InputError if there is none."""
    if not (limits := [x.limit for x in series if x.limit]):
        return None
    name = limits[0].variable
    plain = (Limit(name) for x in series if name in x.variables and not x.limit)
    if len({x.place for x in (*limits, *plain)}) > 1:
        raise InputError("these series are expanded in different limits")
    side = limits[0].side if len({x.side for x in limits}) == 1 else 0
    return limits[0]._replace(radius=min(x.radius for x in limits), side=side)


def end_of(leaf: Leaf) -> float:
    return inf if isinstance(leaf, ExactFactor) or leaf.eps is None else leaf.eps
