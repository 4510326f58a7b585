"""How high a pole power counting allows an integral in four dimensions.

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

from smallq.algebra.ring import held_in
from smallq.diagrams.model import Diagram, Integral, weighted_degrees
from smallq.diagrams.topology.cuts import cuts, flows, not_scaleless
from smallq.families.family import USUAL_DIMENSION
from smallq.families.linear import rank
from smallq.rewrite.factors import Factor

_MOST_LIMITS = 3**7


def _is_on_shell(diagram: Diagram, integral: Integral) -> bool:
    """Whether terms of F may cancel, which gives infrared poles that the counting misses."""
    found = cuts(diagram, integral.lines)
    has_massless = not all(line.mass for line in integral.lines)
    return has_massless and any(cut.invariant == x.mass for cut in found for x in cut.lines)


def most_poles_in(diagram: Diagram) -> int | None:
    """At general values of its variables. None if it is not known for one of its integrals."""
    bounds = [most_poles(diagram, integral) for integral in not_scaleless(diagram)]
    return None if None in bounds else max(filter(None, bounds), default=0)


def most_poles(diagram: Diagram, integral: Integral) -> int | None:
    """None if it is not known, as for very many lines."""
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
