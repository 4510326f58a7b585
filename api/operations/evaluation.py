"""`evaluate`: values anywhere in the cut plane, to the digits that are asked for."""

from typing import Unpack, overload

from smallq.algebra.borders import Expression
from smallq.operations.options import EvaluateOptions, Trace, Watcher
from smallq.operations.requests import Request
from smallq.operations.sources import DiagramSource, opened_for_values
from smallq.reading.diagram import Values
from smallq.reading.rule_files import Rules
from smallq.results.series import ManyPoints, OnePoint, Value, evaluated
from smallq.strategies.choice import Strategy


@overload
def evaluate(
    source: DiagramSource, at: OnePoint = None, **options: Unpack[EvaluateOptions]
) -> Value: ...


@overload
def evaluate(
    source: DiagramSource, at: ManyPoints, **options: Unpack[EvaluateOptions]
) -> list[Value]: ...


def evaluate(
    source: DiagramSource,
    at: object = None,
    *,
    values: Values | None = None,
    variable: str | Expression = None,
    eps: int = 0,
    digits: int | None = None,
    order: int | None = None,
    pade: tuple[int, int] | None = None,
    max_order: int | None = None,
    threshold: object = None,
    method: str = "auto",
    check: bool = False,
    rules: Rules = (),
    strategy: Strategy | str = "smallest-exponent",
    trace: Trace = None,
    budget: int | None = None,
    progress: Watcher = None,
) -> Value | list[Value]:
    """Return the Value of a diagram at a point, or a list of them for a list of points.

    Args:
        source: A Diagram, a Series, or the path of either.
        at: A point is a table such as {"s": 5, "m": 2}, which may name any mass or invariant, or a
            number if just one of those has no value. Many points are a list of those, an array, or
            a table with lists.
        values: Values for symbols, such as {"m": 172.5}. They override those of the diagram.
        variable: The mass or invariant that bare numbers in `at` stand for.
        eps: The highest power of eps.
        digits: Aim at a relative error of 10^-digits. Short of that, an AccuracyWarning is given.
            The default is 10. Only a Series in small masses is summed as it is by default.
        order: Use the Pade approximants of the series up to this order instead.
        pade: Use the approximant [L/M] instead.
        max_order: Reach for `digits` by approximants, up to this order. Where they are used without
            it, the limit is 100, or less for a costly diagram.
        threshold: Use approximants with a cut that starts here, as a value of the first variable
            that is not zero.
        method: "auto" takes the cheapest of approximants, the differential equation along a ray and
            an auxiliary mass. "equation" and "auxiliary-mass" ask for the last two. Any other names
            the route to the series for approximants.
        check: Compute each value along a second curve too, and raise CheckError if it differs.
        rules: Rules, rule sets, values of masters or paths of rule files, to use beside the shipped
            ones.
        strategy: Which rule is tried first: one from `smallq.strategies`, or "smallest-exponent",
            "largest-exponent", "in-order" or "shuffled".
        trace: Is called with each application of a rule, as a TraceStep.
        budget: The most steps that each task may take. The default is 20 million.
        progress: True shows a progress line. A function is called with each finished order of a
            series, and with the count of finished steps while equations are solved.

    >>> print(f"{complex(evaluate('example:nonplanar', 5, order=18).value):.5f}")
    0.26246+0.21819j
    """
    start, values = opened_for_values(source, values)
    request = Request(
        values=values,
        variable=variable,
        eps=eps,
        digits=digits,
        order=order,
        pade=pade,
        max_order=max_order,
        threshold=threshold,
        method=method,
        check=check,
        rules=rules,
        strategy=strategy,
        trace=trace,
        budget=budget,
        progress=progress,
    )
    return evaluated(start, at, request)
