"""The coefficients of a sum or a product of series. They are computed when they are first used."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from math import inf

from smallq.algebra.formula import Formula
from smallq.algebra.ring import Key
from smallq.families.diagram import Diagram
from smallq.reduction.settings import UsersRule
from smallq.runtime.errors import InputError
from smallq.series.coefficients import Coefficients, term_of
from smallq.series.combined.laurent import LaurentTree
from smallq.series.combined.terms import Monomial, Terms, terms_in_d, terms_in_eps, total_of
from smallq.series.combined.trees import ExactFactor, Leaf, SeriesNode, degrees_in, depths_in
from smallq.series.content import Content
from smallq.series.laurent import Logs

ARITHMETIC = "arithmetic"
_DEEPEST = 100


class Combined(Content):
    """This is a tree of series and of exact factors.

    Attributes:
        series: The distinct series in its tree.
        symbols: Those of its exact factors.
    """

    method = ARITHMETIC

    def __init__(self, root: SeriesNode, assumptions: dict[str, dict[str, bool]]) -> None:
        self.root, self._assumptions = root, assumptions
        depths = depths_in(root)
        if depths[root] > _DEEPEST:
            raise InputError(f"sums and products are nested deeper than the limit of {_DEEPEST}")
        self.series = [x for x in depths if isinstance(x, Coefficients)]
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
        if (last := degrees_in(root).last) < 0:
            raise InputError("the poles in the variables leave no order known; expand further")
        self._order = 0 if last == inf else int(last)
        self._in_eps: LaurentTree[Terms] = LaurentTree(terms_in_eps, _end_of, total_of)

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
        return LaurentTree(terms_in_d, _end_of, total_of).terms(self.root, 0).get(0, {})

    def _entries(self) -> Iterator[tuple[int, Monomial, Formula]]:
        own = {0: self._in_d} if self.eps is None else self._in_eps.terms(self.root, self.eps)
        for power, terms in own.items():
            yield from ((power, *pair) for pair in terms.items() if pair[0].degree <= self.order)

    def _key(self, place: Monomial) -> Key:
        return tuple(dict(place.powers).get(name, 0) for name in self.variables)

    def _place(self, key: Key, logs: Logs = ()) -> Monomial:
        return Monomial.of(zip(self.variables, key, strict=True), logs)

    def held(self) -> Iterable[Key]:
        return (self._key(place) for _, place, _ in self._entries())

    def exact_in_d(self, key: Key) -> Formula:
        return self._in_d.get(self._place(key), Formula())

    def in_eps(self, key: Key, power: int, logs: Logs = ()) -> dict[int, Formula]:
        """The coefficient of each power of eps, at least up to this one."""
        if self.eps is not None and power > self.eps:
            raise InputError(
                f"the series ends at eps^{self.eps}, since a pole in one factor costs the other "
                "an order; expand its parts with a higher eps"
            )
        terms = self._in_eps.terms(self.root, max(power, 0) if self.eps is None else self.eps)
        place = self._place(key, logs)
        return {n: own[place] for n, own in terms.items() if place in own}

    def formula(self, key: Key, power: int, logs: Logs = ()) -> Formula:
        return self.in_eps(key, power, logs).get(power, Formula())

    def total(self, order: int) -> Formula:
        """The series up to this order."""
        parts = []
        for power, place, formula in sorted(self._entries(), key=lambda x: (x[1].degree, x[0])):
            if place.degree <= order:
                powers = zip([*self.variables, "eps"], [*self._key(place), power], strict=True)
                parts.append(term_of(formula, powers, tuple(sorted(place.logs, key=repr))))
        return Formula.sum(parts)


def _end_of(leaf: Leaf) -> float:
    return inf if isinstance(leaf, ExactFactor) or leaf.eps is None else leaf.eps
