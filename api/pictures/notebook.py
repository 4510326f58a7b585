"""The figures that users get. This file needs Matplotlib."""

import io

from matplotlib.figure import Figure

_NOTEBOOK_DPI = 130


class Picture(Figure):
    """A picture is a figure that a notebook shows.

    A notebook shows a plain Figure only after pyplot has been used there.
    """

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=_NOTEBOOK_DPI)
        return buffer.getvalue()
