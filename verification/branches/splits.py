"""The conditions at which a rule changes its form, or at which an index changes its kind."""

from collections.abc import Iterable, Iterator
from itertools import combinations

import sympy

from smallq.algebra.borders import Expression
from smallq.rewrite.language.notation import d
from smallq.rewrite.language.rule import Rule
from smallq.rewrite.language.terms import RuleTerm

_MOST_RESIDUES = 8


def branch_conditions(rule: Rule) -> list[Expression]:
    """Return each comparison in a guard, and each that picks a piece of a Max, a floor
    or the like.
    """
    found = [x for condition in rule.conditions for x in _comparisons(condition)]
    found += [x for condition in rule.conditions for x in _of_pieces(condition)]
    for term in (rule.left, *rule.right):
        term_conditions = [low <= high for _, low, high in term.ranges]
        limits = (end for _, low, high in term.ranges for end in (low, high))
        term_conditions += [
            x
            for part in (term.coefficient, *term.powers.values(), *limits)
            for x in _of_pieces(part)
        ]
        found += _at_the_ends_of_sums(term_conditions, term)
    return _distinct(found)


def range_conditions(rule: Rule) -> list[Expression]:
    """Return the sign of each exponent, the ends of the guard's ranges, and each mass
    that is zero.
    """
    found = [variable > 0 for variable in rule.exponents]
    found += [variable < 0 for variable in rule.exponents if variable in rule.signed]
    for comparison in (x for condition in rule.conditions for x in _comparisons(condition)):
        if comparison.rel_op[0] in "<>" and comparison.free_symbols <= set(rule.exponents):
            is_strict = len(comparison.rel_op) == 1
            found.append(sympy.Eq(comparison.gts - comparison.lts, int(is_strict)))
    return _distinct([*found, *(sympy.Eq(mass, 0) for mass in rule.scales)])


def _comparisons(condition: Expression) -> list[Expression]:
    return sorted(condition.atoms(sympy.core.relational.Relational), key=str)


def _distinct(conditions: Iterable[Expression]) -> list[Expression]:
    return [x for x in dict.fromkeys(conditions) if x.is_Relational and not x.has(d)]


def _of_pieces(expression: Expression) -> Iterator[Expression]:
    for part in sympy.preorder_traversal(expression):
        if isinstance(part, sympy.Min | sympy.Max):
            for first, second in combinations(part.args, 2):
                yield from (first < second, first > second)
        elif isinstance(part, sympy.Abs):
            yield from (part.args[0] < 0, part.args[0] > 0)
        elif isinstance(part, sympy.floor):
            yield from (part < 0, part > 0, part > 1, sympy.Eq(part, part.args[0]))
        elif isinstance(part, sympy.Mod):
            value, modulus = part.args
            count = min(abs(int(modulus)), _MOST_RESIDUES) if modulus.is_Integer else 1
            yield from (sympy.Eq(part, residue) for residue in range(count))
            yield from (value < 0, value >= modulus)
        elif isinstance(part, sympy.binomial):
            yield from (part.args[1] >= 0, part.args[0] >= part.args[1])
        elif isinstance(part, sympy.RisingFactorial):
            base, count = part.args
            yield from (count >= 0, base > 0, base + count > 0)
        elif isinstance(part, sympy.factorial | sympy.factorial2):
            yield part.args[0] >= 0
        elif isinstance(part, sympy.gamma):
            yield part.args[0] > 0
        elif part.is_Pow and not part.exp.is_number:
            yield from (sympy.Eq(part.exp, 0), sympy.Eq(part.base, 0))
            if part.base.is_negative:
                yield sympy.Eq(sympy.Mod(part.exp, 2), 0)


def _at_the_ends_of_sums(conditions: list[Expression], term: RuleTerm) -> list[Expression]:
    """Return the conditions at the ends of a term's sums.

    A sum runs through all its pieces, so what matters is where it starts and ends.
    """
    for index, low, high in reversed(term.ranges):
        conditions = [x.xreplace({index: end}) for x in conditions for end in (low, high)]
        conditions = _distinct(conditions)
    return conditions
