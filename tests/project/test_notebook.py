"""The notebook runs in a fresh kernel, and each of its results shows as it should."""

import nbformat
import pytest
from helpers import ROOT
from nbclient import NotebookClient


@pytest.mark.long
def test_the_tour(tmp_path):
    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", as_version=4)
    where = {"metadata": {"path": tmp_path}}
    NotebookClient(notebook, timeout=600, resources=where, kernel_name="python3").execute()
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    shown = {cell.source.splitlines()[-1]: cell.outputs[-1]["data"] for cell in cells}
    for source, data in shown.items():
        if source.startswith(("smallq.draw", "smallq.plot")):
            assert "image/png" in data
        elif source != "complex(value)":
            assert data["text/latex"].startswith("$$")
    assert not [x for cell in cells for x in cell.outputs if "Warning" in x.get("text", "")]
    # As in the tutorial.
    assert r"\frac{13\,s}{72\,{m}^{4}}" in shown["series"]["text/latex"]
    assert shown["smallq.verify(at_once)"]["text/plain"].endswith(" 0 failed")
    assert any(data["text/plain"].startswith("FAIL") for data in shown.values())
    assert "tadpole-at-once" in cells[-1].outputs[0]["text"]
