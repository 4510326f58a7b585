"""Input files of AMFlow."""

import json
import re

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
        ("NUMERIC = {m -> Total[Flatten @ Table[a b, {a, 2}, {b, a, 3}]]}", 16),
        (
            "v=0; Do[If[k == 2, Continue[]]; v += k; If[k > 3, Break[]], {k, 9}]; NUMERIC={m->v}",
            8,
        ),
        ("For[v = 1; k = 0, k < 3, k++, v *= 2]; While[v < 10, v = v + 3]; NUMERIC = {m -> v}", 11),
        ("f[0] = 1; f[n_Integer] := n f[n - 1]; NUMERIC = {m -> f[4]}", 24),
        ("f[n_] := 1; f[n_] := 5 /; n > 2; NUMERIC = {m -> f[1] + f[3]}", 6),
        ("f[n_, k_:3] := Module[{v = n}, v += k; Return[v]; 0]; v = 9; NUMERIC = {m -> f[1]}", 4),
        ("v = 1; g[] := v; NUMERIC = {m -> Block[{v = 2}, g[]] + With[{v = 5}, v + g[]]}", 8),
        ("NUMERIC = Thread[{m, n} -> (#^2 & /@ {3, 4})]", 9),
        ("NUMERIC = {m -> (G[1, 2, 3] /. G[x_, y__] :> x + Times[y])}", 7),
        (
            "v = {1, {2, 3}}; v[[2, 1]] = 6; AppendTo[v, 7]; NUMERIC = {m -> v[[2,1]]+v[[-1]]}",
            13,
        ),
        ("v = # + 1 &[2]; NUMERIC = {m -> Switch[v, 1 | 2, 0, _?OddQ, 2 # & @ v, _, 0]}", 6),
        ("NUMERIC = m -> # & /@ {u} /. u -> 4", 4),
        ("NUMERIC = {m -> Last[Sum[{a, a b}, {a, 2}, {b, 2}]]}", 9),
        ("r[1 + I] = 2; Print[r[1 + I]]; NUMERIC = {m -> 2}", 2),
        ("NUMERIC = {m -> Plus @@ Select[Range[2, 9, 3], EvenQ]}", 10),
        ("v = 5; Clear[v]; NUMERIC = {m -> (v /. {v -> u, u -> 1} //. {u -> w, w -> 3})}", 3),
        ('w2 = 6; NUMERIC = {m -> ToExpression["w" <> ToString[1 + 1]]}', 6),
        (
            'Off[General::stop]; r = <|1 -> 1|>; If[!FileExistsQ["x"], Quit[]]; NUMERIC = {m->2}',
            2,
        ),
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
        ('Get["other.m"]', "line 14: .* only for a file in the input's folder"),
        ('Get["../run.wl"]', "line 14: .* only for a file in the input's folder"),
        ('Get["run.wl"]', "nested past the limit"),
        ("<< myAMFlow.m", "line 14: .* follows Get only"),
        ('SetDirectory[$HomeDirectory]; Get["run.wl"]', "line 14: .* follows Get only"),
        ('Run["touch made"]', "line 14: .* is a program: smallq does not follow Run"),
        ("If[unknown, d = 3]", "line 16: .* a value that only a program would give"),
        ('If[FileExistsQ["a"], SolveIntegrals[{j[tri, 1, 1, 1]}, 5, 2]]', "cannot tell whether"),
        ("Do[d = 1, {k, $Count}]", "line 16: .* only a program"),
        ("(d = #) & /@ $List", "line 16: .* only a program"),
        ("d = u 2 /. 2 u -> 3", "line 16: .* only a program"),
        ("f[x_, 1] := 1; f[1, y_] := 2; heavy = f[1, 1]", "several definitions of f fit"),
        ("f[1] = 2; heavy = f[$Any]", "cannot tell whether a pattern fits"),
        ('Put[2, "run.wl"]; d = Get["run.wl"]', "which it would have changed before"),
        ("If[unknown, f = (d = 3) &]; f[]", "line 14: .* does not follow such a call"),
        ("d = Module[{x = 2}, g[3] /. g[x_] :> x]", "the pattern x_ hides a local name"),
        ("f[x_] := " + "- " * 5000 + "x; f[1]", "line 14: .* nested past the limit"),
        ("While[True]", "more than 1000000 steps"),
        ("Range[10^12]", "more than 1000000 steps"),
        ('x = "ab"; Do[x = x <> x, 99]', "more than 1000000 steps"),
        ("x = 3; Do[x = x x, 99]", "a number has more than"),
        ("f[x_] := f[x + 1] + 1; f[1]", "nested past the limit"),
        ("heavy = heavy + heavy; d = d + 1", "line 16: a value depends on itself"),
        ("N = 3", "line 14: N is protected"),
        ("s = 3", '"Numeric" gives a value to .3.'),
        ("d = Pi", "Pi is no rational number"),
        ("SetAMFOptions[-> 3]", "line 14: unexpected '->'"),
        ("SetAMFOptions[D0 -> 3]", "line 14: an option is a rule"),
        ("SolveIntegrals[{j[tri]}, 5, 2]", "line 14: .* with its 3 indices"),
        ("SolveIntegrals[{j[tri, 1, 1, 1/2]}, 5, 2]", "line 14: an index must be a whole"),
        ('AMFlowInfo["Cut"] = {1, 1}', '"Cut" has an entry for each line'),
        ('AMFlowInfo["Numeric"] = {s -> 10 - I, d -> 1}', "line 16: .* another sheet"),
        ("x = " + "-(" * 200, "line 14: brackets are nested deeper"),
        ("x = " + "- " * 5000 + "1", "line 14: .* nested past the limit"),
        ('AMFlowInfo["Numeric"] = {s -> here}', "only numbers, names and arithmetic"),
        ('AMFlowInfo["Prescription"] = {0}', "one 0 less than"),
        ('AMFlowInfo["Loops"] = {l}', "no key 'Loops'; did you mean 'Loop'"),
        ('AMFlowInfo["Family"] = box', "no integral j.* of the family"),
        ('AMFlowInfo["Numeric"] = {d -> 1}', "leave s without a value"),
        ('AMFlowInfo["Numeric"] = {s -> 1, d -> 1, eps -> 0}', "pole at eps = 0"),
        ("x = {1, 2", "line 14: the statement does not end"),
        ("(* never closed", "line 14: a comment does not end"),
        ("a = {b, b, b, b}; " + "a = {a, a, a, a}; " * 12, "more than 1000000 steps"),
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


SELF_ENERGY = """AMFlowInfo["Family"] = se; AMFlowInfo["Loop"] = {k}; AMFlowInfo["Leg"] = {q};
AMFlowInfo["Replacement"] = {q^2 -> s}; AMFlowInfo["Propagator"] = {k^2 - 1, (k + q)^2 - 1};
"""


def bubble(s, eps):
    """This is Feynman's parametrisation, below the threshold."""
    return mp.gamma(eps) * mp.quad(lambda x: (1 - s * x * (1 - x)) ** -eps, [0, 1])


def test_each_row_names_its_point(cli, write):
    loop = """Do[AMFlowInfo["Numeric"] = {s -> x};
      r[x] = BlackBoxAMFlow[{j[se, 1, 1]}, {1/10, 1/5}],
      {x, {-5, 2}}]"""
    found = smallq.evaluate_amflow(write(SELF_ENERGY + loop), digits=10)
    points = [(s, eps) for s in (-5, 2) for eps in (10, 5)]
    assert [x.at for _, x in found] == [{"s": str(s), "eps": f"1/{n}"} for s, n in points]
    for (_, value), (s, n) in zip(found, points, strict=True):
        assert abs(value.value - bubble(s, mp.mpf(1) / n)) < 1e-9
    assert "j[se,1,1] at s=2,eps=1/5 " in cli("evaluate", "run.wl", "--digits", 3).output
    assert (
        cli("evaluate", "run.wl", "--digits", 3, "--format", "mathematica").output.count("{") == 5
    )


def test_calls_that_differ_in_no_value_are_numbered(write):
    loop = 'Do[AMFlowInfo["Replacement"] = {q^2 -> x}; SolveIntegrals[{j[se, 1, 1]}, 3, 2], {x, 2}]'
    found = smallq.evaluate_amflow(write(SELF_ENERGY + loop))
    assert [x.at for _, x in found] == [{"call": "1"}, {"call": "2"}]


def test_data_files_are_read_and_nothing_is_written(cli, write, tmp_path):
    (tmp_path / "data").mkdir()
    write("(* targets *)\n{G[2,\n 0]}", "data/wanted.m")
    write("point = {s -> -1}; here = DirectoryName[$InputFileName]", "data/point.wl")
    rest = """CreateDirectory["out"];
    Get[FileNameJoin[{NotebookDirectory[], "data", "point.wl"}]]; AMFlowInfo["Numeric"] = point;
    ans = SolveIntegrals[Get[here <> "wanted.m"] /. G[i__] :> j[se, i], 5, 1];
    Save["out/ans", ans];
    ListPlot[ans]
    Run["touch made"]"""
    write(SELF_ENERGY + rest)
    done = cli("evaluate", "run.wl", "--format", "mathematica")
    assert "in lines 3, 6, 7, 8" in done.stderr
    assert re.search(r"\{\n.*\nj\[se, 2, 0\] -> \(1\.0+\)\*eps\^\(-1\)\n\}$", done.stdout)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["data", "run.wl"]


def test_a_cut_is_the_phase_space(write):
    """Two particles have sqrt(1 - 4/s)/(8 pi)."""
    rest = """AMFlowInfo["Numeric"] = {s -> 8}; AMFlowInfo["Cut"] = {1, 1};
    AMFlowInfo["Prescription"] = {0}; SolveIntegrals[{j[se, 1, 1]}, 10, 2]"""
    ((_, value),) = smallq.evaluate_amflow(write(SELF_ENERGY + rest))
    assert abs(value.value - mp.sqrt(0.5) / (8 * mp.pi)) < 1e-10


def test_a_gauge_link_is_a_linear_line(write):
    """Grozin's one-loop formula (hep-ph/0008300) at the residual energy -1/2."""
    rest = """AMFlowInfo["Propagator"] = {k^2, 2 k q - 1};
    AMFlowInfo["Numeric"] = {s -> 1, eps -> 1/5};
    SolveIntegralsGaugeLink[{j[se, 1, 1]}, 10, 2]"""
    ((_, value),) = smallq.evaluate_amflow(write(SELF_ENERGY + rest))
    assert abs(value.value - mp.gamma(-1 + 0.4) * mp.gamma(1 - 0.2)) < 1e-9
