"""Gives a translated syntax tree its meaning as a scalar or a vector."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from smallq import limits
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import IMAGINARY, Atom
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring, balanced_sum, constant_of
from smallq.families.family import USUAL_DIMENSION
from smallq.reading.expressions.algebra import (
    Monomials,
    Scalar,
    check_degrees,
    invert,
    multiply,
    raise_to,
)
from smallq.reading.expressions.nodes import RESERVED, Node, TableRow, names_in, walk
from smallq.reading.text import suggestion
from smallq.reduction.tensors.indices import Component
from smallq.rewrite.factors import Factor, Label, factor
from smallq.runtime.errors import InputError

Momentum = dict[Label, Scalar]


class _OddPowerError(InputError):
    """Only the square of something is known."""


class Denominator(NamedTuple):
    """This is the generator that stands for one of FeynCalc's propagators.

    `sign` is that of its i0.
    """

    text: str
    sign: fmpq

    @staticmethod
    def of(line: Node) -> "Denominator":
        return Denominator(repr(line.parts[0]), line.number)


@dataclass
class Vocabulary:
    """A vocabulary is what a set of expressions holds beside vectors, and so all that their ring
    needs.
    """

    names: dict[str, None] = field(default_factory=dict)
    components: dict[Component, None] = field(default_factory=dict)
    constants: dict[Atom, None] = field(default_factory=dict)
    propagators: dict[Denominator, Node] = field(default_factory=dict)

    def add(self, tree: Node) -> None:
        for node in walk(tree):
            if node.kind == "name":
                self.names[node.name] = None
            elif node.kind == "constant":
                self.constants[Atom(node.name)] = None
            elif node.kind == "line":
                self.propagators[Denominator.of(node)] = node.parts[0]
            elif node.kind == "metric":
                self.components[Component(None, tuple(x.name for x in node.parts))] = None
            elif node.name:  # A vector with an index.
                self.components |= {Component(x, (node.name,)): None for x in names_in(node)}
        if max(len(self.names), len(self.components), len(self.propagators)) > limits.NAMES:
            raise InputError(f"there are more names than the limit of {limits.NAMES}")

    @property
    def indices(self) -> set[str]:
        return {index for component in self.components for index in component.indices}

    def generators(self, excluded: Iterable[str]) -> list[Hashable]:
        taken = {*excluded, *RESERVED, *self.indices}
        names = (name for name in self.names if name not in taken)
        return [*self.components, *self.propagators, *self.constants, *names, "d"]


@dataclass
class Evaluator:
    """An evaluator turns trees into values.

    `values` and `squares` hold the trees that stand in for a name and for its square.

    `invariants` holds the products of external momenta that are not generators of the ring.
    """

    ring: Ring
    vectors: Mapping[str, Momentum]
    values: Mapping[str, Node] = field(default_factory=dict)
    squares: Mapping[str, Node] = field(default_factory=dict)
    invariants: Mapping[Factor, fmpq_mpoly] = field(default_factory=dict)
    dimension: fmpq | int = USUAL_DIMENSION
    _resolved: dict[tuple[str, int], Scalar | None] = field(default_factory=dict)

    def scalar(self, node: Node) -> RationalFunction:
        return check_degrees(self.simplified(self._scalar(node)))

    def simplified(self, scalar: Scalar) -> RationalFunction:
        """Bring a value to lowest terms, with i^2 = -1 and a real denominator."""
        value = RationalFunction(self.ring.zero) + scalar
        if IMAGINARY in self.ring:
            unit = self.ring[IMAGINARY]
            conjugate = self.ring.convert(value.denominator, {IMAGINARY: -unit})
            above, below = (
                x * conjugate % (unit**2 + 1) for x in (value.numerator, value.denominator)
            )
            value = RationalFunction(above) * invert(below)
        return value.reduced()

    def value(self, node: Node) -> Scalar | Momentum:
        found: Scalar | Momentum = getattr(self, f"_{node.kind}")(node)
        return found

    def _scalar(self, node: Node) -> Scalar:
        value = self.value(node)
        if isinstance(value, dict):
            hint = self._undeclared([node]) or "; write a scalar product as k1.q1"
            raise InputError(f"a momentum stands where a scalar is needed{hint}")
        return value

    def _momentum(self, node: Node) -> Momentum:
        value = self.value(node)
        if not isinstance(value, dict) and value:
            raise InputError(
                f"a scalar stands where a momentum is needed{self._undeclared([node])}"
            )
        return value if isinstance(value, dict) else {}

    def _undeclared(self, nodes: Iterable[Node]) -> str:
        names = (n for n in names_in(*nodes) if n not in self.vectors and n not in RESERVED)
        if (name := next(names, None)) is None:
            return ""
        return f": {name!r} is not a declared momentum{suggestion(name, self.vectors)}"

    def _number(self, node: Node) -> Scalar:
        return node.number

    def _constant(self, node: Node) -> Scalar:
        return self.ring[Atom(node.name)]

    def _name(self, node: Node) -> Scalar | Momentum:
        if (name := node.name) in self.vectors:
            return self.vectors[name]
        if name in self.values:
            return self._standing_in(name, 1)
        if name == "eps":
            return (self.dimension - self.ring["d"]) / 2
        if name in self.squares:
            raise _OddPowerError(
                f"only {name}^2 has a value, so {name} may not occur in odd powers"
            )
        if name not in self.ring:
            raise InputError(f"{name!r} is used both as an index and as a symbol")
        return self.ring[name]

    def _standing_in(self, name: str, power: int) -> Scalar:
        if (name, power) not in self._resolved:
            if sum(value is None for value in self._resolved.values()) > 10:
                raise InputError(f"the value of {name} depends on too many other values")
            self._resolved[name, power] = None
            tree = (self.values if power == 1 else self.squares)[name]
            try:
                self._resolved[name, power] = self._scalar(tree)
            except _OddPowerError:
                del self._resolved[name, power]
                raise
        if (value := self._resolved[name, power]) is None:
            raise InputError(f"the value of {name} depends on itself")
        return value

    def _neg(self, node: Node) -> Scalar | Momentum:
        value = self.value(node.parts[0])
        return {k: -c for k, c in value.items()} if isinstance(value, dict) else -value

    def _inverse(self, node: Node) -> Scalar:
        return invert(self._scalar(node.parts[0]))

    def _sum(self, node: Node) -> Scalar | Momentum:
        return self._added([self.value(part) for part in node.parts], node)

    def _added(self, values: Sequence[Scalar | Momentum], node: Node) -> Scalar | Momentum:
        scalars = [value for value in values if not isinstance(value, dict)]
        if len(scalars) == len(values):
            return balanced_sum(scalars, fmpq(0))
        if any(scalars):
            pairs = zip(node.parts, values, strict=False)
            strays = [part for part, value in pairs if value and not isinstance(value, dict)]
            hint = self._undeclared([*strays, node] if len(node.parts) < 3 else [node])
            raise InputError(f"a momentum and a scalar are added{hint}")
        total: Momentum = {}
        for label, weight in (x for v in values if isinstance(v, dict) for x in v.items()):
            total[label] = total.get(label, fmpq(0)) + weight
        return total

    def _table(self, node: Node) -> Scalar | Momentum:
        def by_itself(factor: Node) -> Scalar | None:
            try:
                return self._scalar(factor)
            except InputError:
                return None  # As m in m*m, if only m^2 has a value.

        def total(rows: Sequence[TableRow]) -> Scalar | Momentum:
            terms = [
                self._multiplied([node.parts[n] for n in places], [weight, *map(total, sums)])
                for weight, places, sums in monomials.grouped(rows)
            ]
            return self._added(terms, node)

        monomials = Monomials(self.ring, [*map(by_itself, node.parts)])
        return total(node.rows)

    def _product(self, node: Node) -> Scalar | Momentum:
        return self._multiplied(node.parts, [])

    def _multiplied(
        self, parts: Sequence[Node], values: Sequence[Scalar | Momentum]
    ) -> Scalar | Momentum:
        scale: Scalar = fmpq(1)
        momenta = []
        found, unpaired = list(values), list[Node]()
        for part in parts:
            while part.kind == "neg":
                part, scale = part.parts[0], -scale
            try:
                found.append(self.value(part))
            except _OddPowerError:  # m*m needs only the value of m^2.
                if part in unpaired:
                    unpaired.remove(part)
                    found.append(self._square(part))
                else:
                    unpaired.append(part)
        for value in (*found, *map(self.value, unpaired)):
            if isinstance(value, dict):
                momenta.append(value)
            else:
                scale = multiply(scale, value)
        if len(momenta) > 2:
            raise InputError("a product of more than two momenta is ambiguous; write k1.q1*k2.q2")
        if len(momenta) == 1:
            return {label: multiply(weight, scale) for label, weight in momenta[0].items()}
        return multiply(scale, self._contracted(*momenta)) if momenta else scale

    def _contracted(self, first: Momentum, second: Momentum) -> Scalar:
        terms = []
        for a, left in first.items():
            for b, right in second.items():
                item = factor("dot", a, b)
                product = self.invariants[item] if item in self.invariants else self.ring[item]
                terms.append(multiply(multiply(left, right), product))
        return balanced_sum(terms, fmpq(0))

    def _dot(self, node: Node) -> Scalar:
        return self._contracted(*map(self._momentum, node.parts))

    def _four(self, node: Node) -> Scalar:
        """Return a product in four dimensions.

        External momenta have four dimensions, so only a product without them differs.
        """
        vectors = map(self._momentum, node.parts)
        if all(any(x.kind == "loop" and weight for x, weight in v.items()) for v in vectors):
            raise UnsupportedError(
                "SP, FV and Momentum without D take the four-dimensional part of a loop momentum, "
                "and smallq has no four-dimensional product; in d dimensions write SPD or FVD"
            )
        return self._component(node) if node.name else self._dot(node)

    def whole_number(self, node: Node) -> int:
        value: fmpq | None = node.number
        if node.kind != "number":
            scalar = self.scalar(node)
            is_number = scalar.numerator.is_constant() and scalar.denominator.is_one()
            value = constant_of(scalar.numerator) if is_number else None
        if value is None or value.q != 1:
            raise InputError("a power must be a whole number")
        if abs(value) > limits.EXPONENT:
            raise InputError(f"a power is past the limit of {limits.EXPONENT}")
        return int(value)

    def _power(self, node: Node) -> Scalar | Momentum:
        base, power = node.parts[0], self.whole_number(node.parts[1])
        try:
            value = self.value(base)
        except _OddPowerError:
            if power % 2:
                raise
            return raise_to(self._square(base), power // 2)
        if not isinstance(value, dict):
            return raise_to(value, power)
        if power % 2 and power != 1:
            raise InputError("a momentum can only be raised to an even power")
        return value if power == 1 else raise_to(self._contracted(value, value), power // 2)

    def _root(self, node: Node) -> Scalar:
        square = self.scalar(node.parts[0])
        if square.numerator.is_constant() and square.denominator.is_one():
            value = constant_of(square.numerator)
            if value >= 0 and value.p.is_square() and value.q.is_square():
                return fmpq(value.p.isqrt(), value.q.isqrt())
        raise _OddPowerError(
            "a square root may occur only in even powers, so that each power is a whole number"
        )

    def _square(self, node: Node) -> Scalar:
        """Return the square of a product which has square roots, or names whose squares alone are
        known.
        """
        match node:
            case Node("root", [square]):
                return self._scalar(square)
            case Node("name", name=name) if name in self.squares:
                return self._standing_in(name, 2)
            case Node("name", name=name) if name in self.values:
                return self._square(self.values[name])
            case Node("neg" | "sum", [only]):
                return self._square(only)
            case Node("inverse", [divisor]):
                return invert(self._square(divisor))
            case Node("product", factors):
                return reduce(multiply, map(self._square, factors))
            case Node("power", [base, exponent]):
                return raise_to(self._square(base), self.whole_number(exponent))
        return raise_to(self._scalar(node), 2)

    def _line(self, node: Node) -> Scalar:
        count = self.whole_number(node.parts[1])
        base = self.ring[Denominator.of(node)] if count > 0 else self._scalar(node.parts[0])
        return raise_to(base, abs(count))

    def _indexed(self, component: Component) -> Scalar:
        if clash := [index for index in component.indices if index in self.vectors]:
            raise InputError(f"{clash[0]!r} is a momentum, and cannot be an index")
        return self.ring[component]

    def _metric(self, node: Node) -> Scalar:
        return self._indexed(Component(None, tuple(index.name for index in node.parts)))

    def _component(self, node: Node) -> Scalar:
        (vector,) = node.parts
        if vector.kind == "name" and (name := vector.name) not in self.vectors:
            hint = suggestion(name, self.vectors)
            raise InputError(f"{name}(...) is no function, and {name!r} is no momentum{hint}")
        by_name: dict[str, Momentum] = {x: {Label("leg", x): fmpq(1)} for x in self.vectors}
        weights = replace(self, vectors=by_name)._momentum(vector)
        terms = (
            multiply(w, self._indexed(Component(x.name, (node.name,)))) for x, w in weights.items()
        )
        return balanced_sum(terms, fmpq(0))

    def index_product(self, first: str, second: str) -> fmpq_mpoly:
        """Return the scalar product of two vectors, given by name."""
        product = self._contracted(self.vectors[first], self.vectors[second])
        return (RationalFunction(self.ring.zero) + product).numerator
