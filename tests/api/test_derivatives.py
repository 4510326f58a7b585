"""The differential equations of a family, in its masses and invariants."""

import json
import pickle
from itertools import combinations

import pytest
import sympy
from helpers import run_form, self_energy
from sympy.parsing.mathematica import parse_mathematica

import smallq
from smallq.results.files import Format

d, s, t, m, x, y = sympy.symbols("d s t m x y")
LEGS = ["a^2 = 0", "b^2 = 0", "c^2 = 0", "(a+b+c)^2 = 0", "(a+b)^2 = s", "(b+c)^2 = t"]
BOX = ["k^2", "(k+a)^2", "(k+a+b)^2", "(k+a+b+c)^2"]
DOUBLE_BOX = [*BOX[:3], "(l+a+b)^2", "(l+a+b+c)^2", "l^2", "(k-l)^2"]
BUBBLE = (
    'loop_momenta = ["k"]\npropagators = ["k^2 - m^2", "(k+q)^2 - m^2"]\nkinematics = "q^2 = s"'
)


def is_zero(matrix):
    """That is tried at one point, as SymPy is slow to cancel."""
    point = dict(
        zip(
            (d, s, t, m, x, y),
            (sympy.Rational(n, 7) for n in (41, 13, -17, 19, 23, -5)),
            strict=True,
        )
    )
    return all(sympy.expand_complex(entry) == 0 for entry in matrix.subs(point))


def curvatures(matrices):
    """Each vanishes if the two derivatives commute."""
    for (u, a), (v, b) in combinations(matrices.items(), 2):
        yield a.diff(sympy.Symbol(v)) - b.diff(sympy.Symbol(u)) + a * b - b * a


def test_the_massless_box():
    """A bubble is a power of its invariant, and each master scales with its dimension."""
    family = smallq.diagram(loop_momenta="k", propagators=BOX, kinematics=LEGS)
    found, eps = smallq.reduce_to_masters(family, derivatives=[s, "t"]), (4 - d) / 2
    assert found.masters == [(1, 0, 1, 0), (0, 1, 0, 1), (1, 1, 1, 1)]
    assert is_zero(found.derivatives["s"][:2, :] - sympy.Matrix([[-eps / s, 0, 0], [0, 0, 0]]))
    degrees = sympy.diag(-eps, -eps, -2 - eps)
    assert is_zero(s * found.derivatives["s"] + t * found.derivatives["t"] - degrees)
    assert smallq.verify(found)


@pytest.mark.parametrize(
    ("loops", "lines", "names"),
    [
        ("k l", DOUBLE_BOX, "st"),
        ("k", ["k^2 - x", *BOX[1:3], "2*(k+a+b+c)^2 - y"], "sty"),
        ("k", ["k^2 - 1 + 0.5i", "k^2 - y", *BOX[1:]], "sty"),
        ("k", [*BOX[:2], "(k+a+b)^2 - x", "2*k.c + t"], "stx"),
    ],
)
def test_the_equations_in_different_variables_commute(loops, lines, names):
    powers = [-2 if "k.c" in line else 1 for line in lines]
    family = smallq.diagram(loop_momenta=loops, propagators=lines, powers=powers, kinematics=LEGS)
    prefer = [(1, 1, 1, -1)] if -2 in powers else []
    equation = smallq.differential_equation(family, variables=[*names], prefer=prefer)
    assert all(map(is_zero, curvatures(equation.matrices)))
    assert not is_zero(equation.matrices["s"])
    assert smallq.verify(pickle.loads(pickle.dumps(equation)))


def test_the_users_masters_with_a_linear_numerator():
    lines = ["k1^2 - x", "k2^2 - y", "(k1+k2+q)^2", "k1.q + s", "2*k2.q"]
    prefer = [(1, 1, 1, 0, 0), (1, 1, 1, -1, 0), (1, 1, 1, 0, -1)]
    family = self_energy(*lines, powers=[1, 1, 1, 0, 0])
    found = smallq.reduce_to_masters(family, prefer=prefer, derivatives=["s", "x", "y"])
    assert set(prefer) < set(found.masters)
    assert all(map(is_zero, curvatures(found.derivatives)))
    assert smallq.verify(found)


@pytest.mark.parametrize("name", ["s", "x"])
def test_an_equation_gives_the_slope_of_the_values(name):
    """The values come from an auxiliary mass, at a fixed eps."""
    family = smallq.diagram(loop_momenta="k", propagators=["3*k^2 - x", *BOX[1:]], kinematics=LEGS)
    equation = smallq.differential_equation(family, variables=name)
    point, step, eps = {"s": -2, "t": -5, "x": 7}, sympy.Rational(1, 10**8), sympy.Rational(-1, 211)

    def masters(shift):
        at = point | {name: point[name] + shift}
        for master in equation.masters:
            diagram = smallq.diagram(
                **equation.families["F1"], powers=master.args, eps=str(eps), values=at
            )
            yield sympy.Float(smallq.evaluate(diagram, digits=25).value.real, 30)

    before, here, after = (sympy.Matrix([*masters(n * step)]) for n in (-1, 0, 1))
    slope = equation.matrix.subs(point | {"d": 4 - 2 * eps}) * here
    assert ((after - before) / (2 * step) - slope).norm() < 1e-12 * slope.norm()
    assert list(equation.coefficients) == [0] * (len(here) - 1) + [1]


@pytest.fixture
def saved(cli, tmp_path):
    (tmp_path / "family.toml").write_text(BUBBLE)
    cli("ibp", "family.toml", "--derivative", "s", "--derivative", "m", "-o", "saved.json")
    return tmp_path / "saved.json"


def test_each_format_has_the_same_equations(cli, saved, tmp_path):
    matrices, function = smallq.load_reduction(saved).derivatives, sympy.Function("F")
    shown = json.loads(cli("ibp", saved, "--format", "json").stdout)
    assert shown["masters"] == [[1, 0], [1, 1]]
    assert all(is_zero(sympy.Matrix(shown["derivatives"][x]) - matrices[x]) for x in "sm")
    slopes = {x: y * sympy.Matrix([function(1, 0), function(1, 1)]) for x, y in matrices.items()}
    text = cli("ibp", saved, "--format", "mathematica").stdout.partition("*)")[2].strip()
    rules = {str(rule.args[0]): rule.args[1] for rule in parse_mathematica(text)}
    assert sympy.cancel(rules["dF(m, 1, 1)"] - slopes["m"][1]) == 0
    (tmp_path / "rules.h").write_text(cli("ibp", saved, "--format", "form").stdout)
    statements = "PolyRatFun rat;\nLocal E = dF(s,1,1) + dF(m,1,0);\n#call reduceF\nPrint;\n.end\n"
    printed = run_form(f"#include- rules.h\n{statements}", tmp_path).rpartition("E=")[2].rstrip(";")
    theirs = sympy.sympify(printed, {"rat": lambda a, b: a / b})
    assert sympy.cancel(theirs - slopes["s"][1] - slopes["m"][0]) == 0
    assert "dF" in cli("ibp", saved, "--format", "latex").stdout


@pytest.mark.parametrize("key", ["rows", "rate", "variable"])
def test_verify_fails_on_a_false_equation(cli, saved, key):
    assert "5 rows" in cli("verify", saved).output
    content = json.loads(saved.read_text())["reduction"]
    in_s, in_m = content["derivatives"]
    content["derivatives"] = [in_s | {key: in_m[key]}]
    saved.write_text(json.dumps(Format("reduction", 2, "").sealed(content)))
    assert "FAIL  reduction: soundness" in cli("verify", saved, code=1).output


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variables": "d"}, "'d' is no symbol of the family without a value; those are m, s"),
        ({"variables": []}, "at least one"),
        ({"variables": "s", "at": 1}, "only one of"),
        ({"prefer": [(1, 1)]}, "prefer goes with variables"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(smallq.InputError, match=message):
        smallq.differential_equation(self_energy("k^2 - m^2", "(k+q)^2", loops="k"), **options)
