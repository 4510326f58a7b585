"""Linear lines as the limit of quadratic ones (Liu and Ma, arXiv:2201.11636).

A linear line is 2 K.V - w, with a loop momentum K and an external vector V. Adding K^2/t gives

    [(K + t V)^2 - t^2 V^2 - t w]/t,

which is the line of a heavy particle, with the same i0. For a large t the integral is a sum of
branches, and that in which all loop momenta stay finite starts with the linear integral.
"""

from collections.abc import Sequence
from dataclasses import replace

from flint import fmpq, fmpq_mpoly

from smallq.algebra.ring import Ring
from smallq.algebra.systems import simplified
from smallq.families.cuts import circuits
from smallq.families.diagram import Diagram, Integral, scalar_ring
from smallq.families.lines import Line, Propagator
from smallq.families.products import ScalarProducts, inner
from smallq.rewrite.factors import factor, numbered

HEAVY = "(heavy)"
"""This is the name of t, which no user can type."""


def is_pinched(lines: Sequence[Line[fmpq_mpoly]]) -> bool:
    """Tell whether a sum of linear lines with positive weights vanishes, whatever the momenta."""
    held = [line for line in lines if line.is_linear]
    return any(
        len({w > 0 for w in weights}) == 1
        and not simplified(
            sum((held[n].mass * w for n, w in zip(chosen, weights, strict=True)), held[0].mass * 0)
        )
        for chosen, weights in (circuits([sum(x.form, ()) for x in held]) if held else ())
    )


def with_heavy_lines(diagram: Diagram, integral: Integral) -> Diagram:
    """Return an integral without variables as one in t, with a leg t q for each of its legs q.

    It lacks t to the power of the offsets of its linear lines.
    """
    scalars, count = scalar_ring([HEAVY], (), diagram.is_complex), len(diagram.gram)
    t, nothing = scalars[HEAVY], (fmpq(0),) * count
    gram = tuple(
        tuple(scalars.convert(x) * t ** (a + b) for b in (0, 1) for x in row)
        for a in (0, 1)
        for row in diagram.gram
    )

    def heavy(line: Propagator) -> Propagator:
        mass = scalars.convert(line.mass)
        if not line.is_linear:
            return replace(line, external=(*line.external, *nothing), mass=mass)
        loop, vector = line.linear_parts
        leg = (*nothing, *vector)
        return replace(
            line, loop=loop, external=leg, mass=inner(scalars, gram, leg, leg) + t * mass, form=()
        )

    ring = ScalarProducts(integral.loops, gram, scalars).ring
    numerator, rank = _in_heavy_legs(integral, ring, count)
    power = sum(x.power for x in integral.lines if x.is_linear) - rank
    moved = Integral(
        integral.loop_momenta,
        tuple(map(heavy, integral.lines)),
        numerator * ring[HEAVY] ** max(power, 0),
        scalars.convert(integral.denominator),
    )
    return replace(
        diagram,
        external_momenta=(
            *diagram.external_momenta,
            *(f"{HEAVY}{x}" for x in diagram.external_momenta),
        ),
        variables=(HEAVY,),
        gram=gram,
        integrals=(moved,),
        divisor=t ** max(-power, 0),
    )


def _in_heavy_legs(integral: Integral, ring: Ring, count: int) -> tuple[fmpq_mpoly, int]:
    """Write k.q as k.(t q)/t for each leg that no quadratic line holds, so that it is not needed.

    Return the numerator times a power of t, and that power.
    """
    legs, loops = numbered("leg", 2 * count), numbered("loop", integral.loops)
    idle = (a for a in range(count) if not any(line.external[a] for line in integral.lines))
    heavy = {
        factor("dot", k, legs[a]): factor("dot", k, legs[count + a]) for a in idle for k in loops
    }
    parts = ring.split(ring.convert(integral.numerator), list(heavy))
    rank = max(map(sum, parts), default=0)
    terms = (
        part
        * ring.monomial(
            {**dict(zip(heavy.values(), powers, strict=True)), HEAVY: rank - sum(powers)}
        )
        for powers, part in parts.items()
    )
    return ring.sum(terms), rank
