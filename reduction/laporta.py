"""The reduction of a family as it is given: with its lines in any order, and with any symbols.

The derivation wants the denominators first, and is fastest with one symbol or none. So a symbol
that occurs only as its square becomes that square. If all masses and invariants then have one
degree h, the first symbol is set to 1. It comes back since the weight of a master M in an integral
I has the degree h (sum of M's indices - sum of I's).
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from math import gcd

from flint import fmpq_mpoly

from smallq.algebra.formula import IMAGINARY
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring, terms_of
from smallq.algebra.systems import row_of
from smallq.families.curve import Curve, curve_ring, curve_with
from smallq.families.family import Indices, sector_of
from smallq.families.products import independent_lines
from smallq.reduction.derivation.equation.certificate import (
    CurveIdentity,
    PartialFractions,
    Reduction,
    Relabelling,
)
from smallq.reduction.derivation.equation.reduction import Task
from smallq.reduction.derivation.equation.stored import stored_reduction
from smallq.runtime.budget import Budget


def reduced_in_any_order(task: Task, budget: Budget) -> Reduction:
    """Only the lines that the integrals have as denominators count as such."""
    curve, lines = task.curve, range(len(task.curve.masses))
    integrals = [*(x for target in task.targets for x in target), *task.preferred]
    held = {n for indices in integrals for n in sector_of(indices)}
    held = held or {next(n for n in lines if any(curve.momenta[n]))}
    if len(independent_lines(curve.momenta, curve.loops, curve.forms)) < len(lines):
        # Partial fractions bring in the others.
        held = set(range(curve.denominators)) - dict(curve.forms).keys()
    order = sorted(lines, key=lambda n: n not in held)
    places = [*map(order.index, lines)]

    def there(indices: Indices) -> Indices:
        return tuple([indices[n] for n in order])

    def back(indices: Indices) -> Indices:
        return tuple([indices[n] for n in places])

    def identity(own: CurveIdentity) -> CurveIdentity:
        """With partial fractions the squares keep their order, and so the same are dependent."""
        if isinstance(own, PartialFractions):
            return PartialFractions(back(own.seed), order[own.line])
        if isinstance(own, Relabelling):
            return Relabelling(back(own.seed), {order[a]: order[b] for a, b in own.places.items()})
        return own._replace(seed=back(own.seed))

    momenta, masses = [curve.momenta[n] for n in order], [curve.masses[n] for n in order]
    forms = tuple((places[n], form) for n, form in curve.forms)
    ordered = Task(
        curve_with(momenta, masses, curve.gram, len(held), forms),
        [{there(x): weight for x, weight in target.items()} for target in task.targets],
        [*map(there, task.preferred)],
        task.is_least,
    )
    masters, rows, identities = stored_reduction(ordered, budget)
    return Reduction([*map(back, masters)], rows, [*map(identity, identities)])


def reduced_in_symbols(
    family: Curve, integrals: Sequence[Indices], preferred: Sequence[Indices], budget: Budget
) -> Reduction:
    """With the fewest masters. Its rows are in the ring of the family."""
    scales = _Scales(family)
    gram = tuple(tuple(map(scales.plain, row)) for row in family.gram)
    curve = replace(family, masses=tuple(map(scales.plain, family.masses)), gram=gram)
    task = Task(curve, [{x: curve.ring.one} for x in integrals], preferred, is_least=True)
    masters, plain, identities = reduced_in_any_order(task, budget)
    rows = []
    for indices, (below, above) in zip(integrals, plain, strict=True):
        entries = {
            n: scales.restored(RationalFunction(x, below).reduced(), sum(masters[n]) - sum(indices))
            for n, x in above.items()
        }
        rows.append(row_of(entries, family.ring))
    return Reduction(masters, rows, identities)


class _Scales:
    """Between the symbols of a family and the fewest that its reduction needs."""

    def __init__(self, family: Curve) -> None:
        self._ring = family.ring
        scales = (*family.masses, *(x for row in family.gram for x in row))
        terms = [powers for scale in scales for powers, _ in terms_of(scale)]
        self._strides = {
            name: stride
            for name in self._ring.generators
            if name != IMAGINARY and (stride := gcd(*(own.get(name, 0) for own in terms)))
        }
        degrees = {sum(own.get(x, 0) // n for x, n in self._strides.items()) for own in terms}
        self._degree = max(degrees) if len(degrees) == 1 else 0
        self._unit = next(iter(self._strides)) if self._degree else None
        others = [name for name in self._strides if name != self._unit]
        # A name such as ("x", 2) cannot be a user's, and leaves the cache one entry for all names.
        names: list[Hashable] = ["t", *(("x", n) for n in range(1, len(others)))]
        self._names = dict(zip(others, names, strict=False))
        is_complex = any(IMAGINARY in own for own in terms)
        self._plain = Ring([*curve_ring(is_complex).generators, *names])

    def plain(self, scale: fmpq_mpoly) -> fmpq_mpoly:
        def term(powers: dict[Hashable, int]) -> fmpq_mpoly:
            own = {x: powers.get(name, 0) // self._strides[name] for name, x in self._names.items()}
            return self._plain.monomial(own | {IMAGINARY: powers.get(IMAGINARY, 0)})

        return self._plain.sum(term(powers) * number for powers, number in terms_of(scale))

    def restored(self, weight: RationalFunction, dimension: int) -> RationalFunction:
        """The weight is of this degree in the masses and invariants."""
        (above, first), (below, second) = map(self._padded, (weight.numerator, weight.denominator))
        if self._unit is None:
            return RationalFunction(above, below)
        unit = RationalFunction(self._ring[self._unit] ** self._strides[self._unit])
        return RationalFunction(above, below) * unit ** (self._degree * dimension - first + second)

    def _padded(self, polynomial: fmpq_mpoly) -> tuple[fmpq_mpoly, int]:
        """In the family's symbols, with the unit filling each term up to the degree of all."""
        terms, ring = list(terms_of(polynomial)), self._ring
        degrees = [sum(powers.get(x, 0) for x in self._names.values()) for powers, _ in terms]
        found, highest = {}, max(degrees)
        for (powers, number), degree in zip(terms, degrees, strict=True):
            own = {name: powers.get(x, 0) for name, x in self._names.items()}
            own |= {self._unit: highest - degree} if self._unit is not None else {}
            own = {name: power * self._strides[name] for name, power in own.items()}
            own |= {name: powers.get(name, 0) for name in ("d", IMAGINARY)}
            found[tuple(own.get(name, 0) for name in ring.generators)] = number
        return ring.context.from_dict(found), highest
