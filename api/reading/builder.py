"""Builds the integrals and kinematics of a diagram from its keys in standard form."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from flint import fmpq, fmpq_mpoly

from smallq import limits
from smallq.diagrams import model
from smallq.diagrams.indices import contracted
from smallq.diagrams.model import Integral, Line, integrand_ring, loop_products, scalar_ring
from smallq.reading.algebra import invert, multiply, raise_to
from smallq.reading.evaluator import PROPAGATORS, RESERVED, Evaluator, Vocabulary
from smallq.reading.grammar import NAME, Node, parse
from smallq.reading.kinematics import Equation, independent_momenta, solve_invariants
from smallq.reading.propagators import as_line
from smallq.reading.schema import located
from smallq.reading.text import excerpt, suggestion
from smallq.rewrite.algebra.rational import RationalFunction
from smallq.rewrite.algebra.ring import Ring, degrees_of
from smallq.rewrite.errors import InputError, UnsupportedError
from smallq.rewrite.factors import Factor, factor, numbered, products

Built = TypeVar("Built", bound=model.Diagram)


def equation(left: str, right: str = "0") -> Equation:
    text = f"{left} = {right}"
    with located(f"in {excerpt(text)}"):
        return text, ("sum", [parse(left), ("neg", parse(right))])


def definitions(values: Mapping[str, str], vocabulary: Vocabulary) -> list[dict[str, Node]]:
    """The trees that stand in for names, and those that stand in for squares of names."""
    found: list[dict[str, Node]] = [{}, {}]
    for key, text in values.items():
        match = re.fullmatch(rf"({NAME})(\^2)?", key)
        if not match or match[1] in RESERVED or match[1] in found[not match[2]]:
            raise InputError(f"{key!r} cannot be given a value here")
        with located(f"the value of {key}"):
            found[bool(match[2])][match[1]] = tree = parse(text)
            vocabulary.add(tree)
    for name in (*found[0], *found[1]):
        if name not in vocabulary.names:
            hint = suggestion(name, set(vocabulary.names) - set(RESERVED))
            raise InputError(f"{name!r} has a value but occurs nowhere{hint}")
    return found


class Builder:
    def __init__(self, source: dict[str, Any]) -> None:
        self.source = source
        self.vocabulary = Vocabulary()
        self.trees = [self._parsed(n, entry) for n, entry in enumerate(source["integrals"])]
        in_integrals = set(self.vocabulary.names) | {c.vector for c in self.vocabulary.components}
        declared = source["external_momenta"]
        conservation = [equation(*text.split("=", 1)) for text in source["conservation"]]
        kinematics: list[Equation] = []
        for left, right in source["kinematics"]:
            (conservation if left in declared else kinematics).append(equation(left, right))
        for _, tree in kinematics:
            self.vocabulary.add(tree)
        self.legs, vectors = independent_momenta(declared, conservation)
        loops = {name for entry in source["integrals"] for name in entry["loop_momenta"]}
        values, squares = definitions(source["values"], self.vocabulary)
        if clash := loops & set(declared) or (loops | set(declared)) & {*values, *squares}:
            raise InputError(f"the momentum {min(clash)!r} is declared twice, or has a value")
        labels = numbered("leg", len(self.legs))
        most = max(len(entry["loop_momenta"]) for entry in source["integrals"])
        others = self.vocabulary.generators([*loops, *declared, *values, *squares])
        self.ring = Ring([*loop_products(most, len(labels)), *products(labels, labels), *others])
        free = Evaluator(self.ring, vectors, values, squares)
        with located("kinematics"):
            invariants = solve_invariants(free, len(labels), kinematics)
        # What the kinematics leave open about a momentum that no integral holds cannot matter.
        used = {label for name in declared if name in in_integrals for label in vectors[name]}
        needed = {g for f, x in invariants.items() if used >= set(f.labels) for g in degrees_of(x)}
        idle = {item: 0 for item in invariants if item not in needed}
        self.invariants = {item: self.ring.convert(x, idle) for item, x in invariants.items()}
        self.evaluator = Evaluator(self.ring, vectors, values, squares, self.invariants)

    def _place(self, index: int, part: str) -> str:
        return part if len(self.source["integrals"]) == 1 else f"integral {index + 1}, {part}"

    def _parsed(self, index: int, entry: Mapping[str, Any]) -> list[tuple[str, str, Node, Node]]:
        """Each factor of an integral: its place, its text, its tree and the tree of its power."""
        lines = zip(entry["propagators"], entry["powers"], strict=True)
        factors = [(f"propagator {n}", *line) for n, line in enumerate(lines, start=1)]
        factors += [(key, entry[key], "-1") for key in ("numerator", "coefficient")]
        found = []
        for part, text, power in factors:
            with located(place := self._place(index, part)):
                found.append((place, text, parse(text), parse(power)))
                self.vocabulary.add(found[-1][2])
                self.vocabulary.add(found[-1][3])
        return found

    def diagram(self, kind: type[Built]) -> Built:
        integrals = [x for n in range(len(self.trees)) for x in self._integrals(n)]
        masses = {g for x in integrals for line in x.lines for g in degrees_of(line.mass)}
        small = {g for value in self.invariants.values() for g in degrees_of(value)} - masses
        held = {g for x in integrals for p in (x.numerator, x.denominator) for g in degrees_of(p)}
        ordered = [g for g in self.ring.generators if g in small]
        names = {g: self._name(g) for g in ordered}
        variables = [names[g] for g in sorted(ordered, key=lambda g: not isinstance(g, str))]
        symbols = sorted(g for g in masses | held - small if isinstance(g, str) and g != "d")
        scalars = scalar_ring(variables, symbols)

        def convert(polynomial: fmpq_mpoly, ring: Ring = scalars) -> Any:
            return ring.convert(polynomial, {g: ring[n] for g, n in names.items() if g != n})

        def finished(integral: Integral) -> Integral:
            if small & set(degrees_of(integral.denominator)):
                raise UnsupportedError(
                    "a division by an expansion variable leaves no Taylor series; multiply by it"
                )
            ring = integrand_ring(integral.loops, len(self.legs), scalars)
            lines = tuple(replace(line, mass=convert(line.mass)) for line in integral.lines)
            parts = convert(integral.numerator, ring), convert(integral.denominator)
            return Integral(integral.loop_momenta, lines, *parts)

        labels = numbered("leg", len(self.legs))
        rows = ([self.invariants[factor("dot", a, b)] for b in labels] for a in labels)
        return kind(
            tuple(self.legs),
            tuple(variables),
            tuple(symbols),
            tuple(tuple(map(convert, row)) for row in rows),
            tuple(map(finished, integrals)),
            scalars.one,
            self.source,
        )

    def _name(self, generator: Factor | str) -> str:
        if isinstance(generator, str):
            return generator
        return ".".join(self.legs[label.position] for label in generator.labels)

    def _integrals(self, index: int) -> Iterator[Integral]:
        """One for each product of FAD[...] that the entry holds, which is one if it has none."""
        loops = self.source["integrals"][index]["loop_momenta"]
        labels = zip(loops, numbered("loop", len(loops)), strict=True)
        own = {name: {label: fmpq(1)} for name, label in labels}
        evaluator = replace(self.evaluator, vectors={**self.evaluator.vectors, **own})
        lines: list[Line] = []
        total = RationalFunction(self.ring.one)
        for place, text, tree, power_tree in self.trees[index]:
            with located(place):
                value, power = evaluator.scalar(tree), evaluator.whole_number(power_tree)
                held = degrees_of(value.numerator)
                if power > 0 and any(isinstance(g, tuple) and g[0] == PROPAGATORS for g in held):
                    total = multiply(total, raise_to(value, power))
                else:
                    total = multiply(total, self._divide(value, power, text, loops, lines))
        with located(self._place(index, "numerator")):
            total = total.reduced()
            if any(
                not isinstance(g, str) and g not in self.invariants
                for g in degrees_of(total.denominator)
            ):
                raise InputError("it divides by a loop momentum; list that under propagators")
            numerator = contracted(self.ring, total.numerator, evaluator.index_product)
        markers = [(PROPAGATORS, key) for key in self.vocabulary.propagators]
        parts = self.ring.split(numerator, markers) or {(0,) * len(markers): numerator}
        for powers, part in parts.items():
            more, value = list(lines), RationalFunction(part, total.denominator)
            for tree, power in zip(self.vocabulary.propagators.values(), powers, strict=True):
                if power:
                    with located(self._place(index, "FAD")):
                        value *= self._divide(evaluator.scalar(tree), power, None, loops, more)
            if len(more) > limits.LINES or (
                not more and not self.source["integrals"][index]["propagators"]
            ):
                raise InputError(f"propagators: an integral needs from 1 to {limits.LINES}")
            yield Integral(tuple(loops), tuple(more), value.numerator, value.denominator)

    def _divide(
        self,
        value: RationalFunction,
        power: int,
        text: str | None,
        loops: Sequence[str],
        lines: list[Line],
    ) -> Any:
        """Divide by value^power: add its line, if it is one, and give the remaining factor."""
        held = degrees_of(value.numerator)
        if power <= 0 or not any(isinstance(g, Factor) and g not in self.invariants for g in held):
            return value if power == -1 else raise_to(value, -power)
        scale, line = as_line(value, self.ring, loops, self.legs, self.invariants)
        lines.append(replace(line, power=power, text=text or line.text))
        return raise_to(invert(scale), power)
