"""What a public function may be given to work on."""

import os

from smallq.diagrams.identity import same_diagram
from smallq.diagrams.model import Diagram
from smallq.operations.options import as_diagram
from smallq.reading.diagram import Names, from_source
from smallq.reading.text import FilePath, is_saved_result
from smallq.results.series import Series, content_of, load_series
from smallq.series.growth import Known

Source = Diagram | Series | FilePath


def opened(source: Source, small: Names = ()) -> Diagram | Series:
    """A series in other variables than those with `small` is of no use, and gives its diagram."""
    if small:
        before = opened(source)
        diagram = before.diagram if isinstance(before, Series) else before
        wider = from_source(diagram.source, small=small)
        return before if same_diagram(wider, diagram) else wider
    if isinstance(source, str | os.PathLike) and is_saved_result(source):
        return load_series(source)
    return source if isinstance(source, Series) else as_diagram(source)


def known_of(source: Source) -> Known:
    start = opened(source)
    return content_of(start) if isinstance(start, Series) else start
