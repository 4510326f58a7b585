"""smallq: the small-momentum expansion of Feynman diagrams, by declarative rules.

Rules are written with `smallq.rewrite`. The shipped ones are in `smallq.rules`, and the
strategies in `smallq.strategies`. Names that no `__all__` lists are internal.
"""

from typing import TYPE_CHECKING

from smallq.rewrite.errors import InputError, RuleError, SmallqError, StoppedError, UnsupportedError
from smallq.rewrite.lazy import lazy_names

if TYPE_CHECKING:
    from smallq.batch import Outcome, evaluate_many, expand_many
    from smallq.bubble_sums import BubbleSeries, expand_to_bubbles
    from smallq.checking import verify
    from smallq.evaluation import evaluate
    from smallq.expansions import CheckError, expand
    from smallq.reading.diagram import Diagram, diagram, load
    from smallq.reduction import reduce
    from smallq.series import Series
    from smallq.storage import load_series
    from smallq.summary import describe
    from smallq.values import AccuracyWarning, Value
    from smallq.writing.plots import plot
    from smallq.writing.symbolic import scalar_product

__version__ = "1.0.0"
__all__ = [
    "AccuracyWarning",
    "BubbleSeries",
    "CheckError",
    "Diagram",
    "InputError",
    "Outcome",
    "RuleError",
    "Series",
    "SmallqError",
    "StoppedError",
    "UnsupportedError",
    "Value",
    "describe",
    "diagram",
    "evaluate",
    "evaluate_many",
    "expand",
    "expand_many",
    "expand_to_bubbles",
    "load",
    "load_series",
    "plot",
    "reduce",
    "scalar_product",
    "verify",
]

__getattr__ = lazy_names(
    __name__,
    {
        "batch": ["Outcome", "evaluate_many", "expand_many"],
        "bubble_sums": ["BubbleSeries", "expand_to_bubbles"],
        "checking": ["verify"],
        "evaluation": ["evaluate"],
        "expansions": ["CheckError", "expand"],
        "reading.diagram": ["Diagram", "diagram", "load"],
        "reduction": ["reduce"],
        "series": ["Series"],
        "storage": ["load_series"],
        "summary": ["describe"],
        "values": ["AccuracyWarning", "Value"],
        "writing.plots": ["plot"],
        "writing.symbolic": ["scalar_product"],
    },
)


def __dir__() -> list[str]:
    return __all__
