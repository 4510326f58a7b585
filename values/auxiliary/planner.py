"""Plans how integrals follow from Gamma functions (compare AMFlow, arXiv:2201.11669).

The integrals are reduced to masters, and each master is one of these:

- one that has been planned before, in whichever family;
- a product, whose factors are planned by themselves;
- the volume of a phase space, which is the imaginary part of the same integral without its cut;
- one whose other lines all have -i0, and so the conjugate of one with +i0;
- a bubble with one massive line, which needs massless self-energies with one loop less;
- the term t^0 of the same master with an auxiliary mass t, whose series at infinity needs integrals
  with fewer lines, and bubbles with one mass.

So each step leads to simpler integrals, until there is no loop left.

Some lines are chosen for the auxiliary mass.
Few lines give a small equation, and lines that share a mass keep their symmetries if they all get
it. But the rest is an integral with fewer lines, which needs an auxiliary mass of its own.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cache

from flint import fmpq, fmpq_mpoly

from smallq.algebra.boundaries import Boundary, Place, boundary_at
from smallq.algebra.complex import Complex
from smallq.algebra.formula import IMAGINARY
from smallq.algebra.recurrences import Exponent
from smallq.algebra.ring import Ring
from smallq.algebra.systems import Row, joined, unknowns_in
from smallq.families.curve import Curve, as_curve, curve_ring, with_auxiliary_mass
from smallq.families.cuts import is_closed
from smallq.families.family import Combination, Family, Indices, Sector
from smallq.families.linear import direction
from smallq.families.master import Master, mass_dimension
from smallq.families.symmetries import Symmetries
from smallq.reduction.elimination.certificate import System
from smallq.reduction.elimination.equations import derivation_budget
from smallq.reduction.elimination.reduce import reduce
from smallq.reduction.elimination.stored import stored_system
from smallq.reduction.settings import Settings
from smallq.runtime.stages import stage
from smallq.values.auxiliary.one_mass import OneMass, only_massive_line
from smallq.values.auxiliary.quantities import (
    BoundaryProblem,
    Conjugate,
    ConstantTerm,
    PowerInD,
    Quantity,
    Sum,
)
from smallq.values.auxiliary.regions import LargeMassRegion, RegionTerm, large_mass_regions

Choice = Callable[[Curve, Sector], Sector]
"""A choice takes a family and its largest sector that is still wanted, and gives lines for the
mass.
"""


def usual_lines(curve: Curve, sector: Sector) -> Sector:
    """Return the lines that usually get the auxiliary mass, which at one loop are all.

    Else the fewest that share a mass, or one line of the longest chain.
    """
    if curve.loops == 1 and curve.gram:
        return _open_lines(curve, curve.denominators)
    sector = _open_lines(curve, sector)
    groups = [group for group in _mass_groups(curve) if set(group) & set(sector)]
    if _would_rescale(curve):
        return _in_longest_chain(curve, [n for n in sector if curve.masses[n]])
    return min(groups, key=len) if groups else _in_longest_chain(curve, list(sector))


def other_lines(curve: Curve, sector: Sector) -> Sector:
    """Return a choice for a second curve: one line that the usual choice is not."""
    usual = usual_lines(curve, sector)
    held = [n for n in _open_lines(curve, sector) if curve.masses[n] or curve.gram]
    return _in_longest_chain(curve, [n for n in reversed(held) if (n,) != usual] or held)


def _open_lines(curve: Curve, lines: Sector) -> Sector:
    """Return those that can take a mass below the real axis: the lines with +i0."""
    return tuple(n for n in lines if not (curve.lines[n].is_cut or curve.lines[n].is_conjugate))


def _mass_groups(curve: Curve) -> list[Sector]:
    lines = _open_lines(curve, curve.denominators)
    masses = {str(mass): mass for n in lines if (mass := curve.masses[n])}
    return [tuple(n for n in lines if curve.masses[n] == x) for x in masses.values()]


def _would_rescale(curve: Curve) -> bool:
    """Tell whether a mass on all massive lines would only rescale the family.

    A bubble with one mass is only a power of it.
    """
    return not curve.gram and len(_mass_groups(curve)) == 1


def _in_longest_chain(curve: Curve, lines: list[int]) -> Sector:
    chains = [direction(curve.lines[n].loop) for n in curve.denominators]
    return (max(lines, key=lambda n: chains.count(chains[n])),)


class Planner:
    """A planner finds the chain of equations for some integrals, whose families are constant
    curves. `problems` are the equations that it has needed so far.

    With a `dimension` the plan holds only at that d, and its equations need far fewer samples.
    """

    def __init__(
        self, settings: Settings, choice: Choice = usual_lines, dimension: fmpq | None = None
    ) -> None:
        self.settings, self._choice, self.dimension = settings, choice, dimension
        self.budget = derivation_budget("while deriving the equations of an auxiliary mass")
        self.problems: list[BoundaryProblem] = []
        self._known: dict[Hashable, Quantity] = {}
        self._symmetries = cache(lambda curve: Symmetries(curve, self.budget))

    def sum_of(self, curve: Curve, combination: Combination, ring: Ring) -> Quantity:
        """Plan a sum whose weights are polynomials in d, in this ring."""
        return self._in_masters(curve, [combination], ring)[0]

    def integrals(self, curve: Curve, wanted: Sequence[Indices]) -> list[Quantity]:
        new = [x for x in dict.fromkeys(wanted) if (curve, x) not in self._known]
        self._known.update(zip(((curve, x) for x in new), self._new(curve, new), strict=True))
        return [self._known[curve, x] for x in wanted]

    def _new(self, curve: Curve, integrals: Sequence[Indices]) -> Sequence[Quantity]:
        line = only_massive_line(curve, curve.denominators)
        if line is not None and not any(x.is_cut or x.is_conjugate for x in curve.lines):
            return self._with_one_mass(curve, line, integrals)
        held = [x for x in integrals if not curve.is_scaleless(curve.sector(x))]
        found = {x: self._known.get(self._name(curve, x)) for x in held}
        if missing := [x for x, quantity in found.items() if not quantity]:
            reduced = self._in_masters(curve, [{x: curve.ring.one} for x in missing], curve.ring)
            found.update(zip(missing, reduced, strict=True))
        return [found.get(x) or Sum([], curve.ring.one) for x in integrals]

    def _in_masters(
        self, curve: Curve, targets: Sequence[Combination], ring: Ring
    ) -> list[Quantity]:
        masters, rows, _ = reduce(curve, targets, self.budget, ring=ring)
        quantities = self._masters(curve, masters)
        return [
            Sum([(x, [quantities[n]]) for n, x in above.items()], below)
            for below, above in map(joined, rows)
        ]

    def _name(self, curve: Curve, indices: Indices) -> Hashable:
        if curve.has_numerators(indices):
            return curve, indices
        return self._symmetries(curve).standard_form(indices)

    def _masters(self, curve: Curve, masters: Sequence[Indices]) -> list[Quantity]:
        names = {x: self._name(curve, x) for x in masters}
        pending = sorted(masters, key=lambda x: -len(curve.sector(x)))
        while pending := [x for x in pending if names[x] not in self._known]:
            top = next((x for x in pending if not _splits(Master(curve, x))), pending[0])
            if _splits(Master(curve, top)):
                self._known[names[top]] = self._product(Master(curve, top))
            elif not _open_lines(curve, curve.sector(top)):
                self._known[names[top]] = self._by_conjugation(curve, top)
            elif (line := only_massive_line(curve, curve.sector(top))) is not None:
                (self._known[names[top]],) = self._with_one_mass(curve, line, [top])
            else:
                heavy = self._choice(curve, curve.sector(top))
                self._with_auxiliary_mass(
                    curve, heavy, [x for x in pending if set(heavy) & set(curve.sector(x))]
                )
        return [self._known[names[x]] for x in masters]

    def _by_conjugation(self, curve: Curve, indices: Indices) -> Quantity:
        """Plan an integral whose lines are all cut, or have -i0."""
        ring = curve_ring(is_complex=True)
        if any(curve.lines[n].is_conjugate for n in curve.sector(indices)):
            turned = (
                x if x.is_cut or x.is_numerator else replace(x, is_conjugate=not x.is_conjugate)
                for x in curve.lines
            )
            mirrored = as_curve(Family(tuple(turned), curve.gram), {IMAGINARY: -ring[IMAGINARY]})
            return Conjugate(*self.integrals(mirrored, [indices]))
        if is_closed(curve):
            return total([])
        # The lines of the sector go first, since all others are now numerators.
        order = sorted(range(len(indices)), key=lambda n: not curve.lines[n].is_cut)
        lines = (
            replace(x, is_cut=False) if x.is_cut else x.as_numerator()
            for x in curve.with_lines(order).lines
        )
        (uncut,) = self.integrals(
            Family(tuple(lines), curve.gram), [tuple(indices[n] for n in order)]
        )
        return Sum([(-ring[IMAGINARY], [uncut]), (ring[IMAGINARY], [Conjugate(uncut)])], ring.one)

    def _product(self, master: Master[fmpq_mpoly]) -> Quantity:
        whole, one = master.family, master.family.masses[0] ** 0
        factors = measure(whole.jacobian(whole.basis(master.sector)))
        for part in master.factors():
            curve = as_curve(part.family)
            indices = (*part.indices, *[0] * (len(curve.masses) - len(part.indices)))
            factors += self._masters(curve, [indices])
        return Sum([(one, factors)], one)

    def _with_one_mass(self, curve: Curve, line: int, wanted: Sequence[Indices]) -> list[Quantity]:
        bubbles, mass = OneMass(curve, line), Complex.of_polynomial(curve.masses[line])
        terms = [*map(bubbles.terms, wanted)]
        inner = self._of_family(bubbles.self_energies, [x[1] for term in terms for x in term])
        factors, found = [*measure(bubbles.jacobian), *bubbles.factors], list[Quantity]()
        for parts in terms:
            products = []
            for weight, indices, last in parts:
                degree = mass_dimension(1, 0).plus(last.n.plus(last.m).times(-1))
                products.append((weight, [*inner[indices], *factors, last, PowerInD(mass, degree)]))
            found.append(Sum(products, curve.ring.one))
        return found

    def _of_family(
        self, curve: Curve | None, wanted: Sequence[Indices]
    ) -> dict[Indices, list[Quantity]]:
        """Return the factor for each integral. A family without a loop gives none."""
        if not curve or not wanted:
            return {x: [] for x in wanted}
        return {
            x: [quantity] for x, quantity in zip(wanted, self.integrals(curve, wanted), strict=True)
        }

    def _with_auxiliary_mass(self, curve: Curve, heavy: Sector, wanted: Sequence[Indices]) -> None:
        """Plan some integrals with an auxiliary mass on the heavy lines.

        The other masters of its equation are known then too.
        """
        one, lines = curve.ring.one, max(len(curve.sector(x)) for x in wanted)
        with stage(f"{curve.loops} loops with {lines} lines"):
            targets, massive = [{x: one} for x in wanted], with_auxiliary_mass(curve, heavy)
            system, rows = stored_system(massive, targets, self.budget, self.dimension)
        self.problems.append(
            problem := BoundaryProblem(system, self._boundary(system, curve, heavy))
        )
        moving = (n for n, row in enumerate(system.split_rows) if unknowns_in(row))
        found = {system.masters[n]: Row(one, {n: one}) for n in moving}
        for indices, row in (found | dict(zip(wanted, rows, strict=True))).items():
            if not curve.is_scaleless(curve.sector(indices)):
                self._known.setdefault(self._name(curve, indices), ConstantTerm(problem, row))

    def _boundary(self, system: System, curve: Curve, heavy: Sector) -> Boundary[Quantity]:
        """Return the boundary of an equation.

        At infinity, the regions whose exponents differ by whole numbers give one branch.
        """
        classes: dict[Exponent, list[LargeMassRegion]] = {}
        for region in large_mass_regions(curve, heavy, self.settings, self.dimension):
            classes.setdefault(region.exponent, []).append(region)
        branches: dict[Exponent, tuple[int, list[LargeMassRegion]]] = {}
        delay = 0
        for (fraction, slope), alike in reversed(classes.items()):
            starts = (region.first_order(x) for x in system.masters for region in alike)
            if orders := [n for n in starts if n is not None]:
                branches[Exponent(fraction + min(orders), slope)] = min(orders), alike
                delay = max(delay, max(orders) - min(orders))

        def coefficients(exponent: Exponent, places: Sequence[Place]) -> list[Quantity]:
            first, regions = branches[exponent]
            return self._at_infinity(regions, [(system.masters[m], first + n) for m, n in places])

        return boundary_at(system, None, branches, 0, coefficients)._replace(delay=delay)

    def _at_infinity(
        self, regions: Sequence[LargeMassRegion], wanted: Sequence[tuple[Indices, int]]
    ) -> list[Quantity]:
        """Return, for each integral and order, the sum over these regions."""
        parts: list[list[Quantity]] = [[] for _ in wanted]
        for region in regions:
            terms: dict[int, RegionTerm] = {}
            for number, (indices, order) in enumerate(wanted):
                if (first := region.first_order(indices)) is not None and first <= order:
                    terms[number] = region.terms(indices, order - first)
            pairs = [pair for x in terms.values() for pair in x.weights]
            soft = self._of_family(region.soft, [indices for _, indices in pairs])
            hard = self._of_family(region.hard, [indices for indices, _ in pairs])
            jacobian = measure(region.jacobian)
            for number, (weights, divisor) in terms.items():
                products = [(x, [*hard[h], *soft[s], *jacobian]) for (h, s), x in weights.items()]
                parts[number].append(Sum(products, divisor))
        return [*map(total, parts)]


def total(parts: Sequence[Quantity]) -> Quantity:
    one = curve_ring().one
    return Sum([(one, [part]) for part in parts], one)


def measure(jacobian: fmpq) -> list[Quantity]:
    """Return the factors that a change of the loop momenta brings."""
    return [] if jacobian == 1 else [PowerInD(Complex(jacobian), Exponent(fmpq(0), fmpq(1)))]


def _splits(master: Master[fmpq_mpoly]) -> bool:
    """Tell whether it is a product, or a bubble in a family with legs."""
    family, sector = master.family, master.sector
    if family.has_numerators(master.indices):
        return False
    return len(family.factors(sector)) > 1 or bool(family.gram and not family.flows(sector))
