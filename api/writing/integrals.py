"""A diagram as LaTeX."""

from collections.abc import Hashable

from smallq.algebra.formula import Formula, Term
from smallq.algebra.ring import terms_of
from smallq.families.diagram import Diagram, Integral
from smallq.families.lines import Propagator
from smallq.rewrite.factors import Factor, numbered
from smallq.writing.printers import LatexPrinter, latex, momentum

_TERMS_SHOWN = 8


def diagram_latex(diagram: Diagram) -> str:
    shown = [_integral(diagram, integral) for integral in diagram.integrals[:_TERMS_SHOWN]]
    total = " + ".join(shown)
    if len(diagram.integrals) > _TERMS_SHOWN:
        total += r" + \ldots"
    if diagram.divisor.is_one():
        return total
    return rf"\frac{{1}}{{{latex(Formula.expanded(diagram.divisor))}}} \left({total}\right)"


def _integral(diagram: Diagram, integral: Integral) -> str:
    names = [*integral.loop_momenta, *diagram.external_momenta]
    labels = numbered("loop", integral.loops) + numbered("leg", len(diagram.external_momenta))

    def name(generator: Hashable) -> str:
        if not isinstance(generator, Factor):
            return str(generator)
        return ".".join(names[labels.index(label)] for label in generator.labels)

    terms = zip(range(_TERMS_SHOWN), terms_of(integral.numerator), strict=False)
    shown = (Term(c, tuple((name(g), n) for g, n in powers.items())) for _, (powers, c) in terms)
    numerator = latex(Formula(tuple(shown)))
    if len(integral.numerator) > _TERMS_SHOWN:
        numerator += r" + \ldots"
    below = [_line(line, names) for line in integral.lines]
    if not integral.denominator.is_one():
        below.insert(0, latex(Formula.of(Formula.expanded(integral.denominator))))
    measure = "".join(rf"\int_{{{LatexPrinter().name(k)}}}" for k in integral.loop_momenta)
    return rf"{measure} \frac{{{numerator}}}{{{' '.join(below) or 1}}}"


def _line(line: Propagator, names: list[str]) -> str:
    vector = momentum(line.momentum, names)
    base = vector.terms[0].factors[0][0] if len(vector.terms) == 1 else vector
    inside = Formula.sum([Formula.of(base, 2), Formula.expanded(-line.mass)])
    return f"[{latex(inside)}]" + (f"^{{{line.power}}}" if line.power > 1 else "")
