"""Whether power counting shows that an integral is finite in four dimensions.

In Feynman parameters z the integrand is U^(N - 2 L - 2)/F^(N - 2 L) times each z^(a - 1), where N
is the sum of the powers a. Let each z shrink like r^w. The integral converges there if

    w.a + (N - 2 L - 2) u + (2 L - N) f > 0,

where U goes like r^u and F like r^f. Ultraviolet and infrared limits have the weights 0 and 1, and
light-like legs add soft ones with 2. A loop momentum in the numerator costs w/2 at most.
"""

from collections.abc import Iterable
from itertools import combinations, product

from smallq.diagrams.model import Diagram, Integral, weighted_degrees
from smallq.diagrams.topology.cuts import cuts, flows
from smallq.families.linear import rank
from smallq.rewrite.algebra.ring import held_in
from smallq.rewrite.factors import Factor

_MOST_LIMITS = 3**7


def is_finite(diagram: Diagram, integral: Integral) -> bool:
    """False says nothing, and is also the answer for very many lines."""
    lines, loops = integral.lines, integral.loops
    weights = range(2 if len(flows(lines)) < 2 else 3)
    has_pole = not diagram.scalars.convert(integral.denominator, {"d": 4})
    if has_pole or len(weights) ** len(lines) > _MOST_LIMITS:
        return False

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
    return excess > loss and all(map(converges, limits))
