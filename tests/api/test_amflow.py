"""Input files of AMFlow."""

import json

import mpmath as mp
import pytest

import smallq

FAMILY = r"""(* A triangle (* with one mass *) and two light-like legs *)
here = If[$FrontEnd === Null, $InputFileName, NotebookFileName[]] // DirectoryName;
Get[FileNameJoin[{here, "..", "AMFlow.m"}]];
SetReductionOptions["IBPReducer" -> "Blade"]
AMFlow`AMFlowInfo["Family"] = tri; AMFlowInfo["Loop"] = {l};
AMFlowInfo["Leg"] = {p1, p2, p3};
AMFlowInfo["Conservation"] = {p3 -> -p1 - p2};
AMFlowInfo["Replacement"] = {p1^2 \[Rule] 0, p2^2 -> 0, 2 p1 p2 -> s};
heavy = 2 d;
AMFlowInfo["Propagator"] = {l^2 - heavy, -heavy +
  (l + p1)^2, ((l - p3))^2 - heavy};
AMFlowInfo["Numeric"] = {s -> 2, d -> 5.`20*^-1, unused -> 3};
AMFlowInfo["Cut"] = {0, 0, 0};
"""
SOLVE = """target = {j[tri, 1, 1, 1], j[tri, 2, 0, 0], j[tri, 1, 0, -1]};
sol = SolveIntegrals[target, 15, 3];
Put[sol, FileNameJoin[{here, "sol"}]]; sol >> "again";
Quit[];
Run["this is never reached"];
"""


@pytest.fixture
def write(tmp_path):
    def written(text, name="run.wl", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return written


def test_a_file_runs_as_it_stands_in_its_own_normalisation(cli, write, tmp_path):
    """The triangle is -2 arcsin(sqrt(s)/2m)^2/s, and the dotted tadpole is Gamma(eps)."""
    write(FAMILY + SOLVE)
    report = json.loads(cli("evaluate", "run.wl", "--check", "--format", "json").stdout)
    found = {x["at"]["integral"]: x["eps"] for x in report["results"]}
    assert list(found) == ["j[tri,1,1,1]", "j[tri,2,0,0]", "j[tri,1,0,-1]"]
    with mp.workdps(30):
        expected = [
            ("j[tri,1,1,1]", "0", -(mp.pi**2) / 16),
            ("j[tri,2,0,0]", "0", -mp.euler),
            ("j[tri,2,0,0]", "1", mp.euler**2 / 2 + mp.pi**2 / 12),
            ("j[tri,1,0,-1]", "-1", 2),
        ]
        for name, power, exact in expected:
            ours = found[name][power]
            assert abs(mp.mpf(ours["re"]) - exact) <= mp.mpf(ours["error"]) < 1e-15
    assert "no factor exp(EulerGamma*eps)" in report["normalisation"]
    assert [path.name for path in tmp_path.iterdir()] == ["run.wl"]


@pytest.mark.parametrize("style", ["text", "csv", "latex", "form", "mathematica"])
def test_every_format_says_the_normalisation(style, cli, write):
    write(FAMILY + "SolveIntegrals[{j[tri, 2, 0, 0]}, 5, 2]", "run.m", "utf-16")
    assert "normalisation: that of AMFlow" in cli("evaluate", "run.m", "--format", style).output


def test_each_call_takes_the_values_at_its_place(write):
    calls = """SetAMFOptions["D0" -> 2, "AMFMode" -> {"Mass"}];
    SolveIntegrals[{j[tri,1,0,0]}, 12, 1]
    AMFlowInfo["Numeric"] = {s -> 2, d -> 1 - I/10, eps -> 1/4};
    SolveIntegrals[{j[tri, 1, 0, 0]}, 12, 0]"""
    (_, first), (_, second) = smallq.evaluate_amflow(path := write(FAMILY + calls))
    assert list(first.eps) == [-1]
    assert abs(first.eps[-1].value + 1) < 1e-12
    assert abs(second.value + mp.gamma(0.25) * (2 - 0.2j) ** -0.25) < 1e-12
    (_, first), _ = smallq.evaluate_amflow(path, {"eps": "-1/4"}, digits=5)
    assert abs(first.value + mp.gamma(-0.25)) < 1e-4


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("target = Table[j[tri, a, 1, 1], {a, 2}]", "line 14: .*Table.* is a program"),
        ("f[x_] := x", "line 14: .* is a program"),
        ('Get["other.m"]', "line 14: .* is a program"),
        ("Print[SolveIntegrals[{j[tri, 1, 1, 1]}, 5, 2]]", "is a program"),
        ("Print[heavy = 3]", "is a program"),
        ('AMFlowInfo["Numeric"] = {s -> here}', "is a program"),
        ('AMFlowInfo["Cut"] = {1, 0, 1}', 'line 14: "Cut" asks for a phase-space'),
        ('Do[AMFlowInfo["Cut"] = {1, 0, 1}, 1]', '(?s)is a program.*"Cut" asks'),
        ('AMFlowInfo["Prescription"] = {-1}', "only .i0"),
        ('AMFlowInfo["Propagator"] = {l^2, 2 l p1 - 1, (l + p2)^2}', "linear propagator"),
        ('AMFlowInfo["Loops"] = {l}', "no key 'Loops'; did you mean 'Loop'"),
        ('AMFlowInfo["Family"] = box', "no integral j.* of the family"),
        ('AMFlowInfo["Numeric"] = {d -> 1}', "leave s without a value"),
        ('AMFlowInfo["Numeric"] = {s -> 1, d -> 1, eps -> 0}', "pole at eps = 0"),
        ("x = {1, 2", "line 14: the statement does not end"),
        ("(* never closed", "line 14: a comment does not end"),
        ("a = {b, b, b, b}; " + "a = {a, a, a, a}; " * 12, "more than 100000 parts"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(statement, message, write):
    with pytest.raises(smallq.SmallqError, match=message):
        smallq.evaluate_amflow(write(f"{FAMILY}{statement}\n{SOLVE}"))


def test_other_commands_and_options_say_what_to_do(cli, write):
    write(FAMILY + SOLVE)
    assert "evaluate_amflow" in cli("expand", "run.wl", "--order", 1, code=2).output
    assert "takes no --at" in cli("evaluate", "run.wl", "--at", "s=1", code=2).output
    write(FAMILY)
    assert "no call of SolveIntegrals" in cli("evaluate", "run.wl", code=2).output
