"""The engine: rewrites each distinct integral once, without recursion, until no rule is left.

A step gives I = (sum of c_n I_n)/c, so the integrals form a graph without cycles. `normal_form`
goes through it from the leaves up, and keeps the value of each integral. `rewrite_sum` goes from
the roots down, and hands the weight of each integral on to those below it.

With (d + j - 2) k.q^j = (j - 1) k.k q.q k.q^(j-2), the graph of k.q^4 is k.q^4 -> k.q^2 -> 1. Its
values are 1, then k.k q.q/d, then 3 k.k^2 q.q^2/(d (d + 2)).
"""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from typing import Generic

from smallq.algebra.domain import Domain, Scalar, Value
from smallq.algebra.ring import Key, Number
from smallq.rewrite.compiled.form import CompiledSet
from smallq.rewrite.compiled.moves import (
    Environment,
    Matcher,
    Move,
    Placements,
    Step,
    getter,
    rule_failure,
)
from smallq.rewrite.factors import Label, Signature, describe
from smallq.rewrite.language.scope import lines_then_rank, total_rank
from smallq.runtime.errors import RuleError, StoppedError
from smallq.strategies.choice import Strategy, in_order
from smallq.strategies.run import Run, TraceStep
from smallq.strategies.sharing import SharedValues

Visit = tuple[Key, Move[Scalar] | None, Step[Scalar]]
"""This is an integral, the move that is taken on it if there is one, and the result."""


class Rewriter(Generic[Scalar, Value]):
    """A rewriter rewrites the integrals of one signature.

    Args:
        values: Gives the scalar for each mass and for each factor outside the signature.
        leaf: Gives the value of an integral that no rule fits, or None if that one is stuck.
        names: The labels to show in traces and messages, where they are not the signature's.
        complete: Is asked for further rules when none fits an integral.
        shared: What `normal_form` has found in other jobs.
        placements: Where rules fit, if the signature is the lines of a family. An integral is then
            left alone if the strategy chooses a rule that leaves the family.
    """

    def __init__(
        self,
        signature: Signature,
        rule_sets: Sequence[CompiledSet],
        domain: Domain[Scalar, Value],
        values: Environment[Scalar],
        leaf: Callable[[Key], Value | None],
        run: Run,
        strategy: Strategy = in_order,
        names: Mapping[Label, Label] | None = None,
        complete: Callable[[Key], CompiledSet | None] | None = None,
        shared: SharedValues[Value] | None = None,
        placements: Placements[Scalar] | None = None,
    ) -> None:
        self.signature = signature
        self._domain = domain
        self._leaf = leaf
        self._run = run
        self._strategy = strategy
        self._complete = complete
        self._shared = shared
        self._shown = Signature(tuple(item.renamed(names or {}) for item in signature.factors))
        self._matcher = Matcher(signature, rule_sets, domain, values, placements)
        self._moves: dict[tuple[int, ...], list[Move[Scalar]]] = {}
        self._known: dict[Key, Value] = {}

    def normal_form(self, key: Key) -> Value:
        """Return the value of an integral. All values found on the way are kept for later calls."""
        known, domain, run = self._known, self._domain, self._run
        key = self.signature.canonical(key)
        if key in known:
            return known[key]
        for current, move, (divisor, terms) in self._children_first([key], known):
            if move is None:
                known[current] = self._value_of_leaf(current)
                continue
            try:
                value = domain.combine([(c, known[child]) for c, child in terms], divisor)
            except ZeroDivisionError as error:
                raise self._failure(move, error, current) from None
            known[current] = value
            run.work.combination(len(terms), size := domain.size(value))
            if self._shared is not None:
                self._shared.keep(current, value, [child for _, child in terms], size)
        return known[key]

    def rewrite_sum(
        self, summands: Mapping[Key, Value], rank: Callable[[Key], int] | None = None
    ) -> Iterator[tuple[Key, Value]]:
        """Rewrite a sum of value times integral, merging like terms, and yield the final terms.

        This is cheaper than `normal_form` when the values are long and the integrals related.
        With a `rank` that every step lowers, only the integrals that still wait are in memory.
        """
        domain, work = self._domain, self._run.work
        incoming: dict[Key, list[tuple[Scalar | Number, Value]]]
        incoming = {key: [(1, value)] for key, value in summands.items()}
        visits = self._by_rank(summands, rank) if rank else self._parents_first(summands)
        for key, move, (divisor, terms) in visits:
            parts = incoming.pop(key)
            if move and not terms:
                continue
            # A number goes into the short coefficients, and anything else once into the value.
            is_number = isinstance(divisor, Number)
            value = domain.combine(parts, 1 if is_number else divisor)
            work.combination(len(parts), domain.size(value))
            if move is None:
                yield key, value
            for coefficient, child in terms:
                if is_number and divisor != 1:
                    coefficient = domain.quotient(coefficient, divisor)
                incoming.setdefault(child, []).append((coefficient, value))

    def _parents_first(self, roots: Iterable[Key]) -> Iterator[Visit[Scalar]]:
        seen: set[Key] = set()
        order = []
        for visit in self._children_first(roots, seen):
            seen.add(visit[0])
            order.append(visit)
        return reversed(order)

    def _by_rank(self, roots: Iterable[Key], rank: Callable[[Key], int]) -> Iterator[Visit[Scalar]]:
        waiting = set(roots)
        heap = sorted((-rank(key), key) for key in waiting)
        while heap:
            waiting.remove(key := heappop(heap)[1])
            move, step = self.step(key)
            for _, child in step[1]:
                if child not in waiting:
                    waiting.add(child)
                    heappush(heap, (-rank(child), child))
            yield key, move, step

    def _value_of_leaf(self, key: Key) -> Value:
        value = self._leaf(key)
        if value is None:
            raise StoppedError("stuck", f"on {self._describe(key)}: no rule fits it")
        return value

    def _children_first(
        self, roots: Iterable[Key], done: Container[Key]
    ) -> Iterator[Visit[Scalar]]:
        """Yield each integral below `roots` with its step. The caller adds it to `done` in turn."""
        stack = list(roots)
        waiting: dict[Key, tuple[Move[Scalar] | None, Step[Scalar]]] = {}
        while stack:
            key = stack[-1]
            if key in done:
                stack.pop()
            elif key in waiting:
                yield stack.pop(), *waiting.pop(key)
            elif not (self._shared and self._shared.hand_over(key, self._known, self._run)):
                move, step = waiting[key] = self.step(key)
                for _, child in step[1]:
                    if child not in done:
                        if move and child in waiting:
                            raise self._circle(waiting, child)
                        stack.append(child)

    def moves(self, key: Key) -> list[Move[Scalar]]:
        """Return the moves that match the shape of an integral. Their guards may yet fail."""
        shape = tuple([n and (1 if n > 0 else -1) for n in key])
        if (moves := self._moves.get(shape)) is None:
            moves = self._moves[shape] = self._matcher.moves(shape)
        return moves

    def step(self, key: Key) -> tuple[Move[Scalar] | None, Step[Scalar]]:
        """Return the move that the strategy takes on an integral, if any, and its result."""
        run = self._run
        for move in self._strategy(self.moves(key), key):
            try:
                if not move.fits(key):
                    continue
                if move.compiled.leaves_family:
                    return None, (1, [])
                step = move.apply(key)
            except (ArithmeticError, ValueError, TypeError) as error:
                raise self._failure(move, error, key) from None
            if move.compiled_set.is_watched:
                self.check_step(move, key, step)
            self.count(move, key)
            if run.trace:
                results = [self._shown.powers(child) for _, child in step[1]]
                run.trace(TraceStep(move.compiled.name, self._shown.powers(key), [*results]))
            return move, step
        if self._complete and (further := self._complete(key)):
            self.add(further)
            if not any(move.fits(key) for move in self.moves(key)):
                raise RuleError(further.name, f"it does not fit {self._describe(key)}")
            return self.step(key)
        return None, (1, [])

    def chosen(self, key: Key) -> Move[Scalar] | None:
        """Return the move that the strategy would take on an integral."""
        for move in self._strategy(self.moves(key), key):
            try:
                if move.fits(key):
                    return move
            except (ArithmeticError, ValueError, TypeError) as error:
                raise self._failure(move, error, key) from None
        return None

    def count(self, move: Move[Scalar], key: Key) -> None:
        is_watched = move.compiled_set.is_watched
        self._run.count(move.compiled, is_watched, lambda: self._place_of(move, key))

    def add(self, rule_set: CompiledSet) -> None:
        """Try these rules after all others. Values that are known stay as they are."""
        self._matcher.rule_sets.append(rule_set)
        for shape, moves in self._moves.items():
            moves += self._matcher.moves(shape, len(self._matcher.rule_sets) - 1)

    def forget_values(self) -> None:
        self._known.clear()

    def check_step(self, move: Move[Scalar], key: Key, step: Step[Scalar]) -> None:
        """Raise RuleError unless the step keeps exponents in range and lowers the measure."""
        if not step[0]:
            raise self._failure(move, ZeroDivisionError(), key)
        measure = move.rule_set.measure
        if move.falling and measure is total_rank:
            return
        signature, read = self.signature, getter(range(len(key)))
        if move.placement:  # The measure of a rule for a family is in the rule's own names.
            signature, read = move.compiled.signature, getter(move.placement.positions)
            is_default = measure is total_rank and move.compiled.is_for_family
            measure = lines_then_rank if is_default else measure
        before = measure(signature.powers(read(key)))
        for _, child in step[1]:
            powers = signature.powers(read(child))
            negative = [f for f, power in powers.items() if power < 0 and f.is_mixed]
            if any(read(key)[signature.position[item]] >= 0 for item in negative):
                problem = "its guard lets an exponent go negative"
            elif not (after := measure(powers)) < before or min(after, default=0) < 0:
                problem = f"it may loop, as its measure goes from {before} to {after}"
            else:
                continue
            change = f"{self._describe(key)} -> {self._describe(child)}"
            raise RuleError(move.compiled.name, f"{problem}: {change}")

    def _circle(
        self, path: Mapping[Key, tuple[Move[Scalar] | None, Step[Scalar]]], start: Key
    ) -> RuleError:
        """Return the error for rules that go in a circle.

        Shipped and derived rules end by themselves, so a user's rule on it is to blame.
        """
        keys = list(path)
        moves = [move for key in keys[keys.index(start) :] if (move := path[key][0])]
        blamed = next((move for move in moves if move.compiled_set.is_watched), moves[-1])
        others = dict.fromkeys(x.compiled.name for x in moves if x.compiled is not blamed.compiled)
        partners = f" with {', '.join(map(repr, others))}" if others else ""
        problem = f"it loops{partners}: it leads back to {self._describe(start)}"
        return RuleError(blamed.compiled.name, problem)

    def _place_of(self, move: Move[Scalar], key: Key) -> str:
        place = f"with rule {move.compiled.name!r} on {self._describe(key)}"
        others = [repr(rule.name) for rule in self._run.applied if rule is not move.compiled]
        return f"{place}, after your rule {', '.join(others[-3:])}" if others else place

    def _describe(self, key: Key) -> str:
        return describe(self._shown.powers(key))

    def _failure(self, move: Move[Scalar], error: Exception, key: Key) -> RuleError:
        return rule_failure(move.compiled, error, f"on {self._describe(key)}")
