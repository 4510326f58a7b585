"""Rules that are read with the index of their line as a symbol.

The engine runs a rule at given indices. An identity of a family must hold for all indices at once,
so the right sides of `variation` and of `cancel` are read as polynomials in the index.
"""

from functools import lru_cache
from math import prod
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from smallq.algebra.ring import Ring, constant_of
from smallq.rewrite.compiled.form import Call, CompiledNode, CompiledRule, CompiledSet
from smallq.runtime.errors import RuleError
from smallq.strategies.shipped import shipped

_RING = Ring(["j0", "j1", "m0", "d"])


class LineChange(NamedTuple):
    """A line of index a becomes `multiple` times a, times the line with a + `step`."""

    multiple: fmpq
    step: int


class Variation(NamedTuple):
    """These are the coefficients of the rules for the change of an integrand.

    A moving line has the factor k.v too, and a stretching loop the factor d.
    """

    moving: LineChange
    growing: LineChange
    stretching: fmpq


def variation() -> Variation:
    return _read(shipped("variation"))


@lru_cache(maxsize=4)
def _read(rule_set: CompiledSet) -> Variation:
    rules = {rule.name: rule for rule in rule_set}
    return Variation(
        _line_change(rules["move-momentum"], {"dot": 1}),
        _line_change(rules["grow-mass"], {}),
        _one_term(rules["stretch-measure"], _RING["d"], {})[0],
    )


class Cancellation(NamedTuple):
    """These are the coefficients of the rule that cancels a square against a line.

    The square of a momentum is `line` times its line, plus `mass` times its squared mass.
    """

    line: fmpq
    mass: fmpq


def cancellation() -> Cancellation:
    return _read_cancellation(shipped("cancel"))


@lru_cache(maxsize=4)
def _read_cancellation(rule_set: CompiledSet) -> Cancellation:
    rule = next(rule for rule in rule_set if rule.name == "cancel")
    (divisor, terms), multiples = rule.sides(), [fmpq(0), fmpq(0)]
    before = {x.factor.head: _RING[x.variable] * x.multiple for x in rule.slots}
    for term in terms:
        after = {item.head: _polynomial(power, rule) for item, power in term.powers.items()}
        is_mass = after["den"] == before["den"]
        unit = _polynomial(divisor, rule) * (_RING["m0"] if is_mass else 1)
        multiple, rest = divmod(_polynomial(term.coefficient, rule), unit)
        expected = {"dot": before["dot"] - 1, "den": before["den"] + (not is_mass)}
        if rest or not multiple.is_constant() or after != expected:
            raise RuleError(rule.name, "it must write k^2 in its line and its mass")
        multiples[is_mass] += constant_of(multiple)
    return Cancellation(*multiples)


def _line_change(rule: CompiledRule, others: dict[str, CompiledNode]) -> LineChange:
    multiple, exponent = _one_term(rule, _RING["j0"], others)
    step = -_RING["j0"] - exponent
    if not step.is_constant() or constant_of(step).q != 1:
        raise RuleError(rule.name, "it must raise the index by a whole number")
    return LineChange(multiple, int(constant_of(step)))


def _one_term(
    rule: CompiledRule, unit: fmpq_mpoly, others: dict[str, CompiledNode]
) -> tuple[fmpq, fmpq_mpoly]:
    """Return a rule's coefficient as a multiple of the unit, and the exponent of its line."""
    divisor, terms = rule.sides()
    if len(terms) == 1 and not terms[0].ranges and not rule.conditions:
        powers = {item.head: power for item, power in terms[0].powers.items()}
        exponent = _polynomial(powers.pop("den", 0), rule)
        above, below = _polynomial(terms[0].coefficient, rule), _polynomial(divisor, rule) * unit
        multiple, rest = divmod(above, below)
        if powers == others and multiple.is_constant() and not rest:
            return constant_of(multiple), exponent
    raise RuleError(rule.name, "it must be one term of the shipped form, without a condition")


def _polynomial(node: CompiledNode, rule: CompiledRule) -> fmpq_mpoly:
    match node:
        case int():
            return _RING.constant(node)
        case "j0" | "j1" | "m0" | "d":
            return _RING[node]
        case Call("Rational", (int(above), int(below))):
            return _RING.constant(fmpq(above, below))
        case Call("Add", parts):
            return _RING.sum(_polynomial(x, rule) for x in parts)
        case Call("Mul", parts):
            return prod((_polynomial(x, rule) for x in parts), start=_RING.one)
    raise RuleError(rule.name, "it must hold only sums and products of its index and d")
