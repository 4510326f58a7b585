"""Whether each row of an equation or of a reduction follows from the identities in its certificate.

A row follows if elimination with those identities leaves nothing of it. That is tried at one random
point, where a false row of degree n passes with a chance of about n/2^63.
"""

from collections.abc import Iterable, Sequence
from itertools import chain

from flint import nmod

from smallq.families.curve import Curve
from smallq.families.family import Combination
from smallq.reduction.elimination.certificate import (
    DependentLine,
    Derivatives,
    EquationCertificate,
    Motion,
    ProvedReduction,
    Relabelling,
    System,
)
from smallq.verification.equations.point import PRIME, CurveAtPoint, Indices
from smallq.verification.equations.span import Span

_Terms = Iterable[tuple[Indices, nmod]]
_Side = tuple[str, _Terms]
"""A side is what a row claims to be, and its name."""

_FALSE_MOTION = "the motion of its legs does not give the derivative of their products"


def equation_fault(system: System, certificate: EquationCertificate, seed: int) -> str | None:
    """Tell what is wrong with an equation, if anything is."""
    point = CurveAtPoint(system.curve, seed)
    if (derivatives := _derivatives(point, system.masters, certificate.motion)) is None:
        return _FALSE_MOTION
    sides = [(name, [(x, point.t * w) for x, w in terms]) for name, terms in derivatives]
    below = point.value(certificate.divisor)
    wanted = ((x, point.value(w) / below) for x, w in certificate.wanted.items())
    rows = ProvedReduction(
        system.masters, [[row] for row in (*system.rows, system.wanted)], certificate.identities
    )
    return _fault(point, [*sides, ("the diagram", wanted)], rows, system.masters)


def reduction_fault(
    curve: Curve,
    targets: Sequence[tuple[str, Combination]],
    reduction: ProvedReduction,
    seed: int,
    equations: Sequence[Derivatives] = (),
) -> str | None:
    """Tell what is wrong with a reduction, in which each target has a name for the message."""
    point, rows = CurveAtPoint(curve, seed), list(reduction.rows)
    sides: list[_Side]
    sides = [(name, [(x, point.value(w)) for x, w in target.items()]) for name, target in targets]
    for motion, of_masters in equations:
        if (derivatives := _derivatives(point, reduction.masters, motion)) is None:
            return _FALSE_MOTION
        sides += derivatives
        rows += of_masters
    return _fault(
        point, sides, reduction._replace(rows=rows), reduction.masters if equations else ()
    )


def _derivatives(
    point: CurveAtPoint, masters: Sequence[Indices], motion: Motion
) -> list[_Side] | None:
    velocities = point.velocities(motion)
    if not point.follows_the_invariants(velocities, motion.variable):
        return None
    return [
        (f"the derivative of the master {x}", point.derivative(x, velocities, motion.variable))
        for x in masters
    ]


def _fault(
    point: CurveAtPoint,
    sides: Sequence[_Side],
    claim: ProvedReduction,
    varied: Iterable[Indices] = (),
) -> str | None:
    """Tell what is wrong with some rows, if anything is.

    The sides hold the derivatives of the `varied` integrals.
    """
    relations, differentiated = list[_Terms](), dict.fromkeys(varied)
    for identity in claim.identities:
        if not point.has_lines_for(identity):
            return f"{identity} is no identity of this family"
        if isinstance(identity, Relabelling):
            if not point.is_symmetry(*identity):
                return f"the relabelling {identity.places} of {identity.seed} is no symmetry"
            relations.append(_relabelled(identity))
        elif isinstance(identity, DependentLine):
            relations.append(point.partial_fractions(*identity))
        else:
            relations.append(point.by_parts(*identity))
            differentiated[identity.seed] = None
    relations += chain.from_iterable(map(point.other_spellings, differentiated))
    span, differences = Span(point, relations), list[tuple[str, _Terms]]()
    for (name, left), row in zip(sides, claim.rows, strict=True):
        differences.append((name, terms := list(left)))
        for below, above in row:
            divisor = point.value(below)
            terms += [(claim.masters[n], -point.value(x) / divisor) for n, x in above.items()]
    # A random combination of the rows stands for all, and only a failure needs them one by one.
    multiples = zip((terms for _, terms in differences), point.drawn(len(differences)), strict=True)
    if span.holds((x, weight * multiple) for terms, multiple in multiples for x, weight in terms):
        return None
    name = next(name for name, terms in differences if not span.holds(terms))
    return f"the row for {name} does not follow from the identities"


def _relabelled(identity: Relabelling) -> _Terms:
    image = [0] * len(identity.seed)
    for line, place in identity.places.items():
        image[place] = identity.seed[line]
    return [(identity.seed, nmod(1, PRIME)), (tuple(image), nmod(-1, PRIME))]
