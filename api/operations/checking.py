"""`verify`: checks rule sets and equations against independent oracles."""

import os
from collections.abc import Iterator
from dataclasses import dataclass

from smallq import rules as shipped
from smallq.limits import whole
from smallq.operations.options import Watcher, watched_steps
from smallq.reading.rule_files import Loaded, Rules, installed, loaded
from smallq.reading.text import is_saved_result
from smallq.reduction.derivation.cache import derived_with_legs
from smallq.reduction.derivation.completion import rule_set_of
from smallq.reduction.masters.closed_forms import users_form
from smallq.reduction.settings import Settings
from smallq.results.differential import DifferentialEquation, proof_of
from smallq.results.reduction import Reduction, claim_of, load_reduction
from smallq.rewrite.language.rule import RuleSet
from smallq.runtime.errors import RuleError
from smallq.runtime.stages import counted
from smallq.verification.equations.properties import equation_check, reduction_check, sample_checks
from smallq.verification.families.replay import Replay
from smallq.verification.masters import value_check
from smallq.verification.oracles.integrands import VARIATIONS
from smallq.verification.properties import Check, checks
from smallq.writing.printers import latex_rows, math_text

DEFAULT_CASES, _FAILURES_SHOWN = 40, 5


@dataclass(frozen=True)
class Report:
    """A report is true if every check passed, so that `assert smallq.verify(rules)` is a test."""

    checks: tuple[Check, ...]

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]

    def __bool__(self) -> bool:
        return not self.failures

    def __repr__(self) -> str:
        summary = (
            f"{len(self.checks) - len(self.failures)} checks passed, {len(self.failures)} failed"
        )
        shown, others = self.failures[:_FAILURES_SHOWN], self.failures[_FAILURES_SHOWN:]
        return "\n".join([*map(str, shown), *["..."] * bool(others), summary])

    def _repr_latex_(self) -> str:
        *details, summary = repr(self).splitlines()
        return latex_rows(f"&{math_text(row.strip())}" for row in (summary, *details))


def derived_samples() -> list[RuleSet]:
    """Return some derived rule sets to check.

    There is no end to the derived rule sets, so these stand for them.
    """
    return [
        shipped.polarised(3, 2),
        shipped.polarised(2, 3),
        shipped.wick(3, 3),
        shipped.wick(3, 2, "leg"),
        shipped.projection((4, 4)),
        shipped.projection((2, 3, 3), "leg"),
        shipped.projection((2, 2, 1, 1)),
    ]


def all_rule_sets() -> list[RuleSet]:
    return [
        *(getattr(shipped, name) for name in shipped.FIXED),
        *derived_samples(),
        *installed().rule_sets,
    ]


def all_known() -> Loaded:
    return Loaded(all_rule_sets(), installed().masters)


def run_checks(chosen: Loaded, cases: int, seed: int) -> Iterator[Check]:
    masters = [*map(users_form, chosen.masters)]
    for rule_set in counted("rule sets", chosen.rule_sets):
        if rule_set.heads.isdisjoint({"pair", *VARIATIONS}):
            Settings([rule_set])  # Raises RuleError for a set that no step could use.
        yield from checks(rule_set, whole("cases", cases, 1, 10**6), seed)
    yield from map(value_check, counted("masters", masters))


def equation_checks(shown: DifferentialEquation, seed: int) -> Iterator[Check]:
    if isinstance(proof := proof_of(shown), Reduction):
        yield _reduction_check(proof, seed)
        return
    for name, part, certificate in zip(
        shown.families, proof.parts, proof.certificates, strict=True
    ):
        yield equation_check(name, part.system, certificate, seed)


def _reduction_check(found: Reduction, seed: int) -> Check:
    family, targets, proved, equations = claim_of(found)
    if found.by_derived_rules:
        replay = Replay(rule_set_of(derived_with_legs(family), certified=True), family, seed)
        try:
            targets = dict(zip(targets, map(replay.left_of, found.integrals), strict=True))
        except RuleError as error:
            return Check("reduction", None, "soundness", False, str(error))
    return reduction_check(family, targets, proved, equations, seed)


def verify(
    rules: Rules | DifferentialEquation | Reduction | None = None,
    *,
    cases: int = DEFAULT_CASES,
    seed: int = 0,
    progress: Watcher = None,
) -> Report:
    """Check soundness, termination, coverage and agreement. A malformed rule raises RuleError.

    Args:
        rules: Rules, rule sets, values of masters or paths of rule files; or a differential
            equation; or a reduction or its file. By default all rules that smallq knows, and the
            identities that it derives equations from.
        cases: How many random cases each check draws.
        seed: Selects those cases, and the random point for a certificate.
        progress: True shows a progress line. A function is called with the count of finished steps.

    >>> from smallq.rules import one_loop
    >>> verify(one_loop)
    4 checks passed, 0 failed
    """
    with watched_steps(progress):
        return _report(rules, cases, seed)


def _report(
    rules: Rules | DifferentialEquation | Reduction | None, cases: int, seed: int
) -> Report:
    if isinstance(rules, DifferentialEquation):
        return Report(tuple(equation_checks(rules, seed)))
    if isinstance(rules, str | os.PathLike) and is_saved_result(rules):
        rules = load_reduction(rules)
    if isinstance(rules, Reduction):
        return Report((_reduction_check(rules, seed),))
    if rules is None:
        return Report((*run_checks(all_known(), cases, seed), *sample_checks(seed)))
    return Report(tuple(run_checks(loaded(rules), cases, seed)))
