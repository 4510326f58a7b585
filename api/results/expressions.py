"""Results as SymPy expressions. SymPy takes longer to load than a small job takes, so it waits."""

from collections.abc import Mapping, Sequence

from smallq.algebra.borders import Expression
from smallq.algebra.formula import Formula


def as_sympy(
    formula: Formula,
    assumptions: Mapping[str, Mapping[str, bool]],
    integrals: Mapping[str, tuple[int, Sequence[str]]] = {},
) -> Expression:
    from smallq.symbolic.conversion import to_sympy

    return to_sympy(formula, assumptions, integrals)
