"""Rules and rule sets as data."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import sympy

from smallq.algebra.borders import Expression, Tree
from smallq.rewrite.factors import Factor, Label, Momenta, labels_of
from smallq.rewrite.language.certificate import Certificate
from smallq.rewrite.language.display import equation_latex, equation_text
from smallq.rewrite.language.notation import d
from smallq.rewrite.language.scope import Measure, Scope, total_rank
from smallq.rewrite.language.terms import RuleTerm, bounds_of, falling_lines, multiplied_out
from smallq.rewrite.trees import pattern_tree
from smallq.runtime.errors import RuleError

# Three lines with plain names are those of the two-loop bubble.
_PLAIN_BUBBLES: dict[int, Momenta] = {1: ((1,),), 3: ((1, 0), (0, 1), (1, -1))}
_RULES_SHOWN = 20


class StatedSlot(NamedTuple):
    """This is a factor of a pattern.

    Its exponent is `multiple` times `variable`, or `multiple` alone.
    """

    factor: Factor
    multiple: int
    variable: Expression | None


@dataclass(frozen=True, eq=False, repr=False)
class Rule:
    """These are the equation `lhs = rhs`, used from left to right wherever the guard `when` holds.

    Args:
        name: Shown in traces and in every message about the rule.
        lhs: A coefficient times a product of powers. Each exponent is a variable, a whole
            multiple of one, or a number. The product must account for every factor of the
            integral; a factor that the integral lacks matches with exponent zero.
        rhs: Any sum of such products. It may hold `sympy.Sum`, `factorial`, `factorial2`,
            `rf`, `binomial`, `floor`, `Min`, `Max` and `Mod`.
        when: A condition, or several that must all hold.
        source: Where the equation comes from.
        lowers: The exponent that strategies compare. By default the first one with a lower
            bound in `when`.
        signed: The exponent variables that may be negative. All others are zero or more.
        local: The equation holds whatever other factors multiply it.
        images: Whether the rule also applies with its vectors renamed.
        certificate: A proof for `verify` to check, if the rule is for bubbles.
    """

    name: str
    lhs: Expression
    rhs: Expression
    when: Expression | Sequence[Expression] = ()
    source: str = ""
    _: KW_ONLY
    lowers: Expression | None = None
    signed: Sequence[Expression] = ()
    local: bool = False
    images: bool = True
    certificate: Certificate | None = None

    def changed(self, **fields: Expression) -> "Rule":
        """Return a copy with other values for some fields.

        Args:
            **fields: Any arguments of `Rule`.
        """
        return replace(self, **fields)

    def _expression(self, value: object) -> Expression:
        if isinstance(value, int):
            return sympy.Integer(value)
        if not isinstance(value, sympy.Expr):
            raise RuleError(self.name, f"a side must be a SymPy expression, not {value!r}")
        return value

    def _multiplied_out(self, side: object) -> list[RuleTerm]:
        try:
            return multiplied_out(self._expression(side))
        except ValueError as error:
            raise RuleError(self.name, str(error)) from None

    @cached_property
    def left(self) -> RuleTerm:
        terms = self._multiplied_out(self.lhs)
        if len(terms) != 1 or terms[0].ranges or not terms[0].powers:
            raise RuleError(self.name, "the left side must be a coefficient times one integral")
        return terms[0]

    @cached_property
    def right(self) -> list[RuleTerm]:
        return self._multiplied_out(self.rhs)

    @cached_property
    def slots(self) -> tuple[StatedSlot, ...]:
        slots = []
        for item, exponent in sorted(self.left.powers.items(), key=lambda pair: pair[0]):
            multiple, variable = exponent.as_coeff_Mul()
            if not multiple.is_Integer or not (variable.is_Symbol or variable is sympy.S.One):
                raise RuleError(self.name, f"the exponent {exponent} of {item} cannot be matched")
            slots.append(StatedSlot(item, int(multiple), variable if variable.is_Symbol else None))
        return tuple(slots)

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        return tuple(slot.factor for slot in self.slots)

    @property
    def pattern(self) -> Tree:
        """This is the MatchPy pattern of the left side."""
        return pattern_tree(self.factors)

    @cached_property
    def labels(self) -> tuple[Label, ...]:
        return labels_of(self.factors)

    @cached_property
    def lines(self) -> tuple[Factor, ...]:
        return tuple(item for item in self.factors if item.head == "den")

    @cached_property
    def momenta(self) -> Momenta | None:
        """These are the momenta of its `lines`, if the pattern is a bubble."""
        labels = [item.labels[0] for item in self.lines]
        is_bubble = all(item.head in ("den", "dimension") for item in self.factors)
        if not is_bubble or len(set(labels)) < len(labels):
            return None
        if not any(label.parts for label in labels):
            return _PLAIN_BUBBLES.get(len(labels))
        weights = [dict(label.parts) or {label.name: 1} for label in labels]
        return tuple(
            tuple(multiples.get(name, 0) for name in self.loop_names) for multiples in weights
        )

    @cached_property
    def loop_names(self) -> list[str]:
        """This is the loop momenta of a bubble.

        Of three plain lines, the last is their difference.
        """
        labels = [item.labels[0] for item in self.lines]
        if not self.has_sums:
            return [label.name for label in labels[:2]]
        names = {name for label in labels for name in dict(label.parts) or [label.name]}
        return sorted(names, key=lambda name: (len(name), name))

    @cached_property
    def exponents(self) -> tuple[Expression, ...]:
        return tuple(dict.fromkeys(s.variable for s in self.slots if s.variable is not None))

    @cached_property
    def masses(self) -> tuple[Expression, ...]:
        return tuple(sympy.Symbol(label.name) for label in self.labels if label.kind == "mass")

    @cached_property
    def conditions(self) -> tuple[Expression, ...]:
        """This is the guard, and the value of each mass that the pattern gives as a number."""
        numbers = (x for x in self.masses if x.name[0].isdigit())
        return (*self.guard, *(sympy.Eq(x, sympy.Rational(Fraction(x.name))) for x in numbers))

    @cached_property
    def guard(self) -> tuple[Expression, ...]:
        given = self.when if isinstance(self.when, tuple | list) else (self.when,)
        for condition in given:
            if not isinstance(condition, sympy.logic.boolalg.Boolean):
                hint = "write Eq(a, b) and Ne(a, b) for a == b and a != b"
                raise RuleError(self.name, f"the guard {condition!r} is no condition; {hint}")
        return tuple(part for condition in given for part in sympy.And.make_args(condition))

    @cached_property
    def bounds(self) -> dict[Expression, tuple[float, float]]:
        """This is the least and greatest value of each exponent, as far as plain conditions give
        them.
        """
        return bounds_of(self.conditions, self.exponents, self.signed)

    @cached_property
    def signs(self) -> tuple[frozenset[int], ...]:
        """These are the signs that the exponent of each factor can have."""
        found = []
        for _, multiple, variable in self.slots:
            low, high = sorted(multiple * end for end in self.bounds.get(variable, (1, 1)))
            tests = {-1: low < 0, 0: low <= 0 <= high, 1: high > 0}
            found.append(frozenset(sign for sign, is_met in tests.items() if is_met))
        return tuple(found)

    @cached_property
    def has_sums(self) -> bool:
        """This tells whether a line has a momentum such as k1 - k2."""
        return any(label.parts for label in self.labels)

    @cached_property
    def falling(self) -> tuple[Factor, ...]:
        """These lines must be there, and their indices add up to less in every term.

        They show that a rule with sums ends, if it is always used where that sum is least.
        """
        pairs = zip(self.factors, self.signs, strict=True)
        held = [item for item, signs in pairs if item.head == "den" and signs == {-1}]
        if not (self.has_sums and self.images):
            return ()
        return falling_lines(held, self.left, self.right)

    @cached_property
    def pivot(self) -> Expression | None:
        if self.lowers is not None:
            return self.lowers
        bounds = (c for c in self.conditions if isinstance(c, sympy.Gt | sympy.Ge))
        return next((c.lhs for c in bounds if c.lhs in self.exponents), None)

    def check(self) -> None:
        """Raise RuleError if the right side or the guard uses what the left side does not bind."""
        bound = {*self.exponents, *self.masses}
        unbound = {str(x) for c in self.conditions for x in c.free_symbols - bound}
        for term in (self.left, *self.right):
            indices = {index for index, _, _ in term.ranges}
            parts = [term.coefficient, *term.powers.values(), *(x for r in term.ranges for x in r)]
            unbound |= {str(x) for p in parts for x in p.free_symbols - bound - indices - {d}}
            unbound |= {x.name for f in term.powers for x in f.labels if x not in self.labels}
        if self.has_sums and (self.local or not self.momenta):
            problem = "with a line such as den(k1 - k2, x), it must list just the lines of a bubble"
            raise RuleError(self.name, f"{problem}, and cannot be local")
        if unbound:
            names = ", ".join(sorted(unbound))
            raise RuleError(self.name, f"unbound variable {names}: the left side does not hold it")

    def __repr__(self) -> str:
        return f"<Rule {self.name}>"

    def __str__(self) -> str:
        source = f"\n  source: {self.source}" if self.source else ""
        return f"{self.name}:\n{equation_text(self.left, self.right, self.guard)}{source}"

    def latex(self) -> str:
        """Return the equation and its guard, for LaTeX's math mode."""
        return equation_latex(self.left, self.right, self.guard)

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


@dataclass(frozen=True, eq=False, repr=False)
class RuleSet:
    """A rule set has rules that belong together. Where several fit, strategies see them in this
    order.

    Args:
        name: Shown in messages. A set with the name of a shipped one replaces that.
        rules: One or more.
        description: Shown with the rules.
        measure: Maps an integral to whole numbers, none negative. Every rule must lower it in
            dictionary order, which shows that rewriting ends.
        scope: By default the loops and legs of the widest pattern.
        uses: Rule sets that finish what this one leaves.
    """

    name: str
    rules: Sequence[Rule]
    description: str = ""
    _: KW_ONLY
    measure: Measure = total_rank
    scope: Scope | None = None
    uses: Sequence["RuleSet"] = ()

    def __post_init__(self) -> None:
        rules = (self.rules,) if isinstance(self.rules, Rule) else tuple(self.rules)
        if not rules or not all(isinstance(rule, Rule) for rule in rules):
            raise RuleError(self.name, "a rule set takes a list of one or more Rule objects")
        object.__setattr__(self, "rules", rules)

    def __iter__(self) -> Iterator[Rule]:
        return iter(self.rules)

    def __getitem__(self, name: str) -> Rule:
        return {rule.name: rule for rule in self.rules}[name]

    def with_rule(self, rule: Rule) -> "RuleSet":
        """Return a copy in which `rule` replaces the rule of the same name, or else comes last.

        Args:
            rule: The new one.
        """
        rules = [rule if old.name == rule.name else old for old in self.rules]
        return replace(self, rules=rules if rule in rules else [*rules, rule])

    @cached_property
    def heads(self) -> frozenset[str]:
        """These are the heads of all factors that the rules match."""
        return frozenset(item.head for rule in self.rules for item in rule.factors)

    @cached_property
    def reach(self) -> Scope:
        """This is the stated scope, or else that of the widest pattern."""
        counts = [[label.kind for label in rule.labels] for rule in self.rules]
        widest = (max(kinds.count(kind) for kinds in counts) for kind in ("loop", "leg"))
        return self.scope or Scope(*widest)

    def __repr__(self) -> str:
        count = len(self.rules)
        return f"<RuleSet {self.name} with {count} rule{'s' * (count > 1)}>"

    def _repr_latex_(self) -> str:
        shown = [rule._repr_latex_() for rule in self.rules[:_RULES_SHOWN]]
        return "\n\n".join(shown + [r"$$\ldots$$"] * (len(shown) < len(self.rules)))
