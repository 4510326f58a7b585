"""Whether one rule is a true equation, wherever it claims to be."""

import random
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from math import prod
from typing import NamedTuple

from flint import arb, fmpq

from smallq.algebra.precision import working_precision
from smallq.algebra.rational import Operand, RationalFunction
from smallq.algebra.ring import Key, constant_of
from smallq.reduction.settings import is_set_for_lines
from smallq.rewrite.compiled.moves import Matcher, Move
from smallq.rewrite.domains.polynomials import ExactDomain
from smallq.rewrite.factors import Factor, Kind, Label, Signature, describe, factor, products
from smallq.rewrite.language.lowering import compiled
from smallq.rewrite.language.rule import Rule, RuleSet
from smallq.runtime.errors import RuleError
from smallq.verification.branches.points import (
    Branches,
    Reach,
    UncoveredError,
    uncovered,
)
from smallq.verification.cases import FittingPoints, IndexPoint, Masses, masses_for
from smallq.verification.families.soundness import FamilySoundness, is_checked_by_lines
from smallq.verification.oracles.gaussian import GaussianOracle, random_rational
from smallq.verification.oracles.integrands import IntegrandOracle
from smallq.verification.oracles.position_space import PRECISION, PositionSpaceOracle
from smallq.verification.proofs import Verdict, algebraic_proof, generating_function_proof
from smallq.verification.search import failure_text, sampled

Oracle = GaussianOracle | IntegrandOracle | PositionSpaceOracle


class _Sizes(NamedTuple):
    """These sizes tell how far the oracle of a subject goes: all exponents together, and a single
    one.
    """

    small: int
    largest: int


_SIZES = {
    "tensor": _Sizes(10, 250),
    "integrand": _Sizes(12, 250),
    "lines": _Sizes(8, 64),
}
# Sums on the right side and operators make large exponents far more costly.
_LARGEST_IN_SUMS = 13
# Wick's theorem goes through all smaller exponents.
_MOST_MOMENTS = 2000
_RELATIVE_TOLERANCE = 1e-12
_OTHER_LOOP, _OTHER_LEG = Label("loop", "k'"), Label("leg", "q'")
_OTHER_MASSES = {Label("mass", "x'"): fmpq(131, 101), Label("mass", "y'"): fmpq(167, 101)}


def subject_of(rule_set: RuleSet) -> str:
    """Return what a rule set is about, which decides on its oracle."""
    if is_set_for_lines(rule_set):
        return "lines"
    return "tensor" if rule_set.heads <= {"dot", "pair", "box", "coefficient"} else "integrand"


def trial_of(rule: Rule, subject: str, seed: int) -> "FamilySoundness | OracleSoundness":
    """Return what tries a rule at its points."""
    if subject == "lines" and is_checked_by_lines(rule):
        return FamilySoundness(rule, seed)
    if rule.has_sums:
        raise RuleError(
            rule.name, "with a line such as den(k1 - k2, x), it must keep the dimension"
        )
    return OracleSoundness(rule, subject, seed)


def soundness(rule: Rule, subject: str, examples: int, seed: int) -> tuple[str | None, str]:
    """Return a counterexample if there is one, and how the rule was checked."""
    return trial_of(rule, subject, seed).check(examples)


class OracleSoundness:
    """This checks one rule, whose two sides an oracle can compute."""

    def __init__(self, rule: Rule, subject: str, seed: int) -> None:
        self._rule, self._subject, self._seed = rule, subject, seed
        held = [item for term in (rule.left, *rule.right) for item in term.powers]
        self._kind: Kind = next((f.kinds[0] for f in held if f.head == "pair"), "loop")
        self._labels = [label for label in rule.labels if label.kind == "mass"]
        # A projector needs an integrand to act on.
        is_projector = "coefficient" in {item.head for item in rule.factors}
        self._legs = [x for x in rule.labels if x.kind == "leg" and is_projector]
        self._integrand = products([Label("loop", "k1"), Label("loop", "k2")], self._legs)
        self._beside = self._bystanders() if rule.local and not is_projector else []
        factors = [*held, *self._integrand, *self._beside]
        if subject == "tensor" and rule.images:
            factors += self._images_of(factors)
        self._signature = Signature(tuple(dict.fromkeys(factors)))
        self._matcher = cache(self._make_matcher)
        self._own_move = cache(self._make_own_move)
        self._oracle = cache(self._make_oracle)
        small, self._largest = _SIZES[subject]
        if (self._legs or any(term.ranges for term in rule.right)) and len(rule.exponents) > 1:
            self._largest = _LARGEST_IN_SUMS
        self._masses = [masses for masses in masses_for(rule, seed) if self._own_move(masses, 0)]
        self.points = FittingPoints(
            rule, self._masses, self.fits, self._tells, (small, self._largest)
        )

    def _seed_of(self, case: IndexPoint) -> int:
        """Return the seed for d and for all other numbers of a case."""
        return 3 * self._seed + case.size % 3

    def _bystanders(self) -> list[Factor]:
        """Return the factors that may stand beside those of a local rule."""
        loops, legs = ([x for x in self._rule.labels if x.kind == k] for k in ("loop", "leg"))
        first, second = _OTHER_MASSES
        if self._subject == "tensor":
            found = products([*loops, _OTHER_LOOP], [*legs, _OTHER_LEG])
        elif self._subject == "integrand":
            found = [f for k in loops for f in (factor("dot", k, k), factor("den", k, first))]
        else:
            lines = [factor("den", _OTHER_LOOP, first), factor("den", Label("loop", "l'"), second)]
            found = [factor("dimension"), *lines[: 3 - len(loops)]]
        return [item for item in found if item not in self._rule.factors]

    @staticmethod
    def _images_of(factors: list[Factor]) -> list[Factor]:
        labels = list(dict.fromkeys(x for item in factors for x in item.labels))
        return [
            image
            for head, kinds in dict.fromkeys((item.head, item.kinds) for item in factors)
            for first, second in [[[x for x in labels if x.kind == kind] for kind in kinds]]
            for image in products(first, second, head)
        ]

    def check(self, examples: int) -> tuple[str | None, str]:
        """Return a counterexample if there is one, and how the rule was checked."""
        rule, seed, largest = self._rule, self._seed, self._largest
        # The oracle for bubbles is the slowest.
        chosen = self.points.chosen(examples // 5 if self._subject == "lines" else examples, seed)
        late = self.points.large
        if fault := self._first_fault(early := [x for x in chosen if x not in late]):
            return fault, ""
        verdict = self._verdict()
        suspects = (IndexPoint(x.masses, values) for x in early[:1] for values in verdict.suspects)
        if verdict.is_proved:  # What is left to try is negative exponents, and a zero divisor.
            late = [x for x in late if min(x.values, default=0) < 0 or not self._divisor(x)]
        late = [*(x for x in suspects if max(x.values) <= largest and self.fits(x)), *late]
        if fault := self._first_fault(late):
            return fault, ""
        if verdict.is_disproved:
            return "the two sides differ by a remainder that is not zero for all exponents", ""
        branches = Branches(rule, seed, one_denominator=self._subject == "tensor")
        if fault := branches.division_fault(self._division_fault):
            return fault, ""
        is_proved = verdict.is_proved and not (rule.signed and self._subject == "tensor")
        if is_proved and chosen:
            return None, "proved"
        tried = {*early, *late}
        try:
            for case in branches.points(self.reach):
                if case not in tried and self.fits(case):
                    tried.add(case)
                    if fault := self._first_fault([case]):
                        return fault, ""
        except UncoveredError as error:
            return (None, "proved") if is_proved else (uncovered(error), "")
        if not tried:
            return "its guard holds for no exponents", ""
        if verdict.is_proved:
            rest = "" if is_proved else f" for exponents >= 0, and {sampled(len(tried))}"
            return None, f"proved{rest}"
        is_numerical = self._subject == "lines"
        return None, sampled(len(tried)) + (", to 12 digits" if is_numerical else "")

    @property
    def reach(self) -> Reach:
        largest = self._largest

        def affords(values: Key) -> bool:
            sizes = [abs(value) for value in values]
            if self._legs:  # Each unit in a projector is two more vectors in the integrand.
                return sum(sizes) <= largest
            is_too_much = self._subject == "tensor" and prod(n + 1 for n in sizes) > _MOST_MOMENTS
            return max(sizes, default=0) <= largest and not is_too_much

        def tells(point: IndexPoint) -> bool:
            return self.fits(point) and self._tells(point)

        return Reach(affords, tells, large=5, ranges=8 if self._subject == "lines" else 32)

    def _division_fault(self, case: IndexPoint) -> str | None:
        """Look for a division by zero. That takes no oracle, so the exponents may have any size."""
        powers = self._matched(case)
        try:
            move = self._own_move(case.masses, self._seed_of(case))
            if not move or not self.fits(case) or move.apply(self._signature.key(powers))[0]:
                return None
        except (ArithmeticError, ValueError):
            return f"{self._where(case, powers)}\ndivision by zero"
        return f"{self._where(case, powers)}\nthe coefficient of the left side is zero"

    def _verdict(self) -> Verdict:
        if self._subject == "integrand":
            return algebraic_proof(self._rule)
        if self._subject == "lines":
            return Verdict()
        verdict = generating_function_proof(self._rule, self._kind)
        # That proof knows nothing of other factors.
        return verdict._replace(is_proved=False) if self._rule.local else verdict

    def _first_fault(self, chosen: list[IndexPoint]) -> str | None:
        case = next(filter(self.fault, chosen), None)
        if case is None:
            return None
        while smaller := next(filter(self.fault, self.points.smaller(case)), None):
            case = smaller
        return self.fault(case)

    def _values(self, masses: Masses) -> dict[Label, fmpq]:
        return dict(zip(self._labels, masses, strict=True)) | _OTHER_MASSES

    def _make_matcher(self, masses: Masses, seed: int, images: bool) -> Matcher[Operand]:
        domain = ExactDomain([], random_rational(seed, "d"))
        alone = RuleSet(self._rule.name, [self._rule if images else self._without_images])
        values = dict[Label | Factor, fmpq](self._values(masses).items())
        return Matcher(self._signature, [compiled(alone)], domain, values.__getitem__)

    @cached_property
    def _without_images(self) -> Rule:
        return self._rule.changed(images=False) if self._rule.images else self._rule

    def _make_own_move(self, masses: Masses, seed: int) -> Move[Operand] | None:
        shape = tuple(item in self._rule.factors for item in self._signature.factors)
        return next(iter(self._matcher(masses, seed, False).moves(shape)), None)

    def _make_oracle(self, masses: Masses, seed: int) -> Oracle:
        if self._subject == "tensor":
            return GaussianOracle(seed, self._kind)
        if self._subject == "integrand":
            return IntegrandOracle(seed, self._values(masses))
        lines = [item for item in (*self._rule.factors, *self._beside) if item.head == "den"]
        return PositionSpaceOracle(random_rational(seed, "d"), lines, self._values(masses))

    def fits(self, case: IndexPoint) -> bool:
        move = self._own_move(case.masses, 0)
        if move is None:
            return False
        key = self._signature.key(self._matched(case))
        # A term with two linear denominators is never rewritten.
        return (self._subject != "tensor" or sum(n < 0 for n in key) < 2) and move.fits(key)

    def _tells(self, case: IndexPoint) -> bool:
        if not self._rule.right:
            return True
        powers = {item: power for item, power in next(self._integrals(case)).items() if power}
        if self._subject == "lines":  # Its oracle is slow, and only scaleless bubbles vanish.
            masses = [self._values(case.masses)[f.labels[1]] for f, n in powers.items() if n < 0]
            return sum(map(bool, masses)) + (len(masses) == 3) >= min(
                sum(f.head == "den" for f in self._rule.factors), 2
            )
        if self._subject == "integrand":
            return True
        # Each derivative needs a vector to act on, and what is left must have an even rank.
        left = Counter[Label]()
        for item, power in powers.items():
            for label in (x for x in item.labels if x.kind == "leg"):
                if item.is_mixed:
                    left[label] += power
                elif item.head == "box":
                    left[label] -= power
        has_boxes = any(item.head == "box" for item in powers)
        return left.total() % 2 == 0 and not (has_boxes and min(left.values()) < 0)

    def _divisor(self, case: IndexPoint) -> bool:
        bound = dict(zip(self._rule.exponents, case.values, strict=True))
        return bool(self._rule.left.coefficient.xreplace(bound) != 0)

    def _matched(self, case: IndexPoint) -> dict[Factor, int]:
        bound = dict(zip(self._rule.exponents, case.values, strict=True))
        return {f: multiple * bound.get(variable, 1) for f, multiple, variable in self._rule.slots}

    def _integrals(self, case: IndexPoint) -> Iterator[dict[Factor, int]]:
        """Yield the left side, and for a local rule the same with other factors beside it."""
        powers, source = self._matched(case), random.Random(repr(case))
        for leg in self._legs:
            degree = sum(
                f.labels.count(leg) * n for f, n in powers.items() if f.head == "coefficient"
            )
            share = source.randint(0, degree)
            first, second = (item for item in self._integrand if leg in item.labels)
            powers |= {first: share, second: degree - share}
        yield powers
        for count in range(1, 5) if self._beside else ():
            # Both parities are needed, as an odd rank is zero on either side.
            extra = (
                source.choices(self._beside, k=count) if self._subject == "tensor" else self._beside
            )
            yield powers | {f: extra.count(f) * (-1 if f.head == "den" else 1) for f in extra}

    def fault(self, case: IndexPoint) -> str | None:
        own_move = self._own_move(case.masses, self._seed_of(case))
        for powers in self._integrals(case):
            key, moves = self._signature.key(powers), [("", own_move)] if own_move else []
            if self._rule.images and not self._legs:
                # The engine's own matching gives the images. One of them is tried in each case.
                images = self._matcher(case.masses, self._seed_of(case), True).moves(
                    tuple(map(bool, key))
                )
                if fitting := [move for move in images if move.fits(key)][1:]:
                    moves.append((", in an image", random.Random(repr(case)).choice(fitting)))
            for remark, move in moves:
                if problem := self._difference(
                    move, key, self._oracle(case.masses, self._seed_of(case))
                ):
                    return f"{self._where(case, powers)}{remark}\n{problem}"
        return None

    def _difference(self, move: Move[Operand], key: Key, oracle: Oracle) -> str | None:
        try:
            divisor, terms = move.apply(key)
        except RuleError as error:
            return error.problem
        except (ArithmeticError, ValueError, TypeError) as error:
            return failure_text(error)
        if not divisor:
            return "the coefficient of the left side is zero"
        try:
            parts = [
                (_number(c) / _number(divisor), oracle(self._signature.powers(k))) for c, k in terms
            ]
            left = oracle(self._signature.powers(key))
        except (ValueError, KeyError, RecursionError):
            return (
                "the right side has no value; does an exponent go negative, or a factor not belong?"
            )
        return _disagreement(left, parts)

    def _where(self, case: IndexPoint, powers: Mapping[Factor, int]) -> str:
        pairs = zip(
            [*self._rule.exponents, *self._labels], (*case.values, *case.masses), strict=True
        )
        values = sorted(f"{name} = {value}" for name, value in pairs if str(name) != str(value))
        integral = describe({item: power for item, power in powers.items() if power})
        d = random_rational(self._seed_of(case), "d")
        return f"at {', '.join([*values, 'd = '])}{d}, on {integral}"


def _disagreement(left: fmpq | arb, parts: list[tuple[fmpq, fmpq | arb]]) -> str | None:
    """Return the two sides, if they differ. The right one is a sum of weight times value."""
    with working_precision(PRECISION):
        right = sum((weight * value for weight, value in parts), 0 * left)
        if not isinstance(left, arb):
            agree, shown = left == right, [str(left), str(right)]
        else:
            scale = sum((abs(weight * arb(x).mid()) for weight, x in parts), abs(left.mid()))
            difference = left - right
            agree = abs(difference.mid()) <= scale * _RELATIVE_TOLERANCE + difference.rad()
            shown = [arb(value).mid().str(20, radius=False) for value in (left, right)]
    return None if agree else f"left side  = {shown[0]}\nright side = {shown[1]}"


def _number(scalar: Operand) -> fmpq:
    if isinstance(scalar, int | fmpq):
        return fmpq(scalar)
    if isinstance(scalar, RationalFunction):
        return constant_of(scalar.numerator) / constant_of(scalar.denominator)
    return constant_of(scalar)
