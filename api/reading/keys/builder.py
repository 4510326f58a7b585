"""Builds the integrals and kinematics of a diagram from its keys in standard form."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple, TypeVar

from flint import fmpq, fmpq_mpoly

from smallq import limits
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import IMAGINARY, PI, Atom
from smallq.algebra.rational import RationalFunction
from smallq.algebra.recurrences import Exponent
from smallq.algebra.ring import Ring, common_multiple, constant_of, degrees_of
from smallq.families import diagram as model
from smallq.families.diagram import Integral, IntegralKeys, Source, scalar_ring
from smallq.families.lines import Propagator
from smallq.families.products import integrand_ring, loop_products
from smallq.reading.expressions.algebra import Scalar, invert, multiply, raise_to
from smallq.reading.expressions.definitions import Definitions, WrittenEquation
from smallq.reading.expressions.evaluator import Denominator, Evaluator, Momentum, Vocabulary
from smallq.reading.expressions.grammar import Written, parse
from smallq.reading.expressions.nodes import Node, names_in
from smallq.reading.expressions.notation import Notation
from smallq.reading.keys import pysecdec
from smallq.reading.keys.kinematics import independent_momenta, solve_invariants
from smallq.reading.keys.propagators import as_line, require_meaning
from smallq.reading.keys.scaled_legs import (
    MissingLegError,
    ScaledLeg,
    in_scaled_legs,
    with_scaled_legs,
)
from smallq.reading.points import real_number
from smallq.reading.text import located, suggestion
from smallq.reduction.tensors.indices import contracted
from smallq.rewrite.factors import Factor, factor, numbered, products
from smallq.runtime.errors import InputError
from smallq.series.obstacles import Obstacle, refusal

Built = TypeVar("Built", bound=model.Diagram)


class _Part(NamedTuple):
    """A part is one factor of an integral: where it stands, its text, and the power that it divides
    by.
    """

    place: str
    text: str
    base: Written
    power: Written


class _Kind(NamedTuple):
    """This is what a line has beside its text and its whole power. `sign` is that of its i0."""

    offset: Exponent | None = None
    is_cut: bool = False
    sign: fmpq | int = 0


class Builder:
    """A builder makes a diagram from its keys.

    `obstacles` are those known from the keys. Any found here join them in one refusal.
    """

    def __init__(
        self, source: Source, obstacles: Sequence[Obstacle] = (), scaled: Sequence[ScaledLeg] = ()
    ) -> None:
        self.source, self.obstacles, self.scaled = source, list(obstacles), scaled
        self._given_obstacles = obstacles
        self.has_all_lines = True
        self.dimension = pysecdec.base_dimension(source)
        self.parts = [self._parsed(n, entry) for n, entry in enumerate(source["integrals"])]
        declared, definitions = source["external_momenta"], Definitions(source["values"])
        loops = {name for entry in source["integrals"] for name in entry["loop_momenta"]}
        relations = [WrittenEquation.of(*text.split("=", 1)) for text in source["conservation"]]
        equations: list[WrittenEquation] = []
        for left, right in source["kinematics"]:
            (relations if left in declared else equations).append(WrittenEquation.of(left, right))
        self.notation = self._notation([*loops, *declared], definitions, equations)
        self.vocabulary = Vocabulary()
        self.trees = [[self._translated(part) for part in parts] for parts in self.parts]
        try:
            self._read_kinematics(definitions, relations, equations)
        except InputError:
            if self.has_all_lines:
                raise
            # A factor that was refused may be the only one that holds a vector or a symbol.
            raise refusal(self.obstacles) from None

    def _read_kinematics(
        self,
        definitions: Definitions,
        relations: list[WrittenEquation],
        equations: list[WrittenEquation],
    ) -> None:
        source, declared = self.source, self.source["external_momenta"]
        loops = {name for entry in source["integrals"] for name in entry["loop_momenta"]}
        in_integrals = set(self.vocabulary.names)
        conservation, kinematics = (
            [x.translated(self.notation) for x in listed] for listed in (relations, equations)
        )
        for _, tree in kinematics:
            self.vocabulary.add(tree)
        self.legs, vectors = independent_momenta(declared, conservation)
        values, squares = definitions.trees(self.notation, self.vocabulary)
        definitions.require_use(self.vocabulary)
        if clash := loops & set(declared) or (loops | set(declared)) & {*values, *squares}:
            raise InputError(f"the momentum {min(clash)!r} is declared twice, or has a value")
        labels = numbered("leg", len(self.legs))
        self.plain_legs = len(labels)
        self.legs = [*self.legs, *(x.name(self.legs) for x in self.scaled)]
        most = max(len(entry["loop_momenta"]) for entry in source["integrals"])
        others = self.vocabulary.generators([*loops, *declared, *values, *squares])
        self.ring = Ring([*loop_products(most, len(self.legs)), *products(labels, labels), *others])
        free = Evaluator(self.ring, vectors, values, squares, dimension=self.dimension)
        with located("kinematics"):
            invariants = solve_invariants(free, len(labels), kinematics)
        # What the kinematics leave open about a momentum that no integral holds cannot matter.
        used = {label for name in declared if name in in_integrals for label in vectors[name]}
        needed = {g for f, x in invariants.items() if used >= set(f.labels) for g in degrees_of(x)}
        idle = {item: 0 for item in invariants if item not in needed}
        invariants = {item: self.ring.convert(x, idle) for item, x in invariants.items()}
        self.in_kinematics = {g for value in invariants.values() for g in degrees_of(value)}
        self.invariants = with_scaled_legs(invariants, self.ring, len(labels), self.scaled)
        self.evaluator = Evaluator(
            self.ring, vectors, values, squares, self.invariants, self.dimension
        )

    def _place(self, index: int, part: str) -> str:
        return part if len(self.source["integrals"]) == 1 else f"integral {index + 1}, {part}"

    def _parsed(self, index: int, entry: IntegralKeys) -> list[_Part]:
        lines = zip(entry["propagators"], entry["powers"], strict=True)
        factors = [(f"propagator {n}", *line) for n, line in enumerate(lines, start=1)]
        factors += [
            ("numerator", entry["numerator"], "-1"),
            ("coefficient", entry["coefficient"], "-1"),
        ]
        found = []
        for part, text, power in factors:
            with located(place := self._place(index, part)):
                found.append(_Part(place, text, parse(text), parse(power)))
        return found

    def _notation(
        self, momenta: list[str], definitions: Definitions, kinematics: list[WrittenEquation]
    ) -> Notation:
        parts = [part for parts in self.parts for part in parts]
        written = [*definitions.written.values(), *(equation.written for equation in kinematics)]
        # A name in a plain propagator or in an invariant is a mass or a variable.
        lines = (x.base for parts in self.parts for x in parts[:-2] if x.base.dialect == "plain")
        plain = [*lines, *(x.written for x in kinematics if x.written.dialect == "plain")]
        return Notation(
            [*written, *(part.base for part in parts)],
            [
                *momenta,
                *definitions.names,
                *self.source.get("symbols", ()),
                *names_in(*(x.tree for x in plain)),
            ],
            self.source.get("Lorentz_indices", ()),
            self.source.get("metric_tensor", "g"),
        )

    def _translated(self, part: _Part) -> list[Node]:
        """Return the trees of a factor and of its power, or none if it is not supported."""
        with self._noting(part.place):
            trees = [self.notation(part.base.tree), self.notation(part.power.tree)]
            for tree in trees:
                self.vocabulary.add(tree)
            return trees
        return []

    @contextmanager
    def _noting(self, place: str) -> Iterator[None]:
        """Go on past what is not supported, so that the refusal can name the rest too."""
        try:
            with located(place):
                yield
        except UnsupportedError as error:
            self.obstacles.append(Obstacle(str(error)))
            self.has_all_lines = False
        except InputError:
            if not self.obstacles:
                raise
            self.has_all_lines = False

    def diagram(self, kind: type[Built]) -> Built:
        try:
            integrals = [x for n in range(len(self.trees)) for x in self._integrals(n)]
        except MissingLegError as missing:
            if len(self.legs) >= limits.VECTORS:
                raise InputError(
                    f"with its multiples of legs it has more than {limits.VECTORS} of them"
                ) from None
            scaled = *self.scaled, missing.leg
            return Builder(self.source, self._given_obstacles, scaled).diagram(kind)
        held = {g for x in integrals for p in (x.numerator, x.denominator) for g in degrees_of(p)}
        if PI in held:
            cause = "a factor is the number pi, but coefficients must be rational"
            self.obstacles.append(Obstacle(cause, "leave it out"))
        if self.obstacles:
            raise refusal(self.obstacles)
        return self._assembled(kind, integrals, held)

    def _assembled(
        self, kind: type[Built], integrals: list[Integral], held: set[Hashable]
    ) -> Built:
        masses = {g for x in integrals for line in x.lines for g in degrees_of(line.mass)}
        small = self.in_kinematics - masses
        masses |= {x for leg in self.scaled for x, _ in leg.powers}
        small.update(listed := self._small_symbols(masses | small))
        is_complex = IMAGINARY in masses | small | held
        small.discard(IMAGINARY)
        names = {g: self._name(g) for g in self.ring.generators if g in small}
        kinematic = sorted(names.keys() - listed, key=self.ring.index.__getitem__)
        variables = [
            *(names[g] for g in sorted(kinematic, key=lambda g: not isinstance(g, str))),
            *listed,
        ]
        symbols = sorted(g for g in (masses | held) - small if isinstance(g, str) and g != "d")
        scalars = scalar_ring(variables, symbols, is_complex)

        def convert(polynomial: fmpq_mpoly, ring: Ring = scalars) -> fmpq_mpoly:
            renamed = {g: ring[name] for g, name in names.items() if g != name}
            return ring.convert(polynomial, renamed)

        divisors = [self._in_variables(integral.denominator, small) for integral in integrals]
        divisor = common_multiple(divisors)

        def finished(integral: Integral, polynomial: fmpq_mpoly) -> Integral:
            ring = integrand_ring(integral.loops, len(self.legs), scalars)
            lines = tuple(replace(line, mass=convert(line.mass)) for line in integral.lines)
            numerator = (
                integral.numerator
                if divisor == polynomial
                else integral.numerator * divisor / polynomial
            )
            parts = convert(numerator, ring), convert(integral.denominator / polynomial)
            return Integral(integral.loop_momenta, lines, *parts)

        labels = numbered("leg", len(self.legs))
        rows = ([self.invariants[factor("dot", a, b)] for b in labels] for a in labels)
        return kind(
            tuple(self.legs),
            tuple(variables),
            tuple(symbols),
            tuple(tuple(map(convert, row)) for row in rows),
            tuple(map(finished, integrals, divisors)),
            convert(divisor),
            self.source,
            self.dimension,
            self._fixed_eps(),
            is_complex,
        )

    def _small_symbols(self, held: set[Hashable]) -> list[str]:
        listed, values = self.source.get("small", []), self.source["values"]
        for name in listed:
            if name in values or f"{name}^2" in values:
                raise InputError(f"small: {name!r} has a value, so it cannot be expanded in")
            if name not in held:
                hint = suggestion(name, {x for x in held if isinstance(x, str)})
                raise InputError(f"small: {name!r} is in no mass or invariant{hint}")
        return listed

    def _fixed_eps(self) -> fmpq | None:
        if "eps" not in self.source:
            return None
        with located("the value of eps"):
            value = real_number(self.source["eps"], {})
        return limits.like_a_dimension("eps", value)

    def _in_variables(self, denominator: fmpq_mpoly, small: set[Hashable]) -> fmpq_mpoly:
        """Return the factors of a denominator that hold an expansion variable."""
        found = self.ring.one
        for base, power in denominator.factor()[1] if small & set(degrees_of(denominator)) else ():
            if small & set(degrees_of(base)):
                if "d" in degrees_of(base):
                    raise UnsupportedError("a denominator adds d to an expansion variable")
                found *= (base / base.leading_coefficient()) ** power
        return found

    def _name(self, generator: Hashable) -> str:
        if not isinstance(generator, Factor):
            return str(generator)
        return ".".join(self.legs[label.position] for label in generator.labels)

    def _integrals(self, index: int) -> Iterator[Integral]:
        """Return an integral for each product of FAD[...] that the entry holds, or one if it has
        none.
        """
        entry = self.source["integrals"][index]
        loops = entry["loop_momenta"]
        labels = zip(loops, numbered("loop", len(loops)), strict=True)
        momenta: dict[str, Momentum] = {name: {label: fmpq(1)} for name, label in labels}
        evaluator = replace(self.evaluator, vectors={**self.evaluator.vectors, **momenta})
        lines: list[Propagator] = []
        total = RationalFunction(self.ring.one)
        for number, (part, trees) in enumerate(
            zip(self.parts[index], self.trees[index], strict=True), 1
        ):
            with self._noting(part.place):
                if trees:
                    value, (power, offset) = (
                        evaluator.scalar(trees[0]),
                        self._power(evaluator, trees[1]),
                    )
                    kind = _Kind(offset, number in entry.get("cut", ()))
                    if (
                        power > 0
                        and kind == _Kind()
                        and any(isinstance(g, Denominator) for g in degrees_of(value.numerator))
                    ):
                        total = evaluator.simplified(multiply(total, raise_to(value, power)))
                    else:
                        rest = self._divide(value, power, part.text, entry, lines, kind)
                        total = evaluator.simplified(multiply(total, rest))
        with located(self._place(index, "numerator")):
            if any(
                not isinstance(g, str | Atom) and g not in self.invariants
                for g in degrees_of(total.denominator)
            ):
                raise InputError("it divides by a loop momentum; list that under propagators")
            numerator = contracted(self.ring, total.numerator, evaluator.index_product)
        markers = self.vocabulary.propagators
        parts = self.ring.split(numerator, list(markers)) or {(0,) * len(markers): numerator}
        for powers, polynomial in parts.items():
            more, value = list(lines), RationalFunction(polynomial, total.denominator)
            for (marker, tree), power in zip(markers.items(), powers, strict=True):
                with self._noting(self._place(index, "FAD")):
                    if power:
                        denominator = evaluator.scalar(tree)
                        value *= self._divide(
                            denominator, power, None, entry, more, _Kind(sign=marker.sign)
                        )
            # Propagators that cancel leave nothing, which is zero.
            is_missing = (
                polynomial and not more and not self.source["integrals"][index]["propagators"]
            )
            if len(more) > limits.LINES or (is_missing and self.has_all_lines):
                raise InputError(f"propagators: an integral needs from 1 to {limits.LINES}")
            if self.has_all_lines and value.numerator:
                with self._noting(self._place(index, "propagators")):
                    require_meaning(more)
            yield Integral(tuple(loops), tuple(more), value.numerator, value.denominator)

    def _power(self, evaluator: Evaluator, tree: Node) -> tuple[int, Exponent | None]:
        """Return the whole part of a power at eps = 0, and what is left if that is not zero."""
        if tree.kind == "number" and tree.number.q == 1:
            return evaluator.whole_number(tree), None
        value, d = evaluator.scalar(tree), self.ring["d"]
        slope = value.numerator.derivative(self.ring.index["d"])
        if not (
            value.denominator.is_one()
            and slope.is_constant()
            and (value.numerator - slope * d).is_constant()
        ):
            raise InputError("a power must be a + b*eps, with rational numbers a and b")
        exponent = Exponent(constant_of(value.numerator - slope * d), constant_of(slope))
        if (
            max(abs(at_zero := exponent.at(self.dimension)), abs(2 * exponent.slope))
            > limits.EXPONENT
        ):
            raise InputError(f"a power is past the limit of {limits.EXPONENT}")
        offset = exponent._replace(whole=exponent.whole - (whole := int(at_zero.floor())))
        return whole, offset if any(offset) else None

    def _divide(
        self,
        value: RationalFunction,
        power: int,
        text: str | None,
        entry: IntegralKeys,
        lines: list[Propagator],
        kind: _Kind,
    ) -> Scalar:
        """Divide by value^power: add its line, if it is one, and give the remaining factor."""
        held, (offset, is_cut, sign) = degrees_of(value.numerator), kind
        has_loop = any(isinstance(g, Factor) and g not in self.invariants for g in held)
        if (is_cut or offset) and not has_loop:
            problem = "it is cut" if is_cut else "its power is not a whole number"
            raise InputError(f"{problem}, so it must be one line such as k^2 - m^2")
        if is_cut and offset:
            raise UnsupportedError("a cut line must have a whole power")
        if is_cut and power <= 0:
            return RationalFunction(self.ring.zero)
        if (power <= 0 and not offset) or not has_loop:
            return value if power == -1 else raise_to(value, -power)
        loops, conjugate = entry["loop_momenta"], entry.get("conjugate", ())
        if value.denominator.is_one():
            counts = len(loops), self.plain_legs
            value = RationalFunction(
                in_scaled_legs(value.numerator, self.ring, *counts, self.scaled)
            )
        scale, line = as_line(value, self.ring, loops, self.legs, self.invariants, conjugate, sign)
        if scale * sign < 0:
            raise UnsupportedError("a propagator has k^2 - m^2 - i0, but smallq has only + i0")
        if is_cut and (line.is_linear or scale < 0):
            raise UnsupportedError("a cut line must be written as p^2 - m^2")
        line = replace(line, power=power, text=text or line.text, is_cut=is_cut, offset=offset)
        if offset and any(x.with_mass(x.mass) == line.with_mass(line.mass) for x in lines):
            raise InputError("this line is listed twice; list it once, with the sum of its powers")
        lines.append(line)
        return raise_to(invert(scale), power)
