"""Translates the functions and the special names of FeynCalc, FORM and pySecDec."""

from collections.abc import Collection, Iterable, Iterator
from itertools import permutations, product
from math import factorial, prod

from flint import fmpq

from smallq import limits
from smallq.algebra.errors import UnsupportedError
from smallq.reading.expressions import nodes
from smallq.reading.expressions.grammar import Written
from smallq.reading.expressions.nodes import Node, difference, names_in, walk
from smallq.reading.expressions.pasted import Dialect, require_no_function, require_plain_name
from smallq.runtime.errors import InputError

_I, _PI = (Node("constant", [], name) for name in ("i", "pi"))
_ALWAYS = {"i_": _I, "pi_": _PI}
_FORM = {"D": nodes.name("d")}
_FEYNCALC = _FORM | {"I": _I, "Pi": _PI, "Epsilon": nodes.name("eps")}
SPECIAL_NAMES = tuple(_FEYNCALC)
_ZERO, _ONE = nodes.number(0), nodes.number(1)
_DENOMINATORS = ("PropagatorDenominator", "PD", "StandardPropagatorDenominator")
_SHORT_NAMES = {"ScalarProduct": "SP", "FourVector": "FV", "MetricTensor": "MT"}


class Notation:
    """A notation tells what the names mean in a set of expressions that belong together.

    Args:
        own_names: The names that stay the user's in any notation. So do D and Epsilon as a mass.
        numbered: The whole numbers that are Lorentz indices.
        metric: A further name for the metric tensor.
    """

    def __init__(
        self,
        expressions: Iterable[Written],
        own_names: Iterable[str] = (),
        numbered: Collection[str] = (),
        metric: str = "g",
    ) -> None:
        self._numbered, self._metrics = numbered, {"g", "d_", metric}
        written = list(expressions)
        dialects = {expression.dialect for expression in written}
        self._dialect: Dialect = "feyncalc" if "feyncalc" in dialects else "plain"
        self._own, self._special = set(own_names), _ALWAYS
        if foreign := _FEYNCALC if "feyncalc" in dialects else _FORM if "form" in dialects else {}:
            masses = {name for x in written for name in names_in_masses(x.tree)}
            taken = self._own | (masses & {"D", "Epsilon"})
            self._special = _ALWAYS | {n: x for n, x in foreign.items() if n not in taken}

    def __call__(self, node: Node) -> Node:
        """Return the tree without calls and lists."""
        match node.kind:
            case "number":
                return node
            case "name":
                if node.name not in self._own:
                    require_plain_name(node.name, self._dialect)
                return self._special.get(node.name, node)
            case "power" if (halves := _halves(node.parts[1])) is not None:
                return Node("power", [Node("root", [self(node.parts[0])]), nodes.number(halves)])
            case "list":
                raise InputError("a list in braces may only stand in FAD[...] or SFAD[...]")
            case "call":
                return self._call(node)
        return Node(node.kind, [self(part) for part in node.parts], rows=node.rows)

    def _call(self, node: Node) -> Node:
        match node.name, node.parts:
            case "own" | "SMP", [Node("name") as name]:
                return name
            case name, [_, *_] if name in _SHORT_NAMES:
                return self._call(_in_short(node))
            case "Sqrt" | "sqrt" | "sqrt_", [square] if node.name not in self._own:
                return Node("root", [self(square)])
            case "SPD" | "SP", [_] | [_, _]:
                vectors = [self(node.parts[0]), self(node.parts[-1])]
                return Node("dot" if node.name == "SPD" else "four", vectors)
            case "FVD" | "FV", [vector, index]:
                kind: nodes.Kind = "component" if node.name == "FVD" else "four"
                return Node(kind, [self(vector)], self._index(index))
            case "MTD", [first, second]:
                return self._metric(first, second)
            case "Pair", [first, second]:
                return self._pair(first, second)
            case "Momentum", [vector, *_]:
                return self(vector)
            case "FAD", entries:
                return Node("product", [self._standard(x, is_squared=False) for x in entries])
            case "SFAD", entries:
                return Node("product", [self._standard(x, is_squared=True) for x in entries])
            case "FeynAmpDenominator", entries:
                return Node("product", [*map(self._denominator, entries)])
            case "MT" | "SPE" | "FVE" | "MTE", _:
                raise UnsupportedError(
                    f"{node.name}[...] lives in four or in d - 4 dimensions, but smallq works in "
                    "d; use SPD, FVD and MTD"
                )
            case "rat", [above, below]:
                return Node("product", [self(above), Node("inverse", [self(below)])])
            case "Irreducible", [term]:
                return self(term)
            case "sym", [term, *groups] if groups:
                return _symmetrised(self(term), [[*map(self._index, x.parts)] for x in groups])
            case name, [first, second] if name in self._metrics and self._are_indices(node.parts):
                return self._metric(first, second)
        if node.name not in self._own:
            require_no_function(node.name, self._dialect)
        if len(node.parts) == 1 and self._are_indices(node.parts):
            return Node("component", [nodes.name(node.name)], self._index(node.parts[0]))
        raise InputError(
            f"{node.name}(...) is not understood: the only functions are a vector with an index, "
            "such as k1(mu), g(mu,nu), and FeynCalc's products and propagators; is a * missing?"
        )

    def _are_indices(self, parts: Iterable[Node]) -> bool:
        return all(
            x.kind == "name"
            or x.name == "own"
            or (x.kind == "number" and str(x.number) in self._numbered)
            for x in parts
        )

    def _index(self, node: Node) -> str:
        if node.kind == "call" and node.name in ("own", "LorentzIndex"):
            return self._index(node.parts[0])
        if not self._are_indices([node]):
            raise InputError("an index must be a name, or a number that Lorentz_indices lists")
        return node.name or str(node.number)

    def _metric(self, *indices: Node) -> Node:
        return Node("metric", [nodes.name(index) for index in sorted(map(self._index, indices))])

    def _pair(self, first: Node, second: Node) -> Node:
        """Read FeynCalc's internal form, in which a slot without a dimension has four."""
        slots = [
            x
            for side in (first, second)
            for x in walk(side)
            if x.name in ("Momentum", "LorentzIndex")
        ]
        dimensions = [
            x.parts[1] for x in slots if len(x.parts) > 1 and x.parts[1] != nodes.number(4)
        ]
        if any(x.name not in ("D", "d") for x in dimensions):
            raise UnsupportedError("a Pair must have the dimension D, or four")
        in_d = len(dimensions) == len(slots)
        first, second = sorted((first, second), key=lambda side: side.name == "LorentzIndex")
        if first.name == "LorentzIndex":
            return self._call(Node("call", [first, second], "MTD" if in_d else "MT"))
        heads = ("FV", "FVD") if second.name == "LorentzIndex" else ("SP", "SPD")
        return self._call(Node("call", [first, second], heads[in_d]))

    def _standard(self, entry: Node, is_squared: bool) -> Node:
        """Read FAD's {k, m, n}, or SFAD's {{k, p.q}, {m^2, sign}, n}. All but k may be left out."""
        vectors, masses, power = _filled(entry, _ZERO, _ONE)
        vector, linear = _filled(vectors, _ZERO) if is_squared else (vectors, _ZERO)
        mass, sign = (
            _filled(masses, _ONE)
            if is_squared
            else (Node("power", [masses, nodes.number(2)]), _ZERO)
        )
        return self._line(vector, difference(linear, mass), power, sign)

    def _denominator(self, entry: Node) -> Node:
        match entry.name, entry.parts:
            case "PropagatorDenominator" | "PD", [_] | [_, _]:
                return self._standard(Node("list", entry.parts), is_squared=False)
            case "StandardPropagatorDenominator", [
                vector,
                linear,
                rest,
                Node("list", [power, sign]),
            ]:
                return self._line(vector, Node("sum", [linear, rest]), power, sign)
        raise InputError(f"FeynAmpDenominator takes only {', '.join(_DENOMINATORS)}")

    def _line(self, vector: Node, rest: Node, power: Node, sign: Node) -> Node:
        direction = -sign.parts[0].number if sign.kind == "neg" else sign.number
        denominator = Node("sum", [Node("dot", [vector, vector]), rest])
        return Node("line", [self(denominator), self(power)], "", direction)


def _filled(entry: Node, *defaults: Node) -> list[Node]:
    parts = entry.parts if entry.kind == "list" else [entry]
    if len(parts) > len(defaults) + 1:
        raise InputError("an entry of FAD is k, {k, m} or {k, m, n}, and one of SFAD has m^2 for m")
    return [*parts, *defaults[len(parts) - 1 :]]


def _in_short(call: Node) -> Node:
    """Write ScalarProduct[p, q] as SP[p, q], and with Dimension -> D as SPD[p, q]."""
    *arguments, last = call.parts
    if last.kind != "call" or last.name != "Dimension":
        return call._replace(name=_SHORT_NAMES[call.name])
    if last.parts[0] == nodes.number(4):
        return Node("call", arguments, _SHORT_NAMES[call.name])
    if last.parts[0].name not in ("D", "d"):
        raise UnsupportedError(f"{call.name} must have the dimension D, or four")
    return Node("call", arguments, _SHORT_NAMES[call.name] + "D")


def _halves(exponent: Node) -> fmpq | None:
    """Return twice an exponent such as 1/2 or -1.5, which is then odd."""
    value = _plain_number(exponent)
    return 2 * value if value is not None and value.q == 2 else None


def _plain_number(node: Node) -> fmpq | None:
    if node.kind == "number":
        return node.number
    values = [x for x in map(_plain_number, node.parts) if x]
    if len(values) < len(node.parts) or not values:
        return None
    match node.kind:
        case "neg":
            return -values[0]
        case "inverse":
            return 1 / values[0]
        case "product":
            return prod(values, start=fmpq(1))
        case "sum":
            return sum(values, fmpq(0))
    return None


def names_in_masses(tree: Node) -> Iterator[str]:
    """Return the names in the masses of FeynCalc's propagators."""
    for node in (node for node in walk(tree) if node.kind == "call"):
        if node.name in ("FAD", "SFAD"):
            yield from names_in(
                *(x for entry in node.parts if entry.kind == "list" for x in entry.parts[1:2])
            )
        elif node.name in _DENOMINATORS:
            yield from names_in(*node.parts[1 + (len(node.parts) > 2) :][:1])


def _symmetrised(term: Node, groups: list[list[str]]) -> Node:
    """Return the sum of the distinct terms that come from permuting the indices within
    each group.
    """
    if prod(factorial(len(group)) for group in groups) > limits.PERMUTATIONS:
        raise InputError(f"sym(...) has more permutations than the limit of {limits.PERMUTATIONS}")
    factors, terms = term.parts if term.kind == "product" else [term], {}
    if any(factor.kind not in ("metric", "component") for factor in factors):
        raise InputError("sym(...) takes a product of metric tensors and of vectors with an index")
    for orders in product(*map(permutations, groups)):
        new = {
            a: b
            for old, order in zip(groups, orders, strict=True)
            for a, b in zip(old, order, strict=True)
        }
        renamed = [
            x._replace(name=new.get(x.name, x.name))
            if x.kind == "component"
            else x._replace(parts=sorted(nodes.name(new.get(i.name, i.name)) for i in x.parts))
            for x in factors
        ]
        terms[str(sorted(map(str, renamed)))] = Node("product", renamed)
    return Node("sum", list(terms.values()))
