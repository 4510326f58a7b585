"""Lorentz indices: contracting the repeated ones, and symmetrised sums over the open ones."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from math import factorial, prod
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from smallq.algebra.formula import Atom, Formula, Term
from smallq.algebra.ring import Ring, degrees_of
from smallq.rewrite.factors import Factor
from smallq.runtime.errors import InputError

MOST_UNFOLDED_TERMS = 200_000
ProductOfNames = Callable[[str, str], fmpq_mpoly]
"""This gives the scalar product of two vectors, by their names."""


class Component(NamedTuple):
    """This is a vector with one index, or with `vector` None the metric tensor with two."""

    vector: str | None
    indices: tuple[str, ...]

    @property
    def atom(self) -> Atom:
        if self.vector is None:
            return Atom("g", self.indices)
        return Atom("component", (self.vector, *self.indices))


@dataclass(frozen=True)
class TensorExpression:
    """This is a sum over products of components, all over one denominator, in the
    standard labels.
    """

    loops: Sequence[str]
    legs: Sequence[str]
    parts: Mapping[tuple[Component, ...], fmpq_mpoly]
    denominator: fmpq_mpoly
    invariants: Mapping[Factor, fmpq_mpoly]


def tensor_parts(
    ring: Ring, polynomial: fmpq_mpoly, product: ProductOfNames
) -> dict[tuple[Component, ...], fmpq_mpoly]:
    """Return the coefficient of each product of components, once repeated indices are
    contracted.
    """
    components = [g for g in degrees_of(polynomial) if isinstance(g, Component)]
    parts: dict[tuple[Component, ...], list[fmpq_mpoly]] = {}
    for powers, part in ring.split(polynomial, components).items():
        factors = [c for c, power in zip(components, powers, strict=True) for _ in range(power)]
        for index, count in Counter(i for c in factors for i in c.indices).items():
            if count > 2:
                raise InputError(f"the index {index} occurs {count} times in one term")
            if count == 2:
                part = part * _contract(index, factors, ring, product)
        parts.setdefault(tuple(sorted(factors, key=str)), []).append(part)
    if len({frozenset(i for c in key for i in c.indices) for key in parts}) > 1:
        raise InputError("the terms do not all have the same open indices")
    return {key: ring.sum(values) for key, values in parts.items()}


def _contract(
    index: str, factors: list[Component], ring: Ring, product: ProductOfNames
) -> fmpq_mpoly:
    """Contract one index in `factors`, and give the scalar that comes out."""
    holders = [c for c in factors if index in c.indices]
    factors[:] = [c for c in factors if index not in c.indices]
    vectors = [c.vector for c in holders if c.vector is not None]
    others = tuple(sorted(i for c in holders for i in c.indices if i != index))
    if others:
        factors.append(Component(vectors[0] if vectors else None, others))
        return ring.one
    return product(*vectors) if vectors else ring["d"]


def contracted(ring: Ring, polynomial: fmpq_mpoly, product: ProductOfNames) -> fmpq_mpoly:
    """Return a polynomial all of whose indices are repeated, as a scalar."""
    parts = tensor_parts(ring, polynomial, product)
    if open_ones := sorted({i for key in parts for c in key for i in c.indices}):
        raise InputError(f"the index {open_ones[0]} is open; project a diagram on a scalar first")
    return parts.get((), ring.zero)


Partner = int | str
"""This is a group of indices by its number, or a vector by its name."""


class Symmetrised(NamedTuple):
    """This is the sum of all distinct ways to attach indices, which are interchangeable within each
    group.

    `links` says how often an index of a group is joined to one of a partner.
    """

    groups: tuple[tuple[str, ...], ...]
    links: tuple[tuple[int, Partner, int], ...]

    @property
    def size(self) -> int:
        repeats = prod(factorial(n) * (2**n if a == b else 1) for a, b, n in self.links)
        return prod(factorial(len(group)) for group in self.groups) // repeats

    def terms(self) -> Iterator[tuple[Component, ...]]:
        return _attachments(self.groups, {(a, b): n for a, b, n in self.links})

    def formula(self, unfold: bool) -> Formula:
        if unfold and self.size > MOST_UNFOLDED_TERMS:
            raise InputError(f"unfolded, a sum would have {self.size} terms; leave it folded")
        shown = self.terms() if unfold else islice(self.terms(), 1)
        total = Formula(tuple(Term(fmpq(1), tuple((c.atom, 1) for c in term)) for term in shown))
        if unfold or self.size == 1:
            return total
        groups = [Formula.of(Atom("indices", group)) for group in self.groups if len(group) > 1]
        return Formula.of(Atom("sym", (total, *groups)))


def _attachments(
    groups: Sequence[Sequence[str]], links: Mapping[tuple[int, Partner], int]
) -> Iterator[tuple[Component, ...]]:
    first = next((n for n, group in enumerate(groups) if group), None)
    if first is None:
        yield ()
        return
    index = groups[first][0]
    for (group, partner), count in links.items():
        if group != first or not count:
            continue
        if isinstance(partner, str):
            choices = [Component(partner, (index,))]
        else:
            choices = [
                Component(None, (index, other)) for other in groups[partner] if other != index
            ]
        for choice in choices:
            left = [[i for i in indices if i not in choice.indices] for indices in groups]
            for rest in _attachments(left, {**links, (group, partner): count - 1}):
                yield choice, *rest
