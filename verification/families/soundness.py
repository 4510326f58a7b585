"""Whether a rule for a family is true: by a certificate, by a closed form, or at samples.

At a sample both sides are reduced exactly, at a rational d: bubbles up to three loops with derived
rules, and all else by elimination. If the rule leaves its family, they are computed as numbers.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import chain
from typing import cast

from flint import fmpq, fmpq_mpoly

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Number
from smallq.families.diagram import scalar_ring
from smallq.families.family import Indices, Sector, sector_of
from smallq.families.master import Master
from smallq.reduction.bubbles.family import is_eliminated
from smallq.reduction.bubbles.sums import key_of
from smallq.reduction.derivation.cache import derived_for, derived_rules
from smallq.reduction.derivation.completion import Completer, Derived, number_rewriter
from smallq.reduction.derivation.order import Ordering
from smallq.reduction.family_rules.leaving import GammaTerm, LeavingSteps
from smallq.rewrite.compiled.moves import Placement
from smallq.rewrite.language.rule import Rule
from smallq.runtime.errors import RuleError
from smallq.strategies.engine import Rewriter
from smallq.verification.branches.points import Branches, UncoveredError, uncovered
from smallq.verification.cases import IndexPoint, Masses
from smallq.verification.families.certificates import proof_from, proves
from smallq.verification.families.claims import NoClaimError, claims, keeps_dimension
from smallq.verification.families.closed_forms import has_closed_form_proof
from smallq.verification.families.elimination import eliminated_values, is_small
from smallq.verification.families.numbers import DIGITS, in_diagram_ring, sides_if_different
from smallq.verification.families.samples import Samples
from smallq.verification.families.search import found_proof
from smallq.verification.oracles.gaussian import random_rational
from smallq.verification.search import failure_text, sampled

_FIRST_SAMPLES = 3
# An elimination or an auxiliary mass takes so many times as long as other samples, at the least.
_COSTLY = 4


def is_checked_by_lines(rule: Rule) -> bool:
    """Tell whether a rule is checked here. Other rules for bubbles go to the numerical oracle."""
    return rule.is_for_family or (bool(rule.momenta) and keeps_dimension(rule) and not rule.local)


class FamilySoundness:
    """This checks one rule for the lines of a family."""

    def __init__(self, rule: Rule, seed: int) -> None:
        self._rule, self._seed = rule, seed
        try:
            self._samples = Samples(rule, random_rational(seed, "d"), seed)
        except NoClaimError:
            raise RuleError(rule.name, "the squares of its lines are not independent") from None
        self.points, self.reach, self.fits = (
            self._samples.points,
            self._samples.reach,
            self._samples.fits,
        )
        self._leaving, self._undefined = LeavingSteps(scalar_ring((), ())), set[IndexPoint]()

    def check(self, examples: int) -> tuple[str | None, str]:
        """Return a counterexample if there is one, and how the rule was checked."""
        rule, points = self._rule, self.points
        if rule.certificate is not None and not self._is_proved():
            return "its certificate does not add up to it", ""
        # A false rule mostly shows at once, which is sooner than a search for its proof ends.
        is_quick = rule.certificate is None and len(rule.lines) <= 3 and not rule.is_for_family
        is_sound = not any(map(self.fault, points.smallest[: _FIRST_SAMPLES * is_quick]))
        is_proved = rule.certificate is not None or (is_sound and self._is_proved())
        if not (is_proved or rule.takes_families or rule.momenta):
            return "it is not the closed form of its Feynman parameters", ""
        branches, tried = Branches(rule, self._seed), set[IndexPoint]()
        if fault := branches.division_fault(
            lambda x: self.fault(x, False) if self.fits(x) else None
        ):
            return fault, ""
        count = 0 if is_proved else examples // (_COSTLY if rule.is_for_family else 1)
        chosen = points.chosen(count, self._seed)
        try:
            for point in chain(chosen, () if is_proved and chosen else branches.points(self.reach)):
                if point not in tried and self.fits(point):
                    tried.add(point)
                    if self.fault(point, not is_proved):
                        return self._least_fault(point, not is_proved), ""
        except UncoveredError as error:
            return (None, "proved") if is_proved else (uncovered(error), "")
        if not tried:
            return "its guard holds for no exponents", ""
        if is_proved or tried <= self._undefined:
            return (None, "proved") if is_proved else ("its left side has no value at any case", "")
        accuracy = f"to {DIGITS} digits" if rule.leaves_family else "exactly"
        return None, f"{sampled(len(tried - self._undefined))}, {accuracy}"

    def _least_fault(self, point: IndexPoint, compares: bool) -> str | None:
        while smaller := next(
            (x for x in self.points.smaller(point) if self.fault(x, compares)), None
        ):
            point = smaller
        return self.fault(point, compares)

    def _is_proved(self) -> bool:
        if self._rule.leaves_family:
            return has_closed_form_proof(self._rule, self._seed)
        try:
            for claim in claims(self._rule):
                given = self._rule.certificate
                proof = found_proof(claim) if given is None else proof_from(given, claim)
                if proof is None or not proves(proof, claim):
                    return False
        except (NoClaimError, ValueError):
            return False
        return True

    def fault(self, point: IndexPoint, compares: bool = True) -> str | None:
        """Run the rule at a point, and compare its sides if that is asked for."""
        problem_of = self._leaving_problem if self._rule.leaves_family else self._problem
        for has_offsets in (False, True)[: 1 + bool(self._rule.offsets)]:
            try:
                problem = problem_of(point, has_offsets, compares)
            except RuleError as error:
                problem = error.problem
            except (ArithmeticError, ValueError, TypeError) as error:
                problem = failure_text(error)
            if problem:
                return f"{self._samples.where(point, has_offsets)}\n{problem}"
        return None

    def _leaving_problem(self, point: IndexPoint, has_offsets: bool, compares: bool) -> str | None:
        samples, key = self._samples, self._samples.key(point)
        move, placement = samples.move(point.masses), samples.placement(point.masses, has_offsets)
        assert move
        if not (compares and self._rule.takes_families):
            list(self._leaving.terms(move.compiled, key, placement.scalars))
            return None
        family = samples.family(point.masses, has_offsets)
        integral, parts = (
            in_diagram_ring(Master(family, samples.indices(key))),
            dict[GammaTerm, RationalFunction](),
        )
        for part, weight in self._leaving.parts(
            move.compiled, cast(Placement[fmpq_mpoly], placement), integral
        ):
            parts[part] = parts.get(part, 0) + weight
        try:
            sides = sides_if_different(integral, parts, samples.d)
        except UnsupportedError:
            self._undefined.add(point)
            return None
        return sides and "left side  = {}\nright side = {}".format(*sides)

    def _problem(self, point: IndexPoint, has_offsets: bool, compares: bool) -> str | None:
        samples = self._samples
        key, move = samples.key(point), samples.move(point.masses, has_offsets)
        divisor, terms = move.apply(key) if move else (0, [])
        if not divisor:
            return "the coefficient of the left side is zero"
        if not compares:
            return None
        indices, others = samples.indices(key), [(c, samples.indices(x)) for c, x in terms]
        every = list(dict.fromkeys([indices, *(x for _, x in others)]))
        for value in self._valuations(point.masses, has_offsets, every, samples.dimension(key)):
            left, right = value(indices), sum((c * value(x) for c, x in others), fmpq(0)) / divisor
            if left == right:
                return None
        return f"with numbers at random for the masters\nleft side  = {left}\nright side = {right}"

    def _valuations(
        self, masses: Masses, has_offsets: bool, integrals: Sequence[Indices], d: fmpq
    ) -> Iterator[Callable[[Indices], fmpq]]:
        """Yield ways to give each integral a number.

        The first can show equality. A difference needs the last, whose masters are independent.
        """

        def by_rules(top: Sector | None) -> Callable[[Indices], fmpq]:
            rewriter = _rewriter(self._samples.ordering(masses), top, d)
            return lambda indices: rewriter.normal_form(key_of(indices))

        family = self._samples.family(masses, has_offsets)
        if not (self._rule.is_for_family or is_eliminated(family.loops)):
            top = tuple(sorted({n for x in integrals for n in sector_of(x)}))
            yield from map(by_rules, (None, top))
            return
        if self._rule.is_for_family or is_small(integrals[0]):
            yield eliminated_values(family, integrals, d, is_least=False).__getitem__
        else:
            yield by_rules(None)
        yield eliminated_values(family, integrals, d, is_least=True).__getitem__


@lru_cache(maxsize=256)
def _rewriter(ordering: Ordering, top: Sector | None, d: fmpq) -> Rewriter[Number, fmpq]:
    if top is None:
        return number_rewriter(Completer(Derived(ordering, ())), d, [])
    derived = derived_for(ordering, top)
    return number_rewriter(Completer(derived), d, [derived_rules(derived)])
