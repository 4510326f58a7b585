"""The Taylor series of a diagram, and its values. Each can give the other."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property, partial
from math import nan
from typing import TYPE_CHECKING, NoReturn, Unpack, overload

from flint import acb, fmpq

from smallq import limits
from smallq.algebra.borders import Expression, Json, Mpmath
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Formula
from smallq.algebra.precision import magnitude, standard_numerics
from smallq.algebra.ring import Exact, Key, as_exact
from smallq.families.diagram import Diagram
from smallq.families.family import USUAL_DIMENSION
from smallq.limits import whole
from smallq.numerics.approximations import Approximation
from smallq.operations.options import EvaluateOptions, Watcher, watched_steps
from smallq.reading.points import GivenPoint, listed_points, real_number, variable_name
from smallq.results import storage
from smallq.results.arithmetic import Operators, combined
from smallq.results.display import (
    Estimate,
    estimate_of,
    rounded_total,
    series_latex,
    value_latex,
    value_text,
)
from smallq.results.encoding import any_decoded, any_encoded
from smallq.results.expressions import as_sympy
from smallq.runtime.errors import AccuracyWarning, InputError, warn
from smallq.runtime.files import FilePath
from smallq.runtime.lazy import lazy_type
from smallq.series.balls import BallCoefficients
from smallq.series.coefficients import Coefficients, log_of
from smallq.series.combined.coefficients import ARITHMETIC, AnyContent, Combined
from smallq.series.combined.trees import Single
from smallq.series.laurent import Logs
from smallq.values.constants import coefficient_ball, combined_ball
from smallq.values.results import PADE, PointResult, Threshold
from smallq.writing.printers import text

if TYPE_CHECKING:  # These load NumPy, which `expand` does not need.
    from numpy.typing import ArrayLike

    from smallq.numerics.continuation.arithmetic import Complexes
    from smallq.operations.requests import Request
    from smallq.values.arrays import ArrayValues
else:
    ArrayLike = lazy_type("numpy.typing", "ArrayLike")
    Complexes = lazy_type("smallq.numerics.continuation.arithmetic", "Complexes")

_DIGITS = 15
Powers = int | Fraction | str | Mapping[Expression, int | Fraction | str]
LogPowers = int | Sequence[int]
OnePoint = complex | Fraction | str | Mapping[Expression, object] | None
ManyPoints = list[Expression] | tuple[Expression, ...] | range


class Series(Operators):
    """These are the coefficients of a diagram. Get one from `expand` or `load_series`.

    With a massless cut or a light mass, its terms have `logarithms` and may have negative powers.

    Series add, subtract and multiply, also with numbers and with SymPy expressions in `eps`, `d`
    and symbols. The result is a Series whose `order` and `eps` say how far it is known.

    They are exact, unless they come from the equation in a limit or from the multiple-precision
    mode. Then they are numbers with so many `digits`. In a limit, the powers are those of its
    `parameter`, and need not be whole.
    """

    def __init__(self, content: AnyContent) -> None:
        self._content = content

    @property
    def diagram(self) -> Diagram:
        """This is the diagram that was expanded. A sum or a product of series has none."""
        return single(self._content).diagram

    @property
    def eps(self) -> int | None:
        """This is the highest power of eps, or None for a series that is exact in d."""
        return (self._numbers or self._content).eps

    @property
    def method(self) -> str:
        """This is the route that computed it."""
        return self._content.method

    @property
    def rules(self) -> tuple[str, ...]:
        """These are the user's own rules that went into it, each as "rule set/rule"."""
        return tuple(rule.name for rule in self._content.rules)

    @property
    def order(self) -> int:
        """This is the highest total degree in the variables."""
        return self._content.order

    @property
    def digits(self) -> int | None:
        """This is how many digits its values have, or None if it is exact."""
        return None if isinstance(self._content, Coefficients) else self._content.digits

    @property
    def variables(self) -> tuple[str, ...]:
        """These are the names of the expansion variables."""
        return self._content.variables

    @property
    def parameter(self) -> Expression:
        """This is the small parameter y of a limit, such as 4 - s or -1/s. Else it is None."""
        limit = self._content.limit
        return self._as_sympy(limit.parameter) if limit else None

    @property
    def radius(self) -> float | None:
        """A series in a limit converges at least for abs(y) below this. Else it is None."""
        return self._content.limit.radius if self._content.limit else None

    @property
    def branches(self) -> list[int | Fraction]:
        """These are the b of its branches y^(b eps), if `expand` was asked to keep them apart."""
        return list((self._numbers and self._numbers.branches) or ())

    @cached_property
    def _numbers(self) -> BallCoefficients | None:
        """These are its coefficients, if they are not exact."""
        if isinstance(content := self._content, Combined) and content.digits:
            from smallq.values.limits.combined import multiplied_out

            return multiplied_out(content, content.digits)
        return content if isinstance(content, BallCoefficients) else None

    def _as_sympy(self, formula: Formula) -> Expression:
        return as_sympy(formula, self._content.assumptions)

    @property
    def _exact(self) -> Coefficients | Combined:
        if isinstance(self._content, BallCoefficients) or self.digits:
            raise InputError(
                "this series has numerical coefficients only; take their `value`, or `identify` "
                "their `estimate`"
            )
        return self._content

    @property
    def logarithms(self) -> list[Expression]:
        """These are log(-s) at s + i0 for the invariant of each massless cut, and log(x) for a
        light mass. In a limit it is log(y).
        """
        if numbers := self._numbers:
            return [self._as_sympy(numbers.logarithm(x)) for x in numbers.invariants]
        return [self._as_sympy(log_of(x)) for x in self._content.invariants]

    def monomials(self) -> list[dict[str, int | Fraction]]:
        """Return the powers of the variables in each term, lowest degree first."""
        numbers = self._numbers
        keys = {x.powers: None for x in numbers.terms()} if numbers else self._content.monomials()
        return [dict(zip(self.variables, key, strict=True)) for key in keys]

    def coefficient(self, powers: Powers, eps: int | None = None, log: LogPowers = 0) -> Expression:
        """Return the exact coefficient of a monomial and a power of eps, as a SymPy expression.

        Args:
            powers: A table such as {"s": 2}, or a number if there is one variable.
            eps: The power of eps. By default it is 0, or the whole coefficient if the series is
                exact in d.
            log: The power of the logarithm, or a list with one for each of `logarithms`.
        """
        exact, key, logs = self._exact, self._key(powers), self._logs(log)
        if eps is None and self.eps is None and not logs:
            return self._as_sympy(exact.exact_in_d(key))
        return self._as_sympy(exact.formula(key, _power(eps), logs))

    def value(
        self,
        powers: Powers,
        eps: int = 0,
        digits: int | None = None,
        log: LogPowers = 0,
        *,
        branch: int | Fraction | None = None,
        progress: Watcher = None,
    ) -> Mpmath:
        """Return a coefficient as an mpmath number with that many correct digits.

        Args:
            powers: A table such as {"s": 2}, or a number if there is one variable. In a limit, a
                power may be a Fraction or a text such as "1/2".
            eps: The power of eps.
            digits: How many digits must be correct. By default 15, or all that a series of numbers
                has if those are fewer.
            log: The power of the logarithm, or a list with one for each of `logarithms`.
            branch: One of `branches`, for the term that has the further factor y^(branch eps).
            progress: True shows a progress line. A function is called with the count of finished
                steps.
        """
        from smallq.numerics.mpmath_numbers import to_mpmath  # `expand` does without mpmath.

        if digits is None:
            digits = min(self.digits or _DIGITS, _DIGITS)
        with watched_steps(progress):
            ball = self._ball(powers, eps, whole("digits", digits, 1, limits.DIGITS), log, branch)
        return to_mpmath(ball.real if ball.imag == 0 else ball)

    def estimate(
        self,
        powers: Powers,
        eps: int = 0,
        log: LogPowers = 0,
        *,
        branch: int | Fraction | None = None,
    ) -> Estimate:
        """Return a coefficient with its error, as `identify` takes it.

        A series of numbers gives all the digits that it has, and an exact one gives 15.

        Args:
            powers: The monomial, as for `value`.
            eps: The power of eps.
            log: The power of the logarithm, or a list with one for each of `logarithms`.
            branch: One of `branches`, for the term that has the further factor y^(branch eps).
        """
        ball = self._ball(powers, eps, 0 if self.digits else _DIGITS, log, branch)
        return estimate_of(Approximation(ball.mid(), magnitude(ball.rad())))

    def _ball(
        self, powers: Powers, eps: int, digits: int, log: LogPowers, branch: int | Fraction | None
    ) -> acb:
        power, logs = _power(eps), self._logs(log)
        if numbers := self._numbers:
            slope = None if branch is None else _exponent(branch)
            return numbers.ball((self._powers(powers), logs), power, digits, slope)
        if branch is not None:
            raise InputError("only a series in a limit has its branches apart")
        if isinstance(exact := self._exact, Combined):
            return acb(combined_ball(exact, self._key(powers), power, digits, logs))
        return acb(coefficient_ball(exact, self._key(powers), power, digits, logs))

    def as_expr(self) -> Expression:
        """Return the whole series as a SymPy expression in the variables and `eps`, or `d`."""
        if numbers := self._numbers:
            return self._as_sympy(rounded_total(numbers, self.order, numbers.digits))
        return self._as_sympy(self._exact.total(self.order))

    @overload
    def evaluate(self, at: OnePoint, **options: Unpack[EvaluateOptions]) -> "Value": ...

    @overload
    def evaluate(self, at: ManyPoints, **options: Unpack[EvaluateOptions]) -> "list[Value]": ...

    def evaluate(self, at: object, **options: Unpack[EvaluateOptions]) -> "Value | list[Value]":
        """Return the value at a point, or at a list of points. Takes the options of
        `smallq.evaluate`.

        Args:
            at: A point or many, as for `smallq.evaluate`.
            **options: Those of `smallq.evaluate`.
        """
        from smallq.operations.requests import Request

        return evaluated(self, at, Request(**options))

    def __call__(
        self,
        *values: "ArrayLike",
        eps: int = 0,
        order: int | None = None,
        progress: Watcher = None,
        **named: "ArrayLike",
    ) -> "Complexes":
        """Return the values of `evaluate`, fast and in double precision, for numbers or NumPy
        arrays.

        An AccuracyWarning tells of points with less than ten digits, or with less than three if
        they come from an order of the series. A point without a digit gives NaN.

        Args:
            *values: A number or an array for each variable, in the order of `variables`.
            eps: The power of eps.
            order: Use the Pade approximants of the series up to this order. A series in masses or
                in a limit is summed, by default up to its own order.
            progress: True shows a progress line. A function is called with the count of finished
                steps.
            **named: The same, by the names of the variables.
        """
        from smallq.operations.arrays import by_points, on_arrays

        order = None if order is None else whole("order", order, 0, limits.PADE_ORDER)
        with watched_steps(progress):
            if isinstance(self._content, Combined):
                results, doubts = by_points(self._content, values, named, _power(eps), order)
            else:
                results, doubts = on_arrays(self._array_values(order), values, named, _power(eps))
        for doubt in doubts:
            warn(AccuracyWarning(doubt))
        return results

    @cached_property
    def _array_values(self) -> "Callable[[int | None], ArrayValues]":
        from smallq.values.arrays import ArrayValues

        return cache(partial(ArrayValues, single(self._content)))

    def save(self, path: FilePath) -> None:
        """Write the series and its diagram to a JSON file, atomically.

        Args:
            path: The file. One that exists is replaced only if it is a saved series.
        """
        storage.save(self._content, path)

    def _with(self, other: object, is_sum: bool, power: int = 1) -> "Series":
        operand = other._content if isinstance(other, Series) else other
        return Series(combined(self._content, operand, is_sum, power))

    def __reduce__(self) -> tuple[object, ...]:
        return _received, (any_encoded(self._content),)

    def __repr__(self) -> str:
        reach, limit = (
            "exact in d" if self.eps is None else f"to eps^{self.eps}",
            self._content.limit,
        )
        names = text(limit.parameter) if limit else ", ".join(self.variables) or "nothing"
        return f"<Series in {names} to order {self.order}, {reach}>"

    def _repr_latex_(self) -> str:
        return f"$${series_latex(self._numbers or self._content, self.variables)}$$"

    def _key(self, powers: Powers) -> Key:
        return tuple(map(int, self._powers(powers)))

    def _powers(self, powers: Powers) -> tuple[Exact, ...]:
        if not isinstance(powers, Mapping):
            if len(self.variables) > 1 or (powers and not self.variables):
                raise InputError(f"give the power of each variable: {', '.join(self.variables)}")
            powers = dict.fromkeys(self.variables, powers)
        named = {variable_name(self.variables, name): power for name, power in powers.items()}
        content, given = self._content, [named.get(name, 0) for name in self.variables]
        if content.limit:
            key = tuple(map(_exponent, given))
        else:
            has_poles = isinstance(content, Combined) or content.invariants or self.diagram.small
            key = tuple(
                whole("a power", x, -limits.ORDER * bool(has_poles), limits.ORDER) for x in given
            )
        if sum(key) > self.order:
            raise InputError(f"the series ends at order {self.order}")
        return key

    def _logs(self, log: LogPowers) -> Logs:
        if isinstance(log, int) and not log:
            return ()
        invariants = (self._numbers or self._content).invariants
        given = log if isinstance(log, Sequence) else [log]
        if len(given) != len(invariants):
            shown = ", ".join(map(str, self.logarithms)) or "it has none"
            raise InputError(f"give a power for each logarithm of the series: {shown}")
        powers = (whole("a power of a logarithm", n, 0, limits.ORDER) for n in given)
        return tuple(
            sorted(((x, n) for x, n in zip(invariants, powers, strict=True) if n), key=repr)
        )


def _power(eps: int | None) -> int:
    return whole("eps", eps or 0, -limits.EPS_ORDER, limits.EPS_ORDER)


def _exponent(given: object) -> Exact:
    return as_exact(real_number(given, {}))


def _received(data: Json) -> Series:
    return Series(any_decoded(data))


def content_of(series: Series) -> AnyContent:
    return series._content


def single(content: AnyContent) -> Single:
    if isinstance(content, Combined):
        raise InputError(
            "a sum or a product of series has no diagram of its own; work on its parts, and "
            "combine the results"
        )
    return content


def load_series(path: FilePath) -> Series:
    """Open a saved series. A damaged file raises InputError.

    Args:
        path: A file from `Series.save` or from `smallq expand -o`.
    """
    return Series(storage.load(path))


@dataclass(frozen=True, repr=False)
class Value(Operators):
    """This is a diagram at one point. `complex(value)` is its coefficient of eps^0, or else NaN.

    Values add, subtract and multiply as Laurent series with errors, also with numbers and with
    SymPy expressions in `eps`, `d` and the names of their point.

    Attributes:
        at: The point, as it was given.
        eps: The coefficient of each power of eps. A power that is left out is zero.
        order: The highest order of the Taylor series that went into it.
        method: How the coefficients of that series were computed.
        route: "pade" for its approximants, "equation" for the differential equation along a ray,
            "series" for the sum of a series in masses or in a limit, or "auxiliary-mass".
            That takes no series, and has the order 0. A sum or a product has "arithmetic".
        thresholds: The singular points on the line through zero and the point, nearest first.
            There are none for a diagram that only an auxiliary mass can do.
        warnings: What there is to say about it. Each was also given as an AccuracyWarning.
        series: The Series behind it, to reuse or save. None if it needed none, or if only that line
            was expanded.
        decimals: The point in decimal numbers, however it was given.
        dimension: At this d, eps is zero.
        fixed_eps: The value of eps, if it has one. The whole value is then the power 0.
    """

    at: dict[str, str]
    eps: dict[int, Estimate]
    order: int
    method: str
    thresholds: tuple[Threshold, ...]
    warnings: tuple[str, ...]
    series: Series | None = field(compare=False)
    decimals: dict[str, str] = field(default_factory=dict, compare=False)
    route: str = PADE
    dimension: Fraction = Fraction(USUAL_DIMENSION)
    fixed_eps: Fraction | None = None

    def _with(self, other: object, is_sum: bool, power: int = 1) -> "Value":
        from smallq.results.laurent import Operand, combined_estimates  # This loads SymPy.

        values = [self, other] if isinstance(other, Value) else [self]
        if len({(x.dimension, x.fixed_eps) for x in values}) > 1:
            raise InputError("values combine only if they have the same dimension and the same eps")
        names = (name for x in values for name in x.at)
        shared = [n for n in names if len({x.decimals.get(n) for x in values if n in x.at}) == 1]
        at = {n: x.at[n] for x in values for n in shared if n in x.at}
        operand = Operand(other.eps if isinstance(other, Value) else other, power)
        return Value(
            at,
            combined_estimates(self.eps, operand, is_sum, at, self.dimension, self.fixed_eps),
            max(x.order for x in values),
            ARITHMETIC,
            (),
            tuple({warning: None for x in values for warning in x.warnings}),
            None,
            {n: x.decimals[n] for x in values for n in shared if n in x.decimals},
            ARITHMETIC,
            self.dimension,
            self.fixed_eps,
        )

    def _sympy_(self) -> NoReturn:
        """Keep SymPy from taking this for a float, which would drop its poles and its error."""
        import sympy

        raise sympy.SympifyError("a Value; take its `value`, or that of one power in its `eps`")

    @property
    def value(self) -> Mpmath:
        """This is the coefficient of eps^0."""
        return self._finite.value

    @property
    def error(self) -> Mpmath:
        """This is the error of the coefficient of eps^0."""
        return self._finite.error

    @property
    def _finite(self) -> Estimate:
        if 0 not in self.eps and self.route == ARITHMETIC:
            raise InputError(
                "the value ends before eps^0, since a pole in one factor costs the other an order; "
                "evaluate its parts with a higher eps"
            )
        return self.eps[0]

    def __complex__(self) -> complex:
        if 0 not in self.eps:
            raise TypeError("this value ends before eps^0")
        return complex(self.value) if self.eps[0].has_digits else complex(nan, nan)

    def __float__(self) -> float:
        if (number := complex(self)).imag and abs(self.value.imag) > self.error:
            raise TypeError("this value has an imaginary part; use complex(value)")
        return number.real

    def __repr__(self) -> str:
        return f"<Value{value_text(self.decimals or self.at, self.eps)}>"

    def _repr_latex_(self) -> str:
        return f"$${value_latex(self.decimals or self.at, self.eps)}$$"


def evaluated(source: Diagram | Series, at: object, request: "Request") -> Value | list[Value]:
    """Return a list for any collection of points."""
    listed = listed_points(at)
    given = [{} if at is None else at] if listed is None else listed
    values = _values(source, given, request)
    for message in dict.fromkeys(m for value in values for m in value.warnings):
        warn(AccuracyWarning(message))
    return values[0] if listed is None else values


def _values(source: Diagram | Series, given: Sequence[object], request: "Request") -> list[Value]:
    known = content_of(source) if isinstance(source, Series) else source
    with standard_numerics():
        if isinstance(known, Combined):
            from smallq.operations.combined import results_of

            found = results_of(known, given, request)
        else:
            found = request.results(known, given)
    as_series = cache(Series)
    values = [value_of(place, point_result, as_series) for place, point_result in found]
    if found and all(point_result.is_refused for _, point_result in found):
        raise UnsupportedError("\n".join(values[0].warnings))
    return values


def value_of(
    place: GivenPoint,
    found: PointResult,
    as_series: Callable[[Single], Series] = Series,
) -> Value:
    where = ", ".join(f"{name}={value}" for name, value in place.written.items())
    doubts = (f"at {where}: {doubt}" if where else doubt for doubt in found.doubts)
    return Value(
        place.written,
        {power: estimate_of(x) for power, x in found.eps.items()},
        found.order,
        found.method,
        found.thresholds,
        (*doubts, *found.warnings),
        None if found.series is None else as_series(found.series),
        place.decimals,
        found.route,
        _fraction(found.dimension),
        None if found.fixed_eps is None else _fraction(found.fixed_eps),
    )


def _fraction(number: fmpq) -> Fraction:
    return Fraction(int(number.p), int(number.q))
