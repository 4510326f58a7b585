"""Whether two diagrams are the same integrals, however they were written."""

from flint import fmpq_mpoly

from smallq.algebra.ring import terms_of
from smallq.diagrams.model import Diagram, Integral


def same_diagram(first: Diagram, second: Diagram) -> bool:
    return _meaning(first) == _meaning(second)


def _meaning(diagram: Diagram) -> object:
    gram = [[*map(_terms, row)] for row in diagram.gram]
    integrals, dimension = [*map(_integral, diagram.integrals)], diagram.dimension
    return diagram.variables, gram, integrals, _terms(diagram.divisor), dimension, diagram.fixed_eps


def _integral(integral: Integral) -> object:
    lines = sorted(repr((x.loop, x.external, x.power, _terms(x.mass))) for x in integral.lines)
    return lines, _terms(integral.numerator), _terms(integral.denominator)


def _terms(polynomial: fmpq_mpoly) -> object:
    """What does not depend on the ring that the polynomial lives in."""
    return list(terms_of(polynomial))
