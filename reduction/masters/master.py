"""The name of a master is a product of factors, each of which has an exact expansion in eps.

>>> momenta = ((fmpq(1), fmpq(0)), (fmpq(0), fmpq(1)))
>>> tadpoles = name_of(Master(Family.of(momenta, (Formula.number(1),) * 2), (1, 1)))
>>> tadpoles.pole, master_series(tadpoles, 2)
(2, (1, 2))
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from math import prod

from flint import fmpq, fmpq_mpoly

from smallq.algebra.formula import Atom, Formula, Term, arguments_of, by_size, symbols_in
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Number, Ring, degrees_of
from smallq.families.diagram import Diagram
from smallq.families.family import USUAL_DIMENSION, Family
from smallq.families.master import Master
from smallq.reduction.masters.by_lines import (
    BY_LINES,
    SOFT,
    at_unit_mass,
    bubble_atom,
    eps_term,
    is_plain_self_energy,
    master_of,
    most_poles_of,
)
from smallq.reduction.masters.closed_forms import CROSSED, UNIT, ClosedForm, shipped_forms
from smallq.reduction.masters.eps_series import laurent_polynomials
from smallq.reduction.masters.factors import (
    EPS,
    FACTORS,
    JACOBIAN,
    POWER,
    in_eps,
    jacobian,
    logarithm_in,
    power_of,
    written,
)
from smallq.reduction.weights import Kind, Summand, WeightedSum

_ONE = Formula.number(1)
_LOOPS_BY_LINES = 5
# Results list their constants in this order, after the symbols and the named constants.
_ORDER = ("Phi", "sqrt", "Cl2", "zeta", "pi", "log")


@dataclass(frozen=True, kw_only=True)
class GivenFactor(Atom):
    """This is a user's master at the squared mass that is its argument, but for its whole power."""

    form: ClosedForm

    __hash__ = Atom.__hash__


@dataclass(frozen=True)
class NamedMaster:
    """Results and saved series hold a master as these factors."""

    factors: tuple[Atom, ...]

    def __mul__(self, other: "NamedMaster") -> "NamedMaster":
        return NamedMaster(self.factors + other.factors)

    def with_values(
        self, given: Sequence[ClosedForm], dimension: Number, ring: Ring
    ) -> tuple["NamedMaster", RationalFunction]:
        """Put in the values that a user has given, and return a power of a mass beside it."""
        parts = [given_factor(atom, given, dimension) for atom in self.factors]
        powers = (RationalFunction(mass.in_ring(ring)) ** power for _, mass, power in parts)
        factor = prod(powers, start=RationalFunction(ring.one))
        return NamedMaster(tuple(atom for atom, _, _ in parts)), factor

    def with_jacobian(self, value: fmpq) -> "NamedMaster":
        return self if value == 1 else NamedMaster((*self.factors, jacobian(value)))

    @property
    def pole(self) -> int:
        return self.pole_in(USUAL_DIMENSION)

    def pole_in(self, dimension: Number) -> int:
        return sum(pole_of(atom, dimension) for atom in self.factors)

    @property
    def masses(self) -> list[Formula]:
        """These are the squared masses of its lines, up to two loops."""
        return [x for atom in self.factors if atom.name != JACOBIAN for x in arguments_of(atom)]

    @property
    def formula(self) -> Formula:
        powers = (
            (base, power * count)
            for atom, count in Counter(self.factors).items()
            for base, power in written(atom).terms[0].factors
        )
        return Formula((Term(fmpq(1), tuple(powers)),))

    @cached_property
    def soft_loops(self) -> Counter[Formula]:
        """This has, for each x, the k of the (-x)^(-k eps) that its series leaves out."""
        found = Counter[Formula]()
        for atom in self.factors:
            if atom.name == POWER:
                found.update(dict([logarithm_in(atom)]))
        return found


def given_factor(
    atom: Atom, given: Sequence[ClosedForm], dimension: Number
) -> tuple[Atom, Formula, int]:
    """Return what stands for a factor of a master, and the squared mass and its power beside it."""
    if not (form := next((x for x in given if x.serves(atom, dimension)), None)):
        return atom, _ONE, 0
    mass = None if atom == form.master else at_unit_mass(atom)[1]
    power = int(form.integral.degree.at(dimension)) if mass else 0
    return GivenFactor("Given", (mass or _ONE,), form=form), mass or _ONE, power


@lru_cache(maxsize=4096)
def name_of(master: Master[Formula]) -> NamedMaster:
    """Name any bubble. Without a closed form it is named by its lines."""
    return shipped_name(master) or NamedMaster((bubble_atom(master),))


def shipped_name(master: Master[Formula]) -> NamedMaster | None:
    """Name a bubble, if each of its factors has a shipped closed form."""
    if not master.is_corner or not master.family.is_unimodular(master.sector):
        return None
    atoms = [_shipped_atom(factor.family) for factor in master.factors()]
    held = sorted(filter(None, atoms), key=lambda x: [*map(by_size, arguments_of(x))])
    return NamedMaster(tuple(held)) if all(atoms) else None


def _shipped_atom(family: Family[Formula]) -> Atom | None:
    for name, forms in shipped_forms().items():
        for masses in filter(None, (form.masses_for(family) for form in forms)):
            arguments = masses.values() if arity_of(name) == 1 else family.masses
            return Atom(name, tuple(sorted(arguments, key=by_size)))
    return None


def arity_of(name: str) -> int | None:
    """Return how many arguments a factor with this name has, if that is fixed.

    A shipped master has its one mass, or those of all its lines if they may differ.
    """
    if name in (*BY_LINES, *FACTORS):
        return {JACOBIAN: 1, POWER: 2}.get(name)
    masses = shipped_forms()[name][-1].integral.family.masses
    return len(masses) if symbols_in(masses) else int(any(masses))


def loops_of(name: str) -> int | None:
    """Return the most loops that a factor with this name has, or None for any other name."""
    if name in (*BY_LINES, JACOBIAN):
        return _LOOPS_BY_LINES * (name in BY_LINES)
    forms = shipped_forms().get(name)
    return forms[0].integral.family.loops if forms else None


def has_closed_forms(loops: int, masses: int) -> bool:
    """Tell whether all masters with so many loops and different masses have shipped forms."""
    held = (name for name in shipped_forms() if loops_of(name) == loops)
    return any(masses <= 1 or loops == 1 or arity_of(name) != 1 for name in held)


def integral_of(atom: Atom) -> Master[Formula]:
    """Return the lines of a factor that is an integral."""
    if atom.name in BY_LINES:
        return master_of(atom)
    master, masses = shipped_forms()[atom.name][-1].integral, arguments_of(atom)
    if len(masses) == 1:
        masses = [mass and masses[0] for mass in master.family.masses]
    return Master(master.family.with_masses(masses), master.indices)


def _has_form(atom: Atom, dimension: Number) -> bool:
    return atom.name not in BY_LINES and shipped_forms()[atom.name][0].holds_in(dimension)


@lru_cache(maxsize=4096)
def pole_of(atom: Atom, dimension: Number) -> int:
    """Return the order of the pole in eps of a factor, or a bound on it."""
    if isinstance(atom, GivenFactor):
        return atom.form.pole
    if atom.name in FACTORS:
        return 0
    if _has_form(atom, dimension):
        return _shipped_pole(atom.name, dimension)
    return most_poles_of(atom.name, integral_of(atom), dimension)


@cache
def _shipped_pole(name: str, dimension: Number) -> int:
    formula = _around(shipped_forms()[name][0], dimension, {})
    return -min(laurent_polynomials(formula, -1, is_trusted=True), default=0)


def _around(form: ClosedForm, dimension: Number, masses: Mapping[str, Formula]) -> Formula:
    d = Formula.sum([Formula.number(dimension), EPS.scaled(-2)])
    return form.formula.substituted({"d": d, **masses})


def _series(terms: Mapping[int, Formula]) -> Formula:
    return Formula.sum(x * Formula.of("eps", power) for power, x in terms.items())


def _in_eps(atom: Atom, highest: int, dimension: Number) -> Formula:
    """Return a formula that has the series of a factor up to this power of eps."""
    if isinstance(atom, GivenFactor):
        scale = power_of(arguments_of(atom)[0], fmpq(0), -atom.form.integral.family.loops)
        return _series(atom.form.terms(highest)) * scale
    if atom.name in FACTORS:
        return in_eps(atom, dimension)
    if _has_form(atom, dimension):
        return _shipped_in_eps(atom, highest, dimension)
    powers = range(-pole_of(atom, dimension), highest + 1)
    terms = {n: Formula.of(eps_term(n, dimension, atom)) for n in powers}
    if atom.name == SOFT and is_plain_self_energy(master_of(atom), dimension):
        terms[-1] = _ONE
    return _series(terms)


def _shipped_in_eps(atom: Atom, highest: int, dimension: Number) -> Formula:
    forms = shipped_forms()[atom.name]
    if atom.name == CROSSED:
        form, masses, named, shift = forms[0], dict[str, Formula](), forms[0].master, -4
    else:
        family, named, shift = integral_of(atom).family, Atom(atom.name, (_ONE,)), 0
        form, masses = next((x, found) for x in forms if (found := x.masses_for(family)))
    later = range(highest + 1 if form.highest is None else form.highest + 1, highest + 1)
    tail = _series({n: Formula.of(eps_term(n + shift, dimension, named)) for n in later})
    degree = form.integral.degree
    scale = power_of(masses.get(UNIT, _ONE), degree.at(dimension), -2 * degree.slope)
    return Formula.sum([_around(form, dimension, masses), tail]) * scale


@lru_cache(maxsize=1024)
def _factor_series(atom: Atom, depth: int, dimension: Number) -> dict[int, fmpq_mpoly]:
    pole = pole_of(atom, dimension)
    formula = _in_eps(atom, depth - pole - 1, dimension)
    terms = laurent_polynomials(formula, depth - pole - 1, is_trusted=True, pole=pole)
    return {power + pole: x for power, x in terms.items()}


@lru_cache(maxsize=1024)
def master_series(
    master: NamedMaster, depth: int, dimension: Number = USUAL_DIMENSION
) -> tuple[fmpq_mpoly, ...]:
    """Return the first `depth` coefficients of eps^pole times the master.

    They are polynomials in the symbols of the masses and in named constants.
    """
    factors = [_factor_series(atom, depth, dimension) for atom in master.factors]
    held = dict.fromkeys(g for terms in factors for x in terms.values() for g in degrees_of(x))
    ring = Ring([*sorted(held, key=_place), "eps"])
    total, eps = ring.one, ring["eps"]
    for terms in factors:
        total = total * ring.sum(ring.convert(x) * eps**n for n, x in terms.items()) % eps**depth
    parts = ring.split(total, ["eps"])
    return tuple(parts.get((order,), ring.zero) for order in range(depth))


def _place(generator: Hashable) -> tuple[int, object]:
    if not isinstance(generator, Atom):
        return -2, generator
    rank = _ORDER.index(generator.name) if generator.name in _ORDER else -1
    return rank, (generator.name, [*map(by_size, arguments_of(generator))])


def with_values(
    weights: Mapping[NamedMaster, Kind], given: Sequence[ClosedForm], diagram: Diagram
) -> Mapping[NamedMaster, Kind]:
    """Put the values that a user has given into a sum of masters."""
    if not given:
        return weights
    changed = (x.with_values(given, diagram.dimension, diagram.scalars) for x in weights)
    pairs = zip(changed, weights.values(), strict=True)
    total = WeightedSum(Summand((), master, x.times(factor)) for (master, factor), x in pairs)
    return {master: weight for _, master, weight in total}
