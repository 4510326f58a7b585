"""What all pictures share. Matplotlib is an extra, and no window is ever opened."""

import io
from contextlib import AbstractContextManager
from pathlib import PurePath
from typing import TYPE_CHECKING

from smallq.algebra.errors import UnsupportedError
from smallq.runtime.errors import InputError
from smallq.runtime.files import FilePath, require_writable, write_file
from smallq.runtime.lazy import lazy_type
from smallq.writing.seals import PICTURE, PICTURE_SEALS

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.typing import RcKeyType
else:
    Figure = lazy_type("matplotlib.figure", "Figure")

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "ORANGE",
    "VERMILION",
    "Figure",
    "new_figure",
    "picture_format",
    "save_figure",
    "style",
]

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, GREY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#555555"
_STYLE: "dict[RcKeyType, object]" = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 10,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-3, 4),
}


def style() -> AbstractContextManager[None]:
    import matplotlib

    return matplotlib.rc_context(_STYLE)


def new_figure(inches: tuple[float, float]) -> "Figure":
    try:
        from smallq.pictures.notebook import Picture
    except ImportError:
        raise UnsupportedError(
            "pictures need Matplotlib; install smallq with its extra [plot]"
        ) from None
    return Picture(figsize=inches, layout="constrained")


def picture_format(path: FilePath) -> str:
    """Return the format of a picture from its path.

    Raises InputError if no picture may be written there.
    """
    if (ending := PurePath(path).suffix.lower().removeprefix(".")) not in PICTURE_SEALS:
        raise InputError(f"{path} must end in .png, .pdf or .svg")
    require_writable(path, PICTURE)
    return ending


def save_figure(figure: "Figure", path: FilePath) -> None:
    ending = picture_format(path)
    figure.savefig(buffer := io.BytesIO(), format=ending, dpi=200)
    write_file(path, PICTURE_SEALS[ending].put_on(buffer.getvalue()), PICTURE)
