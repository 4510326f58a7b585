import pytest
from helpers import ROOT, run_form


@pytest.mark.parametrize("example", ["higgs", "magnetic_moment", "qed", "qed_moments"])
def test_the_stored_traces_are_what_form_gives(tmp_path, example):
    folder = ROOT / "examples" / example
    run_form((folder / "traces.frm").read_text(), tmp_path)
    stored = {path.name: path.read_text().split() for path in folder.glob("*.out")}
    assert stored == {path.name: path.read_text().split() for path in tmp_path.glob("*.out")} != {}
