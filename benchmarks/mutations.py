"""Makes every shipped rule wrong in several ways, and counts what `verify` lets through."""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import sympy

from smallq.operations.checking import DEFAULT_CASES, all_rule_sets
from smallq.rewrite.language.notation import FactorSymbol
from smallq.verification.soundness import Soundness, subject_of

KINDS = ("plus one", "sign", "mass", "late", "local")


def _side(terms):
    bodies = (
        (coefficient * sympy.Mul(*(FactorSymbol.of(f) ** n for f, n in powers.items())), ranges)
        for coefficient, powers, ranges in terms
    )
    return sympy.Add(
        *(sympy.Sum(body, *ranges[::-1]) if ranges else body for body, ranges in bodies)
    )


def mutants(rule, subject):
    """The kind of each change, with the rule that it gives."""
    if not rule.right:
        # The integral is zero, so it is the guard that can be wrong.
        yield "sign", rule.changed(when=~rule.conditions[0], signed=())
        return
    for kind, change in [("plus one", lambda c: c + 1), ("sign", lambda c: -c)]:
        left = rule.left._replace(coefficient=change(rule.left.coefficient))
        if left.coefficient != 0:
            yield kind, rule.changed(lhs=_side([left]))
        for n, term in enumerate(rule.right):
            changed = term._replace(coefficient=change(term.coefficient))
            yield kind, rule.changed(rhs=_side([*rule.right[:n], changed, *rule.right[n + 1 :]]))
    for mass in rule.masses:
        # Right for the masses 0, 1 and 2, and for no other.
        if sympy.Eq(mass, 0) not in rule.conditions:
            yield "mass", rule.changed(lhs=rule.lhs * (1 + mass * (mass - 1) * (mass - 2)))
    for variable in rule.exponents:
        # Right until the exponent reaches 12.
        if not any(isinstance(c, sympy.Eq) and c.lhs == variable for c in rule.conditions):
            yield "late", rule.changed(lhs=rule.lhs * (1 + sympy.floor(abs(variable) / 12)))
    is_plain_tensor = all(item.is_mixed for item in rule.factors)
    if not rule.local and (is_plain_tensor or (subject == "vacuum" and len(rule.masses) == 1)):
        yield "local", rule.changed(local=True)


def survivors(rule_set, most=None):
    """How many mutants there are of each kind, and those that pass. `most` is for each rule."""
    subject, counts, passed = subject_of(rule_set), Counter(), []
    for rule in rule_set:
        before = counts.copy()
        for kind, mutant in mutants(rule, subject):
            if counts[kind] - before[kind] != most:
                counts[kind] += 1
                if Soundness(mutant, subject).check(DEFAULT_CASES, 0)[0] is None:
                    passed.append(f"{kind}: {mutant}")
    return counts, passed


def _row(number):
    return survivors(all_rule_sets()[number])


def main():
    rule_sets, left = all_rule_sets(), []
    print(f"| Rule set | {' | '.join(map(str.capitalize, KINDS))} | Survivors |")
    print("| --- " * (len(KINDS) + 2) + "|")
    with ProcessPoolExecutor() as pool:
        rows = pool.map(_row, range(len(rule_sets)))
        for rule_set, (counts, passed) in zip(rule_sets, rows, strict=True):
            cells = [f"`{rule_set.name}`", *(counts[kind] for kind in KINDS), len(passed)]
            print(f"| {' | '.join(map(str, cells))} |", flush=True)
            left += passed
    print(*left, sep="\n")
    return int(bool(left))


if __name__ == "__main__":
    sys.exit(main())
