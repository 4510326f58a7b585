"""Which rule is applied next, and when rewriting stops."""

from smallq.strategies.choice import (
    Strategy,
    first_of,
    in_order,
    largest_exponent,
    only,
    shuffled,
    smallest_exponent,
)
from smallq.strategies.run import TraceStep

__all__ = [
    "Strategy",
    "TraceStep",
    "first_of",
    "in_order",
    "largest_exponent",
    "only",
    "shuffled",
    "smallest_exponent",
]
