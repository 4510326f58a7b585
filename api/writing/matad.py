"""Sums of single-scale bubbles in the notation of MATAD-ng, which is Euclidean."""

from flint import fmpq

from smallq.diagrams.topology.routing import tetrahedron_order
from smallq.diagrams.vacuum_sum import VacuumFamily
from smallq.operations.bubble_sums import BubbleSeries
from smallq.rewrite.algebra.formula import Atom, Formula, Term
from smallq.rewrite.errors import UnsupportedError
from smallq.rewrite.factors import Key
from smallq.writing.printers import FormPrinter, text
from smallq.writing.programs import Definition, form


def _bubble(family: VacuumFamily, indices: Key) -> tuple[Atom | str, int]:
    if family.jacobian != 1 or len(indices) > 6:
        raise UnsupportedError("MATAD takes up to three loops, in a routing with Jacobian 1")
    if len(indices) == 1:
        return Atom("s1m"), indices[0]
    order = tetrahedron_order(family.momenta) if len(indices) == 6 else range(3)
    if order is None:
        raise UnsupportedError("these lines are not those of MATAD's tetrahedron")
    pattern = Atom("pattern", ("".join("M" if family.masses[n] else "0" for n in order),))
    arguments = (Formula.of(pattern), *(Formula.number(indices[n]) for n in order))
    return Atom("tad2l" if len(indices) == 3 else "tad3l", arguments), 1


def _own(name: str) -> str:
    """MATAD-ng has symbols of its own, such as s and M, so ours are printed as [s_] and [M_]."""
    return name if "." in name else f"{name}_"


def matad(series: BubbleSeries) -> str:
    masses = {mass for _, family, _ in series._terms for mass in family.masses if mass}
    if len(masses) > 1:
        listed = ", ".join(sorted(map(text, masses)))
        raise UnsupportedError(
            f"MATAD takes bubbles with one mass, but the squared masses are {listed}"
        )
    diagram, terms = series.diagram, []
    ring = diagram.scalars
    for (key, family, indices), weight in series._terms.items():
        # Each propagator changes its sign in the Wick rotation.
        sign = fmpq(-1) ** sum(indices)
        for powers, part in ring.split(weight.numerator, diagram.symbols).items():
            ratio = Atom("rat", (Formula.expanded(part), Formula.expanded(weight.denominator)))
            if set(Formula.expanded(weight.denominator).leaves()) - {"d"}:
                raise UnsupportedError("MATAD takes coefficients that divide by nothing but d")
            names = map(_own, (*diagram.variables, *diagram.symbols))
            monomial = [(name, n) for name, n in zip(names, key + powers, strict=True) if n]
            terms.append(Term(sign, (*monomial, (ratio, 1), _bubble(family, indices))))
    total = Formula(tuple(terms))
    own = Formula(
        tuple(Term(fmpq(1), ((x, 1),)) for x in set(total.leaves()) - {"d"} if isinstance(x, str))
    )
    remarks = [
        "Include matad-ng.hh first, and call FromAuxTopo afterwards.",
        *(f"M^2 = {text(mass)}. The invariants are Minkowskian." for mass in masses),
    ]
    declarations = [
        line.replace(", d;", ";")
        for line in FormPrinter([own]).declarations()
        if line != "Symbols d;"
    ]
    return "\n".join([*declarations, form([Definition(total, remarks)], declare=False)])
