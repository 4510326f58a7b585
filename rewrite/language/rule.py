"""Rules and rule sets as data."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import sympy

from smallq.algebra.borders import Expression, Tree
from smallq.rewrite.factors import FEYNMAN_HEADS, LINE_HEADS, Factor, Label, Momenta, labels_of
from smallq.rewrite.language.certificate import Certificate
from smallq.rewrite.language.display import equation_latex, equation_text
from smallq.rewrite.language.gamma_functions import EULER, has_gamma_functions
from smallq.rewrite.language.notation import FactorSymbol, d
from smallq.rewrite.language.numerators import in_lines, in_scales
from smallq.rewrite.language.order import BubbleOrder
from smallq.rewrite.language.scope import Measure, Scope, total_rank
from smallq.rewrite.language.terms import RuleTerm, bounds_of, falling_lines, multiplied_out
from smallq.rewrite.lines import LinePattern, line_pattern
from smallq.rewrite.trees import pattern_tree
from smallq.runtime.errors import RuleError

_RULES_SHOWN = 20
_BESIDE_LINES = LINE_HEADS | FEYNMAN_HEADS | {"dot"}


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
            `rf`, `binomial`, `floor`, `Min`, `Max` and `Mod`. If the left side lists the lines of
            a family, it may also hold `gamma` and powers with d, and have fewer loops.
        when: A condition, or several that must all hold.
        source: Where the equation comes from.
        lowers: The exponent that strategies compare. By default the first one with a lower
            bound in `when`.
        signed: The exponent variables that may be negative. All others are zero or more.
        offsets: The exponent variables that also stand for a power that is not whole. Conditions
            see only its whole part.
        local: The equation holds whatever other factors multiply it.
        images: Whether the rule also applies with its vectors renamed.
        certificate: A proof for `verify` to check, if the rule is for a family.
    """

    name: str
    lhs: Expression
    rhs: Expression
    when: Expression | Sequence[Expression] = ()
    source: str = ""
    _: KW_ONLY
    lowers: Expression | None = None
    signed: Sequence[Expression] = ()
    offsets: Sequence[Expression] = ()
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
            return multiplied_out(self._in_scales(self._expression(side)))
        except ValueError as error:
            raise RuleError(self.name, str(error)) from None

    @cached_property
    def _has_lines(self) -> bool:
        """This tells whether the left side holds nothing but lines and scalar products."""
        heads = {x.stands_for.head for x in self._expression(self.lhs).atoms(FactorSymbol)}
        return bool(heads & LINE_HEADS) and not (heads - _BESIDE_LINES or self.local)

    def _in_scales(self, expression: Expression) -> Expression:
        return in_scales(expression) if self._has_lines else expression

    @cached_property
    def left(self) -> RuleTerm:
        terms = self._multiplied_out(self.lhs)
        if len(terms) != 1 or terms[0].ranges or not terms[0].powers:
            raise RuleError(self.name, "the left side must be a coefficient times one integral")
        return terms[0]

    @cached_property
    def right(self) -> list[RuleTerm]:
        terms = self._multiplied_out(self.rhs)
        return in_lines(terms, self.line_pattern) if self._is_integral else terms

    @cached_property
    def _is_integral(self) -> bool:
        """This tells whether the left side lists the lines of an integral, and is no integrand."""
        is_bubble = len(self.lines) == len(self.line_pattern.momenta) and len(self.lines) in (1, 3)
        is_bubble &= all(x.head == "den" for x in self.lines)
        return self._has_lines and (self.has_sums or self._has_legs or is_bubble)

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
        """These are the lines of the pattern, with any scalar products in their numerator."""
        return self.line_pattern.lines

    @cached_property
    def line_pattern(self) -> LinePattern:
        return line_pattern(self.factors)

    @cached_property
    def leaves_family(self) -> bool:
        """This tells whether the right side is more than the same lines with rational weights."""
        if not self._has_lines:
            return False
        left, zero, not_whole = self.left.powers, sympy.S.Zero, (d, *self.offsets)
        if any(has_gamma_functions(x.coefficient, not_whole) for x in (self.left, *self.right)):
            return True
        for _, powers, _ in self.right:
            steps = (powers.get(x, zero) - left.get(x, zero) for x in powers | left)
            if any(x.head in LINE_HEADS or self._is_integral for x in powers.keys() - left.keys()):
                return True
            if any(x.has(*not_whole) or (x.is_Rational and x.q > 1) for x in steps):
                return True
        return False

    @cached_property
    def _has_legs(self) -> bool:
        return bool(self.line_pattern.legs) or any(x.head == "cut" for x in self.lines)

    @cached_property
    def is_for_family(self) -> bool:
        """This tells whether it is for the lines of a family, and is no plain rule for bubbles."""
        if not self._has_lines:
            return False
        has_numerator = self.has_sums and any(x.head == "dot" for x in self.lines)
        return self._has_legs or has_numerator or bool(self.offsets) or self.leaves_family

    @cached_property
    def momenta(self) -> Momenta | None:
        """These are the momenta of its `lines`, if it is a plain rule for bubbles."""
        labels = [item.labels[0] for item in self.lines]
        is_bubble = all(item.head in ("den", "dimension") for item in self.factors)
        if not is_bubble or self.is_for_family or len(set(labels)) < len(labels):
            return None
        return self.line_pattern.momenta if self.has_sums or len(labels) in (1, 3) else None

    @cached_property
    def takes_families(self) -> bool:
        """This tells whether it can rewrite the integrals of any family that has its lines."""
        return (
            self._has_lines
            and self.lines == self.factors
            and bool(self.is_for_family or self.momenta)
        )

    @cached_property
    def exponents(self) -> tuple[Expression, ...]:
        return tuple(dict.fromkeys(s.variable for s in self.slots if s.variable is not None))

    @cached_property
    def masses(self) -> tuple[Expression, ...]:
        return tuple(sympy.Symbol(label.name) for label in self.labels if label.kind == "mass")

    @cached_property
    def scales(self) -> tuple[Expression, ...]:
        """These are its masses, and then the products of the legs of its lines."""
        invariants = self.line_pattern.invariants if self.is_for_family else ()
        return (*self.masses, *(sympy.Symbol(str(x)) for x in invariants))

    @cached_property
    def signed_scales(self) -> tuple[Expression, ...]:
        """These may be negative: the invariants, and the masses of linear lines."""
        squared = {x.labels[-1].name for x in self.factors if x.head != "linear" and x.labels}
        linear = {x.labels[-1].name for x in self.factors if x.head == "linear"} - squared
        return (*(x for x in self.masses if x.name in linear), *self.scales[len(self.masses) :])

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
        return tuple(part for x in given for part in sympy.And.make_args(self._in_scales(x)))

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
        return any(label.is_sum for label in self.labels)

    @cached_property
    def falling(self) -> tuple[Factor, ...]:
        """These lines must be there, and the sizes of their indices add up to less in every term.

        They show that a rule with sums ends, if it is always used where that sum is least.
        """
        pairs = zip(self.factors, self.signs, strict=True)
        held = {item: min(signs) for item, signs in pairs if signs in ({-1}, {1})}
        held = {item: sign for item, sign in held.items() if item in self.lines}
        if not ((self.has_sums or self.is_for_family) and self.images):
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
        bound = {*self.exponents, *self.scales}
        unbound = {str(x) for c in self.conditions for x in c.free_symbols - bound}
        unbound |= {str(x) for x in self.offsets if x not in self.exponents}
        for term in (self.left, *self.right):
            indices = {index for index, _, _ in term.ranges}
            parts = [term.coefficient, *term.powers.values(), *(x for r in term.ranges for x in r)]
            unbound |= {
                str(x) for p in parts for x in p.free_symbols - bound - indices - {d, EULER}
            }
            unbound |= {name for f in term.powers for x in f.labels for name in self._unknown(x)}
        if self.is_for_family:
            self._check_lines()
        elif self.offsets or (self.has_sums and (self.local or not self.momenta)):
            kind = "offsets" if self.offsets else "a line such as den(k1 - k2, x)"
            problem = f"with {kind}, it must list just the lines of a family"
            raise RuleError(self.name, f"{problem}, and cannot be local")
        if unbound:
            names = ", ".join(sorted(unbound))
            raise RuleError(self.name, f"unbound variable {names}: the left side does not hold it")

    def _unknown(self, label: Label) -> list[str]:
        """Return the names in a label of the right side that the left side does not hold."""
        if label in self.labels or not self.is_for_family:
            return [label.name] * (label not in self.labels)
        if label.kind == "mass":
            return [label.name] * (not label.name[0].isdigit())
        return self.line_pattern.foreign_names(label)

    def _check_lines(self) -> None:
        pattern = self.line_pattern
        if any(x.head not in (*LINE_HEADS, "dot") for term in self.right for x in term.powers):
            raise RuleError(self.name, "its right side may hold only lines and scalar products")
        squares = (x for x in self.lines if x.head in ("den", "cut"))
        if pattern.rank(squares) < len(pattern.loops):
            raise RuleError(self.name, "its quadratic lines must have all its loops")
        for variable in self.offsets:
            slots = [x for x in self.slots if x.variable == variable]
            if len(slots) > 1 or any(
                x.multiple != -1 or x.factor.head in ("cut", "dot") for x in slots
            ):
                problem = (
                    f"{variable} has an offset, so it must be the index of just one uncut line"
                )
                raise RuleError(self.name, problem)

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

    @property
    def is_derived(self) -> bool:
        """This tells whether it has the measure of the sets that `derive` writes."""
        return isinstance(self.measure, BubbleOrder)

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
