"""pySecDec's, FeynCalc's, FORM's and SymPy's input, as their users write it."""

import pickle
import subprocess

import mpmath as mp
import numpy as np
import pytest
import sympy
from form_bin import form_command
from helpers import assert_close, numbers, self_energy

import smallq
from smallq.families.diagram import same_diagram

s, eps, d, w = sympy.symbols("s eps d w")
# From the Feynman parameter integral of the equal-mass self-energy, with the squared mass w.
BUBBLE = 1 / eps - sympy.log(w) + s / (6 * w)
GRAPH = "internal_lines = [['m', [1, 2]], ['m', [1, 2]]]\nexternal_lines = [['a', 1], ['b', 2]]\n"
LINES = "loop_momenta = ['l']\npropagators = ['l**2 - w', '(l+a)**2 - w']\n"


@pytest.fixture
def load(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "diagram.toml").write_bytes(text.encode(encoding))
        return smallq.load(tmp_path / "diagram.toml")

    return read


def vacuum(numerator, **keys):
    return smallq.expand(smallq.diagram(loop_momenta="k", numerator=numerator, **keys), 0).as_expr()


@pytest.mark.parametrize(
    "text",
    [
        GRAPH + "replacement_rules = [('a*a', 's'), ('m*m', 'w')]",
        GRAPH + "replacement_rules = [('a*a', 's'), ('m**2', 'w'), ('c*c', 0), ('a*c', 't/2')]",
        GRAPH + "replacement_rules = [('a*a', 's'), ('b*b', 's'), ('a*b', 's'), ('m*m', 'w')]",
        "internal_lines = [('m', (1, 2)), ('m', (1, 2))]\n"
        "external_lines = (('a', 1), ('b', 2))\nreplacement_rules = [('a*a', 's'), ('m*m', 'w')]",
        LINES + "replacement_rules = [('a*a', 's')]",
        LINES + "replacement_rules = [('a*a', 's'), ('m**2', 'x'), ('x', 'w')]",
        LINES + "replacement_rules = [('b', '-a'), ('b*b', 'u'), ('u', 's')]",
        LINES.replace("(l+a)**2", "l*l + 2*l*a + a*a") + "replacement_rules = [('a**2', 's')]",
        """li = psd.LoopIntegralFromPropagators(
            # Every argument, with its default.
            propagators = ('l**2 - w', '(l+a)**2 - w'), loop_momenta = ['l'],
            external_momenta = [], Lorentz_indices = [], numerator = 1, metric_tensor = 'g',
            replacement_rules = [
                ('a*a', 's'),  # (the leg)
            ],
            Feynman_parameters = ['x%i' % i for i in range(2)],
            regulators = ['eps'], dimensionality = '4-2*eps', powerlist = [],
        )""",
    ],
)
def test_pysecdec_self_energies(load, text):
    assert smallq.expand(load(text), 1).as_expr() == BUBBLE


def test_pysecdec_indices_and_regulators():
    keys = {"loop_momenta": ["l"], "propagators": ["l**2-1", "(l+a)**2-1"]}
    keys["replacement_rules"] = [("a*a", "s")]
    plain = smallq.diagram(numerator="eps*l.a", **keys)
    indexed = smallq.diagram(
        numerator="e*l(1)*a(2)*eta(1,2)",
        Lorentz_indices=[1, 2],
        metric_tensor="eta",
        regulator="e",
        dimensionality="4 - 2*e",
        **keys,
    )
    assert same_diagram(plain, indexed)


def test_a_refusal_names_every_obstacle():
    box = ["k**2", "(k+p)**2", "(k+q)**2", "(k+r)**2"]
    keys = {"loop_momenta": ["k"], "propagators": box}
    with pytest.raises(smallq.UnsupportedError, match=r"(?s)is 6-eps, but must.*regulator n"):
        smallq.diagram(dimensionality="6-eps", regulators="n", powers=[1, 1, 1, "n"], **keys)
    with pytest.raises(smallq.UnsupportedError, match=r"(?s)one loop mom.*negative.*four-dim"):
        self_energy("k.l", "k^2 + m^2", loops="k l", numerator="SP[k, k]")
    fixed = self_energy("k^2 + 1", "(k+q)^2", loops="k", kinematics={"q^2": -1}, eps="1/7")
    with pytest.raises(smallq.UnsupportedError, match=r"(?s)negative.*eps has a value.*be small"):
        smallq.expand(fixed, 0)
    on_shell = self_energy(
        "k^2", "(k+q)^2 - m^2", loops="k", powers=[1, 2], kinematics={"q^2": "m^2"}
    )
    with pytest.raises(smallq.InputError, match="m must have a value; add one"):
        smallq.evaluate(on_shell)


@pytest.mark.parametrize("mass", ["2 - I/5", "(1 + j)^2"])
def test_a_bare_letter_is_no_imaginary_unit(mass):
    with pytest.raises(smallq.InputError, match=r"not the imaginary unit; write .* 0.03i") as error:
        smallq.evaluate(self_energy(f"k^2 - ({mass})", "(k+q)^2 - 1", loops="k"), 1)
    assert "--set" not in str(error.value)


# The tadpole with index 2 is 1/eps + O(eps).
@pytest.mark.parametrize(
    ("numerator", "expected"),
    [
        ("(D - 4) FAD[{k, 1, 2}]", -2),
        ("Epsilon FAD[{k, 1, 2}]", 1),
        ("I^2 Pi FAD[{k, 1, 2}]/Pi", -1 / eps),
        ("2(D-4)(D-3)FAD[{k, 1, 2}] (* a comment *)", -4),
        ("SFAD[{k, 1, 2}]", 1 / eps),
        ("SFAD[{{k, 0}, {1, 1}}, {{k, 0}, 1, 1}]", 1 / eps),
        ("SFAD[{{I k, 0}, {-1, -1}, 2}]", 1 / eps),
        (
            "FeynAmpDenominator[PropagatorDenominator[Momentum[k, D], 1], PD[Momentum[k, D], 1]]",
            1 / eps,
        ),
        (
            "FeynAmpDenominator[StandardPropagatorDenominator[Momentum[k, D], 0, -1, {2, 1}]]",
            1 / eps,
        ),
        ("Pair[Momentum[k, D], Momentum[k, D]] FAD[{k, 1, 3}]", 1 / eps - sympy.Rational(1, 2)),
        (r"FVD[k, \[Mu]] FVD[2 k, \[Nu]] MTD[\[Mu], \[Nu]] FAD[{k, 1, 3}]", 2 / eps - 1),
        ("Pair[LorentzIndex[a, D], LorentzIndex[a, D]] FAD[{k, 1, 2}]", 4 / eps - 2),
        ('SFAD[{k, SMP["m_e"], 3}]', -1 / (2 * sympy.Symbol("m_e"))),
        ("SFAD[{k, D, 3}]", -1 / (2 * sympy.Symbol("D"))),
        ("FAD[{k, 1}] - FAD[{k, 1}]", 0),
    ],
)
def test_feyncalc(numerator, expected):
    assert vacuum(numerator) == expected


def test_a_name_with_a_value_or_a_declared_one_stays_the_users():
    assert vacuum("(D - 4) FAD[{k, 1, 2}]", values={"D": 5}) == 1 / eps
    assert vacuum("I FAD[{k, 1, 2}]", symbols="I") == sympy.Symbol("I") / eps
    assert vacuum("D", propagators="k^2 - 1", powers=2) == sympy.Symbol("D") / eps
    assert vacuum("FAD[{k, 1, 2}]", coefficient="D - 4") == -2
    assert vacuum("F = D - 4;", propagators="k^2 - 1", powers=2) == -2


@pytest.mark.parametrize(
    ("numerator", "message"),
    [
        ("SP[k, k] FAD[{k, 1, 3}]", "four-dimensional product"),
        ("Pair[Momentum[k], Momentum[k, D]] FAD[{k, 1, 3}]", "four-dimensional product"),
        ("FV[k, a] FVD[k, a] FAD[{k, 1, 3}]", "four-dimensional product"),
        ("MT[a, a] FAD[{k, 1, 3}]", "four or in d - 4"),
        ("I FAD[{k, 1}]", "imaginary unit"),
        ("FAD[{k, 1}]/Pi^2", "the number pi"),
        ("SFAD[{k, {1, -1}}]", "- i0"),
    ],
)
def test_feyncalc_input_that_would_be_misread_is_refused(numerator, message):
    with pytest.raises(smallq.UnsupportedError, match=message):
        vacuum(numerator)


def test_feyncalc_in_a_file_and_in_reduce(load):
    text = 'loop_momenta = ["k"]\nnumerator = "FVD[k, \\[Mu]]^2 FAD[{k, SMP["m_e"], 3}]"\n'
    assert same_diagram(
        load(text + "values = { m_e = 1 }"),
        load('loop_momenta = "k"\nnumerator = "k.k FAD[{k,1,3}]"'),
    )
    assert smallq.reduce("FVD[k, mu] FVD[k, nu]", "k") == smallq.reduce("k(mu)*k(nu)", "k")
    assert smallq.reduce("I Pi D SP[k, q]^2", "k") == sympy.I * sympy.pi * d * smallq.reduce(
        "k.q^2", "k"
    )


@pytest.mark.parametrize("style", ["text", "form", "mathematica"])
@pytest.mark.parametrize(
    "expression",
    [
        "k_1.q^2*D*I*Pi*m_t*\u03bc/(m + 1)",
        "k_1(a)*k_1(b)*k_1(c)*k_1(e)*k_1.q^2",
        "k_1.q/k_1.n/k_1.p",
    ],
)
def test_what_smallq_writes_it_reads(cli, expression, style):
    written = cli("reduce", expression, "--loop", "k_1", "--format", style).stdout
    again, direct = (
        cli("reduce", "-", "--loop", "k_1", "--unfold", input=x).stdout
        for x in (written, expression)
    )
    parts = (
        smallq.reduce(x.replace("Irreducible", ""), "l", external="k_1") for x in (again, direct)
    )
    assert sympy.cancel(next(parts) - next(parts)) == 0


def test_form_output_with_its_statistics(tmp_path):
    def printed(program):
        (tmp_path / "p.frm").write_text(
            f"Symbols D, m;\nDimension D;\nVectors k, q;\nIndices a;\n{program}\n.end\n"
        )
        return subprocess.check_output([*form_command, "p.frm"], cwd=tmp_path, text=True)

    output = printed("Local F = (k.q + m)^9*d_(a,a);\n.sort\nid\nm = 2*m;\nPrint +s;")
    assert "Bytes used" in output
    assert smallq.reduce(output, "k") == smallq.reduce("d*(k.q + 2*m)^9", "k")
    with pytest.raises(smallq.InputError, match="it has: F, G"):
        smallq.reduce(printed("Local F = m;\nLocal G = m;\nPrint;"), "k")
    with pytest.raises(smallq.InputError, match="it has: none"):
        smallq.reduce(printed("Local F = m;"), "k")


def test_a_legacy_code_page_in_a_comment_does_not_matter(load):
    text = (
        LINES + "name = 'K\u00e4ll\u00e9n'  # f\u00fcr m\u00b2\nreplacement_rules = [('a*a', 's')]"
    )
    assert smallq.expand(load(text, "cp1252"), 1).as_expr() == BUBBLE


@pytest.mark.parametrize("method", ["recurrence", "shift"])
def test_a_projector(method):
    # With equal masses k.q is -q.q/2 under the integral.
    projected = self_energy("k^2 - w", "(k+q)^2 - w", loops="k", numerator="k.q/q.q")
    assert sympy.expand(smallq.expand(projected, 1, method=method).as_expr() + BUBBLE / 2) == 0


def test_a_projector_with_a_gram_determinant():
    # The coefficient of p in the vector triangle is minus the mean of a Feynman parameter.
    keys = {"loop_momenta": "k", "external_momenta": "p, q"}
    keys["propagators"] = ["k^2 - 1", "(k+p)^2 - 1", "(k+q)^2 - 1"]
    projected = smallq.diagram(numerator="(k.p*q.q - k.q*p.q)/(p.p*q.q - p.q^2)", **keys)
    assert smallq.expand(projected, 0).as_expr() == sympy.Rational(1, 6)
    point = {"p^2": 1, "q^2": 1, "p.q": "1/2"}
    scalar = smallq.evaluate(smallq.diagram(**keys), point).value
    assert complex(smallq.evaluate(projected, point).value) == pytest.approx(complex(-scalar / 3))


def test_a_projector_in_every_kind_of_result(tmp_path):
    lines = ("k^2 - 1", "(k+q)^2 - 1")
    plain = self_energy(*lines, loops="k", coefficient="-1/2")
    projected = self_energy(*lines, loops="k", numerator="k.q/q.q")
    assert_close(numbers(projected, balls=30), numbers(plain))
    assert smallq.expand_to_bubbles(projected, 1).terms()
    smallq.expand(projected, 1, save=tmp_path / "s.json")
    assert_close(numbers(tmp_path / "s.json", 3), numbers(plain, 3))
    with_pole = self_energy(*lines, "s - 2", loops="k", numerator="k.q/q.q")
    assert smallq.expand(with_pole, 1).coefficient(1) == sympy.Rational(1, 24)
    value, expected = smallq.evaluate(with_pole, 7), complex(smallq.evaluate(plain, 7).value) / 5
    assert complex(value.value) == pytest.approx(expected, 1e-9)
    assert value.series(7) == pytest.approx(expected, 1e-9)
    with pytest.raises(smallq.UnsupportedError, match="divides by zero"):
        smallq.evaluate(with_pole, 2)


def test_a_product_that_sympy_has_flattened_is_refused():
    k, p, q = sympy.symbols("k p q")
    for expression in [(k * q) ** 2, (k * q) * (k * p), (k * (k + q)) ** 2]:
        with pytest.raises(smallq.InputError, match=r"scalar_product|ambiguous"):
            smallq.reduce(expression, k, external=[p, q])
    with pytest.raises(smallq.InputError, match="scalar_product"):
        self_energy("k^2 - 1", loops="k", numerator=(k * q) ** 2)


def test_bare_momenta_in_a_numerator_are_refused():
    """SymPy has made k**2 of the first before smallq sees it."""
    k, q = sympy.symbols("k q")
    for expression in [(k * q) ** 2 / q**2, k**2, w * k * q]:
        with pytest.raises(smallq.InputError, match="scalar_product"):
            self_energy("k^2 - 1", "(k+q)^2 - 1", loops="k", numerator=expression)
        with pytest.raises(smallq.InputError, match="scalar_product"):
            smallq.reduce(expression, k, external=[q])
    assert smallq.reduce(w * smallq.scalar_product(k, q), k, external=[q]) == 0


def test_symbols_keep_their_assumptions(tmp_path):
    (k, q), m, t = (
        sympy.symbols("k q"),
        sympy.Symbol("m", positive=True),
        sympy.Symbol("t", real=True),
    )
    diagram = self_energy(k**2 - m, (k + q) ** 2 - m, loops=[k], kinematics={q**2: t})
    series = smallq.expand(diagram, 1, save=tmp_path / "s.json")
    for copy in (
        series,
        pickle.loads(pickle.dumps(series)),
        smallq.load_series(tmp_path / "s.json"),
    ):
        assert copy.as_expr() == BUBBLE.subs({w: m, s: t})
    square = smallq.scalar_product(k, k)
    assert smallq.reduce(m * square, k).free_symbols == {m, square}
    assert (
        m
        in smallq.expand_to_bubbles(self_energy("k^2 - 1", loops="k", coefficient=m), 0)
        .as_expr()
        .free_symbols
    )


def test_scalar_product_takes_its_vectors_in_any_order():
    result = smallq.reduce("l.b*k.a", "l,k")
    for first, second in [("ab", "kl"), ("ba", "lk")]:
        assert result == smallq.scalar_product(*first) * smallq.scalar_product(*second) / d


def test_lambdify_knows_the_named_constants():
    lines = ("k1^2 - 1", "k2^2 - 1", "(k1-k2)^2 - {}")
    symbolic, equal = (
        smallq.expand(self_energy(*(x.format(m) for x in lines)), 0) for m in ("w", 1)
    )
    function = sympy.lambdify(w, symbolic.coefficient(0))
    assert function(np.array([1.0, 2.0]))[0] == pytest.approx(float(equal.value(0)), 1e-13)
    assert sympy.lambdify([], equal.coefficient(0))() == pytest.approx(float(equal.value(0)), 1e-13)
    with mp.workdps(30):
        precise = sympy.lambdify(w, symbolic.coefficient(0), "mpmath")(mp.mpf(1))
        assert abs(precise - equal.value(0, digits=30)) < 1e-27


def test_a_rule_of_feyncalc_with_a_held_product():
    """The value is from the Feynman-parameter integral of the bubble."""
    bubble = smallq.diagram(
        loop_momenta="k",
        propagators=["SFAD[{{k, 0}, {1, 1}, 1}]", "SFAD[{{k + q, 0}, {2, 1}, 1}]"],
        kinematics="{Hold[Pair][Momentum[q, D], Momentum[q, D]] -> 3}",
    )
    assert complex(smallq.evaluate(bubble)) == pytest.approx(0.0569409002406, rel=1e-10)
