"""The symbols that rules are written with. All of them are SymPy expressions or labels."""

from collections.abc import Callable
from fractions import Fraction

import sympy

from smallq.rewrite.borders import Expression, Printer
from smallq.rewrite.factors import Factor, Label, factor

d = sympy.Symbol("d")


class FactorSymbol(sympy.Symbol):  # type: ignore[misc]
    """A factor of an integral inside a SymPy expression."""

    __slots__ = ("stands_for",)
    stands_for: Factor

    @classmethod
    def of(cls, item: Factor) -> "FactorSymbol":
        # The kinds are part of the name because SymPy tells symbols apart by name.
        symbol: FactorSymbol = cls(f"{item}:{','.join(item.kinds)}")
        symbol.stands_for = item
        return symbol

    def __reduce_ex__(self, protocol: object) -> tuple[Callable[[Factor], object], tuple[Factor]]:
        return FactorSymbol.of, (self.stands_for,)

    def _sympystr(self, printer: Printer) -> str:
        return str(self.stands_for)

    def _latex(self, printer: Printer) -> str:
        head, labels = self.stands_for
        names = [printer.doprint(sympy.Symbol(label.name)) for label in labels]
        if head == "dot":
            return rf"({names[0]} \cdot {names[1]})"
        if head == "den":
            return f"[{names[0]}^2 - {names[1]}]".replace(" - 0]", "]")
        title = r"\Box" if head == "box" else rf"\operatorname{{{head}}}"
        return f"{title}({', '.join(names)})" if names else title


def loops(names: str) -> tuple[Label, ...]:
    """Variables for loop momenta: `k1, k2 = loops("k1 k2")`."""
    return tuple(Label("loop", name) for name in names.replace(",", " ").split())


def legs(names: str) -> tuple[Label, ...]:
    """Variables for external vectors: `q1, q2 = legs("q1 q2")`."""
    return tuple(Label("leg", name) for name in names.replace(",", " ").split())


def symbols(names: str) -> tuple[Expression, ...]:
    """Variables for exponents, squared masses and summation indices."""
    return tuple(sympy.Symbol(name) for name in names.replace(",", " ").split())


def _mass(value: Expression) -> Label:
    """A number is a variable too, which `Rule.conditions` holds to its value."""
    is_number = isinstance(value, int | Fraction | sympy.Rational) and not isinstance(value, bool)
    if not (isinstance(value, sympy.Symbol) or (is_number and value >= 0)):
        raise TypeError(
            f"a squared mass is a variable or an exact number that is not negative, not {value!r}; "
            "state any other relation in `when`"
        )
    return Label("mass", str(value))


def named(head: str, *arguments: Label | Expression) -> Expression:
    """The factor with this head. An argument that is no vector is a squared mass."""
    labels = [x if isinstance(x, Label) else _mass(x) for x in arguments]
    return FactorSymbol.of(factor(head, *labels))


def dot(first: Label, second: Label) -> Expression:
    """The scalar product of two vectors."""
    if not isinstance(first, Label) or not isinstance(second, Label):
        raise TypeError("dot takes two vectors, as `loops` and `legs` give them")
    return named("dot", first, second)


def den(momentum: Label, squared_mass: Expression) -> Expression:
    """The denominator k^2 - m^2 of a propagator. m^2 is a variable or a number."""
    if not isinstance(momentum, Label) or momentum.kind != "loop":
        raise TypeError("den takes a loop momentum, as `loops` gives it, and a squared mass")
    return named("den", momentum, squared_mass)
