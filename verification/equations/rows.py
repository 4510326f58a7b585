"""Whether each row of an equation or of a reduction follows from the identities in its certificate.

A row follows if elimination with those identities leaves nothing of it. That is tried at one random
point, where a false row of degree n passes with a chance of about n/2^63.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain

from flint import nmod

from smallq.families.curve import Curve
from smallq.families.family import Combination
from smallq.reduction.elimination.certificate import (
    DependentLine,
    EquationCertificate,
    ProvedReduction,
    Relabelling,
    System,
)
from smallq.runtime.stages import counted
from smallq.verification.equations.point import PRIME, CurveAtPoint, Indices

_Terms = Iterable[tuple[Indices, nmod]]
_Side = tuple[str, _Terms]
"""A side is what a row claims to be, and its name."""

_Place = tuple[int, tuple[int, ...], int, int, Indices]


def equation_fault(system: System, certificate: EquationCertificate, seed: int) -> str | None:
    """Tell what is wrong with an equation, if anything is."""
    point = CurveAtPoint(system.curve, seed)
    velocities = point.velocities(certificate.motion)
    if not point.follows_the_invariants(velocities):
        return "the motion of its legs does not give the derivative of their products"
    below = point.value(certificate.divisor)
    sides: list[_Side] = [
        (f"the derivative of the master {x}", point.derivative(x, velocities))
        for x in system.masters
    ]
    wanted = ((x, point.value(w) / below) for x, w in certificate.wanted.items())
    rows = ProvedReduction(
        system.masters, [[row] for row in (*system.rows, system.wanted)], certificate.identities
    )
    return _fault(point, [*sides, ("the diagram", wanted)], rows, system.masters)


def reduction_fault(
    curve: Curve, targets: Sequence[tuple[str, Combination]], reduction: ProvedReduction, seed: int
) -> str | None:
    """Tell what is wrong with a reduction, in which each target has a name for the message."""
    point = CurveAtPoint(curve, seed)
    sides = [(name, [(x, point.value(w)) for x, w in target.items()]) for name, target in targets]
    return _fault(point, sides, reduction)


def _fault(
    point: CurveAtPoint,
    sides: Sequence[_Side],
    claim: ProvedReduction,
    varied: Iterable[Indices] = (),
) -> str | None:
    """Tell what is wrong with some rows, if anything is.

    The sides hold the derivatives of the `varied` integrals.
    """
    span, differentiated = _Span(point), dict.fromkeys(varied)
    for identity in counted("identities", claim.identities):
        if not point.has_lines_for(identity):
            return f"{identity} is no identity of this family"
        if isinstance(identity, Relabelling):
            if not point.is_symmetry(*identity):
                return f"the relabelling {identity.places} of {identity.seed} is no symmetry"
            span.add(_relabelled(identity))
        elif isinstance(identity, DependentLine):
            span.add(point.partial_fractions(*identity))
        else:
            span.add(point.by_parts(*identity))
            differentiated[identity.seed] = None
    for terms in chain.from_iterable(map(point.other_spellings, differentiated)):
        span.add(terms)
    for (name, left), row in zip(sides, claim.rows, strict=True):
        right = []
        for below, above in row:
            divisor = point.value(below)
            right += [(claim.masters[n], -point.value(x) / divisor) for n, x in above.items()]
        if span.remainder([*left, *right]):
            return f"the row for {name} does not follow from the identities"
    return None


def _relabelled(identity: Relabelling) -> _Terms:
    image = [0] * len(identity.seed)
    for line, place in identity.places.items():
        image[place] = identity.seed[line]
    return [(identity.seed, nmod(1, PRIME)), (tuple(image), nmod(-1, PRIME))]


class _Span:
    """These are the combinations of some identities and of scaleless integrals."""

    def __init__(self, point: CurveAtPoint) -> None:
        self._point, self._place = point, cache(self._place_of)
        self._rows: dict[_Place, dict[_Place, nmod]] = {}

    def _place_of(self, indices: Indices) -> _Place | None:
        lines = tuple(n for n, index in enumerate(indices) if index > 0)
        if self._point.is_scaleless(lines):
            return None
        numerators = -sum(index for index in indices if index < 0)
        return len(lines), lines, sum(map(abs, indices)), numerators, indices

    def remainder(self, terms: _Terms) -> dict[_Place, nmod]:
        """Return what is left of the terms, which is empty just if they are in the span."""
        row: dict[_Place, nmod] = {}
        for indices, weight in terms:
            if place := self._place(indices):
                row[place] = weight + row.get(place, 0)
        while row:
            highest = max(row)
            if row[highest] and highest not in self._rows:
                break
            if multiple := row.pop(highest):
                for place, weight in self._rows[highest].items():
                    row[place] = row.get(place, 0) - multiple * weight
        return row

    def add(self, terms: _Terms) -> None:
        if row := self.remainder(terms):
            highest = max(row)
            leading = row.pop(highest)
            self._rows[highest] = {place: x / leading for place, x in row.items() if x}
