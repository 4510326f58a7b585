"""Sums of single-scale bubbles in the notation of MATAD-ng, which is Euclidean."""

import re
from collections.abc import Iterator, Sequence
from itertools import product
from math import comb, prod

from flint import fmpq

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Atom, Formula, Term
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Key, degrees_of
from smallq.families.symmetries import VacuumFamily
from smallq.rewrite.momenta import matchings
from smallq.series.vacuum_sums import VacuumSeries
from smallq.writing.printers import FormPrinter, text
from smallq.writing.programs import Definition, form

_TETRAHEDRON = ((1, 0, 0), (0, 1, 0), (1, -1, 0), (0, 0, 1), (0, 1, -1), (1, 0, -1))
# The short names that MATAD-ng declares. Its p1 to p6 are the momenta of its lines.
_TAKEN = re.compile(r"[GMPnsxyz]|[iknpx]\d")


def _bubble(family: VacuumFamily, jacobian: fmpq, indices: Key) -> tuple[Atom | str, int]:
    if jacobian != 1 or len(indices) > 6:
        raise UnsupportedError("MATAD takes up to three loops, in a routing with Jacobian 1")
    if len(indices) == 1:
        return Atom("s1m"), indices[0]
    orders = matchings(_TETRAHEDRON, family.momenta) if len(indices) == 6 else [(0, 1, 2)]
    if (order := min(orders, default=None)) is None:
        raise UnsupportedError("these lines are not those of MATAD's tetrahedron")
    letters = ("M" if family.masses[n] and indices[n] > 0 else "0" for n in order)
    pattern = Atom("pattern", ("".join(letters),))
    arguments = (Formula.of(pattern), *(Formula.number(indices[n]) for n in order))
    return Atom("tad2l" if len(indices) == 3 else "tad3l", arguments), 1


def _multiplied_out(family: VacuumFamily, indices: Key) -> Iterator[tuple[Key, int, int]]:
    """Multiply out (p^2 + M^2)^n in the numerator, as indices, a weight and a power of M^2.

    MATAD-ng drops some terms that have a massive line there.
    """
    choices = [
        [(-j, comb(-index, j), -index - j) for j in range(1 - index)]
        if mass and index < 0
        else [(index, 1, 0)]
        for mass, index in zip(family.masses, indices, strict=True)
    ]
    for chosen in product(*choices):
        new, weights, powers = zip(*chosen, strict=True)
        yield new, prod(weights), sum(powers)


def _own(name: str) -> str:
    """Return the name of a user's symbol.

    MATAD-ng has names of its own, such as s and M, so ours are printed as [s_] and [M_].
    """
    if "." not in name:
        return f"{name}_"
    return ".".join(f"{v}_" if _TAKEN.fullmatch(v) else v for v in name.split("."))


def _definitions(series: VacuumSeries, remarks: Sequence[str]) -> list[tuple[int, Definition]]:
    """Return a definition for each number of loops, since MATAD-ng takes all terms to have the
    same.
    """
    masses = {mass for family in series.names for mass in family.masses if mass}
    if len(masses) > 1:
        listed = ", ".join(sorted(map(text, masses)))
        raise UnsupportedError(
            f"MATAD takes bubbles with one mass, but the squared masses are {listed}"
        )
    diagram, ring = series.diagram, series.diagram.scalars
    squared_mass = ring.sum(mass.in_ring(ring) for mass in masses)
    sums: dict[int, dict[tuple[Key, tuple[Atom | str, int]], RationalFunction]] = {}
    for key, (family, jacobian, indices), exact in series.terms:
        of_loops = sums.setdefault(family.loops, {})
        for new, count, power in _multiplied_out(family, indices):
            # Each propagator changes its sign in the Wick rotation.
            value = exact.function * (squared_mass**power * count * fmpq(-1) ** sum(indices))
            place = key, _bubble(family, jacobian, new)
            of_loops[place] = (of_loops[place] + value).reduced() if place in of_loops else value
    found = []
    for loops, of_loops in sorted(sums.items()) or [(diagram.loops, {})]:
        terms = []
        for (key, bubble), weight in of_loops.items():
            if set(degrees_of(weight.denominator)) - {"d"}:
                raise UnsupportedError("MATAD takes coefficients that divide by nothing but d")
            for powers, part in ring.split(weight.numerator, diagram.symbols).items():
                sign = fmpq(1 if part.leading_coefficient() > 0 else -1)
                sides = Formula.expanded(part * sign), Formula.expanded(weight.denominator)
                names = map(_own, (*diagram.variables, *diagram.symbols))
                monomial = [(name, n) for name, n in zip(names, key + powers, strict=True) if n]
                terms.append(Term(sign, (*monomial, (Atom("rat", sides), 1), bubble)))
        notes = [*remarks, *(f"M^2 = {text(m)}. The invariants are Minkowskian." for m in masses)]
        found.append((loops, Definition(Formula(tuple(terms)), notes)))
    return found


def matad(named: Sequence[tuple[Sequence[str], VacuumSeries]]) -> str:
    """Return the series, each with remarks that say where it came from."""
    found = [x for remarks, series in named for x in _definitions(series, remarks)]
    lines = ["* Include matad-ng.hh first, and call FromAuxTopo afterwards."]
    definitions = [definition for _, definition in found]
    if len({loops for loops, _ in found}) > 1:
        lines.append("* The numbers of loops differ. Hide all other results when you call matad.")
        definitions = [x._replace(remarks=[*x.remarks, f"For matad({n})."]) for n, x in found]
    names = {x for item in definitions for x in item.formula.leaves() if isinstance(x, str)}
    declarations = FormPrinter(map(Formula.of, names)).declarations()
    declared = [line.replace(", d;", ";") for line in declarations if line != "Symbols d;"]
    return "\n".join([*declared, *lines, form(definitions, declare=False)])
