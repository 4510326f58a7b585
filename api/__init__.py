"""smallq: the small-momentum expansion of Feynman diagrams, by declarative rules.

Rules are written with `smallq.rewrite`. The shipped ones are in `smallq.rules`, and the
strategies in `smallq.strategies`. `smallq.testing` is for property tests of rules. Names that no
`__all__` lists are internal.
"""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from smallq.algebra.errors import SmallqError, UnsupportedError
    from smallq.operations.amflow import evaluate_amflow
    from smallq.operations.batch import Outcome, evaluate_many, expand_many
    from smallq.operations.checking import verify
    from smallq.operations.derivation import derive
    from smallq.operations.differential import differential_equation
    from smallq.operations.evaluation import evaluate
    from smallq.operations.expansions import expand, expand_to_bubbles
    from smallq.operations.ibp import reduce_to_masters
    from smallq.operations.identification import identify
    from smallq.operations.reduction import reduce
    from smallq.operations.summary import describe
    from smallq.pictures.drawing import draw
    from smallq.pictures.plots import plot
    from smallq.reading.diagram import Diagram, diagram, load
    from smallq.results.bubbles import BubbleSeries
    from smallq.results.derivation import Derivation
    from smallq.results.differential import DifferentialEquation
    from smallq.results.reduction import Reduction, load_reduction
    from smallq.results.series import Series, Value, load_series
    from smallq.runtime.errors import (
        AccuracyWarning,
        CheckError,
        InputError,
        RuleError,
        RuleWarning,
        StoppedError,
    )
    from smallq.symbolic.conversion import scalar_product

__version__ = "2.0.0"
__all__ = [
    "AccuracyWarning",
    "BubbleSeries",
    "CheckError",
    "Derivation",
    "Diagram",
    "DifferentialEquation",
    "InputError",
    "Outcome",
    "Reduction",
    "RuleError",
    "RuleWarning",
    "Series",
    "SmallqError",
    "StoppedError",
    "UnsupportedError",
    "Value",
    "derive",
    "describe",
    "diagram",
    "differential_equation",
    "draw",
    "evaluate",
    "evaluate_amflow",
    "evaluate_many",
    "expand",
    "expand_many",
    "expand_to_bubbles",
    "identify",
    "load",
    "load_reduction",
    "load_series",
    "plot",
    "reduce",
    "reduce_to_masters",
    "scalar_product",
    "verify",
]

__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "operations.amflow": ["evaluate_amflow"],
        "operations.batch": ["Outcome", "evaluate_many", "expand_many"],
        "results.bubbles": ["BubbleSeries"],
        "operations.checking": ["verify"],
        "operations.derivation": ["derive"],
        "results.derivation": ["Derivation"],
        "operations.differential": ["differential_equation"],
        "results.differential": ["DifferentialEquation"],
        "operations.evaluation": ["evaluate"],
        "operations.expansions": ["expand_to_bubbles", "expand"],
        "reading.diagram": ["Diagram", "diagram", "load"],
        "operations.identification": ["identify"],
        "operations.ibp": ["reduce_to_masters"],
        "results.reduction": ["Reduction", "load_reduction"],
        "operations.reduction": ["reduce"],
        "results.series": ["Series", "Value", "load_series"],
        "operations.summary": ["describe"],
        "pictures.drawing": ["draw"],
        "pictures.plots": ["plot"],
        "algebra.errors": ["SmallqError", "UnsupportedError"],
        "runtime.errors": [
            "AccuracyWarning",
            "CheckError",
            "InputError",
            "RuleError",
            "RuleWarning",
            "StoppedError",
        ],
        "symbolic.conversion": ["scalar_product"],
    },
)
