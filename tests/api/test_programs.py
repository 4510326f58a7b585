"""What smallq writes for other programs runs there, and defines the names that it uses."""

import os
import re
import subprocess
import sys

import pytest
import sympy
from helpers import run_form, vacuum
from sympy.parsing.mathematica import parse_mathematica

import smallq
from smallq.cli.main import main

LINES = 'loop_momenta = "k"\npropagators = ["k^2 - {0}", "(k+q)^2 - {1}"]\n'
FILES = {
    "open.toml": LINES.format("m^2", "m^2") + 'external_momenta = "q"',
    "complex.toml": LINES.format("w", "w") + 'kinematics = "q^2 = s"\nvalues = {w = "1-0.5i"}',
    "greek.toml": LINES.format("m_t^2", "\u03bc^2") + 'kinematics = "q^2 = S"',
    "root.toml": LINES.format("2", "3") + 'kinematics = "q^2 = s"\npowers = [2, 1]',
}
CALLS = [
    *(f"ibp {name} -i 2,1 -i 1,-1" for name in FILES),
    "ibp example:kite -i 2,1,1,1,1 --name log",
    *(f"expand {name} --order 1" for name in FILES if name != "complex.toml"),
    "expand greek.toml --order 1 --exact-in-d",
    "expand greek.toml --order 1 --stop-at bubbles",
    "expand root.toml open.toml --order 0",
    "expand example:kite-five-masses --order 0 --eps 1",
    "expand example:kite-massless-cut --order 0",
    "expand example:three-loop-ladder --order 0 --eps 1",
    "expand example:three-loop-ladder --order 0 --exact-in-d",
    "expand example:three-loop-light --order 0",
    "expand example:moment-one-loop --order 0",
    "evaluate root.toml --at s=1e-30 --at s=1e30 --eps 1",
    "evaluate complex.toml --at s=5",
    "evaluate example:kite --at s=4 --pade 3/3",
    "reduce k(mu)*k(nu)*k.q^2/q.q --loop k",
]


@pytest.fixture
def written(cli, tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")

    def run(call, style):
        done = cli(*call.split(), "--format", style)
        assert done.exit_code == 0, done.output
        return done.stdout

    return run


def test_the_calls_cover_each_command_that_writes_form():
    writers = {
        name
        for name, command in main.commands.items()
        if any("form" in getattr(option.type, "choices", ()) for option in command.params)
    }
    assert writers == {call.split()[0] for call in CALLS}


@pytest.mark.parametrize("call", CALLS)
def test_form_runs_it(written, tmp_path, call):
    program = written(call, "form")
    if procedure := re.search(r"#procedure (reduce\w+)\n(?:.*\n)*?id (\w+\([-\d,]+\)) =", program):
        program += f"PolyRatFun rat;\nLocal result = {procedure[2]};\n#call {procedure[1]}\n"
    assert re.search(r"result\d*=", run_form(f"{program}Print;\n.end\n", tmp_path))


@pytest.mark.parametrize(
    ("name", "square", "mass"), [("open.toml", "q.q", "m^2"), ("complex.toml", "s", "(1 - i_/2)")]
)
def test_form_finds_a_zero_with_the_rules(written, tmp_path, name, square, mass):
    """The textbook identity of the bubble with equal masses, as left minus right."""
    rules = written(f"ibp {name} -i 2,1", "form")
    left = f"2*{mass}*({square} - 4*{mass})*F(2,1) - (d - 2)*F(1,0) + 2*{mass}*(d - 3)*F(1,1)"
    into_rat = "".join(f"id {x} = rat({x}, 1);\n" for x in ("d", "m" if "m" in mass else "s"))
    program = f"{rules}PolyRatFun rat;\nLocal E = {left};\n#call reduceF\n{into_rat}Print;\n.end\n"
    assert run_form(program, tmp_path).endswith("E=0;")
    assert not run_form(program.replace("(d - 3)*F", "(d - 4)*F"), tmp_path).endswith("E=0;")


@pytest.mark.parametrize(
    ("name", "head"),
    [("D", "user`D"), ("N", "user`N"), ("Sum", "user`Sum"), ("j", "j")],
)
def test_the_name_of_a_family_stays_a_name(written, name, head):
    assert f"\n{head}[2, 1] -> " in written(f"ibp root.toml --name {name}", "mathematica")


# The numbers are those of Broadhurst, hep-th/9803091.
CONSTANTS = {
    "011110": ("B4", -1.762800087073770),
    "001100": ("DN", 1.120248397039242),
    "000111": ("DM", -2.860862224139327),
    "011111": ("D5", -8.216859817508738),
    "111111": ("D6", -10.03527847976879),
}


@pytest.mark.parametrize("pattern", CONSTANTS)
def test_sympy_rewrites_a_constant_as_its_formula(pattern):
    name, value = CONSTANTS[pattern]
    finite = smallq.expand(vacuum(pattern), 0).coefficient(0)
    (constant,) = (x for x in finite.atoms(sympy.NumberSymbol) if str(x) == name)
    formula = constant.rewrite(sympy.polylog)
    assert all(type(x).__module__.startswith("sympy") for x in sympy.preorder_traversal(formula))
    assert complex(formula.evalf(15)) == pytest.approx(value, rel=1e-13)


def test_mathematica_gets_the_formula_before_its_use(cli, tmp_path):
    smallq.expand(vacuum("011110"), 0, save=tmp_path / "a.json")
    text = cli("expand", "a.json", "--order", 0, "--format", "mathematica").stdout
    definition, result = (x for x in text.splitlines() if not x.startswith("(*"))
    name, _, formula = definition.rstrip(";").partition(" = ")
    assert name == "smallq`B4" and name in result
    number = parse_mathematica(formula).replace(sympy.Function("PolyLog"), sympy.polylog)
    assert float(number) == pytest.approx(CONSTANTS["011110"][1], rel=1e-14)


@pytest.mark.parametrize("call", [x for x in CALLS if x.startswith(("expand", "evaluate"))])
def test_each_name_of_smallq_is_defined(written, call):
    text = written(call, "mathematica")
    comments = " ".join(re.findall(r"\(\* (.*) \*\)", text))
    for name in set(re.findall(r"smallq`(\w+)", text)) - {"k", "q"}:
        assert re.search(rf"\b{name}(\(\S*\))?( is| =|:| stands| says) ", comments), name


def test_text_is_utf8_whatever_the_code_page(written, tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "smallq", "ibp", "greek.toml", "-i", "2,1"],
        cwd=tmp_path,
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        check=True,
    )
    assert "\u03bc^2" in done.stdout.decode("utf-8")


def test_the_variable_of_an_equation_is_no_name_of_the_diagram():
    legs = ["a^2=0", "b^2=0", "c^2=0", "(a+b+c)^2=0", "(a+b)^2=s", "(b+c)^2=t"]
    lines = ["k^2", "(k+a)^2", "(k+a+b)^2", "(k+a+b+c)^2"]
    box = smallq.diagram(loop_momenta="k", propagators=lines, kinematics=legs)
    equation = smallq.differential_equation(box, {"s": -3, "t": -1})
    assert str(equation.variable) == "t1"
    assert sympy.Symbol("t") not in equation.matrix.free_symbols
