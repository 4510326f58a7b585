"""The value of a master integral, as a user states it beside their rules."""

import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from functools import cached_property

import sympy
from flint import fmpq

from smallq.algebra.borders import Expression
from smallq.algebra.formula import Formula
from smallq.rewrite.language.conversions import NoFormulaError, formula_of
from smallq.rewrite.language.notation import d, eps
from smallq.rewrite.language.terms import multiplied_out
from smallq.runtime.errors import RuleError

_DECIMAL = re.compile(r"[+-]?[0-9]*\.?([0-9]*)(?:[eE]([+-]?[0-9]{1,4}))?")
_LARGEST = 100
"""This is the limit on the size of a dimension, of an index and of a power of eps."""


@dataclass(frozen=True, eq=False, repr=False)
class MasterValue:
    """This is the value of a vacuum integral. Results take it in place of smallq's own.

    Args:
        name: Shown in every message about it, and with the results that it goes into.
        integral: A product of powers of `den`, with numbers as squared masses. If all are 1 or 0,
            the value serves for every other mass too.
        value: A SymPy formula in `eps` or `d`, which may end in `O(eps**n)`. Or a table with the
            coefficient of each power of eps, each exact or a decimal number as text. Each loop has
            the factor exp(EulerGamma*eps).
        source: Where the value comes from.
        dimension: The d at which eps is zero.
    """

    name: str
    integral: Expression
    value: Expression | Mapping[int, Expression | str | float]
    source: str = ""
    _: KW_ONLY
    dimension: int = 4

    @cached_property
    def lines(self) -> list[tuple[tuple[fmpq, ...], Formula, int]]:
        """These are the lines, each with a momentum, a squared mass and an index."""
        try:
            (term,) = multiplied_out(self.integral)
        except (ValueError, AttributeError):
            raise self._fault("its integral must be one product of powers of den") from None
        is_plain = all(x.head == "den" and n.is_Integer for x, n in term.powers.items())
        if not (term.powers and is_plain and term.coefficient == 1):
            raise self._fault("its integral must be one product of whole powers of den")
        self._require_small("its dimension and its indices", self.dimension, *term.powers.values())
        weights = [dict(x.labels[0].parts) or {x.labels[0].name: 1} for x in term.powers]
        loops = sorted({name for multiples in weights for name in multiples})
        names = (x.labels[1].name for x in term.powers)
        masses = (Formula.of(x) if x.isidentifier() else Formula.number(fmpq(x)) for x in names)
        return [
            (tuple(fmpq(multiples.get(name, 0)) for name in loops), mass, -int(power))
            for multiples, mass, power in zip(weights, masses, term.powers.values(), strict=True)
        ]

    @cached_property
    def highest(self) -> int | None:
        """This is the last power of eps that it gives, unless it gives all."""
        if isinstance(self.value, Mapping):
            if not self.value or not all(isinstance(power, int) for power in self.value):
                raise self._fault("its table must have whole powers of eps as keys")
            self._require_small("the powers of eps in its table", *self.value)
            return int(max(self.value))
        if not (order := self._exact(self.value).getO()):
            return None
        base, power = order.expr.as_base_exp()
        if order.variables != (eps,) or base not in (eps, 1) or not power.is_Integer:
            raise self._fault("its formula can end only in O(eps**n)")
        self._require_small("the power in its O(eps**n)", power)
        return int(power if base == eps else 0) - 1

    @cached_property
    def decimals(self) -> dict[int, tuple[fmpq, fmpq]]:
        """These are the coefficients that are no exact numbers, each with a unit in its
        last place.
        """
        table = self.value if isinstance(self.value, Mapping) else {}
        return {n: self._decimal(str(x)) for n, x in table.items() if _is_decimal(x)}

    @cached_property
    def formula(self) -> Formula:
        """This is the rest of it, in the symbol "eps"."""
        if not isinstance(self.value, Mapping):
            whole = self._exact(self.value).removeO()
            return self._converted(whole.xreplace({d: self.dimension - 2 * eps}))
        exact = {n: self._exact(x) for n, x in self.value.items() if not _is_decimal(x)}
        if any(x.free_symbols for x in exact.values()):
            raise self._fault("the coefficients in its table must be numbers")
        return Formula.sum(self._converted(x * eps**power) for power, x in exact.items())

    def _require_small(self, what: str, *numbers: int) -> None:
        if any(abs(number) > _LARGEST for number in numbers):
            raise self._fault(f"{what} must lie between the limits of -{_LARGEST} and {_LARGEST}")

    def _exact(self, value: object) -> Expression:
        if isinstance(value, int | Fraction):
            return sympy.Rational(value)
        if not isinstance(value, sympy.Expr):
            raise self._fault(f"its value must be a SymPy formula or a table, not {value!r}")
        return value

    def _decimal(self, text: str) -> tuple[fmpq, fmpq]:
        found = _DECIMAL.fullmatch(text := text.strip())
        if not found or not re.match(r"[+-]?\.?[0-9]", text):
            raise self._fault(f"{text!r} is no decimal number")
        unit = fmpq(10) ** (int(found[2] or 0) - len(found[1]))
        digits = re.split("[eE]", text)[0].replace(".", "").removeprefix("+")
        return fmpq(digits) * unit, unit

    def _converted(self, value: Expression) -> Formula:
        try:
            if others := value.free_symbols - {eps}:
                raise NoFormulaError(min(others, key=str))
            return formula_of(value)
        except NoFormulaError as error:
            part = error.part
            hint = "give decimal numbers as text, in a table" if part.is_Float else "give a table"
            problem = f"a formula cannot hold {part}; {hint} of its coefficients in eps"
            raise self._fault(problem) from None

    def _fault(self, problem: str) -> RuleError:
        return RuleError(self.name, problem)

    def __repr__(self) -> str:
        return f"<MasterValue {self.name}>"

    def __str__(self) -> str:
        source = f"\n  source: {self.source}" if self.source else ""
        return f"{self.name}:\n    {self.integral}\n    = {self.value}{source}"


def _is_decimal(value: object) -> bool:
    return isinstance(value, str | float | sympy.Float) or hasattr(value, "man_exp")
