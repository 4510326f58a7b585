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
    ("statements", "mass"),
    [
        # Each is worked out by the rules of evaluation in Wolfram's tutorial "Evaluation".
        ("p = {m -> v}; v = 3; NUMERIC = p; v = 10", 3),
        ("NUMERIC = {m -> v}; v = 3; v = 10", 10),
        ("v = 3; NUMERIC = {m :> v}; v = 10", 10),
        ("v = 3; w := v; u = v; NUMERIC := {m -> w + u}; v = 10", 13),
        ("v = 2; Print[v = 5]; NUMERIC = {m -> v, m -> 7}", 5),
        ("{u, v} = {1, 2} + 1; w = x = u v; NUMERIC = {m -> w + x}", 12),
        ("NUMERIC = {m -> -2^2 + 12/2 3 - 2^-1 4 + 2^3^0}", 14),
        ("v = 2\n- 1\nw = v -\n1; NUMERIC = {m -> v (* a (* b *)\n*) w\n+ 1}", 3),
        ('v = "(*"; NUMERIC = {m -> 2}; w = "*)"; (v = 4; NUMERIC = {m -> v};)', 4),
        ('<< AMFlow`\nGet[$Path[[1]] <> "/AMFlow.m"]; NUMERIC = {m -> Sqrt @ 4} // Plus', 2),
    ],
)
def test_a_statement_is_followed_as_mathematica_would(statements, mass, write):
    """The tadpole is m/eps."""
    family = "".join(
        f'AMFlowInfo["{key}"] = {value};'
        for key, value in [("Family", "t"), ("Loop", "{l}"), ("Leg", "{}")]
    )
    lines = 'AMFlowInfo["Propagator"] = {l^2 - m}'
    solve = "Print[SolveIntegrals[{j[t, 2 - 1]}, 2*5, 1]]\nExit\n]] never read"
    program = statements.replace("NUMERIC", 'AMFlowInfo["Numeric"]')
    ((name, value),) = smallq.evaluate_amflow(write("\n".join([family, lines, program, solve])))
    assert (name, complex(value.eps[-1].value)) == ("j[t,1]", pytest.approx(mass))


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("SolveIntegrals[Table[j[tri, a, 1, 1], {a, 2}], 5, 2]", "line 14: .*Table.* is a program"),
        ("f[x_] := x", "line 14: .* is a program"),
        ('Get["other.m"]', "line 14: .* is a program"),
        ('Get["AMFlow_point.m"]', "line 14: .* reads no other file"),
        ("<< myAMFlow.m", "line 14: .* reads no other file"),
        ('f = Get; Print[f /@ {"point.m"}]', "line 14: .* does not follow Get within"),
        ("Print[heavy++]", "line 14: .* does not follow Increment"),
        ("heavy += 1", "line 14: .* does not follow AddTo"),
        ("If[unknown, heavy = 3]", "line 14: .* an assignment within"),
        ('Print[ToExpression["heavy = 3"]]', "line 14: .* does not follow ToExpression"),
        ("Print[N[SolveIntegrals[{j[tri, 1, 1, 1]}, 5, 2]]]", "SolveIntegrals within"),
        ("heavy = heavy + heavy; d = d + 1", "line 16: a value depends on itself"),
        ("N = 3", "line 14: N is protected"),
        ("s = 3", '"Numeric" gives a value to .3.'),
        ("d = Pi", "Pi is no rational number"),
        ("SetAMFOptions[-> 3]", "line 14: unexpected '->'"),
        ("SetAMFOptions[D0 -> 3]", "line 14: an option is a rule"),
        ("SolveIntegrals[{j[tri]}, 5, 2]", "line 14: .* with its 3 indices"),
        ("SolveIntegrals[{j[tri, 1, 1, 1/2]}, 5, 2]", "line 14: an index must be a whole"),
        ('AMFlowInfo["Cut"] = {0, 0, 0} + {1, 1, 0}', '"Cut" of line 14 asks for a phase-space'),
        ('AMFlowInfo["Cut"] = {0, 0, c}; c = 1', '"Cut" of line 14 asks for a phase-space'),
        ('AMFlowInfo["Numeric"] = {s -> 10 - I, d -> 1}', "line 16: .* another sheet"),
        ("x = " + "-(" * 200, "line 14: brackets are nested deeper"),
        ("x = " + "- " * 5000 + "1", "line 14: .* nested past the limit"),
        ('AMFlowInfo["Numeric"] = {s -> here}', "is a program"),
        ('AMFlowInfo["Cut"] = {1, 0, 1}', '"Cut" of line 14 asks for a phase-space'),
        ('Do[AMFlowInfo["Cut"] = {1, 0, 1}, 1]', "line 14: .* is a program"),
        ('AMFlowInfo["Prescription"] = {-1}', "needs a diagram file"),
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
