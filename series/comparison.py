"""Checks a series against a second route."""

from smallq.algebra.ring import Key
from smallq.reduction.settings import Settings
from smallq.runtime.errors import CheckError
from smallq.runtime.stages import Progress
from smallq.series.coefficients import Coefficients
from smallq.series.growth import GrowingSeries
from smallq.series.routes.table import second_route
from smallq.strategies.run import Run


def compare_with_other_route(series: Coefficients, settings: Settings, progress: Progress) -> None:
    """Compare a series with that of another route.

    Only one of the two uses the user's rules, or a false one would be wrong on both sides.
    """
    loops, series = series.diagram.loops, series.without_masters()
    if series.rules:
        settings = Settings(run=Run(settings.run.trace))
    for method in {second_route(name, loops): None for name in series.method.split(" and ")}:
        other = GrowingSeries(series.diagram, series.eps, method, settings)
        for degree in other.up_to(series.order):
            for key in {term.monomial for x in (series, other.series) for term in x.orders[degree]}:
                if _unordered(series, key) != _unordered(other.series, key):
                    powers = dict(zip(series.diagram.variables, key, strict=True))
                    hint = _users_rules(series, "first") + _users_rules(other.series, "second")
                    raise CheckError(
                        f"{series.method} and {method} differ in the coefficient {powers}{hint}"
                    )
            if progress:
                progress(degree)


def _users_rules(series: Coefficients, route: str) -> str:
    names = ", ".join(rule.name for rule in series.rules)
    return f"; only the {route} used {names}, which `verify` can check" if names else ""


def _unordered(series: Coefficients, key: Key) -> object:
    return {
        (logs, power): {(c, frozenset(factors)) for c, factors in formula.terms}
        for logs in series.logs(key)
        for power, formula in series.terms(key, logs).items()
    }
