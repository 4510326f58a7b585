"""The Taylor series of a diagram."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations_with_replacement
from typing import Any

from flint import arb, fmpq

from smallq import limits
from smallq.diagrams.bubbles import Weights
from smallq.diagrams.model import Diagram
from smallq.diagrams.topology.scales import terms_by_scale
from smallq.limits import whole
from smallq.numerics.coefficients import exact_series, in_masters
from smallq.numerics.constants import certain
from smallq.numerics.precision import bits_for, to_mpmath
from smallq.operations.options import Path
from smallq.reading.points import variable_name
from smallq.rewrite.algebra.formula import Formula, Term
from smallq.rewrite.errors import InputError
from smallq.rewrite.factors import Key
from smallq.rewrite.stages import counted
from smallq.writing.printers import latex
from smallq.writing.symbolic import to_sympy

Laurent = dict[int, Formula]
Powers = int | Mapping[Any, int]
_ORDERS_SHOWN_IN_NOTEBOOKS = 3


def monomials(variables: int, degree: int) -> Iterator[Key]:
    for chosen in combinations_with_replacement(range(variables), degree):
        yield tuple(chosen.count(n) for n in range(variables))


class Series:
    """The exact Taylor coefficients of a diagram. Get one from `expand` or `load_series`.

    Attributes:
        diagram: The diagram that was expanded.
        eps: The highest power of eps, or None for a series that is exact in d.
        method: The route that computed it.
    """

    def __init__(
        self,
        diagram: Diagram,
        eps: int | None,
        method: str,
        pole: int,
        orders: Sequence[Weights],
        scales: Sequence[Sequence[Weights]] = (),
    ) -> None:
        self.diagram = diagram
        self.eps = eps
        self.method = method
        self._pole = pole
        self._orders = list(orders)
        parts = zip(terms_by_scale(diagram), scales, strict=True) if scales else ()
        self._scales = [Series(part, eps, method, pole, own) for part, own in parts]
        self._expanded: dict[tuple[int, int], dict[Key, Laurent]] = {}
        self._continuations: dict[Any, Any] = {}

    @property
    def order(self) -> int:
        """The highest total degree in the variables."""
        return len(self._orders) - 1

    @property
    def variables(self) -> tuple[str, ...]:
        return self.diagram.variables

    def monomials(self) -> list[dict[str, int]]:
        """The powers of the variables in each term, lowest degree first."""
        return [dict(zip(self.variables, key, strict=True)) for key in self._keys()]

    def coefficient(self, powers: Powers, eps: int | None = None) -> Any:
        """The exact coefficient of a monomial and a power of eps, as a SymPy expression.

        `powers` is a table such as {"s": 2}, or a number if there is one variable. Without `eps`
        it is that of eps^0, or the whole coefficient if the series is exact in d.
        """
        return to_sympy(self._formula(self._key(powers), eps), self.diagram.assumptions)

    def value(self, powers: Powers, eps: int = 0, digits: int = 15) -> Any:
        """The same coefficient as an mpmath number with that many correct digits."""
        digits = whole("digits", digits, 1, limits.DIGITS)
        return to_mpmath(self._ball(self._key(powers), eps, digits))

    def as_expr(self) -> Any:
        """The whole series as a SymPy expression in the variables and `eps`, or `d`."""
        return to_sympy(self._total(self.order), self.diagram.assumptions)

    def evaluate(self, at: Any, **options: Any) -> Any:
        """The value at a point, or at a list of points. Takes the options of `smallq.evaluate`."""
        from smallq.operations.evaluation import evaluate

        return evaluate(self, at, **options)

    def __call__(self, *values: Any, eps: int = 0, **named: Any) -> Any:
        """The values of `evaluate`, fast and in double precision, for numbers or NumPy arrays.

        An AccuracyWarning tells of points with less than three digits. A point without a value
        gives NaN.
        """
        from smallq.results.arrays import on_arrays

        return on_arrays(self, values, named, eps)

    def save(self, path: Path) -> None:
        """Write the series and its diagram to a JSON file, atomically."""
        from smallq.results.storage import save

        save(self, path)

    def __reduce__(self) -> tuple[Any, ...]:
        from smallq.results.storage import decoded, encoded

        return decoded, (encoded(self),)

    def __repr__(self) -> str:
        reach = "exact in d" if self.eps is None else f"to eps^{self.eps}"
        return (
            f"<Series in {', '.join(self.variables) or 'nothing'} to order {self.order}, {reach}>"
        )

    def _repr_latex_(self) -> str:
        shown = min(self.order, _ORDERS_SHOWN_IN_NOTEBOOKS)
        return f"$${latex(self._total(shown))}" + (r" + \ldots$$" if self.variables else "$$")

    def _up_to(self, order: int) -> "Series":
        scales = [part._orders[: order + 1] for part in self._scales]
        orders = self._orders[: order + 1]
        return Series(self.diagram, self.eps, self.method, self._pole, orders, scales)

    def _keys(self, order: int | None = None) -> list[Key]:
        degrees = range((self.order if order is None else order) + 1)
        return [key for degree in degrees for key in monomials(len(self.variables), degree)]

    def _key(self, powers: Powers) -> Key:
        if not isinstance(powers, Mapping):
            if len(self.variables) > 1 or (powers and not self.variables):
                raise InputError(f"give the power of each variable: {', '.join(self.variables)}")
            powers = dict.fromkeys(self.variables, powers)
        named = {variable_name(self.diagram, name): power for name, power in powers.items()}
        key = tuple(whole("a power", named.get(v, 0), 0, limits.ORDER) for v in self.variables)
        if sum(key) > self.order:
            raise InputError(f"the series ends at order {self.order}")
        return key

    def _weights(self, degree: int) -> dict[Key, dict[Any, Any]]:
        found: dict[Key, dict[Any, Any]] = {}
        for (key, master), weight in self._orders[degree].items():
            found.setdefault(key, {})[master] = weight
        return {key: dict(sorted(w.items(), key=lambda x: repr(x[0]))) for key, w in found.items()}

    def _laurent(self, degree: int, highest: int) -> dict[Key, Laurent]:
        """The series in eps of each monomial of this degree."""
        if self.eps is not None and highest > self.eps:
            raise InputError(f"the series ends at eps^{self.eps}; expand with a higher eps")
        if (degree, highest) not in self._expanded:
            self._expanded[degree, highest] = {
                key: exact_series(weights, self._pole, highest, self.diagram.symbols)
                for key, weights in self._weights(degree).items()
            }
        return self._expanded[degree, highest]

    def _terms(self, key: Key) -> Mapping[int | None, Formula]:
        """The coefficient of each power of eps that occurs. None stands for exact in d."""
        if self.eps is None:
            return {None: in_masters(self._weights(sum(key)).get(key, {}))}
        return dict(self._laurent(sum(key), self.eps).get(key, {}).items())

    def _formula(self, key: Key, eps: int | None) -> Formula:
        if eps is None and self.eps is None:
            return self._terms(key)[None]
        power = whole("eps", eps or 0, -limits.EPS_ORDER, limits.EPS_ORDER)
        highest = max(power, power if self.eps is None else self.eps)
        return self._laurent(sum(key), highest).get(key, {}).get(power, Formula())

    def _ball(self, key: Key, eps: int, digits: int) -> arb:
        return certain(self._formula(key, eps), bits_for(digits))

    def _total(self, order: int) -> Formula:
        parts = []
        for key in counted("coefficients", self._keys(order)):
            for power, formula in self._terms(key).items():
                factors = zip([*self.variables, "eps"], [*key, power or 0], strict=True)
                monomial = Term(fmpq(1), tuple((name, n) for name, n in factors if n))
                parts.append(formula * Formula((monomial,)) if monomial.factors else formula)
        return Formula.sum(parts)


class BallSeries(Series):
    """A series from the multiple-precision mode. It has values only, good to `digits` digits."""

    def __init__(
        self,
        diagram: Diagram,
        eps: int,
        method: str,
        balls: Sequence[dict[Key, dict[int, arb]]],
        digits: int,
    ) -> None:
        super().__init__(diagram, eps, method, 0, [{} for _ in balls])
        self.digits = digits
        self._balls = {key: series for order in balls for key, series in order.items()}

    def _weights(self, degree: int) -> dict[Key, dict[Any, Any]]:
        raise InputError("a series in ball arithmetic has numerical coefficients only")

    def _ball(self, key: Key, eps: int, digits: int) -> arb:
        if digits > self.digits or eps > (self.eps or 0):
            raise InputError(f"the series has {self.digits} digits, and ends at eps^{self.eps}")
        return self._balls.get(key, {}).get(eps, arb(0))

    def __reduce__(self) -> tuple[Any, ...]:
        def parts(ball: arb) -> list[tuple[int, ...]]:
            return [tuple(map(int, part.man_exp())) for part in (ball.mid(), ball.rad())]

        balls = {key: {n: parts(ball) for n, ball in s.items()} for key, s in self._balls.items()}
        return _ball_series, (self.diagram, self.eps, self.method, self.order, balls, self.digits)

    def _repr_latex_(self) -> Any:
        return None


def _ball_series(
    diagram: Diagram, eps: int, method: str, order: int, parts: Any, digits: int
) -> Series:
    from smallq.numerics.precision import working_precision

    with working_precision(bits_for(digits) + 64):
        balls = {key: {n: arb(*ball) for n, ball in s.items()} for key, s in parts.items()}
    return BallSeries(diagram, eps, method, [balls, *[{}] * order], digits)
