"""Whether a rule for bubbles is true: by its certificate, by one that is found, or at samples.

At a sample both sides are reduced exactly, at a rational d: with derived rules, or past three
loops by elimination.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import chain

from flint import fmpq

from smallq.algebra.ring import Number
from smallq.families.family import Indices, Sector, sector_of
from smallq.reduction.bubbles.family import is_eliminated
from smallq.reduction.bubbles.sums import key_of
from smallq.reduction.derivation.cache import derived_for, derived_rules
from smallq.reduction.derivation.completion import Completer, Derived, number_rewriter
from smallq.reduction.derivation.order import Ordering
from smallq.rewrite.factors import describe
from smallq.rewrite.language.rule import Rule
from smallq.runtime.errors import RuleError
from smallq.strategies.engine import Rewriter
from smallq.verification.branches.points import Branches, IndexPoint, UncoveredError, uncovered
from smallq.verification.bubbles.certificates import proof_from, proves
from smallq.verification.bubbles.claims import NoClaimError, claims, keeps_dimension
from smallq.verification.bubbles.elimination import eliminated_values, is_small
from smallq.verification.bubbles.samples import Samples
from smallq.verification.bubbles.search import found_proof
from smallq.verification.oracles.gaussian import random_rational
from smallq.verification.search import failure_text, sampled

_FIRST_SAMPLES = 3


def is_exactly_checked(rule: Rule) -> bool:
    """Tell whether a rule for bubbles is checked exactly.

    Other rules for bubbles go to the numerical oracle.
    """
    return bool(rule.momenta) and keeps_dimension(rule) and not rule.local


def bubble_soundness(rule: Rule, examples: int, seed: int) -> tuple[str | None, str]:
    """Return a counterexample if there is one, and how the rule was checked."""
    if rule.certificate is not None and not _is_proved(rule):
        return "its certificate does not add up to it", ""
    d = random_rational(seed, "d")
    try:
        samples = Samples(rule, d, seed)
    except NoClaimError:
        raise RuleError(rule.name, "the squares of its lines are not independent") from None
    chosen = samples.chosen(examples if rule.certificate is None else _FIRST_SAMPLES)
    # A false rule mostly shows at once, which is sooner than a search for its proof ends.
    early = chosen[:_FIRST_SAMPLES] if rule.certificate is None and len(rule.lines) <= 3 else []
    is_sound = not any(_fault(rule, samples, sample, d, True) for sample in early)
    is_proved = rule.certificate is not None or (is_sound and _is_proved(rule))
    branches, tried = Branches(rule, seed), set[IndexPoint]()
    if fault := branches.division_fault(
        lambda x: _fault(rule, samples, x, d, False) if samples.fits(x) else None
    ):
        return fault, ""
    try:
        for sample in chain(chosen, () if is_proved and chosen else branches.points(samples.reach)):
            if sample not in tried and samples.fits(sample):
                tried.add(sample)
                if fault := _fault(rule, samples, sample, d, not is_proved):
                    return fault, ""
    except UncoveredError as error:
        return (None, "proved") if is_proved else (uncovered(error), "")
    if not tried:
        return "its guard holds for no exponents", ""
    return None, "proved" if is_proved else f"{sampled(len(tried))}, exactly"


def _is_proved(rule: Rule) -> bool:
    try:
        for claim in claims(rule):
            given = rule.certificate
            proof = found_proof(claim) if given is None else proof_from(given, claim)
            if proof is None or not proves(proof, claim):
                return False
    except (NoClaimError, ValueError):
        return False
    return True


def _fault(rule: Rule, samples: Samples, sample: IndexPoint, d: fmpq, compares: bool) -> str | None:
    key, move = samples.key(sample), samples.move(sample.masses)
    pairs = zip([*rule.exponents, *rule.masses], (*sample.values, *sample.masses), strict=True)
    values = sorted(f"{name} = {value}" for name, value in pairs if str(name) != str(value))
    where = f"at {', '.join([*values, 'd = '])}{d}, on {describe(samples.signature.powers(key))}\n"
    try:
        divisor, terms = move.apply(key) if move else (0, [])
    except RuleError as error:
        return where + error.problem
    except (ArithmeticError, ValueError, TypeError) as error:
        return where + failure_text(error)
    if not divisor:
        return where + "the coefficient of the left side is zero"
    ordering, bubbles = samples.lines(sample.masses), [(c, samples.indices(x)) for c, x in terms]
    indices = samples.indices(key)
    for value in (
        _valuations(ordering, [indices, *(x for _, x in bubbles)], samples.dimension(key))
        if compares
        else ()
    ):
        left, right = value(indices), sum((c * value(x) for c, x in bubbles), fmpq(0)) / divisor
        if left == right:
            return None
    note = "with numbers at random for the masters"
    return f"{where}{note}\nleft side  = {left}\nright side = {right}" if compares else None


def _valuations(
    ordering: Ordering, bubbles: Sequence[Indices], d: fmpq
) -> Iterator[Callable[[Indices], fmpq]]:
    """Yield ways to give each bubble a number.

    The first can show equality. A difference needs the last, whose masters are independent.
    """

    def by_rules(top: Sector | None) -> Callable[[Indices], fmpq]:
        return lambda indices: _rewriter(ordering, top, d).normal_form(key_of(indices))

    if not is_eliminated(ordering.vacuum.loops):
        yield from map(by_rules, (None, tuple(sorted({n for x in bubbles for n in sector_of(x)}))))
        return
    distinct = list(dict.fromkeys(bubbles))
    if is_small(bubbles[0]):
        yield eliminated_values(ordering, distinct, d, is_least=False).__getitem__
    else:
        yield by_rules(None)
    yield eliminated_values(ordering, distinct, d, is_least=True).__getitem__


@lru_cache(maxsize=256)
def _rewriter(ordering: Ordering, top: Sector | None, d: fmpq) -> Rewriter[Number, fmpq]:
    if top is None:
        return number_rewriter(Completer(Derived(ordering, ())), d, [])
    derived = derived_for(ordering, top)
    return number_rewriter(Completer(derived), d, [derived_rules(derived)])
