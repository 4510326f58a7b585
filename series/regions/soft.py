"""The terms of a region with soft loops: its hard part, integrated over the soft momenta.

In the triangle with the lines (k + p)^2, (k + q)^2 and k^2 - 1, level n of the hard part is
-(k^2)^n. The massless self-energy with that numerator is a multiple of s^n (-s)^(-eps).
"""

from functools import cache
from operator import sub

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.rational import RationalFunction
from smallq.families.diagram import Diagram
from smallq.families.lines import Propagator
from smallq.families.regions import Region, first_degree, pace
from smallq.families.routing import Routed
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.settings import Settings
from smallq.reduction.weights import ExactWeight, Summand, WeightedSum
from smallq.series.levels import lag_of
from smallq.series.regions.hard import HardPart
from smallq.series.regions.inner import inner_first, moved
from smallq.series.regions.step import SoftStep


class SoftTerms:
    """The region's lines and the diagram's invariants are in the momenta of `routed`."""

    def __init__(
        self, routed: Routed, region: Region[Propagator], diagram: Diagram, settings: Settings
    ) -> None:
        self._routed, self._diagram = routed, diagram
        self._lowest, self._lag = first_degree(diagram, region), lag_of(routed, diagram)
        self._pace, change = pace(diagram), inner_first(region.hard, region.soft)
        hard_loops = routed.loops - region.loops
        self._lines = [moved(line, change, hard_loops, routed.loops) for line in region.soft]
        self._step = SoftStep(region.loops, diagram, settings)
        self._hard = HardPart(routed, region.hard, change, self._step.space, diagram, settings)
        self._level = cache(self._masters)

    def __call__(self, order: int) -> list[Summand[NamedMaster, ExactWeight]]:
        levels = map(self._level, range((order - self._lowest) // self._pace + self._lag + 1))
        return [x for level in levels for x in level if sum(x.monomial) == order]

    def _masters(self, level: int) -> WeightedSum[NamedMaster, ExactWeight]:
        routed, scalars = self._routed, self._diagram.scalars
        totals = WeightedSum(
            Summand((), hard * soft, ExactWeight(weight.into(scalars)))
            for hard, numerator in self._hard.level(level).items()
            for soft, weight in self._step.reduce(self._lines, numerator)
        )
        summands = []
        for _, master, weight in totals:
            above, below = (
                scalars.split(side, self._diagram.variables)
                for side in (weight.function.numerator, weight.function.denominator)
            )
            if len(below) > 1:
                raise UnsupportedError(
                    "the series has negative powers of the invariant of a massless cut, which is a "
                    "sum of variables; give that invariant a name of its own"
                )
            ((lowered, divisor),) = below.items()
            for powers, part in above.items():
                own = ExactWeight(RationalFunction(part, divisor * routed.denominator))
                key = tuple(map(sub, powers, lowered))
                summands.append(Summand(key, master.with_jacobian(routed.jacobian), own))
        return WeightedSum(summands)
