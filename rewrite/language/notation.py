"""The symbols that rules are written with. All of them are SymPy expressions or labels."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import sympy
from flint import fmpq

from smallq.algebra.borders import Expression, SympyPrinter
from smallq.algebra.ring import Number
from smallq.rewrite.factors import (
    LINE_HEADS,
    Factor,
    Label,
    factor,
    line_label,
    name_order,
    sum_label,
)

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
        if head in LINE_HEADS:
            product = rf"{names[0]} \cdot {names[1]}" if head == "linear" else f"{names[0]}^2"
            mark = r"_\text{cut}" if head == "cut" else ""
            return f"[{product} - {names[-1]}]".replace(" - 0]", "]") + mark
        title = r"\Box" if head == "box" else rf"\operatorname{{{head}}}"
        return f"{title}({', '.join(names)})" if names else title


def _typeset(label: Label, printer: SympyPrinter) -> str:
    multiples = (*label.parts, *label.external)
    terms = [sympy.Symbol(name) * sympy.Rational(str(weight)) for name, weight in multiples]
    return (
        f"({printer.doprint(sympy.Add(*terms))})"
        if terms
        else str(printer.doprint(sympy.Symbol(label.name)))
    )


class _Linear:
    """Momenta add and subtract, and have rational multiples."""

    __slots__ = ()

    def __add__(self, other: object) -> "MomentumSum":
        if not isinstance(other, _Linear):
            raise TypeError("only a momentum can be added to a momentum")
        ours, theirs = multiples_in(self), multiples_in(other)
        return MomentumSum({x: ours.get(x, 0) + theirs.get(x, 0) for x in ours | theirs})

    def __mul__(self, factor: object) -> "MomentumSum":
        if not isinstance(factor, int | Fraction | sympy.Rational):
            raise TypeError("a momentum takes an exact factor; a scalar product is dot(k, q)")
        return MomentumSum({x: fmpq(str(factor)) * w for x, w in multiples_in(self).items()})

    __rmul__ = __mul__

    def __neg__(self) -> "MomentumSum":
        return self * -1

    def __sub__(self, other: object) -> "MomentumSum":
        return -(-self + other)


@dataclass(frozen=True)
class MomentumSum(_Linear):
    """This is a sum of loop momenta and legs, for `den` and `dot`."""

    multiples: Mapping[Label, Number]


class NamedMomentum(_Linear, Label):  # type: ignore[misc]
    """A loop momentum or a leg has the + and * of a vector, and not those of a tuple."""

    __slots__ = ()


def multiples_in(vector: object) -> dict[Label, Number]:
    """Return the multiple of each loop momentum and leg in a vector."""
    if isinstance(vector, MomentumSum):
        return {label: weight for label, weight in vector.multiples.items() if weight}
    if not isinstance(vector, Label):
        raise TypeError(f"expected a vector, as `loops` and `legs` give them, not {vector!r}")
    return {vector: 1}


def label_of(vector: Label | MomentumSum, is_up_to_sign: bool = False) -> Label:
    multiples = multiples_in(vector).items()
    sides = ({x.name: w for x, w in multiples if x.kind == kind} for kind in ("loop", "leg"))
    return (line_label if is_up_to_sign else sum_label)(*sides)


def loops(names: str) -> tuple[NamedMomentum, ...]:
    """Return variables for loop momenta: `k1, k2 = loops("k1 k2")`.

    Args:
        names: The names, with spaces or commas between them.
    """
    return tuple(NamedMomentum("loop", name) for name in names.replace(",", " ").split())


def legs(names: str) -> tuple[NamedMomentum, ...]:
    """Return variables for external vectors: `q1, q2 = legs("q1 q2")`.

    Args:
        names: The names, with spaces or commas between them.
    """
    return tuple(NamedMomentum("leg", name) for name in names.replace(",", " ").split())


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


def dot(first: Label | MomentumSum, second: Label | MomentumSum) -> Expression:
    """Return the scalar product of two vectors.

    Args:
        first: A vector from `loops` or `legs`, or a sum of those.
        second: Another, or the same.
    """
    if not isinstance(first, Label | MomentumSum) or not isinstance(second, Label | MomentumSum):
        raise TypeError("dot takes two vectors, as `loops` and `legs` give them")
    pairs = product(multiples_in(first).items(), multiples_in(second).items())
    return sympy.Add(*(named("dot", p, q) * sympy.Rational(str(a * b)) for (p, a), (q, b) in pairs))


def den(
    momentum: Label | MomentumSum | Expression, squared_mass: Expression, *, cut: bool = False
) -> Expression:
    """Return the denominator k^2 - m^2 + i0 of a propagator.

    Args:
        momentum: A loop momentum, or a sum such as k1 - k2 + q. For the linear line 2 k.v - x it
            is the product `2 * dot(k, v)`.
        squared_mass: A variable or a number.
        cut: Whether the line is cut.
    """
    if isinstance(momentum, sympy.Expr) and not cut:
        return named("linear", *_loop_and_vector(momentum), squared_mass)
    if not isinstance(momentum, Label | MomentumSum):
        raise TypeError("den takes a momentum, as `loops` gives them, and a squared mass")
    return named("cut" if cut else "den", label_of(momentum, is_up_to_sign=True), squared_mass)


def _loop_and_vector(linear: Expression) -> tuple[Label, Label]:
    """Write a sum of products as K.W, where the first multiple in K is one."""
    terms = sympy.expand(linear).as_coefficients_dict().items()
    if all(
        isinstance(x, FactorSymbol) and x.stands_for.is_mixed and c.is_Rational for x, c in terms
    ):
        weights = {x.stands_for.labels: fmpq(str(c)) for x, c in terms}
        first, leg = min(weights, key=lambda pair: name_order(pair[0].name))
        loop = MomentumSum(
            {k: w / weights[first, leg] for (k, q), w in weights.items() if q == leg}
        )
        vector = MomentumSum({q: w for (k, q), w in weights.items() if k == first})
        if not sympy.expand(dot(loop, vector) - linear):
            return label_of(loop), label_of(vector)
    raise TypeError("a linear line is the product of a loop momentum and a leg, as in 2*dot(k, v)")
