"""The tensor reduction of a free-standing expression, exact in d.

The open indices of each loop momentum are contracted with an extra leg z, and the average is read
back as a tensor. So k(mu) k(nu) becomes (k.z)^2, whose average k.k z.z/d stands for k.k g(mu,nu)/d.

The length of an average is known before any work is done. Each of its terms joins the loop momenta
in pairs, and the external vectors too. So there are as many as ways to pair the first, times ways
to pair the second. Four different legs on one loop give 1 * 3 terms, and 2n legs give (2n - 1)!!.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from math import comb
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Atom, Formula, Term
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring, degrees_of, held_in
from smallq.reduction.settings import Settings
from smallq.reduction.tensors.averages import RECURRENCES, TensorReducer, TensorRules
from smallq.reduction.tensors.indices import Component, Partner, Symmetrised, TensorExpression
from smallq.reduction.tensors.space import TensorSpace, covariances
from smallq.rewrite.domains.polynomials import ExactDomain
from smallq.rewrite.factors import Factor, Label, factor, numbered, products
from smallq.runtime.stages import counted

MOST_TERMS = 500_000


def require_small_result(powers: Mapping[Factor, int], free_products: int) -> None:
    """Refuse a tensor integral whose result would be too long.

    `free_products` is how many products of external vectors have no number as their value.
    """
    rank = sum(powers.values())
    if len(powers) < 3 or rank % 2 or min(powers.values()) < 0:
        return
    counts = []
    for side in (0, 1):
        degrees = Counter[str]()
        for item, power in powers.items():
            degrees[item.labels[side].name] += power
        counts.append(_pairings(tuple(sorted(degrees.values()))))
    if counts[0] * min(counts[1], comb(free_products + rank // 2, rank // 2)) > MOST_TERMS:
        raise UnsupportedError(
            f"a product of rank {rank} in these vectors would reduce to more than the limit of "
            f"{MOST_TERMS} terms"
        )


@cache
def _pairings(degrees: tuple[int, ...]) -> int:
    """Return the ways to pair vectors that occur so often, counted no further than the limit."""
    if len(degrees) < 2:
        return 1 - sum(degrees) % 2
    total = 0
    for rest in _taken(degrees[0], degrees[1:]):
        total += _pairings(tuple(sorted(filter(None, rest))))
        if total > MOST_TERMS:
            break
    return total


def _taken(count: int, degrees: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """Yield what is left of the others once `count` copies of a vector have their partners."""
    if not degrees:
        if count % 2 == 0:
            yield ()
        return
    for shared in range(min(count, degrees[0]) + 1):
        yield from ((degrees[0] - shared, *rest) for rest in _taken(count - shared, degrees[1:]))


_WITH_INDICES = TensorRules((RECURRENCES.names[0], "gegenbauer", *RECURRENCES.names[1:]))
_Structure = Symmetrised | Formula
"""This is a tensor structure, or an integral that cannot be reduced."""


class Reduced(NamedTuple):
    formula: Formula
    irreducible: list[Formula]


def reduce_expression(
    expression: TensorExpression, settings: Settings, dimension: fmpq | None, unfold: bool
) -> Reduced:
    reduction = _Reduction(expression, settings, dimension)
    sums: dict[tuple[tuple[Component, ...], _Structure], list[RationalFunction]] = {}
    for components, polynomial in expression.parts.items():
        outside = tuple(c for c in components if c.vector not in expression.loops)
        for structure, value in reduction.terms(components, polynomial):
            sums.setdefault((outside, structure), []).append(value)
    formulas, irreducible = [], []
    for (outside, structure), values in counted("collecting", sums.items()):
        scalar = reduction.finished(reduction.domain.sum(values))
        tensor = Formula((Term(fmpq(1), tuple((c.atom, 1) for c in outside)),))
        if isinstance(structure, Symmetrised):
            tensor = tensor * structure.formula(unfold)
        elif scalar:
            irreducible.append(structure)
            tensor = tensor * structure
        if len(tensor.terms) == 1 and not tensor.terms[0].factors:
            formulas.append(scalar)
        else:
            formulas.append(scalar * tensor)
    return Reduced(Formula.sum(formulas), irreducible)


class _Reduction:
    def __init__(
        self, expression: TensorExpression, settings: Settings, dimension: fmpq | None
    ) -> None:
        self._expression = expression
        loops, legs = expression.loops, expression.legs
        held = {c.vector for components in expression.parts for c in components}
        self._indexed = [name for name in loops if name in held]
        momenta, vectors = (
            numbered("loop", len(loops)),
            numbered("leg", len(legs) + len(self._indexed)),
        )
        self._names = dict(zip(momenta + vectors, [*loops, *legs], strict=False))
        self._extra = vectors[len(legs) :]
        polynomials = [
            *expression.parts.values(),
            expression.denominator,
            *expression.invariants.values(),
        ]
        named = {g for p in polynomials for g in degrees_of(p) if isinstance(g, str | Atom)}
        symbols = sorted(named - {"d"}, key=str)
        scalars = [*products(momenta, momenta), *products(vectors, vectors)]
        mixed = products(momenta, vectors)
        self.domain = domain = ExactDomain(
            [*mixed, *covariances(min(len(momenta), len(vectors))), *symbols, *scalars],
            dimension,
        )
        self._markers = [item for item in scalars if item.labels[1] in self._extra]
        self._invariants = {item: domain.scalar(x) for item, x in expression.invariants.items()}
        self._below = {
            g: n for g, n in held_in(expression.denominator, Factor).items() if g in mixed
        }
        rest, left = divmod(
            domain.scalar(expression.denominator), domain.ring.monomial(self._below)
        )
        if left or any(g in mixed for g in degrees_of(rest)):
            raise UnsupportedError(
                "a denominator may hold a product k.n only as a factor of its own; "
                "give a sum of vectors a name"
            )
        self._divisor = rest
        # Negative powers bring 1/n.n, so then a value of n.n must wait until the end.
        known = {} if self._below else self._invariants
        free = {
            g for f in products(vectors, vectors) for g in degrees_of(known.get(f, domain.ring[f]))
        }
        self._free_products = len(free)
        space = TensorSpace(
            len(momenta),
            len(vectors),
            domain,
            lambda f: known.get(f, domain.ring[f]),
            settings,
            self._names,
        )
        self._reducer = TensorReducer(space, _WITH_INDICES if self._indexed else RECURRENCES)
        self._shown = Ring(
            [*symbols, *(self._name(f) for f in scalars if f not in self._markers), "d"]
        )

    def _name(self, item: Factor) -> str:
        return ".".join(self._names[label] for label in item.labels)

    def terms(
        self, components: Sequence[Component], polynomial: fmpq_mpoly
    ) -> Iterator[tuple[_Structure, RationalFunction]]:
        """Return each structure, with a part of its coefficient."""
        domain, factors = self.domain, self._reducer.factors
        groups = tuple(
            tuple(c.indices[0] for c in components if c.vector == k) for k in self._indexed
        )
        labels: dict[str, Label] = {name: label for label, name in self._names.items()}
        opened = zip(self._indexed, self._extra, groups, strict=True)
        added = {factor("dot", labels[name], leg): len(group) for name, leg, group in opened}
        averages = []
        parts = domain.ring.split(domain.scalar(polynomial), factors)
        for key, part in counted("tensors", parts.items()):
            powers = {
                item: power
                for item, exponent in zip(factors, key, strict=True)
                if (power := exponent + added.get(item, 0) - self._below.get(item, 0))
            }
            if sum(power < 0 for power in powers.values()) < 2:
                require_small_result(powers, self._free_products)
                averages.append(self._reducer.average(powers) * part)
                continue
            inside = [(self._name(f), power) for f, power in powers.items() if f not in added]
            indexed = [(c.atom, 1) for c in components if c.vector in self._indexed]
            product = Formula((Term(fmpq(1), (*inside, *indexed)),))
            yield Formula.of(Atom("Irreducible", (product,))), domain.value(part)
        for key, value in domain.split(domain.sum(averages), self._markers).items():
            links = [(*self._link(f), n) for f, n in zip(self._markers, key, strict=True) if n]
            structure = Symmetrised(groups, tuple(links))
            yield structure, value / structure.size

    def _link(self, item: Factor) -> tuple[int, Partner]:
        first, second = item.labels
        if first in self._extra:
            return self._extra.index(first), self._extra.index(second)
        return self._extra.index(second), self._names[first]

    def finished(self, value: RationalFunction) -> Formula:
        """Return a coefficient with the kinematics put in, and with the user's names."""
        try:
            value = (value / self._divisor).reduced().into(self.domain.ring, self._invariants)
        except ZeroDivisionError:
            raise UnsupportedError(
                "the result does not exist: it divides by something that the kinematics or the "
                "dimension set to zero"
            ) from None
        value = value.reduced()
        held = {g for p in (value.numerator, value.denominator) for g in degrees_of(p)}
        names = {g: self._shown[self._name(g)] for g in held if isinstance(g, Factor)}
        return Formula.collected(value.into(self._shown, names), ["d"])
