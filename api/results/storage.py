"""The files of saved series."""

import time

from smallq.results.encoding import FORMAT, any_decoded, any_encoded
from smallq.runtime.files import FilePath
from smallq.series.coefficients import Coefficients
from smallq.series.combined.coefficients import Combined

_PAUSE = 10


def load(path: FilePath) -> Coefficients | Combined:
    """Load a saved series.

    A damaged file raises InputError.
    """
    return FORMAT.read(path, any_decoded)


def save(series: Coefficients | Combined, path: FilePath) -> None:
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
