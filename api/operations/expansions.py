"""`expand`, and `expand_to_bubbles`, which stops short of step 4 at any number of loops."""

import os
from dataclasses import replace

from smallq import limits
from smallq.algebra.formula import arguments_of
from smallq.families.diagram import Diagram
from smallq.families.family import USUAL_DIMENSION
from smallq.families.ratios import in_ratios
from smallq.limits import whole
from smallq.operations.limits import Around, expanded_in_limit, in_limit
from smallq.operations.options import (
    EngineOptions,
    Trace,
    Watcher,
    as_diagram,
    job_settings,
    known_method,
    watched,
)
from smallq.operations.sources import DiagramSource, known_of, opened
from smallq.reading.diagram import Names, Values
from smallq.reading.rule_files import Rules
from smallq.reduction.masters.constants import eps_terms_in
from smallq.reduction.settings import Settings
from smallq.results import storage
from smallq.results.bubbles import BubbleSeries
from smallq.results.series import Series
from smallq.runtime.errors import CheckError, InputError
from smallq.runtime.files import FilePath
from smallq.runtime.stages import Progress, reporting
from smallq.series.coefficients import Coefficients
from smallq.series.comparison import compare_with_other_route
from smallq.series.growth import MOST_BY_RULES, GrowingSeries, Known, diagram_of
from smallq.series.multiple_precision import expand_in_balls
from smallq.series.routes.table import EQUATION, LIMIT, needs_exact_weights
from smallq.series.vacuum_sums import vacuum_series
from smallq.strategies.choice import Strategy
from smallq.values.constants import real_numbers


def expand(
    source: DiagramSource,
    order: int,
    *,
    values: Values | None = None,
    eps: int | None = 0,
    small: Names = (),
    around: Around = None,
    digits: int | None = None,
    branches: bool = False,
    method: str = "auto",
    check: bool = False,
    save: FilePath | None = None,
    balls: int | None = None,
    rules: Rules = (),
    strategy: Strategy | str = "smallest-exponent",
    trace: Trace = None,
    budget: int | None = None,
    progress: Watcher = None,
) -> Series:
    """Return the series of a diagram, up to a total degree in its variables.

    Args:
        source: A Diagram, a Series to extend, or the path of either.
        order: The highest total degree in the variables.
        values: Values for symbols, such as {"m": 172.5}. They override those of the diagram.
        eps: The highest power of eps. None keeps the coefficients exact in d.
        small: Symbols that are to be variables wherever they stand, as for `load`.
        around: The point to expand around, such as {"s": 4} or {"s": "inf"}, or just the value if
            there is one variable.
        digits: Those of a series in a limit, whose coefficients are numbers. The default is 15.
        branches: Keep the branches y^(a + b eps) of a limit apart.
        method: "auto", "recurrence", "shift", "differentiation", "bubbles-first", "equation" for
            the higher orders from the differential equation, or "limit" for numbers from that.
        check: Also run a second route, and raise CheckError if it differs. Your own rules and
            values of masters serve at most one of the two.
        save: A file that is written as the orders come. If it exists, its orders are reused.
        balls: Use the multiple-precision mode, and make this many digits certain.
        rules: Rules, rule sets, values of masters or paths of rule files, to use beside the shipped
            ones.
        strategy: Which rule is tried first: one from `smallq.strategies`, or "smallest-exponent",
            "largest-exponent", "in-order" or "shuffled".
        trace: Is called with each application of a rule, as a TraceStep.
        budget: The most steps that each task may take. The default is 20 million.
        progress: True shows a progress line. A function is called with each order when that is
            finished.

    >>> expand("example:higgs-photons", 1).coefficient(0)
    1/4
    """
    order = whole("order", order, 0, limits.ORDER)
    eps = None if eps is None else whole("eps", eps, -limits.EPS_ORDER, limits.EPS_ORDER)
    engine: EngineOptions = {"rules": rules, "strategy": strategy, "trace": trace, "budget": budget}
    source, method = opened(source, values, small), known_method(method, LIMIT)
    digits = None if digits is None else whole("digits", digits, 1, limits.DIGITS)
    known, limit = in_limit(known_of(source), around, method, branches)
    with watched(progress) as function:
        if not limit:
            return _expanded(known, order, eps, method, check, save, balls, engine, function)
        if eps is None:
            raise InputError(
                "in this limit the coefficients are numbers, so they are not exact in d"
            )
        from smallq.values.limits.expansion import LimitRequest  # This loads NumPy.

        digits = digits if balls is None else whole("digits", balls, 1, limits.DIGITS)
        wanted = LimitRequest(limit, order, eps, digits or 0, bool(branches))
        with job_settings(**engine) as settings, reporting(function):
            return Series(expanded_in_limit(known, wanted, settings, check, save))


def _expanded(
    known: Known,
    order: int,
    eps: int | None,
    method: str,
    check: bool,
    save: FilePath | None,
    balls: int | None,
    engine: EngineOptions,
    progress: Progress,
) -> Series:
    diagram = diagram_of(known)
    if balls is not None:
        needs_exact = method == EQUATION or needs_exact_weights(method)
        if eps is None or check or save or in_ratios(diagram).symbols or needs_exact:
            raise InputError(
                "ball arithmetic needs numbers for all symbols and a power of eps; "
                "it cannot be saved or checked, nor used with bubbles-first or equation"
            )
        if diagram.dimension != USUAL_DIMENSION:
            raise InputError("ball arithmetic works only in 4 - 2*eps dimensions")
        digits = whole("digits", balls, 1, limits.DIGITS)
        whole("order", order, 0, MOST_BY_RULES)
        with job_settings(**engine) as settings:
            return Series(
                expand_in_balls(
                    diagram, order, eps, method, digits, settings, real_numbers, progress
                )
            )
    with job_settings(**engine) as settings:
        growth = GrowingSeries(_resumed(known, eps, save), eps, method, settings)
        series = replace(_grown(growth, order, save, progress), diagram=diagram, eps=eps)
        if diagram.small:
            from smallq.values.summed.poles import require_cancelled_poles

            require_cancelled_poles(series)
        if check:
            _require_proofs(settings)
            compare_with_other_route(series, settings, progress)
            _require_true_masters(series)
    return Series(series)


def _require_proofs(settings: Settings) -> None:
    for family, sums, reduction in settings.eliminations:
        from smallq.verification.equations.rows import reduction_fault

        targets = [("a sum of bubbles", target) for target in sums]
        if fault := reduction_fault(family, targets, reduction, 0):
            raise CheckError(f"an elimination fails its certificate: {fault}")


def _require_true_masters(series: Coefficients) -> None:
    """Check the user's values of masters.

    The routes are compared in masters. So a user's value is held against smallq's own.
    """
    if not series.masters:
        return
    from smallq.verification.masters import value_check

    terms = eps_terms_in([series.without_masters().total(series.order)])
    powers = (arguments_of(x)[0].as_number() or 0 for x in terms)
    needed = int(max(powers, default=0))
    for given in series.masters:
        if not (check := value_check(given, needed)).passed:
            raise CheckError(f"{given.title} differs from smallq's own value {check.detail}")


def _grown(
    growth: GrowingSeries, order: int, save: FilePath | None, progress: Progress
) -> Coefficients:
    saving = storage.Saving(growth.series, save)
    if growth.method == EQUATION and growth.series.diagram.variables:
        growth.ray_starts()
    try:
        for degree in growth.up_to(order):
            saving.after_an_order()
            if progress:
                progress(degree)
    finally:
        saving.catch_up()
    if save and not os.path.exists(save):
        storage.save(growth.series, save)
    return growth.series.up_to(order)


def _resumed(known: Known, eps: int | None, path: FilePath | None) -> Known:
    """Return the longer of what is known and what the file holds."""
    if path is None or not os.path.exists(path):
        return known
    saved = storage.load_to_resume(path, diagram_of(known), None)
    assert isinstance(saved, Coefficients)
    if not saved.covers(eps):
        raise InputError(f"{path} ends at eps^{saved.eps}; choose another file for more than that")
    if isinstance(known, Coefficients) and known.order > saved.order and known.covers(saved.eps):
        storage.save(known, path)
        return known
    return saved


def expand_to_bubbles(
    source: Diagram | FilePath,
    order: int,
    *,
    method: str = "auto",
    rules: Rules = (),
    strategy: Strategy | str = "smallest-exponent",
    trace: Trace = None,
    budget: int | None = None,
    progress: Watcher = None,
) -> BubbleSeries:
    """Do steps 1 to 3 of the paper, for any number of loops.

    Args:
        source: A Diagram or its path.
        order: The highest total degree in the variables.
        method: "auto", "recurrence" or "differentiation".
        rules: Rules, rule sets, values of masters or paths of rule files, to use beside the shipped
            ones.
        strategy: Which rule is tried first: one from `smallq.strategies`, or "smallest-exponent",
            "largest-exponent", "in-order" or "shuffled".
        trace: Is called with each application of a rule, as a TraceStep.
        budget: The most steps that each task may take. The default is 20 million.
        progress: True shows a progress line. A function is called with each order when that is
            finished.
    """
    diagram, order = as_diagram(source), whole("order", order, 0, MOST_BY_RULES)
    with job_settings(rules, strategy, trace, budget) as settings, watched(progress) as function:
        return BubbleSeries(vacuum_series(diagram, order, method, settings, function))
