"""The rewriting core, and the names that a rule file imports.

>>> from smallq.rewrite import Rule, d, dot, legs, loops, symbols
>>> (k,), (q,), (j,) = loops("k"), legs("q"), symbols("j")
>>> print(Rule("two at a time", (d + j - 2) * dot(k, q) ** j,
...            (j - 1) * dot(k, k) * dot(q, q) * dot(k, q) ** (j - 2), when=j > 0))
two at a time:
    (d + j - 2) * k.q^j
    = (j - 1) * k.k * q.q * k.q^(j - 2)
  when j > 0
"""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from smallq.rewrite.language.certificate import Certificate
    from smallq.rewrite.language.notation import d, den, dot, eps, legs, loops, symbols
    from smallq.rewrite.language.order import BubbleOrder
    from smallq.rewrite.language.rule import Rule, RuleSet
    from smallq.rewrite.language.scope import Scope
    from smallq.rewrite.language.values import MasterValue

__all__ = [
    "BubbleOrder",
    "Certificate",
    "MasterValue",
    "Rule",
    "RuleSet",
    "Scope",
    "d",
    "den",
    "dot",
    "eps",
    "legs",
    "loops",
    "symbols",
]

__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "language.notation": ["d", "den", "dot", "eps", "legs", "loops", "symbols"],
        "language.certificate": ["Certificate"],
        "language.order": ["BubbleOrder"],
        "language.rule": ["Rule", "RuleSet"],
        "language.scope": ["Scope"],
        "language.values": ["MasterValue"],
    },
)
