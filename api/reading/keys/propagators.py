"""Finds the momentum and the mass in a propagator, however it was written."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from flint import fmpq, fmpq_mpoly

from smallq.algebra.complex import Complex
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import IMAGINARY, Formula
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Number, Ring, constant_of, degrees_of
from smallq.families.linear import scaled
from smallq.families.linear_lines import is_pinched
from smallq.families.lines import Form, Line, Propagator, linear_form
from smallq.families.phase_space import require_one_cut
from smallq.families.products import inner, loop_products
from smallq.rewrite.factors import Factor, factor, numbered
from smallq.writing.printers import momentum_text, propagator_text

_NO_LINE = (
    "a propagator must be the square of one momentum less a mass squared, or the product of one "
    "loop momentum and one external vector less a constant"
)


def as_line(
    value: RationalFunction,
    ring: Ring,
    loops: Sequence[str],
    legs: Sequence[str],
    invariants: Mapping[Factor, fmpq_mpoly],
    conjugate: Collection[str] = (),
    sign: Number = 1,
) -> tuple[fmpq, Propagator]:
    """Write `value` as scale * (momentum^2 - mass), or as scale * (2 K.V - mass).

    A linear one has i0 with this sign. A line with a `conjugate` loop has the opposite i0.
    """
    polynomial = value.numerator
    slopes = {
        item: polynomial.derivative(ring.index[item])
        for item in loop_products(len(loops), len(legs))
    }
    if not value.denominator.is_one() or not all(s.is_constant() for s in slopes.values()):
        raise UnsupportedError(
            "a propagator must be a number times a momentum squared, less a mass"
        )
    momenta = numbered("loop", len(loops))
    labels = momenta + numbered("leg", len(legs))
    items = [[factor("dot", a, b) for b in labels] for a in labels]
    table = tuple(
        tuple(invariants[x] if x in invariants else ring[x] for x in row) for row in items
    )
    rows = [
        tuple(constant_of(slopes[x]) / (1 if a == b else 2) for b, x in enumerate(row))
        for a, row in enumerate(items[: len(loops)])
    ]
    count, nothing = len(loops), (fmpq(0),) * len(labels)
    if (first := next((n for n, row in enumerate(rows) if row[n]), None)) is not None:
        scale, form = rows[first][first], Form()
        left = right = momentum = scaled(rows[first], 1 / scale)
    else:
        vector = next(row[count:] for row in rows if any(row))
        if not any(vector):
            raise UnsupportedError(_NO_LINE)
        place = next(n for n, x in enumerate(vector) if x)
        scale = abs(vector[place]) * (-1 if sign < 0 else 1)
        loop = tuple(row[count + place] / vector[place] for row in rows)
        left, right = (
            (*scaled(loop, 2), *nothing[count:]),
            (*nothing[:count], *scaled(vector, 1 / scale)),
        )
        momentum, form = nothing, linear_form(loop, right[count:])
    mass = inner(ring, table, left, right) - polynomial / scale
    is_conjugate = any(x and name in conjugate for x, name in zip(left, loops, strict=False))
    held = [g for g in degrees_of(mass) if g != IMAGINARY]
    if any(not isinstance(g, str) or g == "d" for g in held):
        raise UnsupportedError(_NO_LINE)
    if not held and Complex.of_polynomial(mass).imag * (-1 if is_conjugate else 1) > 0:
        raise UnsupportedError(
            "the squared mass has a positive imaginary part, which puts its pole on the other side "
            "of Feynman's contour; a width gives m^2 - i m Gamma"
        )
    if held and not form and all(coefficient < 0 for coefficient in mass.coeffs()):
        raise UnsupportedError(
            "the squared mass is negative; the metric is Minkowskian, so write k^2 - m^2"
        )
    names = [*loops, *legs]
    shown = propagator_text(momentum, names, Formula.expanded(mass))
    if form:
        product = ".".join(f"({momentum_text(x, names)})" for x in (left, right))
        shown = product + shown.removeprefix("(0)^2")
    return scale, Propagator(
        momentum[:count],
        momentum[count:],
        mass,
        1,
        shown,
        scale,
        form=form,
        is_conjugate=is_conjugate,
    )


def require_meaning(lines: Sequence[Line[fmpq_mpoly]]) -> None:
    """Raise UnsupportedError if the lines of an integral together leave it undefined."""
    if all(line.is_ordinary for line in lines):
        return
    require_one_cut(lines)
    cut = [line.with_mass(line.mass) for line in lines if line.is_cut]
    if any(replace(x.with_mass(x.mass), is_cut=True) in cut for x in lines if not x.is_cut):
        raise UnsupportedError("a line is the same as a cut one, and so is infinite on the cut")
    if is_pinched(lines):
        raise UnsupportedError(
            "dimensional regularisation leaves the integral undefined, since its linear lines have "
            "a pinch: they add up to zero, and each has + i0"
        )
