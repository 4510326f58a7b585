"""The cuts of an integral, and what they say about its Taylor series."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations, combinations_with_replacement
from math import isqrt
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly
from flint.utils.flint_exceptions import DomainError

from smallq.algebra.formula import Atom, Formula, Term
from smallq.algebra.ring import constant_of
from smallq.families.diagram import Diagram, Integral
from smallq.families.family import Family
from smallq.families.linear import Vector, combination, independent, only_relation, rank
from smallq.families.lines import Propagator

_BITS = 512
_Circuit = tuple[tuple[int, ...], Vector]


class Cut(NamedTuple):
    """A cut has lines whose momenta, with these weights, add up to an external momentum."""

    lines: tuple[Propagator, ...]
    weights: Vector
    invariant: fmpq_mpoly

    def __str__(self) -> str:
        return ", ".join(line.text for line in self.lines)


def circuits(momenta: Sequence[Vector]) -> Sequence[_Circuit]:
    """Return the smallest sets of momenta that are linearly dependent, each with its relation."""
    return _circuits(tuple(tuple(map(str, k)) for k in momenta))  # FLINT's hashes are slow.


@lru_cache(maxsize=4096)
def _circuits(texts: tuple[tuple[str, ...], ...]) -> Sequence[_Circuit]:
    momenta, places = [tuple(map(fmpq, k)) for k in texts], range(len(texts))
    sets = (x for size in range(2, rank(momenta) + 2) for x in combinations(places, size))
    return [(x, weights) for x in sets if (weights := only_relation([momenta[n] for n in x]))]


def cuts(diagram: Diagram, lines: Sequence[Propagator]) -> list[Cut]:
    """Return the cuts whose invariant is not zero."""
    found, lines = [], [line for line in lines if not line.is_linear]
    for chosen, weights in circuits([line.loop for line in lines]) if lines else ():
        through = tuple(lines[index] for index in chosen)
        momentum = combination(weights, [line.external for line in through])
        if invariant := diagram.product(momentum, momentum):
            found.append(Cut(through, weights, invariant))
    return found


def is_scaleless(diagram: Diagram, integral: Integral) -> bool:
    """Tell whether some loop has neither a mass nor an invariant, or a cut is closed."""
    lines = integral.lines
    if not integral.numerator or not lines:
        return not integral.numerator or integral.loops > 0
    family = Family(lines, diagram.gram)
    return family.is_scaleless(tuple(range(len(lines)))) or is_closed(family)


def is_closed(family: Family[fmpq_mpoly]) -> bool:
    """Tell whether it has a cut whose invariant is a number, and not above its threshold."""
    lines = tuple(Propagator(x.loop, x.external, x.mass, 1) for x in family.lines if x.is_cut)
    if not lines or not family.gram:
        return bool(lines)
    weights = only_relation([line.loop for line in lines]) or ()
    momentum = combination(weights, [line.momentum for line in lines])
    cut = Cut(lines, weights, family.product(momentum, momentum))
    are_numbers = cut.invariant.is_constant() and all(line.has_plain_mass for line in lines)
    return are_numbers and constant_of(cut.invariant) <= squared_mass_sum(cut)


def _root(value: fmpq) -> fmpq:
    """Return a square root, which is exact if it is rational."""
    return fmpq(isqrt(int(value.p * value.q) << 2 * _BITS), value.q << _BITS)


def squared_mass_sum(cut: Cut, signs: Sequence[int] = ()) -> fmpq:
    """Return the square of the sum of the masses of a cut, all of which are numbers, with these
    signs.
    """
    pairs = zip(cut.lines, cut.weights, signs or [1] * len(cut.lines), strict=True)
    squares = [(constant_of(line.mass) * weight**2, sign) for line, weight, sign in pairs]
    return sum((_root(a * b) * x * y for a, x in squares for b, y in squares), fmpq(0))


def mass_sum_formula(cut: Cut) -> Formula:
    """Return the threshold of a cut as a formula, for any masses."""
    plain, roots = cut.invariant * 0, []
    for line, weight in zip(cut.lines, cut.weights, strict=True):
        try:
            plain += line.mass.sqrt() * abs(weight)
        except DomainError:
            roots.append(Term(abs(weight), ((Atom("sqrt", (Formula.expanded(line.mass),)), 1),)))
    return Formula.of(Formula((*Formula.expanded(plain).terms, *roots)), 2)


def not_scaleless(diagram: Diagram) -> list[Integral]:
    return [integral for integral in diagram.integrals if not is_scaleless(diagram, integral)]


def all_cuts(diagram: Diagram) -> list[Cut]:
    return [cut for integral in not_scaleless(diagram) for cut in cuts(diagram, integral.lines)]


def flows(lines: Sequence[Propagator]) -> list[Vector]:
    """Return a basis of the external momenta that no routing can keep out of these lines."""
    lines = [line for line in lines if not line.is_linear]
    return independent(
        combination(weights, [lines[n].external for n in chosen])
        for chosen, weights in (circuits([line.loop for line in lines]) if lines else ())
    )


def invariant_degrees(diagram: Diagram) -> set[int]:
    """Return the degrees in the variables of the products of the momenta that flow through the
    lines.
    """
    degrees: set[int] = set()
    for integral in not_scaleless(diagram):
        for a, b in combinations_with_replacement(flows(integral.lines), 2):
            degrees |= diagram.degrees(diagram.product(a, b))
    return degrees


def has_fixed_invariants(diagram: Diagram) -> bool:
    """Tell whether a momentum that flows through the lines stays large when the
    variables vanish.
    """
    return 0 in invariant_degrees(diagram)


def has_linear_invariants(diagram: Diagram) -> bool:
    return max(invariant_degrees(diagram), default=0) <= 1
