"""Rules that are needed one step at a time, such as the Taylor term of a propagator."""

from collections.abc import Sequence

from flint import fmpq

from smallq.algebra.rational import Operand, RationalFunction
from smallq.algebra.ring import Key
from smallq.reduction.settings import Settings
from smallq.rewrite.domains.polynomials import ExactDomain
from smallq.rewrite.factors import Factor, Signature
from smallq.runtime.errors import RuleError
from smallq.strategies.engine import Rewriter


class SingleSteps:
    """This takes single steps of a rule set whose right sides are a rational number times one
    product.
    """

    def __init__(self, settings: Settings, name: str, factors: Sequence[Factor]) -> None:
        rule_sets, domain = [settings.rule_set(name)], ExactDomain([])
        self._rewriter: Rewriter[Operand, RationalFunction] = Rewriter(
            Signature(tuple(factors)), rule_sets, domain, lambda _: 0, lambda _: None, settings.run
        )
        self._known: dict[Key, tuple[fmpq, Key]] = {}

    def __call__(self, *key: int) -> tuple[fmpq, Key]:
        """Return the coefficient and the new exponents. If no rule fits, nothing changes."""
        if key not in self._known:
            move, (divisor, terms) = self._rewriter.step(key)
            if move is None or not terms:
                self._known[key] = fmpq(0 if move else 1), key
                return self._known[key]
            coefficient, result = terms[0]
            if terms[1:] or not (
                isinstance(coefficient, int | fmpq) and isinstance(divisor, int | fmpq)
            ):
                raise RuleError(move.compiled.name, "its right side must be a single product")
            self._known[key] = fmpq(coefficient) / divisor, result
        return self._known[key]
