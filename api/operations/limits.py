"""`expand` in a limit: around any point of one variable, with numbers as its coefficients."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

from flint import fmpq

from smallq.algebra.precision import standard_numerics
from smallq.families.diagram import Diagram, same_diagram
from smallq.families.limits import Limit, limit_around
from smallq.reading.parameters import parameter_name, with_parameters
from smallq.reading.points import as_table, real_number
from smallq.reduction.settings import Settings
from smallq.results import storage
from smallq.runtime.errors import InputError
from smallq.runtime.files import FilePath, require_writable
from smallq.series.balls import BallCoefficients
from smallq.series.growth import Known, diagram_of, limit_of
from smallq.series.obstacles import require_none, to_limit, to_series
from smallq.series.routes.table import AUTO, LIMIT

if TYPE_CHECKING:
    from smallq.values.limits.expansion import LimitRequest

Around = object
"""This is a table with one name and its value, or just the value. It may be infinite."""

_INFINITE = ("inf", "infinity", "oo", "\u221e")


def in_limit(
    known: Known, around: Around, method: str, has_branches: bool
) -> tuple[Known, Limit | None]:
    """Return what to expand, and the limit if the series is to come as numbers."""
    if around is None:
        limit = limit_of(known, LIMIT if has_branches else method)
    else:
        known, limit = _around(known, around, method == LIMIT or has_branches)
    if limit and method not in (AUTO, LIMIT):
        raise InputError(f"the method {method} gives no series in this limit; leave it out")
    return known, limit


def _around(known: Known, around: Around, needs_numbers: bool) -> tuple[Known, Limit | None]:
    diagram = diagram_of(known)
    table: Mapping[object, object] = as_table(around, diagram.variables or diagram.symbols)
    if len(table) != 1:
        raise InputError("a limit is taken in one variable, as in s=4 or s=inf")
    ((name, value),) = table.items()
    if (key := parameter_name(diagram, name)) not in diagram.variables:
        diagram, _ = with_parameters(diagram, {}, [key])
    centre, word = _centre(value, diagram), str(value).strip()
    if centre == 0 and not needs_numbers and not any(to_series(diagram)):
        is_exact = not isinstance(known, BallCoefficients) and same_diagram(
            diagram, diagram_of(known)
        )
        return known if is_exact else diagram, None
    require_none(to_limit(diagram))
    limit = limit_around(diagram, centre)
    if centre is None and word.startswith("-"):
        limit = limit._replace(sign=-1)
    return known if same_diagram(diagram, diagram_of(known)) else diagram, limit


def _centre(value: object, diagram: Diagram) -> fmpq | None:
    if str(value).strip().lstrip("+-").lower() in _INFINITE:
        return None
    return real_number(value, diagram.source["values"])


def expanded_in_limit(
    known: Known, wanted: "LimitRequest", settings: Settings, check: bool, path: FilePath | None
) -> BallCoefficients:
    """Return a series as far as it is wanted. A file keeps all that it had."""
    from smallq.values.limits.expansion import compare_with_second_way, extended

    diagram, saved = diagram_of(known), None
    if wanted.eps and diagram.fixed_eps is not None:
        raise InputError("eps has a value, so there are no powers of it to ask for")
    if path is not None and os.path.exists(path):
        known = saved = storage.load_to_resume(path, diagram, wanted.limit)
    elif path is not None:
        require_writable(path, storage.FILE_KIND)
    with standard_numerics():
        series = extended(known, wanted, settings)
        if path is not None and series is not saved:
            storage.save(series, path)
        if check:
            compare_with_second_way(series)
    return series.up_to(wanted.order, wanted.eps, wanted.has_branches)
