"""Matches rules once for each shape of integral, and binds the compiled rule to each match.

The shape of an integral is the set of factors that it holds. The pattern (k.q)^j finds one match in
the shape {k2.q1}, with k = k2 and q = q1. That match gives a move: the rule's guard and right side
as functions of the key, with the position of k2.q1 and the scalars k2.k2 and q1.q1 filled in.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, lru_cache, partial
from operator import itemgetter
from types import CodeType
from typing import TYPE_CHECKING, Generic, NamedTuple, cast

from smallq.algebra.domain import Domain, Scalar, Value
from smallq.algebra.ring import Key, Number
from smallq.rewrite.compiled.compiler import compile_guard, compile_step
from smallq.rewrite.compiled.form import CompiledRule, CompiledSet
from smallq.rewrite.compiled.runtime import namespace
from smallq.rewrite.compiled.stored import stored_bindings
from smallq.rewrite.factors import Binding, Factor, Label, Momenta, Signature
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


class Placement(NamedTuple, Generic[Scalar]):
    """This is one way in which the lines of a rule are those of a family.

    It has the position in a key of each, and the scalars m0, m1, ... The `images` are those of the
    rule's loop momenta and legs.
    """

    positions: tuple[int, ...]
    scalars: Sequence[Scalar | Number]
    images: Momenta


Placements = Callable[[CompiledRule], Iterable[Placement[Scalar]]]


class Move(NamedTuple, Generic[Scalar]):
    """A move is one rule with its variables bound.

    `tier` is the place of its rule set, the simplest first, and `lowered` the position in a key
    of the exponent that it lowers, and `falling` are those of the rule's falling lines. `apply` is
    for the keys that the move `fits`. It reads the `positions` of a key, and its m0, m1, ... are
    the `scalars`.
    """

    compiled: CompiledRule
    compiled_set: CompiledSet
    tier: int
    lowered: int | None
    falling: tuple[int, ...]
    fits: Callable[[Key], bool]
    apply: Callable[[Key], Step[Scalar]]
    positions: Sequence[int]
    scalars: Sequence[Scalar | Number]
    placement: Placement[Scalar] | None = None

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

    With `placements`, the signature is the lines of a family, and those say where rules fit it.
    """

    def __init__(
        self,
        signature: Signature,
        rule_sets: Sequence[CompiledSet],
        domain: Domain[Scalar, Value],
        values: Environment[Scalar],
        placements: Placements[Scalar] | None = None,
    ) -> None:
        self._signature, self._placements = signature, placements
        self._placed = cache(self._placed_moves)
        self.rule_sets = list(rule_sets)
        self._values = values
        self._code = BoundCode(namespace(domain))
        self._labels = list(dict.fromkeys(x for item in signature.factors for x in item.labels))
        self._goes_by_lines = len(signature.momenta) == 1 or any(
            label.parts for label in self._labels
        )
        self._by_lines = cache(self._with_signs)
        self._bound: dict[tuple[CompiledRule, Binding], Move[Scalar] | None] = {}

    def moves(self, shape: Sequence[int], first: int = 0) -> list[Move[Scalar]]:
        """Return the moves for a shape.

        `shape` has the sign of each exponent. The rule sets before `first` are left out.
        """
        present = {item for item, held in zip(self._signature.factors, shape, strict=True) if held}
        signs = _sign_bits(enumerate([sign] for sign in shape))
        found: list[Move[Scalar]] = []
        for tier, rule_set in enumerate(self.rule_sets[first:], first):
            for rule in rule_set:
                if self._placements:
                    found += (x for x, allowed in self._placed(rule, tier) if not signs & ~allowed)
                    continue
                if rule.is_for_family:
                    continue
                if self._signature.momenta and (self._goes_by_lines or rule.has_sums):
                    fitting = [b for b, allowed in self._by_lines(rule) if not signs & ~allowed]
                else:
                    fitting = list(self._bindings(rule, present))
                for binding in fitting:
                    if (rule, binding) not in self._bound:
                        self._bound[rule, binding] = self._bind(rule, tier, binding)
                    if move := self._bound[rule, binding]:
                        found.append(move)
        return found

    def _placed_moves(self, rule: CompiledRule, tier: int) -> list[tuple[Move[Scalar], int]]:
        """Return the move for each placement of a rule, with the signs that it allows."""
        found, size = [], len(self._signature.factors)
        for placement in self._placements(rule) if self._placements else ():
            positions, scalars, _ = placement
            try:
                fits = self._guard(rule, positions, scalars)
            except TypeError:  # A symbol is neither more nor less than a number.
                continue
            if fits:
                step = cache(partial(self._bound_step, rule, (), positions, scalars, []))
                move = self._move(rule, tier, positions, scalars, fits, step)._replace(
                    placement=placement
                )
                signs = {n: slot.signs for n, slot in zip(positions, rule.slots, strict=True)}
                found.append((move, _sign_bits((n, signs.get(n, (0,))) for n in range(size))))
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

    def _bind(self, rule: CompiledRule, tier: int, binding: Binding) -> Move[Scalar] | None:
        image = dict(binding)
        positions = [self._signature.position[item] for item in _images(rule.factors, binding)]
        masses = [self._values(image[x]) for x in rule.masses]
        if not (fits := self._guard(rule, positions, masses)):
            return None
        # Most rules never fire in a given job, so a right side is compiled on first use.
        return self._move(
            rule, tier, positions, masses, fits, cache(lambda: self._step(rule, image, masses))
        )

    def _guard(
        self, rule: CompiledRule, positions: Sequence[int], masses: Sequence[Scalar | Number]
    ) -> Callable[[Key], bool] | None:
        guard = self._code.bound(compile_guard(rule), getter(positions), masses)
        return cast(Callable[[Key], bool] | None, guard)

    def _move(
        self,
        rule: CompiledRule,
        tier: int,
        positions: Sequence[int],
        scalars: Sequence[Scalar | Number],
        fits: Callable[[Key], bool],
        step: Callable[[], Callable[[Key], Step[Scalar]]],
    ) -> Move[Scalar]:
        slots = zip(rule.slots, positions, strict=True)
        pivots = (n for slot, n in slots if rule.pivot is not None and slot.variable == rule.pivot)
        falling = tuple(positions[rule.factors.index(line)] for line in rule.falling)
        rule_set, lowered = self.rule_sets[tier], next(pivots, None)
        return Move(
            rule,
            rule_set,
            tier,
            lowered,
            falling,
            fits,
            lambda key: step()(key),
            positions,
            scalars,
        )

    def _step(
        self, rule: CompiledRule, image: Mapping[Label, Label], masses: Sequence[Scalar | Number]
    ) -> Callable[[Key], Step[Scalar]]:
        signature = self._signature
        outside = {item for term in rule.sides().terms for item in term.powers} - set(rule.factors)
        produced = tuple(sorted(f for f in outside if f.renamed(image) in signature.position))
        _, active, spectators = compile_step(rule, produced)
        positions = [signature.position[item.renamed(image)] for item in active]
        try:
            scalars = [self._values(item.renamed(image)) for item in spectators]
        except KeyError as error:
            raise RuleError(rule.name, f"it gives {error.args[0]}, unknown at this step") from None
        return self._bound_step(rule, produced, positions, masses, scalars)

    def _bound_step(
        self,
        rule: CompiledRule,
        produced: tuple[Factor, ...],
        positions: Sequence[int],
        masses: Sequence[Scalar | Number],
        spectators: Sequence[Scalar | Number],
    ) -> Callable[[Key], Step[Scalar]]:
        signature, size = self._signature, len(self._signature.factors)
        place = getter([size + positions.index(n) if n in positions else n for n in range(size)])
        canonical, code = signature.canonical, compile_step(rule, produced).code
        write = (lambda both: canonical(place(both))) if signature.symmetries else place
        step = self._code.bound(code, getter(positions), write, masses, spectators)
        return cast(Callable[[Key], Step[Scalar]], step)


class BoundCode:
    """This runs compiled code with the functions of one domain."""

    def __init__(self, functions: Mapping[str, object]) -> None:
        self._functions, self._binders = functions, dict[CodeType, Callable[..., object]]()

    def bound(self, code: CodeType, *arguments: object) -> object:
        if code not in self._binders:
            exec(code, scope := dict(self._functions))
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


def getter(positions: Sequence[int]) -> Callable[[Key], Key]:
    if len(positions) == 1:
        return itemgetter(slice(positions[0], positions[0] + 1))
    return itemgetter(*positions)
