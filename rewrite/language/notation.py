"""The symbols that rules are written with. All of them are SymPy expressions or labels."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction

import sympy
from flint import fmpq

from smallq.algebra.borders import Expression, SympyPrinter
from smallq.algebra.ring import Number
from smallq.rewrite.factors import Factor, Label, factor, line_label

d, eps = sympy.Symbol("d"), sympy.Symbol("eps")


class FactorSymbol(sympy.Symbol):  # type: ignore[misc]
    """This is a factor of an integral inside a SymPy expression."""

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

    def _sympystr(self, printer: SympyPrinter) -> str:
        return str(self.stands_for)

    def _latex(self, printer: SympyPrinter) -> str:
        head, labels = self.stands_for
        names = [_typeset(label, printer) for label in labels]
        if head == "dot":
            return rf"({names[0]} \cdot {names[1]})"
        if head == "den":
            return f"[{names[0]}^2 - {names[1]}]".replace(" - 0]", "]")
        title = r"\Box" if head == "box" else rf"\operatorname{{{head}}}"
        return f"{title}({', '.join(names)})" if names else title


def _typeset(label: Label, printer: SympyPrinter) -> str:
    terms = [sympy.Symbol(name) * sympy.Rational(str(weight)) for name, weight in label.parts]
    return (
        f"({printer.doprint(sympy.Add(*terms))})"
        if terms
        else str(printer.doprint(sympy.Symbol(label.name)))
    )


class _Linear:
    """Loop momenta add and subtract, and have rational multiples."""

    __slots__ = ()

    @property
    def weights(self) -> Mapping[str, Number]:
        raise NotImplementedError

    def __add__(self, other: object) -> "MomentumSum":
        if not isinstance(other, _Linear):
            raise TypeError("only a loop momentum can be added to a loop momentum")
        ours, theirs = self.weights, other.weights
        return MomentumSum({k: ours.get(k, 0) + theirs.get(k, 0) for k in {*ours, *theirs}})

    def __mul__(self, factor: object) -> "MomentumSum":
        if not isinstance(factor, int | Fraction | sympy.Rational):
            raise TypeError("a momentum takes an exact factor; a scalar product is dot(k, q)")
        return MomentumSum({k: fmpq(str(factor)) * weight for k, weight in self.weights.items()})

    __rmul__ = __mul__

    def __neg__(self) -> "MomentumSum":
        return self * -1

    def __sub__(self, other: object) -> "MomentumSum":
        return -(-self + other)


@dataclass(frozen=True)
class MomentumSum(_Linear):
    """This is a sum of loop momenta, for `den`."""

    multiples: Mapping[str, Number]

    @property
    def weights(self) -> Mapping[str, Number]:
        return self.multiples


class LoopMomentum(_Linear, Label):  # type: ignore[misc]
    """A loop momentum has the + and * of a vector, and not those of a tuple."""

    __slots__ = ()

    @property
    def weights(self) -> Mapping[str, Number]:
        return {self.name: 1}


def loops(names: str) -> tuple[LoopMomentum, ...]:
    """Return variables for loop momenta: `k1, k2 = loops("k1 k2")`.

    Args:
        names: The names, with spaces or commas between them.
    """
    return tuple(LoopMomentum("loop", name) for name in names.replace(",", " ").split())


def legs(names: str) -> tuple[Label, ...]:
    """Return variables for external vectors: `q1, q2 = legs("q1 q2")`.

    Args:
        names: The names, with spaces or commas between them.
    """
    return tuple(Label("leg", name) for name in names.replace(",", " ").split())


def symbols(names: str) -> tuple[Expression, ...]:
    """Return variables for exponents, squared masses and summation indices.

    Args:
        names: The names, with spaces or commas between them.
    """
    return tuple(sympy.Symbol(name) for name in names.replace(",", " ").split())


def _mass(value: Expression) -> Label:
    """Return the label of a squared mass.

    A number is a variable too, which `Rule.conditions` holds to its value.
    """
    is_number = isinstance(value, int | Fraction | sympy.Rational) and not isinstance(value, bool)
    if not (isinstance(value, sympy.Symbol) or (is_number and value >= 0)):
        raise TypeError(
            f"a squared mass is a variable or an exact number that is not negative, not {value!r}; "
            "state any other relation in `when`"
        )
    return Label("mass", str(value))


def named(head: str, *arguments: Label | Expression) -> Expression:
    """Return the factor with this head. An argument that is no vector is a squared mass."""
    labels = [x if isinstance(x, Label) else _mass(x) for x in arguments]
    return FactorSymbol.of(factor(head, *labels))


def dot(first: Label, second: Label) -> Expression:
    """Return the scalar product of two vectors.

    Args:
        first: A vector from `loops` or `legs`.
        second: Another, or the same.
    """
    if not isinstance(first, Label) or not isinstance(second, Label):
        raise TypeError("dot takes two vectors, as `loops` and `legs` give them")
    return named("dot", first, second)


def den(momentum: Label | MomentumSum, squared_mass: Expression) -> Expression:
    """Return the denominator k^2 - m^2 of a propagator.

    Args:
        momentum: A loop momentum, or a sum such as k1 - k2.
        squared_mass: A variable or a number.
    """
    if isinstance(momentum, MomentumSum):
        momentum = line_label(momentum.weights)
    if not isinstance(momentum, Label) or momentum.kind != "loop":
        raise TypeError("den takes loop momenta, as `loops` gives them, and a squared mass")
    return named("den", momentum, squared_mass)
