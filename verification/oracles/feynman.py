"""One massless loop as a number, from Dirichlet's integral over its Feynman parameters."""

from collections.abc import Mapping
from math import prod

from flint import arb, fmpq

from smallq.algebra.precision import working_precision
from smallq.rewrite.factors import Factor, factor, numbered
from smallq.verification.oracles.position_space import PRECISION

_Q_SQUARED = fmpq(7, 3)
"""This is minus the invariant."""


class FeynmanOracle:
    """This oracle knows the factors of the `massless_loop` rule."""

    def __init__(self, d: fmpq) -> None:
        self.d = d

    def __call__(self, powers: Mapping[Factor, int]) -> arb:
        (k,), legs, left = numbered("loop", 1), numbered("leg", 2), dict(powers)

        def take(*items: Factor) -> list[int]:
            return [left.pop(item, 0) for item in items]

        lines = take(*(factor("leg_line", k, q) for q in legs), factor("loop_line", k))
        multiples = take(*(factor("eps_on", q) for q in legs), factor("eps_on_k"))
        u, v, r = take(*(factor("share", q) for q in legs), factor("shifted_square"))
        power, is_done = take(factor("invariant"), factor("gammas"))
        if left or is_done not in (0, 1) or (is_done and any([*lines, u, v, r])):
            raise KeyError("a factor that does not belong")
        half, eps = self.d / 2, 2 - self.d / 2
        with working_precision(PRECISION):
            scale = arb(-_Q_SQUARED) ** power
            if is_done:
                # In `gammas` each Gamma function has the argument 1 at eps = 0.
                a, b, c = (m * eps for m in multiples)
                above = [1 + a + b + c + eps, 1 - b - c - eps, 1 - a - c - eps]
                return scale * _product(
                    above, [1 - a - b - c - 2 * eps, 1 + a, 1 + b], -eps - a - b - c
                )
            a, b, c = (m * eps - n for n, m in zip(lines, multiples, strict=True))
            # The integral over l leaves (x y Q^2)^degree. The third parameter's Gamma cancels.
            degree = half + r - a - b - c
            x, y = a + u + degree, b + v + degree
            sign = -1 if (sum(lines) + r) % 2 else 1
            return (
                sign * scale * _product([half + r, -degree, x, y], [half, a, b, x + y + c], degree)
            )


def _product(above: list[fmpq], below: list[fmpq], degree: fmpq) -> arb:
    factors = [*(arb(x).gamma() for x in above), *(arb(x).rgamma() for x in below)]
    return prod(factors, start=arb(_Q_SQUARED) ** arb(degree))
