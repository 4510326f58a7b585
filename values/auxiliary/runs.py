"""One run of a plan gives the value of each of its steps, at a few values of d.

The path of an auxiliary mass is a straight line below the real axis. The solution is regular there,
but the equation may have poles, so the line with the fewest steps is taken.
"""

from cmath import rect
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import starmap
from math import ceil, pi, prod
from typing import NamedTuple

from flint import acb, arb, fmpq

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Atom, arguments_of
from smallq.algebra.precision import standard_numerics, working_precision
from smallq.algebra.recurrences import Exponent, exponents_at
from smallq.numerics.equation.context import Context, PreparedSystem
from smallq.numerics.equation.local import Numerical
from smallq.numerics.equation.monodromy import Circuit, LocalSeries, LocalTerm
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
    Conjugate,
    ConstantTerm,
    GammaInD,
    LastLoop,
    LocalCoefficient,
    PointValue,
    PowerInD,
    Quantity,
    Sum,
)
from smallq.values.refinement import Effort

_UNDEFINED = "dimensional regularisation leaves the integral undefined, since its linear lines have"
_RAPIDITY = f"{_UNDEFINED} a rapidity divergence"
_PINCH = f"{_UNDEFINED} a pinch, or a rapidity divergence like a power"


class UndefinedError(UnsupportedError):
    """An integral has no value in any dimension."""


class Plan:
    """This has the equations that some quantities need.

    Attributes:
        steps: Each equation comes after those of its boundary. It is solved at the conjugate values
            of d if that is marked.
    """

    def __init__(self, wanted: Sequence[Quantity], base: fmpq) -> None:
        self.wanted, self.systems = wanted, dict[BoundaryProblem, PreparedSystem]()
        self.steps: dict[tuple[BoundaryProblem, bool], None] = {}
        seen = set[tuple[Quantity, bool]]()

        def visit(quantity: Quantity, is_conjugate: bool) -> None:
            if (quantity, is_conjugate) in seen or isinstance(
                quantity, PowerInD | GammaInD | LastLoop
            ):
                return
            seen.add((quantity, is_conjugate))
            if isinstance(quantity, Sum):
                visit_all((x for _, factors in quantity.terms for x in factors), is_conjugate)
            elif isinstance(quantity, Conjugate):
                visit(quantity.quantity, not is_conjugate)
            elif (step := (problem := quantity.problem, is_conjugate)) not in self.steps:
                visit_all(problem.boundary.coefficients, is_conjugate)
                self.steps[step] = None
                if problem not in self.systems:
                    self.systems[problem] = PreparedSystem(problem.system, base)

        def visit_all(quantities: Iterable[Quantity], is_conjugate: bool = False) -> None:
            for quantity in quantities:
                visit(quantity, is_conjugate)

        visit_all(wanted)
        singular = (x for x in self.systems if not isinstance(x.path, AlongLine))
        self.exponents_at_zero = {
            x: exponents_at(x.system.real_form, fmpq(0), base) for x in singular
        }

    def branches(self, problem: BoundaryProblem, caution: int) -> list[Exponent]:
        """Allow for a logarithm from each loop, where d alone does not keep regions apart."""
        most, counts = problem.system.curve.loops + 1 + caution, self.exponents_at_zero[problem]
        return [x for x, count in counts.items() for _ in range(min(count, most))]

    def meeting(self, caution: int) -> int:
        """Return how many powers of 1/eps it may cost to take one branch out of a limit."""
        single = (
            x for x in self.systems if isinstance(x.path, AroundZero) and x.path.is_for_one_branch
        )
        alike = (Counter(x.whole for x in self.branches(problem, caution)) for problem in single)
        return max((max(counts.values()) - 1 for counts in alike), default=0)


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
        number, bits, spare, caution = self._effort
        needed = self._context.bits if path.is_for_one_branch else bits + spare - path.lost_bits
        count = max(ceil(needed / path.rate), path.orders.stop) - path.orders.start + number
        poles, exponents = self._plan.systems[problem].poles, self._plan.branches(problem, caution)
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
        exponents are free of d, has none, and neither has a bubble. None is known with one leg
        and no cut, but every other run allows for one, so that the two would differ.
        """
        base, (number, _, _, caution) = self._plan.systems[problem].base, self._effort
        classes, loops, legs = [], problem.system.curve.loops, len(problem.system.curve.gram)
        has_cut = any(line.is_cut for line in problem.system.curve.lines)
        usual = loops if legs > 1 or has_cut else legs * number % 2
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
        for problem, _ in self._plan.steps:
            system, boundary, path = (
                self._plan.systems[problem],
                problem.boundary,
                self._paths[problem],
            )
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
        conjugates = [d.conjugate(exact=True) for d in context.parameters]
        sides = _Values(plan, context), _Values(plan, replace(context, parameters=conjugates))
        sides[0].conjugates, sides[1].conjugates = sides[::-1]
        for problem, is_conjugate in counted("equations", plan.steps):
            sides[is_conjugate].solve(problem, paths[problem])
        return [*map(sides[0].values, plan.wanted)]


class _Values:
    """These are the values of the quantities of a plan, in one context."""

    conjugates: "_Values"

    def __init__(self, plan: Plan, context: Context) -> None:
        self._plan, self._context = plan, context
        self._near_zero: dict[BoundaryProblem, NearSingularPoint] = {}
        self._at_places: dict[BoundaryProblem, list[list[acb]]] = {}
        self._at_zero: dict[BoundaryProblem, list[LocalSeries]] = {}
        self._known: dict[Quantity, Sequence[acb]] = {}

    def solve(self, problem: BoundaryProblem, path: _Path | Circuit) -> None:
        system, boundary = self._plan.systems[problem], problem.boundary.mapped(self.values)
        if isinstance(path, Circuit):
            self._at_zero[problem] = path.followed(system, boundary, self._context)
            return
        patches, end, places = path
        solution = solve(system, boundary, patches, self._context)
        if end:
            self._near_zero[problem] = solution.near(end)
        else:
            self._at_places[problem] = [*starmap(solution.values, counted("points", places))]

    def values(self, quantity: Quantity) -> Sequence[acb]:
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
            case PowerInD(base, (whole, slope), has_pi):
                logarithm = base.log_from_below() + arb.pi().log() * has_pi
                return ((logarithm * (slope * d + whole)).exp() for d in dimensions)
            case GammaInD((whole, slope), power):
                return ((slope * d + whole).rgamma() ** -power for d in dimensions)
            case Conjugate():
                return (x.conjugate() for x in self.conjugates.values(quantity.quantity))
            case LastLoop(n, m):
                return (_last_loop(n, m, d) for d in dimensions)
            case ConstantTerm():
                return self._near_zero[quantity.problem].constant_terms(quantity.row)
            case PointValue():
                return self._at_places[quantity.problem][quantity.number]
            case LocalCoefficient():
                return self._of_limit(quantity.problem, quantity.term)

    def _of_limit(self, problem: BoundaryProblem, term: LocalTerm) -> Iterator[acb]:
        path = problem.path
        assert isinstance(path, AroundZero)
        lost = self._plan.meeting(0) * self._context.nearness if path.is_for_one_branch else 0
        for series in self._at_zero[problem]:
            earlier = series.earlier(term, path.orders, (self._context.bits - lost) / 2)
            if first := path.is_for_one_branch and next(earlier, None):
                raise UndefinedError(_RAPIDITY if first.power == term.power else _PINCH)
            yield series.coefficient(term)

    def _sum(self, quantity: Sum) -> Iterator[acb]:
        terms = [(Numerical(x), [*map(self.values, factors)]) for x, factors in quantity.terms]
        divisor = Numerical(quantity.divisor)
        for n, d in enumerate(self._context.parameters):
            below = divisor.in_t(d)[0]
            products = (
                prod((x[n] for x in factors), start=weight.in_t(d)[0] / below)
                for weight, factors in terms
            )
            yield sum(products, acb(0))


def _last_loop(n: Exponent, m: Exponent, d: acb) -> acb:
    values = {"n": n.slope * d + n.whole, "m": m.slope * d + m.whole, "d": d}
    formula = last_loop_formula()

    def value(leaf: Atom | str) -> acb:
        if isinstance(leaf, str):
            return values[leaf]
        return arguments_of(leaf)[0].evaluate(value, acb(1)).gamma()

    return formula.evaluate(value, acb(1))
