import csv
import json
from decimal import Decimal

import numpy as np
import pytest
import sympy
from flint import acb, arb
from helpers import run_form, self_energy
from matplotlib.mathtext import MathTextParser

import smallq
from smallq.algebra.precision import working_precision
from smallq.families.graph import graph_of
from smallq.families.linear import combination
from smallq.rules import general
from smallq.writing.numbers import significant, with_error

ODD_NAMES = "k_1.q^2*D*E*I*N*m_t*\u03bc*log"


def test_the_json_of_reduce(cli):
    output = cli("reduce", "k1.q1^4", "--loop", "k1", "--format", "json").stdout
    assert json.loads(output) == {"result": "3*k1.k1^2*q1.q1^2/(d*(d + 2))"}


def test_a_result_reads_back_as_input(cli, tmp_path):
    expression = "-k.p^2*l.q^2*(m-1)/(2*m+d) + k.q/k.n"
    (tmp_path / "result.txt").write_text(cli("reduce", expression, "--loop", "k,l").stdout)
    again = cli("reduce", "@result.txt", "--loop", "k,l").stdout
    assert cli("reduce", "-", "--loop", "k,l", input=again).stdout == again
    assert sympy.cancel(smallq.reduce(again, "k,l") - smallq.reduce(expression, "k,l")) == 0


def test_the_json_of_expand(cli):
    output = json.loads(
        cli(
            "expand", "example:higgs-photons", "--order", 1, "--digits", 5, "--format", "json"
        ).stdout
    )
    assert output["coefficients"] == [
        {"powers": {"s": 0}, "eps": {"0": {"exact": "1/4", "value": "0.25000"}}},
        {"powers": {"s": 1}, "eps": {"0": {"exact": "17/288", "value": "0.059028"}}},
    ]


def test_real_form_reads_the_form_output(cli, tmp_path):
    tensor = cli(
        "reduce",
        f"{ODD_NAMES}*k_1(mu)*k_1(nu)",
        "--loop",
        "k_1",
        "--dimension",
        2,
        "--format",
        "form",
    ).stdout
    # At d = 2, contracting with g(mu,nu) gives k^2 (k.q)^2 -> k^4 q^2/2.
    checked = f"{tensor}Multiply d_(mu,nu);\n.sort\nid d = 2;\nPrint;\n.end"
    assert run_form(checked, tmp_path).endswith(
        "result=1/2*[k_1].[k_1]^2*q.q*D*E*I*N*[m_t]*log*mu2;"
    )
    for options in (["--exact-in-d"], ["--stop-at", "bubbles"], []):
        series = cli(
            "expand", "example:sunset-graph", "--order", 1, *options, "--format", "form"
        ).stdout
        assert "result=" in run_form(f"{series}Print;\n.end", tmp_path)
    assert run_form(f"{series}Multiply eps^2;\nid eps = 0;\nPrint;\n.end", tmp_path).endswith(
        "result=m^2+1/2*M^2;"
    )
    values = cli(
        "evaluate", "example:nonplanar", "--at", "s=5", "--digits", 3, "--format", "form"
    ).stdout
    assert "*i_" in run_form(f"{values}Print;\n.end", tmp_path)


def test_special_names_stay_plain_in_mathematica_and_latex(cli):
    def shown(style):
        return cli("reduce", ODD_NAMES, "--loop", "k_1", "--format", style).stdout

    assert (
        shown("mathematica")
        == "result = user`D*user`E*user`I*user`N*log*m$t*\\[Mu]*SPD[k$1, k$1]*SPD[q, q]/d;\n"
    )
    assert r"D\,E\,I\,N\,\mathit{log}\,m_{t}\,{\mu}\,(k_{1} \cdot k_{1})" in shown("latex")


def test_file_names_cannot_break_out_of_comments_or_cells(cli, tmp_path):
    names = ["=a*)\n#system b.toml", "c.toml"]
    for name in names:
        (tmp_path / name).write_text('loop_momenta = "k"\npropagators = "k^2 - 1"\npowers = 3')
    assert cli("expand", *names, "--order", 0, "--format", "mathematica").stdout.startswith(
        "(* =a* )??system b.toml *)\n"
    )
    assert "#" not in cli("expand", *names, "--order", 0, "--format", "form").stdout
    rows = list(
        csv.reader(cli("evaluate", *names, "--format", "csv").stdout.splitlines(keepends=True))
    )
    assert rows[0] == ["file", "eps", "re", "im", "error"]
    assert (rows[1][0], float(rows[1][2])) == (f"'{names[0]}", -0.5)


def test_values_as_tables(cli):
    arguments = [
        "evaluate",
        "example:kite",
        "--range",
        "s=0:2",
        "--points",
        3,
        "--digits",
        4,
        "--format",
    ]
    assert [row[0] for row in csv.reader(cli(*arguments, "csv").stdout.splitlines())] == [
        "s",
        "0",
        "1",
        "2",
    ]
    assert r"s=0 & $\varepsilon^{0}$ & $-0.7813024$" in cli(*arguments, "latex").stdout


def test_the_error_covers_the_rounding_of_the_digits():
    with working_precision(100):
        assert significant(arb(2) / 3 * 10**30, 3) == "6.67e+29"
        assert significant(arb(12345), 2) == "1.2e+4"
        real, imaginary, error = with_error(acb(arb(2) / 3, arb(1) / 7000), arb(0), 4)
    assert (real, imaginary) == ("0.6667", "0.0001")
    assert abs(complex(0.6667 - 2 / 3, 0.0001 - 1 / 7000)) < Decimal(error) < 1e-4


def test_notebooks_get_latex_that_parses():
    series = smallq.expand("example:sunset-graph", 1)
    shown = [
        series,
        series.diagram,
        smallq.expand("example:kite", 5),
        smallq.expand_to_bubbles("example:kite", 1),
    ]
    for item in shown:
        assert MathTextParser("path").parse(item._repr_latex_()[1:-1]).width > 100
    assert r"\begin{aligned}" in general._repr_latex_()


def test_info(cli):
    summary = json.loads(
        cli("info", "example:nonplanar", "--set", "m=2", "--format", "json").stdout
    )
    (integral,) = summary["integrals"]
    assert integral["topology"] == "2-loop vertex with chains of 2, 2, 2 lines"
    assert (integral["degree_of_divergence"], summary["taylor_series"]) == (-4, True)
    assert [threshold["at"] for threshold in integral["thresholds"]] == ["16", "36", "36"]
    assert "no: the massless cut through" in cli("info", "example:kite", "--set", "m=0").stdout


@pytest.mark.parametrize(
    "name", ["nonplanar", "sunset-graph", "three-loop-ladder", "vacuum-polarisation"]
)
def test_drawings(cli, tmp_path, name):
    cli("info", f"example:{name}", "--draw", "graph.svg")
    drawing = (tmp_path / "graph.svg").read_text()
    assert "<svg" in drawing
    assert "is its squared mass" in drawing
    assert ("Integral 1 of" in drawing) == (name == "vacuum-polarisation")


@pytest.mark.parametrize("name", ["nonplanar", "sunset-graph", "three-loop-ladder"])
def test_momentum_is_conserved_along_the_arrows_of_a_drawing(name):
    (integral,) = smallq.load(f"example:{name}").integrals
    graph = graph_of(integral)
    for vertex, inflow in enumerate(graph.inflow):
        signs = [(start == vertex) - (end == vertex) for start, end in graph.edges]
        outflow = combination(signs, [(*x.loop, *x.external) for x in integral.lines])
        assert list(outflow) == [0] * integral.loops + list(inflow)


def test_a_plot_shows_the_values_the_thresholds_and_the_convergence(cli, tmp_path):
    figure = smallq.plot("example:nonplanar", (0, 10), points=11, order=18)
    values, convergence = figure.axes
    real, imaginary, *marks, _ = values.lines
    # Table 1 of the paper at s = 5, for m = 150.
    assert (real.get_ydata()[5], imaginary.get_ydata()[5]) == pytest.approx(
        (0.5184444 * 0.50625, 0.430997 * 0.50625), rel=1e-3
    )
    assert [mark.get_xdata()[0] for mark in marks] == [4, 9]
    assert (len(values.collections), len(convergence.lines)) == (2, 4)
    cli("plot", "example:kite", "--range", "s=0:3", "--points", 5)
    assert (tmp_path / "kite.png").read_bytes().startswith(b"\x89PNG")


def test_a_plot_leaves_out_a_value_that_is_all_error():
    lines = ["k^2 - 1", "(k+q)^2 - 1", "l^2 - 1", "(l+q)^2 - 1", "(k-l)^2"]
    with pytest.warns(smallq.AccuracyWarning):
        figure = smallq.plot(self_energy(*lines, loops="k, l"), ("1e-9", "8"), points=9, order=12)
    real = figure.axes[0].lines[0].get_ydata()
    assert np.flatnonzero(np.isnan(real)).tolist() == [4]
