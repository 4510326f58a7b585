"""The singular points of a diagram in one variable t, all invariants being multiples of t.

The search for them needs floats, so the variables may first get a unit that keeps them in range.
"""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Context
from functools import cache, partial
from math import sqrt
from typing import NamedTuple

from flint import fmpq

from smallq.algebra.complex import Complex
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.precision import binary_size
from smallq.algebra.singular_points import SingularPoint
from smallq.families.cuts import Cut, all_cuts, cuts, not_scaleless, squared_mass_sum
from smallq.families.diagram import Diagram, Integral
from smallq.families.landau import ACCURACY, Network, Pinch, first_singularity, pinches
from smallq.families.linear import rank
from smallq.families.lines import Propagator
from smallq.families.threshold_exponents import least_exponent
from smallq.families.variables import substituted

# In bits: thresholds beyond the first get a new unit, and those beyond the second are refused.
_PLAIN, _WIDEST = 300, 960


def _scales(diagram: Diagram) -> list[int]:
    """Return, in bits, the threshold of each cut over each coefficient of its invariant."""
    return [
        binary_size(threshold / abs(slope))
        for cut in all_cuts(diagram)
        if (threshold := squared_mass_sum(cut))
        for slope in cut.invariant.coeffs()
    ]


def in_plain_units(diagram: Diagram) -> tuple[Diagram, fmpq]:
    """Return the diagram in variables that are the old ones over the unit, and that unit."""
    scales = _scales(diagram)
    if max(map(abs, scales), default=0) <= _PLAIN:
        return diagram, fmpq(1)
    unit = fmpq(2) ** ((min(scales) + max(scales)) // 2)
    images = {name: diagram.scalars[name] * unit for name in diagram.variables}
    return substituted(diagram, diagram.variables, images), unit


def require_plain_units(diagram: Diagram, coordinates: Iterable[fmpq] = ()) -> None:
    """Refuse numbers that are too large or too small for their unit.

    `coordinates` are those of points. One that is too small for a float does no harm.
    """
    if max([0, *map(abs, _scales(diagram)), *map(binary_size, coordinates)]) > _WIDEST:
        raise UnsupportedError(
            "the masses and invariants span more orders of magnitude than floats do, and the "
            "search for thresholds needs those"
        )


_LOOSEST = 0.1
# Climbing ends less close to a solution than Newton's method does.
_CLIMBED = 1e-5


class RayThreshold(NamedTuple):
    """This is a singular point. An anomalous one has more lines than a cut, and is found
    numerically.

    Its `position` is then a little too near zero, and `digits` of it are right.
    """

    position: fmpq
    lines: tuple[str, ...]
    anomalous: bool = False
    digits: int = 0

    def times(self, factor: fmpq) -> fmpq:
        """Return the singular point in another unit, with no digit that is not known."""
        if not (place := self.position * factor) or not self.anomalous:
            return place
        rounded = Context(prec=self.digits).divide(int(place.p), int(place.q))
        return fmpq(*rounded.as_integer_ratio())


def thresholds(diagram: Diagram) -> list[RayThreshold]:
    """Return the singular points on the real axis, nearest first."""
    require_plain_units(diagram)
    found: dict[fmpq, RayThreshold] = {}
    for cut in all_cuts(diagram):
        position = _position(cut)
        found.setdefault(position, RayThreshold(position, tuple(line.text for line in cut.lines)))
    for integral, pinch in _pinches(diagram):
        t = pinch.position
        if not t.imag and all(abs(float(x) / t - 1) > 100 * ACCURACY for x in found):
            # A map that starts a little early is harmless, and one that starts late is not.
            position = fmpq(*(t.real * (1 - ACCURACY)).as_integer_ratio())
            lines = tuple(integral.lines[n].text for n in pinch.lines)
            found[position] = RayThreshold(position, lines, True, pinch.digits)
    return sorted(found.values(), key=lambda threshold: abs(threshold.position))


def singular_points(diagram: Diagram) -> list[SingularPoint]:
    """Return the thresholds and the near misses, each with how singular the diagram can be there.

    That of a massless cut, at zero, is not among them.
    """
    networks: dict[fmpq, set[Network]] = {}
    for integral in not_scaleless(diagram):
        for cut in filter(_position, cuts(diagram, integral.lines)):
            networks.setdefault(_position(cut), set()).add(Network.of(diagram, integral))
    points = [
        SingularPoint(Complex(t), cache(partial(_normal_exponent, cut_networks, float(t))))
        for t, cut_networks in networks.items()
    ]
    for integral, pinch in _pinches(diagram):
        t = pinch.position
        if all(abs(float(x) / t - 1) > 100 * ACCURACY for x in networks):
            exponent = partial(_anomalous_exponent, [integral.lines[n] for n in pinch.lines])
            points.append(SingularPoint(Complex.of(t), exponent, 4 * ACCURACY))
    return points


def _position(cut: Cut) -> fmpq:
    return squared_mass_sum(cut) / cut.invariant.leading_coefficient()


def _pinches(diagram: Diagram) -> Iterator[tuple[Integral, Pinch]]:
    for integral in not_scaleless(diagram):
        network = Network.of(diagram, integral)
        found = list(pinches(network))
        normal = [float(_position(cut)) for cut in cuts(diagram, integral.lines)]
        for side in ([t for t in normal if t > 0], [t for t in normal if t < 0]):
            first = first_singularity(network, min(side, key=abs)) if side else None
            if first and all(abs(first.position / x.position - 1) > _CLIMBED for x in found):
                found.append(first)
        # The search can also run into the threshold of a massless cut, at zero.
        lightest = min(filter(None, network.masses), default=0)
        largest = max(abs(x) for row in ((0,), *network.gram) for x in row)
        least = _CLIMBED * lightest if 0 in normal else 0
        yield from ((integral, pinch) for pinch in found if abs(pinch.position) * largest >= least)


def _normal_exponent(networks: Iterable[Network], t: float, distance: float) -> float:
    """Return the exponent at a normal threshold.

    Seen from a distance y, a mass or a gap below sqrt(y) is as good as none.
    """
    tolerances = {0, min(sqrt(distance), _LOOSEST)}
    return min(least_exponent(network, t, x) for network in networks for x in tolerances)


def _anomalous_exponent(lines: Sequence[Propagator], _: float) -> float:
    """Return Landau's exponent, 2 L - sum of powers + (n - 1)/2. Further lines on shell may make it
    a logarithm.
    """
    loops = rank([line.loop for line in lines])
    return min(2 * loops - sum(line.power for line in lines) + (len(lines) - 1) / 2, 0)
