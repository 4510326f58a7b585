"""The boundary of a linear differential equation is a point, with the branches of a solution there.

The point may be singular, or infinite. With x = t - t0, or x = 1/t at infinity, a branch is
x^(a + b delta) times a power series in x. Here delta is the distance of the parameter from its base
value. The equation gives all coefficients of that series but a few, and those must be given.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

from flint import fmpq

from smallq.algebra.recurrences import Block, Exponent, open_orders, recurrences
from smallq.algebra.ring import Number
from smallq.algebra.systems import LinearSystem

Given = TypeVar("Given")
"""This stands for a coefficient. It may be a formula, or a number for each value of delta."""
_Other = TypeVar("_Other")
Place = tuple[int, int]
"""A coefficient is named by its unknown, and by its order in the series of its branch."""


class Branch(NamedTuple, Generic[Given]):
    """A branch is one series of a solution, with its exponent.

    The `blocks` are the recurrences for its coefficients, and leave open the `given` ones.
    """

    exponent: Exponent
    blocks: Sequence[Block]
    given: Mapping[Place, Given]


class Boundary(NamedTuple, Generic[Given]):
    """A boundary is a point, with the branches of a solution there.

    A `point` of None is infinity.

    Attributes:
        base: At this value of the parameter, delta is zero.
        delay: Some series start this many orders after their branch does.
        empty: This many first orders of the wanted combination are exactly zero.
    """

    point: fmpq | None
    branches: Sequence[Branch[Given]]
    base: Number = 0
    delay: int = 0
    empty: int = 0

    @property
    def is_regular(self) -> bool:
        """Tell whether it has just the values of the unknowns, and no series."""
        return any(not branch.blocks for branch in self.branches)

    @property
    def coefficients(self) -> list[Given]:
        return [x for branch in self.branches for x in branch.given.values()]

    def mapped(self, change: Callable[[Given], _Other]) -> "Boundary[_Other]":
        branches = [
            Branch(exponent, blocks, {place: change(x) for place, x in given.items()})
            for exponent, blocks, given in self.branches
        ]
        return Boundary(self.point, branches, self.base, self.delay, self.empty)


def boundary_at(
    system: LinearSystem,
    point: fmpq | None,
    exponents: Iterable[Exponent],
    base: Number,
    coefficients: Callable[[Exponent, Sequence[Place]], Iterable[Given]],
) -> Boundary[Given]:
    """Make a branch for each exponent. `coefficients` gives those that it leaves open."""
    real, branches = system.real_form, []
    local = real.around_infinity() if point is None else real.around(point) if point else real
    listed = list(exponents)
    for exponent, blocks in zip(listed, recurrences(local, listed, base), strict=True):
        places = sorted({(unknown // system.copies, n) for unknown, n in open_orders(blocks)})
        given = dict(zip(places, coefficients(exponent, places), strict=True))
        branches.append(Branch(exponent, blocks, given))
    return Boundary(point, branches, base)


def regular_boundary(point: fmpq, values: Iterable[Given]) -> Boundary[Given]:
    """Make a boundary from the value of each unknown at a regular point."""
    given = {(unknown, 0): value for unknown, value in enumerate(values)}
    return Boundary(point, [Branch(Exponent(fmpq(0), fmpq(0)), (), given)])
