"""Results as Python and Jupyter treat them."""

import copy
import inspect
import math
import pickle
import re
import subprocess
import sys
import typing
from itertools import combinations

import numpy as np
import pytest
from helpers import self_energy
from IPython.core.formatters import DisplayFormatter

import smallq
from smallq import rewrite, rules, strategies

BUBBLE = self_energy("k^2 - 1", "(k+q)^2 - 1", loops="k")
RESULTS = {
    "diagram": lambda: smallq.load("example:higgs-two-loops"),
    "series": lambda: smallq.expand("example:kite-five-masses", 12, eps=1),
    "series in d": lambda: smallq.expand(BUBBLE, 2, eps=None),
    "series in balls": lambda: smallq.expand("example:gg-higgs", 1, balls=20),
    "product": lambda: smallq.expand(BUBBLE, 2) ** 2,
    "value": lambda: smallq.evaluate(BUBBLE, 5, digits=60, eps=6),
    "value by a mass": lambda: smallq.evaluate(BUBBLE, 5, method="auxiliary-mass"),
    "bubbles": lambda: smallq.expand_to_bubbles("example:kite", 3),
    "equation": lambda: smallq.differential_equation("example:kite"),
    "derivation": lambda: smallq.derive("example:kite"),
    "rules": lambda: smallq.derive("example:kite").rules,
    "rule": lambda: rules.general.rules[0],
    "reduction": lambda: smallq.reduce_to_masters(BUBBLE, [(a, 2) for a in range(9)]),
    "report": lambda: smallq.verify(rules.one_loop.rules[0].changed(name="a_$b", rhs=0), cases=2),
    "outcome": lambda: smallq.expand_many([BUBBLE], 1)[0],
}


@pytest.fixture(scope="module")
def results():
    return {name: make() for name, make in RESULTS.items()}


def latex_of(result):
    """What Jupyter would show."""
    return DisplayFormatter().format(result)[0]["text/latex"]


def test_each_has_a_short_repr_and_latex(results):
    for name, result in results.items():
        latex = latex_of(result)
        assert len(repr(result)) < 700 and " at 0x" not in repr(result), name
        assert latex.startswith("$$") and latex.endswith("$$") and len(latex) < 12_000, name
        inner = latex.replace("$$", "").replace(r"\$", "")
        assert "$" not in inner and inner.count("{") == inner.count("}"), name
        assert inner.count(r"\left") == inner.count(r"\right"), name


def test_each_arrives_whole_in_another_process(results):
    program = (
        "import pickle, sys, smallq; found = pickle.load(sys.stdin.buffer)\n"
        "assert smallq.verify(found['equation']) and smallq.verify(found['derivation'].rules)\n"
        "pickle.dump({n: (repr(x), x._repr_latex_()) for n, x in found.items()}, sys.stdout.buffer)"
    )
    answer = subprocess.check_output([sys.executable, "-c", program], input=pickle.dumps(results))
    for shown in (
        pickle.loads(answer),
        {n: (repr(x), x._repr_latex_()) for n, x in copy.deepcopy(results).items()},
    ):
        assert shown == {name: (repr(x), x._repr_latex_()) for name, x in results.items()}


def test_a_value_is_a_number():
    """2 + b log((1 - b)/(1 + b)) + i pi b, with b^2 = 1 - 4/s."""
    above, below = smallq.evaluate(BUBBLE, [5, 4])
    b = math.sqrt(1 / 5)
    expected = complex(2 + b * math.log((1 - b) / (1 + b)), math.pi * b)
    assert np.array([above, below], dtype=complex) == pytest.approx([expected, 2])
    assert (complex(above), float(below)) == (pytest.approx(expected), pytest.approx(2))
    assert repr(above).startswith("<Value at s=5: (1.000000000 ± ")
    assert "eps^-1 + (1.569591059 + 1.404962946i ± " in repr(above)
    with pytest.raises(TypeError, match="imaginary part"):
        float(above)


def test_a_value_without_a_digit_is_no_number():
    with pytest.warns(smallq.AccuracyWarning):
        _, unknown = smallq.evaluate(
            self_energy("k^2", "(k+q)^2 - 1", loops="k", powers=[1, 2]), [0.5, 1], order=12
        )
    assert math.isnan(complex(unknown).real) and "unknown" in repr(unknown)


def public_functions():
    for module in (smallq, rewrite, rules, strategies):
        for name in module.__all__:
            found = getattr(module, name)
            if inspect.isclass(found):
                members = (
                    x
                    for n, x in vars(found).items()
                    if n == "__call__" or (n[0] != "_" and n != "measure")
                )
                yield from filter(inspect.isfunction, members)
            elif inspect.isfunction(inspect.unwrap(found)):
                yield inspect.unwrap(found)


@pytest.mark.parametrize("function", [*public_functions()], ids=lambda x: x.__qualname__)
def test_each_argument_has_a_type_that_resolves(function):
    arguments = [x for x in inspect.signature(function).parameters if x != "self"]
    hints = typing.get_type_hints(function)
    assert hints.keys() == {*arguments, "return"}
    assert "ForwardRef" not in repr(hints)


@pytest.mark.parametrize(
    "function",
    [
        *(x for x in public_functions() if not re.search(r"(Strategy|Order)\.", x.__qualname__)),
        *(x for name in rewrite.__all__ if inspect.isclass(x := getattr(rewrite, name))),
    ],
    ids=lambda x: x.__qualname__,
)
def test_each_docstring_gives_all_arguments_in_order(function):
    described = re.findall(r"^    \**(\w+): \S", inspect.getdoc(function), re.MULTILINE)
    assert described == [x for x in inspect.signature(function).parameters if x != "self"]


def test_the_types_cost_no_import():
    program = (
        "import sys, smallq; smallq.expand; print('sympy' in sys.modules, 'numpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False False\n"


@pytest.mark.long
@pytest.mark.parametrize(
    "source",
    [
        *(f"example:{x}" for x in ("nonplanar-six-masses", "double-box", "four-loop-wheel")),
        *(f"example:{x}" for x in ("five-loop-banana", "higgs-two-loops", "three-loop-nonplanar")),
        smallq.diagram(
            edges=[[a, b, f"m_long{a}{b} + 172.125"] for a, b in combinations(range(4), 2)],
            legs={f"momentum{n}": n for n in range(4)},
            powers=[2] * 6,
        ),
    ],
    ids=lambda x: str(x)[:30],
)
def test_no_label_of_a_drawing_covers_another(source):
    figure = smallq.draw(source)
    assert figure._repr_png_().startswith(b"\x89PNG")
    figure.draw_without_rendering()
    texts = [*figure.texts, *(x for axes in figure.axes for x in (*axes.texts, axes.title))]
    boxes = [x.get_window_extent() for x in texts if x.get_text()]
    assert len(boxes) > 6
    assert not [pair for pair in combinations(boxes, 2) if pair[0].overlaps(pair[1])]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
