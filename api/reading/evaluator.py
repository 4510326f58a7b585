"""Gives a syntax tree its meaning as a scalar or a vector."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from flint import fmpq

from smallq import limits
from smallq.diagrams.indices import Component
from smallq.reading.algebra import Scalar, check_degrees, invert, multiply, raise_to
from smallq.reading.grammar import Node, walk
from smallq.reading.text import suggestion
from smallq.rewrite.algebra.rational import RationalFunction
from smallq.rewrite.algebra.ring import Ring, balanced_sum, constant_of
from smallq.rewrite.errors import InputError
from smallq.rewrite.factors import Factor, Label, factor

Momentum = dict[Label, Scalar]
RESERVED = ("d", "eps")
METRICS = ("g", "d_")
SCALAR_PRODUCTS = ("SPD", "SP")
PROPAGATORS = "FAD"
_TWO: Node = ("number", fmpq(2))


@dataclass
class Vocabulary:
    """What a set of expressions holds, beside vectors: all that their ring needs."""

    names: dict[str, None] = field(default_factory=dict)
    components: dict[Component, None] = field(default_factory=dict)
    propagators: dict[str, Node] = field(default_factory=dict)

    def add(self, tree: Node) -> None:
        for node in walk(tree):
            if node[0] == "name":
                self.names[node[1]] = None
            elif node[0] == "call" and node[1] == PROPAGATORS:
                for entry in node[2]:
                    line = _propagator(entry)[0]
                    self.propagators[repr(line)] = line
            elif node[0] == "call" and node[1] not in SCALAR_PRODUCTS:
                self.components[_component(node)] = None
        if max(len(self.names), len(self.components), len(self.propagators)) > limits.NAMES:
            raise InputError(f"there are more names than the limit of {limits.NAMES}")

    @property
    def indices(self) -> set[str]:
        return {index for component in self.components for index in component.indices}

    def generators(self, excluded: Iterable[str]) -> list[Hashable]:
        taken = {*excluded, *RESERVED, *self.indices}
        lines = [(PROPAGATORS, text) for text in self.propagators]
        return [*self.components, *lines, *(n for n in self.names if n not in taken), "d"]


def _component(node: Node) -> Component:
    _, name, arguments = node
    indices = tuple(argument[1] for argument in arguments if argument[0] == "name")
    if len(indices) == len(arguments) == 1:
        return Component(name, indices)
    if len(indices) == len(arguments) == 2 and name in METRICS:
        return Component(None, tuple(sorted(indices)))
    raise InputError(
        f"{name}(...) is not understood: the only functions are a vector with an index, such as "
        "k1(mu), g(mu,nu), SPD[k,q] and FAD[{k,m}]; is a * missing?"
    )


def _propagator(entry: Node) -> tuple[Node, Node]:
    """FeynCalc's k, {k, m} or {k, m, n} as the denominator and its power."""
    parts = entry[1] if entry[0] == "list" else [entry]
    if len(parts) > 3:
        raise InputError("an entry of FAD is k, {k, m} or {k, m, n}")
    defaults: list[Node] = [("number", fmpq(0)), ("number", fmpq(1))]
    momentum, mass, power = parts + defaults[len(parts) - 1 :]
    return ("sum", [("dot", momentum, momentum), ("neg", ("power", mass, _TWO))]), power


@dataclass
class Evaluator:
    """`values` and `squares` hold the trees that stand in for a name and for its square.

    `invariants` holds the products of external momenta that are not generators of the ring.
    """

    ring: Ring
    vectors: Mapping[str, Momentum]
    values: Mapping[str, Node] = field(default_factory=dict)
    squares: Mapping[str, Node] = field(default_factory=dict)
    invariants: Mapping[Factor, Scalar] = field(default_factory=dict)
    _resolved: dict[tuple[str, int], Any] = field(default_factory=dict)

    def scalar(self, node: Node) -> RationalFunction:
        value = self._scalar(node)
        return check_degrees((RationalFunction(self.ring.zero) + value).reduced())

    def value(self, node: Node) -> Any:
        """A Scalar or a Momentum."""
        return getattr(self, f"_{node[0]}")(*node[1:])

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
        return value or {}

    def _undeclared(self, nodes: Iterable[Node]) -> str:
        names = (n[1] for node in nodes for n in walk(node) if n[0] == "name")
        name = next((n for n in names if n not in self.vectors and n not in RESERVED), None)
        if name is None:
            return ""
        return f": {name!r} is not a declared momentum{suggestion(name, self.vectors)}"

    def _number(self, value: fmpq) -> Scalar:
        return value

    def _name(self, name: str) -> Any:
        if name in self.vectors:
            return self.vectors[name]
        if name in self.values:
            return self._standing_in(name, 1)
        if name == "eps":
            return (4 - self.ring["d"]) / 2
        if name in self.squares:
            raise InputError(f"only {name}^2 has a value, so {name} may not occur in odd powers")
        if name == "i_":
            raise InputError("FORM's imaginary unit i_ is not supported; divide it out")
        if name not in self.ring:
            raise InputError(f"{name!r} is used both as an index and as a symbol")
        return self.ring[name]

    def _standing_in(self, name: str, power: int) -> Scalar:
        if (name, power) not in self._resolved:
            if sum(value is None for value in self._resolved.values()) > 10:
                raise InputError(f"the value of {name} depends on too many other values")
            self._resolved[name, power] = None
            tree = (self.values if power == 1 else self.squares)[name]
            self._resolved[name, power] = self._scalar(tree)
        if self._resolved[name, power] is None:
            raise InputError(f"the value of {name} depends on itself")
        return self._resolved[name, power]

    def _neg(self, node: Node) -> Any:
        value = self.value(node)
        return {k: -c for k, c in value.items()} if isinstance(value, dict) else -value

    def _inverse(self, node: Node) -> Scalar:
        return invert(self._scalar(node))

    def _list(self, nodes: list[Node]) -> Any:
        raise InputError("a list in braces may only stand in FAD[...]")

    def _sum(self, nodes: list[Node]) -> Any:
        values = [self.value(node) for node in nodes]
        if not any(isinstance(value, dict) for value in values):
            return balanced_sum(values, fmpq(0))
        if strays := [
            n for n, v in zip(nodes, values, strict=True) if v and not isinstance(v, dict)
        ]:
            hint = self._undeclared([*strays, *nodes] if len(nodes) < 3 else [*nodes])
            raise InputError(f"a momentum and a scalar are added{hint}")
        total: Momentum = {}
        for label, weight in (item for value in values if value for item in value.items()):
            total[label] = total.get(label, 0) + weight
        return total

    def _product(self, nodes: list[Node]) -> Any:
        scale, momenta = fmpq(1), []
        for node in nodes:
            value = self.value(node)
            if isinstance(value, dict):
                momenta.append(value)
            else:
                scale = multiply(scale, value)
        if len(momenta) > 2:
            raise InputError("a product of more than two momenta is ambiguous; write k1.q1*k2.q2")
        if len(momenta) == 1:
            return {label: weight * scale for label, weight in momenta[0].items()}
        return multiply(scale, self._contracted(*momenta)) if momenta else scale

    def _contracted(self, first: Momentum, second: Momentum) -> Scalar:
        total: Scalar = None
        for a, left in first.items():
            for b, right in second.items():
                item = factor("dot", a, b)
                product = self.invariants[item] if item in self.invariants else self.ring[item]
                term = multiply(multiply(left, right), product)
                total = term if total is None else total + term
        return fmpq(0) if total is None else total

    def _dot(self, first: Node, second: Node) -> Scalar:
        return self._contracted(self._momentum(first), self._momentum(second))

    def whole_number(self, node: Node) -> int:
        if node[0] == "number":
            value = node[1]
        else:
            scalar = self.scalar(node)
            is_number = scalar.numerator.is_constant() and scalar.denominator.is_one()
            value = constant_of(scalar.numerator) if is_number else None
        if value is None or value.q != 1:
            raise InputError("a power must be a whole number")
        if abs(value) > limits.EXPONENT:
            raise InputError(f"a power is past the limit of {limits.EXPONENT}")
        return int(value)

    def _power(self, base: Node, exponent: Node) -> Any:
        power = self.whole_number(exponent)
        if base[0] == "name" and base[1] in self.squares and power % 2 == 0:
            return raise_to(self._standing_in(base[1], 2), power // 2)
        value = self.value(base)
        if not isinstance(value, dict):
            return raise_to(value, power)
        if power % 2 and power != 1:
            raise InputError("a momentum can only be raised to an even power")
        return value if power == 1 else raise_to(self._contracted(value, value), power // 2)

    def _call(self, name: str, arguments: list[Node]) -> Scalar:
        if name in SCALAR_PRODUCTS:
            if len(arguments) > 2:
                raise InputError(f"{name} takes one or two momenta")
            return self._dot(arguments[0], arguments[-1])
        if name == PROPAGATORS:
            result = self.ring.one
            for line, power in map(_propagator, arguments):
                count = self.whole_number(power)
                base = self.ring[PROPAGATORS, repr(line)] if count > 0 else self._scalar(line)
                result = multiply(result, raise_to(base, abs(count)))
            return result
        component = _component(("call", name, arguments))
        if component.vector is not None and name not in self.vectors:
            hint = suggestion(name, self.vectors)
            raise InputError(f"{name}(...) is no function, and {name!r} is no momentum{hint}")
        if clash := [index for index in component.indices if index in self.vectors]:
            raise InputError(f"{clash[0]!r} is a momentum, and cannot be an index")
        return self.ring[component]

    def index_product(self, first: str, second: str) -> Scalar:
        """The scalar product of two vectors, given by name."""
        return self._contracted(self.vectors[first], self.vectors[second])
