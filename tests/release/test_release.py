"""Files that earlier releases saved.

fe49231 wrote those in `series`, and `extended.json` has what it gave for one order more. The names
that end in 2 are the same from 6f8aa37. The files of a later version than 233e2f5 wrote have its
number in their names, and all others are from that release.
"""

import json
import math
import shutil
from pathlib import Path

import pytest
import sympy

import smallq

FOLDER = Path(__file__).parent
EXTENDED = json.loads((FOLDER / "extended.json").read_text())


@pytest.mark.parametrize("name", EXTENDED)
def test_a_series_of_version_1_opens_and_extends(tmp_path, name):
    path = shutil.copy(FOLDER / "series" / f"{name}.json", tmp_path)
    assert json.loads(Path(path).read_text())["version"] == 1
    saved, orders = smallq.load_series(path), []
    longer = smallq.expand(path, saved.order + 1, eps=saved.eps, save=path, progress=orders.append)
    assert orders == [saved.order + 1]
    assert str(longer.as_expr()) == str(smallq.load_series(path).as_expr()) == EXTENDED[name]
    assert all(saved.coefficient(m) == longer.coefficient(m) for m in saved.monomials())


LATER = {
    (version, name): expected
    for version in (2, 3)
    for name, expected in json.loads((FOLDER / f"extended-{version}.json").read_text()).items()
}


@pytest.mark.parametrize(("version", "name"), LATER)
def test_so_does_one_of_a_later_version(tmp_path, version, name):
    """Some hold input that their release misread. They stay the diagram that it took them for."""
    path = shutil.copy(FOLDER / f"series-{version}" / f"{name}.json", tmp_path)
    assert json.loads(Path(path).read_text())["version"] == version
    expected = LATER[version, name]
    saved = smallq.load_series(path)
    longer = smallq.expand(path, saved.order + 1, eps=saved.eps, save=path)
    ours = str(longer.as_expr())
    assert ours == str(smallq.load_series(path).as_expr())
    # SymPy may print the factors of a product in another order.
    with sympy.core.parameters.distribute(False):
        assert ours == expected or sympy.sympify(ours) == sympy.sympify(expected)


def test_a_sum_of_version_1_gets_its_scales():
    saved = smallq.load_series(FOLDER / "series" / "two-scales.json")
    ours, fresh = (smallq.evaluate(x, 50, order=12) for x in (saved, saved.diagram))
    assert ours.eps == fresh.eps


def test_a_product_with_the_old_name_of_a_constant_opens():
    product = smallq.load_series(FOLDER / "product.json")
    assert str(product.as_expr()) == "EpsTerm(3,4,Banana4(1))*s/6"


@pytest.mark.parametrize(("version", "name"), [(1, "reduction.json"), (2, "reduction-2.json")])
def test_a_reduction_opens_and_verifies(version, name):
    assert json.loads((FOLDER / name).read_text())["version"] == version
    reduction = smallq.load_reduction(FOLDER / name)
    d, s, m = sympy.symbols("d s m")
    # The textbook identity of the bubble with equal masses.
    assert sympy.cancel(reduction[2, 1][1, 1] + (d - 3) / (s - 4 * m**2)) == 0
    assert smallq.verify(reduction)


def test_a_series_in_a_limit_of_version_4_opens():
    """It is s times the bubble at its threshold, whose closed form starts with 2 - pi sqrt(y)/2."""
    assert json.loads((FOLDER / "limit-4.json").read_text())["version"] == 4
    series = smallq.load_series(FOLDER / "limit-4.json")
    assert (str(series.parameter), series.radius) == ("4 - s", 4)
    assert [float(series.value(n)) for n in (0, "1/2")] == pytest.approx([8, -2 * math.pi])
