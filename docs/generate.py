"""Writes rules.md from the rules themselves, and the pictures."""

from pathlib import Path

import smallq
from smallq import rules
from smallq.rewrite import Rule

FOLDER = Path(__file__).parent
INTRODUCTION = """# The rule sets

These are the identities that smallq runs. `make docs` writes this page from the rules themselves,
and `smallq rules NAME` shows any set. [Adding rules](adding-rules.md) explains how a rule is read.

| Rule sets | What they do in [the method](method.md) |
| --- | --- |
| `closing`, `propagator`, `one_loop`, `general` | Step 2, for up to two loops and two legs |
| `axial`, `gegenbauer` | The same with a linear denominator, and with open indices |
| `differentiation` | Step 2 in the method of that name |
| `expansion`, `cancel` | Steps 1 and 3, small masses, and the algebra that leaves bubbles |
| `tadpole`, `bubble` | Step 4, for one and two loops |
| `schwinger`, `shift` | The method `shift` |
| `massless_loop`, `massless_ladder` | The soft parts of [a massless cut](massless-cuts.md) |
| `variation` | Integration by parts, and the derivative in [the equation](equation.md) |

## Notation

Each k is a loop momentum, each q an external vector, and x, y and z are squared masses.

| In a formula | Meaning |
| --- | --- |
| (x)^(n), with the exponent in brackets | The rising factorial x (x + 1) ... (x + n - 1) |
| [k² - x] | The denominator of a line |
| dimension^r | The bubble is taken in d + 2r dimensions |
| line(k, q, x), shifted(k, q, x) | The denominators (k + q)² - x and k² + q² - x |
| heavier(k, x), excess | The denominator k² - x - excess, and that small part of its mass |
| order^l | Takes the term of order l in k·q or in excess, or in q² if in_square stands beside it |
| coefficient(p, q)^n | Takes the Taylor coefficient of (p·q)^n. Three of these make up Df_lmn. |
| □(p, q) | The operator ∂/∂p · ∂/∂q |
| exponent | F/U, the ratio of the two Symanzik polynomials, which holds the external momenta |
| exponential | exp(F/U). Beside it, order^n takes its term of order n. |
| alpha | The Schwinger parameter of a line |
| share | A Feynman parameter |
| shifted_square | The square of the loop momentum, after the shift that completes the square |
| moving(k, v) | d/ds at s = 0, with k + s v in place of k |
| growing(k, x), stretching(k) | d/dx; and d/ds of the measure, with (1 + s) k in place of k |
| pair(k1, k2) | The covariance of two loop momenta under a Gaussian weight |

## Misprints in the paper

| In hep-ph/9505277 | Correction |
| --- | --- |
| The closed formula for (k·q)^(2j), here `last-product` | Divide it by j! |
| Table 1, real part at q²/m² = 10 | It is -0.018 |
| Table 1, imaginary parts | They have the opposite sign to those at s + i0 |

The recurrences, the tensor formula and both projectors are right as printed.
"""
DERIVED = """## Derived rules

For tensors with more than two loops or two legs, smallq derives rules of three kinds. They are
ordinary rules: `smallq rules` and `smallq verify` take their names, and `smallq.rules` has a
function for each kind. The numbers in these names are examples.

- `wick-3x3` is for three loops and three legs. It contracts the vectors in pairs, as Wick's
  theorem does under a Gaussian weight.
- `projection-2-3-3` turns those pairs into scalar products. Its name has the number of times that
  each vector occurs.
- `polarised-3x2` has the paper's recurrences for three loops and two legs. smallq uses this kind
  for linear denominators.

The first two kinds are used together. Their result no longer depends on the Gaussian weight, and so
holds under any integral. `reduce` also takes them for two loops and two legs once all four
exponents reach 8, where they are faster than the recurrence.

This is one rule of the second kind:
"""


def _shown(rule: Rule) -> str:
    return f"`{rule.name}`. Source: {rule.source}.\n\n```math\n{rule.latex()}\n```\n"


def rules_page() -> str:
    parts = [INTRODUCTION]
    for rule_set in (getattr(rules, name) for name in rules.FIXED):
        parts += [f"## {rule_set.name}\n\n{rule_set.description}\n", *map(_shown, rule_set)]
    return "\n".join([*parts, DERIVED, _shown(rules.projection((2, 2)).rules[0])])


if __name__ == "__main__":
    from smallq.examples.higgs.__main__ import main as higgs
    from smallq.examples.qed.__main__ import main as qed
    from smallq.examples.qed.limits import main as qed_limits

    (FOLDER / "rules.md").write_text(rules_page(), encoding="utf-8")
    for picture in (FOLDER / "images").glob("*.png"):
        picture.unlink()
    smallq.plot("example:nonplanar", (0, 40), save=FOLDER / "images" / "nonplanar.png")
    kite = smallq.diagram(
        loop_momenta="k1, k2",
        propagators=["k1^2 - m^2", "(k1+q)^2 - m^2", "k2^2 - m^2", "(k2+q)^2 - m^2", "(k1-k2)^2"],
    )
    smallq.draw(kite, FOLDER / "images" / "kite-graph.png")
    qed(str(FOLDER / "images" / "qed.png"))
    qed_limits(str(FOLDER / "images" / "qed-limits.png"))
    higgs(str(FOLDER / "images" / "higgs.png"))
