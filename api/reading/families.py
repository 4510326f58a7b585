"""A diagram as a family: each of its propagators as it is written, and lists of their powers."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from math import prod
from typing import SupportsIndex

import lark
from flint import fmpq, fmpq_mpoly

from smallq import limits
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Formula
from smallq.algebra.ring import constant_of, degrees_of
from smallq.algebra.systems import simplified
from smallq.families import linear
from smallq.families.diagram import Diagram, Integral
from smallq.families.family import Family, Indices
from smallq.families.lines import Form, Line, Propagator
from smallq.families.products import integrand_ring, loop_products
from smallq.reading.diagram import from_source
from smallq.reading.keys.propagators import require_meaning
from smallq.reading.lexing import tokens
from smallq.reading.text import excerpt, normalised
from smallq.rewrite.factors import Label, factor, numbered
from smallq.runtime.errors import InputError
from smallq.writing.printers import propagator_text

Powers = str | Iterable[SupportsIndex]
"""Powers are given as (1, 2, 0), or as the text "1,2,0" or "F(1,2,0)"."""

_NO_LINE = (
    "each propagator of a family is a momentum squared less a mass, a linear line, or in a "
    "numerator any sum of scalar products times numbers"
)
AS_IN_FIRE = re.compile(r"(?:\{|G\[)\s*([0-9]{1,9})\s*,\s*\{([^{}]*)\}\s*[}\]]")
"""FIRE writes an integral as {1, {2, 1}} or G[1, {2, 1}], with the number of its problem first."""
_INTEGRALS = r"""
start: (BRACKETED | BARE)*
NUMBERS: /[+-]?[0-9]{1,9}(?:(?:\s*,\s*|[ \t]+)[+-]?[0-9]{1,9})*/
BRACKETED.2: /(?:[^\W\d]\w*[ \t]*)?[(\[{]\s*/ NUMBERS /\s*[)\]}]/
BARE: NUMBERS
%ignore /[,;{}\[\]\s]/
"""


class WrittenLines:
    """These are the propagators of a diagram, whatever their powers there.

    Attributes:
        family: It has their lines, and then as many as express every product of the loop momenta.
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
        self._listed = len(entry["propagators"])
        apart, forms = self._apart()
        parts = [_family_line(apart, x, n in forms) for n, x in enumerate(apart.integrals[:-1])]
        lines = (
            replace(
                line,
                is_cut=n + 1 in entry.get("cut", ()),
                offset=self._with_offsets[n].offset if n in self._with_offsets else None,
            )
            for n, (line, _) in enumerate(parts)
        )
        family, self._scales = Family(tuple(lines), apart.gram), [x for _, x in parts]
        if linear.rank([line.loop for line in family.lines]) < diagram.loops:
            raise InputError("a loop momentum is in no propagator, so every integral is zero")
        squares = family.with_lines(family.denominators)
        if len(family.independent) < len(squares.independent) + len(forms):
            raise UnsupportedError("a linear numerator must not follow from the other lines")
        family, names = family.completed(()), [*entry["loop_momenta"], *apart.external_momenta]
        self.family = family.without_idle_legs().mapped(simplified)
        added = (propagator_text(p, names, Formula()) for p in family.momenta[len(parts) :])
        self.propagators = [*entry["propagators"], *added]

    def _read(self, powers: Mapping[int, int | str]) -> Diagram:
        """Return a diagram with each of some propagators, uncut, as an integral of its own."""
        texts, entry = self._entry["propagators"], self._entry
        singles = [
            entry | {"propagators": [texts[n]], "powers": [x], "cut": []} for n, x in powers.items()
        ]
        # The entry itself goes along, as a value may be used only in its powers.
        return from_source({**self.diagram.source, "integrals": [*singles, entry]})

    @cached_property
    def _with_offsets(self) -> dict[int, Propagator]:
        if not any(line.offset for x in self.diagram.integrals for line in x.lines):
            return {}
        singles = self._read(dict(enumerate(self._entry["powers"]))).integrals[:-1]
        return {n: line for n, x in enumerate(singles) for line in x.lines if line.offset}

    def _apart(self) -> tuple[Diagram, list[int]]:
        """Return each propagator as an integral of its own, and those that can only be
        numerators.
        """

        def is_form(n: int) -> bool:
            try:
                self._read({n: 1})
            except UnsupportedError:
                return True
            return False

        with suppress(UnsupportedError):
            return self._read(dict.fromkeys(range(self._listed), 1)), []
        forms = [*filter(is_form, range(self._listed))]
        return self._read({n: -1 if n in forms else 1 for n in range(self._listed)}), forms

    @property
    def symbols(self) -> list[str]:
        """These are the names in its masses and invariants that have no value."""
        held = {name for scale in self.family.scales for name in degrees_of(scale)}
        return sorted(x for x in held if isinstance(x, str))

    def scale(self, indices: Indices) -> fmpq:
        """Return the integral of the propagators as they are written, over that of their lines."""
        return prod(map(pow, self._scales, indices), start=fmpq(1))

    def own_powers(self) -> Indices:
        wholes = {n: str(line.power) for n, line in self._with_offsets.items()}
        try:
            return self.indices(
                ",".join(wholes.get(n, x) for n, x in enumerate(self._entry["powers"]))
            )
        except InputError:
            raise InputError("give the integrals, since the powers are no plain numbers") from None

    def indices(self, powers: Powers) -> Indices:
        """Return the indices of an integral.

        One for each propagator of the diagram will do, as the others are then zero.
        """
        if isinstance(powers, str):
            if len(found := listed_powers(powers)) != 1:
                raise InputError(f"expected one integral such as 1,2,0, not {excerpt(powers)}")
            (powers,) = found
        if not isinstance(powers, Iterable):
            raise InputError(f"an integral is a list of powers such as (1, 2, 0), not {powers!r}")
        whole = [limits.whole("a power", n, -limits.EXPONENT, limits.EXPONENT) for n in powers]
        if not self._listed <= len(whole) <= len(self.propagators):
            shown = ",".join(map(str, whole))
            raise InputError(f"{shown} has {len(whole)} powers for {self._listed} propagators")
        indices = (*whole, *[0] * (len(self.propagators) - len(whole)))
        lines = {n: self.family.lines[n] for n in self.family.sector(indices)}
        if raised := [self.propagators[n] for n, x in lines.items() if x.form and x.is_numerator]:
            raise UnsupportedError(
                f"{raised[0]} is neither a momentum squared less a mass nor a linear line, so its "
                "power cannot be positive"
            )
        require_meaning([*lines.values(), *(x for x in self._cut if x not in lines.values())])
        return indices

    @cached_property
    def _cut(self) -> list[Line[fmpq_mpoly]]:
        return [line for line in self.family.lines if line.is_cut]


def _family_line(diagram: Diagram, part: Integral, is_form: bool) -> tuple[Line[fmpq_mpoly], fmpq]:
    """Return the line of a propagator, with the factor by which its inverse differs from the
    line's.
    """
    if is_form:
        ring = integrand_ring(part.loops, len(diagram.gram), diagram.scalars)
        products = dict.fromkeys(loop_products(part.loops, len(diagram.gram)), 0)
        mass = -diagram.scalars.convert(ring.convert(part.numerator, products))
        if part.denominator.is_one() and "d" not in degrees_of(mass):
            loop, external = ((fmpq(0),) * count for count in (part.loops, len(diagram.gram)))
            line = Line(loop, external, mass, is_numerator=True)
            return replace(line, form=_form_of(diagram, part)), fmpq(1)
    elif len(part.lines) == 1 and part.numerator.is_constant() and part.denominator.is_constant():
        (plain,), scale = part.lines, constant_of(part.numerator) / constant_of(part.denominator)
        if not plain.is_linear:
            return plain.with_mass(plain.mass), scale
        form = tuple(linear.scaled(row, 1 / scale) for row in plain.form)
        return replace(plain.with_mass(plain.mass / scale), form=form), fmpq(1)
    raise UnsupportedError(_NO_LINE)


def _form_of(diagram: Diagram, part: Integral) -> Form:
    ring = integrand_ring(part.loops, legs := len(diagram.gram), diagram.scalars)
    labels = numbered("loop", part.loops) + numbered("leg", legs)

    def entry(a: Label, b: Label) -> fmpq:
        if a.kind == b.kind == "leg":
            return fmpq(0)
        if not (slope := part.numerator.derivative(ring.index[factor("dot", a, b)])).is_constant():
            raise UnsupportedError(_NO_LINE)
        return constant_of(slope) / (1 if a == b else 2)

    return tuple(tuple(entry(a, b) for b in labels) for a in labels)


def listed_powers(text: str) -> list[Indices]:
    """Read one integral a line, or any number in brackets, as Kira, FIRE, FORM or
    Mathematica write them.
    """
    found, text = [], AS_IN_FIRE.sub(lambda x: "{" + " ".join(x[2].split()) + "}", normalised(text))
    for line in text.splitlines():
        line = line.partition("#")[0].strip()
        try:
            lists = list(tokens(_INTEGRALS, line))
        except lark.UnexpectedInput:
            lists = None
        if lists is None or (lists[1:] and any(x.type == "BARE" for x in lists)):
            raise InputError(f"expected integrals such as 1,2,0 or F(1,2,0), not {excerpt(line)}")
        numbers = (re.findall(r"(?<!\w)[+-]?[0-9]+", listed) for listed in lists)
        found += [tuple(map(int, powers)) for powers in numbers]
    return found
