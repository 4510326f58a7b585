"""What a public function may be given to work on."""

import os

from smallq.diagrams.model import Diagram
from smallq.operations.options import as_diagram
from smallq.reading.diagram import Names, Values, load
from smallq.reading.parameters import with_values
from smallq.reading.text import FilePath, is_saved_result
from smallq.results.series import Series, content_of, load_series
from smallq.series.growth import Known

Source = Diagram | Series | FilePath


def opened(source: Source, values: Values | None = None, small: Names = ()) -> Diagram | Series:
    """A series stays one only if these change nothing."""
    if isinstance(source, str | os.PathLike):
        if not is_saved_result(source):
            return load(source, values, small=small)
        source = load_series(source)
    start = source if isinstance(source, Series) else as_diagram(source)
    if values is None and not small:
        return start
    changed = with_values(known_of(start), values, small)
    return changed if isinstance(changed, Diagram) else start


def known_of(source: Source) -> Known:
    start = opened(source)
    return content_of(start) if isinstance(start, Series) else start
