"""The coefficients of a sum or a product of series as numbers, if a part has only those."""

from collections.abc import Iterator, Sequence
from math import floor, prod

from flint import acb, fmpq

from smallq.algebra.formula import Formula
from smallq.algebra.precision import bits_for, working_precision
from smallq.algebra.ring import as_exact
from smallq.series.balls import BallCoefficients, Place
from smallq.series.combined.coefficients import (
    ARITHMETIC,
    Combined,
    Monomial,
    by_monomial,
    end_of,
    real_and_imaginary,
    terms_in_eps,
)
from smallq.series.combined.trees import (
    ExactFactor,
    LaurentTree,
    Leaf,
    SeriesProduct,
    SeriesSum,
    degrees_in,
)
from smallq.values.constants import certain

_Balls = dict[Monomial, acb]
_SPARE_BITS = 64


def multiplied_out(series: Combined, digits: int, eps: int = 0) -> BallCoefficients:
    """Return the coefficients to these digits, less any that cancel.

    They go up to the last power of eps that is known, or else up to this one.
    """
    bits = bits_for(digits) + _SPARE_BITS
    first, last = degrees_in(series.root)

    def of_leaf(leaf: Leaf, highest: int) -> dict[int, _Balls]:
        found: dict[int, _Balls] = {}
        if isinstance(leaf, BallCoefficients):
            for powers, logs, _, balls in leaf.terms():
                place = Monomial.of(zip(leaf.variables, powers, strict=True), logs)
                for power in (n for n in balls if n <= highest):
                    found.setdefault(power, {})[place] = balls[power]
            return found
        for power, terms in terms_in_eps(leaf, highest).items():
            for place, formula in terms.items():
                number = _number(formula, bits)
                if isinstance(leaf, ExactFactor) and leaf.limit:
                    found[power] = {x: number * y for x, y in _in_limit(leaf, floor(last - first))}
                elif number != 0:
                    found.setdefault(power, {})[place] = number
        return found

    with working_precision(bits):
        tree, table = LaurentTree(of_leaf, end_of, _total), dict[Place, dict[int, acb]]()
        highest = eps if all(x.eps is None for x in series.series) else int(tree.end(series.root))
        for power, terms in tree.terms(series.root, highest).items():
            for (powers, logs), ball in terms.items():
                key = tuple(as_exact(dict(powers).get(name, 0)) for name in series.variables)
                table.setdefault((key, tuple(sorted(logs, key=repr))), {})[power] = ball
    ordered = dict(sorted(table.items(), key=lambda x: (x[0][0], sum(n for _, n in x[0][1]))))
    diagrams, rules = tuple(series.diagrams), series.rules
    return BallCoefficients(
        diagrams, highest, ARITHMETIC, series.order, digits, ordered, rules, series.limit
    )


def _number(formula: Formula, bits: int) -> acb:
    parts = real_and_imaginary(formula)
    return acb(*(certain(x, bits, parts) for x in parts))


def _in_limit(factor: ExactFactor, count: int) -> Iterator[tuple[Monomial, fmpq]]:
    """Yield the first terms of a power of the variable, which is sign/y or centre + sign y."""
    assert factor.limit
    ((name, power),), (_, centre, sign, *_) = factor.powers, factor.limit
    if not centre:
        yield Monomial.of([(name, -power if centre is None else power)]), fmpq(sign) ** power
        return
    term = centre**power
    for n in range(count + 1 if power < 0 else power + 1):
        yield Monomial.of([(name, n)]), term
        term *= (power - n) * sign / (centre * (n + 1))


def _total(node: SeriesSum | SeriesProduct, products: Sequence[Sequence[_Balls]]) -> _Balls | None:
    sums = (
        (place, sum((prod(x, start=acb(1)) for x in terms), acb(0)))
        for place, terms in by_monomial(node, products).items()
    )
    parts = ((place, [x * (not x.contains(0)) for x in (z.real, z.imag)]) for place, z in sums)
    return {place: acb(*x) for place, x in parts if acb(*x) != 0} or None
