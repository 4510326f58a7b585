"""`reduce_to_masters`: integration by parts for any family."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from smallq import limits
from smallq.algebra.borders import Expression
from smallq.families.curve import Curve
from smallq.families.diagram import Diagram
from smallq.families.family import Indices, RationalSum
from smallq.limits import whole
from smallq.operations.options import Trace, Watcher, as_diagram, job_settings, watched_steps
from smallq.reading.families import Powers, WrittenLines, listed_powers
from smallq.reading.points import spellings
from smallq.reading.rule_files import Rules
from smallq.reading.text import suggestion
from smallq.reduction.derivation.choice import favours_rules
from smallq.reduction.elimination.basis import DependentMasterError
from smallq.reduction.elimination.derivatives import reduce_with_derivatives
from smallq.reduction.elimination.equations import derivation_budget
from smallq.reduction.settings import Settings, is_set_for_lines
from smallq.results.reduction import Reduction
from smallq.runtime.errors import InputError
from smallq.runtime.files import FilePath
from smallq.runtime.workers import on_threads
from smallq.strategies.choice import Strategy, in_order

Integrals = str | Iterable[Powers]
Names = Expression | Iterable[Expression]
METHODS = ("auto", "elimination", "rules")


def reduce_to_masters(
    family: Diagram | FilePath,
    integrals: Integrals | None = None,
    *,
    prefer: Integrals = (),
    derivatives: Names = (),
    method: str = "auto",
    rules: Rules = (),
    strategy: Strategy | str = "smallest-exponent",
    trace: Trace = None,
    budget: int | None = None,
    progress: Watcher = None,
    jobs: int = 1,
) -> Reduction:
    """Reduce integrals to masters, exactly in d and in all symbols, with a certificate.

    Args:
        family: A Diagram or its path. Its propagators and its kinematics are the family. Masses and
            invariants may be numbers or symbols.
        integrals: For each, the power of every propagator. A negative one is a numerator. By
            default they are the powers that the diagram has.
        prefer: Integrals to take as masters. The first ones go before the others.
        derivatives: Masses and invariants, in each of which the masters get their differential
            equation. The other symbols stay fixed.
        method: "elimination", or "rules" to derive rules for a family with legs and apply those
            first. "auto" takes them for a self-energy with high powers.
        rules: Rules, rule sets or paths of rule files. They go first, and elimination does what
            they leave.
        strategy: Which rule is tried first: one from `smallq.strategies`, or "smallest-exponent",
            "largest-exponent", "in-order" or "shuffled".
        trace: Is called with each application of a rule, as a TraceStep.
        budget: The most steps that the reduction may take.
        progress: True shows a progress line. A function is called with the count of finished steps.
        jobs: So many threads share the sectors and the samples.

    >>> reduce_to_masters("example:kite", [(2, 0, 1, 0, 0)])[2, 0, 1, 0, 0]
    {(1, 0, 1, 0, 0): d/2 - 1}
    """
    jobs = whole("jobs", jobs, 1, limits.JOBS)
    written = WrittenLines(as_diagram(family))
    wanted = [written.own_powers()] if integrals is None else _read(integrals, written)
    if not wanted:
        raise InputError("there is no integral to reduce")
    preferred, variables = _read(prefer, written), _variables(derivatives, written)
    try:
        with (
            job_settings(rules, strategy, trace, budget) as settings,
            watched_steps(progress),
            on_threads(jobs),
        ):
            steps, lines = derivation_budget("while reducing to masters"), written.family
            is_derived = _takes_derived_rules(
                method, lines, wanted, bool(variables) or settings.changes_bubbles
            )
            by_rules = _rewriting(lines, settings, is_derived)
            found = reduce_with_derivatives(lines, wanted, preferred, variables, steps, by_rules)
            return Reduction(written, wanted, *found, settings.applied_rules, is_derived)
    except DependentMasterError as error:
        raise InputError(
            f"{preferred[error.number]} cannot be a master: it is zero, or a combination of the "
            "preferred ones before it"
        ) from None


def _takes_derived_rules(
    method: str, family: Curve, integrals: Sequence[Indices], has_other_options: bool
) -> bool:
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}{suggestion(method, METHODS)}")
    if method == "rules" and (has_other_options or not family.gram):
        raise InputError(
            "the method 'rules' is for a family with legs, without derivatives or rules of your own"
        )
    is_open = method == "auto" and not has_other_options
    return method == "rules" or (is_open and favours_rules(family, integrals))


def _rewriting(
    family: Curve, settings: Settings, is_derived: bool
) -> Callable[[Sequence[RationalSum]], Sequence[RationalSum]]:
    if not (is_derived or settings.changes_bubbles):
        return list
    from smallq.reduction.derivation.cache import derived_rules, derived_with_legs
    from smallq.reduction.family_rules.rewriting import FamilyRules  # Few jobs need all that.
    from smallq.reduction.family_rules.within import within_family

    rule_sets, strategy = settings.added(is_set_for_lines), settings.strategy
    if is_derived:
        rule_sets, strategy = [derived_rules(derived_with_legs(family))], in_order
    rules = FamilyRules(rule_sets, strategy, settings.run, family.ring)
    return partial(within_family, rules, family)


def _read(integrals: Integrals, family: WrittenLines) -> list[Indices]:
    if not isinstance(integrals, Iterable):
        raise InputError(f"expected a list of integrals, not {integrals!r}")
    listed = listed_powers(integrals) if isinstance(integrals, str) else integrals
    return list(dict.fromkeys(map(family.indices, listed)))


def _variables(given: Names, family: WrittenLines) -> list[str]:
    symbols, found = family.symbols, []
    for name in [given] if isinstance(given, str) or not isinstance(given, Iterable) else given:
        if not (known := [x for x in spellings(name) if x in symbols]):
            listed = f"those are {', '.join(symbols)}" if symbols else "it has none"
            raise InputError(f"{str(name)!r} is no symbol of the family without a value; {listed}")
        found.append(known[0])
    return list(dict.fromkeys(found))
