"""What all pictures share. Matplotlib is an extra, and no window is ever opened."""

from contextlib import AbstractContextManager
from pathlib import PurePath
from typing import TYPE_CHECKING

from smallq.reading.text import FilePath
from smallq.rewrite.errors import InputError, UnsupportedError
from smallq.rewrite.lazy import lazy_type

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


def save_figure(figure: "Figure", path: FilePath) -> None:
    if PurePath(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{path} must end in .png, .pdf or .svg")
    try:
        figure.savefig(path, dpi=200)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
