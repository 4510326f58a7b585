import contextlib

import pytest
import sympy
from helpers import assert_close, numbers, run_form, self_energy
from hypothesis import given, settings
from hypothesis import strategies as st

import smallq
from smallq import limits
from smallq.families.diagram import same_diagram
from smallq.reading.keys.schema import FILE_KEYS

CLEAN = """loop_momenta = ["k1", "k2"]
external_momenta = ["q"]
propagators = ["k1^2 - m^2", "(k2-q)^2 - 2", "(k1-k2)^2 - m^2"]
numerator = "k1.q"

[kinematics]
"q^2" = "-s/2"

[values]
m = 1.5
"""


@pytest.fixture
def load(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "diagram.toml").write_bytes(text.encode(encoding))
        return smallq.load(tmp_path / "diagram.toml")

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings(load, encoding):
    assert same_diagram(load(CLEAN.replace("\n", "\r\n"), encoding), load(CLEAN))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r"),
        (" ", "\t"),
        (" ", "\u00a0"),
        ("-", "\u2212"),
        ("^2", "\u00b2"),
        ("^", "**"),
        ("k1", "k\u2081"),
        ("k2", "\u03ba"),
        ('"', "\u201d"),
        ("1.5", '"3/2"'),
        ("1.5", "3/2  # not quoted"),
        ("1.5", "15e-1"),
        ("m = 1.5", '"m^2" = 2.25'),
        ('"q^2" = "-s/2"', "q^2 = -s/2"),
        ('"q^2" = "-s/2"', 'q.q = "-0.5*s"'),
        ('"q^2" = "-s/2"', '"(2*q)^2" = "-2*s"'),
        ("k1.q", "q*k1"),
        ("k1.q", "k1(mu)*q(mu)"),
        ("k1.q", "SPD[k1, q]"),
        ("k1^2 - m^2", "k1.k1 - m*m"),
        ("(k2-q)^2 - 2", "k2^2 - 2*k2.q + q^2 - 2"),
    ],
)
def test_other_spellings_give_the_same_diagram(load, old, new):
    assert same_diagram(load(CLEAN.replace(old, new)), load(CLEAN))


def test_greek_and_special_names_are_plain_symbols(load):
    greek = CLEAN.replace("m^2", "\u03bc^2").replace("m = ", "\u00b5 = ")
    assert same_diagram(load(greek), load(CLEAN))
    names = ["S", "E", "I", "N", "lambda", "gamma", "pi", "__import__"]
    assert smallq.reduce("*".join(names), "k") == sympy.Mul(*map(sympy.Symbol, names))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("propagators", "propagator", "did you mean 'propagators'"),
        ("[values]", "[value]", "did you mean 'values'"),
        ("m = 1.5", "M = 1.5", "did you mean 'm'"),
        ("m = 1.5", "m = 1,5", "decimals with a point"),
        ("m = 1.5", "m = true", "finite number"),
        ("m = 1.5", 'm = "2*m"', "depends on itself"),
        ("m = 1.5", "m = 1\npowers = 2", "'powers' has a value but occurs nowhere"),
        ("(k2-q)", "(k2-p)", "propagator 2: .*'p' is not a declared momentum"),
        ("k1.q", "k1.Q", "did you mean 'q'"),
        ("k1.q", "k1*p", "'p' is not a declared momentum"),
        ("k1.q", "k1*k2*q*q", "ambiguous"),
        ("k1.q", "k1(mu)", "index mu is open"),
        ("k1.q", "2 k1.q", r"column 3.*is a \* missing"),
        ("k1.q", "(k1.q", "ends too early"),
        ("k1.q", "k1.q^0.5", "whole number"),
        ("k1.q", "1/k1.q", "divides by a loop momentum"),
        ("k1.q", "exp(2)", "not understood"),
        ("k1.q", "__import__('os')", "unexpected"),
        ('numerator = "k1.q"', "powers = [1, 2]", "2 entries for 3 propagators"),
        ('"-s/2"', '"s"\n"q*q" = "t"', "contradicts"),
        ('"q^2"', '"p^2"', "no product of the declared external momenta"),
        ('["q"]', '["q", "k1"]', "declared twice"),
        ('["q"]', '["q", "d"]', "reserved"),
        ('["q"]', '["q"', "not valid TOML.*line"),
        ("[values]", "version = 2\n[values]", "above the first"),
        ("numerator", "version = 2\nnumerator", "newer smallq"),
    ],
)
def test_a_mistake_is_named(load, old, new, message):
    with pytest.raises(smallq.InputError, match=f"diagram.toml: .*{message}"):
        load(CLEAN.replace(old, new))


def test_a_legacy_code_page_is_not_guessed(load):
    with pytest.raises(smallq.InputError, match=r"line 3.*UTF-8"):
        load(CLEAN.replace("m^2", "m\u00b2"), "cp1252")


def test_pysecdec_notation(load):
    text = """
    loop_momenta = ['k1', 'k2']
    external_momenta = ['p1', 'p2']
    propagators = ['(k1+p1)**2 - msq', '(k1-p2)**2 - msq', '(k2+p1)**2 - m**2',
        'k2**2 - msq', '(k1-k2)**2 - msq', '(k1-k2-p2)**2 - msq', 'k1*p2']
    powerlist = [1, 1, 1, 1, 1, 1, 0]
    replacement_rules = [('p1*p1', 0), ('p2*p2', 0), ('p1*p2', 's/2'), ('m**2', 'msq')]
    values = {msq = 1}
    """
    assert_close(numbers(load(text)), numbers("example:nonplanar"))


def test_graphs_and_conservation():
    edges = [[1, 2, 1], [1, 3, 1], [2, 4, 1], [3, 4, 1], [2, 5, 1], [3, 5, 1]]
    kinematics = ["p1^2 = s", "p2^2 = 0", "p3^2 = 0"]
    vertex = smallq.diagram(edges=edges, legs={"p1": 1, "p2": 4, "p3": 5}, kinematics=kinematics)
    assert_close(numbers(vertex), numbers("example:nonplanar"))
    lines = [["1", ends] for ends in ([1, 2], [1, 3], [2, 3], [2, 4], [3, 4])]
    kite = smallq.diagram(
        internal_lines=lines, external_lines=[["p", 1], ["p", 4]], replacement_rules=[("p*p", "s")]
    )
    assert_close(numbers(kite), numbers("example:kite"))
    keys = {
        "loop_momenta": "k",
        "external_momenta": "p1, p2, p3",
        "propagators": ["k^2-1", "(k+p2)^2-1", "(k-p3)^2-1"],
    }
    triangle = smallq.diagram(conservation="p1 + p2 + p3 = 0", kinematics=kinematics, **keys)
    assert smallq.expand(triangle, 1).as_expr() == -sympy.Rational(1, 2) - sympy.Symbol("s") / 24
    with pytest.raises(smallq.InputError, match="not connected"):
        smallq.diagram(edges=[[1, 1, 1], [2, 2, 1]])


def test_feyncalc_notation():
    plain = self_energy(
        "k1^2 - 4", "(k2-q)^2 - 1", "(k1-k2)^2", powers=[2, 1, 1], numerator="3*k1.q"
    )
    pasted = self_energy(numerator="3 SPD[k1, q] FAD[{k1, 2, 2}, {k2 - q, 1}] FAD[k1 - k2]")
    listed = self_energy("FAD[{k1, 2}, {k1, 2}, {k2 - q, 1}, k1 - k2]", numerator="3*SPD[k1, q]")
    assert same_diagram(plain, pasted)
    assert same_diagram(plain, listed)
    assert (
        len(self_energy(numerator="FAD[{k1, 1}] (FAD[{k2, 1}] + 2 FAD[{k2 + q, 2}])").integrals)
        == 2
    )


def test_a_numerator_as_form_prints_it(tmp_path):
    expression = "(k.q + 10^40*m^2/3 - k.k)^3"
    run_form(
        f'V k, q;\nS m;\nLocal F = {expression};\n.sort\n#write <F.out> "F = %e", F\n.end',
        tmp_path,
    )
    printed = (tmp_path / "F.out").read_text()
    assert "\\\n" in printed
    assert smallq.reduce(printed, "k") == smallq.reduce(expression, "k")


def test_sympy_input():
    m, kq = sympy.Symbol("m"), smallq.scalar_product("k", "q")
    assert smallq.reduce((kq + m / 2) ** 2, "k") == smallq.reduce("(k.q + m/2)^2", "k")
    k, q = sympy.symbols("k q")
    assert same_diagram(
        self_energy(k**2 - m**2, (k + q) ** 2, loops=[k]),
        self_energy("k^2-m^2", "(k+q)^2", loops="k"),
    )


def test_an_invariant_that_is_left_out_is_a_variable():
    series = smallq.expand(self_energy("k^2-1", "(k+q)^2-1", loops="k", kinematics={}), 1)
    assert series.variables == ("q.q",)
    assert series.coefficient({"q^2": 1}) == sympy.Rational(1, 6)


@pytest.mark.parametrize(
    "expression",
    [
        "(" * 101 + "1" + ")" * 101,
        "-" * 1000 + "1",
        "2^" * 300 + "2",
        "k.q^1001",
        "(k.q^1000)^1000",
        "9^9^9^9",
        "((10^999)^999)^999",
        "1e999999999",
        "(a+b+c+e+f+g)^900",
        "+".join(f"x{n}" for n in range(300)),
    ],
    ids=lambda text: text[:20],
)
def test_input_past_a_limit_is_refused(expression):
    with pytest.raises(smallq.InputError, match=r"limit|more than"):
        smallq.reduce(expression, "k")


def test_a_file_past_the_limit_is_refused(load, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    with pytest.raises(smallq.InputError, match="larger than the limit"):
        load(CLEAN)


def test_a_long_numerator():
    terms = [f"{a + b}*m^{a}*x^{b}*k.q^2" for a in range(60) for b in range(60)]
    result = smallq.reduce(
        "+".join(terms), "k", values={"m": 1, "x": 1}, kinematics={"q^2": 1}, dimension=1
    )
    assert result == 59 * 3600 * smallq.scalar_product("k", "k")


TOKENS = "k l q m d eps 0 2 3.5 + - * / ^ . , ( ) [ ] { } ; = \\ mu g FAD SPD \u00b2 k.q k(mu) k^2"
PIECES = [*TOKENS.split(), " ", "\n"]
fuzz = st.lists(st.sampled_from(PIECES), max_size=9).map("".join) | st.text(max_size=12)
wellformed = st.recursive(
    st.sampled_from(
        ["k", "l", "q", "m", "d", "0", "2", "k.q", "k(mu)", "g(mu,nu)", "FAD[{k,m}]", "SPD[k]"]
    ),
    lambda inner: st.tuples(inner, st.sampled_from("+-*/^."), inner).map(
        lambda parts: "(({}){}({}))".format(*parts)
    ),
    max_leaves=5,
)


@settings(max_examples=250)
@given(
    fuzz | wellformed,
    st.sampled_from(
        ["reduce", "numerator", "propagators", "kinematics", "values", "conservation", "powers"]
    ),
)
def test_any_text_gives_a_result_or_a_clean_error(text, place):
    """Any other exception fails the test."""
    keys = {"kinematics": {"kinematics": {"q^2": text}}, "values": {"values": {"m": text}}}.get(
        place, {place: text}
    )
    with contextlib.suppress(smallq.InputError, smallq.UnsupportedError):
        if place == "reduce":
            assert isinstance(smallq.reduce(text, "k,l"), sympy.Expr)
        else:
            assert smallq.expand(self_energy("k^2 - m^2", loops="k", **keys), 1).order == 1


values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-2, 3)
    | st.floats()
    | st.sampled_from(["k", "q", "k^2-1", "1", ""]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["m", "q", "edges"]), inner, max_size=2)
    ),
    max_leaves=6,
)


@settings(max_examples=200)
@given(st.sampled_from(sorted(FILE_KEYS)), values, st.booleans())
def test_any_value_for_any_key_gives_a_diagram_or_a_clean_error(key, value, as_graph):
    base = {"edges": [[1, 1, 1]]} if as_graph else {"loop_momenta": "k", "propagators": "k^2-1"}
    with contextlib.suppress(smallq.InputError, smallq.UnsupportedError):
        assert smallq.diagram(**base | {key: value}).loops >= 1
