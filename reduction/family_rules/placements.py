"""The ways in which the lines of a rule are those of a family.

A change of the loop momenta with determinant 1 or -1 must take each line of the rule to one of the
family, and the rule's legs to sums of the family's. A linear line K.W - x goes by its vector W. If
the family lacks some lines of the rule, its denominators are looked for among the rule's lines
instead. That gives another family in the same momenta, which has them all.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import permutations, product
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpq_mpoly

from smallq.algebra.ring import Number, constant_of
from smallq.algebra.systems import simplified
from smallq.families import linear
from smallq.families.curve import Curve
from smallq.families.family import Family, Sector
from smallq.families.linear import Vector
from smallq.families.lines import Line, product_line
from smallq.rewrite.compiled.form import CompiledRule
from smallq.rewrite.compiled.moves import Placement
from smallq.rewrite.factors import Factor, Label, Momenta, plain_numbers
from smallq.rewrite.lines import LinePattern
from smallq.rewrite.momenta import changes

FamilyLine = Line[fmpq_mpoly]
Masses = dict[Label, fmpq_mpoly]


class LineMatch(NamedTuple):
    """This has the place of each line of a pattern, and what its masses and momenta stand for."""

    positions: tuple[int, ...]
    masses: Masses
    images: Momenta


def image_of(item: Factor, pattern: LinePattern, match: LineMatch, family: Curve) -> FamilyLine:
    """Return a line of a rule in the momenta of a family."""
    loops, mass = len(match.images[0]) - len(family.gram), family.ring.zero
    p, q = (_moved(x, match.images) for x in pattern.factors_of(item))
    if (label := item.labels[-1]).kind == "mass":
        mass = mass + fmpq(label.name) if label.name[0].isdigit() else match.masses[label]
    if item.head in ("den", "cut"):
        p = linear.scaled(p, -1) if linear.leading(p) < 0 else p
        return Line(p[:loops], p[loops:], mass, is_cut=item.head == "cut")
    if family.gram:
        no_loops = (fmpq(0),) * family.loops
        mass = simplified(mass - family.product(no_loops + p[loops:], no_loops + q[loops:]))
    return product_line(p, q, loops, mass, is_numerator=item.head == "dot")


def _moved(vector: Sequence[Number], images: Momenta) -> Vector:
    return linear.combination(vector, [tuple(map(fmpq, row)) for row in images])


def multiple_of(line: FamilyLine, other: FamilyLine) -> fmpq | None:
    """Return the positive number c for which a line is c times the other, if there is one."""
    if (line.is_cut, bool(line.form)) != (other.is_cut, bool(other.form)):
        return None
    if not line.form:
        is_same = line.momentum in (other.momentum, linear.scaled(other.momentum, -1))
        return fmpq(1) if is_same and line.mass == other.mass else None
    ours, theirs = (sum(x.form, ()) for x in (line, other))
    ratio = linear.leading(ours) / (linear.leading(theirs) or 1)
    is_same = ours == linear.scaled(theirs, ratio) and line.mass == other.mass * ratio
    return ratio if is_same and ratio > 0 else None


class _Vectors(NamedTuple):
    """These are the momenta of the squares among some lines, and the legs of the linear ones.

    `kinds` says which of them can be the same, and `lines` where the squares come from.
    """

    vectors: Momenta
    kinds: tuple[str, ...]
    lines: tuple[int, ...]

    @staticmethod
    def of(
        squares: Mapping[int, tuple[Sequence[Number], str]], legs: Iterable[Vector]
    ) -> "_Vectors":
        directions = list(dict.fromkeys(map(linear.direction, legs)))
        vectors = map(plain_numbers, (*(p for p, _ in squares.values()), *directions))
        kinds = (*(kind for _, kind in squares.values()), *["leg"] * len(directions))
        return _Vectors(tuple(vectors), kinds, tuple(squares))

    def changes_to(
        self, others: "_Vectors", loops: int
    ) -> Iterator[tuple[dict[int, int], Momenta]]:
        """Yield the line that each square goes to, and the images of the momenta."""
        alike = (
            frozenset(n for n, x in enumerate(others.kinds) if x == kind) for kind in self.kinds
        )
        # A leg that follows from the squares is not free to be chosen.
        free = linear.pivots(fmpq_mat([*map(list, self.vectors)]).transpose()) if self.lines else []
        kept = [n for n in range(len(self.vectors)) if n < len(self.lines) or n in free]
        vectors, choices = (tuple(x[n] for n in kept) for x in (self.vectors, tuple(alike)))
        if self.lines and all(choices):
            for places, images in changes(vectors, others.vectors, choices, loops):
                yield {x: others.lines[n] for x, n in zip(self.lines, places, strict=False)}, images


@cache
def _of_pattern(pattern: LinePattern) -> _Vectors:
    sides = [(x.head, *pattern.factors_of(x)) for x in pattern.lines]
    squares = {n: (p, head) for n, (head, p, _) in enumerate(sides) if head in ("den", "cut")}
    legs = (tuple(map(fmpq, q)) for _, _, q in sides if not any(q[: len(pattern.loops)]))
    return _Vectors.of(squares, legs)


def _of_family(family: Curve, lines: Iterable[int]) -> _Vectors:
    """Rules know only +i0, so they do not fit the lines beyond a cut."""
    held = {n: family.lines[n] for n in lines if not family.lines[n].is_conjugate}
    squares = {n: (x.momentum, "cut" if x.is_cut else "den") for n, x in held.items() if not x.form}
    no_loops = (fmpq(0),) * family.loops
    rows = (no_loops + row[family.loops :] for x in held.values() for row in x.form[: family.loops])
    return _Vectors.of(squares, filter(any, rows))


def matches(pattern: LinePattern, family: Curve) -> list[LineMatch]:
    """Return the ways in which each line of a pattern is one of a family.

    One that changes no momentum comes first.
    """
    if len(pattern.loops) != family.loops:
        return []
    found, others = list[LineMatch](), _of_family(family, range(len(family.lines)))
    for places, images in _of_pattern(pattern).changes_to(others, family.loops):
        masses = _masses(pattern, {n: family.lines[x] for n, x in places.items()})
        if masses is not None:
            found += _with_forms(pattern, LineMatch((), masses, images), places, family)
    units = linear.units(len(family.momenta[0]))
    return sorted(found, key=lambda match: (list(match.images) != units, match.positions))


def _masses(pattern: LinePattern, lines: dict[int, FamilyLine]) -> Masses | None:
    """Return the value of each mass, unless one would have two or a number is another."""
    found: Masses = {}
    for n, line in lines.items():
        label = pattern.lines[n].labels[-1]
        is_other = label.name[0].isdigit() and line.mass != fmpq(label.name)
        if is_other or found.setdefault(label, line.mass) != line.mass:
            return None
    return found


def _with_forms(
    pattern: LinePattern, match: LineMatch, places: dict[int, int], family: Curve
) -> Iterator[LineMatch]:
    """Complete a match of the squares with the linear lines and the scalar products."""
    if (n := next((n for n in range(len(pattern.lines)) if n not in places), None)) is None:
        yield match._replace(positions=tuple(places[n] for n in sorted(places)))
        return
    item = pattern.lines[n]
    for place, line in enumerate(family.lines):
        masses = _masses_for(item, line, pattern, match, family) if line.form else None
        if masses is not None and place not in places.values():
            more = match._replace(masses=masses)
            if multiple_of(line, image_of(item, pattern, more, family)) == 1:
                yield from _with_forms(pattern, more, places | {n: place}, family)


def _masses_for(
    item: Factor, line: FamilyLine, pattern: LinePattern, match: LineMatch, family: Curve
) -> Masses | None:
    """Give a mass that is still open the value with which a linear line could be this one."""
    label, zero = item.labels[-1], family.ring.zero
    if line.is_conjugate or (line.is_linear and item.head == "dot"):
        return None
    if label.kind != "mass":
        return match.masses
    if label.name[0].isdigit() or label in match.masses:
        return match.masses | {label: match.masses.get(label) or zero + _number(label)}
    bare = image_of(item, pattern, match._replace(masses={label: zero}), family)
    ratio = linear.leading(sum(bare.form, ())) / linear.leading(sum(line.form, ()))
    return match.masses | {label: line.mass * ratio - bare.mass}


def _number(label: Label) -> fmpq:
    return fmpq(label.name) if label.name[0].isdigit() else fmpq(0)


def placements(
    rule: CompiledRule, found: Sequence[LineMatch], family: Curve
) -> list[Placement[fmpq_mpoly]]:
    """Return the matches that a rule can use, with its scalars. Without images, the first."""
    special = {n for n, line in enumerate(family.lines) if line.offset or line.is_cut}
    placed = []
    for match in found if rule.images else found[:1]:
        lines = {
            slot.variable: family.lines[n]
            for slot, n in zip(rule.slots, match.positions, strict=True)
        }
        with_offsets = (
            s for s, n in zip(rule.slots, match.positions, strict=True) if family.lines[n].offset
        )
        if special <= set(match.positions) and all(
            s.variable in rule.offsets for s in with_offsets
        ):
            offsets = (lines[variable].offset for variable in rule.offsets)
            d = family.ring["d"]
            scalars = [
                *scales_of(rule, match, family),
                *(d * x.slope + x.whole if x else 0 for x in offsets),
            ]
            placed.append(Placement(match.positions, scalars, match.images))
    return placed


def scales_of(rule: CompiledRule, match: LineMatch, family: Curve) -> list[fmpq_mpoly | Number]:
    """Return the masses and the invariants of a rule. Numbers can be compared, and are faster."""
    pattern = rule.line_pattern
    pairs = ([_moved(p, match.images) for p in pattern.factors_of(x)] for x in pattern.invariants)
    invariants = (
        simplified(family.product(*x)) if family.gram else family.ring.zero for x in pairs
    )
    scales = (*(match.masses[label] for label in rule.masses), *invariants)
    return [plain_numbers([constant_of(x)])[0] if x.is_constant() else x for x in scales]


def embeddings(rules: Sequence[CompiledRule], family: Curve, sector: Sector) -> Iterator[Curve]:
    """Yield the families that start with the lines of some rules, and have those of a sector.

    The rules all have the same lines, and one of them must allow those denominators.
    """
    if len((pattern := rules[0].line_pattern).loops) != family.loops:
        return
    ours, theirs = _of_family(family, sector), _of_pattern(pattern)
    with_offsets = {n for n in sector if family.has_offsets[n]}
    for places, images in ours.changes_to(theirs, family.loops):
        masses = _masses(pattern, {n: family.lines[x] for x, n in places.items()})
        signs = {n: {-1} for x, n in places.items() if x not in with_offsets}
        signs |= {n: {0, 1} for n in theirs.lines if n not in places.values()}
        if masses is None or not any(
            all(x.slots[n].signs & y for n, y in signs.items()) for x in rules
        ):
            continue
        for inverse in _inverses(ours.vectors, images, family):
            for match in _with_open_masses(pattern, LineMatch((), masses, inverse), family, sector):
                lines = [image_of(item, pattern, match, family) for item in pattern.lines]
                if all(any(map(any, x.whole_form)) for x in lines) and (
                    other := _with_sector(lines, family, sector)
                ):
                    yield other


def _inverses(vectors: Momenta, images: Momenta, family: Curve) -> Iterator[Momenta]:
    """Yield the momenta of a rule in the family's, given the images of some of those.

    A leg of the rule that this leaves open becomes a further leg of the family's lines, or zero.
    """
    ours = linear.independent(tuple(map(fmpq, p)) for p in vectors)
    theirs = [_moved(p, images) for p in ours]
    if linear.rank(theirs) < len(ours):
        return
    basis = linear.independent([*theirs, *linear.units(len(images[0]))[family.loops :]])
    held = [*family.flows(range(len(family.lines)))]
    held += linear.units(len(images))[family.loops :]
    others = linear.independent([*ours, *held])[len(ours) :]
    count, zero = len(basis) - len(ours), linear.scaled(ours[0], 0)
    for chosen in permutations([*others, *[zero] * (count - len(others))], count):
        rows = (linear.combination(x, [*ours, *chosen]) for x in linear.inverse(basis))
        yield tuple(map(plain_numbers, rows))


def _with_open_masses(
    pattern: LinePattern, match: LineMatch, family: Curve, sector: Sector
) -> Iterator[LineMatch]:
    """Yield the choices for the masses that no square of the sector has fixed."""
    choices: dict[Label, list[fmpq_mpoly]] = {}
    for item in pattern.lines:
        if (label := item.labels[-1]).kind != "mass" or label in match.masses:
            continue
        values = choices.setdefault(label, [])
        if label.name[0].isdigit():
            values.append(family.ring.constant(_number(label)))
        elif item.head == "linear":
            linears = (family.lines[n] for n in sector if family.lines[n].is_linear)
            found = (_masses_for(item, line, pattern, match, family) for line in linears)
            values += [*(x[label] for x in found if x), family.ring.zero]
        else:
            values += [*(x.mass for x in family.lines if not x.form), family.ring.zero]
    distinct = ({str(x): x for x in values}.values() for values in choices.values())
    for chosen in product(*distinct):
        yield match._replace(masses=match.masses | dict(zip(choices, chosen, strict=True)))


def _with_sector(lines: Sequence[FamilyLine], family: Curve, sector: Sector) -> Curve | None:
    """Give the lines their offsets, and add numerators. None if they lack a line of the sector."""
    lines = list(lines)
    for line in (family.lines[n] for n in sector):
        multiples = (multiple_of(line, other) for other in lines)
        fitting = (n for n, c in enumerate(multiples) if c and (c == 1 or not line.offset))
        if (place := next(fitting, None)) is None or lines[place].is_numerator or line.is_conjugate:
            return None
        lines[place] = replace(lines[place], offset=line.offset)
    wider = Family((*lines, *(x.as_numerator() for x in family.lines)), family.gram)
    return wider.with_lines(
        [*range(len(lines)), *(n for n in wider.independent if n >= len(lines))]
    )
