"""What a public function may be given to work on."""

import os

from smallq.families.diagram import Diagram
from smallq.operations.options import as_diagram
from smallq.reading.diagram import Names, Values, load
from smallq.reading.parameters import with_values
from smallq.reading.text import is_saved_result
from smallq.results.series import Series, content_of, load_series, single
from smallq.runtime.files import FilePath
from smallq.series.growth import Known

DiagramSource = Diagram | Series | FilePath


def opened(
    source: DiagramSource, values: Values | None = None, small: Names = ()
) -> Diagram | Series:
    """Open a source as a diagram or a series.

    A series stays one only if these change nothing.
    """
    if isinstance(source, str | os.PathLike):
        if not is_saved_result(source):
            return load(source, values, small=small)
        source = load_series(source)
    start = source if isinstance(source, Series) else as_diagram(source)
    if values is None and not small:
        return start
    changed = with_values(known_of(start), values, small)
    return changed if isinstance(changed, Diagram) else start


def known_of(source: DiagramSource) -> Known:
    start = opened(source)
    return single(content_of(start)) if isinstance(start, Series) else start


def opened_for_values(
    source: DiagramSource, values: Values | None
) -> tuple[Diagram | Series, Values | None]:
    """Open a source, with the values that are left to apply to a sum or a product of series."""
    if isinstance(source, str | os.PathLike) and is_saved_result(source):
        source = load_series(source)
    return (source, values) if isinstance(source, Series) else (opened(source, values), None)
