"""How high a pole power counting allows an integral, and each of its Taylor terms.

In Feynman parameters z the integrand is U^(N - 2 L - 2)/F^(N - 2 L) times each z^(a - 1), where N
is the sum of the powers a. Let each z shrink like r^w. The integral converges there if

    w.a + (N - 2 L - 2) u + (2 L - N) f > 0,

where U goes like r^u and F like r^f. Ultraviolet and infrared limits have the weights 0 and 1, and
light-like legs add soft ones with 2. A loop momentum in the numerator costs w/2 at most.

With the weights 0 and 1 alone, each pole needs one more limit in a chain of divergent ones, each of
which shrinks more of the z than the one before. An overall divergence adds one.
"""

from collections.abc import Iterable
from itertools import combinations, product
from operator import le

from smallq.algebra.ring import degrees_of, held_in
from smallq.families.cuts import cuts, flows, not_scaleless
from smallq.families.diagram import Diagram, Integral, weighted_degrees
from smallq.families.family import USUAL_DIMENSION
from smallq.families.linear import rank
from smallq.families.routing import Routed
from smallq.rewrite.factors import Factor, numbered

_MOST_LIMITS = 3**7


def _is_on_shell(diagram: Diagram, integral: Integral) -> bool:
    """Tell whether terms of F may cancel, which gives infrared poles that the counting misses."""
    found = cuts(diagram, integral.lines)
    has_massless = not all(line.mass for line in integral.lines)
    return has_massless and any(cut.invariant == x.mass for cut in found for x in cut.lines)


def most_poles_in(diagram: Diagram) -> int | None:
    """Return the highest order of a pole in eps, at general values of the variables.

    None if it is not known for one of its integrals.
    """
    bounds = [most_poles(diagram, integral) for integral in not_scaleless(diagram)]
    return None if None in bounds else max(filter(None, bounds), default=0)


def most_poles(diagram: Diagram, integral: Integral) -> int | None:
    """Return the highest order of a pole, or None if it is not known, as for very many lines."""
    if not integral.is_ordinary:
        return None
    lines, loops = integral.lines, integral.loops
    weights = range(2 if len(flows(lines)) < 2 else 3)
    has_pole = not diagram.scalars.convert(integral.denominator, {"d": 4})
    is_counted = diagram.dimension == USUAL_DIMENSION and not _is_on_shell(diagram, integral)
    if has_pole or not is_counted or len(weights) ** len(lines) > _MOST_LIMITS:
        return None

    def spanning(size: int) -> Iterable[tuple[int, ...]]:
        chosen = combinations(range(len(lines)), size)
        return (x for x in chosen if rank([lines[n].loop for n in x]) == loops)

    first = list(spanning(loops))
    second = [x for x in spanning(loops + 1) if cuts(diagram, [lines[n] for n in x])]
    second += [(*x, n) for x in first for n, line in enumerate(lines) if line.mass]
    momenta = {item: item.kinds.count("loop") for item in held_in(integral.numerator, Factor)}
    loss = max(weighted_degrees(integral.numerator, momenta)) / 2
    excess = sum(line.power for line in lines) - 2 * loops

    def converges(w: tuple[int, ...]) -> bool:
        u, f = (min(sum(w[n] for n in x) for x in terms) for terms in (first, second))
        measure = sum(x * line.power for x, line in zip(w, lines, strict=True))
        return measure + (excess - 2) * u - excess * f > loss * max(w)

    limits = (w for w in product(weights, repeat=len(lines)) if min(w) == 0 < max(w))
    if len(weights) > 2:
        return 0 if excess > loss and all(map(converges, limits)) else None
    chains: dict[tuple[int, ...], int] = {}
    for w in (w for w in limits if not converges(w)):
        chains[w] = 1 + max((n for v, n in chains.items() if all(map(le, v, w))), default=0)
    return max(chains.values(), default=0) + (excess <= loss)


class PowerCounting:
    """Power counting bounds the order of the pole in eps that an integrand of each level can have.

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
