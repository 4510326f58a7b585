"""The factors that integrals are made of, and the signatures that list them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, product
from operator import itemgetter
from typing import Literal, NamedTuple, TypeVar

from flint import fmpq, fmpq_mpoly

from smallq.algebra.ring import Key, Number, terms_of

Kind = Literal["loop", "leg", "mass"]
Momenta = tuple[tuple[Number, ...], ...]
"""These are, for each line of a bubble, the multiples of the loop momenta in it."""

_Base = TypeVar("_Base")
SYMMETRIC_HEADS = frozenset({"dot", "pair", "box", "coefficient"})
LINE_HEADS = frozenset({"den", "cut", "linear"})
"""The last label of a line is its mass. The linear line with the labels K, W and x is K.W - x."""

FEYNMAN_HEADS = frozenset({"share", "shifted_square"})
"""These write the numerator of one loop in its Feynman parameters."""

Multiples = tuple[tuple[str, Number], ...]


class Label(NamedTuple):
    """This is a loop momentum, an external vector or a squared mass.

    The momentum of a line, such as k1 - k2 + q, has the multiple of each loop momentum as its
    `parts`, and that of each leg in `external`.
    """

    kind: Kind
    name: str
    parts: Multiples = ()
    external: Multiples = ()

    @property
    def is_sum(self) -> bool:
        return bool(self.parts or self.external)

    @property
    def position(self) -> int:
        """This is the place of a standard label among those that `numbered` gives."""
        return int(self.name[1:]) - 1

    def __str__(self) -> str:
        return self.name


Binding = tuple[tuple[Label, Label], ...]
"""A binding tells what each variable of a pattern stands for."""


class Factor(NamedTuple):
    """This is a head with its labels, such as the scalar product dot(k1, q1)."""

    head: str
    labels: tuple[Label, ...]

    def renamed(self, binding: Mapping[Label, Label]) -> "Factor":
        return factor(self.head, *(binding.get(label, label) for label in self.labels))

    @property
    def kinds(self) -> tuple[Kind, ...]:
        return tuple(label.kind for label in self.labels)

    @property
    def is_mixed(self) -> bool:
        """This tells whether this is the product of a loop momentum and an external vector."""
        return self.head == "dot" and self.kinds == ("loop", "leg")

    @property
    def is_invariant(self) -> bool:
        """This tells whether this is the product of two external vectors."""
        return self.head == "dot" and self.kinds == ("leg", "leg")

    def __str__(self) -> str:
        names = [label.name for label in self.labels]
        if self.head == "dot":
            return ".".join(names)
        if self.head == "linear":
            return f"den({_product_text(*self.labels[:2])}, {names[2]})"
        return f"{self.head}({', '.join(names)})" if names else self.head


def _product_text(loop: Label, vector: Label) -> str:
    first = f"({loop})" if loop.is_sum else loop.name
    if len(vector.external) != 1:
        return f"{first}.({vector})" if vector.is_sum else f"{first}.{vector}"
    ((name, weight),) = vector.external
    return f"{'-' if weight == -1 else f'{weight}*'}{first}.{name}"


def factor(head: str, *labels: Label) -> Factor:
    """Return a factor in canonical form: symmetric heads list their loop momenta first."""
    if head in SYMMETRIC_HEADS:
        labels = tuple(sorted(labels, key=lambda x: (x.kind != "loop", name_order(x.name))))
    return Factor(head, labels)


def plain_numbers(numbers: Iterable[Number]) -> tuple[Number, ...]:
    """Turn whole rationals into Python's numbers.

    Python's whole numbers add and hash many times faster than FLINT's rationals.
    """
    return tuple(int(x) if x.q == 1 else x for x in map(fmpq, numbers))


def sum_label(weights: Mapping[str, Number], external: Mapping[str, Number]) -> Label:
    """Return the label of a sum of loop momenta and legs."""
    parts, legs = _multiples(weights), _multiples(external)
    text = ""
    for name, weight in (*parts, *legs):
        text += "-" if weight < 0 else "+"
        text += name if abs(weight) == 1 else f"{abs(weight)}*{name}"
    text = text.removeprefix("+")
    kind: Kind = "loop" if parts else "leg"
    return Label(kind, text) if text in dict((*parts, *legs)) else Label(kind, text, parts, legs)


def line_label(
    weights: Mapping[str, Number], external: Mapping[str, Number] | None = None
) -> Label:
    """Return the label of a momentum, or of its negative: the first weight is positive."""
    if not (parts := _multiples(weights)):
        raise ValueError("the loop momentum of a line must not be zero")
    sign = 1 if parts[0][1] > 0 else -1
    return sum_label(*({k: w * sign for k, w in x.items()} for x in (weights, external or {})))


def _multiples(weights: Mapping[str, Number]) -> Multiples:
    names = sorted((name for name in weights if weights[name]), key=name_order)
    return tuple(zip(names, plain_numbers(weights[name] for name in names), strict=True))


def name_order(name: str) -> tuple[int, str]:
    """Put k2 before k10."""
    return len(name), name


def numbered(kind: Kind, count: int) -> tuple[Label, ...]:
    """Return the standard labels k1, k2, ... or q1, q2, ... or x1, x2, ..."""
    stem = {"loop": "k", "leg": "q", "mass": "x"}[kind]
    return tuple(Label(kind, f"{stem}{index + 1}") for index in range(count))


def products(first: Iterable[Label], second: Iterable[Label], head: str = "dot") -> list[Factor]:
    """Return all distinct factors that join a label of `first` to one of `second`."""
    others = tuple(second)
    return list(dict.fromkeys(factor(head, a, b) for a in first for b in others))


@dataclass(frozen=True)
class Signature:
    """A signature lists the factors that rules act on. Any other factor belongs to the coefficient.

    `symmetries` are the permutations of the exponents, other than the identity, that leave
    every integral as it is: exchanging two lines of equal mass, for one. That of bubbles starts
    with its lines, and has their `momenta`.
    """

    factors: tuple[Factor, ...]
    symmetries: tuple[tuple[int, ...], ...] = ()
    momenta: Momenta = ()

    @cached_property
    def position(self) -> dict[Factor, int]:
        return {item: index for index, item in enumerate(self.factors)}

    def key(self, powers: Mapping[Factor, int]) -> Key:
        return tuple([powers.get(item, 0) for item in self.factors])

    def powers(self, key: Key) -> dict[Factor, int]:
        return {item: power for item, power in zip(self.factors, key, strict=True) if power}

    def orders_for(self, present: tuple[bool, ...]) -> Sequence[tuple[int, ...]]:
        """Return the symmetries among which `canonical` chooses, given the negative exponents."""
        return [tuple(range(len(self.factors))), *self.symmetries]

    @cached_property
    def canonical(self) -> Callable[[Key], Key]:
        """Pick one key among those that the symmetries make equal."""
        images = [itemgetter(*permutation) for permutation in self.symmetries]

        def least(key: Key) -> Key:
            best = key
            for image in images:
                if (other := image(key)) < best:
                    best = other
            return best

        return least


def describe(powers: Mapping[_Base, int]) -> str:
    """Return an integral as text, such as `k1.q1^2*k2.q1`."""
    parts = [
        str(item) if power == 1 else f"{item}^{power}" if power > 0 else f"{item}^({power})"
        for item, power in powers.items()
    ]
    return "*".join(parts) or "1"


def describe_sum(polynomial: fmpq_mpoly) -> str:
    """Return a polynomial as text, for a trace or a message."""
    terms = (f"{c}*{describe(x)}".removesuffix("*1") for x, c in terms_of(polynomial))
    return " + ".join(term.removeprefix("1*") for term in terms) or "0"


def tuples_of_size(size: int, signed: Sequence[bool]) -> Iterator[Key]:
    """Yield all tuples whose absolute values add up to this size.

    Only the `signed` places may be negative.
    """
    places = range(len(signed))
    for chosen in combinations_with_replacement(places, size):
        sizes = zip(map(chosen.count, places), signed, strict=True)
        yield from product(*((n, -n) if n and has_sign else (n,) for n, has_sign in sizes))


def labels_of(factors: Iterable[Factor]) -> tuple[Label, ...]:
    """Return each label once, in the order by which compiled rules and stored matches
    number them.
    """
    return tuple(sorted({label for item in factors for label in item.labels}))
