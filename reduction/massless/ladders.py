"""Two massless loops with a rung between them, taken to nested ones by the `massless_ladder` rules.

The rung becomes k1 - k2. The lines of both loops must then lie at the same three places k + q1,
k + q2 and k, and the numerator must be a polynomial in those seven lines.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import permutations

from flint import fmpq, fmpq_mpoly

from smallq.algebra.rational import Operand, RationalFunction
from smallq.algebra.ring import Key, held_in
from smallq.families import linear
from smallq.families.linear import Vector, combination, difference, direction, scaled
from smallq.reduction.massless.space import MasslessIntegrand, SoftProducts
from smallq.reduction.numerators import as_integrals
from smallq.reduction.settings import Settings
from smallq.rewrite.factors import Factor, Label, Signature, factor, numbered
from smallq.strategies.engine import Rewriter

_LOOPS, _LEGS = numbered("loop", 2), numbered("leg", 2)
LADDER = Signature(
    (
        *(
            x
            for k in _LOOPS
            for x in (*(factor("leg_line", k, q) for q in _LEGS), factor("loop_line", k))
        ),
        factor("rung", *_LOOPS),
    )
)
MOMENTA = [
    tuple(map(fmpq, p))
    for p in [
        (1, 0, 1, 0),
        (1, 0, 0, 1),
        (1, 0, 0, 0),
        (0, 1, 1, 0),
        (0, 1, 0, 1),
        (0, 1, 0, 0),
        (1, -1, 0, 0),
    ]
]
"""These are the momenta of a ladder's lines, in k1, k2, q1 and q2."""


class Ladders:
    def __init__(self, space: SoftProducts, settings: Settings) -> None:
        self._space, self._settings = space, settings
        self._rewriter = cache(self._new_rewriter)

    def _new_rewriter(self, *legs: Vector) -> Rewriter[Operand, RationalFunction]:
        def values(item: Label | Factor) -> fmpq_mpoly:
            if isinstance(item, Label) or item.kinds != ("leg", "leg"):
                raise KeyError(item)
            return self._space.product(*(legs[label.position] for label in item.labels))

        rules = [self._settings.rule_set("massless_ladder")]
        return Rewriter(
            LADDER, rules, self._space.domain, values, lambda _: None, self._settings.run
        )

    def lowered(self, integrand: MasslessIntegrand) -> list[MasslessIntegrand] | None:
        """Return a sum of integrals with fewer lines. None if this is no ladder."""
        space = self._space
        for basis in self._bases([*integrand.lines]):
            change = space.change(basis)
            lines = {direction(combination(p, change)): n for p, n in integrand.lines.items()}
            numerator = space.changed(integrand.numerator, change)
            if legs := self._legs(lines, numerator.numerator):
                return list(self._rewritten(MasslessIntegrand(lines, numerator), legs))
        return None

    def _bases(self, lines: Sequence[Vector]) -> Iterator[tuple[Vector, Vector]]:
        """Yield loop momenta whose difference is the only line of its chain.

        The first is a line.
        """
        chains = [direction(p[:2]) for p in lines]
        for rung, first in permutations(lines, 2):
            if chains.count(direction(rung[:2])) == 1:
                seconds = (difference(first, scaled(rung, sign)) for sign in (1, -1))
                yield from ((first, p) for p in seconds if direction(p[:2]) in chains)

    def _legs(self, lines: dict[Vector, int], numerator: fmpq_mpoly) -> list[Vector] | None:
        """Return q1 and perhaps q2. With lines at three places they are light-like."""
        space, zero = self._space, (fmpq(0),) * 2
        places = list(dict.fromkeys((*zero, *p[2:]) for p in lines if any(p[2:])))
        is_vertex = len(places) == 2 and not any(map(space.square, places)) and len(lines) < 7
        held = {x for item in held_in(numerator, Factor) for x in item.labels if x.kind == "leg"}
        legs = linear.independent([*places, *(space.units[2 + x.position] for x in sorted(held))])
        return legs if (len(places) == 1 or is_vertex) and len(places) <= len(legs) <= 2 else None

    def _rewritten(
        self, integrand: MasslessIntegrand, legs: list[Vector]
    ) -> Iterator[MasslessIntegrand]:
        space, (lines, numerator) = self._space, integrand
        basis = [*space.units[:2], *legs]
        held = [n for n, p in enumerate(MOMENTA) if not any(p[len(basis) :])]
        momenta = [combination(MOMENTA[n][: len(basis)], basis) for n in held]
        powers, weights = [lines.get(p, 0) for p in momenta], dict[Key, RationalFunction]()
        for indices, x in as_integrals(space.family(momenta), powers, numerator.numerator).items():
            index_of = dict(zip(held, indices, strict=True))
            key = tuple(-index_of.get(n, 0) for n in range(len(MOMENTA)))
            weights[key] = RationalFunction(space.ring.convert(x))
        sums: dict[Key, list[MasslessIntegrand]] = {}
        rewriter = self._rewriter(*legs, *[scaled(legs[0], 0)] * (2 - len(legs)))
        for end, weight in rewriter.rewrite_sum(weights):
            found = space.integrand(
                {p: -end[n] for n, p in zip(held, momenta, strict=True)}, weight
            )
            sums.setdefault(tuple(min(x, 0) for x in end), []).append(found)
        for terms in sums.values():
            total = space.domain.combine([(1, x.numerator) for x in terms], numerator.denominator)
            yield MasslessIntegrand(terms[0].lines, total)
