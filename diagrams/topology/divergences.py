"""Power counting for the Taylor terms of an integral."""

from smallq.algebra.ring import degrees_of
from smallq.diagrams.model import weighted_degrees
from smallq.diagrams.topology.routing import Routed
from smallq.rewrite.factors import Factor, numbered


class PowerCounting:
    """Bounds the order of the pole in eps that an integrand of each level can have.

    The bound holds for every order in eps of the tensor-reduced integrand, as each scales alike
    in the loop momenta. So orders that are higher by more than the bound cannot contribute.
    """

    def __init__(self, routed: Routed) -> None:
        self._loops = routed.loops
        products = [g for g in degrees_of(routed.numerator) if isinstance(g, Factor)]
        momenta = numbered("loop", routed.loops)

        def degree(large: tuple[object, ...], with_legs: bool = False) -> int:
            weights = {
                f: sum(x in large for x in f.labels) + int(f.is_mixed and with_legs)
                for f in products
            }
            return max(weighted_degrees(routed.numerator, weights), default=0)

        powers = [
            sum(n.power for n in routed.lines if n.chain == c) for c in range(len(routed.chains))
        ]
        # At level n the propagators are expanded to order 2n, less the numerator's rank in q.
        self._overall = 4 * routed.loops + degree(momenta, with_legs=True) - 2 * sum(powers)
        # With one chain held fixed, these loop momenta are large.
        regions = [momenta[1:], momenta[:1], momenta] if routed.loops == 2 else []
        self._subdivergent = any(
            4 + degree(large) >= 2 * (sum(powers) - fixed)
            for large, fixed in zip(regions, powers, strict=False)
        )
        massless = [n for n in routed.lines if not routed.chains[n.chain].masses[n.mass]]
        self._infrared = any(n.power > 1 or any(n.external) for n in massless)

    def poles(self, level: int) -> int:
        if self._infrared or self._loops > 2:
            return self._loops
        return self._subdivergent + (self._overall >= 2 * level)
