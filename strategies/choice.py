"""Strategies: small functions that put the moves for an integral in the order to try them.

The first move whose guard holds is taken. Sound rules give the same result under any strategy.
"""

import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from smallq.algebra.domain import Scalar
from smallq.algebra.ring import Key
from smallq.rewrite.compiled.moves import Move


class Strategy(Protocol):
    """A strategy is any function of the moves that match an integral, and of its exponents."""

    def __call__(self, moves: Sequence[Move[Scalar]], key: Key, /) -> Iterable[Move[Scalar]]: ...


def _exponent(move: Move[Scalar], key: Key) -> int:
    return 0 if move.lowered is None else key[move.lowered]


def in_order(moves: Sequence[Move[Scalar]], key: Key) -> Iterable[Move[Scalar]]:
    """Return the first rule that fits, in the order in which the rules are listed.

    Args:
        moves: Those that match the integral.
        key: The integral's exponents.
    """
    return moves


def smallest_exponent(moves: Sequence[Move[Scalar]], key: Key) -> Iterable[Move[Scalar]]:
    """Return the paper's choice: the simplest rule set that fits, on the smallest exponent.

    Args:
        moves: Those that match the integral.
        key: The integral's exponents.
    """
    return sorted(moves, key=lambda move: (move.tier, _exponent(move, key)))


def largest_exponent(moves: Sequence[Move[Scalar]], key: Key) -> Iterable[Move[Scalar]]:
    """Return the simplest rule set that fits, on the largest exponent.

    Args:
        moves: Those that match the integral.
        key: The integral's exponents.
    """
    return sorted(moves, key=lambda move: (move.tier, -_exponent(move, key)))


def _falling_sum(move: Move[Scalar], key: Key) -> int:
    return sum(abs(key[n]) for n in move.falling)


def least_falling_sum(moves: Sequence[Move[Scalar]], key: Key) -> Iterable[Move[Scalar]]:
    """Choose in order, but among the images of a bubble rule first the one that will
    end soonest.
    """
    return sorted(moves, key=lambda move: (move.tier, _falling_sum(move, key)))


@dataclass(frozen=True)
class OneImageOfEach:
    """This lets a strategy choose among the rules for a family, each in just one of its images.

    Images could undo each other's work. So it is the one that will end soonest, or else the first.
    """

    strategy: Strategy

    def __call__(self, moves: Sequence[Move[Scalar]], key: Key) -> Iterable[Move[Scalar]]:
        best: dict[object, Move[Scalar]] = {}
        for move in moves:
            known = best.get(move.compiled)
            if (not known or _falling_sum(move, key) < _falling_sum(known, key)) and move.fits(key):
                best[move.compiled] = move
        return self.strategy(list(best.values()), key)


@dataclass(frozen=True)
class _Shuffled:
    seed: int

    def __call__(self, moves: Sequence[Move[Scalar]], key: Key) -> Iterable[Move[Scalar]]:
        return random.Random(hash((self.seed, *key))).sample(moves, len(moves))


@dataclass(frozen=True)
class _Only:
    names: tuple[str, ...]
    strategy: Strategy

    def __call__(self, moves: Sequence[Move[Scalar]], key: Key) -> Iterable[Move[Scalar]]:
        chosen = [m for m in moves if {m.compiled.name, m.compiled_set.name} & {*self.names}]
        return self.strategy(chosen, key)


@dataclass(frozen=True)
class _FirstOf:
    strategies: tuple[Strategy, ...]

    def __call__(self, moves: Sequence[Move[Scalar]], key: Key) -> Iterable[Move[Scalar]]:
        return (move for strategy in self.strategies for move in strategy(moves, key))


def shuffled(seed: int = 0) -> Strategy:
    """Return a strategy that takes any move that fits. The choice depends on nothing but the seed
    and the integral.

    Args:
        seed: Another one gives other choices.
    """
    return _Shuffled(seed)


def only(*names: str, strategy: Strategy = smallest_exponent) -> Strategy:
    """Return `strategy`, held to the rules and rule sets with these names.

    Args:
        *names: Those of rules or rule sets.
        strategy: Chooses among them.
    """
    return _Only(names, strategy)


def first_of(*strategies: Strategy) -> Strategy:
    """Return the first of the strategies that finds a move.

    Args:
        *strategies: In the order in which they are asked.
    """
    return _FirstOf(strategies)


STRATEGIES: dict[str, Strategy] = {
    "smallest-exponent": smallest_exponent,
    "largest-exponent": largest_exponent,
    "in-order": in_order,
    "shuffled": shuffled(),
}
