"""The Laurent series of what a plan wants, from its runs at a few values of d."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, combinations, islice
from math import inf, lcm
from typing import NamedTuple

from flint import acb, arb, fmpq, fmpq_poly

from smallq.algebra.precision import magnitude, working_precision
from smallq.algebra.ring import Ring, generators_of
from smallq.algebra.systems import by_power
from smallq.families.cuts import cuts, not_scaleless
from smallq.families.diagram import Diagram, Integral
from smallq.families.power_counting import most_poles
from smallq.numerics.approximations import Approximation, Results
from smallq.numerics.equation.circle import Circle, radius_bits
from smallq.numerics.equation.context import Context
from smallq.numerics.tuning import (
    AUXILIARY_EXTRA_BITS,
    AUXILIARY_GAP,
    LOST_BITS_A_LOOP,
    MOST_SPARE_POWERS,
    SPARE_BITS,
    WORTH_SENDING,
    product_cost,
    solving_budget,
)
from smallq.runtime.budget import with_this_budget
from smallq.runtime.stages import counted
from smallq.runtime.workers import pieces_at_once, spread
from smallq.values.auxiliary.quantities import Quantity
from smallq.values.auxiliary.runs import AuxiliaryRun, Plan
from smallq.values.refinement import Effort, Efforts, Shortfall, compared, refine, without_noise

# A d with a longer denominator is no pole of an integral.
_LONGEST_SPECIAL = 100


class LaurentRequest(NamedTuple):
    """These are the powers of x from `-pole` to `highest`, where d = `base` - 2x and eps = `offset`
    + x.

    No pole but that at the base is nearer than 2^-`clearance`. Each loop gets the factor
    exp(gamma eps) if it `has_euler_factor`. If all that is wanted `is_real` for real d, half the
    values of d will do. `lost_bits` are sure to be lost on the way.
    """

    base: fmpq
    offset: fmpq
    pole: int
    highest: int
    clearance: int = 0
    has_euler_factor: bool = True
    is_real: bool = False
    lost_bits: int = 0

    @property
    def only_dimension(self) -> fmpq | None:
        """This is the base, if the value at that one d is all that is needed."""
        return None if is_special(self.base) or self.pole or self.highest > 0 else self.base


class LaurentResults(NamedTuple):
    series: list[Results]
    is_out_of_budget: bool


def is_special(dimension: fmpq) -> bool:
    """Tell whether integrals may have poles there."""
    return bool(dimension.q <= _LONGEST_SPECIAL)


class LaurentSolver:
    """This solver gives the Laurent series of sums of integrals.

    Each sum has a quantity for each number of loops.
    """

    def __init__(self, sums: Sequence[Mapping[int, Quantity]], request: LaurentRequest) -> None:
        self._sums, self._request = sums, request
        self._plan = Plan([x for by_loops in sums for x in by_loops.values()], request.base)
        self._loops = max((loops for by_loops in sums for loops in by_loops), default=0)
        self._budget = solving_budget()
        self._forecast: dict[Effort, tuple[AuxiliaryRun, Circle]] = {}
        self._done: dict[Effort, list[Results]] = {}

    def work(self, bits: int) -> int:
        """Return the work of the first two runs, in products of short numbers."""
        return self._work(self._first_efforts(bits))

    def _work(self, efforts: Iterable[Effort]) -> int:
        """Return the work of a run, which is then kept, since finding its paths takes time."""
        self._forecast = {x: self._forecast.get(x) or self._run(x) for x in efforts}
        return sum(run.work for run, _ in self._forecast.values())

    def _first_efforts(self, bits: int) -> Efforts:
        first = Effort(
            0, bits + AUXILIARY_EXTRA_BITS, LOST_BITS_A_LOOP * self._loops + self._request.lost_bits
        )
        return first, first.finer(AUXILIARY_GAP)

    def solved(self, bits: int, shortfalls: Sequence[Shortfall]) -> LaurentResults:
        """Return the series, or raise StoppedError if even the first two runs are past the
        budget.
        """
        self.repeat(self._first_efforts(bits))
        unaffordable = refine(self, dict(enumerate(shortfalls)), AUXILIARY_GAP)
        return LaurentResults(self._found, bool(unaffordable))

    def repeat(self, efforts: Efforts, _: Sequence[int] = ()) -> None:
        """Do the runs with these efforts.

        The sums share their equations, so each run gives all of them.
        """
        self._budget.require(work := self._work(x for x in efforts if x not in self._done))
        self._budget.spend(work)
        done = self._done | self._run_forecast(pieces_at_once() if work > WORTH_SENDING else 1)
        self._done = {x: done[x] for x in efforts}
        self.efforts, bits = efforts, efforts[1].bits
        with working_precision(2 * (bits + efforts[1].spare)):
            pairs = zip(*self._done.values(), strict=True)
            self._found = [self._with_errors(coarse, fine, bits) for coarse, fine in pairs]

    def results(self, number: int) -> Results:
        return self._found[number]

    def cancels(self, number: int) -> bool:
        """Tell whether the terms of a sum cancel.

        A coefficient is then far smaller than an earlier one, even with its error.
        """
        sizes = [max(magnitude(x.value), x.error) for x in self._found[number].values()]
        return any(b < a - AUXILIARY_EXTRA_BITS for a, b in combinations(sizes, 2))

    def _run(self, effort: Effort) -> tuple[AuxiliaryRun, Circle]:
        base, _, pole, highest, clearance, _, is_real, _ = self._request
        # Errors have poles that the integrals need not have. A finite one is just a mean.
        sampled = max(pole, (self._loops + 1 if pole else 1) if is_special(base) else 0)
        powers = range(-sampled - effort.caution, max(highest, 0) + 1)
        distance, aim = max(clearance, int(base.q).bit_length()), effort.bits + effort.spare
        meeting = self._plan.meeting(effort.caution)
        if len(powers) == 1 or self._request.only_dimension is not None:
            nearness, bits = distance, aim + (2 * self._loops + meeting) * distance
            circle = Circle(range(1), None, bits + SPARE_BITS)
        else:
            lost_powers = powers[-1] + self._loops + max(-powers[0], self._loops) + meeting

            def sampling(lowest: int) -> tuple[Circle, int, int]:
                held = range(lowest, powers.stop)
                near = radius_bits(held, effort.bits) + distance - 1 + effort.number
                needed = aim + lost_powers * near
                return Circle(held, near, needed + SPARE_BITS, is_real), near, needed

            # More values of eps may lie further out, where each power of eps costs fewer bits.
            choices = map(sampling, range(powers[0], powers[0] - MOST_SPARE_POWERS, -1))
            circle, nearness, bits = min(choices, key=lambda x: _cost(x[0], x[2]))
        context = Context(circle.dimensions(base), bits, circle.precision, 0, nearness)
        return AuxiliaryRun(self._plan, effort, context), circle

    def _run_forecast(self, workers: int) -> dict[Effort, list[Results]]:
        """Do the runs that were last forecast. The workers share them and their values of d."""
        runs, self._forecast = self._forecast, {}
        pieces = {effort: run.pieces(workers) for effort, (run, _) in runs.items()}
        every = [*chain(*pieces.values())]
        if workers > 1:
            done = iter(spread([*map(with_this_budget, every)]))
        else:
            done = iter([piece() for piece in counted("runs", every)])
        found = {}
        for effort, (_, circle) in runs.items():
            shares = zip(*islice(done, len(pieces[effort])), strict=True)
            found[effort] = self._series(circle, ([*chain(*x)] for x in shares))
        return found

    def _series(self, circle: Circle, values: Iterator[Sequence[acb]]) -> list[Results]:
        """Return the series of each sum, from the values of each quantity on a circle."""
        found = []
        with working_precision(circle.precision):
            gamma = arb.const_euler() if self._request.has_euler_factor else arb(0)
            factors = [(gamma * (x + self._request.offset)).exp() for x in circle.places]
            for by_loops in self._sums:
                totals = [acb(0)] * len(factors)
                for loops in by_loops:
                    terms = zip(totals, next(values), factors, strict=True)
                    totals = [total + x * factor**loops for total, x, factor in terms]
                series = circle.coefficients(totals)
                found.append({power: Approximation(x, -inf) for power, x in series.items()})
        return found

    def _with_errors(self, coarse: Results, fine: Results, bits: int) -> Results:
        found = compared(coarse, fine, bits, -self._request.pole, AUXILIARY_GAP)
        highest = self._request.highest
        return {n: without_noise(x.value, x.error) for n, x in found.items() if n <= highest}


def _cost(circle: Circle, bits: int) -> float:
    return len(circle.places) * bits * product_cost(circle.precision)


def request_for(diagrams: Sequence[Diagram], highest: int) -> LaurentRequest:
    """Return the request for diagrams that all have the same dimension and eps."""
    base, pole, clearance = diagrams[0].base, 0, 0
    for diagram, integral in ((x, y) for x in diagrams for y in not_scaleless(x)):
        zeros, distance = _zeros(integral, base)
        finer = _fineness(integral)
        may_have_pole = base.q <= _LONGEST_SPECIAL * finer
        pole = max(pole, zeros + (_pole(diagram, integral, base) if may_have_pole else 0))
        clearance = max(clearance, distance, finer.bit_length())
    offset, is_real = diagrams[0].fixed_eps or fmpq(0), all(map(_is_real, diagrams))
    return LaurentRequest(base, offset, pole, highest, clearance, is_real=is_real)


def _fineness(integral: Integral) -> int:
    """Return how many times closer together the offsets of its powers may put the poles in d."""
    offsets = [line.offset for line in integral.lines if line.offset]
    steepest = sum((abs(2 * x.slope) for x in offsets), fmpq(1))
    return lcm(*(int(part.q) for x in offsets for part in (x.whole, 2 * x.slope))) * int(
        steepest.ceil()
    )


def _is_real(diagram: Diagram) -> bool:
    """Tell whether a sum is real, as a bubble with real masses is."""
    lines = [line for x in not_scaleless(diagram) for line in x.lines]
    return not (diagram.is_complex or diagram.variables) and all(
        x.is_ordinary and x.has_plain_mass and not any(x.external) for x in lines
    )


def _pole(diagram: Diagram, integral: Integral, base: fmpq) -> int:
    """Return a bound on the order of the pole.

    Each loop has one pole at most, or two with soft and collinear lines.
    """
    if not integral.is_ordinary:
        return 2 * integral.loops
    masses = [line.mass for line in integral.lines]
    found = cuts(diagram, integral.lines)
    if base == diagram.dimension and most_poles(diagram, integral) == 0:
        return 0
    return integral.loops if all(masses) or not found else 2 * integral.loops


def _zeros(integral: Integral, base: fmpq) -> tuple[int, int]:
    """Return how often a denominator vanishes at the base, and -log2 of a bound on its
    next zero.
    """
    ring = Ring(["t", "d"])
    scalars = Ring(generators_of(integral.denominator))
    others = [x for x in scalars.generators if x != "d"]
    part = next(iter(scalars.split(integral.denominator, others).values()))
    around = by_power(ring.convert(part))[0](fmpq_poly([base, 1])).coeffs()
    zeros = next(n for n, x in enumerate(around) if x)
    # Cauchy's bound on the reciprocals of the roots.
    bound = max(abs(x / around[zeros]) for x in around[zeros:])
    return zeros, int(bound.ceil()).bit_length()
