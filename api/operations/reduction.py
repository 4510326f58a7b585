"""`reduce`: the tensor reduction of an expression."""

import warnings
from collections.abc import Mapping, Sequence

from smallq.algebra.borders import Expression
from smallq.operations.options import Trace, Watcher, job_settings, watched_steps
from smallq.reading.expressions.objects import assumptions_in
from smallq.reading.points import dimension_of
from smallq.reading.rule_files import Rules
from smallq.reading.tensors import read_tensor
from smallq.reduction.tensors.expressions import reduce_expression
from smallq.results.expressions import as_sympy
from smallq.strategies.choice import Strategy

Names = str | Expression | Sequence[str | Expression]
IRREDUCIBLE_NOTE = (
    "terms with two different linear denominators have no polynomial reduction; "
    "they stay as Irreducible(...)"
)


def reduce(
    expression: str | Expression,
    loop: Names,
    *,
    external: Names = (),
    kinematics: Mapping[Expression, object] | Sequence[str] = (),
    values: Mapping[Expression, object] | Sequence[str] = (),
    dimension: object = None,
    unfold: bool = False,
    rules: Rules = (),
    strategy: Strategy | str = "smallest-exponent",
    trace: Trace = None,
    budget: int | None = None,
    progress: Watcher = None,
) -> Expression:
    """Take the external vectors out of an integrand, exactly in d. Gives a SymPy expression.

    The result equals `expression` under any integral over the loop momenta whose remaining
    integrand depends only on their products with each other.

    Args:
        expression: Text or SymPy. A scalar product is the symbol named `k1.q1`.
        loop: The names of the loop momenta.
        external: Vectors that cannot be told from their use, as q in `k*q`.
        kinematics: Products of external vectors, as in `{"n^2": 0}`.
        values: Values for symbols.
        dimension: A number to use for d.
        unfold: Write out the symmetrised sums over open indices.
        rules: Rule sets, or paths of rule files, to use beside the shipped ones.
        strategy: Which rule is tried first: one from `smallq.strategies`, or "smallest-exponent",
            "largest-exponent", "in-order" or "shuffled".
        trace: Is called with each step.
        budget: The most steps that each task may take, such as applications of rules.
        progress: True shows a progress line. A function is called with the count of finished steps.

    >>> reduce("k.q^2", loop="k")
    k.k*q.q/d
    """
    tensor = read_tensor(expression, loop, external, kinematics, values)
    d = dimension_of(dimension)
    with job_settings(rules, strategy, trace, budget) as settings, watched_steps(progress):
        result = reduce_expression(tensor, settings, d, unfold)
    if result.irreducible:
        warnings.warn(IRREDUCIBLE_NOTE, stacklevel=2)
    return as_sympy(result.formula, assumptions_in([expression, kinematics, values]))
