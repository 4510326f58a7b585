"""Matches rules once for each shape of integral, and binds the compiled rule to each match.

The shape of an integral is the set of factors that it holds. The pattern (k.q)^j finds one match in
the shape {k2.q1}, with k = k2 and q = q1. That match gives a move: the rule's guard and right side
as functions of the key, with the position of k2.q1 and the scalars k2.k2 and q1.q1 filled in.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, lru_cache
from operator import itemgetter
from types import CodeType
from typing import TYPE_CHECKING, Generic, NamedTuple, cast

from smallq.algebra.domain import Domain, Scalar, Value
from smallq.algebra.ring import Key, Number
from smallq.rewrite.compiled.compiler import compile_guard, compile_step
from smallq.rewrite.compiled.form import CompiledRule, CompiledSet
from smallq.rewrite.compiled.runtime import namespace
from smallq.rewrite.compiled.stored import stored_bindings
from smallq.rewrite.factors import Binding, Factor, Label, Signature
from smallq.rewrite.momenta import matchings
from smallq.runtime.errors import PoleError, RuleError

if TYPE_CHECKING:
    from smallq.rewrite.language.rule import Rule, RuleSet

Step = tuple[Scalar | Number, list[tuple[Scalar | Number, Key]]]
"""This is a divisor and terms (coefficient, integral): their sum over the divisor is the old
integral.
"""

Environment = Callable[[Label | Factor], Scalar | Number]
"""An environment gives the scalar for a mass label, or for a factor outside the signature."""


class Move(NamedTuple, Generic[Scalar]):
    """A move is one rule with its variables bound.

    `tier` is the place of its rule set, the simplest first, and `lowered` the position in a key
    of the exponent that it lowers, and `falling` are those of the rule's falling lines. `apply` is
    for the keys that the move `fits`.
    """

    compiled: CompiledRule
    compiled_set: CompiledSet
    tier: int
    lowered: int | None
    falling: tuple[int, ...]
    fits: Callable[[Key], bool]
    apply: Callable[[Key], Step[Scalar]]

    @property
    def rule(self) -> "Rule":
        return self.compiled.statement()

    @property
    def rule_set(self) -> "RuleSet":
        return self.compiled_set.statement()


def rule_failure(rule: CompiledRule, error: Exception, where: str) -> RuleError:
    """Return the error to raise for an exception out of a compiled rule."""
    if isinstance(error, ZeroDivisionError):
        reason = str(error) if "d = " in str(error) else "division by zero"
        return PoleError(rule.name, f"{reason} {where}")
    return RuleError(rule.name, f"{error} {where}")


class Matcher(Generic[Scalar]):
    """A matcher finds the moves for a shape, that is, for the set of factors that an integral
    holds.
    """

    def __init__(
        self,
        signature: Signature,
        rule_sets: Sequence[CompiledSet],
        domain: Domain[Scalar, Value],
        values: Environment[Scalar],
    ) -> None:
        self._signature = signature
        self.rule_sets = list(rule_sets)
        self._values = values
        self._namespace = namespace(domain)
        self._labels = list(dict.fromkeys(x for item in signature.factors for x in item.labels))
        self._goes_by_lines = len(signature.momenta) == 1 or any(
            label.parts for label in self._labels
        )
        self._binders: dict[CodeType, Callable[..., object]] = {}
        self._by_lines = cache(self._with_signs)
        self._bound: dict[tuple[CompiledRule, Binding], Move[Scalar] | None] = {}

    def moves(self, shape: Sequence[int], first: int = 0) -> list[Move[Scalar]]:
        """Return the moves for a shape.

        `shape` has the sign of each exponent. The rule sets before `first` are left out.
        """
        present = {item for item, held in zip(self._signature.factors, shape, strict=True) if held}
        signs = _sign_bits(enumerate([sign] for sign in shape))
        found = []
        for tier, rule_set in enumerate(self.rule_sets[first:], first):
            for rule in rule_set:
                if self._signature.momenta and (self._goes_by_lines or rule.has_sums):
                    fitting = [b for b, allowed in self._by_lines(rule) if not signs & ~allowed]
                else:
                    fitting = list(self._bindings(rule, present))
                for binding in fitting:
                    if (rule, binding) not in self._bound:
                        self._bound[rule, binding] = self._bind(rule, rule_set, tier, binding)
                    if move := self._bound[rule, binding]:
                        found.append(move)
        return found

    def _with_signs(self, rule: CompiledRule) -> list[tuple[Binding, int]]:
        """Return each match of a rule's lines, with the signs that it allows.

        Those rule out most moves.
        """
        found, others = [], (-1, 0, 1) if rule.local else (0,)
        for binding in _line_bindings(rule, self._signature):
            images = _images(rule.factors, binding)
            slot_signs = {item: slot.signs for item, slot in zip(images, rule.slots, strict=True)}
            allowed = (slot_signs.get(item, others) for item in self._signature.factors)
            found.append((binding, _sign_bits(enumerate(allowed))))
        return found

    def _bindings(self, rule: CompiledRule, present: set[Factor]) -> Iterable[Binding]:
        if not rule.local and len(present) > len(rule.factors):
            return ()
        if not rule.images:
            fits = set(rule.factors) <= set(self._signature.factors)
            fits &= rule.local or present <= set(rule.factors)
            return [tuple((label, label) for label in rule.labels)] if fits else ()
        if rule.local:
            return stored_bindings(rule.factors, self._signature.factors)
        subject = self._padded(rule, present)
        found = stored_bindings(rule.factors, subject)
        return [binding for binding in found if present.issubset(_images(rule.factors, binding))]

    def _padded(self, rule: CompiledRule, present: set[Factor]) -> tuple[Factor, ...]:
        """Return the present factors, and as many with exponent zero as the pattern could use."""
        labels = {label for item in present for label in item.labels}
        room = Counter(label.kind for label in rule.labels)
        room.subtract(label.kind for label in labels)
        if min(room.values(), default=0) < 0:
            return ()
        for label in self._labels:
            if label not in labels and room[label.kind] > 0:
                labels.add(label)
                room[label.kind] -= 1
        heads = {item.head for item in rule.factors}
        factors = self._signature.factors
        return tuple(f for f in factors if f.head in heads and labels.issuperset(f.labels))

    def _bind(
        self, rule: CompiledRule, rule_set: CompiledSet, tier: int, binding: Binding
    ) -> Move[Scalar] | None:
        image = dict(binding)
        positions = [self._signature.position[item] for item in _images(rule.factors, binding)]
        masses = [self._values(image[x]) for x in rule.masses]
        guard = self._bound_code(compile_guard(rule), _getter(positions), masses)
        fits = cast(Callable[[Key], bool] | None, guard)
        if fits is None:
            return None
        slots = zip(rule.slots, positions, strict=True)
        pivots = (n for slot, n in slots if rule.pivot is not None and slot.variable == rule.pivot)
        # Most rules never fire in a given job, so a right side is compiled on first use.
        step = cache(lambda: self._step(rule, image, masses))
        falling = tuple(self._signature.position[line.renamed(image)] for line in rule.falling)
        lowered = next(pivots, None)
        return Move(rule, rule_set, tier, lowered, falling, fits, lambda key: step()(key))

    def _step(
        self, rule: CompiledRule, image: Mapping[Label, Label], masses: Sequence[Scalar | Number]
    ) -> Callable[[Key], Step[Scalar]]:
        signature, size = self._signature, len(self._signature.factors)
        outside = {item for term in rule.sides().terms for item in term.powers} - set(rule.factors)
        produced = tuple(sorted(f for f in outside if f.renamed(image) in signature.position))
        code, active, spectators = compile_step(rule, produced)
        positions = [signature.position[item.renamed(image)] for item in active]
        place = _getter([size + positions.index(n) if n in positions else n for n in range(size)])
        canonical = signature.canonical
        write = (lambda both: canonical(place(both))) if signature.symmetries else place
        try:
            scalars = [self._values(item.renamed(image)) for item in spectators]
        except KeyError as error:
            raise RuleError(rule.name, f"it gives {error.args[0]}, unknown at this step") from None
        step = self._bound_code(code, _getter(positions), write, masses, scalars)
        return cast(Callable[[Key], Step[Scalar]], step)

    def _bound_code(self, code: CodeType, *arguments: object) -> object:
        if code not in self._binders:
            exec(code, scope := dict(self._namespace))
            self._binders[code] = cast(Callable[..., object], scope["bind"])
        return self._binders[code](*arguments)


def _sign_bits(signs: Iterable[tuple[int, Iterable[int]]]) -> int:
    return sum(1 << 3 * place + sign + 1 for place, allowed in signs for sign in allowed)


def _line_bindings(rule: CompiledRule, signature: Signature) -> list[Binding]:
    """Return the ways in which a bubble's lines are among those of a family, with masses that
    agree.
    """
    found, momenta = [], rule.momenta or ()
    lines = [item for item in rule.factors if item.head == "den"]
    if rule.images:
        ways = matchings(momenta, signature.momenta) if momenta else ()
    else:
        own_places = tuple(signature.momenta.index(k) for k in momenta if k in signature.momenta)
        ways = (own_places,) if own_places and len(own_places) == len(momenta) else ()
    for places in ways:
        images = [signature.factors[place] for place in places]
        pairs = {
            pair
            for line, image in zip(lines, images, strict=True)
            for pair in zip(line.labels, image.labels, strict=True)
        }
        if len(dict(pairs)) == len(pairs):
            found.append(tuple(sorted(pairs)))
    return found


@lru_cache(maxsize=4096)
def _images(pattern: tuple[Factor, ...], binding: Binding) -> tuple[Factor, ...]:
    image = dict(binding)
    return tuple(item.renamed(image) for item in pattern)


def _getter(positions: Sequence[int]) -> Callable[[Key], Key]:
    if len(positions) == 1:
        return itemgetter(slice(positions[0], positions[0] + 1))
    return itemgetter(*positions)
