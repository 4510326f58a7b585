"""The public reduction, against formulas from the literature and against plain quadrature."""

import json
import pickle
from pathlib import Path

import mpmath as mp
import pytest
import sympy
from helpers import run_form, self_energy
from hypothesis import given
from hypothesis import strategies as st
from sympy.parsing.mathematica import parse_mathematica

import smallq
from smallq.results.files import Format

d, s, t, m, x, y, z = sympy.symbols("d s t m x y z")
KITE = ["k1^2", "(k1+q)^2", "k2^2", "(k2+q)^2", "(k1-k2)^2"]
BUBBLE = (
    'loop_momenta = ["k"]\npropagators = ["k^2 - m^2", "(k+q)^2 - M_w^2"]\nkinematics = "q^2 = s"'
)


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    assert [sympy.cancel(found[key] - own) for key, own in expected.items()] == [0] * len(expected)


def test_the_massless_kite_by_the_triangle_rule():
    """Chetyrkin and Tkachov, Nucl. Phys. B192, 159."""
    sunset, product = (0, 1, 1, 0, 1), (1, 1, 1, 1, 0)
    found = smallq.reduce_to_masters(self_energy(*KITE), prefer=[sunset])
    expected = {
        sunset: 2 * (3 * d - 10) * (3 * d - 8) / ((d - 4) * s) ** 2,
        product: -2 * (d - 3) / ((d - 4) * s),
    }
    assert_same(found[1, 1, 1, 1, 1], expected)
    assert smallq.verify(found)


def test_a_linear_numerator_by_symmetry():
    """The three lines of a sunset with equal masses share -q. So k.q counts as -s/3."""
    lines = ["2*k1.q + s", "k1^2 - 1", "k2^2 - 1", "(k1+k2+q)^2 - 1", "k2.q"]
    family = self_energy(*lines, powers=[0, 1, 1, 1, 0])
    found = smallq.reduce_to_masters(family, [(-1, 1, 1, 1, 0), (0, 1, 1, 1, -1)])
    assert_same(found[-1, 1, 1, 1, 0], {(0, 1, 1, 1, 0): s / 3})
    assert_same(found[0, 1, 1, 1, -1], {(0, 1, 1, 1, 0): -s / 3})
    assert smallq.verify(pickle.loads(pickle.dumps(found)))


def test_a_product_of_two_loop_momenta_is_only_a_numerator():
    family = self_energy("k1^2 - 1", "k2^2 - 1", "k1.k2", powers=[1, 1, 0])
    with pytest.raises(smallq.UnsupportedError, match=r"k1\.k2 .* cannot be positive"):
        smallq.reduce_to_masters(family, [(1, 1, 1)])


def test_a_linear_line_may_follow_from_the_others():
    """2 k.q = (k+q)^2 - k^2 - s, and a massless tadpole is zero."""
    family = self_energy("k^2", "(k+q)^2", "k.q", loops="k", powers=[1, 1, 0])
    found = smallq.reduce_to_masters(family, [(1, 1, -1), (1, 1, 1)])
    assert_same(found[1, 1, -1], {(1, 1, 0): -s / 2})
    assert smallq.verify(found)


def test_a_linear_numerator_beside_two_masses_on_one_momentum():
    """<(k.q)^2> = k^2 s/d, and k^2/((k^2 - 1)(k^2 - 2)) = 2/(k^2 - 2) - 1/(k^2 - 1)."""
    family = self_energy("k.q", "k^2 - 1", "k^2 - 2", loops="k", powers=[0, 1, 1])
    found = smallq.reduce_to_masters(family, [(-2, 1, 1)])
    assert_same(found[-2, 1, 1], {(0, 0, 1): 2 * s / d, (0, 1, 0): -s / d})
    assert smallq.verify(found)


def by_quadrature(a, b, masses, invariant, dimension):
    """The one-loop self-energy in a Feynman parameter, or a tadpole if one power is zero."""
    h = dimension / 2
    factor = (-1) ** (a + b) * mp.gamma(a + b - h)
    if not a or not b:
        return factor / mp.gamma(a + b) * masses[bool(b)] ** (h - a - b)

    def integrand(u):
        mass = u * masses[0] + (1 - u) * masses[1] - u * (1 - u) * invariant
        return u ** (a - 1) * (1 - u) ** (b - 1) * mass ** (h - a - b)

    return factor / mp.gamma(a) / mp.gamma(b) * mp.quad(integrand, [0, 1])


@pytest.mark.long
@pytest.mark.parametrize(
    ("first", "second", "invariant"),
    [
        ("x", "y", "s"),
        ("m^2", "y", "s"),
        ("m^2", "2", "s"),
        ("m^2", "m^2", "s"),
        ("m^2", "(m + t)^2", "s*t"),
        ("x", "3 - 0.5i", "s"),
        ("1 - 0.25i", "1", "s"),
        ("x", "x", "x"),
        ("1", "2", "-3"),
    ],
)
@given(st.integers(1, 3), st.integers(1, 3), st.sampled_from([(), ("2,1",), ("1,2", "3,0")]))
def test_a_self_energy_with_any_symbols(first, second, invariant, a, b, prefer):
    lines = [f"k^2 - ({first})", f"2*({second}) - 2*(k+q)^2"]
    family = self_energy(*lines, loops="k", kinematics={"q^2": invariant})
    found = smallq.reduce_to_masters(family, [(a, b)], prefer=prefer)
    point = {x: 1.3, y: 0.7, m: 1.1, t: 0.4, s: -0.9, d: 3.3}
    *masses, square = (
        mp.mpc(sympy.sympify(own.replace("5i", "5*I")).subs(point))
        for own in (first, second, invariant)
    )

    def value(a, b):
        return by_quadrature(a, b, masses, square, mp.mpf(3.3)) / (-2) ** b

    total = sum(mp.mpc(own.subs(point)) * value(*master) for master, own in found[a, b].items())
    assert abs(total / value(a, b) - 1) < 1e-8
    assert smallq.verify(pickle.loads(pickle.dumps(found)))


def test_a_bubble_with_three_symbols_agrees_with_the_shipped_rules():
    keys = {"loop_momenta": "k, l", "propagators": ["k^2 - x", "l^2 - y", "(k-l)^2 - z"]}
    found = smallq.reduce_to_masters(smallq.diagram(**keys), "3,2,1")

    def by_rules(powers):
        return smallq.expand(smallq.diagram(powers=powers, **keys), 0, eps=None).as_expr()

    total = sum(own * by_rules(master) for master, own in found["3,2,1"].items())
    assert len(found.masters) == 4
    assert sympy.cancel(total - by_rules((3, 2, 1))) == 0


def test_a_higher_sector_removes_a_master():
    """By itself this on-shell sunset has two masters. An auxiliary mass gives both their values."""
    keys = {"loop_momenta": "k1, k2", "kinematics": "q^2 = 1", "values": {"eps": "1/7"}}
    keys["propagators"] = ["k1^2", "(k1+q)^2 - 1", "k2^2", "(k2+q)^2", "(k1-k2)^2 - 1"]
    family, sunsets = smallq.diagram(**keys), [(0, 1, 1, 0, 1), dotted := (0, 2, 1, 0, 1)]
    assert dotted in smallq.reduce_to_masters(family, sunsets).masters
    found = smallq.reduce_to_masters(family, [*sunsets, (1, 1, 1, 1, 1)])
    assert dotted not in found.masters
    assert smallq.verify(found)

    def value(powers):
        return smallq.evaluate(smallq.diagram(powers=powers, **keys)).value

    weights = {master: own.subs(d, sympy.Rational(26, 7)) for master, own in found[dotted].items()}
    assert abs(sum(float(w) * value(x) for x, w in weights.items()) / value(dotted) - 1) < 1e-8


def test_lines_are_added_for_numerators_and_dependent_ones_are_split():
    sunset = smallq.reduce_to_masters(self_energy("k1^2 - 1", "k2^2 - 1", "(k1+k2+q)^2 - 1"))
    assert (len(sunset.propagators), sunset.integrals) == (5, [(1, 1, 1, 0, 0)])
    family = smallq.diagram(loop_momenta="k", propagators=["k^2 - x", "k^2 - y"])
    split = smallq.reduce_to_masters(family, [(1, 1), (0, -1)])
    assert_same(split[1, 1], {(1, 0): 1 / (x - y), (0, 1): 1 / (y - x)})
    assert (split[0, -1], bool(smallq.verify(split))) == ({}, True)


@pytest.mark.long
def test_the_double_box_has_eight_masters():
    """Smirnov and Veretin, hep-ph/9907385."""
    with_numerator = (1, 1, 1, 1, 1, 1, 1, -1, 0)
    found = smallq.reduce_to_masters("example:double-box", "1,1,1,1,1,1,2", prefer=[with_numerator])
    assert (len(found.masters), with_numerator in found.masters) == (8, True)
    assert smallq.verify(found)


@pytest.fixture
def saved(cli, tmp_path):
    (tmp_path / "bubble.toml").write_text(BUBBLE)
    (tmp_path / "list").write_text(
        "# as programs write them\n{bub[2, 1], bub[1,1]},\nbub(2,-1);\n-1 0\n"
    )
    cli("ibp", "bubble.toml", "-i", "@list", "-i", "2,2", "-o", "saved.json")
    return Path("saved.json")


def test_form_reads_the_rules(cli, saved, tmp_path):
    found = smallq.load_reduction(saved)
    (tmp_path / "rules.h").write_text(cli("ibp", saved, "--format", "form", "--name", "B").stdout)
    statements = "PolyRatFun rat;\nLocal E = B(2,1) + B(2,-1) + B(-1,0);\n#call reduceB\n"
    printed = run_form(f"#include- rules.h\n{statements}Print;\n.end\n", tmp_path)
    text = printed.rpartition("E=")[2].rstrip(";").replace("[M_w]", "M_w")
    theirs = sympy.sympify(text, {"rat": lambda a, b: a / b})
    function, rules = sympy.Function("B"), found.substitutions("B")
    assert sympy.cancel(theirs - rules[function(2, 1)] - rules[function(2, -1)]) == 0


def test_the_rules_for_mathematica_say_the_same(cli, saved):
    text = cli("ibp", saved, "--format", "mathematica").stdout.replace("user`M$w", "Mw")
    theirs = {
        rule.args[0]: rule.args[1] for rule in parse_mathematica(text.partition("*)")[2].strip())
    }
    ours = smallq.load_reduction(saved).substitutions()
    renamed = {key: own.subs("M_w", "Mw") for key, own in ours.items() if own != key}
    assert_same(theirs, renamed)


def test_json_and_latex(cli, saved):
    shown = json.loads(cli("ibp", saved, "--format", "json").stdout)
    assert shown["masters"] == [[1, 0], [0, 1], [1, 1]]
    assert shown["integrals"][1] == {
        "indices": [1, 1],
        "terms": [{"master": [1, 1], "coefficient": "1"}],
    }
    assert r"\mathrm{F}\left(1, 1\right)" in cli("ibp", saved, "--format", "latex").stdout


def spoil_a_row(content):
    content["rows"][0][0]["numerators"][0][1][0][0] += "0"


def spoil_a_master(content):
    content["masters"][0] = [2, 0]


def drop_an_identity(content):
    del content["identities"][0]


def differentiate_a_leg(content):
    content["identities"].append([[1, 1], 1, 1])


def claim_a_symmetry(content):
    content["identities"].append([[2, 1], [[0, 1], [1, 0]]])


@pytest.mark.parametrize(
    "change", [spoil_a_row, spoil_a_master, drop_an_identity, differentiate_a_leg, claim_a_symmetry]
)
def test_verify_fails_on_a_false_reduction(cli, saved, change):
    assert "1 checks passed" in cli("verify", saved).output
    data = json.loads(saved.read_text())
    change(data["reduction"])
    saved.write_text(json.dumps(data))
    assert "checksum" in cli("verify", saved, code=2).output
    saved.write_text(json.dumps(Format("reduction", 2, "").sealed(data["reduction"])))
    assert "FAIL  reduction: soundness" in cli("verify", saved, code=1).output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-i", "1,1,1"], "3 powers for 2 propagators"),
        (["-i", "1,x"], "expected integrals such as"),
        (["-i", "1.5,1"], "expected integrals such as"),
        (["-i", "1,100000"], "limit of 1000"),
        (["-i", "# none"], "no integral to reduce"),
        (["--prefer", "0,0"], "cannot be a master"),
        (["--prefer", "1,0", "--prefer", "2,0"], "(2, 0) cannot be a master"),
        (["--name", "s"], "is taken"),
        (["--name", "a;b"], "a letter and then"),
        (["-i", "4,4", "--budget", 10], "out of budget"),
    ],
)
def test_bad_input_is_refused(cli, tmp_path, arguments, message):
    (tmp_path / "bubble.toml").write_text(BUBBLE)
    assert message in cli("ibp", "bubble.toml", *arguments, code=2).output


@pytest.mark.parametrize(
    ("family", "message"),
    [
        ("example:vacuum-polarisation", "one list of propagators"),
        (self_energy("k^2 - 1", loops="k", numerator="k.q"), "as a negative power"),
        (self_energy("k1^2 - 1", "(k1+q)^2"), "in no propagator"),
        (self_energy("k^2 - 1", "s - 1", loops="k"), "each propagator of a family"),
        (self_energy("k^2 - 1", "k.q^2", loops="k", powers=[1, 0]), "times numbers"),
        (self_energy("k1^2", "k2^2", "(k1+k2)^2", "k1.k2", powers=[1, 1, 1, 0]), "must not follow"),
    ],
)
def test_what_is_no_family_is_refused(family, message):
    with pytest.raises(smallq.SmallqError, match=message):
        smallq.reduce_to_masters(family)
