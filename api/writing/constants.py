"""What the named constants and functions in a result stand for, in words and in formulas."""

from collections.abc import Iterable, Iterator

from smallq.algebra.formula import Atom, Formula
from smallq.reduction.masters import broadhurst
from smallq.reduction.masters.by_lines import EPS_TERM
from smallq.reduction.masters.master import integral_of, loops_of
from smallq.writing.printers import family_text, text

_MEASURE = "Each loop of an integral has the measure exp(EulerGamma*eps) d^dk/(i pi^(d/2))."
_BY_LINES = "is the integral of its lines. line(p,x,n) is 1/(p^2 - x)^n"
_WITH_LEGS = f"{_BY_LINES}, and dot(q(a),q(b),y) says that q(a).q(b) = y"
_OF_INTEGRALS = {
    "Tadpole": "(x) is the integral of 1/(k^2 - x), -exp(EulerGamma*eps)*Gamma(eps-1)*x^(1-eps)",
    "Sunset": "(x,y,z) is the integral of 1/((k1^2 - x)*(k2^2 - y)*((k1-k2)^2 - z))",
    "Phi": (
        "(n,x,y,z) is the coefficient of eps^n in (1-eps)*(1-2*eps)*S/(exp(EulerGamma*eps)*"
        "Gamma(1+eps))^2 less the sum over the pairs x, y of massive lines of "
        "(x+y-z)*(x*y)^(-eps)/(2*eps^2), "
        "where S is the integral of 1/((k1^2 - x)*(k2^2 - y)*((k1-k2)^2 - z))"
    ),
    "Bubble": f"(...) {_BY_LINES}",
    "Massless": f"(...) {_WITH_LEGS}",
    "Soft": f"(...) {_WITH_LEGS}",
    "MasslessPart": f"(...) is Re(J) - cot(pi*loops*eps)*Im(J), where J {_WITH_LEGS}",
    "Crossed": (
        " is eps^4 times the massless two-loop crossed vertex with two light-like legs at s = -1"
    ),
    EPS_TERM: "(n,D,M) is the coefficient of eps^n in M, in D - 2*eps dimensions",
}
_OF_FUNCTIONS = {
    "Jacobian": "(c) is c^(d-4)",
    "Cl2": "(x) is the sum of sin(n*x)/n^2 over n from 1 on",
    "Unknown": "(n) stands for the coefficient of eps^n, of which no digit is known",
    broadhurst.V31.name: f" is {broadhurst.V31_DEFINITION}",
}


def atoms_in(formulas: Iterable[Formula]) -> list[Atom]:
    """Return the atoms, with those in the formulas of Broadhurst's constants, each
    before its use.
    """

    def of_formula(formula: Formula) -> Iterator[Atom]:
        for leaf in formula.leaves():
            if isinstance(leaf, Atom):
                if leaf.name in broadhurst.NAMES:
                    yield from of_formula(broadhurst.formula(leaf.name))
                yield leaf

    return list(dict.fromkeys(x for formula in formulas for x in of_formula(formula)))


def explanations(atoms: Iterable[Atom]) -> list[str]:
    """Return a sentence for each name among these that is not a standard function."""
    names: dict[str, None] = {}
    sentences, has_integral = [], False
    for atom in atoms:
        if atom.name in names:
            continue
        names[atom.name] = None
        if atom.name in broadhurst.NAMES:
            formula = text(broadhurst.formula(atom.name))
            sentences.append(f"{atom.name} = {formula} (Broadhurst, hep-th/9803091)")
        elif atom.name in _OF_FUNCTIONS:
            sentences.append(atom.name + _OF_FUNCTIONS[atom.name])
        elif sentence := _of_integral(atom):
            sentences.append(atom.name + sentence)
            has_integral = True
    return [f"{sentence}." for sentence in sentences] + [_MEASURE] * has_integral


def _of_integral(atom: Atom) -> str | None:
    if atom.name in _OF_INTEGRALS:
        return _OF_INTEGRALS[atom.name]
    if loops_of(atom.name):
        return f"(x) is the integral of {_lines_of(atom.name, Formula.of('x'))}"
    return None


def _lines_of(name: str, mass: Formula) -> str:
    master = integral_of(Atom(name, (mass,)))
    lines = zip(family_text(master.family), master.indices, strict=True)
    return f"1/({'*'.join(f'({line})' for line, index in lines if index)})"
