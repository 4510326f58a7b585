"""The singular points of an equation at one value of its parameter. Zero always counts as one."""

from collections.abc import Sequence
from itertools import product
from typing import cast

import numpy as np
from flint import acb, acb_poly, fmpq, fmpq_poly
from numpy.typing import NDArray

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.precision import working_precision
from smallq.algebra.systems import LinearSystem, by_power
from smallq.numerics.continuation.arithmetic import Complexes

PLACE_BITS = 1024
"""Places are held to this precision, so that their differences can be doubles."""
_WIDEST, _SAME_PLACE = 1e120, 1e-4


class Poles:
    """These are the poles of a system.

    `factors` are their irreducible polynomials.
    """

    def __init__(self, systems: Sequence[LinearSystem], parameter: fmpq | int) -> None:
        factors = [
            by_power(x) for system in systems for x in system.factorised[0] if x.degrees()[0]
        ]
        in_t = [fmpq_poly([x(parameter) for x in factor]) for factor in factors]
        found = (base for x in (fmpq_poly([0, 1]), *in_t) for base, _ in x.factor()[1])
        self.factors = list({str(base): base for base in found}.values())
        # A factor such as t - d + 4 has a zero that merges with the origin at d = 4.
        self.coalesce_at_zero = any(factor[0] and not factor[0](parameter) for factor in factors)
        # These have a zero that goes to the origin or to infinity there.
        self._restless = [x for x in factors if any(x[n] and not x[n](parameter) for n in (0, -1))]
        with working_precision(PLACE_BITS):
            # Each root comes with its multiplicity, which FLINT's annotation leaves out.
            roots = (cast(list[tuple[acb, int]], x.complex_roots()) for x in self.factors)
            self.points = [root.mid() for factor_roots in roots for root, _ in factor_roots]

    def around(self, parameters: Sequence[acb]) -> Complexes:
        """Return the places of the poles, with those that are far from them at these nearby
        parameters.
        """
        found = [*self.seen_from(acb(0))]
        with working_precision(PLACE_BITS):
            for factor, parameter in product(self._restless, parameters):
                polynomial = acb_poly([acb_poly(x)(parameter).mid() for x in factor])
                found += map(complex, polynomial.roots(tol=_WIDEST**-1, maxprec=8 * PLACE_BITS))
        return np.array(found)

    def hold(self, t: fmpq) -> bool:
        return any(not factor(t) for factor in self.factors)

    def among(self, places: Sequence[complex]) -> NDArray[np.bool_]:
        """Return the real poles that are at these places, which may be known only roughly."""
        seen = self.seen_from(acb(0))
        is_near = abs(seen[:, None] - np.array(places)) <= _SAME_PLACE * abs(seen[:, None])
        return np.asarray(is_near.any(axis=1) & (seen.imag == 0))

    def nearest(self, place: acb) -> int:
        return int(abs(self.seen_from(place)).argmin())

    def seen_from(self, place: acb) -> Complexes:
        with working_precision(PLACE_BITS):
            return np.array([complex(point - place) for point in self.points])

    def gap(self, number: int) -> float:
        """Return the distance from one of them to the next, or 1 if there is no other."""
        others = np.delete(self.seen_from(self.points[number]), number)
        return in_range(abs(others).min()) if len(others) else 1.0


def in_range(distance: float) -> float:
    if not 1 / _WIDEST < distance < _WIDEST:
        raise UnsupportedError(
            f"the differential equation takes distances from {1 / _WIDEST:g} to {_WIDEST:g} "
            "between a point and its singular points"
        )
    return float(distance)
