"""The closed forms of masters, as plain data. They are smallq's own, or a user's.

A shipped form gives its master a name, such as Sunset(x, y, z). A user's master stays a `Bubble` in
a series, and takes its value only where the series is expanded in eps. An exact coefficient then
enters the formulas. A decimal one keeps its name `EpsTerm`, and is its number as long as it has the
digits. Past the end of a table, each coefficient is an `EpsTerm` too.
"""

from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple, cast

import msgspec
from flint import arb, fmpq

from smallq.algebra.borders import Json
from smallq.algebra.encoding import (
    as_json,
    base_json,
    formula_json,
    from_json,
    read_base,
    read_formula,
)
from smallq.algebra.formula import Atom, Formula, symbols_in
from smallq.algebra.ring import Number, Ring
from smallq.families.family import Family
from smallq.families.master import Master
from smallq.reduction import SOURCES
from smallq.reduction.masters.by_lines import (
    BUBBLE,
    MASSLESS,
    at_unit_mass,
    atom_of,
    bubble_atom,
    eps_term,
    master_of,
    most_poles_of,
)
from smallq.reduction.masters.eps_series import NoSeriesError, laurent_terms
from smallq.rewrite.momenta import matchings
from smallq.runtime.cache import Shelf
from smallq.runtime.errors import RuleError

if TYPE_CHECKING:
    from smallq.rewrite.language.values import MasterValue

MASTERS = "masters"
"""A user's values count as one rule set with this name."""
CROSSED = "Crossed"
UNIT = "1"
"""This stands for the mass of a form that is stated for the mass 1."""
_ONE = Formula.number(1)


@dataclass(frozen=True, kw_only=True)
class DecimalTerm(Atom):
    """This is an `EpsTerm` that is within `error` of a number."""

    number: fmpq
    error: fmpq

    __hash__ = Atom.__hash__

    def __reduce__(self) -> tuple[object, ...]:
        return partial(DecimalTerm, number=self.number, error=self.error), (
            self.name,
            self.arguments,
        )

    @property
    def ball(self) -> arb:
        return arb(self.number) + arb(0, arb(self.error).upper())


class ClosedForm(NamedTuple):
    """The `master` is the formula in eps plus the decimal terms, up to eps^highest if that is set.

    Attributes:
        master: It is named by its lines. If its masses are all 1 or 0, the form serves for any.
        dimension: At this d, eps is zero. A form with 0 serves for every whole d from 2 on.
        decimals: Each is a power of eps, a number and its error.
        nonzero: The form serves only where this polynomial in its masses is not zero.
    """

    name: str
    statement: str
    master: Atom
    dimension: int
    formula: Formula
    decimals: tuple[tuple[int, fmpq, fmpq], ...]
    highest: int | None
    nonzero: Formula = _ONE

    @property
    def title(self) -> str:
        return f"{MASTERS}/{self.name}"

    @property
    def integral(self) -> Master[Formula]:
        return master_of(self.master)

    @property
    def pole(self) -> int:
        """The pole of its integral has this order at most."""
        return most_poles_of(self.master.name, self.integral, self.dimension)

    def holds_in(self, dimension: Number) -> bool:
        is_whole = fmpq(dimension).q == 1 and dimension >= 2
        return bool(dimension == self.dimension if self.dimension else is_whole)

    def terms(self, highest: int) -> dict[int, Formula]:
        """Return those of a user's form that are not zero. Raises NoSeriesError."""
        return _terms(self, highest)

    def serves(self, atom: Atom, dimension: Number) -> bool:
        """Tell whether a user's form gives this `Bubble`."""
        unit, mass = at_unit_mass(atom)
        is_scaled = mass and unit == self.master and self.integral.degree.at(dimension).q == 1
        return self.holds_in(dimension) and (atom == self.master or bool(is_scaled))

    def masses_for(self, family: Family[Formula]) -> dict[str, Formula] | None:
        """Return what each of its masses stands for, if it is the bubble with these plain lines."""
        pattern = self.integral.family
        if pattern.gram or (len(pattern.lines), pattern.loops) != (len(family.lines), family.loops):
            return None
        names = [(symbols_in([mass]) or [UNIT])[0] if mass else None for mass in pattern.masses]
        for places in matchings(pattern.momenta, family.momenta):
            pairs = [*zip(names, (family.masses[n] for n in places), strict=True)]
            found = {name: mass for name, mass in pairs if name}
            if all(mass and found[name] == mass if name else not mass for name, mass in pairs):
                condition = self.nonzero.substituted(found)
                return found if condition.in_ring(Ring(symbols_in([condition]))) else None
        return None


@lru_cache(maxsize=256)
def _terms(form: ClosedForm, highest: int) -> dict[int, Formula]:
    last = highest if form.highest is None else min(highest, form.highest)
    found = laurent_terms(form.formula, last)
    for power, number, error in form.decimals:
        name = eps_term(power, form.dimension, form.master)
        if power <= last:
            term = DecimalTerm(name.name, name.arguments, number=number, error=error)
            found[power] = Formula.of(term)
    later = range(max(last + 1, -form.pole), highest + 1)
    return found | {n: Formula.of(eps_term(n, form.dimension, form.master)) for n in later}


def _master(stated: "MasterValue") -> Master[Formula]:
    """Return the master that a value states, with its lines sorted and the loop momenta first."""
    lines = sorted(stated.lines, key=lambda x: (sum(map(bool, x[0])), [-abs(w) for w in x[0]]))
    momenta, masses, indices = zip(*lines, strict=True)
    return Master(Family.of(momenta, masses), indices)


def users_form(stated: "MasterValue") -> ClosedForm:
    """Check a user's statement. Raises RuleError if it is malformed."""
    master = _master(stated)
    if symbols_in(master.family.masses):
        problem = "its squared masses must be numbers; a mass of 1 serves for any"
        raise RuleError(stated.name, problem)
    if master.family.is_scaleless(master.sector):
        raise RuleError(stated.name, "its integral is scaleless, and so zero")
    if not isinstance(stated.dimension, int) or stated.dimension < 1:
        raise RuleError(stated.name, "its dimension must be a whole number from 1 on")
    highest, decimals = stated.highest, tuple((n, *x) for n, x in stated.decimals.items())
    atom, formula = bubble_atom(master), stated.formula
    form = ClosedForm(stated.name, str(stated), atom, stated.dimension, formula, decimals, highest)
    try:
        lowest = min(form.terms(0), default=0)
    except NoSeriesError as error:
        problem = f"a formula cannot hold {error}; give a table of its coefficients in eps"
        raise RuleError(stated.name, problem) from None
    if lowest < -form.pole:
        problem = f"it starts at eps^{lowest}, but this integral has no pole past eps^{-form.pole}"
        raise RuleError(stated.name, problem)
    return form


Shipped = dict[str, list[ClosedForm]]
"""These are the statements in `rules/masters`. The first form of a name that fits is taken."""


@cache
def shipped_forms() -> Shipped:
    """Return the shipped closed forms, from the cache, so that a later run needs no SymPy."""

    def encoded(shipped: Shipped) -> Json:
        return [[*map(closed_form_json, forms)] for forms in shipped.values()]

    def decoded(data: Json) -> Shipped:
        forms = ([*map(read_closed_form, listed)] for listed in data)
        return {listed[0].name: listed for listed in forms}

    return Shelf("forms", SOURCES, encoded).get((), _stated_forms, decoded)


@cache
def last_loop_formula() -> Formula:
    """Return the one closed form that an auxiliary mass needs."""

    def stated() -> Formula:
        from smallq.rewrite.language.conversions import formula_of
        from smallq.rules.masters.one_loop import last_loop

        return formula_of(last_loop)

    return Shelf("last-loop", SOURCES, formula_json).get((), stated, read_formula)


def _stated_forms() -> Shipped:
    from smallq.rewrite.language.conversions import formula_of
    from smallq.rules.masters import one_loop, three_loops, two_loops

    forms: dict[str, list[ClosedForm]] = {}
    for x in (one_loop.tadpole, *two_loops.sunsets, two_loops.crossed, *three_loops.three_loops):
        atom = _crossed_vertex() if x.name == CROSSED else atom_of(BUBBLE, _master(x))
        dimension, nonzero = 0 if x.in_any_dimension else x.dimension, formula_of(x.nonzero)
        form = ClosedForm(x.name, x.source, atom, dimension, x.formula, (), x.highest, nonzero)
        forms.setdefault(x.name, []).append(form)
    return forms


def _crossed_vertex() -> Atom:
    momenta = [tuple(map(fmpq, p)) for p in ("1000", "1010", "0100", "0101", "1100", "1111")]
    half = Ring([]).constant(fmpq(-1, 2))
    family = Family.of(momenta, [Formula()] * 6, [[half * 0, half], [half, half * 0]])
    return atom_of(MASSLESS, Master(family, (1,) * 6))


class _SavedForm(msgspec.Struct, omit_defaults=True):
    name: str
    statement: str
    master: dict[str, Json]
    dimension: int
    formula: Json
    decimals: tuple[tuple[int, fmpq, fmpq], ...]
    highest: int | None
    nonzero: Json = None


def closed_form_json(form: ClosedForm) -> Json:
    name, statement, master, dimension, formula, decimals, highest, nonzero = form
    saved = _SavedForm(
        name, statement, base_json(master), dimension, formula_json(formula), decimals, highest
    )
    saved.nonzero = None if nonzero == _ONE else formula_json(nonzero)
    return as_json(saved)


def read_closed_form(data: Json) -> ClosedForm:
    """Return a closed form from its saved data.

    Data that is damaged raises one of Python's own errors.
    """
    x = from_json(data, _SavedForm)
    master, formula = cast(Atom, read_base(x.master)), read_formula(x.formula)
    nonzero = _ONE if x.nonzero is None else read_formula(x.nonzero)
    return ClosedForm(
        x.name, x.statement, master, x.dimension, formula, x.decimals, x.highest, nonzero
    )
