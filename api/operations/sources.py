"""What a public function may be given to work on."""

import os

from smallq.diagrams.model import Diagram
from smallq.operations.options import as_diagram
from smallq.reading.text import FilePath, is_saved_series
from smallq.results.series import Series, content_of, load_series
from smallq.series.growth import Known

Source = Diagram | Series | FilePath


def opened(source: Source) -> Diagram | Series:
    if isinstance(source, str | os.PathLike) and is_saved_series(source):
        return load_series(source)
    return source if isinstance(source, Series) else as_diagram(source)


def known_of(source: Source) -> Known:
    start = opened(source)
    return content_of(start) if isinstance(start, Series) else start
