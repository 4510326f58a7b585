"""The variables of a series that has soft integrals with several scales, and its logarithms.

A soft integral with the light masses x and y is no series in both. It is a power of x times a
function of y/x, and so is one with the mass x and a cut in s a function of s/x. Such variables are
tied: one is the unit, and each other becomes a symbol, its ratio, times a power of the unit.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq_mpoly

from smallq.algebra.formula import Atom, Formula, Power, Term
from smallq.algebra.ring import degrees_of, terms_of
from smallq.families.cuts import cuts
from smallq.families.diagram import Diagram
from smallq.families.linear import rank
from smallq.families.regions import all_massless_cuts, light_lines, soft_factors
from smallq.families.variables import substituted


class Ratio(NamedTuple):
    """A ratio is variable/unit^power."""

    variable: str
    unit: str
    power: int

    @property
    def symbol(self) -> str:
        """Return the symbol for the ratio.

        No name that a user can type has a slash.
        """
        return "/".join(map(str, self))

    @staticmethod
    def named(symbol: str) -> "Ratio | None":
        variable, *rest = symbol.split("/")
        return Ratio(variable, rest[0], int(rest[1])) if rest else None


def _scales(diagram: Diagram) -> Iterator[list[fmpq_mpoly]]:
    """Return the scales of each soft factor with a light mass.

    If it stays a named master, all legs can be in its numerator. It does so with a cut, and past
    two loops with masses in several names.
    """
    products = [x for row in diagram.gram for x in row]
    for lines in soft_factors(diagram) if light_lines(diagram) else ():
        if masses := [line.mass for line in lines if line.mass]:
            names = {name for mass in masses for name in degrees_of(mass)}
            is_large = len(names) > 1 and rank([line.loop for line in lines]) > 2
            yield [*masses, *(products if is_large or cuts(diagram, lines) else ())]


def _variables_in(diagram: Diagram, scales: Iterable[fmpq_mpoly]) -> list[str]:
    held = {name for scale in scales for name in degrees_of(scale)}
    return [name for name in diagram.variables if name in held]


def degrees_of_a_square(diagram: Diagram) -> dict[str, set[int]]:
    """Return, for each variable in a soft scale, the degrees of the terms that it has there.

    That is {1} for a squared mass or an invariant, and {2} for a mass.
    """
    found: dict[str, set[int]] = {}
    masses = (line.mass for line in light_lines(diagram))
    for scale in (*masses, *(x for scales in _scales(diagram) for x in scales)):
        for powers, _ in terms_of(scale):
            held = {name: powers[name] for name in diagram.variables if name in powers}
            for name in held:
                found.setdefault(name, set()).add(sum(held.values()))
    return found


def ratios(diagram: Diagram) -> list[Ratio]:
    """Return the ratios that the series of a diagram holds.

    There are none if `degrees_of_a_square` is not clear, since there is no series then.
    """
    several = [x for scale in _scales(diagram) if _variables_in(diagram, scale)[1:] for x in scale]
    degrees = degrees_of_a_square(diagram)
    if not several or any(found not in ({1}, {2}) for found in degrees.values()):
        return []
    tied = _variables_in(diagram, several)
    unit = max(tied, key=lambda name: (max(degrees[name]), name in diagram.small))
    return [Ratio(x, unit, max(degrees[unit]) // max(degrees[x])) for x in tied if x != unit]


def in_ratios(diagram: Diagram) -> Diagram:
    """Return the diagram in its ratios.

    It keeps its list of variables, but only the unit of the tied ones occurs in it.
    """
    if not (found := ratios(diagram)):
        return diagram
    wider = replace(diagram, symbols=(*diagram.symbols, *(x.symbol for x in found)))
    ring = wider.scalars
    images = {x.variable: ring[x.symbol] * ring[x.unit] ** x.power for x in found}
    return substituted(wider, diagram.variables, images)


def without_ratios(formula: Formula) -> Formula:
    """Put the quotient of the variables in place of the symbol for each ratio."""
    if not any(isinstance(x, str) and Ratio.named(x) for x in formula.leaves()):
        return formula
    return Formula(tuple(Term(c, _written_out(factors)) for c, factors in formula.terms))


def _written_out(factors: Iterable[Power]) -> tuple[Power, ...]:
    powers = Counter[Atom | Formula | str]()
    for base, power in factors:
        if isinstance(base, Formula):
            powers[without_ratios(base)] += power
        elif isinstance(base, Atom):
            inner = (without_ratios(x) if isinstance(x, Formula) else x for x in base.arguments)
            powers[replace(base, arguments=tuple(inner))] += power
        elif ratio := Ratio.named(base):
            powers.update({ratio.variable: power, ratio.unit: -power * ratio.power})
        else:
            powers[base] += power
    return tuple(pair for pair in powers.items() if pair[1])


def logarithms(diagram: Diagram) -> list[Formula]:
    """Return the x of each log(-x) in its series, which may hold ratios.

    That is the invariant of a massless cut up to a positive number, or minus a light variable.
    """
    diagram = in_ratios(diagram)
    light = _variables_in(diagram, (line.mass for line in light_lines(diagram)))
    invariants = (cut.invariant for cut in all_massless_cuts(diagram))
    found = (*invariants, *(-diagram.scalars[name] for name in light))
    distinct = {Formula.expanded(x / abs(x.leading_coefficient())) for x in found}
    return sorted(distinct, key=lambda x: (len(x.terms), [(str(f), -c) for c, f in x.terms]))
