"""Massless integrals that are one loop, or one loop inside another, by the `massless_loop` rule.

A loop can be done if it has two lines, or three with two light-like legs between them. With
k = l - x q1 - y q2 its numerator is averaged over the directions of l, and each term that is left
is one step of the rule. An inner self-energy with the momentum P leaves powers of P^2 and
(-P^2)^(-eps), which make one more line of the outer loop.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from smallq.algebra.formula import Formula
from smallq.algebra.rational import RationalFunction
from smallq.algebra.recurrences import Exponent
from smallq.algebra.ring import Key, Number, Ring
from smallq.families.family import USUAL_DIMENSION
from smallq.families.linear import Vector, combination, difference, direction, scaled
from smallq.families.master import mass_dimension
from smallq.reduction.family_rules.leaving import GAMMA_FUNCTIONS, LeavingSteps
from smallq.reduction.massless.space import LOWERED, SHARES, MasslessIntegrand, SoftProducts
from smallq.reduction.masters.factors import gammas_atom, power_atom
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.settings import Settings
from smallq.reduction.tensors.averages import TensorReducer
from smallq.reduction.tensors.space import TensorSpace
from smallq.rewrite.compiled.moves import rule_failure
from smallq.rewrite.domains.gamma_functions import PLAIN, GammaProduct
from smallq.rewrite.factors import Factor, Label, describe, factor, line_label, numbered
from smallq.runtime.errors import RuleError
from smallq.strategies.run import TraceStep

(_K,), _LEGS = numbered("loop", 1), numbered("leg", 2)
_SQUARE, _ZERO = factor("dot", _K, _K), Label("mass", "0")
_IN_D = Ring(["d"])
_EPS = (USUAL_DIMENSION - _IN_D["d"]) / 2
_RULES: dict[int, tuple[str, dict[Factor, Number]]] = {
    2: ("massless-self-energy", {factor("dot", _LEGS[0], _LEGS[0]): -1}),
    3: ("massless-loop", {factor("dot", *_LEGS): fmpq(1, 2)}),
}
"""This has the rule for a loop with so many lines, and the invariants that make s = -1."""


class _Loop(NamedTuple):
    """A loop has its lines in the order of the rule.

    A triangle's last is between the light-like legs.
    """

    lines: tuple[Vector, ...]

    @property
    def flow(self) -> Vector:
        return difference(*self.lines[:2])


_SCALELESS = _Loop(())


class LoopOrder(NamedTuple):
    """These are the loops in the order in which they are done. An integral without any is zero."""

    loops: tuple[_Loop, ...]


class Nested:
    def __init__(self, space: SoftProducts, settings: Settings) -> None:
        self._space, domain = space, space.domain
        self._spectators = [*space.units[space.loops :], *space.units[1 : space.loops]]

        def product(item: Factor) -> fmpq_mpoly:
            if item.kinds[0] == "loop":
                return domain.ring[item]
            return space.product(*(self._spectators[label.position] for label in item.labels))

        self._tensors = TensorReducer(
            TensorSpace(1, len(self._spectators), domain, product, settings)
        )
        self._rules = {rule.name: rule for rule in settings.rule_set("massless_loop")}
        self._run, self._leaving = settings.run, LeavingSteps(_IN_D)
        self._is_watched = settings.rule_set("massless_loop").is_watched
        self._step = cache(self._one_step)

    def plan(self, lines: Sequence[Vector]) -> LoopOrder | None:
        """Return the loops in the order to do them, or None if these lines are not nested."""
        if self._space.loops == 1:
            return _planned(self._loop([*map(direction, lines)]))
        for a, b in dict.fromkeys(direction(p[:2]) for p in lines):
            inner = [scaled(p, 1 / (b * p[0] - a * p[1])) for p in lines if b * p[0] != a * p[1]]
            outer = [direction(p) for p in lines if b * p[0] == a * p[1]]
            if (first := self._loop(inner)) and first.lines and any(first.flow[:2]):
                outer = list(dict.fromkeys([*outer, direction(first.flow)]))
            if first is _SCALELESS or (first and (plan := _planned(first, self._loop(outer)))):
                return LoopOrder(()) if first is _SCALELESS else plan
        return None if lines else LoopOrder(())

    def _loop(self, lines: Sequence[Vector]) -> _Loop | None:
        is_light_like = {
            frozenset(pair): not self._space.square(difference(*pair))
            for pair in combinations(lines, 2)
        }
        if all(is_light_like.values()):
            return _SCALELESS
        if len(lines) == 2:
            return _Loop(tuple(lines))
        ends = [pair for pair, is_null in is_light_like.items() if not is_null]
        if len(lines) > 3 or len(ends) > 1:
            return None
        return _Loop(tuple(sorted(lines, key=lambda p: p not in ends[0])))

    def reduce(
        self, integrand: MasslessIntegrand, plan: LoopOrder
    ) -> Iterator[tuple[NamedMaster, RationalFunction]]:
        if not plan.loops:
            return
        space, numerator = self._space, integrand.numerator
        indices = {direction(p): (power, 0) for p, power in integrand.lines.items()}
        gammas, soft_loops = Counter[int](), Counter[Formula]()
        # Each loop's momentum is its last line. It is done in the place of k1.
        bases, before = [loop.lines[-1] for loop in plan.loops], space.units
        for loop in plan.loops:
            change = space.change(bases)
            moved = [combination(p, change) for p in before]
            loop_indices = [indices.pop(direction(p), (0, 0)) for p in loop.lines]
            lines = [combination(p, change) for p in loop.lines]
            numerator, power, product = self._integrated(
                space.changed(numerator, moved), lines, loop_indices
            )
            gammas.update(_gammas_in(product))
            if any(loop.flow[: space.loops]):
                indices[direction(loop.flow)] = (
                    indices.get(direction(loop.flow), (0, 0))[0] - power,
                    1,
                )
            else:
                invariant = space.square(loop.flow)
                soft_loops[Formula.expanded(space.scalars.convert(invariant))] += 1 + sum(
                    multiple for _, multiple in loop_indices
                )
                numerator = numerator * RationalFunction(invariant) ** power
            bases, before = bases[::-1], [*bases, *space.units[space.loops :]]
        powers = (power_atom(*pair) for pair in sorted(soft_loops.items(), key=repr))
        yield NamedMaster((gammas_atom(gammas), *powers)), numerator

    def _integrated(
        self,
        numerator: RationalFunction,
        lines: Sequence[Vector],
        indices: Sequence[tuple[int, int]],
    ) -> tuple[RationalFunction, int, GammaProduct]:
        """Integrate over k1, which is the last line.

        Return what is left, the power of the invariant, and the Gamma functions.
        """
        space, ring, domain = self._space, self._space.ring, self._space.domain
        legs = [difference(p, lines[-1]) for p in lines[:-1]]
        polynomial, (last, last_eps) = numerator.numerator, indices[-1]
        if len(lines) == 2 and not last_eps:
            polynomial %= ring[_SQUARE] ** last
        images = {_SQUARE: ring[LOWERED]}
        for item, vector in zip(self._tensors.factors, self._spectators, strict=True):
            shift = ring.sum(
                ring[x] * space.product(q, vector) for x, q in zip(SHARES, legs, strict=False)
            )
            label = space.labels[space.units.index(vector)]
            images[factor("dot", _K, label)] = ring[item] - shift
        averaged = self._tensors.reduce(domain.value(ring.convert(polynomial, images)))
        terms: list[tuple[RationalFunction, int, fmpq_mpoly]] = []
        gammas = PLAIN
        for (lowered, *key), part in ring.split(
            averaged.numerator, [LOWERED, *SHARES, _SQUARE]
        ).items():
            new_indices = (*indices[:-1], (last - lowered, last_eps))
            weight, product = self._step(tuple(key), new_indices)
            if weight:
                degree = int(
                    mass_dimension(1, sum(n for n, _ in new_indices) - key[-1]).at(USUAL_DIMENSION)
                )
                terms.append((weight * (-1) ** (degree % 2), degree, part))
                gammas = product
        least = min((n for _, n, _ in terms), default=0)
        invariant = space.square(difference(*lines[:2]))
        by_power = {n: invariant ** (n - least) for _, n, _ in terms}
        total = domain.combine([(part * by_power[n], x) for x, n, part in terms], 1)
        return (total / (averaged.denominator * numerator.denominator)).reduced(), least, gammas

    def _one_step(
        self, numerator: Key, indices: tuple[tuple[int, int], ...]
    ) -> tuple[RationalFunction, GammaProduct]:
        """Apply the rule at s = -1, to these powers of the shares and of the square."""
        name, invariants = _RULES[len(indices)]
        rule, momenta = self._rules[name], [*(line_label({"k1": 1}, {q.name: 1}) for q in _LEGS)]
        lines = [factor("den", k, _ZERO) for k in (*momenta[: len(indices) - 1], _K)]
        powers = dict(zip((*SHARES, factor("shifted_square")), numerator, strict=True))
        powers |= {line: -index for line, (index, _) in zip(lines, indices, strict=True)}
        offsets = (_EPS * multiple for _, multiple in indices)
        scalars = [0, *(invariants.get(x, 0) for x in rule.line_pattern.invariants), *offsets]
        try:
            terms = list(self._leaving.terms(rule, tuple(powers[x] for x in rule.factors), scalars))
        except (ArithmeticError, ValueError, KeyError) as error:
            raise rule_failure(rule, error, f"on {describe(powers)}") from None
        if terms[1:] or any(term.loops for term in terms):
            raise RuleError(name, "it must take every loop to a single product")
        self._run.count(rule, self._is_watched, lambda: f"with rule {name!r}")
        if self._run.trace:
            held = {item: power for item, power in powers.items() if power}
            self._run.trace(TraceStep(name, held, [{GAMMA_FUNCTIONS: 1} for _ in terms]))
        zero = self._space.domain.zero
        return (
            (terms[0].weight.into(self._space.ring), terms[0].product) if terms else (zero, PLAIN)
        )


def _gammas_in(product: GammaProduct) -> dict[int, int]:
    """Return the power of Gamma(1 + m eps) for each m.

    The product also has the phase by which a power of a line differs from that of its negative.
    """
    gammas = [(x.argument, n.whole) for x, n in product if isinstance(x.argument, Exponent)]
    if any(x.at(USUAL_DIMENSION) != 1 or (2 * x.slope).q != 1 for x, _ in gammas):
        raise RuleError("massless_loop", "each Gamma function must have a whole argument at d = 4")
    return {int(-2 * x.slope): int(power) for x, power in gammas}


def _planned(*loops: _Loop | None) -> LoopOrder | None:
    if any(loop is _SCALELESS for loop in loops):
        return LoopOrder(())
    return LoopOrder(tuple(x for x in loops if x)) if all(loops) else None
