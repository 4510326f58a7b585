"""A diagram as LaTeX."""

from collections.abc import Hashable

from flint import fmpq

from smallq.algebra.formula import Formula, Term
from smallq.algebra.recurrences import Exponent
from smallq.algebra.ring import terms_of
from smallq.families.diagram import Diagram, Integral
from smallq.families.linear import scaled
from smallq.families.lines import Propagator, total_offset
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
    below = [_line(line, names, diagram.dimension) for line in integral.lines]
    if not integral.denominator.is_one():
        below.insert(0, latex(Formula.of(Formula.expanded(integral.denominator))))
    measure = "".join(rf"\int_{{{LatexPrinter().name(k)}}}" for k in integral.loop_momenta)
    return rf"{measure} \frac{{{numerator}}}{{{' '.join(below) or 1}}}"


def power_formula(index: int, offset: Exponent, dimension: fmpq) -> Formula:
    """Return an index plus an offset, in terms of eps."""
    eps = Formula.number(-2 * offset.slope) * Formula.of("eps")
    return Formula.sum([Formula.number(index + offset.at(dimension)), eps])


def power_of(line: Propagator, dimension: fmpq) -> Formula:
    return power_formula(line.power, total_offset([line]), dimension)


def line_latex(line: Propagator, names: list[str]) -> str:
    if line.is_linear:
        loop, leg = line.linear_parts
        sides = momentum(loop, names[: len(loop)]), momentum(scaled(leg, 2), names[len(loop) :])
        product = r" \cdot ".join(rf"\left({latex(x)}\right)" for x in sides)
        return product + (f" - ({latex(Formula.expanded(line.mass))})" if line.mass else "")
    vector = momentum(line.momentum, names)
    base = vector.terms[0].factors[0][0] if len(vector.terms) == 1 else vector
    return latex(Formula.sum([Formula.of(base, 2), Formula.expanded(-line.mass)]))


def _line(line: Propagator, names: list[str], dimension: fmpq) -> str:
    shown = "[" + line_latex(line, names) + " - i0" * line.is_conjugate + "]"
    shown += r"_{\mathrm{cut}}" * line.is_cut
    has_power = line.power > 1 or line.offset
    return shown + (f"^{{{latex(power_of(line, dimension))}}}" if has_power else "")
