"""Input files of Kira and FIRE."""

import json

import pytest
import sympy

import smallq

d, s, mm = sympy.symbols("d s mm")
KINEMATICS = """kinematics:
  incoming_momenta: [q]
  outgoing_momenta: [r]
  momentum_conservation: [r, q]
  kinematic_invariants: [[s, 2], [mm, 2]]
  scalarproduct_rules:
    - [[r, q], s]
  symbol_to_replace_by_one: mm
"""
FAMILIES = """integralfamilies:
  - name: "se"
    loop_momenta: [k]
    top_level_sectors: [b11]
    propagators: [["k", mm], ["k+r", "mm"]]
  - name: minus
    loop_momenta: [k]
    propagators: [["-k^2", 0], ["-(k+q)*(k+q)", 0]]
  - name: heavy
    loop_momenta: [k]
    propagators: [["k", 0], {bilinear: [["2*k", "q"], mm]}]
  - name: pair
    loop_momenta: [k]
    propagators: [["k", 0], ["k-q", 0]]
    cut_propagators: [1, 2]
"""
FIRE = """FIREPath = "../"; Get[FIREPath <> "FIRE6.m"];
Internal = {k}; External = {q};
Propagators = (-#^2 &) /@ {k, k + q};
Replacements = {q^2 -> s};
PrepareIBP[]; Prepare[AutoDetectRestrictions -> True]; SaveStart["se"];
Quit[];
"""


@pytest.fixture
def families(tmp_path):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/kinematics.yaml").write_text(KINEMATICS, encoding="utf-16")
    (path := tmp_path / "config/integralfamilies.yaml").write_text(FAMILIES, newline="\r\n")
    return path


@pytest.mark.parametrize(
    ("name", "integral", "expected"),
    [
        # These follow from one-loop formulas in Gamma functions, and the first from d/dk . k.
        ("se", (2, 1), {(1, 0): (d - 2) / (2 * mm * (s - 4 * mm)), (1, 1): (3 - d) / (s - 4 * mm)}),
        ("minus", (2, 1), {(1, 1): (d - 3) / s}),
        ("heavy", (1, 2), {(1, 1): (d - 3) / mm}),
        ("pair", (2, 1), {(1, 1): (3 - d) / s}),
    ],
)
def test_a_family_of_kira_keeps_its_signs(name, integral, expected, families):
    found = smallq.reduce_to_masters(smallq.load(families, family=name), [integral])[integral]
    assert {x: sympy.cancel(found[x] - expected[x]) for x in found} == dict.fromkeys(expected, 0)


def reduced(cli, *arguments):
    return json.loads(cli("ibp", *arguments, "--format", "json").stdout)


def test_a_job_file_selects_its_integrals(cli, families, tmp_path):
    job = "jobs:\n - reduce_sectors:\n    reduce: [{topologies: [se], sectors: [3], r: 3, s: 1}]\n"
    (tmp_path / "jobs.yaml").write_text(job)
    found = {tuple(x["indices"]) for x in reduced(cli, "jobs.yaml")["integrals"]}
    tadpoles = {x for a in (1, 2, 3) for b in (0, -1) for x in [(a, b), (b, a)]}
    assert found == {(1, 1), (2, 1), (1, 2), *tadpoles}
    (tmp_path / "wanted").write_text("se[1,1]\nminus[5,5]\n")
    (tmp_path / "basis").write_text("se[2,1]\n\nse[2,0]\n")
    more = "    select_integrals:\n      select_mandatory_list: [[se, wanted]]\n"
    (tmp_path / "jobs.yaml").write_text(
        f"{job}{more}    preferred_masters: basis\n - kira2math: {{}}"
    )
    found = reduced(cli, "jobs.yaml")
    assert ([x["indices"] for x in found["integrals"]], found["masters"]) == (
        [[1, 1]],
        [[2, 0], [2, 1]],
    )
    assert "se[1, 1] -> " in cli("ibp", "jobs.yaml", "--format", "mathematica").stdout
    assert "id se(1,1) =" in cli("ibp", "jobs.yaml", "--format", "form").stdout


def test_faults_in_files_for_kira_are_named(cli, families):
    assert "has 4 families; name one" in cli("ibp", families, code=2).output
    assert "did you mean 'minus'" in cli("ibp", families, "--name", "minos", code=2).output
    families.write_text(FAMILIES.replace("loop_momenta", "loops"))
    assert "`loop_momenta`" in cli("ibp", families, code=2).output
    families.write_text("integralfamilies: [")
    assert "is no file for Kira" in cli("ibp", families, code=2).output


def test_a_start_script_of_fire_keeps_its_signs_and_its_names(cli, tmp_path):
    (tmp_path / "start.m").write_text(FIRE)
    (tmp_path / "list.m").write_text("{{7, {2, 1}},\n {7, {1,\n 1}}}")
    rules = cli("ibp", "start.m", "-i", "@list.m", "--format", "mathematica").stdout
    assert "G[7, {2, 1}] -> ((d - 3)/s)*G[7, {1, 1}]" in rules
    assert "several" in cli("ibp", "start.m", "-i", "{{1,{2,1}},{2,{2,1}}}", code=2).output
    (tmp_path / "start.m").write_text("RESTRICTIONS = {{-1, 0}};" + FIRE)
    assert "may stand for a cut" in cli("ibp", "start.m", code=2).output
