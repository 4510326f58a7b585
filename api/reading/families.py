"""A diagram as a family: each of its propagators as it is written, and lists of their powers."""

import re
from collections.abc import Iterable
from math import prod
from typing import SupportsIndex

from flint import fmpq

from smallq import limits
from smallq.diagrams.model import Diagram
from smallq.families import linear
from smallq.families.family import Indices
from smallq.reading.diagram import from_source
from smallq.reading.text import excerpt, normalised
from smallq.reduction.families import Embedding
from smallq.rewrite.algebra.formula import Formula
from smallq.rewrite.algebra.ring import constant_of
from smallq.rewrite.errors import InputError, UnsupportedError
from smallq.writing.printers import propagator_text

Powers = str | Iterable[SupportsIndex]
"""Such as (1, 2, 0), or the text "1,2,0" or "F(1,2,0)"."""

_NUMBERS = r"[+-]?[0-9]{1,9}(?:(?:\s*,\s*|[ \t]+)[+-]?[0-9]{1,9})*"
_BRACKETED = re.compile(rf"(?:[^\W\d]\w*)?[(\[{{]\s*({_NUMBERS})\s*[)\]}}]")


class WrittenFamily:
    """The propagators of a diagram, whatever their powers there.

    Attributes:
        curve: Their lines, and after those as many as express every product of the loop momenta.
        propagators: The text of each of these.
    """

    def __init__(self, diagram: Diagram) -> None:
        self.diagram, (self._entry, *others) = diagram, diagram.source["integrals"]
        entry = self._entry
        if others or any(entry[key].strip() != "1" for key in ("numerator", "coefficient")):
            raise InputError(
                "a family is one list of propagators, without a numerator or a coefficient; give "
                "a numerator as a negative power"
            )
        # The entry itself goes along, as a value may be used only in its powers.
        singles = [{**entry, "propagators": [x], "powers": ["1"]} for x in entry["propagators"]]
        apart = from_source({**diagram.source, "integrals": [*singles, entry]})
        parts, self._listed = apart.integrals[: len(singles)], len(singles)
        sides = (x for part in parts for x in (part.numerator, part.denominator))
        if any(len(x.lines) != 1 for x in parts) or not all(x.is_constant() for x in sides):
            raise UnsupportedError("each propagator of a family is a momentum squared less a mass")
        lines = [part.lines[0] for part in parts]
        if linear.rank([line.loop for line in lines]) < diagram.loops:
            raise InputError("a loop momentum is in no propagator, so every integral is zero")
        own = [((*x.loop, *x.external), Formula.expanded(x.mass)) for x in lines]
        embedding = Embedding(own, apart.gram, (), apart.scalars)
        self.curve, names = embedding.family, [*entry["loop_momenta"], *apart.external_momenta]
        added = map(embedding.momentum, range(len(lines), len(self.curve.masses)))
        self.propagators = [
            *entry["propagators"],
            *(propagator_text(p, names, Formula()) for p in added),
        ]
        self._scales = [constant_of(x.numerator) / constant_of(x.denominator) for x in parts]

    def scale(self, indices: Indices) -> fmpq:
        """The integral of the propagators as they are written, over that of their lines."""
        return prod(map(pow, self._scales, indices), start=fmpq(1))

    def own_powers(self) -> Indices:
        try:
            return self.indices(",".join(self._entry["powers"]))
        except InputError:
            raise InputError("give the integrals, since the powers are no plain numbers") from None

    def indices(self, powers: Powers) -> Indices:
        """One for each propagator of the diagram will do, as the others are then zero."""
        if isinstance(powers, str):
            if len(found := listed_powers(powers)) != 1:
                raise InputError(f"expected one integral such as 1,2,0, not {excerpt(powers)}")
            (powers,) = found
        if not isinstance(powers, Iterable):
            raise InputError(f"an integral is a list of powers such as (1, 2, 0), not {powers!r}")
        own = [limits.whole("a power", n, -limits.EXPONENT, limits.EXPONENT) for n in powers]
        if not self._listed <= len(own) <= len(self.propagators):
            shown = ",".join(map(str, own))
            raise InputError(f"{shown} has {len(own)} powers for {self._listed} propagators")
        return (*own, *[0] * (len(self.propagators) - len(own)))


def listed_powers(text: str) -> list[Indices]:
    """One integral a line, or any number in brackets, as Kira, FORM or Mathematica write them."""
    found = []
    for line in normalised(text).splitlines():
        line = line.partition("#")[0].strip()
        lists, rest = _BRACKETED.findall(line), _BRACKETED.sub("", line).strip(",;{}[] \t")
        if not lists and re.fullmatch(_NUMBERS, rest):
            lists = [rest]
        elif re.search(r"[^,;\s]", rest):
            raise InputError(f"expected integrals such as 1,2,0 or F(1,2,0), not {excerpt(line)}")
        found += [tuple(map(int, re.split(r"[,\s]+", own))) for own in lists]
    return found
