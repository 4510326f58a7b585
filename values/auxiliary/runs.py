"""One run of a plan gives the value of each of its steps, at a few values of d.

The path of an auxiliary mass is a straight line below the real axis. The solution is regular there,
but the equation may have poles, so the line with the fewest steps is taken.
"""

from cmath import rect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import starmap
from math import ceil, pi, prod
from typing import NamedTuple

from flint import acb, fmpq

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Atom, arguments_of
from smallq.algebra.precision import standard_numerics, working_precision
from smallq.algebra.recurrences import exponents_at
from smallq.numerics.equation.context import Context, PreparedSystem
from smallq.numerics.equation.local import Numerical
from smallq.numerics.equation.monodromy import Circuit, LocalSeries
from smallq.numerics.equation.paths import Patch, along_real_axis, inwards, path_to
from smallq.numerics.equation.poles import PLACE_BITS, in_range
from smallq.numerics.equation.solution import solve
from smallq.numerics.equation.threshold import (
    Extrapolation,
    NearSingularPoint,
    SingularEnd,
    end_precision,
)
from smallq.numerics.tuning import ANGLES, DETOURS, RATIO_AT_INFINITY, REACHES, SLOW_PRODUCT
from smallq.reduction.elimination.selection import sizes_of
from smallq.reduction.masters.closed_forms import last_loop_formula
from smallq.runtime.stages import counted
from smallq.values.auxiliary.quantities import (
    AlongLine,
    AroundZero,
    BoundaryProblem,
    ConstantTerm,
    LastLoop,
    LocalCoefficient,
    PointValue,
    PowerInD,
    Quantity,
    Sum,
)
from smallq.values.refinement import Effort


class Plan:
    """This has the equations that some quantities need, each after those of its boundary."""

    def __init__(self, wanted: Sequence[Quantity], base: fmpq) -> None:
        self.wanted, self.systems = wanted, dict[BoundaryProblem, PreparedSystem]()
        seen = set[Quantity]()

        def visit(quantity: Quantity) -> None:
            if quantity in seen:
                return
            seen.add(quantity)
            if isinstance(quantity, Sum):
                visit_all(x for _, factors in quantity.terms for x in factors)
            elif (
                not isinstance(quantity, PowerInD | LastLoop)
                and quantity.problem not in self.systems
            ):
                visit_all(quantity.problem.boundary.coefficients)
                self.systems[quantity.problem] = PreparedSystem(quantity.problem.system, base)

        def visit_all(quantities: Iterable[Quantity]) -> None:
            for quantity in quantities:
                visit(quantity)

        visit_all(wanted)
        singular = (x for x in self.systems if not isinstance(x.path, AlongLine))
        self.exponents_at_zero = {
            x: exponents_at(x.system.real_form, fmpq(0), base) for x in singular
        }


class _Path(NamedTuple):
    """A path has either a singular `end`, or some `places`, each with the patch that it lies in."""

    patches: list[Patch]
    end: SingularEnd | None = None
    places: Sequence[tuple[Patch, acb]] = ()


class AuxiliaryRun:
    """This is one run through a chain of equations.

    Runs with an odd and an even number take different paths.
    """

    def __init__(self, plan: Plan, effort: Effort, context: Context) -> None:
        self._plan, self._effort, self._context = plan, effort, context
        self._paths = {problem: self._path(problem) for problem in plan.systems}

    def _path(self, problem: BoundaryProblem) -> _Path | Circuit:
        if isinstance(problem.path, AroundZero):
            return self._around_zero(problem, problem.path)
        return self._along_line(problem, problem.path) if problem.path else self._to_zero(problem)

    def _around_zero(self, problem: BoundaryProblem, path: AroundZero) -> Circuit:
        """Allow for a logarithm from each loop, where d alone does not keep regions apart."""
        number, bits, spare, caution = self._effort
        most, counts = (
            problem.system.curve.loops + 1 + caution,
            self._plan.exponents_at_zero[problem],
        )
        exponents = [x for x, count in counts.items() for _ in range(min(count, most))]
        falling = ceil((bits + spare - path.lost_bits) / path.rate)
        count = max(falling, path.orders.stop) - path.orders.start + number
        poles = self._plan.systems[problem].poles
        return Circuit(poles, path.radius, exponents, count, REACHES[number % 2])

    def _along_line(self, problem: BoundaryProblem, path: AlongLine) -> _Path:
        poles, variant = self._plan.systems[problem].poles, self._effort.number % 2
        top = complex(DETOURS[variant].real, DETOURS[variant].imag * path.side)
        with working_precision(max(PLACE_BITS, 2 * self._context.precision)):
            places = [acb(x).mid() for x in path.places]
            ends = along_real_axis(poles, places, REACHES[variant], top)
        return _Path(path_to(ends), places=[*zip(ends, places, strict=True)])

    def _to_zero(self, problem: BoundaryProblem) -> _Path:
        extrapolation, variant = self._extrapolation(problem), self._effort.number % 2
        poles = self._plan.systems[problem].poles.around(self._context.parameters)
        sizes, reach = abs(poles[poles != 0]), REACHES[variant]
        far = in_range(sizes.max() if len(sizes) else 1) / RATIO_AT_INFINITY
        near = in_range(in_range(sizes.min(initial=far)) * extrapolation.distance * reach)
        starts = (rect(far, (x - 0.5) * pi) for x in ANGLES[variant])
        if not (paths := [x for start in starts if (x := inwards(poles, start, near, reach))]):
            raise UnsupportedError("the poles of an equation block the way of its auxiliary mass")
        *patches, last = min(paths, key=len)
        precision = end_precision(extrapolation, self._context)
        return _Path(patches, SingularEnd(last, acb(0), extrapolation, precision))

    def _extrapolation(self, problem: BoundaryProblem) -> Extrapolation:
        """List a class of exponents once for each power of the logarithm that it may have.

        Logarithms come from regions that d alone does not keep apart. The hard region, whose
        exponents are free of d, has none, and neither has a bubble. None is known with one leg,
        but every other run allows for one, so that the two would differ.
        """
        base, (number, _, _, caution) = self._plan.systems[problem].base, self._effort
        classes, loops, legs = [], problem.system.curve.loops, len(problem.system.curve.gram)
        usual = loops if legs > 1 else legs * number % 2
        for exponent, count in self._plan.exponents_at_zero[problem].items():
            logarithms = (usual if exponent.slope or exponent.whole.q > 2 else 0) + caution
            classes += [exponent] * min(count, logarithms + 1)
        dots = int(sizes_of(problem.system.masters)[0].max())
        lowest = 2 * (dots + 1 + caution) + max(int((4 - base) * loops), 0)
        # Each class that meets the constant term at the base magnifies what is left of the others.
        meeting = sum(bool(x.slope and not x.whole) for x in classes)
        bits = self._context.bits + meeting * self._context.nearness // 2
        return Extrapolation(classes, lowest, 0, 0, bits)

    @property
    def work(self) -> int:
        """This is the cost in products of short numbers."""
        context, total = self._context, 0
        for problem, path in self._paths.items():
            system, boundary = self._plan.systems[problem], problem.boundary
            if isinstance(path, Circuit):
                total += context.work_on(system, path.steps) + path.work(context)
                continue
            (start, *steps), end, _ = path
            total += context.work_on(system, steps)
            if end:
                terms = (context.terms(start.ratio) + boundary.delay) * len(boundary.branches)
                total += context.work(SLOW_PRODUCT * terms * system.layout.size)
                total += end.work(system, context)
        return total

    def pieces(self, count: int) -> list[Callable[[], list[Sequence[acb]]]]:
        """Return up to so many pieces, which share the values of d.

        Each gives its values of each quantity that the plan wants.
        """
        every = self._context.parameters
        size = ceil(len(every) / count)
        shares = (every[n : n + size] for n in range(0, len(every), size))
        contexts = (replace(self._context, parameters=share) for share in shares)
        return [partial(_results, self._plan, self._paths, context) for context in contexts]


def _results(
    plan: Plan, paths: Mapping[BoundaryProblem, _Path | Circuit], context: Context
) -> list[Sequence[acb]]:
    with standard_numerics():
        return _Values(plan, context).along(paths)


class _Values:
    """These are the values of the quantities of a plan, in one context."""

    def __init__(self, plan: Plan, context: Context) -> None:
        self._plan, self._context = plan, context
        self._near_zero: dict[BoundaryProblem, NearSingularPoint] = {}
        self._at_places: dict[BoundaryProblem, list[list[acb]]] = {}
        self._at_zero: dict[BoundaryProblem, list[LocalSeries]] = {}
        self._known: dict[Quantity, Sequence[acb]] = {}

    def along(self, paths: Mapping[BoundaryProblem, _Path | Circuit]) -> list[Sequence[acb]]:
        for problem, path in counted("equations", paths.items()):
            system, boundary = self._plan.systems[problem], problem.boundary.mapped(self._values)
            if isinstance(path, Circuit):
                self._at_zero[problem] = path.followed(system, boundary, self._context)
                continue
            patches, end, places = path
            solution = solve(system, boundary, patches, self._context)
            if end:
                self._near_zero[problem] = solution.near(end)
            else:
                self._at_places[problem] = [*starmap(solution.values, counted("points", places))]
        return [*map(self._values, self._plan.wanted)]

    def _values(self, quantity: Quantity) -> Sequence[acb]:
        if quantity not in self._known:
            # Weights cancel near their zeros.
            with working_precision(2 * self._context.precision):
                self._known[quantity] = [x.mid() for x in self._new(quantity)]
        return self._known[quantity]

    def _new(self, quantity: Quantity) -> Iterable[acb]:
        dimensions = self._context.parameters
        match quantity:
            case Sum():
                return self._sum(quantity)
            case PowerInD(base, (whole, slope)):
                return ((base.log_from_below() * (slope * d + whole)).exp() for d in dimensions)
            case LastLoop(n, (whole, slope)):
                return (_last_loop(n, slope * d + whole, d) for d in dimensions)
            case ConstantTerm():
                return self._near_zero[quantity.problem].constant_terms(quantity.row)
            case PointValue():
                return self._at_places[quantity.problem][quantity.number]
            case LocalCoefficient():
                return (x.coefficient(quantity.term) for x in self._at_zero[quantity.problem])

    def _sum(self, quantity: Sum) -> Iterator[acb]:
        terms = [(Numerical(x), [*map(self._values, factors)]) for x, factors in quantity.terms]
        divisor = Numerical(quantity.divisor)
        for n, d in enumerate(self._context.parameters):
            below = divisor.in_t(d)[0]
            products = (
                prod((x[n] for x in factors), start=weight.in_t(d)[0] / below)
                for weight, factors in terms
            )
            yield sum(products, acb(0))


def _last_loop(n: int, m: acb, d: acb) -> acb:
    values, formula = {"n": acb(n), "m": m, "d": d}, last_loop_formula()

    def value(leaf: Atom | str) -> acb:
        if isinstance(leaf, str):
            return values[leaf]
        return arguments_of(leaf)[0].evaluate(value, acb(1)).gamma()

    return formula.evaluate(value, acb(1))
