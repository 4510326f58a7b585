"""What earlier releases offered and what they saved.

fe49231 wrote the files in `series`, and `extended.json` has what it gave for one order more.
`series-2` and `extended-2.json` are the same from 6f8aa37.
"""

import json
import runpy
import shutil
from pathlib import Path

import pytest
import sympy

import smallq

FOLDER = Path(__file__).parent
EXTENDED = json.loads((FOLDER / "extended.json").read_text())


def test_a_program_written_against_it_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = runpy.run_path(str(FOLDER / "program.py"))
    assert scope["found"]["passed"]


@pytest.mark.parametrize("name", EXTENDED)
def test_a_series_that_it_saved_opens_and_extends(tmp_path, name):
    path = shutil.copy(FOLDER / "series" / f"{name}.json", tmp_path)
    assert json.loads(Path(path).read_text())["version"] == 1
    saved, orders = smallq.load_series(path), []
    longer = smallq.expand(path, saved.order + 1, eps=saved.eps, save=path, progress=orders.append)
    assert orders == [saved.order + 1]
    assert str(longer.as_expr()) == str(smallq.load_series(path).as_expr()) == EXTENDED[name]
    assert all(saved.coefficient(m) == longer.coefficient(m) for m in saved.monomials())


SECOND = json.loads((FOLDER / "extended-2.json").read_text())


@pytest.mark.parametrize("name", SECOND)
def test_a_series_that_6f8aa37_saved_opens_and_extends(tmp_path, name):
    """Some hold input that this release misread. They stay the diagram that it took them for."""
    path = shutil.copy(FOLDER / "series-2" / f"{name}.json", tmp_path)
    assert json.loads(Path(path).read_text())["version"] == 2
    saved = smallq.load_series(path)
    longer = smallq.expand(path, saved.order + 1, eps=saved.eps, save=path)
    ours = str(longer.as_expr())
    assert ours == str(smallq.load_series(path).as_expr())
    # SymPy may print the factors of a product in another order.
    with sympy.core.parameters.distribute(False):
        assert ours == SECOND[name] or sympy.sympify(ours) == sympy.sympify(SECOND[name])
