"""The files of saved series."""

import time

from smallq.families.diagram import Diagram, same_diagram
from smallq.families.limits import Limit
from smallq.results.encoding import FORMAT, any_decoded, any_encoded
from smallq.runtime.errors import InputError
from smallq.runtime.files import FilePath
from smallq.series.coefficients import Coefficients
from smallq.series.combined.coefficients import AnyContent, Combined
from smallq.series.combined.trees import Single

_PAUSE = 10
FILE_KIND = FORMAT.file_kind


def load(path: FilePath) -> AnyContent:
    """Load a saved series.

    A damaged file raises InputError.
    """
    return FORMAT.read(path, any_decoded)


def load_to_resume(path: FilePath, diagram: Diagram, limit: Limit | None) -> Single:
    """Load a series that a longer one may replace: of this diagram, and in this limit or exact."""
    saved = load(path)
    if isinstance(saved, Combined) or not same_diagram(saved.diagram, diagram):
        raise InputError(
            f"{path} belongs to another diagram, or to other values; choose another file"
        )
    if (saved.limit and saved.limit.place) != limit or isinstance(saved, Coefficients) == bool(
        limit
    ):
        raise InputError(f"{path} has another kind of series of this diagram; choose another file")
    return saved


def save(series: AnyContent, path: FilePath) -> None:
    FORMAT.write(path, any_encoded(series))


class Saving:
    """This keeps a file up to date with a growing series, if there is a path.

    The equation gives orders much faster than they can be saved. Its series is written again only
    when that takes a small part of the time since the last writing.
    """

    def __init__(self, series: Coefficients, path: FilePath | None) -> None:
        self._series, self._path, self._due = series, path, 0.0
        self._saved = self._state

    @property
    def _state(self) -> object:
        return self._series.order, self._series.equation

    def after_an_order(self) -> None:
        if not self._series.equation or time.monotonic() >= self._due:
            self.catch_up()

    def catch_up(self) -> None:
        if self._path and self._state != self._saved and self._series.orders:
            start, self._saved = time.monotonic(), self._state
            save(self._series, self._path)
            self._due = start + _PAUSE * (time.monotonic() - start)
