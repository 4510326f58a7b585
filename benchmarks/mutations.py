"""Makes every rule wrong in several ways, and counts what `verify` lets through."""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache

import sympy

import smallq
from smallq.examples.self_energies.heavy_quark import heavy_quark
from smallq.examples.self_energies.massless import massless
from smallq.operations.checking import DEFAULT_CASES, all_rule_sets
from smallq.rewrite import d, eps
from smallq.rewrite.language.numerators import as_side
from smallq.verification.soundness import soundness, subject_of

KINDS = ("plus one", "sign", "mass", "late", "local", "gamma", "phase")
# Each rule set is dealt out among so many jobs.
_SHARES, _ALL = 4, slice(None)


def mutants(rule, subject):
    """The kind of each change, with the rule that it gives."""
    if not rule.right:
        # The integral is zero, so it is the guard that can be wrong.
        yield "sign", rule.changed(when=~rule.conditions[0], signed=())
        return
    for kind, change in [("plus one", lambda c: c + 1), ("sign", lambda c: -c)]:
        left = rule.left._replace(coefficient=change(rule.left.coefficient))
        if left.coefficient != 0:
            yield kind, rule.changed(lhs=as_side([left]))
        for n, term in enumerate(rule.right):
            changed = term._replace(coefficient=change(term.coefficient))
            yield kind, rule.changed(rhs=as_side([*rule.right[:n], changed, *rule.right[n + 1 :]]))
    for mass in rule.masses:
        # Right for the masses 0, 1 and 2, and for no other.
        if sympy.Eq(mass, 0) not in rule.conditions:
            yield "mass", rule.changed(lhs=rule.lhs * (1 + mass * (mass - 1) * (mass - 2)))
    for variable in rule.exponents:
        # Right until the exponent reaches 12.
        if not any(isinstance(c, sympy.Eq) and c.lhs == variable for c in rule.conditions):
            yield "late", rule.changed(lhs=rule.lhs * (1 + sympy.floor(abs(variable) / 12)))
    for function in sorted(sympy.S(rule.rhs).atoms(sympy.gamma), key=str):
        yield (
            "gamma",
            rule.changed(rhs=rule.rhs.xreplace({function: sympy.gamma(function.args[0] + 1)})),
        )
    if rule.leaves_family:
        for phase in ((-1) ** rule.exponents[0], (-1) ** d, sympy.exp(sympy.EulerGamma * eps)):
            yield "phase", rule.changed(rhs=phase * rule.rhs)
    is_plain_tensor = all(item.is_mixed for item in rule.factors)
    may_be_local = not (rule.local or rule.has_sums or rule.is_for_family)
    if may_be_local and (is_plain_tensor or (subject == "lines" and len(rule.masses) == 1)):
        yield "local", rule.changed(local=True)


def survivors(rule_set, most=None, share=_ALL):
    """How many mutants there are of each kind, and those that pass. `most` is for each rule."""
    subject, counts, passed = subject_of(rule_set), Counter(), []
    for rule in rule_set.rules[share]:
        before = counts.copy()
        for kind, mutant in mutants(rule, subject):
            if counts[kind] - before[kind] != most:
                counts[kind] += 1
                if soundness(mutant, subject, DEFAULT_CASES, 0)[0] is None:
                    passed.append(f"{kind}: {mutant.name}")
    return counts, passed


@cache
def every_rule_set():
    """The shipped ones, and those that are derived for one mass at three and at four loops."""
    momenta = ["k1", "k2", "k3", "k1-k2", "k1-k3", "k2-k3"]
    patterns = [
        "000001",
        "000011",
        "000111",
        "001011",
        "001100",
        "001101",
        "001111",
        "011110",
        "011111",
        "111111",
    ]
    diagrams = {
        f"derived-{pattern}": smallq.diagram(
            loop_momenta=momenta[:3],
            propagators=[f"({k})^2 - {x}" for k, x in zip(momenta, pattern, strict=True)],
        )
        for pattern in patterns
    }
    diagrams["derived-four-loops"] = "example:four-loop-bubble"
    return [
        *all_rule_sets(),
        massless,
        heavy_quark,
        *(replace(smallq.derive(x).rules, name=n) for n, x in diagrams.items()),
    ]


def _row(number, share):
    rule_set = every_rule_set()[number]
    return survivors(rule_set, share=slice(share, None, _SHARES))


def main():
    rule_sets, left = every_rule_set(), []
    print(f"| Rule set | {' | '.join(map(str.capitalize, KINDS))} | Survivors |")
    print("| --- " * (len(KINDS) + 2) + "|")
    with ProcessPoolExecutor() as pool:
        jobs = [[pool.submit(_row, n, k) for k in range(_SHARES)] for n in range(len(rule_sets))]
        for rule_set, shares in zip(rule_sets, jobs, strict=True):
            counts = sum((share.result()[0] for share in shares), Counter())
            passed = [mutant for share in shares for mutant in share.result()[1]]
            cells = [f"`{rule_set.name}`", *(counts[kind] for kind in KINDS), len(passed)]
            print(f"| {' | '.join(map(str, cells))} |", flush=True)
            left += passed
    print(*left, sep="\n")
    return int(bool(left))


if __name__ == "__main__":
    sys.exit(main())
