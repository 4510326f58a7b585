"""A name of FORM or FeynCalc is read as that or refused, and kinematics take their spellings."""

import mpmath as mp
import pytest
import sympy
from helpers import run_form, self_energy

import smallq

s, eps, m, xi = sympy.symbols("s eps m xi")
LINES = "FAD[{k, 1}, {k + p, 1}]"
# From the Feynman parameter integral of the self-energy with two unit masses.
BUBBLE = 1 / eps + s / 6


def expanded(numerator, order=1, **keys):
    diagram = smallq.diagram(loop_momenta="k", numerator=numerator, **keys)
    return smallq.expand(diagram, order).as_expr()


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        ("Sin[w]^2", "Sin is a function"),
        ("Log[w]^2", "Log is a function"),
        ("BesselK[0, w]", "BesselK is a function"),
        ("Conjugate[c]^2", "Conjugate is a function"),
        ("B0[w]^2", "B0 is a function"),
        ("sw[w]^2", r"sw\(...\) looks like a function"),
        ("GAD[mu] GAD[mu]", "GAD belongs to Dirac matrices"),
        ("GSD[k]", "GSD belongs to Dirac matrices"),
        ("DiracTrace[GAD[mu].GAD[mu]]", "Dirac matrices"),
        ("GA5", "GA5 belongs to Dirac matrices"),
        ("SUNT[a]^2", "SUNT is a colour factor"),
        ("Eps[a, b, c, e]", "Levi-Civita"),
        ("EulerGamma", "EulerGamma is a constant"),
        ("E^2", "E is a constant"),
        ("Sqrt[2]", "square root"),
        ("FAD[{k, I m}]", "squared mass is negative"),
        ("FAD[{k, Pi m}]", "mass"),
    ],
)
def test_a_name_of_feyncalc_is_refused_as_what_it_is(factor, message):
    with pytest.raises(smallq.SmallqError, match=message):
        expanded(f"{factor} {LINES}", kinematics=["SPD[p] = s"])


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        ("g_(1,mu)*g_(1,mu)", "Dirac matrices"),
        ("gi_(1)", "Dirac matrices"),
        ("e_(k,p,mu,nu)", "Levi-Civita"),
        ("ln_(w)^2", "ln_ is a function"),
        ("sin(w)^2", "sin is a function"),
        ("em_", "em_ is a constant"),
    ],
)
def test_a_name_of_form_is_refused_as_what_it_is(factor, message):
    with pytest.raises(smallq.SmallqError, match=message):
        smallq.reduce(f"{factor}*k.p^2", "k")


def test_a_declared_name_stays_the_users():
    assert expanded(f"E {LINES}", 0, symbols="E") == sympy.Symbol("E") / eps
    assert smallq.reduce("gamma(mu)*k(mu)*k.q", "k", external="gamma") == smallq.reduce(
        "gamma.k*k.q", "k"
    )
    assert smallq.reduce("E*Infinity", "k") == sympy.Symbol("E") * sympy.Symbol("Infinity")


@pytest.mark.parametrize(
    "program",
    [
        "Symbols m, x;\nVectors k, p;\nLocal F = k.p^2\n*x\n + m^2;",
        "#-\nS m,x;\nV k,p;\n*L G = x;\nL F = k.p^2\n* x; y\n + m^2;\nPrint +s;\n.end\n",
        "symbol m, n; dimension n; vector k, p; global F = k.p^2 + m^2*d_(a,a)/n;\n.sort\n",
    ],
)
def test_a_form_program_is_read_as_form_reads_it(program):
    assert smallq.reduce(program, "k") == smallq.reduce("k.p^2 + m^2", "k")


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("Symbols m, x;\nVectors k, p;\nLocal F = x*k.p^2;\nid x = 2*m;\n.end", "pass its output"),
        ("S x;\nL F = x;\nMultiply 2;", "'Multiply 2;' is a statement"),
        ("S x;\nL F = x;\n#call twice\n", "'#call twice' is a statement"),
        ("S x;\nL F = x;\n.sort\nDrop F;", "'Drop F;' is a statement"),
        ("F = x*k.p^2;\nid x = 2*m;", "pass its output"),
        ("F = x SPD[k, p]^2; F /. x -> 2;", "pass its output"),
        ("F = k.p^2\n*x\n + m^2;", "line 2 starts with \\*"),
        ("CF f;\nS x;\nL F = f(x)^2;", "f is a function in this FORM program"),
        ("Dimension 4;\nL F = d_(a,a);", "number as its Dimension"),
    ],
)
def test_nothing_in_a_program_is_dropped(program, message):
    with pytest.raises(smallq.SmallqError, match=message):
        smallq.reduce(program, "k")


@pytest.mark.parametrize(
    "kinematics",
    [
        ["SPD[p, p] -> s"],
        ["SP[p] :> s"],
        ["SPD[p, p] == s"],
        ["ScalarProduct[p, p] = s;"],
        ["ScalarProduct[p, p, Dimension -> D] = s"],
        ["Pair[Momentum[p, D], Momentum[p, D]] \u2192 s"],
        ["2 SPD[p, p] = 2 s"],
        ["FVD[p, mu] FourVector[p, mu] = s"],
        ["p(mu)*p(mu) = s"],
        ["id p.p = s;"],
        "{SPD[p, p] -> s, SPD[2 p, p] -> 2 s}",
        {"SPD[2 p]": "4 s"},
    ],
)
def test_kinematics_take_every_spelling(kinematics):
    assert expanded(LINES, kinematics=kinematics) == BUBBLE


def test_the_long_names_of_feyncalc():
    long = "FourVector[k, a, Dimension -> D] FourVector[q, b] MetricTensor[a, b, Dimension -> D]"
    assert smallq.reduce(f"{long} ScalarProduct[k, q]", "k") == smallq.reduce("k.q^2", "k")
    with pytest.raises(smallq.UnsupportedError, match="four-dimensional"):
        smallq.reduce("ScalarProduct[k, k]", "k")


def test_a_mass_with_a_square_root():
    # By partial fractions, the sum of three tadpoles is -log(xi)/(m^2 (xi - 1)).
    found = expanded("FAD[k, {k, m}, {k, Sqrt[xi] m}]", 0)
    assert sympy.simplify(found.subs({m: 2, xi: 3}) + sympy.log(3) / 8) == 0


@pytest.mark.parametrize("value", ["sqrt(3)", "3^(1/2)", "Sqrt[12]/2", "3^1.5/3", sympy.sqrt(3)])
@pytest.mark.parametrize("square", ["m^2", "m*m", "(2*m)^2/4"])
def test_a_value_with_a_square_root(value, square):
    diagram = self_energy(f"k^2 - {square}", "(k+q)^2 - m^2", loops="k", values={"m": value})
    assert smallq.expand(diagram, 1).as_expr() == 1 / eps - sympy.log(3) + s / 18


def test_an_odd_power_of_a_root_is_refused():
    with pytest.raises(smallq.InputError, match="only in even powers"):
        self_energy("k^2 - m", loops="k", values={"m": "sqrt(3)"})


@pytest.mark.parametrize("keys", [{"values": {"x": 0.5}}, {}])
def test_a_momentum_times_a_symbol_with_a_value(keys):
    # With equal masses and two light-like legs, C0 = -2 arcsin(sqrt(s)/2)^2/s. Here s = 2.
    rules = [("a**2", 0), ("b**2", 0), ("a*b", 2), *([] if keys else [("x", 0.5)])]
    lines = ["k**2 - 1", "(k + x*a)**2 - 1", "(k - b)**2 - 1"]
    diagram = smallq.diagram(loop_momenta="k", propagators=lines, replacement_rules=rules, **keys)
    assert abs(smallq.evaluate(diagram).value + mp.pi**2 / 16) < 1e-10


@pytest.mark.parametrize("quotes", ['"{}"', "'{}'", "\u201c{}\u201d", "{}  # unquoted"])
def test_a_file_name_is_taken_as_it_is(tmp_path, quotes):
    name = "m\u00b2\u2013\u00b5 \ufb01le.out"
    (tmp_path / name).write_text("3")
    keys = f'loop_momenta = "k"\nnumerator_file = {quotes.format(name)}\n'
    (tmp_path / "d.toml").write_text(keys + 'propagators = ["k\u00b2 \u2212 1"]', "utf-8")
    assert smallq.expand(tmp_path / "d.toml", 0).as_expr() == 3 / eps + 3


def test_greek_names_stay_readable_and_distinct(cli, tmp_path):
    arguments = ["reduce", "\u03bc*k.q^2 + mu + m_\u0394", "--loop", "k", "--format"]
    written = cli(*arguments, "form").stdout
    assert "Symbols [m_Delta], d, mu, mu2;" in written
    assert "mu2" in run_form(written + "\nPrint;\n.end\n", tmp_path)
    assert smallq.reduce(written, "k") == smallq.reduce(arguments[1], "k")
    written = cli(*arguments, "mathematica").stdout
    assert r"\[Mu]" in written
    assert smallq.reduce(written, "k") == smallq.reduce(arguments[1], "k")


def test_info_names_a_fixed_threshold_as_evaluate_does(cli, tmp_path):
    lines = 'loop_momenta = "k"\npropagators = ["k^2 - 1", "(k+p)^2 - 1"]\n'
    (tmp_path / "d.toml").write_text(lines + 'kinematics = ["p^2 = 3"]')
    assert "(scale) = 1.33333333333," in cli("info", "d.toml").stdout
    assert "(scale)=1.33333333333" in cli("evaluate", "d.toml").stdout


def test_many_variables_to_the_power_zero_are_not_listed(cli, tmp_path):
    lines = ["k^2 - 1", *(f"(k+q{n})^2 - 1" for n in range(3))]
    (tmp_path / "d.toml").write_text(f'loop_momenta = "k"\npropagators = {lines}')
    assert cli("expand", "d.toml", "--order", 0).stdout.splitlines()[1].startswith("1  eps^0")
