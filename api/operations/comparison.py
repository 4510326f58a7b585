"""Checks a series against a second route."""

from smallq.diagrams.settings import Settings
from smallq.operations.growth import Growth
from smallq.operations.options import Progress
from smallq.results.series import Series
from smallq.rewrite.errors import SmallqError
from smallq.rewrite.factors import Key


class CheckError(SmallqError):
    """Two routes gave different coefficients."""

    exit_code = 1


def _other_route(method: str) -> str:
    return "recurrence" if method == "shift" else "shift"


def compare_with_other_route(series: Series, settings: Settings, progress: Progress) -> None:
    used = series.method.split(" and ")
    for method in dict.fromkeys(map(_other_route, used)):
        other = Growth(series.diagram, series.eps, method, settings)
        for degree in other.up_to(series.order):
            for key in series._keys(degree)[len(series._keys(degree - 1)) :]:
                if not _agree(series, other.series, key):
                    powers = dict(zip(series.variables, key, strict=True))
                    raise CheckError(
                        f"{series.method} and {method} differ in the coefficient {powers}"
                    )
            if progress:
                progress(degree)


def _agree(first: Series, second: Series, key: Key) -> bool:
    def unordered(series: Series) -> object:
        return {
            power: {(c, frozenset(factors)) for c, factors in formula.terms}
            for power, formula in series._terms(key).items()
        }

    return unordered(first) == unordered(second)
